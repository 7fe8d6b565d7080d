//! The models' sense of time, through bare pins and without the firmware.

use lcdrig_base::units::Time;
use lcdrig_protocol::{DATA_LINES, ht1621, ks0108, t6963c};
use lcdrig_sim::unit::Switcher;
use lcdrig_sim::unit::{HostPins, Scenario, Socket};

/// A host that keeps whatever timing it is told to, in nanoseconds.
struct Host {
    socket: Socket,
    now: Time,
}

impl Host {
    fn new(module: &str) -> Self {
        let mut socket =
            Socket::new(&crate::replica(&crate::load(module).unwrap()), &Scenario::default());
        socket.set_power(Time::ZERO, Switcher::Runner, true);
        Self { socket, now: Time::ZERO }
    }

    fn hold(&mut self, levels: u16, drive_data: bool, nanos: i64) -> u8 {
        self.socket.drive(
            self.now,
            HostPins { levels, driven: if drive_data { !0 } else { !DATA_LINES } },
        );
        self.now += Time::ns(nanos);
        self.socket.read(self.now) as u8
    }
}

#[derive(Clone, Copy)]
struct Cycle {
    setup: i64,
    pulse: i64,
    data_setup: i64,
    data_hold: i64,
    rest: i64,
}

const RELAXED: Cycle =
    Cycle { setup: 1000, pulse: 1000, data_setup: 500, data_hold: 500, rest: 100_000 };

/// A parallel bus: the idle levels, and the lines that a write and a read strobe toggle.
struct Bus {
    host: Host,
    idle: u16,
    write_strobe: u16,
    read_address: u16,
    read_strobe: u16,
}

impl Bus {
    fn t6963c() -> Self {
        use t6963c::{RD, RST, WR};
        Self {
            host: Host::new("gh240128-5101"),
            idle: RST | RD | WR,
            write_strobe: WR,
            read_address: 0,
            read_strobe: RD,
        }
    }

    fn ks0108() -> Self {
        use ks0108::{CS1, E, RST, RW};
        Self {
            host: Host::new("ks0108-128x64"),
            idle: RST | CS1,
            write_strobe: E,
            read_address: RW,
            read_strobe: E,
        }
    }

    fn write(&mut self, address: u16, byte: u8, cycle: Cycle) {
        let (right, wrong) =
            (self.idle | address | u16::from(byte), self.idle | address | u16::from(!byte));
        self.host.hold(wrong, true, cycle.setup);
        self.host.hold(wrong ^ self.write_strobe, true, cycle.pulse - cycle.data_setup);
        self.host.hold(right ^ self.write_strobe, true, cycle.data_setup);
        self.host.hold(right, true, cycle.data_hold);
        self.host.hold(wrong, true, cycle.rest);
    }

    fn read(&mut self, address: u16, sample_at: i64) -> u8 {
        let levels = self.idle | address | self.read_address;
        self.host.hold(levels, false, 1000);
        let byte = self.host.hold(levels ^ self.read_strobe, false, sample_at);
        self.host.hold(levels ^ self.read_strobe, false, 1000);
        self.host.hold(levels, false, 100_000);
        byte
    }
}

/// Overwrites 0x11 with 0x5A, giving the 0x5A `cycle` and the transfer before it `rest`.
fn ks0108_overwrite(rest: i64, cycle: Cycle, sample_at: i64) -> u8 {
    use ks0108::DI;
    let mut bus = Bus::ks0108();
    bus.write(0, 0x40, RELAXED);
    bus.write(DI, 0x11, RELAXED);
    bus.write(0, 0x40, Cycle { rest, ..RELAXED });
    bus.write(DI, 0x5A, cycle);
    bus.write(0, 0x40, RELAXED);
    bus.read(DI, 1000);
    bus.read(DI, sample_at)
}

/// The same, with `cycle` on the write command.
fn t6963c_overwrite(rest: i64, cycle: Cycle, sample_at: i64) -> u8 {
    use t6963c::CD;
    let mut bus = Bus::t6963c();
    for (address, byte) in [(0, 0), (0, 0), (CD, 0x24), (0, 0x11), (CD, 0xC4)] {
        bus.write(address, byte, RELAXED);
    }
    bus.write(0, 0x5A, Cycle { rest, ..RELAXED });
    bus.write(CD, 0xC4, cycle);
    bus.write(CD, 0xC5, RELAXED);
    bus.read(0, sample_at)
}

type Overwrite = fn(i64, Cycle, i64) -> u8;

/// Each chip with the fastest cycle and the latest data that its maker allows.
const CHIPS: [(Overwrite, Cycle, i64); 2] = [
    (
        ks0108_overwrite,
        Cycle { setup: 140, pulse: 450, data_setup: 200, data_hold: 10, ..RELAXED },
        320,
    ),
    (
        t6963c_overwrite,
        // C/D's 100 ns run to the strobe's end.
        Cycle { setup: 20, pulse: 80, data_setup: 80, data_hold: 40, ..RELAXED },
        150,
    ),
];

#[test]
fn a_cycle_at_the_datasheet_limits_works() {
    for (overwrite, limit, access) in CHIPS {
        assert_eq!(overwrite(RELAXED.rest, limit, access), 0x5A);
    }
}

#[test]
fn a_write_that_breaks_its_timing_is_not_latched() {
    for (overwrite, limit, access) in CHIPS {
        for broken in [
            Cycle {
                setup: limit.setup / 3,
                pulse: limit.pulse * 6 / 10,
                data_setup: limit.data_setup * 6 / 10,
                ..limit
            },
            Cycle { pulse: limit.pulse / 3, data_setup: limit.pulse / 3, ..limit },
            Cycle { data_setup: limit.data_setup / 3, ..limit },
            Cycle { data_hold: limit.data_hold / 3, ..limit },
        ] {
            assert_eq!(overwrite(RELAXED.rest, broken, access), 0x11);
        }
    }
}

#[test]
fn a_byte_sent_while_busy_is_dropped() {
    for (overwrite, limit, access) in CHIPS {
        assert_eq!(overwrite(1000, limit, access), 0x11);
    }
}

#[test]
fn data_is_not_valid_before_the_access_time() {
    for (overwrite, limit, access) in CHIPS {
        assert_ne!(overwrite(RELAXED.rest, limit, access / 3), 0x5A);
    }
}

#[test]
fn an_ht1621_misses_clocks_that_are_too_fast() {
    use ht1621::{CS, DATA, RD, WR};
    let nibble_after = |phase| {
        let mut host = Host::new("ht1621-32x4");
        let mut frame = |bits: &str, phase, reads| {
            host.hold(CS | WR | RD, false, 5000);
            host.hold(WR | RD, false, 5000);
            for bit in bits.bytes().map(|digit| u16::from(digit - b'0')) {
                host.hold(RD | bit, true, phase);
                host.hold(WR | RD | bit, true, phase);
            }
            let mut read = || {
                host.hold(WR, false, 5000);
                u16::from(host.hold(WR | RD, false, 5000)) & DATA
            };
            (0..reads).map(|_| read()).collect::<Vec<_>>()
        };
        frame("1010000010000", 5000, 0);
        frame("1010000011011", phase, 0);
        frame("110000001", 5000, 4)
    };
    assert_eq!(nibble_after(1670), [1, 0, 1, 1]);
    assert_eq!(nibble_after(500), [0, 0, 0, 0]);
}

#[test]
fn the_socket_reports_what_would_damage_a_module() {
    use ks0108::{CS1, E, RST, RW};
    let mut host = Host::new("ks0108-128x64");
    host.hold(RST | CS1 | RW, false, 1000);
    host.hold(RST | CS1 | RW | E, false, 1000);
    assert_eq!(host.socket.take_abuse(), None);
    host.hold(RST | CS1 | RW | E, true, 1000);
    assert!(host.socket.take_abuse().unwrap().contains("against the module"));
    host.socket.set_power(host.now, Switcher::Runner, false);
    assert!(host.socket.take_abuse().unwrap().contains("without power"));
}
