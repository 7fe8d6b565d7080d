//! Writes bus traffic by hand, as a driver with any timing would.

use std::fmt::Write;

pub struct Trace {
    pub channels: Vec<&'static str>,
    body: String,
    /// In nanoseconds.
    pub now: u64,
}

impl Trace {
    /// The eight data lines, then these with their first levels.
    pub fn new(control: &[(&'static str, u8)]) -> Self {
        let mut channels = vec!["D0", "D1", "D2", "D3", "D4", "D5", "D6", "D7"];
        channels.extend(control.iter().map(|(name, _)| name));
        let mut trace = Self { channels, body: String::new(), now: 0 };
        trace.data(0).set(control).wait(1000);
        trace
    }

    pub fn wait(&mut self, nanos: u64) -> &mut Self {
        self.now += nanos;
        self
    }

    /// Level 2 is unknown.
    pub fn set(&mut self, levels: &[(&str, u8)]) -> &mut Self {
        write!(self.body, "#{}", self.now).unwrap();
        for (name, level) in levels {
            let index = self.channels.iter().position(|channel| channel == name).unwrap();
            write!(
                self.body,
                " {}{}",
                ['0', '1', 'x'][usize::from(*level)],
                char::from(b'!' + index as u8)
            )
            .unwrap();
        }
        self.body.push('\n');
        self
    }

    pub fn data(&mut self, byte: u8) -> &mut Self {
        let levels: Vec<_> = (0..8).map(|bit| (self.channels[bit], byte >> bit & 1)).collect();
        self.set(&levels)
    }

    /// Each time with the levels of all channels from then on.
    pub fn states(&self) -> Vec<(u64, Vec<u8>)> {
        let (mut states, mut levels) = (Vec::<(u64, Vec<u8>)>::new(), vec![0; self.channels.len()]);
        for line in self.body.lines() {
            let mut words = line[1..].split(' ');
            let at = words.next().unwrap().parse().unwrap();
            words
                .map(str::as_bytes)
                .for_each(|change| levels[usize::from(change[1] - b'!')] = change[0] - b'0');
            states.pop_if(|(last, _)| *last == at);
            states.push((at, levels.clone()));
        }
        states
    }

    pub fn vcd(&self) -> String {
        let declare = |(name, id)| format!("$var wire 1 {id} {name} $end\n");
        let variables: String = self.channels.iter().zip('!'..).map(declare).collect();
        format!(
            "$timescale 1 ns $end\n{variables}$enddefinitions $end\n{}#{}\n",
            self.body, self.now
        )
    }
}

/// One 6800 cycle's timing, in nanoseconds.
#[derive(Clone, Copy)]
pub struct Cycle {
    pub setup: u64,
    pub high: u64,
    /// When the data appears, from E rising.
    pub data_at: u64,
    pub address_hold: u64,
    pub data_hold: u64,
    pub rest: u64,
}

pub const LEGAL: Cycle =
    Cycle { setup: 300, high: 600, data_at: 200, address_hold: 100, data_hold: 100, rest: 20_000 };

/// A 128x64 KS0108 module with the left chip selected, reset and switched on.
pub struct Ks0108(pub Trace);

impl Ks0108 {
    pub fn new() -> Self {
        let mut bus = Self(Trace::new(&[
            ("RESET", 1),
            ("E", 0),
            ("R/W", 0),
            ("D/I", 0),
            ("CS1", 1),
            ("cs2", 0),
        ]));
        bus.0.set(&[("RESET", 0)]).wait(5000).set(&[("RESET", 1)]).wait(5000);
        bus.command(0x3F).command(0xB8).command(0x40);
        bus
    }

    /// Address and data lines flip after their holds, so that every interval occurs.
    pub fn cycle(&mut self, read: bool, is_data: bool, byte: u8, cycle: Cycle) -> &mut Self {
        let trace = &mut self.0;
        trace.set(&[("R/W", read.into()), ("D/I", is_data.into())]).data(!byte).wait(cycle.setup);
        trace
            .set(&[("E", 1)])
            .wait(cycle.data_at)
            .data(byte)
            .wait(cycle.high - cycle.data_at)
            .set(&[("E", 0)]);
        let flip_address = |trace: &mut Trace| {
            trace.set(&[("D/I", (!is_data).into())]);
        };
        if cycle.address_hold < cycle.data_hold {
            flip_address(trace.wait(cycle.address_hold));
            trace.wait(cycle.data_hold - cycle.address_hold).data(!byte);
        } else {
            flip_address(
                trace.wait(cycle.data_hold).data(!byte).wait(cycle.address_hold - cycle.data_hold),
            );
        }
        trace.wait(cycle.rest);
        self
    }

    pub fn command(&mut self, byte: u8) -> &mut Self {
        self.cycle(false, false, byte, LEGAL)
    }

    pub fn write(&mut self, byte: u8) -> &mut Self {
        self.cycle(false, true, byte, LEGAL)
    }

    pub fn read(&mut self, byte: u8) -> &mut Self {
        self.cycle(true, true, byte, LEGAL)
    }
}
