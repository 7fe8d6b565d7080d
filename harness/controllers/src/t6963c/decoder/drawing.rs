//! Where in its RAM a T6963C driver has drawn, and which parts it has shown.

use lcdrig_base::units::Time;

const MOST_BURSTS: usize = 2048;
/// A driver that uses more is scrolling.
const MOST_WINDOWS: usize = 32;

/// Bytes written to one address after another.
#[derive(Clone, Copy)]
pub struct Burst {
    pub at: Time,
    pub start: u16,
    pub len: usize,
    /// Whether its bytes are not all alike, as those of a fill are.
    pub is_varied: bool,
    first: u8,
}

/// The RAM that the text or the graphics are shown from.
#[derive(Clone, Copy, PartialEq, Eq)]
pub struct Window {
    pub home: u16,
    pub area: usize,
    pub rows: usize,
}

impl Window {
    pub fn len(self) -> usize {
        self.area * self.rows
    }

    /// With RAM that repeats every `size` bytes.
    pub fn holds(self, address: u16, size: usize) -> bool {
        usize::from(address.wrapping_sub(self.home)) % size < self.len()
    }

    /// Those of the first `columns` of each row.
    pub fn addresses(self, columns: usize) -> impl Iterator<Item = u16> {
        (0..self.rows * columns).map(move |cell| {
            self.home.wrapping_add((cell / columns * self.area + cell % columns) as u16)
        })
    }
}

pub struct Drawing {
    pub bursts: Vec<Burst>,
    is_inked: Vec<bool>,
    /// Each that the registers have ever described.
    pub windows: Vec<Window>,
    /// When ink was first written since the display was last on, and how many bytes since.
    pub unseen: Option<(Time, usize)>,
}

impl Default for Drawing {
    fn default() -> Self {
        Self {
            bursts: Vec::new(),
            is_inked: vec![false; 1 << 16],
            windows: Vec::new(),
            unseen: None,
        }
    }
}

impl Drawing {
    pub fn store(&mut self, at: Time, address: Option<u16>, byte: u8, is_shown: bool) {
        if !is_shown && (byte != 0 || self.unseen.is_some()) {
            self.unseen.get_or_insert((at, 0)).1 += 1;
        }
        let Some(address) = address else { return };
        self.is_inked[usize::from(address)] = byte != 0;
        let has_room = self.bursts.len() < MOST_BURSTS;
        match self.bursts.last_mut() {
            Some(burst) if usize::from(burst.start) + burst.len == usize::from(address) => {
                burst.len += 1;
                burst.is_varied |= byte != burst.first;
            }
            _ if has_room => self.bursts.push(Burst {
                at,
                start: address,
                len: 1,
                is_varied: false,
                first: byte,
            }),
            _ => {}
        }
    }

    pub fn show(&mut self, window: Window) {
        if !self.windows.contains(&window) && !self.scrolls() {
            self.windows.push(window);
        }
    }

    pub fn scrolls(&self) -> bool {
        self.windows.len() == MOST_WINDOWS
    }

    pub fn ink(&self) -> impl Iterator<Item = u16> {
        (0..=u16::MAX).filter(|&address| self.is_inked[usize::from(address)])
    }

    /// The first of four or more whole rows that are written at one distance, and that distance.
    pub fn rows(&self, row_bytes: usize) -> Option<(Burst, usize)> {
        self.bursts.windows(4).find_map(|rows| {
            let stride = rows[1].start.checked_sub(rows[0].start)?;
            let is_even =
                rows.windows(2).all(|pair| pair[1].start.wrapping_sub(pair[0].start) == stride);
            (is_even && rows.iter().all(|row| row.len == row_bytes))
                .then_some((rows[0], stride.into()))
        })
    }
}
