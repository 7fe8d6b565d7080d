//! Quantities as people write them: `450ns`, `0.45 µs`, `24MHz`, `25 mA`, `32KB`.

use std::fmt;
use std::marker::PhantomData;
use std::ops::{Add, AddAssign, Div, Mul, Neg, Sub};
use std::str::FromStr;
use std::time::Duration;

use serde::{Deserialize, Deserializer, de};

/// Unit names with their sizes, smallest first. Of two names for one size, the first is printed.
type Units = &'static [(&'static str, f64)];

fn parse(text: &str, units: Units, example: &str) -> Result<f64, String> {
    let text = text.trim();
    let number = text.trim_end_matches(|c: char| !c.is_ascii_digit() && c != '.');
    // Only before three digits can a comma be one that groups thousands.
    let may_group = |(whole, rest): (&str, &str)| {
        rest.bytes().take_while(u8::is_ascii_digit).count() == 3
            && !matches!(whole.parse(), Ok(0_i64))
    };
    if number.split_once(',').is_some_and(may_group) {
        return Err(format!(
            "the comma in `{text}` is ambiguous; write a decimal point, as in {example}"
        ));
    }
    let unit = text[number.len()..].trim().replace(['µ', 'μ'], "u");
    let value = number
        .replace(',', ".")
        .replace('−', "-")
        .parse::<f64>()
        .ok()
        .filter(|value| value.is_finite());
    let size = units.iter().find(|(name, _)| name.eq_ignore_ascii_case(&unit));
    match (value, size) {
        (Some(value), Some((_, size))) => Ok(value * size),
        (Some(0.0), None) if unit.is_empty() => Ok(0.0),
        _ => {
            let names: Vec<_> = units.iter().map(|(name, _)| *name).collect();
            Err(format!(
                "`{text}` is not a number with a unit ({}), as in {example}",
                names.join(", ")
            ))
        }
    }
}

fn show(f: &mut fmt::Formatter, value: f64, units: Units) -> fmt::Result {
    let fits = units.iter().filter(|(_, size)| *size <= value.abs());
    let (name, size) = fits.fold(&units[0], |best, unit| if unit.1 > best.1 { unit } else { best });
    f.pad(&format!("{} {name}", (value / size * 1000.0).round() / 1000.0))
}

/// Deserializes through `FromStr`, inside the visitor so that an error carries the value's own line.
pub fn from_text<'de, T, D>(deserializer: D) -> Result<T, D::Error>
where
    T: FromStr<Err = String>,
    D: Deserializer<'de>,
{
    struct Text<T>(PhantomData<T>);

    impl<T: FromStr<Err = String>> de::Visitor<'_> for Text<T> {
        type Value = T;

        fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
            f.write_str("a single value")
        }

        fn visit_str<E: de::Error>(self, text: &str) -> Result<T, E> {
            text.parse().map_err(E::custom)
        }
    }
    deserializer.deserialize_str(Text(PhantomData))
}

/// An instant or an interval, in picoseconds: some analysers are finer than a nanosecond.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Time(pub i64);

impl Time {
    pub const ZERO: Self = Self(0);
    /// About 53 days, so that the difference of two times never overflows.
    pub const MAX: Self = Self(i64::MAX / 2);

    const UNITS: Units = &[
        ("ns", 1e3),
        ("us", 1e6),
        ("ms", 1e9),
        ("s", 1e12),
        ("min", 60e12),
        ("h", 3600e12),
        ("ps", 1.0),
    ];

    pub const fn ns(nanos: i64) -> Self {
        Self(nanos * 1_000)
    }

    pub const fn us(micros: i64) -> Self {
        Self::ns(micros * 1_000)
    }

    pub const fn ms(millis: i64) -> Self {
        Self::us(millis * 1_000)
    }

    pub fn from_picos(picos: f64) -> Option<Self> {
        (picos.abs() < Self::MAX.0 as f64).then(|| Self(picos.round() as i64))
    }

    pub fn as_ns(self) -> f64 {
        self.0 as f64 / 1e3
    }

    pub fn as_seconds(self) -> f64 {
        self.0 as f64 / 1e12
    }

    /// Rounded up, for the firmware.
    pub fn whole_ns(self) -> u32 {
        self.as_ns().ceil() as u32
    }

    /// Rounded up, for the firmware.
    pub fn whole_us(self) -> u32 {
        (self.as_ns() / 1e3).ceil() as u32
    }

    /// As an instant in a capture, to the nanosecond, in a form that `--from` accepts.
    pub fn instant(self) -> String {
        format!("{:.9}s", self.as_seconds())
    }
}

impl FromStr for Time {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let long = |error| text.parse().map(|Period(seconds)| seconds * 1e12).or(Err(error));
        Self::from_picos(parse(text, Self::UNITS, "450ns").or_else(long)?)
            .ok_or_else(|| format!("`{text}` is longer than 53 days, the most that lcdrig counts"))
    }
}

impl fmt::Display for Time {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        show(f, self.0 as f64, Self::UNITS)
    }
}

impl<'de> Deserialize<'de> for Time {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        from_text(deserializer)
    }
}

impl From<Time> for Duration {
    fn from(time: Time) -> Self {
        Self::from_nanos(time.as_ns() as u64)
    }
}

impl Add for Time {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self(self.0.saturating_add(other.0))
    }
}

impl AddAssign for Time {
    #[inline]
    fn add_assign(&mut self, other: Self) {
        *self = *self + other;
    }
}

impl Sub for Time {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self(self.0.saturating_sub(other.0))
    }
}

impl Neg for Time {
    type Output = Self;

    #[inline]
    fn neg(self) -> Self {
        Self::ZERO - self
    }
}

impl Mul<i64> for Time {
    type Output = Self;

    #[inline]
    fn mul(self, factor: i64) -> Self {
        Self(self.0.saturating_mul(factor))
    }
}

impl Div<i64> for Time {
    type Output = Self;

    #[inline]
    fn div(self, divisor: i64) -> Self {
        Self(self.0 / divisor)
    }
}

/// A length of time in seconds, for tests that outlast a [`Time`]: `2000h`, `4 days`, `1h30min`.
#[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
pub struct Period(pub f64);

impl Period {
    const UNITS: Units = &[
        ("ms", 1e-3),
        ("s", 1.0),
        ("min", 60.0),
        ("h", 3600.0),
        ("d", 86_400.0),
        ("w", 604_800.0),
    ];

    fn of_part(part: &str) -> Result<f64, String> {
        const WORDS: [(&str, &[&str]); 5] = [
            ("s", &["sec", "second", "秒"]),
            ("min", &["min", "minute", "分钟"]),
            ("h", &["hr", "hour", "小时"]),
            ("d", &["day", "天"]),
            ("w", &["wk", "week", "周"]),
        ];
        let number = part.trim().trim_end_matches(char::is_alphabetic);
        let unit = part.trim()[number.len()..].to_lowercase();
        let short = WORDS.iter().find(|(_, words)| words.contains(&unit.trim_end_matches('s')));
        let part = short.map_or(part.to_owned(), |(short, _)| format!("{number}{short}"));
        parse(&part, Self::UNITS, "96h")
    }
}

impl FromStr for Period {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = crate::text::narrowed(text);
        if let Ok(picos) = parse(&text, Time::UNITS, "") {
            return Ok(Self(picos.round() / 1e12));
        }
        // A part ends where a digit follows its unit.
        let (mut seconds, mut start, mut has_unit) = (0.0, 0, false);
        for (at, character) in text.char_indices() {
            if has_unit && character.is_ascii_digit() {
                seconds += Self::of_part(&text[start..at])?;
                (start, has_unit) = (at, false);
            }
            has_unit |= character.is_alphabetic();
        }
        Ok(Self(seconds + Self::of_part(&text[start..])?))
    }
}

/// In hours at most, as the sheets give them.
impl fmt::Display for Period {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        show(f, (self.0 * 1e12).round(), Time::UNITS)
    }
}

impl<'de> Deserialize<'de> for Period {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        from_text(deserializer)
    }
}

macro_rules! quantity {
    ($name:ident, $example:literal, $range:expr, $units:expr) => {
        #[derive(Clone, Copy, Debug, Default, PartialEq, PartialOrd)]
        pub struct $name(pub f64);

        impl FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                let (value, range) = (parse(text, $units, $example)?, $range);
                if range.contains(&value) {
                    return Ok(Self(value));
                }
                let (least, most) = (Self(*range.start()), Self(*range.end()));
                Err(format!("`{text}` is out of range; give {least} to {most}"))
            }
        }

        impl fmt::Display for $name {
            fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
                show(f, self.0, $units)
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                from_text(deserializer)
            }
        }
    };
}

quantity!(Hertz, "24MHz", 1.0..=1e12, &[("Hz", 1.0), ("kHz", 1e3), ("MHz", 1e6), ("GHz", 1e9)]);
quantity!(Volts, "4.75V", 0.0..=50.0, &[("mV", 1e-3), ("V", 1.0)]);
quantity!(Amps, "25mA", 0.0..=10.0, &[("uA", 1e-6), ("mA", 1e-3), ("A", 1.0)]);
quantity!(
    Ohms,
    "0.1ohm",
    0.001..=1000.0,
    &[("milliohm", 1e-3), ("ohm", 1.0), ("Ω", 1.0), ("R", 1.0)]
);
quantity!(Celsius, "70C", -100.0..=200.0, &[("C", 1.0), ("°C", 1.0), ("℃", 1.0)]);
quantity!(Percent, "90%", 0.0..=100.0, &[("%", 1.0), ("%RH", 1.0)]);
quantity!(Tolerance, "50%", 0.0..=1000.0, &[("%", 1.0)]);
quantity!(
    Bytes,
    "8KB",
    1.0..=65536.0,
    &[("B", 1.0), ("KB", 1024.0), ("KiB", 1024.0), ("K", 1024.0)]
);

impl Tolerance {
    pub fn share(self) -> f64 {
        self.0 / 100.0
    }
}

impl Hertz {
    pub fn period(self) -> Time {
        Time((1e12 / self.0).ceil() as i64)
    }
}

/// A number of things, perhaps in groups of three: `1000`, `1,000`, `1.000`, `1 000 pcs`.
pub fn parse_count(text: &str) -> Result<u32, String> {
    let text = crate::text::narrowed(text).to_lowercase();
    let number = ["pcs", "pieces", "units", "件", "个", "只", "片"]
        .iter()
        .find_map(|unit| text.trim().strip_suffix(unit));
    let number = number.unwrap_or(&text).trim();
    let separator = number.chars().find(|sign| ",.'’_ ".contains(*sign));
    let groups: Vec<_> = number.split(separator.unwrap_or(',')).collect();
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    (groups.concat().parse().ok().filter(|_| separator.is_none() || is_grouped))
        .ok_or_else(|| format!("`{text}` is not a whole number, such as 1000"))
}

/// A whole number in decimal, or in hexadecimal after `0x`.
pub fn parse_number<T: TryFrom<u64>>(text: &str) -> Result<T, String> {
    let hexadecimal = text.strip_prefix("0x").or_else(|| text.strip_prefix("0X"));
    let number = hexadecimal.map_or_else(|| text.parse(), |digits| u64::from_str_radix(digits, 16));
    let number = number.map_err(|_| format!("`{text}` is not a whole number"))?;
    T::try_from(number).map_err(|_| format!("{text} is too large"))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn spellings_of_one_time_agree() {
        for text in [
            "450ns", "450 ns", " 450NS ", "0.45 µs", "0.45μs", "0,45 µs", "0,450us", "4.5e-7s",
            "450000ps",
        ] {
            assert_eq!(text.parse(), Ok(Time::ns(450)), "{text}");
        }
        assert_eq!("96h".parse(), Ok(Time::ms(96 * 3_600_000)));
    }

    #[test]
    fn spellings_of_one_period_agree() {
        for text in ["96h", "4d", "4 Days", "96 hrs", "3d 24h", "95h60min", "４天", "5760 minutes"]
        {
            assert_eq!(text.parse::<Period>().unwrap().to_string(), "96 h", "{text}");
        }
        assert_eq!("2000h".parse(), Ok(Period(7.2e6)));
        assert_eq!("1,5 weeks".parse(), Ok(Time::ms(252 * 3_600_000)));
        for text in ["4", "d", "1h30", "1m", "1,000h", "4 fortnights"] {
            assert!(text.parse::<Period>().is_err(), "{text}");
        }
    }

    #[test]
    fn doubtful_times_are_refused() {
        for text in
            ["450", "", "ns", "1,000ns", "1.000,5ns", "450 nz", "1e400s", "nan s", "9999h", "1..2s"]
        {
            assert!(text.parse::<Time>().is_err(), "{text}");
        }
    }

    #[test]
    fn quantities_print_in_their_natural_unit() {
        assert_eq!(Time::ns(1670).to_string(), "1.67 us");
        assert_eq!(Time::ZERO.to_string(), "0 ns");
        assert_eq!(Amps(0.0761).to_string(), "76.1 mA");
        assert_eq!("32768B".parse::<Bytes>().unwrap().to_string(), "32 KB");
    }
}
