//! A camera over the simulated module's glass.

use lcdrig_base::error::RigError;
use lcdrig_base::picture::Photo;
use lcdrig_module::fixture::Fixture;
use lcdrig_rig::hardware::Camera;

use super::{Board, Shared};
use crate::unit::{Renderer, Scenario, SimulatedCamera};

pub(super) fn new(
    bench: Shared<impl Board>,
    fixture: &Fixture,
    scenario: &Scenario,
) -> Option<Box<dyn Camera>> {
    let camera =
        GlassCamera { bench, fixture: fixture.clone(), scenario: scenario.clone(), renderer: None };
    (scenario.camera != SimulatedCamera::None).then(|| Box::new(camera) as Box<dyn Camera>)
}

struct GlassCamera<B> {
    bench: Shared<B>,
    fixture: Fixture,
    scenario: Scenario,
    /// Made at the first photo, as most rigs never take one.
    renderer: Option<Renderer>,
}

impl<B: Board> Camera for GlassCamera<B> {
    fn release_shutter(&mut self) -> Result<(), RigError> {
        let (shown, still_for) = self.bench.with_socket(|socket, now| {
            let (shown, since) = socket.glass(now);
            (shown, now - since)
        })?;
        let renderer =
            self.renderer.get_or_insert_with(|| Renderer::new(&self.fixture, &self.scenario));
        renderer.show(
            &shown,
            (still_for.as_seconds() / self.fixture.glass.settle().as_seconds()) as f32,
        );
        Ok(())
    }

    fn photo(&mut self) -> Result<Option<Photo>, RigError> {
        Ok(self.renderer.as_mut().map(Renderer::photograph))
    }
}
