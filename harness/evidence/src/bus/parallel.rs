//! Follows the strobes of an 8080 or 6800 bus and times everything around them.

use lcdrig_base::units::Time;
use lcdrig_module::signal::Interval;
use lcdrig_protocol::DATA_LINES;

use super::{Bits, Pins};

/// Which lines do what.
#[derive(Clone, Copy)]
pub struct Wiring {
    /// The lines that `is_strobe` looks at.
    pub strobe_lines: u16,
    pub is_strobe: fn(u16) -> bool,
    pub is_read: fn(u16) -> bool,
    /// The lines that must be steady around a strobe.
    pub address_lines: u16,
    /// The edge of the strobe to which the datasheet counts their set-up.
    pub setup_until: Edge,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Edge {
    Start,
    End,
}

/// One finished strobe.
#[derive(Clone, Copy, Debug)]
pub struct Transfer {
    pub start: Time,
    pub end: Time,
    pub read: bool,
    /// The pins just before the strobe ended.
    pub pins: Pins,
    /// The data lines just before the strobe began.
    pub opening: Bits,
    /// Of the data lines, within the strobe.
    pub changes: Option<Changes>,
    /// Negative when the address changed after the edge that it is due for.
    address_setup: Option<Time>,
    early_address_change: Option<Time>,
    data_changed: Option<Time>,
    previous: Option<(Time, Time)>,
}

#[derive(Clone, Copy, Debug)]
pub struct Changes {
    pub first: Time,
    pub last: Time,
    pub before_last: Bits,
}

impl Transfer {
    pub fn has_late_address(&self) -> bool {
        self.early_address_change.is_some()
            || self.address_setup.is_some_and(|setup| setup < Time::ZERO)
    }

    /// Whether the data changed within a strobe that is far longer than the gap before it.
    pub fn lingers(&self) -> bool {
        self.changes.is_some()
            && self.previous.is_some_and(|(_, end)| self.end - self.start > (self.start - end) * 2)
    }
    pub fn data(&self) -> Bits {
        self.pins.data()
    }

    /// How long a read's data took to settle, if the module had to change the bus at all.
    pub fn access(&self) -> Option<Time> {
        self.data_changed.filter(|&at| self.read && at >= self.start).map(|at| at - self.start)
    }

    /// The host's intervals that are known when the strobe ends.
    #[inline]
    pub fn intervals(&self) -> impl Iterator<Item = (Interval, Time)> {
        let data_setup = self.data_changed.filter(|_| !self.read).map(|at| self.end - at);
        [
            (Interval::AddressSetup, self.address_setup),
            (Interval::AddressHold, self.early_address_change),
            (Interval::DataSetup, data_setup),
            (Interval::Pulse, Some(self.end - self.start)),
            (Interval::Recovery, self.previous.map(|(_, end)| self.start - end)),
            (Interval::Cycle, self.previous.map(|(start, _)| self.start - start)),
        ]
        .into_iter()
        .filter_map(|(interval, length)| Some((interval, length?)))
    }
}

pub enum Event {
    Begin {
        read: bool,
        /// `None` too where it runs on to the strobe's end.
        address_setup: Option<Time>,
    },
    End(Transfer),
    /// A line changed for the first time since the last transfer ended.
    Hold(Interval, Time),
    /// A strobe may have passed unseen.
    Lost,
}

pub struct Tracker {
    wiring: Wiring,
    pins: Pins,
    /// `None` while a line that it depends on is unknown.
    is_strobing: Option<bool>,
    address_changed: Option<Time>,
    data_changed: Option<Time>,
    /// When the strobe in progress began, and the last address change before that.
    open: Option<(Time, Option<Time>)>,
    opening: Bits,
    changes: Option<Changes>,
    /// Start and end of the last strobe.
    previous: Option<(Time, Time)>,
    last_was_read: bool,
    /// Of the address and data lines, the groups whose hold is still running.
    holding: u16,
}

impl Tracker {
    pub fn new(wiring: Wiring) -> Self {
        Self {
            wiring,
            pins: Pins::UNKNOWN,
            is_strobing: None,
            address_changed: None,
            data_changed: None,
            open: None,
            opening: Bits::UNKNOWN,
            changes: None,
            previous: None,
            last_was_read: false,
            holding: 0,
        }
    }

    /// When the strobe in progress began.
    pub fn open_since(&self) -> Option<Time> {
        self.open.map(|(start, _)| start)
    }

    #[inline]
    fn strobe(&self, pins: Pins) -> Option<bool> {
        (pins.unknown & self.wiring.strobe_lines == 0).then(|| (self.wiring.is_strobe)(pins.levels))
    }

    /// Lines that change along with a strobe's edge count as changing outside the strobe.
    #[inline]
    pub fn feed(&mut self, now: Time, pins: Pins, mut emit: impl FnMut(Event)) {
        let before = std::mem::replace(&mut self.pins, pins);
        let (changed, was) = (pins.changed_from(before), self.is_strobing);
        let is = if changed & self.wiring.strobe_lines == 0 { was } else { self.strobe(pins) };
        self.is_strobing = is;
        let Some(is) = is else {
            if was.is_some() {
                *self = Self { pins, ..Self::new(self.wiring) };
                emit(Event::Lost);
            }
            return;
        };
        let Some(was) = was else {
            return;
        };

        if let Some((start, address_before)) = self.open.take_if(|_| !is) {
            emit(Event::End(self.close(start, now, address_before, before)));
        }

        let data_hold = if self.last_was_read { Interval::OutputHold } else { Interval::DataHold };
        for (lines, hold, changed_at) in [
            (self.wiring.address_lines, Interval::AddressHold, &mut self.address_changed),
            (DATA_LINES, data_hold, &mut self.data_changed),
        ] {
            if changed & lines == 0 {
                continue;
            }
            *changed_at = Some(now);
            if let Some((_, end)) = self.previous.filter(|_| self.holding & lines != 0) {
                emit(Event::Hold(hold, now - end));
            }
            self.holding &= !lines;
        }
        if !was {
            (self.opening, self.changes) = (before.data(), None);
        }
        if is && changed & DATA_LINES != 0 {
            let first = self.changes.map_or(now, |changes| changes.first);
            self.changes = Some(Changes { first, last: now, before_last: before.data() });
        }
        if is && !was {
            self.open = Some((now, self.address_changed));
            let is_due = self.wiring.setup_until == Edge::Start;
            let address_setup = self.address_changed.filter(|_| is_due).map(|at| now - at);
            emit(Event::Begin { read: (self.wiring.is_read)(pins.levels), address_setup });
        }
    }

    #[inline]
    fn close(
        &mut self,
        start: Time,
        end: Time,
        address_before: Option<Time>,
        pins: Pins,
    ) -> Transfer {
        let mut transfer = Transfer {
            start,
            end,
            read: (self.wiring.is_read)(pins.levels),
            pins,
            opening: self.opening,
            changes: self.changes,
            address_setup: address_before.map(|at| start - at),
            early_address_change: None,
            data_changed: self.data_changed,
            previous: self.previous.replace((start, end)),
        };
        match (self.wiring.setup_until, self.address_changed) {
            (Edge::End, changed) => transfer.address_setup = changed.map(|at| end - at),
            // A change within the strobe is a late set-up or a short hold, whichever is nearer.
            (Edge::Start, Some(at)) if at > start && at - start < end - at => {
                transfer.address_setup = Some(start - at)
            }
            (Edge::Start, Some(at)) if at > start => transfer.early_address_change = Some(at - end),
            (Edge::Start, _) => {}
        }
        self.last_was_read = transfer.read;
        self.holding = self.wiring.address_lines | DATA_LINES;
        transfer
    }
}
