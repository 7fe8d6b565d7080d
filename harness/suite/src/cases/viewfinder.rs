//! A pattern on the glass, and photo after photo of it, while someone aims and focuses the camera.

use std::sync::Arc;

use lcdrig_base::picture::Photo;
use lcdrig_evidence::glass::patterns;

use super::glass::{UNSEEN, usual_wait};
use crate::bench::{Case, Stop};

/// Takes each photo, and returns within a second whether it wants another.
pub type Viewer = Arc<dyn Fn(&Photo) -> bool + Send + Sync>;

pub fn case(viewer: Viewer) -> Case {
    Case::new("viewfinder", move |bench| {
        if bench.dut.camera.is_none() {
            return Err(Stop::NotChecked(UNSEEN.to_owned()));
        }
        // The last ones light half the glass, with edges all over it.
        for pattern in patterns(bench.fixture).iter().rev().take(2).cycle() {
            bench.subject.cases.show(bench, &pattern.picture)?;
            bench.dut.idle(usual_wait(bench))?;
            // A still picture must not stand on the glass for long.
            for _ in 0..100 {
                if !viewer(&bench.dut.photograph()?) {
                    return Ok(());
                }
            }
        }
        Ok(())
    })
}
