//! The bus interface of a parallel controller: it latches only what meets the chip's timing.

use lcdrig_base::picture::Picture;
use lcdrig_base::units::Time;
use lcdrig_evidence::bus::Pins;
use lcdrig_evidence::bus::parallel::{Event, Tracker, Transfer, Wiring};
use lcdrig_module::signal::Interval;
use lcdrig_protocol::DATA_LINES;

use super::{Defect, Model, Output, Speed, Sram};

/// The chip behind the interface. `lines` are the levels of all its pins.
pub trait Chip: Send {
    /// Reset or a strap changed.
    fn straps(&mut self, now: Time, lines: u16);

    fn write(&mut self, now: Time, lines: u16);

    /// The byte to drive for a read, if the chip is addressed.
    fn answer(&mut self, now: Time, lines: u16) -> Option<u8>;

    fn finish_read(&mut self, now: Time, lines: u16);

    fn scan(&self, now: Time) -> Picture;

    /// As [`Model::still_since`].
    fn still_since(&self) -> Option<Time> {
        None
    }

    fn inject(&mut self, defect: &Defect);

    fn ram(&mut self) -> &mut Sram;
}

pub struct FrontEnd<C> {
    chip: C,
    speed: Speed,
    tracker: Tracker,
    strap_lines: u16,
    straps: Option<u16>,
    /// A write that counts unless its hold time is cut short.
    pending: Option<Transfer>,
}

impl<C: Chip> FrontEnd<C> {
    pub fn new(chip: C, wiring: Wiring, strap_lines: u16, speed: Speed) -> Self {
        Self {
            chip,
            speed,
            tracker: Tracker::new(wiring),
            strap_lines,
            straps: None,
            pending: None,
        }
    }
}

fn commit(chip: &mut impl Chip, pending: &mut Option<Transfer>) {
    if let Some(transfer) = pending.take() {
        let now = std::mem::replace(&mut chip.ram().now, transfer.end);
        chip.write(transfer.end, transfer.pins.levels);
        chip.ram().now = now;
    }
}

impl<C: Chip> Model for FrontEnd<C> {
    fn input(&mut self, now: Time, levels: u16) -> Option<Output> {
        let Self { chip, speed, tracker, pending, .. } = self;
        chip.ram().now = now;
        let straps = levels & self.strap_lines;
        if self.straps.replace(straps) != Some(straps) {
            commit(chip, pending);
            chip.straps(now, levels);
        }
        let mut output = None;
        tracker.feed(now, Pins::known(levels), |event| match event {
            Event::Begin { read, address_setup } => {
                commit(chip, pending);
                if read
                    && address_setup.is_none_or(|setup| speed.allows(Interval::AddressSetup, setup))
                {
                    output =
                        chip.answer(now, levels).map(|byte| speed.drive(DATA_LINES, byte.into()));
                }
            }
            Event::End(transfer) => {
                output = Some(speed.release());
                match transfer.intervals().all(|(interval, length)| speed.allows(interval, length))
                {
                    true if transfer.read => chip.finish_read(now, transfer.pins.levels),
                    true => *pending = Some(transfer),
                    false => {}
                }
            }
            Event::Hold(interval, length) if !speed.allows(interval, length) => *pending = None,
            Event::Hold(..) | Event::Lost => {}
        });
        output
    }

    fn scan(&mut self, now: Time) -> Picture {
        commit(&mut self.chip, &mut self.pending);
        self.chip.ram().now = now;
        self.chip.scan(now)
    }

    fn still_since(&self) -> Option<Time> {
        self.chip.still_since()
    }

    fn inject(&mut self, defect: &Defect) {
        self.speed.inject(defect);
        self.chip.inject(defect);
    }
}
