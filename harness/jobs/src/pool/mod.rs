//! Runs on the places of a labgrid pool, side by side, with their records brought back.

pub mod parcel;

use std::path::{Path, PathBuf};
use std::sync::{Mutex, PoisonError};

use lcdrig_base::error::{Error, InputError, RigError, suggest};
use lcdrig_base::files;
use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_records::record::{self, Pictures, Provenance, Purpose};
use lcdrig_records::store::{Location, Store};
use lcdrig_rig::interrupt;
use lcdrig_rig::pool::{Booking, Labgrid, Place, Tags, is_dead_job, run_on};
use serde::Serialize;
use serde_json::Value;

use self::parcel::{Delivery, Order};
use crate::attempts;

pub struct Job {
    pub tags: Tags,
    /// Without one, the place's own tag says.
    pub module: Option<String>,
    pub order: Order,
}

pub struct Request {
    pub jobs: Vec<Job>,
    /// For a place to come free.
    pub longest_wait: Time,
    pub out: PathBuf,
}

/// One job on one place.
#[derive(Serialize)]
pub struct Visit {
    pub place: Option<String>,
    pub verdict: Verdict,
    /// Why the rig gave no verdict.
    pub error: Option<String>,
    /// Where its files are.
    pub folder: Option<PathBuf>,
    /// The id of its record.
    pub run: Option<String>,
    #[serde(skip)]
    pub result: Value,
    #[serde(skip)]
    pub said: String,
}

pub enum News<'a> {
    Note(String),
    Visited(&'a Visit),
}

struct Pool<'a> {
    request: &'a Request,
    places: Vec<Place>,
    store: Mutex<&'a mut Store>,
    tell: &'a (dyn Fn(News) + Sync),
}

/// Returns each job's visits, of which the last one counts. Every place is given back by then.
pub fn run(
    request: &Request,
    store: &mut Store,
    tell: &(dyn Fn(News) + Sync),
) -> Result<Vec<Vec<Visit>>, Error> {
    interrupt::catch()?;
    let labgrid = Labgrid::default();
    let places = labgrid.places()?;
    // labgrid itself would wait for such a place for ever.
    if let Some(job) =
        request.jobs.iter().find(|job| !places.iter().any(|place| place.has(&job.tags)))
    {
        let known: std::collections::BTreeSet<_> =
            places.iter().map(|place| spelt(&place.tags)).collect();
        let wanted = spelt(&job.tags);
        return Err(InputError(format!(
            "no place has the tags {wanted}; {}",
            suggest(&wanted, known)
        ))
        .into());
    }
    for place in places.iter().filter(|place| place.holder.as_deref().is_some_and(is_dead_job)) {
        // Another job may have been quicker.
        if labgrid.free(place).is_ok() {
            tell(News::Note(format!("freed {}, which a killed job had left", place.name)));
        }
    }
    let pool = Pool { request, places, store: Mutex::new(store), tell };
    std::thread::scope(|scope| {
        let running: Vec<_> =
            request.jobs.iter().map(|job| scope.spawn(|| pool.carry_out(job))).collect();
        let panicked = |_| RigError("lcdrig itself panicked; please report this".to_owned()).into();
        running.into_iter().map(|job| job.join().map_err(panicked)).collect()
    })
}

pub fn spelt(tags: &Tags) -> String {
    Vec::from_iter(tags.iter().map(|(tag, value)| format!("{tag}={value}"))).join(",")
}

impl Visit {
    fn broken(place: Option<&Place>, error: impl ToString) -> Self {
        let (place, error) = (place.map(|place| place.name.clone()), Some(error.to_string()));
        Self {
            place,
            verdict: Verdict::Error,
            error,
            folder: None,
            run: None,
            result: Value::Null,
            said: String::new(),
        }
    }
}

impl Pool<'_> {
    /// A failure is the module's, and another place has another module. So only a rig error moves a job.
    fn carry_out(&self, job: &Job) -> Vec<Visit> {
        let first = self.visit(job, &job.tags, false);
        let is_moved = first.verdict == Verdict::Error && !interrupt::happened();
        let other = first
            .place
            .as_ref()
            .filter(|_| is_moved)
            .and_then(|broken| self.another_place(job, broken));
        let second = other.map(|name| {
            (self.tell)(News::Note(format!("after a rig error, the job moves to {name}")));
            self.visit(job, &Tags::from([("name".to_owned(), name)]), true)
        });
        [first].into_iter().chain(second).collect()
    }

    /// labgrid cannot leave one place out, so the other is named: a free one, or else any that jobs come and go on.
    fn another_place(&self, job: &Job, broken: &str) -> Option<String> {
        let mut places = Labgrid::default().places().unwrap_or_else(|_| self.places.clone());
        places.retain(|place| place.has(&job.tags) && place.name != broken);
        fastrand::shuffle(&mut places);
        let wait =
            |place: &Place| place.holder.as_ref().map(|holder| !holder.contains("/lcdrig-job-"));
        places.into_iter().min_by_key(wait).map(|place| place.name)
    }

    fn visit(&self, job: &Job, tags: &Tags, goes_first: bool) -> Visit {
        let mut booking = match Booking::reserve(tags, self.request.longest_wait, goes_first) {
            Ok(booking) => booking,
            Err(error) => return self.told(Visit::broken(None, error)),
        };
        let (place, started) = (booking.place.clone(), record::now());
        (self.tell)(News::Note(format!("{} goes to {}", spelt(&job.tags), place.name)));
        let delivery = deliver(job, &mut booking);
        if let Err(error) = booking.give_back() {
            (self.tell)(News::Note(format!(
                "{} may still be held, and `lcdrig pool` shows that: {error}",
                place.name
            )));
        }
        let mut visit = delivery.map_or_else(
            |error| Visit::broken(Some(&place), error),
            |delivery| self.take_in(&place, delivery),
        );
        if visit.run.is_none() {
            visit.run = self.record_the_error(job, &place, &visit, started);
        }
        self.told(visit)
    }

    fn told(&self, visit: Visit) -> Visit {
        (self.tell)(News::Visited(&visit));
        visit
    }

    fn take_in(
        &self,
        place: &Place,
        Delivery { exit_code, result, said, files }: Delivery,
    ) -> Visit {
        let verdicts = [Verdict::Pass, Verdict::Fail, Verdict::Inconclusive];
        let verdict =
            verdicts.into_iter().find(|verdict| Some(verdict.exit_code().into()) == exit_code);
        let of_a_case = || {
            result["tests"].as_array()?.iter().find(|test| test["verdict"] == "error")?["message"]
                .as_str()
        };
        let error = result["error"].as_str().or_else(of_a_case).or(said.lines().next_back());
        let error =
            verdict.is_none().then(|| error.unwrap_or("the run ended without a word").to_owned());
        let mut visit = Visit {
            verdict: verdict.unwrap_or(Verdict::Error),
            error,
            result,
            said,
            ..Visit::broken(Some(place), "")
        };
        let mut keep = || {
            let name: String = place
                .name
                .chars()
                .map(|sign| if sign.is_alphanumeric() { sign } else { '-' })
                .collect();
            let folder = visit
                .folder
                .insert(files::new_numbered_folder(&self.request.out.join("pool"), &name)?);
            files.unpack(folder)?;
            visit.run = self.copy_records(&folder.join(parcel::RECORDS))?;
            Ok::<_, Error>(())
        };
        if let Err(error) = keep() {
            // A failure that was seen stays seen; but a pass that left no record must not look like one that did.
            (visit.verdict, visit.error) =
                (visit.verdict.max(Verdict::Error), Some(error.to_string()));
        }
        visit
    }

    /// One by one, and not by a merge, so that they can wait for a server that is away.
    fn copy_records(&self, path: &Path) -> Result<Option<String>, Error> {
        if !path.exists() {
            return Ok(None);
        }
        let theirs = Store::open(&Location::File(path.to_owned()))?;
        let runs = theirs.of_purpose(Purpose::Run)?;
        for run in &runs {
            let (attempt, mut pictures) = (theirs.attempt(&run.id)?, Pictures::new());
            for named in attempt.cases.iter().flat_map(|case| &case.pictures) {
                pictures
                    .extend(theirs.picture(&named.sha256)?.map(|png| (named.sha256.clone(), png)));
            }
            self.store.lock().unwrap_or_else(PoisonError::into_inner).save(&attempt, &pictures)?;
        }
        Ok(runs.first().map(|run| run.batch.clone()))
    }

    /// For a visit that brought no record, so that the night's report shows the broken place too.
    fn record_the_error(
        &self,
        job: &Job,
        place: &Place,
        visit: &Visit,
        started: record::Timestamp,
    ) -> Option<String> {
        let module =
            place.tags.get("module").or(job.module.as_ref()).map_or("unknown", String::as_str);
        let rig = place.tags.get("rig").or(job.order.rig.as_ref());
        let simulated = rig.is_some_and(|rig| ["virtual", "emulated"].contains(&rig.as_str()));
        let provenance = Provenance { tool: attempts::tool(), ..Provenance::default() };
        let mut attempt = attempts::blank(
            Purpose::Run,
            &record::new_id(),
            module,
            &place.name,
            simulated,
            provenance,
        );
        attempt.summary.started = started;
        attempts::end(&mut attempt, None, &[RigError(visit.error.clone()?)]);
        self.store
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .save(&attempt, &Pictures::new())
            .ok()?;
        Some(attempt.summary.batch)
    }
}

fn deliver(job: &Job, booking: &mut Booking) -> Result<Delivery, RigError> {
    let (login, Place { name, tags, .. }) = (booking.acquire()?, &booking.place);
    interrupt::check()?;
    let mut order = Order { version: parcel::VERSION, ..job.order.clone() };
    order.rig = tags.get("rig").cloned().or(order.rig);
    // A module of the user's own is in the rig's file.
    let is_built_in = |id: &&String| {
        controllers::built_in().is_ok_and(|all| all.iter().any(|fixture| fixture.id == **id))
    };
    let module = job.module.as_ref().or(tags.get("module").filter(is_built_in));
    order.arguments.splice(
        0..0,
        module
            .map(|module| format!("--module={module}"))
            .into_iter()
            .chain([format!("--rig-name={name}")]),
    );
    let program = tags.get("lcdrig").map_or("lcdrig", String::as_str);
    let answer = run_on(&login, program, parcel::COMMAND, serde_json::json!(order).to_string())?;
    serde_json::from_str(&answer).map_err(|_| {
        RigError(format!("what {name} sent back is not lcdrig's; install this release there"))
    })
}
