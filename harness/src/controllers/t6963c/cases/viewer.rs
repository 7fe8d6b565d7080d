//! Puts scenes on the screen and gets the composed picture back, however the chip's peek behaves.

use std::ops::Range;

use lcdrig_protocol::frame::CRC32;
use lcdrig_protocol::t6963c::{Combine, FS, Op, Rows};
use lcdrig_protocol::{self as protocol, MAX_BLOCK, ModuleFault};

use super::super::{CELL_HEIGHT, COLUMN_COUNTS, NARROW, Spec};
use super::scene::{BOTH_LAYERS, Generator, Layout, Placement, Scene};
use super::send;
use crate::picture::Picture;
use crate::rig::Dut;
use crate::suite::{Bench, Outcome, Stop, expect};
use crate::units::Time;

/// From here on a frame is quicker to copy than to peek.
const SLOW_PEEK: Time = Time::ms(1);
const SAMPLED_PEEKS: usize = 12;
/// Few enough for one script, even if each waits a frame at the slowest oscillator.
const ROWS_PER_COPY: usize = 4;

/// A column of bytes and a raster line.
pub type Spot = (usize, usize);

#[derive(Clone, Copy)]
pub struct Viewer {
    pub layout: Layout,
    /// The hardware's, which both areas must equal for peek and copy.
    pub columns: usize,
    /// The columns that are sure to be on the glass and scanned.
    pub visible: usize,
    pub slow: bool,
    size: (usize, usize),
    font_width: usize,
}

pub fn visible_columns(spec: &Spec, font_width: usize) -> usize {
    spec.width.div_ceil(font_width).min(spec.least_columns())
}

/// `None` where the chip refuses to peek.
pub fn unless_refused<T>(outcome: Outcome<T>) -> Outcome<Option<T>> {
    match outcome {
        Err(Stop::Module(ModuleFault::ScreenRefused { .. })) => Ok(None),
        other => other.map(Some),
    }
}

impl Viewer {
    pub fn show(bench: &mut Bench, spec: &Spec, scene: &Scene) -> Outcome<Self> {
        if spec.has_font_pin {
            let levels = if scene.font_width == NARROW { FS } else { 0 };
            bench.dut.send(protocol::Op::SetLines { mask: FS, levels })?;
            bench.dut.send(protocol::Op::Reset)?;
        }
        let columns = find_columns(bench, spec, scene.font_width)?;
        let slow =
            bench.learned.get("peek_us").is_some_and(|&micros| Time::us(micros as i64) > SLOW_PEEK);
        let viewer = Self { slow, ..Self::new(spec, scene.font_width, scene.placement, columns) };
        let Layout { graphic_home, text_home, generator, .. } = viewer.layout;
        let dut = &mut *bench.dut;
        dut.write_rows(graphic_home as u16, columns, &scene.graphic_bytes(columns))?;
        dut.write_rows(text_home as u16, columns, &scene.text_bytes(columns))?;
        for (code, glyph) in &scene.glyphs {
            dut.write((generator + usize::from(*code) * CELL_HEIGHT) as u16, glyph)?;
        }
        viewer.set_registers(dut)?;
        // Another mode first, so that a mode left over from before cannot pass for this one.
        let external_generator = scene.generator == Generator::External;
        let other = if scene.combine == Combine::Xor { Combine::And } else { Combine::Xor };
        let modes = [(other, !external_generator), (scene.combine, external_generator)];
        send(
            dut,
            &modes.map(|(combine, external_generator)| Op::SetMode { combine, external_generator }),
        )?;
        send(dut, &[Op::SetDisplay(scene.display)])?;
        Ok(viewer)
    }

    fn new(spec: &Spec, font_width: usize, placement: Placement, columns: usize) -> Self {
        Self {
            layout: Layout::new(placement, columns, spec.height),
            columns,
            visible: visible_columns(spec, font_width),
            slow: false,
            size: (spec.width, spec.height),
            font_width,
        }
    }

    pub fn set_registers(&self, dut: &mut Dut) -> Outcome {
        let Layout { graphic_home, text_home, generator, .. } = self.layout;
        let registers = [
            Op::SetGraphicHome(graphic_home as u16),
            Op::SetGraphicArea(self.columns as u8),
            Op::SetTextHome(text_home as u16),
            Op::SetTextArea(self.columns as u8),
            Op::SetOffset((generator >> 11) as u8),
        ];
        send(dut, &registers)
    }

    pub fn address(&self, (column, line): Spot) -> u16 {
        (self.layout.graphic_home + line * self.columns + column) as u16
    }

    fn rows(&self, top_left: Spot, count: usize) -> Rows {
        Rows { start: self.address(top_left), stride: self.columns as u8, count: count as u8 }
    }

    /// A byte with every dot of a cell's row lit.
    pub fn full_byte(&self) -> u8 {
        0xFF >> (8 - self.font_width)
    }

    /// The bits that are not on the glass come back as zeros.
    fn peek_rows(
        &self,
        dut: &mut Dut,
        top_left: Spot,
        width: usize,
        count: usize,
    ) -> Outcome<Vec<u8>> {
        let peek = Op::Peek { rows: self.rows(top_left, count), width: width as u8 };
        Ok(dut
            .bytes(protocol::Op::T6963c(peek), width * count)?
            .iter()
            .map(|byte| byte & self.full_byte())
            .collect())
    }

    pub fn peek(&self, dut: &mut Dut, spot: Spot) -> Outcome<u8> {
        Ok(self.peek_rows(dut, spot, 1, 1)?[0])
    }

    /// A character cell's eight rows.
    pub fn peek_cell(&self, dut: &mut Dut, column: usize, row: usize) -> Outcome<Vec<u8>> {
        let (top, step) = (row * CELL_HEIGHT, if self.slow { ROWS_PER_COPY } else { CELL_HEIGHT });
        let parts = (top..top + CELL_HEIGHT)
            .step_by(step)
            .map(|line| self.peek_rows(dut, (column, line), 1, step));
        Ok(parts.collect::<Outcome<Vec<_>>>()?.concat())
    }

    /// The whole screen. Lines that the golden settles are peeked into a checksum, and cross the link only if that is wrong.
    pub fn read(&self, bench: &mut Bench) -> Outcome<Picture> {
        /// Few enough for one script at the slowest that counts as fast.
        const LINES_PER_CHECKSUM: usize = 32;
        let Some(likely) = bench.likely_screen()?.filter(|_| !self.slow) else {
            return self.read_corner(bench.dut, self.visible, self.size.1);
        };
        let lines: Vec<Option<Vec<u8>>> =
            (0..self.size.1).map(|line| self.bytes_of(&likely, line)).collect();
        let mut bytes = Vec::new();
        let longest = LINES_PER_CHECKSUM.min(1024 / self.visible);
        for group in lines
            .chunk_by(|one, next| one.is_some() == next.is_some())
            .flat_map(|group| group.chunks(longest))
        {
            let top = bytes.len() / self.visible;
            let sum = Op::PeekChecksum {
                rows: self.rows((0, top), group.len()),
                width: self.visible as u8,
                bits: self.full_byte(),
            };
            match group.iter().cloned().collect::<Option<Vec<_>>>().map(|lines| lines.concat()) {
                Some(likely)
                    if bench.dut.checksum(protocol::Op::T6963c(sum))?
                        == CRC32.checksum(&likely) =>
                {
                    bytes.extend(likely)
                }
                _ => bytes.extend(self.peek_lines(
                    bench.dut,
                    self.visible,
                    top..top + group.len(),
                )?),
            }
        }
        Ok(self.picture(|(column, line)| bytes.get(line * self.visible + column).copied()))
    }

    /// `None` if a dot of the line is masked.
    fn bytes_of(&self, picture: &Picture, line: usize) -> Option<Vec<u8>> {
        let dots = |column: usize| {
            (column * self.font_width..).take(self.font_width).map(move |x| picture.dot(x, line))
        };
        (0..self.visible)
            .map(|column| dots(column).try_fold(0, |byte, dot| Some(byte << 1 | u8::from(dot?))))
            .collect()
    }

    fn peek_lines(&self, dut: &mut Dut, columns: usize, lines: Range<usize>) -> Outcome<Vec<u8>> {
        let step = MAX_BLOCK / columns;
        let blocks = lines
            .clone()
            .step_by(step)
            .map(|line| self.peek_rows(dut, (0, line), columns, step.min(lines.end - line)));
        Ok(blocks.collect::<Outcome<Vec<_>>>()?.concat())
    }

    /// The top left of the screen. Where peeks are slow, this overwrites the graphics.
    pub fn read_corner(&self, dut: &mut Dut, columns: usize, lines: usize) -> Outcome<Picture> {
        if self.slow {
            return self.read_by_copy(dut, columns, lines);
        }
        let bytes = self.peek_lines(dut, columns, 0..lines)?;
        Ok(self.picture(|(column, line)| {
            (column < columns && line < lines).then(|| bytes[line * columns + column])
        }))
    }

    fn read_by_copy(&self, dut: &mut Dut, columns: usize, lines: usize) -> Outcome<Picture> {
        let spots: Vec<Spot> = (0..SAMPLED_PEEKS)
            .map(|index| (index * 7 % columns, index * lines / SAMPLED_PEEKS + 1))
            .collect();
        let peeked = spots.iter().map(|&spot| self.peek(dut, spot)).collect::<Outcome<Vec<_>>>()?;
        self.copy(dut, lines)?;
        let bytes = dut.read(self.address((0, 0)), lines * self.columns)?;
        let copied = |(column, line): Spot| bytes[line * self.columns + column] & self.full_byte();
        expect(
            "sampled peeks against the screen copy",
            &spots.iter().map(|&spot| copied(spot)).collect::<Vec<_>>(),
            &peeked,
        )?;
        Ok(self.picture(|spot| (spot.0 < columns && spot.1 < lines).then(|| copied(spot))))
    }

    /// Copies the first raster lines into the graphic area.
    pub fn copy(&self, dut: &mut Dut, lines: usize) -> Outcome {
        let step = if self.slow { ROWS_PER_COPY } else { lines };
        for line in (0..lines).step_by(step) {
            send(dut, &[Op::Copy(self.rows((0, line), step.min(lines - line)))])?;
            dut.flush()?;
        }
        Ok(())
    }

    /// The graphic area as it stands in RAM.
    pub fn read_graphics(&self, dut: &mut Dut, likely: &Scene) -> Outcome<Picture> {
        let bytes =
            dut.read_expecting(self.address((0, 0)), &likely.graphic_bytes(self.columns))?;
        Ok(self.picture(|(column, line)| Some(bytes[line * self.columns + column])))
    }

    pub fn picture(&self, byte: impl Fn(Spot) -> Option<u8>) -> Picture {
        let width = self.font_width;
        Picture::from_fn(self.size.0, self.size.1, |x, y| {
            let byte = byte((x / width, y)).filter(|_| x / width < self.visible)?;
            Some(byte >> (width - 1 - x % width) & 1 != 0)
        })
    }

    /// Whether the chip's peeks work in this font and with areas this wide.
    pub fn peeks_work(
        dut: &mut Dut,
        spec: &Spec,
        font_width: usize,
        columns: usize,
    ) -> Outcome<bool> {
        Ok(Self::new(spec, font_width, Placement::Usual, columns).probe(dut)?.is_some())
    }

    /// Whether peeks compose text and graphics rightly at this width. Returns how long one takes.
    fn probe(&self, dut: &mut Dut) -> Outcome<Option<Time>> {
        const GLYPH: [u8; CELL_HEIGHT] = [0x01, 0x02, 0x04, 0x08, 0x03, 0x06, 0x0C, 0x09];
        const CODE: u8 = 0x80;
        self.set_registers(dut)?;
        send(
            dut,
            &[
                Op::SetMode { combine: Combine::Or, external_generator: false },
                Op::SetDisplay(BOTH_LAYERS),
            ],
        )?;
        dut.write((self.layout.generator + usize::from(CODE) * CELL_HEIGHT) as u16, &GLYPH)?;
        let (right, bottom) = (self.visible - 1, self.size.1 - 1);
        let mut slowest = Time::ZERO;
        for (spot, graphic) in
            [((0, 9), 0x90), ((right, 20), 0x60), ((1, bottom - 1), 0x30), ((right, bottom), 0x00)]
        {
            dut.write(
                (self.layout.text_home + spot.1 / CELL_HEIGHT * self.columns + spot.0) as u16,
                &[CODE],
            )?;
            dut.write(self.address(spot), &[graphic])?;
            dut.flush()?;
            if unless_refused(self.peek(dut, spot))?
                != Some((GLYPH[spot.1 % CELL_HEIGHT] | graphic) & self.full_byte())
            {
                return Ok(None);
            }
            slowest = slowest.max(dut.last_elapsed());
        }
        Ok(Some(slowest))
    }
}

/// The area width at which peeks work. A sheet's figure holds only for the font that it is given for.
fn find_columns(bench: &mut Bench, spec: &Spec, font_width: usize) -> Outcome<usize> {
    let key = if font_width == NARROW { "narrow_columns" } else { "columns" };
    if let Some(&columns) = bench.learned.get(key) {
        return Ok(columns);
    }
    let stated = spec.columns.filter(|_| font_width == spec.font_width);
    let candidates: Vec<usize> = (COLUMN_COUNTS.into_iter())
        .filter(|&columns| {
            stated.map_or(columns >= spec.least_columns(), |stated| stated == columns)
        })
        .collect();
    for &columns in &candidates {
        if let Some(latency) =
            Viewer::new(spec, font_width, Placement::Usual, columns).probe(bench.dut)?
        {
            let way = if latency > SLOW_PEEK {
                "by screen copy and sampled peeks"
            } else {
                "by screen peek"
            };
            bench.note(format!("{columns} columns in the {font_width}x8 font; a peek takes {latency}, so frames come {way}"));
            bench.learned.extend([(key, columns), ("peek_us", latency.whole_us() as usize)]);
            return Ok(columns);
        }
    }
    Err(Stop::Fail(format!(
        "screen peeks do not return what is on the screen, with areas of {candidates:?} columns"
    )))
}
