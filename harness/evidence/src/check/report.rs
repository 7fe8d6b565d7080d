//! The verdict on a capture, in words and as JSON.

use std::path::PathBuf;

use lcdrig_base::picture::{Difference, Picture};
use lcdrig_base::units::Time;
use lcdrig_base::verdict::Verdict;
use serde_json::{Value, json};

use super::{Cause, Characters, Findings, Reads};
use crate::capture::Resolution;

const UNPROBED: &str = "too few lines were probed for a picture";

pub struct GoldenResult {
    pub verdict: Verdict,
    pub message: String,
    pub wrong: usize,
    pub unknown: usize,
    pub files: Vec<PathBuf>,
}

impl Findings {
    /// A decoding error counts against the traffic only if the capture can have held all of it.
    fn on_mismatch(&self) -> Verdict {
        if self.too_coarse { Verdict::Inconclusive } else { Verdict::Fail }
    }

    pub fn reads_verdict(&self) -> Verdict {
        let both = [&self.log.reads, &self.log.status_reads];
        if both.iter().any(|reads| reads.mismatched > 0) {
            self.on_mismatch()
        } else if both.iter().any(|reads| reads.checked > 0) {
            Verdict::Pass
        } else {
            Verdict::NotChecked
        }
    }

    pub fn against(&self, golden: &Picture) -> GoldenResult {
        let difference = Difference::new(golden, &self.screen.picture);
        let (wrong, unknown) = (difference.wrong.len(), difference.unknown);
        let untold = format!("{difference}, but the traffic does not settle {unknown} dots");
        let (verdict, message) = match self.screen.assumptions.first() {
            _ if self.log.unprobed != 0 => (Verdict::NotChecked, UNPROBED.to_owned()),
            Some(assumption) => (Verdict::Inconclusive, format!("{difference}, but {assumption}")),
            None if wrong > 0 => (self.on_mismatch(), difference.to_string()),
            None if unknown > 0 => (Verdict::Inconclusive, untold),
            None => (Verdict::Pass, difference.to_string()),
        };
        GoldenResult { verdict, message, wrong, unknown, files: Vec::new() }
    }
}

pub struct Report {
    pub findings: Findings,
    pub resolution: Resolution,
    pub golden: Option<GoldenResult>,
    pub notes: Vec<String>,
    /// What is missing may have held a violation, or the rest of the picture.
    pub is_cut_short: bool,
}

impl Report {
    pub fn new(findings: Findings, resolution: Resolution, mut notes: Vec<String>) -> Self {
        let screen = &findings.screen;
        let has_picture = findings.log.unprobed == 0;
        let unknown = screen.stand_in.as_ref().unwrap_or(&screen.picture).count(None);
        let conditional = [
            (findings.log.transfers == 0, "no transfer was found; check the module, the channel map, --from and --to".to_owned()),
            (!resolution.stated, "the file does not state its sample rate, so its two closest changes set the uncertainty; give --sample-rate".to_owned()),
            (findings.too_coarse, "a strobe can be shorter than the sampling shows, so some may have been missed; sample faster".to_owned()),
            (unknown > 0 && has_picture, format!("the traffic does not settle {unknown} dots; they are grey in a PNG")),
            (screen.stand_in.is_some(), "ROM characters are drawn in a stand-in font, and never compared".to_owned()),
        ];
        notes.extend(conditional.into_iter().filter(|(applies, _)| *applies).map(|(_, note)| note));
        notes.extend(findings.log.notes.iter().cloned());
        notes.extend(findings.log.noise_ends().map(|at| {
            let after = (at + Time::us(1)).instant();
            format!("limits are broken only at the start; if that is power-up noise, cut it with --from {after}")
        }));
        notes.extend(screen.assumptions.iter().filter(|_| has_picture).cloned());
        notes.extend(screen.implied.iter().filter(|_| has_picture).map(|implied| {
            format!("the capture misses the set-up; what it draws fits --assume {implied}")
        }));
        Self { findings, resolution, golden: None, notes, is_cut_short: false }
    }

    pub fn verdict(&self) -> Verdict {
        let findings = &self.findings;
        let doubt = findings.log.transfers == 0
            || findings.too_coarse
            || findings.log.blind_spots > 0
            || self.is_cut_short;
        let parts = [
            Some(findings.reads_verdict()),
            self.golden.as_ref().filter(|_| !self.is_cut_short).map(|golden| golden.verdict),
            doubt.then_some(Verdict::Inconclusive),
        ];
        Verdict::overall(
            findings
                .timing
                .iter()
                .map(|measurement| measurement.verdict)
                .chain(findings.causes.iter().map(Cause::verdict))
                .chain(parts.into_iter().flatten()),
        )
    }

    /// All but the causes and the timing.
    pub fn lines(&self) -> Vec<String> {
        let log = &self.findings.log;
        let mut lines = Vec::new();
        for (name, reads) in [("reads", &log.reads), ("status reads", &log.status_reads)] {
            if reads.checked + reads.unchecked > 0 {
                lines.push(format!(
                    "{name}: {} checked, {} mismatched, {} not predictable",
                    reads.checked, reads.mismatched, reads.unchecked
                ));
                lines.extend(
                    reads
                        .first_mismatches
                        .iter()
                        .map(|(at, message)| format!("  at {}: {message}", at.instant())),
                );
            }
        }
        lines.extend(
            (log.unprobed != 0).then(|| format!("screen: {}: {UNPROBED}", Verdict::NotChecked)),
        );
        lines.extend(
            self.findings
                .screen
                .segments
                .iter()
                .filter(|_| log.unprobed == 0)
                .map(|lit| format!("lit segments [wire]: {}", lit.join(" "))),
        );
        lines.extend(self.findings.characters.iter().flat_map(Characters::lines));
        if let Some(golden) = &self.golden {
            lines.push(format!("golden [wire]: {}: {}", golden.verdict, golden.message));
            lines.extend(golden.files.iter().map(|path| format!("  wrote {}", path.display())));
        }
        let warnings = log.warnings.iter();
        lines.extend(warnings.map(|slip| {
            let count = if slip.count > 1 {
                format!("{} in all, the first ", slip.count)
            } else {
                String::new()
            };
            format!("warning: {} ({count}at {})", slip.message, slip.first_at.instant())
        }));
        lines.extend(self.notes.iter().map(|note| format!("note: {note}")));
        lines
    }

    pub fn to_json(&self) -> Value {
        let Findings { screen, characters, log, timing, causes, .. } = &self.findings;
        let diagnosis = causes.iter().map(|cause| {
            let Cause { kind, blame, places, message, at, .. } = cause;
            json!({ "kind": kind, "blame": blame, "verdict": cause.verdict(), "places": places, "at_s": at.map(Time::as_seconds), "message": message })
        });
        let not_checked =
            (log.unprobed != 0).then(|| json!({ "what": "screen", "reason": UNPROBED }));
        let warnings = log.warnings.iter().map(|slip| {
            json!({ "kind": slip.kind, "message": slip.message, "at_s": slip.first_at.as_seconds(), "count": slip.count })
        });
        let golden = self.golden.as_ref().map(|golden| {
            let files: Vec<_> = golden.files.iter().map(|path| path.to_string_lossy()).collect();
            json!({ "verdict": golden.verdict, "message": golden.message, "wrong_dots": golden.wrong, "unknown_dots": golden.unknown, "files": files })
        });
        json!({
            "verdict": self.verdict(),
            "diagnosis": diagnosis.collect::<Vec<_>>(),
            "not_checked": Vec::from_iter(not_checked),
            "transfers": log.transfers,
            "uncertainty_ns": self.resolution.uncertainty.as_ns(),
            "timing": timing,
            "reads": reads_json(&log.reads),
            "status_reads": reads_json(&log.status_reads),
            "segments": screen.segments.clone().unwrap_or_default(),
            "text": characters.as_ref().map(Characters::text).unwrap_or_default(),
            "characters": characters,
            "screen": { "basis": "wire", "unknown_dots": screen.picture.count(None), "stand_in_font": screen.stand_in.is_some(), "implied": screen.implied },
            "golden": golden,
            "warnings": warnings.collect::<Vec<_>>(),
            "notes": self.notes,
        })
    }
}

fn reads_json(reads: &Reads) -> Value {
    let mismatches = reads
        .first_mismatches
        .iter()
        .map(|(at, message)| json!({ "at_s": at.as_seconds(), "message": message }));
    json!({
        "checked": reads.checked,
        "mismatched": reads.mismatched,
        "unchecked": reads.unchecked,
        "first_mismatches": mismatches.collect::<Vec<_>>(),
    })
}
