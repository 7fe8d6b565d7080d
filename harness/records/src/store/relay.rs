//! A store on a server that may go away.
//!
//! Meanwhile, what is saved waits in the outbox, and what is read comes from a copy in memory of the
//! lot or soak at hand. Nothing is saved on the server before the outbox is empty, so the order holds.

use std::cell::{Cell, RefCell};
use std::io::Write;
use std::time::Instant;

use super::copy::{self, Scope};
use super::database::{Database, Failure, Outcome};
use super::outbox::Outbox;
use super::postgres::{Address, Postgres};
use super::saving::Saving;
use super::sqlite::Sqlite;

/// At most one part in this many of a station's time goes into waiting for a server that is away.
const WAITING_SHARE: u32 = 10;

pub struct Relay {
    address: Address,
    may_create: bool,
    server: RefCell<Option<Postgres>>,
    /// Why the server counts as away, and when to try it again.
    absence: RefCell<Option<(String, Instant)>>,
    outbox: Outbox,
    at_hand: RefCell<(Vec<String>, Sqlite)>,
    /// The number of the outbox's last saving that the copy has.
    copied: Cell<i64>,
}

/// A server comes and goes in the middle of any job, which has no say in it.
fn tell(news: std::fmt::Arguments) {
    writeln!(std::io::stderr(), "{news}").ok();
}

impl Relay {
    /// With `may_be_away`, it opens without its server too.
    pub fn open(address: &Address, may_create: bool, may_be_away: bool) -> Outcome<Self> {
        let (outbox, started) = (Outbox::of(address), Instant::now());
        outbox.forget_refusals()?;
        let has_unsent = !outbox.is_empty()?;
        let relay = Self {
            address: address.clone(),
            may_create: may_create || has_unsent,
            server: RefCell::new(None),
            absence: RefCell::new(None),
            outbox,
            at_hand: RefCell::new((Vec::new(), Sqlite::in_memory()?)),
            copied: Cell::new(0),
        };
        match Postgres::connect(address, relay.may_create)
            .and_then(|server| relay.send(&server).map(|()| server))
        {
            Ok(server) => drop(relay.server.replace(Some(server))),
            Err(Failure::Away(reason)) if may_be_away => relay.note_absence(reason, started),
            Err(failure) => return Err(failure),
        }
        Ok(relay)
    }

    pub fn is_away(&self) -> bool {
        self.absence.borrow().is_some()
    }

    fn note_absence(&self, reason: String, since: Instant) {
        if !self.is_away() {
            tell(format_args!(
                "warning: {} does not answer ({reason}). Records are kept in {}, and the next lcdrig here that reaches the server sends them.",
                self.address,
                self.outbox.path.display()
            ));
        }
        self.absence.replace(Some((reason, Instant::now() + since.elapsed() * WAITING_SHARE)));
    }

    fn send(&self, server: &Postgres) -> Outcome {
        if !self.outbox.is_empty()? {
            let path = self.outbox.path.display();
            self.outbox.send_to(server, |reason| {
                tell(format_args!("warning: a record stays in {path}: {reason}"))
            })?;
            tell(format_args!(
                "note: the records that waited in {path} have gone to {}",
                self.address
            ));
        }
        Ok(())
    }

    /// The action is told whether it may have been done already.
    pub fn on_server<T>(&self, action: impl Fn(&dyn Database, bool) -> Outcome<T>) -> Outcome<T> {
        if let Some((reason, _)) =
            self.absence.borrow().as_ref().filter(|(_, until)| Instant::now() < *until)
        {
            return Err(Failure::Away(reason.clone()));
        }
        let started = Instant::now();
        let try_on = |server: Postgres, is_repeat| {
            let done = self.send(&server).and_then(|()| action(&server, is_repeat));
            self.server.replace((!matches!(done, Err(Failure::Away(_)))).then_some(server));
            done
        };
        // A server that has restarted since the last use needs only a new connection.
        let done = match self.server.take().map(|server| try_on(server, false)) {
            first @ (None | Some(Err(Failure::Away(_)))) => {
                match Postgres::connect(&self.address, self.may_create) {
                    Ok(server) => try_on(server, first.is_some()),
                    Err(Failure::Other(error)) => Err(Failure::Away(error.to_string())),
                    Err(failure) => Err(failure),
                }
            }
            Some(done) => done,
        };
        match &done {
            Err(Failure::Away(reason)) => self.note_absence(reason.clone(), started),
            _ if self.absence.take().is_some() => {
                tell(format_args!("note: {} answers again", self.address))
            }
            _ => {}
        }
        done
    }

    pub fn read<T>(&self, action: impl Fn(&dyn Database) -> Outcome<T>) -> Outcome<T> {
        let read = self.on_server(|server, _| action(server));
        if !matches!(read, Err(Failure::Away(_))) {
            return read;
        }
        let (_, copy) = &*self.at_hand.borrow();
        while let Some((number, saving)) = self.outbox.after(self.copied.get())? {
            // One that does not fit here will be refused, and named, when it is sent.
            saving.apply(copy, true).ok();
            self.copied.set(number);
        }
        action(copy)
    }

    pub fn save(&self, saving: &Saving) -> Outcome {
        match self.on_server(|server, is_repeat| saving.apply(server, is_repeat)) {
            Err(Failure::Away(_)) => self.outbox.add(saving)?,
            saved => saved?,
        }
        saving.apply(&self.at_hand.borrow().1, true)
    }

    /// Brings the copy of these batches up to date, in place of any others.
    pub fn keep_at_hand(&self, batches: Vec<String>) -> Outcome {
        let copied = self.on_server(|server, _| {
            if self.at_hand.borrow().0 != batches {
                self.at_hand.replace((batches.clone(), Sqlite::in_memory()?));
                self.copied.set(0);
            }
            copy::rows(server, &self.at_hand.borrow().1, &Scope::Outline(&batches), &[])
        });
        match copied {
            Ok(_) | Err(Failure::Away(_)) => Ok(()),
            Err(failure) => Err(failure),
        }
    }
}
