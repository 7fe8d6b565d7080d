//! `lcdrig capture`

use std::collections::HashMap;
use std::path::PathBuf;

use lcdrig_base::error::Error;
use lcdrig_base::units::Hertz;
use lcdrig_base::verdict::Verdict;
use lcdrig_evidence::capture::{Capture, FORMATS};
use serde_json::json;

use super::options;
use super::output::Output;

#[derive(clap::Subcommand)]
pub enum Action {
    /// List a capture's channels and count their edges
    Info {
        #[arg(help = format!("The capture, gzipped or not: {FORMATS}"))]
        file: PathBuf,
        /// The sample rate, for a file that does not state it
        #[arg(long, value_name = "HZ", value_parser = options::sample_rate)]
        sample_rate: Option<Hertz>,
    },
}

pub fn run(Action::Info { file, sample_rate }: &Action, output: Output) -> Result<Verdict, Error> {
    let mut capture = Capture::open(file, *sample_rate)?;
    let (edges, ending) = capture.count_edges()?;
    let (end, is_cut_short) = (capture.timed.then_some(ending.at), ending.is_abrupt);
    let ending = end
        .map(|end| format!(", {} at {end}", if is_cut_short { "cut short" } else { "ending" }))
        .unwrap_or_default();
    output.say(format_args!(
        "{}{ending}{}",
        capture.format,
        if capture.simulated { " (SIMULATED)" } else { "" }
    ));
    output.say(match capture.sample_period {
        Some(period) => format!("a sample every {period}"),
        None => "the file does not state its sample rate; give --sample-rate".to_owned(),
    });
    let channels = || capture.channels.iter().zip(&edges);
    let mut uses: HashMap<&String, usize> = HashMap::new();
    capture.channels.iter().for_each(|channel| *uses.entry(&channel.name).or_default() += 1);
    let is_ambiguous = |name: &String| uses[name] > 1;
    let row = |(channel, edges): (&lcdrig_evidence::capture::Channel, &u64)| {
        vec![
            if is_ambiguous(&channel.name) { &channel.full_name } else { &channel.name }.clone(),
            format!("{edges} edges"),
        ]
    };
    output.table("  ", &channels().map(row).collect::<Vec<_>>());
    capture.notes.iter().for_each(|note| output.say(format_args!("note: {note}")));
    let listed = channels().map(|(channel, edges)| json!({ "name": channel.name, "full_name": channel.full_name, "edges": edges }));
    output.object(json!({
        "format": capture.format,
        "simulated": capture.simulated,
        "sample_period_ns": capture.sample_period.map(|period| period.as_ns()),
        "end_s": end.map(|end| end.as_seconds()),
    "cut_short": is_cut_short,
        "notes": capture.notes,
        "channels": listed.collect::<Vec<_>>(),
    }));
    Ok(Verdict::Pass)
}
