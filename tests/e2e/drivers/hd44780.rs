//! An HD44780 driver in the styles that boards have, with the module's answers.

use fastrand::Rng;

use super::{Style, Wires};

/// Times are in nanoseconds.
#[derive(Clone, Copy, Debug)]
pub struct Board {
    pub is_wide: bool,
    pub polls: bool,
    /// A port expander: RS and the data change with E's edges.
    pub is_expander: bool,
    pub pulse: u64,
    /// Between two nibbles.
    pub within: u64,
    pub after_byte: u64,
    pub after_clear: u64,
    /// How a 4-bit driver opens: each of these is one strobe.
    pub prelude: &'static [u8],
}

impl Board {
    pub const PLAIN: Self = Self {
        is_wide: false,
        polls: false,
        is_expander: false,
        pulse: 1000,
        within: 1000,
        after_byte: 60_000,
        after_clear: 2_200_000,
        prelude: &[3, 3, 3, 2],
    };

    /// All of these work on every chip.
    pub fn random(random: &mut Rng) -> Self {
        const PRELUDES: [&[u8]; 4] = [&[3, 3, 3, 2], &[0, 3, 0, 3, 0, 3, 0, 2], &[0, 2], &[2]];
        let (is_expander, after_byte) = (random.u8(..4) == 0, random.u64(55_000..400_000));
        let within = if random.bool() { random.u64(600..3000) } else { after_byte };
        Self {
            is_wide: !is_expander && random.u8(..3) == 0,
            polls: !is_expander && random.u8(..3) == 0,
            is_expander,
            pulse: if is_expander { 90_000 } else { random.u64(500..5000) },
            within: if is_expander { after_byte } else { within },
            after_byte,
            after_clear: random.u64(2_200_000..5_000_000),
            prelude: PRELUDES[random.usize(..PRELUDES.len())],
        }
    }
}

pub struct Host {
    pub wires: Wires,
    pub board: Board,
    counter: u8,
    busy_until: u64,
    /// How long the module takes over a byte.
    pub work: u64,
    /// When each byte began.
    pub starts: Vec<u64>,
}

impl Host {
    pub fn new(board: Board) -> Self {
        let control = [("E", false), ("RW", false), ("RS", false)];
        let mut wires = Wires::parallel("hd44780-16x2", &Style::default(), &control);
        wires.wait(20_000_000);
        Self { wires, board, counter: 0, busy_until: 0, work: 37_000, starts: Vec::new() }
    }

    pub fn strobe(&mut self, is_data: bool, lines: u8) -> &mut Self {
        let Board { pulse, is_expander, .. } = self.board;
        let lead = if is_expander { 0 } else { 300 };
        self.wires.set("RW", false).set("RS", is_data).wait(lead);
        self.wires.data(Some(lines)).set("E", true).wait(pulse).set("E", false).wait(300);
        self
    }

    pub fn read_strobe(&mut self, is_data: bool, lines: u8) {
        self.wires.set("RW", true).set("RS", is_data).wait(300).set("E", true).wait(120);
        self.wires.data(Some(lines)).wait(self.board.pulse).set("E", false).wait(300);
    }

    fn read(&mut self, is_data: bool, byte: u8) {
        if self.board.is_wide {
            return self.read_strobe(is_data, byte);
        }
        [byte & 0xF0, byte << 4].into_iter().for_each(|lines| self.read_strobe(is_data, lines));
    }

    fn rest(&mut self, is_long: bool) {
        let before = self.counter;
        self.busy_until = self.wires.now + if is_long { 1_520_000 } else { self.work };
        if !self.board.polls {
            self.wires.wait(if is_long { self.board.after_clear } else { self.board.after_byte });
        }
        while self.board.polls {
            self.wires.wait(if is_long { 150_000 } else { 9000 });
            let is_busy = self.wires.now < self.busy_until;
            self.read(false, u8::from(is_busy) << 7 | before);
            if !is_busy {
                break;
            }
        }
    }

    fn byte(&mut self, is_data: bool, byte: u8) {
        self.starts.push(self.wires.now);
        if self.board.is_wide {
            self.strobe(is_data, byte);
        } else {
            let within = self.board.within;
            self.strobe(is_data, byte & 0xF0).wires.wait(within);
            self.strobe(is_data, byte << 4);
        }
    }

    pub fn instructions(&mut self, bytes: &[u8]) -> &mut Self {
        for &byte in bytes {
            self.byte(false, byte);
            self.counter = match byte {
                0x01..=0x03 => 0,
                0x40..=0x7F => byte & 0x3F,
                0x80.. => byte & 0x7F,
                _ => self.counter,
            };
            self.rest(byte < 4);
        }
        self
    }

    pub fn text(&mut self, text: &str) -> &mut Self {
        self.codes(text.as_bytes())
    }

    pub fn codes(&mut self, codes: &[u8]) -> &mut Self {
        for &byte in codes {
            self.byte(true, byte);
            self.counter += 1;
            self.rest(false);
        }
        self
    }

    /// The module answers with these.
    pub fn reads(&mut self, text: &str) -> &mut Self {
        for byte in text.bytes() {
            self.read(true, byte);
            self.counter += 1;
            self.rest(false);
        }
        self
    }

    /// Up to the function set, whose bit N is `lines`.
    pub fn open(&mut self, lines: u8) -> &mut Self {
        let prelude = if self.board.is_wide { &[3, 3, 3] } else { self.board.prelude };
        for &nibble in prelude {
            self.strobe(false, nibble << 4).wires.wait(4_500_000);
        }
        self.instructions(&[0x20 | u8::from(self.board.is_wide) << 4 | lines])
    }

    pub fn set_up(&mut self) -> &mut Self {
        self.open(0x08).instructions(&[0x08, 0x01, 0x06, 0x0C])
    }

    pub fn rows(&mut self, [first, second]: [&str; 2]) -> &mut Self {
        self.instructions(&[0x80]).text(first).instructions(&[0xC0]).text(second)
    }

    /// With only the lines that the board has.
    pub fn finish(&mut self) -> Wires {
        let mut wires = self.wires.clone();
        wires.wait(50_000_000);
        let low: &[&str] = if self.board.is_wide { &[] } else { &["DB0", "DB1", "DB2", "DB3"] };
        wires.without(low).without(if self.board.polls { &[] } else { &["RW"] })
    }
}
