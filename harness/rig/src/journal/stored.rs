//! Answers as the file holds them. Times are in picoseconds.

use std::io::Cursor;

use image::ImageFormat;
use lcdrig_base::picture::Photo;
use lcdrig_base::units::{Amps, Time};
use lcdrig_evidence::bus::{Pins, Recording, RoundTrip};
use lcdrig_evidence::glass::Seat;
use lcdrig_protocol::pico::WiringVersion;
use serde::{Deserialize, Deserializer, Serialize, Serializer, de, ser};

use super::Bytes;
use crate::hardware::observer::{Observation, Shares, Sight};
use crate::hardware::{Profile, Rig};

/// What parts a rig has, and what never changes about them.
#[derive(Clone, Serialize, Deserialize)]
pub struct Inventory {
    pub flasher: bool,
    /// Its path and its build.
    pub image: Option<(String, Option<u64>)>,
    pub power: bool,
    pub meter: bool,
    observer: Option<StoredSight>,
    pub camera: Option<StoredCamera>,
    pub chamber: bool,
    baud: Option<u32>,
    skew: i64,
    delay: i64,
    has_loop: bool,
    wiring: u8,
    settle: i64,
    /// `None` on a rig without a meter.
    cut_off: Option<f64>,
    meter_interval: i64,
    firmware_revision: u32,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
pub struct StoredCamera {
    pub settle: Option<i64>,
    pub seat: Option<Seat>,
}

#[derive(Clone, Copy, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
enum StoredSight {
    Exact,
    Analyser(i64),
    Pi,
}

impl Inventory {
    pub fn of(rig: &Rig) -> Self {
        let profile = rig.profile;
        Self {
            flasher: rig.flasher.is_some(),
            image: rig.image.as_ref().map(|image| (image.path.display().to_string(), image.build)),
            power: rig.power.is_some(),
            meter: rig.meter.is_some(),
            observer: rig.observer.as_ref().map(|observer| match observer.sight() {
                Sight::Exact => StoredSight::Exact,
                Sight::Analyser(period) => StoredSight::Analyser(period.0),
                Sight::Pi => StoredSight::Pi,
            }),
            camera: (rig.camera.as_ref()).map(|camera| StoredCamera {
                settle: camera.settle().map(|time| time.0),
                seat: camera.seat(),
            }),
            chamber: rig.chamber.is_some(),
            baud: profile.baud,
            skew: profile.skew.0,
            delay: profile.delay.0,
            has_loop: profile.has_loop,
            wiring: if profile.wiring == WiringVersion::One { 1 } else { 2 },
            settle: profile.settle.0,
            cut_off: Some(profile.cut_off.0).filter(|amps| amps.is_finite()),
            meter_interval: profile.meter_interval.0,
            firmware_revision: profile.firmware_revision,
        }
    }

    pub fn sight(&self) -> Option<Sight> {
        self.observer.map(|sight| match sight {
            StoredSight::Exact => Sight::Exact,
            StoredSight::Analyser(period) => Sight::Analyser(Time(period)),
            StoredSight::Pi => Sight::Pi,
        })
    }

    pub fn profile(&self) -> Profile {
        Profile {
            baud: self.baud,
            skew: Time(self.skew),
            delay: Time(self.delay),
            has_loop: self.has_loop,
            wiring: if self.wiring == 1 { WiringVersion::One } else { WiringVersion::Two },
            settle: Time(self.settle),
            cut_off: Amps(self.cut_off.unwrap_or(f64::INFINITY)),
            meter_interval: Time(self.meter_interval),
            firmware_revision: self.firmware_revision,
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
pub struct StoredChanges {
    /// The time since the last change, the levels, and the lines that are unknown.
    changes: Vec<(i64, u16, u16)>,
    resolution: i64,
    round_trip: (i64, i64),
    gaps: u64,
    longest_gap: i64,
}

impl From<Recording> for StoredChanges {
    fn from(recording: Recording) -> Self {
        let step = |last: &mut i64, (at, pins): (Time, Pins)| {
            Some((at.0.wrapping_sub(std::mem::replace(last, at.0)), pins.levels, pins.unknown))
        };
        Self {
            changes: recording.changes.into_iter().scan(0, step).collect(),
            resolution: recording.resolution.0,
            round_trip: (recording.round_trip.time.0, recording.round_trip.uncertainty.0),
            gaps: recording.gaps,
            longest_gap: recording.longest_gap.0,
        }
    }
}

impl From<StoredChanges> for Recording {
    fn from(stored: StoredChanges) -> Self {
        let step = |at: &mut i64, (since, levels, unknown)| {
            *at = at.wrapping_add(since);
            Some((Time(*at), Pins { levels, unknown }))
        };
        let (time, uncertainty) = stored.round_trip;
        Self {
            changes: stored.changes.into_iter().scan(0, step).collect(),
            resolution: Time(stored.resolution),
            round_trip: RoundTrip { time: Time(time), uncertainty: Time(uncertainty) },
            gaps: stored.gaps,
            longest_gap: Time(stored.longest_gap),
        }
    }
}

#[derive(Clone, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum StoredObservation {
    Changes(StoredChanges),
    Shares(Shares),
}

impl From<Observation> for StoredObservation {
    fn from(observation: Observation) -> Self {
        match observation {
            Observation::Changes(recording) => Self::Changes(recording.into()),
            Observation::Shares(shares) => Self::Shares(shares),
        }
    }
}

impl From<StoredObservation> for Observation {
    fn from(stored: StoredObservation) -> Self {
        match stored {
            StoredObservation::Changes(changes) => Self::Changes(changes.into()),
            StoredObservation::Shares(shares) => Self::Shares(shares),
        }
    }
}

/// Whether it is simulated, and a PNG.
#[derive(Clone)]
pub struct StoredPhoto(pub Photo);

impl Serialize for StoredPhoto {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut png = Cursor::new(Vec::new());
        self.0.pixels.write_to(&mut png, ImageFormat::Png).map_err(ser::Error::custom)?;
        (self.0.simulated, Bytes(png.into_inner())).serialize(serializer)
    }
}

impl<'de> Deserialize<'de> for StoredPhoto {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let (simulated, Bytes(png)) = Deserialize::deserialize(deserializer)?;
        Ok(Self(Photo { simulated, ..Photo::decode(&png).map_err(de::Error::custom)? }))
    }
}
