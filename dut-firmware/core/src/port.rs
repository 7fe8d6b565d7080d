//! What the core needs from a board.

use lcdrig_protocol::pico::TICK_NS;

use crate::Waveform;

/// How often [`Port::play_when_ready`] reads the status before it gives up.
pub const READS_AFTER_LEAD: u32 = 3;

/// A status shows the chip ready when its bits in `mask` are `value`.
#[derive(Clone, Copy)]
pub struct Ready {
    pub mask: u8,
    pub value: u8,
}

/// An access that was played once the chip was ready.
#[derive(Clone, Copy)]
pub struct Played {
    /// The status reads before it.
    pub reads: u32,
    pub sampled: u8,
}

pub trait Port {
    /// Plays the steps, with each one's levels XORed with `flip`, once the waveform before has
    /// ended. Returns the byte which that one sampled, and may do so while these steps still play.
    /// All else that acts on the pins, or pauses, waits for their end.
    ///
    /// The pins stay as the last step left them. After [`Port::release`] they go from
    /// high-impedance straight to the first step's levels.
    fn queue(&mut self, waveform: &Waveform, flip: u16) -> u8;

    /// Waits for the end of the waveform that was just queued, and returns the byte that it sampled.
    fn drain(&mut self) -> u8;

    #[inline(always)]
    fn play(&mut self, waveform: &Waveform, flip: u16) -> u8 {
        self.queue(waveform, flip);
        self.drain()
    }

    /// Reads the status from `lead_ticks` after the last waveform's end, and plays `access` as soon
    /// as it shows the chip ready. Each of the two comes with its flip.
    fn play_when_ready(
        &mut self,
        lead_ticks: u32,
        status_read: (&Waveform, u16),
        ready: Ready,
        access: (&Waveform, u16),
    ) -> Option<Played> {
        self.lead_in(lead_ticks);
        let reads = (1..=READS_AFTER_LEAD)
            .find(|_| self.play(status_read.0, status_read.1) & ready.mask == ready.value)?;
        Some(Played { reads, sampled: self.play(access.0, access.1) })
    }

    /// Until the next release, for a board on which that line's pin has another use.
    fn claim_eighth_control(&mut self) {}

    /// Makes every pin high-impedance.
    fn release(&mut self);

    /// Sets the switch in the module's supply, and returns whether that supply is up by now.
    fn switch_supply(&mut self, on: bool) -> bool;

    fn pause(&mut self, micros: u32);

    /// The pause between two status reads, which a port may shorten.
    fn rest(&mut self, micros: u32) {
        self.pause(micros);
    }

    /// Until this long after the last waveform's end. It need only be about the same each time.
    fn lead_in(&mut self, ticks: u32) {
        self.rest(ticks * TICK_NS / 1000);
    }

    /// A free-running clock, which may wrap.
    fn micros(&self) -> u32;

    /// Starts sampling sixteen pins on every tick.
    fn start_capture(&mut self, first_pin: u8);

    /// Waits for the capture to end. Empty if none was started, or if samples were lost.
    fn captured(&mut self) -> &[u16];
}
