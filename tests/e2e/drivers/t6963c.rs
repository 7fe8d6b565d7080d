//! A T6963C driver, on a module that is busy for 3 us.

use fastrand::Rng;

use super::{Polling, Slip, Style, Wires};

const BUSY: u64 = 3000;

struct Driver {
    wires: Wires,
    style: Style,
    slip: Option<Slip>,
    /// The status bits that show it ready.
    ready: u8,
    ready_at: u64,
}

impl Driver {
    fn strobe(&mut self, line: &str, level: bool) -> &mut Wires {
        self.wires.set(line, level).set("CE", level && !self.style.ties_select)
    }

    fn read(&mut self, is_status: bool, answer: u8, hold: impl FnOnce(&mut Wires)) {
        let is_free = self.slip != Some(Slip::KeepsDriving);
        let pull = self.style.pull.filter(|_| is_free);
        self.wires.set("CD", is_status).data(pull).wait(200);
        hold(self.strobe("RD", false).wait(70).data(is_free.then_some(answer)).wait(230));
        self.strobe("RD", true).wait(30).data(pull).wait(200);
    }

    fn await_ready(&mut self) {
        let Self { ready, ready_at, slip, style: Style { polling, .. }, .. } = *self;
        if polling == Polling::Never {
            self.wires.wait(12_000);
            return;
        }
        loop {
            let is_busy = self.wires.now + 270 < ready_at;
            let is_held = is_busy && polling == Polling::Held;
            self.read(true, 0xA0 | if is_busy { 0 } else { ready }, |wires| {
                match slip {
                    _ if !is_held => wires,
                    Some(Slip::HoldsInVain) => wires.wait(300_000),
                    _ => wires
                        .wait(ready_at.saturating_sub(wires.now))
                        .data(Some(0xA0 | ready))
                        .wait(100),
                };
            });
            if !is_busy || is_held {
                return;
            }
        }
    }

    fn write(&mut self, is_command: bool, byte: u8) {
        self.await_ready();
        let wires = self.wires.set("CD", is_command).data(Some(byte)).wait(200);
        wires.writes.push((wires.now + 150, wires.now + 400));
        self.strobe("WR", false).wait(300);
        self.strobe("WR", true).wait(200);
        self.ready_at = self.wires.now - 200 + BUSY;
    }

    fn set(&mut self, command: u8, word: u16) {
        word.to_le_bytes().into_iter().for_each(|byte| self.write(false, byte));
        self.write(true, command);
    }

    fn store(&mut self, address: u16, bytes: &[u8]) {
        self.set(0x24, address);
        if self.style.is_plain {
            return bytes.iter().for_each(|&byte| {
                self.write(false, byte);
                self.write(true, 0xC0);
            });
        }
        self.write(true, 0xB0);
        self.ready = 0x08;
        bytes.iter().for_each(|&byte| self.write(false, byte));
        self.write(true, 0xB2);
        self.ready = 0x03;
    }
}

pub fn drive(style: Style, slip: Option<Slip>) -> Wires {
    let mut random = Rng::with_seed(style.seed);
    let is_narrow = slip == Some(Slip::WrongFont) || random.u8(..4) == 0 && style.seed != 0;
    let control = [
        ("RST", true),
        ("CE", !style.ties_select),
        ("RD", true),
        ("WR", true),
        ("CD", true),
        ("FS", is_narrow),
    ];
    let mut driver = Driver {
        wires: Wires::parallel("240128k", &style, &control),
        style,
        slip,
        ready: 0x03,
        ready_at: 0,
    };
    let row: u16 = if is_narrow && slip != Some(Slip::WrongFont) { 40 } else { 30 };
    let area = if style.is_wide { row + 2 } else { row };
    let (text_home, graphic_home) = if random.bool() { (0x1800, 0) } else { (0, 0x400) };
    let display = if style.combines { 0x9C } else { 0x98 };
    let switch_on = |driver: &mut Driver| {
        if slip != Some(Slip::NeverOn) {
            driver.write(true, display);
        }
    };

    driver.wires.set("RST", style.ties_reset).wait(1_000_000);
    if slip != Some(Slip::StartsTooSoon) {
        driver.wires.set("RST", true).wait(1_000_000);
    }
    driver
        .set(0x42, if slip == Some(Slip::WrongHome) { graphic_home + 0x200 } else { graphic_home });
    driver.wires.set("RST", true).wait(1000);
    driver.set(0x43, if slip == Some(Slip::WrongArea) { random.u16(..row) } else { area });
    driver.set(0x40, text_home);
    driver.set(0x41, area);
    driver.write(true, 0x80);
    if style.shares_bus {
        // A clone's own command.
        driver.set(0x50, 2);
    }
    if !style.switches_on_last {
        switch_on(&mut driver);
    }
    if !matches!(slip, Some(Slip::DrawsNothing | Slip::PollsForEver)) {
        for index in 0..4 {
            let mut bytes = style.bytes(row.into(), &mut random);
            bytes.iter_mut().filter(|_| is_narrow).for_each(|byte| *byte &= 0x3F);
            driver.store(graphic_home + index * area, &bytes);
            if index == 0 && style.reads_back && style.polling != Polling::Never {
                driver.set(0x24, graphic_home);
                for &byte in &bytes[..4] {
                    driver.write(true, 0xC1);
                    driver.await_ready();
                    driver.read(false, byte, |_| ());
                }
            }
        }
        if style.combines {
            driver.store(text_home, &b"Hello, a cat".map(|letter| letter - 0x20));
        }
    }
    if style.switches_on_last {
        switch_on(&mut driver);
    }
    if slip == Some(Slip::PollsForEver) {
        (0..100).for_each(|_| driver.await_ready());
    } else if style.switches_off {
        driver.write(true, 0x90);
    }
    driver.wires.wait(500_000);
    driver.wires
}
