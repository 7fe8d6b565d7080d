//! What an HT1621 driver can get wrong while its traffic still looks legal.

use lcdrig_base::units::Time;
use lcdrig_evidence::bus::Pins;
use lcdrig_evidence::check::{Cause, Certainty, Clues, KnownRam};
use lcdrig_protocol::ht1621::{CS, DATA, RD, WR};

use super::Follower;
use crate::ht1621::chip::{Completed, Frame, Settings};
use crate::ht1621::{Bias, CELLS};

/// A mode ID, an address and all of the RAM.
const LONGEST_FRAME: usize = 3 + 6 + 4 * CELLS;

/// The bits that are clocked in before CS has ever been high.
#[derive(Default)]
pub struct Opening {
    is_over: bool,
    began: Option<Time>,
    bits: Vec<bool>,
}

impl Opening {
    pub fn feed(&mut self, now: Time, before: Pins, pins: Pins) {
        self.is_over |= pins.level(CS) == Some(true);
        let has_risen = (before.level(WR), pins.level(WR)) == (Some(false), Some(true));
        if has_risen && !self.is_over && self.bits.len() <= LONGEST_FRAME + 1 {
            self.began.get_or_insert(now);
            self.bits.push(before.levels & DATA != 0);
        }
    }

    /// What its commands would have set. Its first bit may only be WR going to its idle level.
    fn settings(&self) -> Option<Settings> {
        (0..2).find_map(|skipped| {
            let (mut frame, mut ram, mut settings) =
                (Frame::default(), KnownRam::new(CELLS, CELLS), None::<Settings>);
            for &bit in self.bits.get(skipped..)? {
                if let Some(Completed::Command(code)) = frame.write_bit(Some(bit), &mut ram) {
                    settings.get_or_insert_default().apply(code);
                }
            }
            settings.filter(|_| !frame.is_mid_word())
        })
    }
}

impl Follower {
    pub(super) fn idle_control_line(&self, opening: &Opening, clues: &Clues) -> Option<Cause> {
        let is_no_single_frame = opening.bits.len() > LONGEST_FRAME + 1;
        let opens_with_a_command =
            opening.bits.starts_with(&[true, false, false]) && clues.starts_at_rest();
        if clues.rests_at(CS) == Some(false) && (is_no_single_frame || opens_with_a_command) {
            return Some(clues.idle(
                CS,
                Certainty::proven_if(is_no_single_frame),
                "the chip cannot tell where a frame begins",
            ));
        }
        if clues.rests_at(RD).is_some() && self.has_empty_read {
            return Some(clues.idle(
                RD,
                Certainty::Suggested,
                "the frames that are to read get no answer",
            ));
        }
        (clues.rests_at(DATA).is_some() && clues.log.sense.odd_writes > 0)
            .then(|| clues.idle(DATA, Certainty::Proven, "no frame has a mode ID"))
    }

    pub(super) fn set_up_causes(&self, opening: &Opening, clues: &Clues) -> Vec<Cause> {
        match self.lost_command(opening, clues) {
            Some(cause) => vec![cause],
            None => self.display_off(clues).into_iter().chain(self.wrong_duty(clues)).collect(),
        }
    }

    fn lost_command(&self, opening: &Opening, clues: &Clues) -> Option<Cause> {
        let (lost, now) = (opening.settings().filter(|_| clues.starts_at_rest())?, self.settings);
        let missing = [
            ("BIAS", lost.commons.is_some() && now.commons.is_none()),
            ("SYS EN", lost.system == Some(true) && now.system.is_none()),
            ("LCD ON", lost.lcd == Some(true) && now.lcd.is_none()),
        ];
        let names: Vec<_> = missing
            .into_iter()
            .filter(|&(_, is_missing)| is_missing)
            .map(|(name, _)| name)
            .collect();
        let message = format!(
            "CS is low from the start, so the first frame ({}) has no CS high before it, and is not sent again. By Holtek's rule the chip drops it, though that has not been measured. Set CS high before the first frame",
            names.join(", ")
        );
        (!names.is_empty()).then(|| Cause {
            places: vec!["CS"],
            ..Cause::new("first-command-lost", Certainty::Suggested, opening.began, message)
        })
    }

    fn display_off(&self, clues: &Clues) -> Option<Cause> {
        let (at, Settings { system, lcd, commons, .. }, cells) = self.unseen?;
        let finality = clues.finality(cells > CELLS)?;
        // The chip has no reset pin. BIAS, or SYS EN before it, shows that this is its set-up.
        let is_the_start = commons.or(self.settings.commons).is_some()
            && (clues.starts_at_rest() || system.is_some());
        let certainty = match [system, lcd].contains(&Some(false)) {
            true => finality,
            false => is_the_start.then_some(Certainty::Suggested)?,
        };
        let missing = [("SYS EN (0x01)", system), ("LCD ON (0x03)", lcd)]
            .into_iter()
            .filter(|&(_, is_on)| is_on != Some(true));
        let names: Vec<_> = missing.map(|(name, _)| name).collect();
        let message = format!(
            "the driver draws, but the display is not switched on, and starts off. Send {}",
            names.join(" and ")
        );
        Some(Cause::new("display-off", certainty, Some(at), message))
    }

    fn wrong_duty(&self, clues: &Clues) -> Option<Cause> {
        let (spec, Settings { commons, bias, system, lcd }) = (&self.spec, self.settings);
        let fraction = |bias| if bias == Bias::Third { "1/3" } else { "1/2" };
        let code = 0x20 | (spec.commons - 2) << 2 | usize::from(spec.bias == Bias::Third);
        let (certainty, problem) = match commons.zip(bias) {
            Some((commons, _)) if commons != spec.commons => (
                Certainty::Proven,
                format!("BIAS sets {commons} commons, on a glass with {}", spec.commons),
            ),
            // It only weakens the contrast, and few sheets state it.
            Some((_, bias)) if bias != spec.bias => (
                Certainty::Suggested,
                format!(
                    "BIAS sets a bias of {}, and the fixture has {}",
                    fraction(bias),
                    fraction(spec.bias)
                ),
            ),
            None if self.has_clock_source
                && system.and(lcd).is_some()
                && clues.starts_at_rest()
                && clues.log.sense.inked > 0 =>
            {
                (
                    Certainty::Suggested,
                    "the set-up has no BIAS command, and the chip has no default".to_owned(),
                )
            }
            _ => return None,
        };
        Some(Cause::new(
            "duty-mismatch",
            certainty,
            self.bias_set_at,
            format!("{problem}. Send command {code:#04X}"),
        ))
    }
}
