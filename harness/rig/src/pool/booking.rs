//! A place that is one job's, until the booking is given back or dropped.

use std::time::Duration;

use lcdrig_base::error::RigError;
use lcdrig_base::units::Time;

use super::holder::{self, Holder};
use super::labgrid::{Labgrid, Login, PATIENCE, Place, Tags};
use super::process::Process;
use crate::interrupt;

pub struct Booking {
    pub place: Place,
    labgrid: Labgrid,
    holder: Holder,
    is_acquired: bool,
}

fn token_of(reserving: &Process) -> Option<String> {
    reserving
        .output()
        .lines()
        .find_map(|line| line.strip_prefix("export LG_TOKEN="))
        .map(str::to_owned)
}

impl Booking {
    /// Waits its turn, or with `goes_first` for the next place that comes free.
    pub fn reserve(tags: &Tags, longest: Time, goes_first: bool) -> Result<Self, RigError> {
        interrupt::check()?;
        let holder = Holder::new()?;
        let labgrid = Labgrid { user: Some(holder.name.clone()), token: None };
        let mut booking = Self { place: Place::default(), labgrid, holder, is_acquired: false };
        let wanted: Vec<_> = tags.iter().map(|(tag, value)| format!("{tag}={value}")).collect();
        let mut arguments = vec![
            "reserve",
            "--wait",
            "--shell",
            "--prio",
            if goes_first { "1" } else { "0" },
            "--",
        ];
        arguments.extend(wanted.iter().map(String::as_str));

        let mut reserving = booking.labgrid.start(&arguments)?;
        // Without its token the reservation could not be cancelled.
        reserving.wait(PATIENCE, |process| token_of(process).is_some());
        booking.labgrid.token = token_of(&reserving);
        // labgrid asks once a second whether it has a place.
        let ended = reserving
            .wait(Duration::from(longest) + Duration::from_secs(1), |_| interrupt::happened());
        booking.labgrid.token = token_of(&reserving);
        interrupt::check()?;
        let wanted = wanted.join(",");
        match ended {
            Some(status) if status.success() => {}
            Some(_) => {
                return Err(RigError(format!(
                    "labgrid would not reserve {wanted}: {}",
                    reserving.last_error()
                )));
            }
            None => {
                return Err(RigError(format!(
                    "no place with {wanted} came free within {longest}; see who has them with `lcdrig pool`, or raise --pool-wait"
                )));
            }
        }
        let place = booking.labgrid.shown(&["--place", "+", "show"])?.pop();
        booking.place = place.ok_or_else(|| {
            RigError("labgrid-client did not show the place that it gave".to_owned())
        })?;
        Ok(booking)
    }

    pub fn acquire(&mut self) -> Result<Login, RigError> {
        let name = &self.place.name;
        let login = self.place.login.clone().ok_or_else(|| {
            RigError(format!("place {name} has no NetworkService; check that its exporter runs"))
        })?;
        let acquired = self.labgrid.call(&["--place", "+", "acquire"]);
        // A call that broke off may have got through.
        self.is_acquired =
            acquired.as_ref().err().is_none_or(|error| error.0.contains("no answer"));
        acquired.map(|_| login)
    }

    /// After an error, a later job on this machine frees the place.
    pub fn give_back(&mut self) -> Result<(), RigError> {
        let release = std::mem::take(&mut self.is_acquired)
            .then(|| self.labgrid.call(&["--place", &self.place.name, "release"]));
        let token = self.labgrid.token.take();
        // Released alone, the place stays reserved for a minute.
        let cancelled = token.map(|token| self.labgrid.call(&["cancel-reservation", &token]));
        if release.is_some() || cancelled.is_some() || self.place.name.is_empty() {
            release.transpose()?;
            holder::forget(&self.holder.name);
        }
        cancelled.transpose().map(drop)
    }
}

impl Drop for Booking {
    fn drop(&mut self) {
        self.give_back().ok();
    }
}
