//! Scenes with the pictures that they must give, and the case that holds one against the other.

use lcdrig_base::picture::{Area, Picture, patterns};
use lcdrig_protocol::t6963c::{Combine, Display};
use lcdrig_suite::bench::Case;

use super::super::{CELL_HEIGHT, Spec};
use super::scene::{BOTH_LAYERS, Generator, Scene};
use super::stage::visible_columns;
use super::viewer::Viewer;
use super::with_spec;

/// Shows the scene, reads the whole screen, and holds it against the picture.
pub fn frame(spec: &Spec, name: &str, scene: Scene, picture: Picture) -> Case {
    with_spec(spec, name, move |bench, spec| Viewer::show(bench, spec, &scene)?.judge(bench))
        .drawn(picture)
}

pub fn page(spec: &Spec, lines: &[String]) -> Picture {
    patterns::text_page(spec.width, spec.height, spec.font_width, lines)
}

/// With the text layer full but off, so that it would show if it could not be switched off.
pub fn graphics(spec: &Spec, name: &str, picture: Picture) -> Case {
    let hidden = vec!["#".repeat(spec.width / spec.font_width); spec.height / CELL_HEIGHT];
    let scene = Scene {
        graphics: picture.clone(),
        display: Display { text: false, ..BOTH_LAYERS },
        ..Scene::blank(spec)
    };
    frame(spec, name, scene.with_text(Generator::Ram, &hidden), picture)
}

/// A title in each corner of the text layer, and a frame with a diagonal in the graphics.
pub fn corners(spec: &Spec, title: &str, font_width: usize) -> (Scene, Picture) {
    let columns = visible_columns(spec, font_width).min(spec.width / font_width);
    let mut lines = vec![String::new(); spec.height / CELL_HEIGHT];
    let last = lines.len() - 2;
    (lines[1], lines[last]) = (format!(" {title}"), format!("{title:>0$}", columns - 1));
    let (width, height) = (columns * font_width, spec.height);
    let mut graphics = Picture::blank(spec.width, height);
    graphics.paint(Area::new(0, 0, width, height), |x, y, _| {
        Some(
            x == 0
                || y == 0
                || x == width - 1
                || y == height - 1
                || x * height / width == height - 1 - y,
        )
    });
    let text = patterns::text_page(spec.width, height, font_width, &lines);
    let mut picture = text.combine(&graphics, |text, graphic| text | graphic);
    let scanned = visible_columns(spec, font_width) * font_width;
    picture.fill(Area::new(scanned, 0, spec.width.saturating_sub(scanned), height), None);
    (
        Scene { graphics, font_width, ..Scene::blank(spec) }.with_text(Generator::Ram, &lines),
        picture,
    )
}

/// Text all over the screen, and a block of graphics across its middle: all four pairs of dots occur.
pub fn overlap(spec: &Spec, word: &str, combine: Combine) -> (Scene, Picture, Picture) {
    let line: String =
        format!("{word} ").chars().cycle().take(spec.width / spec.font_width).collect();
    let rows = 0..spec.height / CELL_HEIGHT;
    let lines: Vec<_> =
        rows.map(|row| if row % 3 == 0 { line.clone() } else { String::new() }).collect();
    let mut block = Picture::blank(spec.width, spec.height);
    block.fill(
        Area::new(spec.width / 4 + 3, spec.height / 8 + 3, spec.width / 2, spec.height * 3 / 4),
        Some(true),
    );
    let scene = Scene { graphics: block.clone(), combine, ..Scene::blank(spec) }
        .with_text(Generator::Ram, &lines);
    (scene, page(spec, &lines), block)
}
