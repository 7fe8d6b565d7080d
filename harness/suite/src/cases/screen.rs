//! A case's use of the camera, to read a picture that the bus cannot give back.

use lcdrig_base::picture::{Photo, Picture};
use lcdrig_base::units::Time;
use lcdrig_evidence::glass::{self, Unreadable};

use super::glass as case;
use crate::bench::{Bench, Outcome, Stop};

/// In a soak, the light and the glass change from one check to the next.
const STAYS_TRUE: Time = Time::ms(300_000);

/// The patterns' photos, which tell where each dot is and how it looks on and off.
struct Calibration {
    taken: Time,
    photos: Result<Vec<Photo>, Unreadable>,
}

impl Bench<'_> {
    /// May show the patterns, so it comes before the picture that is to be read.
    pub fn prepare_camera(&mut self) -> Outcome<Result<(), Unreadable>> {
        if self.dut.camera.is_none() {
            return Ok(Err(Unreadable::Unclear("the rig has no camera".to_owned())));
        }
        let now = self.dut.now();
        if let Some(known) =
            self.learned.get::<Calibration>().filter(|known| now - known.taken < STAYS_TRUE)
        {
            return Ok(known.photos.as_ref().map(drop).map_err(Clone::clone));
        }
        let photos =
            case::photograph(self, &glass::patterns(self.fixture), case::usual_wait(self))?;
        let trial = [&photos[..], &photos[photos.len() - 1..]].concat();
        let readable = glass::read_screen(self.fixture, &trial, case::seat(self)).map(drop);
        let photos = readable.clone().map(|()| photos);
        self.learned.keep(Calibration { taken: now, photos });
        Ok(readable)
    }

    /// What the glass shows once it has settled.
    pub fn see_screen(&mut self) -> Outcome<Picture> {
        self.dut.idle(case::usual_wait(self))?;
        let photo = self.dut.photograph()?;
        let patterns =
            self.learned.get::<Calibration>().and_then(|known| known.photos.clone().ok());
        let mut photos = patterns
            .filter(|patterns| patterns[0].size() == photo.size())
            .ok_or_else(|| Stop::Error(case::SIZES_DIFFER.to_owned()))?;
        photos.push(photo);
        glass::read_screen(self.fixture, &photos, case::seat(self)).map_err(|unreadable| {
            Stop::Inconclusive(match unreadable {
                Unreadable::Unclear(doubt) => doubt,
                Unreadable::NoPatterns => {
                    "the camera has lost the module; keep both still".to_owned()
                }
            })
        })
    }
}
