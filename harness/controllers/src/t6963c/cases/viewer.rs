//! Shows a scene, and gets it back on the best basis that the unit and the rig allow: peek, glass or RAM.

use lcdrig_base::picture::Picture;
use lcdrig_base::verdict::Basis;
use lcdrig_evidence::bus::{Bits, Memory};
use lcdrig_evidence::check::KnownRam;
use lcdrig_evidence::glass::Unreadable;
use lcdrig_protocol::t6963c::Combine;
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Bench, Outcome, Stop};

use super::super::chip::{Blend, Chip, Display, Mode, View};
use super::super::{CELL_HEIGHT, Spec};
use super::peeker::Peeker;
use super::probe::{self, Working};
use super::scene::{Generator, Scene};
use super::stage::{Spot, Stage, choose_font};

pub enum Eye {
    Peek(Peeker),
    Glass,
    /// With why the camera will not do.
    Ram(String),
}

pub struct Viewer {
    pub stage: Stage,
    pub eye: Eye,
    scene: Scene,
}

/// For each font that has been tried, how whole frames can be peeked.
#[derive(Clone, Default)]
struct Peeks(Vec<(usize, Option<Working>)>);

/// Takes in what a probe has just found, so that later cases need none.
pub fn remember_peeks(
    bench: &mut Bench,
    spec: &Spec,
    font_width: usize,
    mut found: Option<Working>,
) -> Outcome<Option<Working>> {
    // Whole frames would take minutes.
    if found.is_some_and(|peeks| peeks.is_slow()) && probe::copy(bench, spec, font_width)?.is_none()
    {
        found = None;
    }
    if let Some(peeks @ Working { columns, latency, .. }) = found {
        let way =
            if peeks.is_slow() { "by screen copy and sampled peeks" } else { "by screen peek" };
        bench.note(format!("{columns} columns in the {font_width}x8 font; a peek takes {latency}, so frames come {way}"));
    }
    let mut known = bench.learned.get::<Peeks>().cloned().unwrap_or_default();
    known.0.retain(|&(font, _)| font != font_width);
    known.0.push((font_width, found));
    bench.learned.keep(known);
    Ok(found)
}

fn peeks(bench: &mut Bench, spec: &Spec, font_width: usize) -> Outcome<Option<Working>> {
    let mut known = bench.learned.get::<Peeks>().into_iter().flat_map(|known| &known.0);
    match known.find(|&&(font, _)| font == font_width) {
        _ if !spec.has_peek => Ok(None),
        Some(&(_, found)) => Ok(found),
        None => {
            choose_font(bench.dut, spec, font_width)?;
            let found = probe::peek(bench, spec, font_width)?;
            remember_peeks(bench, spec, font_width, found)
        }
    }
}

impl Viewer {
    pub fn show(bench: &mut Bench, spec: &Spec, scene: &Scene) -> Outcome<Self> {
        let (font_width, placement) = (scene.font_width, scene.placement);
        let eye = match peeks(bench, spec, font_width)? {
            Some(found) => Eye::Peek(found.peeker(spec, font_width, placement)),
            None => match bench.prepare_camera()? {
                Ok(()) => Eye::Glass,
                Err(Unreadable::NoPatterns) if spec.promises_peek && !spec.scan.is_dual => {
                    return Err(Stop::Fail(
                        "neither a peek nor the camera finds the picture on the screen".to_owned(),
                    ));
                }
                Err(Unreadable::NoPatterns) => {
                    Eye::Ram("the camera does not find the patterns".to_owned())
                }
                Err(Unreadable::Unclear(why)) => Eye::Ram(why),
            },
        };
        let (stage, basis) = match &eye {
            Eye::Peek(peeker) => (peeker.stage, Basis::Peek),
            // The scan takes any area that is as wide as the glass.
            other => (
                Stage::new(spec, font_width, placement, spec.least_columns()),
                if matches!(other, Eye::Glass) { Basis::Glass } else { Basis::Ram },
            ),
        };
        choose_font(bench.dut, spec, font_width)?;
        stage.set(bench.dut, scene)?;
        bench.rests_on(basis);
        Ok(Self { stage, eye, scene: scene.clone() })
    }

    pub fn peeker(&self) -> Option<&Peeker> {
        if let Eye::Peek(peeker) = &self.eye { Some(peeker) } else { None }
    }

    /// The top left of the screen as the chip composes it, which the RAM cannot tell.
    pub fn corner(&self, bench: &mut Bench, columns: usize, lines: usize) -> Outcome<Picture> {
        match &self.eye {
            Eye::Peek(peeker) => peeker.corner(bench.dut, columns, lines),
            Eye::Glass => {
                let (seen, width) = (bench.see_screen()?, columns * self.stage.font_width);
                let dot = |x, y| seen.dot(x, y).filter(|_| x < width && y < lines);
                Ok(Picture::from_fn(seen.width(), seen.height(), dot))
            }
            Eye::Ram(why) => Err(Stop::NotChecked(format!(
                "the RAM does not show it, there is no peek, and {why}"
            ))),
        }
    }

    /// `count` raster lines of one column.
    fn seen(&self, bench: &mut Bench, (column, top): Spot, count: usize) -> Outcome<Vec<u8>> {
        let screen = self.corner(bench, column + 1, top + count)?;
        let bytes = (top..top + count).map(|line| self.stage.byte_in(&screen, (column, line)));
        bytes.collect::<Option<_>>().ok_or_else(|| {
            Stop::NotChecked("the camera cannot read all the dots that would show it".to_owned())
        })
    }

    pub fn byte(&self, bench: &mut Bench, spot: Spot) -> Outcome<u8> {
        match self.peeker() {
            Some(peeker) => peeker.byte(bench.dut, spot),
            None => Ok(self.seen(bench, spot, 1)?[0]),
        }
    }

    /// A character cell's eight rows.
    pub fn cell(&self, bench: &mut Bench, column: usize, row: usize) -> Outcome<Vec<u8>> {
        match self.peeker() {
            Some(peeker) => peeker.cell(bench.dut, column, row),
            None => self.seen(bench, (column, row * CELL_HEIGHT), CELL_HEIGHT),
        }
    }

    /// Holds the whole screen against the case's golden.
    pub fn judge(&self, bench: &mut Bench) -> Outcome {
        match &self.eye {
            Eye::Peek(peeker) => {
                let screen = peeker.screen(bench.dut, bench.likely_screen()?)?;
                bench.judge(&screen, Basis::Peek)
            }
            Eye::Ram(why) if self.scene.generator != Generator::Rom => {
                let screen = self.read_ram(bench.dut)?;
                bench.not_checked(
                    "how the chip composes the screen",
                    format!("there is no peek, and {why}"),
                );
                bench.judge(&screen, Basis::Ram)
            }
            _ => {
                let screen = self.corner(bench, self.stage.visible, self.stage.size.1)?;
                self.judge_part(bench, &screen)
            }
        }
    }

    /// For a picture from [`Self::corner`].
    pub fn judge_part(&self, bench: &mut Bench, screen: &Picture) -> Outcome {
        if self.peeker().is_some() {
            return bench.judge(screen, Basis::Peek);
        }
        let unread = bench.judge_sample(screen, Basis::Glass)?;
        if unread > 0 {
            bench.note(format!("the camera could not read {unread} dots"));
        }
        Ok(())
    }

    /// What the datasheet makes of the RAM as it reads back, with the registers as they were set.
    fn read_ram(&self, dut: &mut Dut) -> Outcome<Picture> {
        let (Self { stage, scene, .. }, mut ram) = (self, KnownRam::new(1 << 16, 1 << 16));
        let glyphs = scene.glyphs.iter().flat_map(|(code, glyph)| {
            stage.glyph_addresses(*code).map(|address| (address, glyph.to_vec()))
        });
        for (start, written) in glyphs.chain(stage.areas(scene)) {
            for (offset, byte) in dut.read_expecting(start, &written)?.into_iter().enumerate() {
                ram.store(Some(start + offset as u16), Bits::known(byte));
            }
        }
        let blend = match scene.combine {
            Combine::Or => Blend::Or,
            Combine::Xor => Blend::Exor,
            Combine::And => Blend::And,
            Combine::Attributes => Blend::Attribute,
        };
        let (graphic, text) = (scene.display.graphics, scene.display.text);
        let chip = Chip {
            text_home: Some(stage.layout.text_home as u16),
            text_area: Some(stage.columns as u16),
            graphic_home: Some(stage.layout.graphic_home as u16),
            graphic_area: Some(stage.columns as u16),
            offset: Some((stage.layout.generator >> 11) as u16),
            mode: Some(Mode { blend, rom_off: scene.generator == Generator::External }),
            display: Some(Display { graphic, text, ..Display::default() }),
            ..Chip::UNKNOWN
        };
        let view = View {
            scan: stage.scan,
            rom: &|_, _| Bits::UNKNOWN,
            blink_visible: Some(true),
            cursor: false,
            attributes: true,
        };
        Ok(stage.picture(|(column, line)| chip.compose(column, line, &ram, &view).byte()))
    }
}
