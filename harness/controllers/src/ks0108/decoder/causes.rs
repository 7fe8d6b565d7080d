//! What a KS0108 driver can get wrong while its traffic still looks legal.

use lcdrig_base::units::Time;
use lcdrig_evidence::bus::parallel::Transfer;
use lcdrig_evidence::check::{ByteSet, Cause, Certainty, Clues, Order};
use lcdrig_protocol::ks0108::{DI, RW};

use super::{DISPLAY_ON, Follower, is_page};
use crate::ks0108::chip::is_instruction;
use crate::ks0108::{CHIP_BYTES, FAMILY, PAGES, SIDE};

/// What the traffic to one chip has shown so far.
#[derive(Clone, Copy, Default)]
pub struct History {
    /// By a reset, an instruction or a status read.
    pub is_off: bool,
    /// When ink first went to the chip since it was last on, and how many bytes since.
    unseen: Option<(Time, usize)>,
    /// The instructions that came in reset, and have not come again: on, page and column.
    lost: [Option<Time>; 3],
    /// An address that was lost, and then needed.
    missed_address: Option<Time>,
    last_byte: Option<u8>,
    /// The page that follows in a sweep from the top.
    next_page: usize,
}

fn setting_of(byte: u8) -> Option<usize> {
    [byte == DISPLAY_ON, is_page(byte), byte >> 6 == 0b01].iter().position(|&is_it| is_it)
}

impl History {
    pub fn after_reset() -> Self {
        Self { is_off: true, ..Self::default() }
    }

    pub fn lose(&mut self, at: Time, instruction: u8) {
        setting_of(instruction).inspect(|&setting| self.lost[setting] = Some(at));
    }

    pub fn instruction(&mut self, byte: u8, habits: &mut Habits) {
        setting_of(byte).inspect(|&setting| self.lost[setting] = None);
        let is_repeat = self.last_byte.replace(byte) == Some(byte);
        habits.empty_instructions += u64::from(is_repeat || byte == 0x00 || byte == 0xFF);
        if byte | 1 == DISPLAY_ON {
            self.is_off = byte != DISPLAY_ON;
            self.unseen.take_if(|_| byte == DISPLAY_ON);
        } else if is_page(byte) {
            let page = usize::from(byte) % PAGES;
            habits.pages |= 1 << page;
            self.next_page =
                if page == 0 || (page..=page + 1).contains(&self.next_page) { page + 1 } else { 0 };
            habits.has_sweep |= self.next_page == PAGES;
        }
    }

    pub fn data(&mut self, at: Time, byte: u8) {
        self.last_byte = Some(byte);
        self.missed_address = self.missed_address.or(self.lost[1]).or(self.lost[2]);
        if self.is_off && (byte != 0 || self.unseen.is_some()) {
            self.unseen.get_or_insert((at, 0)).1 += 1;
        }
    }
}

/// What the traffic to the whole module has shown.
#[derive(Default)]
pub struct Habits {
    /// The bytes that stood on the bus before a read began.
    preset: ByteSet,
    last_byte: u8,
    /// Instructions that look like a bus which nobody drives.
    empty_instructions: u64,
    /// The data that went to several chips at once.
    pub doubled: ByteSet,
    /// Strobes that selected no chip, and the instructions among them.
    strays: u64,
    stray_instructions: ByteSet,
    pub first_stray: Option<Time>,
    pages: u8,
    has_sweep: bool,
}

impl Habits {
    pub fn note(&mut self, transfer: &Transfer) {
        let last = std::mem::replace(&mut self.last_byte, transfer.data().value);
        if transfer.read && ![0x00, 0xFF, last].contains(&transfer.opening.value) {
            self.preset.insert(transfer.opening.value);
        }
    }

    pub fn stray(&mut self, transfer: &Transfer) {
        self.strays += 1;
        self.first_stray.get_or_insert(transfer.end);
        if transfer.pins.levels & (DI | RW) == 0 {
            self.stray_instructions.insert(transfer.data().value);
        }
    }

    /// None, if they may be for another device on the same bus.
    pub fn strays_for_this_module(&self) -> u64 {
        let instructions = || self.stray_instructions.iter();
        let is_ours = instructions().all(is_instruction)
            && instructions().any(|byte| is_page(byte) || byte == DISPLAY_ON);
        if is_ours { self.strays } else { 0 }
    }

    pub fn order(&self) -> Order {
        match (self.has_sweep, self.pages) {
            (true, _) => Order::Ascending,
            (false, u8::MAX) => Order::Shuffled,
            (false, _) => Order::Untold,
        }
    }
}

impl Follower {
    pub(super) fn idle_control_line(&self, clues: &Clues) -> Option<Cause> {
        let (log, habits) = (clues.log, &self.habits);
        let idle = |line, is_proven, effect| {
            Some(clues.idle(line, Certainty::proven_if(is_proven), effect))
        };
        let writes_nothing = log.sense.has_reset || log.sense.odd_answers >= 2;
        if clues.rests_at(RW) == Some(true)
            && habits.preset.count() >= if writes_nothing { 3 } else { 8 }
        {
            return idle(
                RW,
                writes_nothing,
                "the bytes that the host puts on the bus are strobed as reads",
            );
        }
        let are_empty =
            habits.empty_instructions >= 8 && habits.empty_instructions * 10 >= log.transfers * 3;
        let opens_with_on = log.written.iter().take(4).any(|&byte| byte == DISPLAY_ON)
            && log.written.iter().take(8).any(|&byte| is_page(byte));
        match clues.rests_at(DI) {
            Some(false) if log.sense.unknown_commands.count() >= 3 || are_empty => {
                return idle(
                    DI,
                    log.sense.odd_writes >= 3,
                    "the picture's bytes arrive as instructions",
                );
            }
            // A page holds 64 bytes, so a driver cannot go on for long without an instruction.
            Some(true)
                if log.transfers >= 4
                    && (log.sense.has_reset
                        || opens_with_on
                        || log.transfers > (2 * SIDE * self.units.len()) as u64) =>
            {
                return idle(
                    DI,
                    log.sense.has_reset,
                    "instructions arrive as data, and none is obeyed",
                );
            }
            _ => {}
        }
        if clues.rests_at(RW) == Some(false) && are_empty {
            return idle(RW, false, "what look like status reads arrive as instructions");
        }
        self.idle_select(clues)
    }

    fn idle_select(&self, clues: &Clues) -> Option<Cause> {
        const VARIED: u32 = 6;
        let selects = || {
            FAMILY.roles().map(|role| role.line).filter(|line| line & self.spec.select_lines() != 0)
        };
        let others_move = selects().any(|line| clues.rests_at(line).is_none());
        selects().find_map(|line| {
            let levels = if clues.rests_at(line)? { line } else { 0 };
            let shuts_out = self
                .spec
                .chips
                .iter()
                .position(|select| select.lines & line != 0 && select.levels & line != levels);
            match shuts_out {
                Some(chip) if self.habits.strays_for_this_module() >= 2 => {
                    let effect = format!(
                        "the bytes for chip {} are strobed with no chip selected",
                        chip + 1
                    );
                    let is_plain = self.habits.strays_for_this_module() >= 8;
                    Some(clues.idle(line, Certainty::proven_if(is_plain), &effect))
                }
                None if others_move
                    && (self.habits.doubled.count() >= VARIED || self.fights >= 2) =>
                {
                    Some(clues.idle(
                        line,
                        Certainty::proven_if(self.fights >= 2),
                        "its chip also takes what is meant for another",
                    ))
                }
                _ => None,
            }
        })
    }

    pub(super) fn set_up_causes(&self, clues: &Clues) -> Vec<Cause> {
        let histories = || self.units.iter().map(|unit| unit.history).zip(1..);
        let lost = histories().find_map(|(history, chip)| {
            let (at, what, certainty) = match (history.missed_address, history.lost[0]) {
                (Some(at), _) => (at, "an address", Certainty::Proven),
                (_, at) => (at?, "display on (0x3F)", clues.finality(false)?),
            };
            let message = format!("{what} goes to chip {chip} while it is still in reset, and is not sent again. Wait until RST is high and the reset flag has cleared");
            Some(Cause::new("first-command-lost", certainty, Some(at), message))
        });
        let dark: Vec<_> =
            histories().filter_map(|(history, chip)| Some((history.unseen?, chip))).collect();
        let off = dark.iter().min().and_then(|&((at, bytes), _)| {
            let chips: Vec<_> = dark.iter().map(|(_, chip)| format!("chip {chip}")).collect();
            let message = format!("the driver draws on {}, but does not switch the display on there. Send 0x3F to each chip after the reset", chips.join(" and "));
            Some(Cause::new("display-off", clues.finality(bytes > CHIP_BYTES)?, Some(at), message))
        });
        let in_reset = clues.log.waits.last_streak.filter(|streak| {
            streak.last.byte().is_some_and(|status| status & 0b0101_1111 == 0b1_0000)
                && clues.log.waits.ready_polls == 0
                && streak.count >= 50
        });
        let in_reset = in_reset.map(|streak| {
            let message = "every status read shows the chip in reset. Check that RST reaches 0.7 of the supply, which 3.3 V logic does not";
            Cause::new("reset-stuck", Certainty::Suggested, Some(streak.from), message.to_owned())
        });
        lost.or(off).or(in_reset).into_iter().collect()
    }
}
