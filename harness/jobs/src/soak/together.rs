//! A group's soak, from the requests to its one report.

use std::collections::HashSet;

use lcdrig_base::error::{Error, InputError, RigError};
use lcdrig_base::text::folded;
use lcdrig_base::verdict::Verdict;
use lcdrig_records::record::new_id;
use lcdrig_records::report::Report;
use lcdrig_rig::interrupt;
use lcdrig_sim::rigs::LoneChamber;
use lcdrig_suite::bench::RigSource;

use super::Audience;
use super::group::{Climate, Group, Member, Seat, grace_s};
use super::job::{Conclusion, Prepared, Request};

/// In the order of the requests.
pub struct GroupConclusion(pub Vec<Conclusion>);

impl GroupConclusion {
    /// With its verdict, or an error if a unit was stopped and none has failed.
    pub fn report(&self) -> Result<(Report<'_>, Verdict), Error> {
        let soaks = self.0.iter().map(|unit| unit.summary.clone()).collect();
        let report = Report::of_soak_group(&self.0[0].store, soaks)?;
        let stopped = self.0.iter().flat_map(|unit| &unit.stopped).map(|_| Verdict::Error);
        let verdict = stopped.fold(report.verdict, Verdict::max);
        Ok((report, verdict))
    }
}

fn check(requests: &[Request]) -> Result<(), InputError> {
    let rigs = || requests.iter().map(|request| &request.workplace.rig);
    let serials: HashSet<_> =
        requests.iter().filter_map(|request| request.serial.as_deref()).map(folded).collect();
    let real: HashSet<_> = rigs().filter_map(|rig| Some(rig.file()?.port.identity())).collect();
    let problem = match rigs().filter(|rig| !rig.is_simulated()).count() {
        _ if serials.len() < requests.len() => "each rig of a group needs a --serial of its own",
        0 => return Ok(()),
        count if count < requests.len() => "a group's rigs are all real or all simulated",
        count if count > real.len() => {
            "two of the group's rig files have the same port; give each rig once"
        }
        _ => return Ok(()),
    };
    Err(InputError(problem.to_owned()))
}

/// The chamber never goes back for a unit that was left behind: others that are further on, or have passed, are in it too.
fn seats(units: &[Prepared], request: &Request) -> Vec<Seat> {
    let furthest = units.iter().filter_map(Prepared::step).max().unwrap_or_default();
    let seat = |unit: &Prepared| {
        let position = unit.position().unwrap_or_default();
        let step_s = request.profile.step(position.step).map_or(0.0, |step| step.duration_s);
        let is_close =
            position.step + 1 == furthest && step_s - position.into_step_s < grace_s(step_s);
        Seat {
            step: position.step,
            is_taken: unit.position().is_some() && (position.step == furthest || is_close),
            clock_s: 0.0,
        }
    };
    units.iter().map(seat).collect()
}

/// All have the same profile and store. The chamber is that of the first rig file that has one.
pub fn run_group<A: Audience + Send>(
    requests: &[Request],
    audiences: &mut [A],
) -> Result<GroupConclusion, Error> {
    check(requests)?;
    let chamber = requests.iter().find_map(|request| request.workplace.rig.file()?.chamber.clone());
    let prepare = |request| Prepared::new(request, chamber.as_ref());
    let mut units = requests.iter().map(prepare).collect::<Result<Vec<_>, _>>()?;
    let id =
        units.iter().find_map(|unit| unit.attempt.summary.group.clone()).unwrap_or_else(new_id);
    units.iter_mut().for_each(|unit| unit.attempt.summary.group = Some(id.clone()));

    let (first, at_s) = (&requests[0], units.iter().filter_map(|unit| Some(unit.position()?.at_s)));
    let climate = match first.workplace.rig.is_simulated() {
        true => Climate::Simulated(LoneChamber::new(
            &first.fixture,
            &first.workplace.rig.scenario,
            at_s.fold(0.0, f64::max),
        )),
        false => Climate::Real(chamber.map(|chamber| Box::new(chamber) as _)),
    };
    let group = Group::new(climate, seats(&units, first));
    interrupt::catch()?;
    std::thread::scope(|scope| {
        let mut running = Vec::new();
        for (seat, (unit, audience)) in units.into_iter().zip(audiences).enumerate() {
            let started_s = unit.position().unwrap_or_default().at_s;
            let member = Member { group: group.clone(), seat, started_s };
            running.push(scope.spawn(move || unit.carry_out(Some(&Leaving(member).0), audience)));
        }
        let panicked =
            |_| Err(RigError("lcdrig itself panicked; please report this".to_owned()).into());
        let ended: Vec<_> =
            running.into_iter().map(|unit| unit.join().unwrap_or_else(panicked)).collect();
        ended.into_iter().collect::<Result<_, _>>().map(GroupConclusion)
    })
}

/// However a unit's soak ends, the others must not wait for it.
struct Leaving(Member);

impl Drop for Leaving {
    fn drop(&mut self) {
        self.0.leave();
    }
}
