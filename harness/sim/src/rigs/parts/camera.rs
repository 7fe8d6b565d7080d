//! A camera over the simulated module's glass.

use lcdrig_base::error::RigError;
use lcdrig_base::picture::Photo;
use lcdrig_module::fixture::Fixture;
use lcdrig_rig::hardware::Camera;

use super::{Board, Shared};
use crate::unit::{Renderer, Scenario, Shown, SimulatedCamera};

pub(super) fn new(
    bench: Shared<impl Board>,
    fixture: &Fixture,
    scenario: &Scenario,
) -> Option<Box<dyn Camera>> {
    let (fixture, kind, seed) = (fixture.clone(), scenario.camera, scenario.seed);
    let camera = GlassCamera { bench, fixture, kind, seed, renderer: None, last: None };
    (kind != SimulatedCamera::None).then(|| Box::new(camera) as Box<dyn Camera>)
}

struct GlassCamera<B> {
    bench: Shared<B>,
    fixture: Fixture,
    kind: SimulatedCamera,
    seed: u64,
    /// Made at the first photo, as most rigs never take one.
    renderer: Option<Renderer>,
    last: Option<Shown>,
}

impl<B: Board> Camera for GlassCamera<B> {
    /// The liquid crystal is still on its way from the last photo's picture.
    fn release_shutter(&mut self) -> Result<(), RigError> {
        let (mut shown, still_for) = self.bench.with_socket(|socket, now| {
            let (shown, since) = socket.glass(now);
            (shown, now - since)
        })?;
        let left = 0.1_f64.powf(still_for.as_seconds() / self.fixture.glass.response().as_seconds())
            as f32;
        for (level, before) in shown.0.iter_mut().zip(self.last.iter().flat_map(|last| &last.0)) {
            *level += (before - *level) * left;
        }
        self.last = Some(shown);
        Ok(())
    }

    fn photo(&mut self) -> Result<Option<Photo>, RigError> {
        let renderer =
            self.renderer.get_or_insert_with(|| Renderer::new(self.kind, &self.fixture, self.seed));
        Ok(self.last.as_ref().map(|shown| renderer.photograph(shown)))
    }
}
