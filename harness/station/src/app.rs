//! All that the handlers share.

use std::cell::RefCell;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use lcdrig_base::error::Error;
use lcdrig_jobs::inspection::opening::{self, LotName};
use lcdrig_jobs::inspection::{self, Attendant, Station};
use lcdrig_jobs::rigs::RigSetup;
use lcdrig_module::fixture::Fixture;
use lcdrig_records::record::lot::Lot;
use lcdrig_records::store::Store;
use lcdrig_records::words::{Language, Words};
use lcdrig_suite::bench::{Console, RigSource};
use minijinja::value::{Serde, merge_maps};
use minijinja::{Value, context};

use crate::exchange::{Reply, Request};
use crate::live::Live;
use crate::pages::Pages;
use crate::refusal::{Refusal, Result};

pub struct Settings {
    /// What each lot is opened with, but for its own terms, module and operator.
    pub inspection: inspection::Request,
    /// Those that lots may be opened for.
    pub modules: Vec<Fixture>,
    /// For showing the lots of others.
    pub built_in: Vec<Fixture>,
}

pub struct App {
    pub settings: Settings,
    pub live: Arc<Live>,
    store: Mutex<Store>,
    /// For the lot that was last worked on. Only the holder of the rig's claim takes it.
    station: Mutex<Option<Station>>,
    pages: [Pages; 2],
}

/// A page cannot be asked in mid-request, so the question is kept for it.
struct Absent<'a> {
    live: &'a Arc<Live>,
    question: RefCell<Option<String>>,
}

impl Attendant for Absent<'_> {
    fn is_attended(&self) -> bool {
        true
    }

    fn console(&self) -> Arc<dyn Console> {
        self.live.clone()
    }

    fn starting(&self, _: &RigSetup) {}

    fn ask(
        &self,
        what: &str,
        _: &dyn Fn(&str) -> std::result::Result<(), String>,
    ) -> Option<String> {
        self.question.replace(what.lines().next().map(str::to_owned));
        None
    }
}

impl App {
    pub fn new(settings: Settings) -> std::result::Result<Self, Error> {
        let [english, chinese] = Language::ALL.map(Pages::new);
        Ok(Self {
            store: Mutex::new(Store::create(&settings.inspection.store)?),
            station: Mutex::new(None),
            live: Live::new(),
            pages: [english?, chinese?],
            settings,
        })
    }

    pub fn store(&self) -> MutexGuard<'_, Store> {
        self.store.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn rig(&self) -> &RigSetup {
        &self.settings.inspection.workplace.rig
    }

    pub fn words(&self, request: &Request) -> &Words {
        &self.pages[request.language() as usize].words
    }

    pub fn operator(&self, request: &Request) -> Option<String> {
        request.operator().or_else(|| self.settings.inspection.operator.clone())
    }

    pub fn lot(&self, id: &str) -> Result<Lot> {
        let lots = self.store().lots()?;
        lots.into_iter().find(|lot| lot.ids().any(|other| other == id)).ok_or_else(Refusal::unknown)
    }

    /// One that this station can test.
    pub fn module(&self, id: &str) -> Result<&Fixture> {
        let found = self.settings.modules.iter().find(|fixture| fixture.id == id);
        found.ok_or_else(|| Refusal::not_now("module").about(id))
    }

    /// The one that a form names, where it has a choice.
    pub fn chosen_module(&self, request: &Request) -> Result<&Fixture> {
        match &self.settings.modules[..] {
            [only] => Ok(only),
            _ => self
                .module(request.value("module").ok_or_else(|| Refusal::of_field("module", None))?),
        }
    }

    pub fn fixture(&self, id: &str) -> Option<&Fixture> {
        self.settings.modules.iter().chain(&self.settings.built_in).find(|fixture| fixture.id == id)
    }

    pub fn fragment(&self, request: &Request, template: &str, values: Value) -> Result<String> {
        Ok(self.pages[request.language() as usize].fill(template, values)?)
    }

    pub fn page(&self, request: &Request, template: &str, values: Value) -> Result<Reply> {
        let common = context! {
            rig => &self.rig().name,
            simulated => self.rig().is_simulated(),
            operator => Serde(self.operator(request)),
            section => request.path.split('/').nth(1).filter(|_| template != "scan.html").unwrap_or_default(),
        };
        self.fragment(request, template, merge_maps([common, values])).map(Reply::html)
    }

    /// With the rig claimed. If only a reason for changed limits is lacking, the lot's page asks for one.
    pub fn open(
        &self,
        fixture: &Fixture,
        lot: opening::Request,
        operator: Option<String>,
        new_limits: Option<String>,
    ) -> Result<Lot> {
        let name = LotName { module: Some(fixture.id.clone()), ..lot.name.clone() };
        let request = inspection::Request {
            fixture: fixture.clone(),
            lot,
            operator,
            new_limits,
            ..self.settings.inspection.clone()
        };
        let attendant = Absent { live: &self.live, question: RefCell::new(None) };
        let (station, question) =
            (inspection::open(request, &attendant), attendant.question.take());
        let (lot, station) = match (station, &question) {
            (Ok(ready), _) => (ready.station.lot.clone(), Some(ready.station)),
            (Err(error), Some(_)) => (name.find(&self.store())?.ok_or(error)?, None),
            (Err(error), None) => return Err(error.into()),
        };
        *self.station.lock().unwrap_or_else(PoisonError::into_inner) = station;
        self.live.change(|state| state.at_hand(&lot.id).changed_limits = question);
        Ok(lot)
    }

    pub fn resume(
        &self,
        lot: &Lot,
        operator: Option<String>,
        new_limits: Option<String>,
    ) -> Result<Lot> {
        let (named, supplier) = (Some(lot.name.clone()), Some(lot.supplier.clone()));
        let name = LotName { lot: named, supplier, module: None };
        let request = opening::Request { name, ..opening::Request::default() };
        self.open(self.module(&lot.module)?, request, operator, new_limits)
    }

    /// With the rig claimed.
    pub fn at_station<T>(
        &self,
        lot: &Lot,
        operator: Option<String>,
        work: impl FnOnce(&Station) -> std::result::Result<T, Error>,
    ) -> Result<T> {
        let station = || self.station.lock().unwrap_or_else(PoisonError::into_inner);
        if station().as_ref().is_none_or(|open| open.lot.id != lot.id || open.operator != operator)
        {
            self.resume(lot, operator, None)?;
        }
        Ok(work(station().as_ref().ok_or_else(|| Refusal::not_now("stale"))?)?)
    }
}
