//! A KS0108 driver, on a module whose chips are busy for 8 us.

use fastrand::Rng;

use super::{Polling, Slip, Style, Wires};

const BUSY: u64 = 8000;
const SELECTS: [&str; 3] = ["CS1", "CS2", "CS3"];

struct Driver {
    wires: Wires,
    style: Style,
    slip: Option<Slip>,
    chips: usize,
    is_on: [bool; 3],
    ready_at: [u64; 3],
}

impl Driver {
    /// One bit for each chip.
    fn select(&mut self, chips: u8) {
        for (chip, name) in SELECTS[..self.chips].iter().enumerate() {
            self.wires.set(name, chips >> chip & 1 != 0);
        }
    }

    fn read(&mut self, is_data: bool, answer: u8) -> &mut Wires {
        let is_free = self.slip != Some(Slip::KeepsDriving);
        let wires =
            self.wires.set("RW", true).set("DI", is_data).data(self.style.pull.filter(|_| is_free));
        wires.wait(400).set("E", true).wait(200).data(is_free.then_some(answer)).wait(400)
    }

    fn end_read(&mut self) {
        let pull = self.style.pull.filter(|_| self.slip != Some(Slip::KeepsDriving));
        self.wires.set("E", false).wait(60).data(pull).wait(300);
    }

    fn poll(&mut self, chip: usize) -> bool {
        let (status, is_busy) =
            (u8::from(!self.is_on[chip]) << 5, self.wires.now + 600 < self.ready_at[chip]);
        let (ready_at, style, slip) = (self.ready_at[chip], self.style, self.slip);
        let wires = self.read(false, status | u8::from(is_busy) << 7);
        match (is_busy && style.polling == Polling::Held, slip) {
            (true, Some(Slip::HoldsInVain)) => wires.wait(200_000),
            (true, _) => {
                wires.wait(ready_at.saturating_sub(wires.now)).data(Some(status)).wait(100)
            }
            (false, _) => wires,
        };
        self.end_read();
        is_busy && style.polling == Polling::Strobed
    }

    fn await_ready(&mut self, chips: u8) {
        if self.style.polling == Polling::Never {
            self.wires.wait(15_000);
        }
        for chip in (0..self.chips).filter(|chip| chips >> chip & 1 != 0) {
            self.select(1 << chip);
            while self.style.polling != Polling::Never && self.poll(chip) {}
        }
        self.select(chips);
    }

    fn strobe(&mut self, is_data: bool, byte: u8) {
        let wires = self.wires.set("RW", false).set("DI", is_data).data(Some(byte)).wait(400);
        wires.writes.push((wires.now + 350, wires.now + 900));
        wires.set("E", true).wait(700).set("E", false).wait(400);
    }

    fn write(&mut self, chips: u8, is_data: bool, byte: u8) {
        self.await_ready(chips);
        self.strobe(is_data, byte);
        for chip in (0..self.chips).filter(|chip| chips >> chip & 1 != 0) {
            self.ready_at[chip] = self.wires.now - 400 + BUSY;
            if !is_data && byte | 1 == 0x3F {
                self.is_on[chip] = byte == 0x3F;
            }
        }
    }

    fn read_back(&mut self, chip: usize, column: u8, bytes: &[u8]) {
        self.write(1 << chip, false, 0x40 + column);
        for &byte in [0xA5].iter().chain(bytes) {
            self.await_ready(1 << chip);
            self.read(true, byte);
            self.end_read();
            self.ready_at[chip] = self.wires.now - 360 + BUSY;
        }
    }
}

pub fn drive(style: Style, slip: Option<Slip>) -> Wires {
    let (module, chips) = if style.is_wide { ("sg19264a-2", 3) } else { ("ks0108-128x64", 2) };
    let control = [
        ("RST", true),
        ("E", false),
        ("RW", false),
        ("DI", false),
        ("CS1", false),
        ("CS2", false),
        ("CS3", false),
    ];
    let wires = Wires::parallel(module, &style, &control[..4 + chips]);
    let (mut driver, mut random) = (
        Driver { wires, style, slip, chips, is_on: [false; 3], ready_at: [0; 3] },
        Rng::with_seed(style.seed),
    );
    let used = if style.ties_select { 1 } else { chips };
    let groups: Vec<u8> = if style.combines {
        vec![(1 << used) - 1]
    } else {
        (0..used).map(|chip| 1 << chip).collect()
    };
    let to_all = |driver: &mut Driver, byte| {
        groups.iter().for_each(|&chips| driver.write(chips, false, byte))
    };
    let switch_on = |driver: &mut Driver| {
        if !matches!(slip, Some(Slip::NeverOn | Slip::StartsTooSoon)) {
            to_all(driver, 0x3F);
        }
    };

    driver.wires.set("RST", style.ties_reset).wait(100_000);
    if slip == Some(Slip::StartsTooSoon) {
        driver.select(1);
        driver.strobe(false, 0x3F);
    }
    driver.wires.set("RST", true).wait(100_000);
    if !style.switches_on_last {
        switch_on(&mut driver);
    }
    to_all(&mut driver, 0xC0);
    let draws = !matches!(slip, Some(Slip::DrawsNothing | Slip::PollsForEver));
    let (pages, first_column) =
        (if style.is_plain { 2..5 } else { 0..8 }, [0, 0, random.u8(..40)][random.usize(..3)]);
    for (page, chip) in pages.flat_map(|page| (0..used).map(move |chip| (page, chip))) {
        driver.write(1 << chip, false, 0xB8 + page);
        driver.write(1 << chip, false, 0x40 + first_column);
        let bytes = style.bytes(if draws { random.usize(6..16) } else { 0 }, &mut random);
        bytes.iter().for_each(|&byte| driver.write(1 << chip, true, byte));
        if draws && page == 2 && style.reads_back && style.polling != Polling::Never {
            driver.read_back(chip, first_column, &bytes[..4]);
        }
        if style.shares_bus {
            driver.select(0);
            [0x28, 0x0C, 0x80].into_iter().for_each(|byte| driver.strobe(false, byte));
        }
    }
    if style.switches_on_last {
        switch_on(&mut driver);
    }
    if slip == Some(Slip::PollsForEver) {
        (0..100).for_each(|_| driver.await_ready(1));
    } else if style.switches_off {
        to_all(&mut driver, 0x3E);
    }
    driver.wires.wait(500_000);
    driver.wires
}
