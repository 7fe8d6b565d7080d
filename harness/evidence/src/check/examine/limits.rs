//! Broken limits and wrong answers, as causes.

use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use lcdrig_module::fixture::Side;
use lcdrig_module::signal::Interval;

use crate::check::etiquette::WHILE_BUSY;
use crate::check::{Blame, Cause, Certainty, Findings, Measurement};

pub const HOST: &str = "host-timing";

fn broken(findings: &Findings, side: Side) -> impl Iterator<Item = &Measurement> {
    findings
        .timing
        .iter()
        .filter(move |timing| timing.verdict == Verdict::Fail && timing.limit.kind.side() == side)
}

fn over(timing: &Measurement, kind: &'static str, message: String) -> Cause {
    let length = timing.value.unwrap_or_default();
    Cause {
        length,
        ..Cause::new(kind, Certainty::Proven, timing.at.map(|end| end - length), message)
    }
}

fn first_wrong_answer(findings: &Findings) -> Option<&(Time, String)> {
    [&findings.log.reads, &findings.log.status_reads]
        .into_iter()
        .filter_map(|reads| reads.first_mismatches.first())
        .min()
}

pub fn of_host(findings: &Findings) -> Vec<Cause> {
    let too_short = |timing: &Measurement| {
        let lack = timing.limit.value - timing.value.unwrap_or_default();
        let message = format!(
            "{timing}, and {} of {} are too short. Wait at least {lack} longer there",
            timing.outside, timing.count
        );
        over(timing, HOST, message)
    };
    let mut causes: Vec<Cause> = broken(findings, Side::Host).map(too_short).collect();
    let hasty = findings.log.warnings.iter().find(|slip| slip.kind == WHILE_BUSY);
    if let Some((slip, (_, wrong))) =
        hasty.zip(first_wrong_answer(findings)).filter(|(slip, (at, _))| slip.first_at <= *at)
    {
        let message = format!(
            "bytes are sent while the chip is busy, and later {wrong}. Wait for the status to show ready before each"
        );
        causes.push(Cause::new(WHILE_BUSY, Certainty::Suggested, Some(slip.first_at), message));
    }
    causes
}

/// Traffic that no one wire accounts for. A little of it is enough to clear the module.
pub fn garbled(findings: &Findings, answers_are_bad: bool) -> Option<Cause> {
    /// More than the clones of a controller add.
    const MANY_UNKNOWN: u32 = 6;
    let sense = &findings.log.sense;
    let message = format!(
        "{} transfers make no sense to the controller, and no single wire accounts for that. Check --module and the channel map, and read the commands on the page that --out writes",
        sense.odd_writes
    );
    (sense.unknown_commands.count() >= MANY_UNKNOWN || answers_are_bad && sense.odd_writes >= 2)
        .then(|| Cause::new("garbled", Certainty::Suggested, sense.first_odd, message))
}

/// `silence` is what the waits say of a module that does not answer.
pub fn of_module(findings: &Findings, silence: Option<Cause>) -> Vec<Cause> {
    const CLEAN: &str = "The host's side is clean, so try another module";
    let is_stuck = findings.log.waits.last_streak.is_some_and(|streak| !streak.is_ready);
    let too_slow = |timing: &Measurement| {
        let kind = match timing.limit.kind.interval {
            Interval::Busy if is_stuck => "busy-stuck",
            Interval::Busy => "slow-busy",
            Interval::Access => "slow-access",
            _ => "short-hold",
        };
        over(timing, kind, format!("{timing}. {CLEAN}, or shorter wires"))
    };
    let wrong = first_wrong_answer(findings).map(|(at, wrong)| {
        Cause::new("wrong-answer", Certainty::Proven, Some(*at), format!("{wrong}. {CLEAN}"))
    });
    let mut causes: Vec<Cause> =
        broken(findings, Side::Module).map(too_slow).chain(wrong).collect();
    if let Some(silence) =
        silence.filter(|silence| causes.iter().all(|cause| cause.kind != silence.kind))
    {
        causes = vec![silence];
    }
    causes.into_iter().map(|cause| Cause { blame: Blame::Module, ..cause }).collect()
}

/// Only where the traffic looks wrong, and missed strobes may be why.
pub fn of_capture(findings: &Findings, resolution: Time) -> Option<Cause> {
    let at = findings.log.sense.first_odd.or(first_wrong_answer(findings).map(|&(at, _)| at))?;
    let message = format!(
        "times are seen only to {resolution}, so strobes may have been missed, and that garbles what is decoded. Sample faster, or give the true --sample-rate"
    );
    findings.too_coarse.then(|| Cause {
        blame: Blame::Capture,
        ..Cause::new("slow-sampling", Certainty::Suggested, Some(at), message)
    })
}
