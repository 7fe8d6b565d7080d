//! The RP2040's UART with the host at its far end: bytes take time, FIFOs overflow, and rates must match.

use std::collections::VecDeque;

use lcdrig_base::units::Time;
use lcdrig_protocol::DEFAULT_BAUD;

use crate::rigs::parts::byte_time;

const FIFO_DEPTH: usize = 32;

const BUSY: u32 = 1 << 3;
const RECEIVE_EMPTY: u32 = 1 << 4;
const TRANSMIT_FULL: u32 = 1 << 5;
const TRANSMIT_EMPTY: u32 = 1 << 7;

pub struct Uart {
    pub host_baud: u32,
    /// `None` while the UART is off or not on its pins.
    pub baud: Option<u32>,
    /// Bytes with the times at which their stop bits end.
    incoming: VecDeque<(Time, u8)>,
    outgoing: VecDeque<(Time, u8)>,
    received: VecDeque<u8>,
    at_host: Vec<u8>,
}

impl Default for Uart {
    fn default() -> Self {
        let (incoming, outgoing, received, at_host) = Default::default();
        Self { host_baud: DEFAULT_BAUD, baud: None, incoming, outgoing, received, at_host }
    }
}

impl Uart {
    pub fn reset(&mut self) {
        self.baud = None;
        self.outgoing.clear();
        self.received.clear();
    }

    /// A byte as the other end reads it.
    fn across(&self, byte: u8) -> Option<u8> {
        let rates_match = self.baud?.abs_diff(self.host_baud) <= self.host_baud / 40;
        Some(if rates_match { byte } else { byte.rotate_left(3) | 0x80 })
    }

    pub fn advance(&mut self, now: Time) {
        while let Some(&(_, byte)) = self.incoming.front().filter(|(at, _)| *at <= now) {
            self.incoming.pop_front();
            self.received.extend(self.across(byte).filter(|_| self.received.len() < FIFO_DEPTH));
        }
        while let Some(&(_, byte)) = self.outgoing.front().filter(|(at, _)| *at <= now) {
            self.outgoing.pop_front();
            self.at_host.extend(self.across(byte));
        }
    }

    /// Returns when the last byte will have arrived.
    pub fn host_sends(&mut self, mut now: Time, bytes: &[u8]) -> Time {
        for &byte in bytes {
            now += byte_time(self.host_baud);
            self.incoming.push_back((now, byte));
        }
        now
    }

    pub fn host_receives(&mut self, now: Time) -> Vec<u8> {
        self.advance(now);
        std::mem::take(&mut self.at_host)
    }

    pub fn host_has_all(&self) -> bool {
        self.outgoing.is_empty() && !self.at_host.is_empty()
    }

    pub fn next_event(&self) -> Time {
        [&self.incoming, &self.outgoing]
            .iter()
            .filter_map(|queue| Some(queue.front()?.0))
            .min()
            .unwrap_or(Time::MAX)
    }

    /// UARTFR.
    pub fn flags(&self) -> u32 {
        let flag = |bit, set| if set { bit } else { 0 };
        flag(BUSY, !self.outgoing.is_empty())
            | flag(RECEIVE_EMPTY, self.received.is_empty())
            | flag(TRANSMIT_FULL, self.outgoing.len() > FIFO_DEPTH)
            | flag(TRANSMIT_EMPTY, self.outgoing.len() <= 1)
    }

    pub fn read(&mut self) -> u32 {
        self.received.pop_front().unwrap_or(0).into()
    }

    pub fn write(&mut self, now: Time, byte: u8) {
        if let Some(baud) = self.baud.filter(|_| self.outgoing.len() <= FIFO_DEPTH) {
            let starts = self.outgoing.back().map_or(now, |&(at, _)| at);
            self.outgoing.push_back((starts + byte_time(baud), byte));
        }
    }
}
