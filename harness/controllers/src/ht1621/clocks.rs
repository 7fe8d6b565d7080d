//! Turns the 3-wire bus's levels into frames and clock edges, and times them.

use lcdrig_base::units::Time;
use lcdrig_evidence::bus::Pins;
use lcdrig_module::signal::Interval;
use lcdrig_protocol::ht1621::{CS, DATA, RD, WR};

pub enum Event {
    Select,
    Deselect,
    WriteFall,
    /// WR rose, with DATA at this level.
    WriteRise(Option<bool>),
    ReadFall,
    /// DATA as it stood at the end of RD's high phase, which is when a host samples it.
    ReadSample(Option<bool>),
    /// Comes before the edge that ends the interval.
    Measured(Interval, Time),
    /// Clock edges may have passed unseen.
    Lost,
}

/// The last edges of a clock within the current frame.
#[derive(Clone, Copy, Default)]
struct Edges {
    fell: Option<Time>,
    rose: Option<Time>,
}

pub struct Clocks {
    pins: Pins,
    /// False in a frame that was under way when the watching began.
    in_frame: bool,
    write: Edges,
    read: Edges,
    select_changed: Option<Time>,
    data_changed: Option<Time>,
    data_held_since: Option<Time>,
    sample_due: bool,
}

impl Default for Clocks {
    fn default() -> Self {
        Self {
            pins: Pins::UNKNOWN,
            in_frame: false,
            write: Edges::default(),
            read: Edges::default(),
            select_changed: None,
            data_changed: None,
            data_held_since: None,
            sample_due: false,
        }
    }
}

fn measure(emit: &mut impl FnMut(Event), interval: Interval, since: Option<Time>, now: Time) {
    if let Some(since) = since {
        emit(Event::Measured(interval, now - since));
    }
}

impl Clocks {
    /// A clock edge that comes with an edge of CS counts as inside the frame.
    pub fn feed(&mut self, now: Time, pins: Pins, mut emit: impl FnMut(Event)) {
        const CONTROL: u16 = CS | WR | RD;
        let before = std::mem::replace(&mut self.pins, pins);
        if pins.unknown & CONTROL != 0 && before.unknown & CONTROL == 0 {
            *self = Self { pins, ..Self::default() };
            return emit(Event::Lost);
        }
        if (pins.unknown | before.unknown) & CONTROL != 0 {
            return;
        }
        let (fell, rose) = (before.levels & !pins.levels, pins.levels & !before.levels);
        if fell & CS != 0 {
            measure(&mut emit, Interval::Deselect, self.select_changed.replace(now), now);
            (self.in_frame, self.write, self.read) = (true, Edges::default(), Edges::default());
            emit(Event::Select);
        }
        if self.in_frame {
            self.follow_clocks(now, before, fell, rose, &mut emit);
        }
        if pins.changed_from(before) & DATA != 0 {
            measure(&mut emit, Interval::DataHold, self.data_held_since.take(), now);
            self.data_changed = Some(now);
        }
        if rose & CS != 0 {
            self.select_changed = Some(now);
            if std::mem::take(&mut self.in_frame) {
                measure(&mut emit, Interval::AddressHold, self.write.rose.max(self.read.rose), now);
                emit(Event::Deselect);
            }
        }
    }

    fn follow_clocks(
        &mut self,
        now: Time,
        before: Pins,
        fell: u16,
        rose: u16,
        emit: &mut impl FnMut(Event),
    ) {
        if (fell & (WR | RD) | rose & CS) != 0 && std::mem::take(&mut self.sample_due) {
            emit(Event::ReadSample(before.level(DATA)));
        }
        let first_edge =
            [self.write, self.read].iter().all(|edges| edges.fell.or(edges.rose).is_none());
        if first_edge && (fell | rose) & (WR | RD) != 0 {
            measure(emit, Interval::AddressSetup, self.select_changed, now);
        }
        if fell & WR != 0 {
            measure(emit, Interval::Recovery, self.write.rose, now);
            self.write.fell = Some(now);
            emit(Event::WriteFall);
        }
        if rose & WR != 0 {
            measure(emit, Interval::Pulse, self.write.fell, now);
            measure(emit, Interval::Cycle, self.write.rose.replace(now), now);
            measure(emit, Interval::DataSetup, self.data_changed, now);
            self.data_held_since = Some(now);
            emit(Event::WriteRise(before.level(DATA)));
        }
        if fell & RD != 0 {
            measure(emit, Interval::ReadRecovery, self.read.rose, now);
            (self.read.fell, self.data_held_since) = (Some(now), None);
            emit(Event::ReadFall);
        }
        if rose & RD != 0 {
            measure(emit, Interval::ReadPulse, self.read.fell, now);
            measure(emit, Interval::ReadCycle, self.read.rose.replace(now), now);
            self.sample_due = self.read.fell.is_some();
        }
    }
}
