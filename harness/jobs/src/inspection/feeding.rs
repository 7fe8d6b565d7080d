//! The units of a lot, one after another: from the operator's scans, or from a list.

use std::collections::{HashMap, HashSet, VecDeque};

use lcdrig_base::error::Error;
use lcdrig_records::record::sample::Role;
use lcdrig_records::record::standing::Standing;
use lcdrig_records::record::{Seating, Summary};
use lcdrig_rig::interrupt;

use super::{Desk, Scan, Station};

/// Then the rig is down, and the rest of a list would only fill the store with errors.
const RIG_ERRORS_IN_A_ROW: usize = 3;

pub struct Feeder<'a> {
    station: &'a Station,
    desk: &'a dyn Desk,
    full_sample: bool,
    standing: Standing,
    errors_in_a_row: usize,
}

impl<'a> Feeder<'a> {
    pub fn new(station: &'a Station, desk: &'a dyn Desk, full_sample: bool) -> Result<Self, Error> {
        Ok(Self { station, desk, full_sample, standing: station.standing()?, errors_in_a_row: 0 })
    }

    /// Whether it stopped at a rig error.
    pub fn rig_is_down(&self) -> bool {
        self.errors_in_a_row > 0
    }

    /// So that all of them end with the same disposition.
    pub fn wait_for_other_stations(&self) -> Result<(), Error> {
        if self.station.standing()?.is_done() {
            self.station.store.wait_for_other_stations(&self.station.lot, interrupt::happened);
        }
        Ok(())
    }

    /// It may seem done only because a unit of its sample is still on another station's rig.
    fn stays_done(&mut self) -> Result<bool, Error> {
        if self.is_done() && self.station.store.is_anyone_at_work(&self.station.lot) {
            self.wait_for_other_stations()?;
            self.standing = self.station.standing()?;
        }
        Ok(self.is_done())
    }

    fn is_done(&self) -> bool {
        let Standing { lot, sample, .. } = &self.standing;
        self.standing.is_done()
            && (!self.full_sample || sample.tested() >= lot.sample_size() as usize)
    }

    fn awaits_reseat(&self, scan: &Scan) -> bool {
        self.standing.unit(&scan.serial).is_some_and(|unit| unit.awaits_reseat)
    }

    /// With `is_seated`, a person or a handler has just put the unit in.
    fn test(&mut self, scan: &Scan, is_seated: bool) -> Result<Summary, Error> {
        let (station, desk) = (self.station, self.desk);
        let is_reseated = is_seated && self.awaits_reseat(scan);
        let tested = station.test(scan, is_reseated, |entry| desk.testing(station, Some(entry)));
        desk.testing(station, None);
        let summary = tested?;
        self.errors_in_a_row = if summary.finished { 0 } else { self.errors_in_a_row + 1 };
        self.announce(&summary).map(|()| summary)
    }

    fn announce(&mut self, summary: &Summary) -> Result<(), Error> {
        self.standing = self.station.standing()?;
        self.desk.announce(self.station, summary, &self.standing);
        Ok(())
    }

    pub fn by_scans(&mut self) -> Result<(), Error> {
        // A lot that was decided earlier is opened again by hand for its retests.
        let (only_retests, mut doubted) = (self.is_done(), None);
        while !interrupt::happened() && (only_retests || !self.stays_done()?) {
            let Some(scan) = self.desk.scan(self.station, &self.standing, doubted.as_deref())
            else {
                break;
            };
            self.test(&scan, true)?;
            doubted = self.awaits_reseat(&scan).then_some(scan.serial);
        }
        Ok(())
    }

    pub fn by_list(&mut self, scans: Vec<Scan>) -> Result<(), Error> {
        let (mut waiting, mut is_doubted) = (self.still_to_do(scans)?, false);
        let untested = waiting
            .iter()
            .filter(|scan| !self.standing.unit(&scan.serial).is_some_and(|unit| unit.is_settled()));
        let mut untested: HashSet<_> =
            untested.map(|scan| self.station.lot.unit_key(&scan.serial)).collect();
        while !interrupt::happened() && self.errors_in_a_row < RIG_ERRORS_IN_A_ROW {
            let Some(scan) = waiting.pop_front() else { break };
            // A later row on a unit of the sample may log a defect, and so still bears on the lot.
            let is_tested = self.standing.unit(&scan.serial).is_some_and(|unit| unit.is_tested);
            // Stations that are given one list share it out.
            let is_another_s = untested.remove(&self.station.lot.unit_key(&scan.serial))
                && self.standing.unit(&scan.serial).is_some_and(|unit| unit.is_settled());
            if is_another_s || !is_tested && self.stays_done()? {
                self.log_new_defects(scan)?;
                continue;
            }
            let file = self.station.rig.file();
            let (scan, is_seated) = match file.and_then(|file| file.handler.as_ref()) {
                Some(handler) => handler.load(&scan.serial).map(|()| (scan, true))?,
                None if self.desk.is_attended()
                    && (file.is_some() || self.awaits_reseat(&scan)) =>
                {
                    let Some(scan) = self.desk.seat(self.station, &self.standing, scan) else {
                        break;
                    };
                    (scan, true)
                }
                None if is_doubted => break,
                None => (scan, false),
            };
            is_doubted = self.test(&scan, is_seated)?.seating == Some(Seating::Doubted)
                && self.awaits_reseat(&scan);
            if is_doubted {
                waiting.push_front(Scan::of(scan.serial));
            }
        }
        Ok(())
    }

    /// The rows that an earlier start has not dealt with. Of the others, a defect may be new.
    fn still_to_do(&mut self, scans: Vec<Scan>) -> Result<VecDeque<Scan>, Error> {
        let (lot, mut done) = (&self.station.lot, HashMap::<String, usize>::new());
        for (attempt, &role) in self.standing.attempts.iter().zip(&self.standing.sample.roles) {
            let is_done = matches!(role, Role::Sample | Role::Extra)
                || role == Role::Retest && attempt.finished;
            *done
                .entry(lot.unit_key(attempt.serial.as_deref().unwrap_or_default()))
                .or_default() += usize::from(is_done);
        }
        let mut waiting = VecDeque::new();
        for scan in scans {
            match done
                .get_mut(&lot.unit_key(&scan.serial))
                .filter(|left| **left > 0 && !self.awaits_reseat(&scan))
            {
                Some(left) => *left -= 1,
                None => {
                    waiting.push_back(scan);
                    continue;
                }
            }
            self.log_new_defects(scan)?;
        }
        Ok(waiting)
    }

    fn log_new_defects(&mut self, mut scan: Scan) -> Result<(), Error> {
        if scan.cosmetic.is_empty() {
            return Ok(());
        }
        let known = self.standing.unit(&scan.serial).map_or(&[][..], |unit| &unit.defects);
        scan.cosmetic.retain(|defect| known.iter().all(|other| other.kind != defect.kind));
        if scan.cosmetic.is_empty() { Ok(()) } else { self.announce(&self.station.log(&scan)?) }
    }
}
