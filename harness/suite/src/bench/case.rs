//! A case: one named test, and what the session must know to run it.

use std::sync::Arc;

use lcdrig_base::picture::Picture;
use lcdrig_evidence::golden::Fallback;

use super::{Bench, Outcome};

type Body = dyn Fn(&mut Bench) -> Outcome + Send + Sync;

/// One test of a module. Each starts from a reset controller and leans on no other.
#[derive(Clone)]
pub struct Case {
    pub name: String,
    /// `None` for a case that judges no picture.
    pub golden: Option<Fallback>,
    /// If it fails, the bus is of no use, and the module's other cases are skipped.
    pub gate: bool,
    /// False for a case that looks at what power-up left.
    pub(crate) needs_reset: bool,
    /// The commands that no earlier case leans on, and so the suspects when this one is the first to fail.
    pub opcodes: &'static [u8],
    pub(crate) body: Arc<Body>,
}

impl Case {
    pub fn new(name: &str, body: impl Fn(&mut Bench) -> Outcome + Send + Sync + 'static) -> Self {
        Self {
            name: name.to_owned(),
            golden: None,
            gate: false,
            needs_reset: true,
            opcodes: &[],
            body: Arc::new(body),
        }
    }

    pub fn gate(self) -> Self {
        Self { gate: true, ..self }
    }

    pub(crate) fn before_reset(self) -> Self {
        Self { needs_reset: false, ..self }
    }

    pub fn trying(self, opcodes: &'static [u8]) -> Self {
        Self { opcodes, ..self }
    }

    pub fn drawn(self, picture: Picture) -> Self {
        self.golden(Fallback::Drawn(picture))
    }

    pub fn golden(self, fallback: Fallback) -> Self {
        Self { golden: Some(fallback), ..self }
    }
}
