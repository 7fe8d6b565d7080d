//! Puts scenes on the screen, with both areas of one width.

use lcdrig_base::picture::Picture;
use lcdrig_protocol as protocol;
use lcdrig_protocol::t6963c::{Combine, FS, Op, Rows};
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::Outcome;

use super::super::scan::Scan;
use super::super::{CELL_HEIGHT, NARROW, Spec};
use super::scene::{Generator, Layout, Placement, Scene};
use super::send;

/// A column of bytes and a raster line.
pub type Spot = (usize, usize);

#[derive(Clone, Copy)]
pub struct Stage {
    /// Of each bank.
    pub layout: Layout,
    pub scan: Scan,
    /// The areas' width. For peek and copy it must be the hardware's.
    pub columns: usize,
    /// The columns that are sure to be on the glass and scanned.
    pub visible: usize,
    pub size: (usize, usize),
    pub font_width: usize,
}

pub fn visible_columns(spec: &Spec, font_width: usize) -> usize {
    spec.width.div_ceil(font_width).min(spec.least_columns())
}

/// The chip reads its straps at a reset.
pub fn choose_font(dut: &mut Dut, spec: &Spec, font_width: usize) -> Outcome {
    if spec.has_font_pin {
        let levels = if font_width == NARROW { FS } else { 0 };
        dut.send(protocol::Op::SetLines { mask: FS, levels })?;
        dut.send(protocol::Op::Reset)?;
    }
    Ok(())
}

impl Stage {
    pub fn new(spec: &Spec, font_width: usize, placement: Placement, columns: usize) -> Self {
        Self {
            layout: Layout::of(placement, columns, spec.scan),
            scan: spec.scan,
            columns,
            visible: visible_columns(spec, font_width).min(columns),
            size: (spec.width, spec.height),
            font_width,
        }
    }

    /// The graphics and then the text, each half with its address.
    pub fn areas(&self, scene: &Scene) -> Vec<(u16, Vec<u8>)> {
        let Self { layout, columns, scan, .. } = *self;
        let layers = [
            (layout.graphic_home, scan.lines, scene.graphic_bytes(columns, scan)),
            (layout.text_home, scan.lines / CELL_HEIGHT, scene.text_bytes(columns)),
        ];
        let mut areas = Vec::new();
        for (home, rows, bytes) in layers {
            let starts = scan.bank_starts().map(|bank| bank + home as u16);
            areas.extend(starts.zip(bytes.chunks(rows * columns).map(<[u8]>::to_vec)));
        }
        areas
    }

    /// A glyph goes to every bank, so it does not matter which one the lower half takes it from.
    pub fn glyph_addresses(&self, code: u8) -> impl Iterator<Item = u16> {
        self.scan.bank_starts().map(move |bank| bank + self.glyph_address(code))
    }

    pub fn set_glyph(&self, dut: &mut Dut, code: u8, glyph: &[u8]) -> Outcome {
        Ok(self.glyph_addresses(code).try_for_each(|address| dut.write(address, glyph))?)
    }

    pub fn set(&self, dut: &mut Dut, scene: &Scene) -> Outcome {
        for (start, bytes) in self.areas(scene) {
            dut.write_rows(start, self.columns, &bytes)?;
        }
        for (code, glyph) in &scene.glyphs {
            self.set_glyph(dut, *code, glyph)?;
        }
        self.set_registers(dut)?;
        // Another mode first, so that a mode left over from before cannot pass for this one.
        let external_generator = scene.generator == Generator::External;
        let other = if scene.combine == Combine::Xor { Combine::And } else { Combine::Xor };
        let modes = [(other, !external_generator), (scene.combine, external_generator)];
        send(
            dut,
            &modes.map(|(combine, external_generator)| Op::SetMode { combine, external_generator }),
        )?;
        send(dut, &[Op::SetDisplay(scene.display)])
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
        let (bank, line) = self.scan.locate(line);
        bank + (self.layout.graphic_home + line * self.columns + column) as u16
    }

    pub fn text_address(&self, (column, line): Spot) -> u16 {
        let (bank, line) = self.scan.locate(line);
        bank + (self.layout.text_home + line / CELL_HEIGHT * self.columns + column) as u16
    }

    pub fn glyph_address(&self, code: u8) -> u16 {
        (self.layout.generator + usize::from(code) * CELL_HEIGHT) as u16
    }

    /// They must lie in one half.
    pub fn rows(&self, top_left: Spot, count: usize) -> Rows {
        Rows { start: self.address(top_left), stride: self.columns as u8, count: count as u8 }
    }

    /// A byte with every dot of a cell's row lit.
    pub fn full_byte(&self) -> u8 {
        0xFF >> (8 - self.font_width)
    }

    pub fn picture(&self, byte: impl Fn(Spot) -> Option<u8>) -> Picture {
        let width = self.font_width;
        Picture::from_fn(self.size.0, self.size.1, |x, y| {
            let byte = Some(x / width)
                .filter(|&column| column < self.visible)
                .and_then(|column| byte((column, y)))?;
            Some(byte >> (width - 1 - x % width) & 1 != 0)
        })
    }

    /// `None` if one of its dots is masked or unknown.
    pub fn byte_in(&self, picture: &Picture, (column, line): Spot) -> Option<u8> {
        let mut dots =
            (column * self.font_width..).take(self.font_width).map(|x| picture.dot(x, line));
        dots.try_fold(0, |byte, dot| Some(byte << 1 | u8::from(dot?)))
    }
}
