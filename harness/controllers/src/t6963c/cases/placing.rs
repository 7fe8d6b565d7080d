//! Where the picture lies: moved home addresses, and the narrow font.

use lcdrig_suite::bench::{Case, Stop};

use super::super::{NARROW, NO_FONT_CHANGE, Spec};
use super::scene::{Placement, Scene};
use super::viewer::Viewer;
use super::with_spec;

use super::frames::corners;

pub fn moved_homes(spec: &Spec) -> Case {
    let (scene, picture) = corners(spec, "MOVED HOMES", spec.font_width);
    with_spec(spec, "homes_and_areas", move |bench, spec| {
        let viewer =
            Viewer::show(bench, spec, &Scene { placement: Placement::Moved, ..scene.clone() })?;
        bench.not_checked(
            "other area widths",
            "peek and copy work only while both areas equal the hardware columns",
        );
        viewer.judge(bench)
    })
    .drawn(picture)
}

/// Dots past the columns that the wide font needs are masked: whether FS adds columns is the board's choice.
pub fn narrow_font(spec: &Spec) -> Case {
    if !spec.has_reset_pin {
        return Case::new("font_6x8", |_| Err(Stop::NotChecked(NO_FONT_CHANGE.to_owned())));
    }
    let (scene, picture) = corners(spec, "FONT 6x8", NARROW);
    with_spec(spec, "font_6x8", move |bench, spec| {
        let viewer = Viewer::show(bench, spec, &scene)?;
        if viewer.peeker().is_some() {
            bench.not_checked(
                "the cell width on the glass",
                "a peek returns one byte per cell in either font",
            );
        }
        viewer.judge(bench)
    })
    .drawn(picture)
}
