//! Small display drivers of many styles, with the modules' answers, and the mistakes that they can make.

pub mod hd44780;
mod ht1621;
mod ks0108;
mod t6963c;
mod wires;

use fastrand::Rng;

pub use self::wires::{Damage, Wires};
use crate::support::{Ran, Sandbox};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Chip {
    Ks0108,
    T6963c,
    Ht1621,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Polling {
    Never,
    #[default]
    Strobed,
    /// One strobe, until the flag falls.
    Held,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Content {
    #[default]
    Noise,
    /// Mostly blank, with a blank last row.
    Text,
    Inverse,
    /// Each dot twice.
    Doubled,
    Bars,
}

/// All of these are healthy.
#[derive(Clone, Copy, Debug, Default)]
pub struct Style {
    pub seed: u64,
    pub polling: Polling,
    pub content: Content,
    /// What the data lines rest at. `None` keeps the last byte.
    pub pull: Option<u8>,
    pub ties_reset: bool,
    /// CE on a T6963C; on a KS0108, it draws on one chip.
    pub ties_select: bool,
    /// A third KS0108, or a T6963C area that is wider than the row.
    pub is_wide: bool,
    /// Text under the graphics, or a set-up that goes to all chips at once.
    pub combines: bool,
    /// Byte by byte, where the chip has a faster way.
    pub is_plain: bool,
    pub switches_on_last: bool,
    pub switches_off: bool,
    pub reads_back: bool,
    pub shares_bus: bool,
}

impl Style {
    pub fn random(random: &mut Rng) -> Self {
        let contents =
            [Content::Noise, Content::Text, Content::Inverse, Content::Doubled, Content::Bars];
        let mut one_in = |count: u8| random.u8(..count) == 0;
        Self {
            ties_reset: one_in(4),
            ties_select: one_in(4),
            is_wide: one_in(3),
            combines: one_in(3),
            is_plain: one_in(3),
            switches_on_last: one_in(5),
            switches_off: one_in(5),
            reads_back: one_in(3),
            shares_bus: one_in(8),
            seed: random.u64(..),
            polling: [Polling::Never, Polling::Strobed, Polling::Held][random.usize(..3)],
            content: contents[random.usize(..contents.len())],
            pull: [Some(0xFF), Some(0xFF), Some(0), None][random.usize(..4)],
        }
    }

    fn bytes(&self, count: usize, random: &mut Rng) -> Vec<u8> {
        let text = |random: &mut Rng| {
            if random.u8(..3) == 0 { 0 } else { random.u8(..) & random.u8(..0x80) }
        };
        let byte = |index: usize| match self.content {
            _ if index == 0 => 0x3C,
            Content::Noise => random.u8(..),
            Content::Text => text(random),
            Content::Inverse => !text(random),
            Content::Doubled => (random.u8(..) & 0x55) * 3,
            Content::Bars => 0xFF << random.u8(..8),
        };
        (0..count).map(byte).collect()
    }
}

/// A driver's own mistake.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Slip {
    NeverOn,
    DrawsNothing,
    PollsForEver,
    WrongArea,
    WrongFont,
    WrongHome,
    WrongCommons,
    WrongBias,
    KeepsDriving,
    HoldsInVain,
    StartsTooSoon,
}

impl Chip {
    pub const ALL: [Self; 3] = [Self::Ks0108, Self::T6963c, Self::Ht1621];

    pub fn slips(self) -> &'static [Slip] {
        use Slip::*;
        match self {
            Self::Ks0108 => {
                &[NeverOn, DrawsNothing, PollsForEver, KeepsDriving, HoldsInVain, StartsTooSoon]
            }
            Self::T6963c => &[
                NeverOn,
                DrawsNothing,
                PollsForEver,
                KeepsDriving,
                HoldsInVain,
                StartsTooSoon,
                WrongArea,
                WrongFont,
                WrongHome,
            ],
            Self::Ht1621 => {
                &[NeverOn, DrawsNothing, KeepsDriving, StartsTooSoon, WrongCommons, WrongBias]
            }
        }
    }

    pub fn drive(self, mut style: Style, slip: Option<Slip>) -> Wires {
        // A slip needs a driver that can make it.
        match slip {
            Some(Slip::HoldsInVain) => style.polling = Polling::Held,
            Some(Slip::PollsForEver | Slip::KeepsDriving) => {
                (style.polling, style.reads_back) = (Polling::Strobed, true)
            }
            Some(Slip::StartsTooSoon) => {
                (style.ties_reset, style.switches_on_last, style.switches_off) =
                    (false, false, false)
            }
            _ => {}
        }
        match self {
            Self::Ks0108 => ks0108::drive(style, slip),
            Self::T6963c => t6963c::drive(style, slip),
            Self::Ht1621 => ht1621::drive(style, slip),
        }
    }
}

impl Slip {
    pub fn kind(self) -> &'static str {
        match self {
            Self::NeverOn => "display-off",
            Self::DrawsNothing | Self::PollsForEver => "nothing-drawn",
            Self::WrongArea | Self::WrongFont => "area-mismatch",
            Self::WrongHome => "home-mismatch",
            Self::WrongCommons | Self::WrongBias => "duty-mismatch",
            Self::KeepsDriving => "bus-contention",
            Self::HoldsInVain => "status-not-strobed",
            Self::StartsTooSoon => "first-command-lost",
        }
    }
}

impl Wires {
    pub fn check_in(&self, sandbox: &Sandbox, options: &str) -> Ran {
        let check =
            format!("check bus.vcd --module {} --sample-rate 200MHz {options}", self.module);
        sandbox.write("bus.vcd", self.vcd()).lcdrig(&check)
    }

    pub fn check(&self) -> Ran {
        self.check_in(&Sandbox::new(), "")
    }
}
