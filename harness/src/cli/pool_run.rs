//! `lcdrig run --pool`

use std::path::{Path, PathBuf};

use clap::ArgMatches;
use clap::parser::ValueSource;
use lcdrig_base::error::{Error, InputError};
use lcdrig_base::files;
use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use lcdrig_controllers as controllers;
use lcdrig_jobs::pool::parcel::Order;
use lcdrig_jobs::pool::{self, Job, News, Request, Visit};
use lcdrig_jobs::workplace::Folders;
use lcdrig_records::report::{Format, Report};
use lcdrig_records::store::{Location, Store};
use lcdrig_rig::pool::Tags;
use serde_json::{Value, json};

use super::output::{Output, warn};

#[derive(clap::Args)]
#[group(id = "of_pool")]
#[command(next_help_heading = "A labgrid pool")]
pub struct Args {
    /// Run on a place with these tags. Repeated, or with several modules, on several places at once
    #[arg(long, value_name = "TAG=VALUE,...", conflicts_with_all = ["list", "record", "by_eye", "rig_name"])]
    pub pool: Vec<String>,
    /// The longest wait for a free place
    #[arg(long, value_name = "TIME", default_value = "30min", requires = "pool")]
    pool_wait: Time,
}

/// The options of `run` that go to the place as they are, by their ids and their long names.
const PASSED_ON: [(&str, &str); 9] = [
    ("skip", "skip"),
    ("serial", "serial"),
    ("faults", "fault"),
    ("switches", "switch"),
    ("observer", "observer"),
    ("glass", "glass"),
    ("camera", "camera"),
    ("wiring", "wiring"),
    ("seed", "seed"),
];
const FLAGS: [&str; 4] = ["exact", "vcd", "fail_fast", "margin"];

fn given(matches: &ArgMatches, id: &str) -> Vec<String> {
    let values =
        matches.get_raw(id).filter(|_| matches.value_source(id) != Some(ValueSource::DefaultValue));
    values.into_iter().flatten().map(|value| value.to_string_lossy().into_owned()).collect()
}

fn order(matches: &ArgMatches, folders: &Folders) -> Result<Order, InputError> {
    let mut order = Order { rig: given(matches, "rig").pop(), ..Order::default() };
    let Order { arguments, files, .. } = &mut order;
    for (id, name) in PASSED_ON {
        arguments.extend(given(matches, id).iter().map(|value| format!("--{name}={value}")));
    }
    arguments.extend(
        FLAGS
            .iter()
            .filter(|id| matches.get_flag(id))
            .map(|id| format!("--{}", id.replace('_', "-"))),
    );
    let goldens = folders.existing_goldens()?.0;
    if goldens.is_dir() {
        files.add("golden", &goldens)?;
    }
    for (number, (id, path)) in ["reference", "firmware", "cases"]
        .iter()
        .flat_map(|id| given(matches, id).into_iter().map(move |path| (id, PathBuf::from(path))))
        .enumerate()
    {
        let name_of = |path: &Path| {
            format!("{number}/{}", path.file_name().unwrap_or("cases".as_ref()).to_string_lossy())
        };
        files.add(&name_of(&path), &path)?;
        if path.is_file() && *id == "cases" {
            let is_picture = |file: &&PathBuf| {
                ["png", "pbm", "bmp", "jpg", "jpeg"]
                    .iter()
                    .any(|end| files::has_extension(file, end))
            };
            let beside = files::entries(&Path::new(".").join(path.parent().unwrap_or(&path)))?;
            beside
                .iter()
                .filter(is_picture)
                .try_for_each(|picture| files.add(&name_of(picture), picture))?;
        }
        arguments.push(format!("--{id}={}", name_of(&path)));
    }
    arguments
        .extend(given(matches, "filter").into_iter().flat_map(|filter| ["--".to_owned(), filter]));
    Ok(order)
}

/// One for each `--pool`, and each module that it or `--module` names.
fn jobs(pools: &[String], modules: &[String], order: &Order) -> Result<Vec<Job>, InputError> {
    let mut named = Vec::new();
    for module in modules {
        let (fixture, mut order) = (controllers::load(module)?, order.clone());
        let is_own = Path::new(module).is_file();
        is_own.then(|| order.files.add("module.yaml", module.as_ref())).transpose()?;
        named.push((
            Some(if is_own { "module.yaml".to_owned() } else { fixture.id.clone() }),
            Some(fixture.id),
            order,
        ));
    }
    let mut jobs = Vec::new();
    for pool in pools {
        let (mut tags, mut tagged) = (Tags::new(), Vec::new());
        for pair in pool.split(',') {
            let is_whole = |(tag, value): &(&str, &str)| {
                !tag.is_empty() && !value.is_empty() && !value.contains('=')
            };
            let refusal = |problem| InputError(format!("--pool {pool}: {problem}"));
            match pair
                .trim()
                .split_once('=')
                .filter(is_whole)
                .ok_or_else(|| refusal("give tags such as module=dongfu-12864,site=lab"))?
            {
                ("module", id) => tagged.push(id.to_owned()),
                (tag, value) if tags.insert(tag.to_owned(), value.to_owned()).is_none() => {}
                _ => {
                    return Err(refusal(
                        "a place has one value for each tag; repeat --pool for another place",
                    ));
                }
            }
        }
        let of_tag = |id: &String| {
            let given = named.iter().find(|(_, other, _)| other.as_ref() == Some(id));
            given.cloned().unwrap_or_else(|| (None, Some(id.clone()), order.clone()))
        };
        let mut meant =
            if tagged.is_empty() { named.clone() } else { tagged.iter().map(of_tag).collect() };
        meant.extend(meant.is_empty().then(|| (None, None, order.clone())));
        for (module, id, order) in meant {
            jobs.push(Job {
                tags: tags
                    .clone()
                    .into_iter()
                    .chain(id.map(|id| ("module".to_owned(), id)))
                    .collect(),
                module,
                order,
            });
        }
    }
    let is_left_out = |id: &&String| jobs.iter().all(|job| job.tags.get("module") != Some(id));
    if let Some(id) = named.iter().filter_map(|(_, id, _)| id.as_ref()).find(is_left_out) {
        return Err(InputError(format!(
            "--module names {id}, and every --pool another; leave `module` out of the tags"
        )));
    }
    Ok(jobs)
}

fn show(news: News, output: Output) {
    let visit = match news {
        News::Note(note) => return warn(format_args!("note: {note}")),
        News::Visited(visit) => visit,
    };
    let place = visit.place.as_deref().unwrap_or("pool");
    let said = visit
        .said
        .lines()
        .filter(|line| !line.trim_start().starts_with("wrote out/") && !line.is_empty());
    let lines = said
        .map(str::to_owned)
        .chain(visit.error.iter().map(|error| format!("rig error: {error}")));
    let lines = lines
        .chain(visit.folder.iter().map(|folder| format!("its files are in {}", folder.display())));
    output.say(Vec::from_iter(lines.map(|line| format!("{place}: {line}"))).join("\n"));
}

/// The keys of a run on one rig, over all jobs.
fn summary(jobs: &[Vec<Visit>], verdict: Verdict) -> Value {
    let last = || jobs.iter().filter_map(|visits| visits.last());
    let mut object = last()
        .next()
        .map(|visit| visit.result.clone())
        .filter(Value::is_object)
        .unwrap_or(json!({}));
    for key in ["modules", "tests", "diagnosis", "not_checked", "rig_errors"] {
        let mut all = Vec::new();
        for visit in last() {
            for mut item in visit.result[key].as_array().cloned().unwrap_or_default() {
                item.as_object_mut()
                    .map(|item| item.insert("place".to_owned(), json!(visit.place)));
                all.push(item);
            }
            all.extend(
                visit.error.iter().filter(|_| key == "rig_errors").map(|error| json!(error)),
            );
        }
        object[key] = all.into();
    }
    for key in ["rig_seconds", "bus_seconds"] {
        object[key] = json!(last().filter_map(|visit| visit.result[key].as_f64()).sum::<f64>());
    }
    let each_job = jobs.iter().filter_map(|visits| {
        let Visit { place, verdict, .. } = visits.last()?;
        Some(json!({ "place": place, "verdict": verdict, "attempts": visits }))
    });
    let places = Vec::from_iter(last().filter_map(|visit| visit.place.as_deref()));
    (object["verdict"], object["jobs"]) = (json!(verdict), each_job.collect());
    object["place"] = json!((!places.is_empty()).then(|| places.join(",")));
    object["simulated"] = json!(last().any(|visit| visit.result["simulated"] == true));
    object["finished"] = json!(last().all(|visit| visit.result["finished"] == true));
    object
}

pub fn run(
    args: &Args,
    matches: &ArgMatches,
    folders: &Folders,
    store: Option<Location>,
    output: Output,
) -> Result<Verdict, Error> {
    let jobs = jobs(&args.pool, &given(matches, "modules"), &order(matches, folders)?)?;
    let request = Request { jobs, longest_wait: args.pool_wait, out: folders.out() };
    let mut store = store.as_ref().map_or_else(Store::in_memory, Store::create_for_adding)?;
    let jobs = pool::run(&request, &mut store, &|news| show(news, output))?;

    let last = || request.jobs.iter().zip(jobs.iter().filter_map(|visits| visits.last()));
    let mut verdict = Verdict::overall(last().map(|(_, visit)| visit.verdict));
    let unheard = last().filter(|(_, visit)| visit.run.is_none());
    let unheard = unheard
        .map(|(job, visit)| (pool::spelt(&job.tags), visit.error.clone().unwrap_or_default()));
    let runs: Vec<_> = last().filter_map(|(_, visit)| visit.run.as_ref()).collect();
    let write = |out: &PathBuf| {
        let paths = [Format::Html, Format::Junit, Format::Markdown]
            .map(|format| out.join(format.file_name()));
        super::report::write(&Report::of_pool(&store, &runs, unheard.collect())?, &paths, output)
    };
    if let Some(Err(error)) = folders.out.as_ref().map(write) {
        warn(format_args!("error: {error}"));
        verdict = verdict.max(Verdict::Error);
    }
    let row = |(job, visit): (&Job, &Visit)| {
        vec![
            pool::spelt(&job.tags),
            visit.place.clone().unwrap_or_default(),
            visit.verdict.to_string(),
        ]
    };
    let object = summary(&jobs, verdict);
    output.say("");
    output.table("", &Vec::from_iter(last().map(row)));
    output.say(format_args!(
        "{verdict}{}",
        if object["simulated"] == true { " (simulated)" } else { "" }
    ));
    output.object(object);
    Ok(verdict)
}
