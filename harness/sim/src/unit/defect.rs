//! All that can be wrong with a simulated module or rig.

use lcdrig_base::units::{Amps, Time};
use lcdrig_module::fixture::Cell;
use lcdrig_module::signal::Interval;

use super::glass::GlassDefect;

/// Something wrong with the module.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Defect {
    Absent,
    /// A line shorted to a rail at the connector.
    LineStuck {
        line: u16,
        level: bool,
    },
    LinesInverted {
        lines: u16,
    },
    /// Where the two differ, both take `winner`.
    LinesShorted {
        lines: u16,
        winner: bool,
    },
    LinesSwapped {
        lines: u16,
    },
    /// Each side of the break keeps its own charge.
    LineOpen {
        line: u16,
    },
    /// More hardware columns than the fixture states.
    WrongColumns,
    /// The share of writes that never reach the RAM.
    DropWrites(f64),
    /// Counted from 0.
    ChipDead(usize),
    BusyStuck,
    ResetStuck,
    OpcodeDead(u8),
    RomGlyph(u8),
    /// The status never shows that a screen peek or copy was refused.
    NoScreenError,
    CellStuck {
        cell: Cell,
        level: bool,
    },
    /// Once at `level`, it cannot leave.
    CellCannotLeave {
        cell: Cell,
        level: bool,
    },
    /// When the aggressor rises, the victim goes to `level`, or flips.
    Coupling {
        aggressor: Cell,
        victim: Cell,
        level: Option<bool>,
    },
    /// It falls back to `level` this long after it was written.
    Leak {
        cell: Cell,
        level: bool,
        after: Time,
    },
    AddressStuck {
        line: u8,
        level: bool,
    },
    RamShort {
        size: usize,
    },
    SlowRead(Time),
    ShortHold(Time),
    /// More time than the datasheet allows it to need.
    Needs(Interval, Time),
    SlowBusy(Time),
    Current(Amps),
    /// The share of its first value by which the current grows in an hour.
    CurrentDrift {
        per_hour: f64,
        hours_so_far: f64,
    },
    /// The bit flips once, as by a discharge, and no harm stays.
    Upset(Cell),
    Glass(GlassDefect),
}

/// Something wrong with the rig.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Mishap {
    /// The share of bytes that are corrupted or dropped.
    LinkNoise(f64),
    /// The same, only above this rate.
    LinkLimit {
        baud: u32,
        share: f64,
    },
    /// For this long.
    LinkLoss(Time),
    DutReset,
    /// The firmware jumps to nowhere.
    DutCrash,
    /// The processor stops until the watchdog bites.
    DutHang,
    /// The DUT starts blank, and this many attempts to flash it fail.
    FlashFailure(u32),
    /// In mid-flash the probe drops off USB, for this long.
    ProbeLost(Time),
    /// The chip answers neither the probe nor the UART, as without power.
    ChipSilent,
    /// The flash holds a program that locks the processor up.
    ChipLocked,
    /// The observer looks away once, for this long.
    ObserverGap(Time),
    /// The wall clock is set forward by this much.
    ClockJump(Time),
    /// The chamber falls back towards the room for this long.
    ChamberLoss(Time),
    /// The switch in the module's supply never opens.
    SwitchStuck,
    Wiring(Miswiring),
}

impl Mishap {
    /// Whether it is a state, and not one event.
    pub fn lasts(self) -> bool {
        matches!(
            self,
            Self::LinkNoise(_)
                | Self::LinkLimit { .. }
                | Self::LinkLoss(_)
                | Self::ChamberLoss(_)
                | Self::ChipSilent
                | Self::Wiring(_)
        )
    }

    pub fn needs_probe(self) -> bool {
        matches!(self, Self::ProbeLost(_) | Self::ChipSilent | Self::ChipLocked)
    }

    pub fn flash_failures(self) -> Option<u32> {
        if let Self::FlashFailure(count) = self { Some(count) } else { None }
    }

    pub fn probe_absence(self) -> Option<Time> {
        if let Self::ProbeLost(time) = self { Some(time) } else { None }
    }
}

/// A fault in the rig's own wires, between the Pico and the observer's tap.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Miswiring {
    Open(u16),
    Swap(u16),
    /// Where the two differ, both take `winner`.
    Short {
        lines: u16,
        winner: bool,
    },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Trouble {
    Module(Defect),
    Rig(Mishap),
}
