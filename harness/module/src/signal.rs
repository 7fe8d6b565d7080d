//! The names of signal lines, and of the times between their edges.

/// A signal line of a controller's bus.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Role {
    pub name: &'static str,
    /// Its bit in the firmware's steps.
    pub line: u16,
    /// Other names for it, as [`spelling`] reduces them.
    pub aliases: &'static [&'static str],
    /// Its level between cycles.
    pub idle: bool,
    /// A module may lack it, and a capture may leave it out.
    pub optional: bool,
}

impl Role {
    pub const fn new(name: &'static str, line: u16, aliases: &'static [&'static str]) -> Self {
        Self { name, line, aliases, idle: false, optional: false }
    }

    pub const fn idle_high(self) -> Self {
        Self { idle: true, ..self }
    }

    pub const fn optional(self) -> Self {
        Self { optional: true, ..self }
    }

    pub fn answers_to(&self, name: &str) -> bool {
        let name = spelling(name);
        name == self.name || self.aliases.contains(&name.as_str())
    }
}

pub const DATA_BUS: [Role; 8] = [
    Role::new("DB0", 1 << 0, &["D0", "DATA0"]),
    Role::new("DB1", 1 << 1, &["D1", "DATA1"]),
    Role::new("DB2", 1 << 2, &["D2", "DATA2"]),
    Role::new("DB3", 1 << 3, &["D3", "DATA3"]),
    Role::new("DB4", 1 << 4, &["D4", "DATA4"]),
    Role::new("DB5", 1 << 5, &["D5", "DATA5"]),
    Role::new("DB6", 1 << 6, &["D6", "DATA6"]),
    Role::new("DB7", 1 << 7, &["D7", "DATA7"]),
];

/// Drops case and punctuation, so that `/WR`, `wr` and `WR#` are one name.
pub fn spelling(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).collect::<String>().to_uppercase()
}

/// Something on the bus that has a length, and that a datasheet may limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Interval {
    AddressSetup,
    AddressHold,
    DataSetup,
    DataHold,
    /// A strobe; on the 3-wire bus, WR low.
    Pulse,
    /// The gap between strobes; on the 3-wire bus, WR high.
    Recovery,
    Cycle,
    ReadPulse,
    ReadRecovery,
    ReadCycle,
    Deselect,
    ResetPulse,
    Access,
    OutputHold,
    OutputRelease,
    /// From a transfer to the last status that showed the chip busy with it.
    Busy,
    /// From that transfer to the first status that showed it ready.
    UntilReady,
    Edge,
}

/// A value for some of the intervals.
#[derive(Clone, Debug)]
pub struct ByInterval<T>([Option<T>; Interval::Edge as usize + 1]);

impl<T> Default for ByInterval<T> {
    fn default() -> Self {
        Self(std::array::from_fn(|_| None))
    }
}

impl<T> FromIterator<(Interval, T)> for ByInterval<T> {
    fn from_iter<I: IntoIterator<Item = (Interval, T)>>(values: I) -> Self {
        let mut all = Self::default();
        values.into_iter().for_each(|(interval, value)| *all.slot(interval) = Some(value));
        all
    }
}

impl<T> ByInterval<T> {
    #[inline]
    pub fn get(&self, interval: Interval) -> Option<&T> {
        self.0[interval as usize].as_ref()
    }

    #[inline]
    pub fn slot(&mut self, interval: Interval) -> &mut Option<T> {
        &mut self.0[interval as usize]
    }
}
