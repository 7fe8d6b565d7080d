//! `lcdrig capture`

use std::path::PathBuf;

use serde_json::json;

use super::options;
use super::output::Output;
use crate::capture::Capture;
use crate::error::Error;
use crate::units::Hertz;
use crate::verdict::Verdict;

#[derive(clap::Subcommand)]
pub enum Action {
    /// List a capture's channels and count their edges
    Info {
        /// A sigrok .sr, a VCD, or a CSV from sigrok, Saleae Logic or DSView
        file: PathBuf,
        /// The sample rate, for a file that does not state it
        #[arg(long, value_name = "HZ", value_parser = options::sample_rate)]
        sample_rate: Option<Hertz>,
    },
}

pub fn run(Action::Info { file, sample_rate }: &Action, output: Output) -> Result<Verdict, Error> {
    let mut capture = Capture::open(file, *sample_rate)?;
    let (edges, end) = capture.count_edges()?;
    let end = capture.timed.then_some(end);
    let ending = end.map(|end| format!(", ending at {end}")).unwrap_or_default();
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
    let is_ambiguous = |name: &String| {
        capture.channels.iter().filter(|channel| channel.name == *name).nth(1).is_some()
    };
    let row = |(channel, edges): (&crate::capture::Channel, &u64)| {
        vec![
            if is_ambiguous(&channel.name) { &channel.full_name } else { &channel.name }.clone(),
            format!("{edges} edges"),
        ]
    };
    output.table("  ", &channels().map(row).collect::<Vec<_>>());
    let listed = channels().map(|(channel, edges)| json!({ "name": channel.name, "full_name": channel.full_name, "edges": edges }));
    output.object(json!({
        "format": capture.format,
        "simulated": capture.simulated,
        "sample_period_ns": capture.sample_period.map(|period| period.as_ns()),
        "end_s": end.map(|end| end.as_seconds()),
        "channels": listed.collect::<Vec<_>>(),
    }));
    Ok(Verdict::Pass)
}
