//! A photo of the glass with each finding marked.

use lcdrig_base::picture::{Area, Canvas, Rgb};

use super::fit::Point;
use super::patterns::ON;
use super::{Reading, Stack};

const WIDTH: f64 = 768.0;
const DEFECT: Rgb = [0xE0, 0x10, 0x10];
const DOUBT: Rgb = [0xFF, 0x98, 0x00];
const NAME: Rgb = [0x10, 0x50, 0xF0];

/// A rectangle of the photo, or of the glass's own plane.
pub struct View {
    pub corner: Point,
    pub size: Point,
    pub to_photo: Box<dyn Fn(Point) -> Point>,
}

impl View {
    /// In the photo.
    pub fn corners(&self) -> [Point; 4] {
        let corner =
            |(x, y)| (self.to_photo)(self.corner + self.size.component_mul(&Point::new(x, y)));
        [(0.0, 0.0), (1.0, 0.0), (1.0, 1.0), (0.0, 1.0)].map(corner)
    }
}

/// A rectangle in a view's coordinates. One without a size is only a label.
#[derive(Clone)]
pub struct Mark {
    pub corner: Point,
    pub size: Point,
    pub label: String,
}

pub fn draw(stack: &Stack, reading: &Reading) -> Canvas {
    const LINE: usize = 20;
    const MOST_LINES: usize = 6;
    let (width, height) = stack.planes[ON].size();
    let whole = View {
        corner: Point::zeros(),
        size: Point::new(width as f64, height as f64),
        to_photo: Box::new(|at| at),
    };
    let view = reading.view.as_ref().unwrap_or(&whole);
    let scale = WIDTH / view.size.max();
    let shown = reading.findings.first().map_or(ON, |finding| finding.photo);

    let mut legend: Vec<(String, Rgb)> = (reading.findings.iter().take(MOST_LINES))
        .map(|finding| {
            let place = finding.marks.first().map_or("", |mark| &mark.label);
            (format!("{} {place}", finding.flaw.kind()), DEFECT)
        })
        .collect();
    legend.extend(
        (!reading.doubts.is_empty()).then(|| ("not all could be decided".to_owned(), DOUBT)),
    );
    legend.extend(stack.photos[ON].simulated.then(|| ("simulated".to_owned(), [0x20; 3])));

    let area = Area::new(0, 0, (view.size.x * scale) as usize, (view.size.y * scale) as usize);
    let mut canvas = Canvas::new(WIDTH as usize, area.height + LINE * legend.len() + 8);
    for (x, y) in area.places() {
        let at = view.corner + Point::new(x as f64 + 0.5, y as f64 + 0.5) / scale;
        // Fewer levels hide nothing, and make the file a third of the size.
        let level = stack.level_at(shown, (view.to_photo)(at)) as u8 & !7;
        canvas.fill(Area::new(x, y, 1, 1), [level; 3]);
    }
    let defects = reading.findings.iter().flat_map(|finding| &finding.marks);
    let marks =
        reading.doubtful.iter().map(|mark| (mark, DOUBT)).chain(defects.map(|mark| (mark, DEFECT)));
    for (mark, colour) in marks {
        let (corner, size) = ((mark.corner - view.corner) * scale, mark.size * scale);
        let (x, y) = (corner.x as usize, corner.y as usize);
        if mark.size == Point::zeros() {
            canvas.label(x, y, &mark.label, NAME);
        } else {
            let area = Area::new(x, y, size.x.ceil() as usize, size.y.ceil() as usize);
            canvas.frame(area, 4, colour);
            canvas.frame(area, 5, colour);
        }
    }
    for (line, (text, colour)) in legend.iter().enumerate() {
        canvas.write(6, area.height + 6 + line * LINE, 2, text, *colour);
    }
    canvas
}
