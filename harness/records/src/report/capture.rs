//! One page on a checked capture, to attach to a forum post or a pull request.

use lcdrig_base::error::Error;
use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use lcdrig_evidence::check::{Cause, Certainty, Excerpt, Measurement, Report};
use lcdrig_module::fixture::Fixture;
use lcdrig_module::signal::Interval;
use minijinja::context;
use minijinja::value::Serde;

use super::chart::Chart;
use super::html::fill;

pub struct Page<'a> {
    report: &'a Report,
    fixture: &'a Fixture,
    /// One for each cause, where it has a time.
    of_causes: Vec<Option<Excerpt>>,
    /// The findings that are no cause, each with its title.
    others: Vec<(String, Excerpt)>,
}

impl<'a> Page<'a> {
    pub fn new(report: &'a Report, fixture: &'a Fixture) -> Self {
        let findings = &report.findings;
        // A few strobes to either side.
        let strobe =
            findings.log.intervals.get(Interval::Cycle).map_or(Time::us(1), |seen| seen.shortest.0);
        let around = strobe * if fixture.segments().is_some() { 12 } else { 3 };
        let of_cause = |cause: &Cause| {
            let around =
                if cause.length == Time::ZERO { around } else { (cause.length * 20).min(around) };
            Some(Excerpt::new(cause.at?, cause.length, around))
        };
        let broken =
            findings.timing.iter().filter(|timing| timing.verdict == Verdict::Fail).filter_map(
                |timing| {
                    let (start, length) = (timing.at? - timing.value?, timing.value?);
                    let is_shown = findings
                        .causes
                        .iter()
                        .any(|cause| (cause.at, cause.length) == (Some(start), length));
                    (!is_shown).then(|| {
                        (
                            format!("{timing}, at {}", start.instant()),
                            Excerpt::new(start, length, timing.limit.value),
                        )
                    })
                },
            );
        let wrong =
            [&findings.log.reads, &findings.log.status_reads].into_iter().filter_map(|reads| {
                let (at, message) = reads.first_mismatches.first()?;
                Some((
                    format!("{message}, at {}", at.instant()),
                    Excerpt::new(*at, Time::ZERO, around),
                ))
            });
        Self {
            report,
            fixture,
            of_causes: findings.causes.iter().map(of_cause).collect(),
            others: broken.chain(wrong).collect(),
        }
    }

    /// Each must be fed the traffic before the page is rendered.
    pub fn excerpts(&mut self) -> Vec<&mut Excerpt> {
        self.of_causes
            .iter_mut()
            .flatten()
            .chain(self.others.iter_mut().map(|(_, excerpt)| excerpt))
            .collect()
    }

    pub fn render(&self, title: &str, simulated: bool) -> Result<String, Error> {
        let (findings, fixture) = (&self.report.findings, self.fixture);
        let chart = |title: String, excerpt: &Excerpt| {
            (!excerpt.is_empty()).then(|| Chart::waveform(title, &excerpt.waveform(fixture)))
        };
        let causes = findings.causes.iter().zip(&self.of_causes).map(|(cause, excerpt)| {
            let at = cause.at.map(Time::instant);
            let waveform = excerpt
                .as_ref()
                .and_then(|excerpt| chart(format!("Around {}", at.as_ref()?), excerpt));
            context! {
                kind => cause.kind,
                blame => Serde(cause.blame),
                verdict => Serde(cause.verdict()),
                is_proven => cause.certainty == Certainty::Proven,
                message => &cause.message,
                waveform => Serde(waveform),
            }
        });
        let (screen, transcript) = (&findings.screen, &findings.log.transcript);
        let commands = transcript.entries.iter().map(|entry| {
            context! { at => entry.at.instant(), to => &entry.to, name => entry.name, detail => &entry.detail, count => entry.count, polls => entry.polls }
        });
        let picture = screen.stand_in.as_ref().unwrap_or(&screen.picture);
        let values = context! {
            title,
            simulated,
            module => &fixture.id,
            tool => concat!("lcdrig ", env!("CARGO_PKG_VERSION")),
            verdict => Serde(self.report.verdict()),
            transfers => findings.log.transfers,
            causes => causes.collect::<Vec<_>>(),
            screen => Serde((findings.log.unprobed == 0).then(|| Chart::screen(picture))),
            timing => Serde(Measurement::table(&findings.timing)),
            waveforms => Serde(self.others.iter().filter_map(|(title, excerpt)| chart(title.clone(), excerpt)).collect::<Vec<_>>()),
            // The lines about files name this machine's folders, which a public page should not.
            lines => Serde(self.report.lines().into_iter().filter(|line| !line.contains("wrote ")).collect::<Vec<_>>()),
            commands => commands.collect::<Vec<_>>(),
            left_out => transcript.left_out,
            last_polls => transcript.polls,
        };
        fill("capture.html", values)
    }
}
