//! Drawings that the cases share. They are drawn dot by dot and know no controller's memory layout.

use super::font::PITCH;
use super::{Area, Picture};

/// A framed card with a title. No shift, mirror or swap of parts leaves it unchanged.
pub fn test_card(width: usize, height: usize, title: &str) -> Picture {
    let mut card = Picture::blank(width, height);
    card.paint(card.area(), |x, y, _| {
        let frame = x == 0 || y == 0 || x == width - 1 || y == height - 1;
        let corner_flag = x + y < 10;
        let ruler = x % 8 == 0 && y + if x % 32 == 0 { 7 } else { 4 } >= height;
        Some(frame || corner_flag || ruler)
    });
    card.write(11, 3, PITCH, title);

    let (top, size) = (14, height.saturating_sub(24).min(width / 3 - 4));
    let panel =
        |index: usize| Area::new(index * width / 3 + (width / 3 - size) / 2, top, size, size);
    card.paint(panel(0), |x, y, _| Some((x / 4 + y / 4) % 2 == 0));
    card.paint(panel(1), |x, y, _| {
        let radius = (2 * x + 1).abs_diff(size).pow(2) + (2 * y + 1).abs_diff(size).pow(2);
        Some(radius <= size * size && radius.isqrt() / 8 % 2 == 0)
    });
    card.paint(panel(2), |x, y, _| Some(x + y >= size && (x + y) % 6 < 4));
    card
}

/// Lines of text in cells of `pitch` by 8 dots, from the top left.
pub fn text_page(width: usize, height: usize, pitch: usize, lines: &[impl AsRef<str>]) -> Picture {
    let mut page = Picture::blank(width, height);
    for (row, line) in lines.iter().enumerate() {
        page.write(0, row * super::font::HEIGHT, pitch, line.as_ref());
    }
    page
}
