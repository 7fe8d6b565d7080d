//! The list of controllers, which turns a fixture into the parts that a job needs.

use std::path::Path;
use std::sync::Arc;

use lcdrig_base::error::{InputError, suggest};
use lcdrig_base::yaml::{Document, Invalid};
use lcdrig_module::fixture::{Fixture, catalog};
use lcdrig_sim::unit::{Replica, Setting};
use lcdrig_suite::bench::Subject;

use crate::controller::{Controller, Parts};
use crate::{hd44780, ht1621, ks0108, t6963c};

static CONTROLLERS: [&Controller; 4] =
    [&t6963c::CONTROLLER, &ks0108::CONTROLLER, &ht1621::CONTROLLER, &hd44780::CONTROLLER];

fn parse(document: &Document) -> Result<Parts, InputError> {
    let name = Fixture::controller_in(document)?;
    let is_named = |controller: &&Controller| controller.family.name.eq_ignore_ascii_case(&name);
    let controller = CONTROLLERS.into_iter().find(is_named).ok_or_else(|| {
        let hint = suggest(&name, CONTROLLERS.map(|controller| controller.family.name));
        document
            .error(&Invalid::at("controller", format_args!("unknown controller `{name}`; {hint}")))
    })?;
    controller.parse(document)
}

fn fixture_in(document: &Document) -> Result<Fixture, InputError> {
    Ok(Fixture::clone(&parse(document)?.subject.fixture))
}

/// By a built-in module's id, or by path.
pub fn load(id_or_path: &str) -> Result<Fixture, InputError> {
    fixture_in(&catalog::find(id_or_path)?)
}

/// From the text that the file at `path` carries.
pub fn parse_fixture(path: &Path, text: &str) -> Result<Fixture, InputError> {
    fixture_in(&Document { path: path.to_owned(), text: text.to_owned() })
}

pub fn built_in() -> Result<Vec<Fixture>, InputError> {
    catalog::built_in().map(|document| fixture_in(&document)).collect()
}

/// What it takes to test such a module.
pub fn subject(fixture: &Fixture) -> Arc<Subject> {
    parts(fixture).subject
}

/// What it takes to simulate one.
pub fn replica(fixture: &Fixture) -> Replica {
    parts(fixture).replica
}

fn parts(fixture: &Fixture) -> Parts {
    parse(&fixture.document).expect("a fixture is made only from a text that parses")
}

/// `NAME=VALUE`, for a switch of any controller's model.
pub fn setting(text: &str) -> Result<Setting, String> {
    let switches: Vec<_> = CONTROLLERS.iter().flat_map(|controller| controller.switches).collect();
    Setting::among(&switches, text)
}
