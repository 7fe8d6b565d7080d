//! What a controller's folder must provide, and how that becomes the parts that a job needs.

use std::sync::Arc;

use lcdrig_base::error::InputError;
use lcdrig_base::yaml::Document;
use lcdrig_evidence::check::Traffic;
use lcdrig_module::fixture::{ChipSection, Family, Fixture};
use lcdrig_rig::dut::Driver;
use lcdrig_sim::unit::{Modelled, Replica, Switch};
use lcdrig_suite::bench::{Cases, Diagnoser, Subject};

use crate::twins::VirtualTwins;

/// For one kind of module. Neither part leads to the other.
pub struct Parts {
    pub subject: Arc<Subject>,
    pub replica: Replica,
}

pub struct Controller {
    pub family: &'static Family,
    pub switches: &'static [Switch],
    parse: fn(&Self, &Document) -> Result<Parts, InputError>,
}

impl Controller {
    pub const fn new<C>(family: &'static Family, switches: &'static [Switch]) -> Self
    where
        C: ChipSection<Spec: Driver + Traffic + Cases + Diagnoser + Modelled + 'static>,
    {
        let parse = |controller: &Self, document: &Document| {
            let (fixture, spec) = Fixture::parse::<C>(document, controller.family)?;
            let (fixture, spec) = (Arc::new(fixture), Arc::new(spec));
            let replica = Replica {
                fixture: Arc::clone(&fixture),
                chip: spec.clone(),
                switches: controller.switches,
                looped: spec.status_read().map_or(0, |read| read.strobe),
            };
            let subject = Subject {
                fixture,
                driver: spec.clone(),
                traffic: spec.clone(),
                cases: spec.clone(),
                diagnoser: spec,
                twins: Box::new(VirtualTwins(replica.clone())),
            };
            Ok(Parts { subject: Arc::new(subject), replica })
        };
        Self { family, switches, parse }
    }

    pub fn parse(&self, document: &Document) -> Result<Parts, InputError> {
        (self.parse)(self, document)
    }
}
