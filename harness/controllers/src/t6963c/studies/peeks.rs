//! All that a screen peek does beyond what Toshiba promises, and what it shows of the straps and the ROM.

use lcdrig_base::units::Time;
use lcdrig_protocol as protocol;
use lcdrig_protocol::ModuleFault;
use lcdrig_protocol::t6963c::{CD, Combine, Display, Fetch, Op};
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Bench, Outcome, Stop};
use lcdrig_suite::cases::study::{self, Busy, Polled, hidden, strange, which};

use super::super::cases::probe::{self, if_answered, show_both_layers};
use super::super::cases::{
    BOTH_LAYERS, Layout, Peeker, Placement, REVERSE, ROM_CODES, Spot, Stage, choose_font,
    rom_glyphs, send, watch,
};
use super::super::diagnosis::{READY, SCREEN_PEEK, hears_screen_commands};
use super::super::{
    CELL_HEIGHT, COLUMN_COUNTS, NARROW, NO_FONT_CHANGE, Spec, WIDE, columns_covering, rom,
};
use super::commands::{COMMAND_CLOCKS, command_time, is_busy, read_on};

const STA6: u8 = 0b0100_0000;
const CORNER: Spot = (0, 0);
const TEXT: u8 = 0b0001_1100;

/// With both layers on.
fn peeker(bench: &mut Bench, spec: &Spec, font_width: usize) -> Outcome<Peeker> {
    match probe::peek(bench, spec, font_width)? {
        Some(found) => Ok(found.peeker(spec, font_width, Placement::Usual)),
        None => hidden("no screen peek works"),
    }
}

/// Puts these dots in the two layers of one spot.
fn put(dut: &mut Dut, stage: &Stage, spot: Spot, text: u8, graphic: u8) -> Outcome {
    const CODE: u8 = 0x80;
    stage.set_glyph(dut, CODE, &[text; CELL_HEIGHT])?;
    dut.write(stage.text_address(spot), &[CODE])?;
    Ok(dut.write(stage.address(spot), &[graphic])?)
}

/// No byte if the chip refuses.
fn peek_corner(dut: &mut Dut, peeker: &Peeker) -> Outcome<Vec<u8>> {
    let seen = peeker.byte(dut, CORNER);
    Ok(if_answered(dut, seen)?.into_iter().collect())
}

fn peek_op(peeker: &Peeker) -> protocol::Op<'static> {
    protocol::Op::T6963c(Op::Peek {
        rows: peeker.stage.rows(CORNER, 1),
        width: 1,
        fetch: peeker.fetch,
    })
}

pub fn sequence(bench: &mut Bench, spec: &Spec) -> Outcome<String> {
    let peeker = match peeker(bench, spec, spec.font_width) {
        Err(Stop::NotChecked(_)) if !hears_screen_commands(bench.dut, spec)? => {
            return Ok("none".to_owned());
        }
        Err(Stop::NotChecked(_)) => {
            return strange("the chip takes peek or copy commands, yet no peek gives the screen");
        }
        peeker => peeker?,
    };
    match peeker.fetch {
        _ if spec.has_reset_pin => {}
        Fetch::ReadCommand => return Ok("read-command".to_owned()),
        Fetch::BareRead => {
            return hidden(
                "a peek with the display off may hang the chip, and the module has no RST pin",
            );
        }
    }
    send(bench.dut, &[Op::SetDisplay(Display { graphics: false, text: false, ..BOTH_LAYERS })])?;
    let hangs = match peeker.byte(bench.dut, CORNER) {
        Err(Stop::Module(fault)) => matches!(fault, ModuleFault::NeverReady { .. }),
        other => other.map(|_| false)?,
    };
    match (peeker.fetch, hangs) {
        (Fetch::BareRead, false) => Ok("bare-read".to_owned()),
        (Fetch::BareRead, true) => Ok("needs-display".to_owned()),
        (Fetch::ReadCommand, false) => Ok("read-command".to_owned()),
        (Fetch::ReadCommand, true) => strange(
            "a peek needs a data-read command, and also stays busy while the display is off",
        ),
    }
}

pub fn latency(bench: &mut Bench, spec: &Spec) -> Outcome<String> {
    /// With this before each of its nine cycles, a peek still fits in a capture.
    const LONGEST_CAPTURED: Time = Time::us(40);
    /// Each byte of a frame takes half the clocks of a command (page 7).
    const BYTE_CLOCKS: i64 = 16;
    let command = command_time(bench)?;
    let peeker = peeker(bench, spec, spec.font_width)?;
    let polled = Polled { op: peek_op(&peeker), command: SCREEN_PEEK, is_busy };
    let time = match polled.busy_time(bench, LONGEST_CAPTURED)? {
        Busy::Under(time) | Busy::For(time) => time,
        Busy::Longer => {
            bench.dut.slow_down(Time::ZERO)?;
            long_latency(bench.dut, &peeker.stage)?
        }
    };
    let frame =
        command / COMMAND_CLOCKS * BYTE_CLOCKS * (peeker.stage.columns * spec.scan.lines) as i64;
    match time {
        _ if time < command * 11 / 10 => {
            hidden(format_args!("a peek is done within the {command} that any command takes"))
        }
        _ if time > frame / 4 => Ok("frame".to_owned()),
        _ => Ok(study::time_to_digits(time, 2)),
    }
}

/// The shortest pause after which a peek is done, to a hundredth.
fn long_latency(dut: &mut Dut, stage: &Stage) -> Outcome<Time> {
    const LONGEST_US: u32 = 450_000;
    let (mut busy, mut ready) = (1, LONGEST_US);
    while ready - busy > 1 + busy / 100 {
        let micros = (u64::from(busy) * u64::from(ready)).isqrt().max(u64::from(busy) + 1) as u32;
        send(dut, &[Op::SetPointer(stage.address(CORNER))])?;
        dut.send(protocol::Op::Pause { micros: 1000 })?;
        dut.send(protocol::Op::Raw {
            cycles: &(CD | u16::from(SCREEN_PEEK)).to_le_bytes(),
            pause_us: 0,
        })?;
        dut.send(protocol::Op::Pause { micros })?;
        *if is_busy(watch(dut, 0, 0, 0)?.status) { &mut busy } else { &mut ready } = micros;
        watch(dut, READY, READY, LONGEST_US)?;
    }
    Ok(Time::us(ready.into()))
}

/// The hardware's columns, and what a peek does with areas of another width.
fn straps(bench: &mut Bench, spec: &Spec, font_width: usize) -> Outcome<(usize, &'static str)> {
    let found = peeker(bench, spec, font_width)?;
    // `None` if it is refused. Two text rows fit in any RAM, at any width.
    let mut is_right = |columns: usize, column: usize| {
        let layout = Layout::roomy(Placement::Usual, columns, 2 * CELL_HEIGHT);
        let peeker = Peeker { stage: Stage { layout, columns, ..found.stage }, ..found };
        let spot = (column, CELL_HEIGHT + 1);
        show_both_layers(bench.dut, &peeker.stage)?;
        for graphic in [0x21, 0x02, 0x23] {
            put(bench.dut, &peeker.stage, spot, TEXT, graphic)?;
            let seen = peeker.byte(bench.dut, spot);
            match if_answered(bench.dut, seen)? {
                Some(byte) if byte == TEXT | graphic => {}
                other => return Outcome::Ok(other.map(|_| false)),
            }
        }
        Ok(Some(true))
    };
    let others = COLUMN_COUNTS.into_iter().filter(|&columns| columns != found.stage.columns);
    let answers = others.map(|columns| is_right(columns, 0)).collect::<Outcome<Vec<_>>>()?;
    match answers[..] {
        [None, None, None] => Ok((found.stage.columns, "refused")),
        [Some(false), Some(false), Some(false)] => Ok((found.stage.columns, "garbage")),
        [Some(true), Some(true), Some(true)] => {
            // Then only the scan's last column tells.
            for columns in COLUMN_COUNTS.into_iter().rev() {
                if is_right(columns, columns - 1)? == Some(true) {
                    return Ok((columns, "works"));
                }
            }
            strange("a peek works at every width, and never in the last column")
        }
        _ => strange(format_args!(
            "peeks work with {} columns; with the other widths, whether they do is {answers:?}",
            found.stage.columns
        )),
    }
}

pub fn columns(bench: &mut Bench, spec: &Spec) -> Outcome<String> {
    let (columns, least) = (straps(bench, spec, spec.font_width)?.0, spec.least_columns());
    match spec.columns {
        Some(stated) if stated == columns => {
            hidden(format_args!("the fixture states the {columns} that the unit has"))
        }
        None if columns == least => Ok("fewest".to_owned()),
        None if COLUMN_COUNTS.into_iter().find(|&count| count > least) == Some(columns) => {
            Ok("more".to_owned())
        }
        _ => strange(format_args!("the chip is strapped for {columns} columns")),
    }
}

pub fn wrong_width(bench: &mut Bench, spec: &Spec) -> Outcome<String> {
    Ok(straps(bench, spec, spec.font_width)?.1.to_owned())
}

fn choose_narrow_font(bench: &mut Bench, spec: &Spec) -> Outcome {
    if !spec.has_font_pin && spec.font_width != NARROW {
        return hidden("the module has no 6x8 font");
    }
    if spec.has_font_pin && !spec.has_reset_pin {
        return hidden(NO_FONT_CHANGE);
    }
    choose_font(bench.dut, spec, NARROW)
}

pub fn narrow_columns(bench: &mut Bench, spec: &Spec) -> Outcome<String> {
    let (wide, needed) =
        (straps(bench, spec, spec.font_width)?.0, columns_covering(spec.width, NARROW));
    if wide >= needed {
        return hidden(format_args!("its {wide} columns cover the glass in either font"));
    }
    choose_narrow_font(bench, spec)?;
    match straps(bench, spec, NARROW)?.0 {
        columns if columns == wide => Ok("same".to_owned()),
        columns if columns == needed => Ok("more".to_owned()),
        columns => {
            strange(format_args!("the 6x8 font has {columns} columns, and the 8x8 one {wide}"))
        }
    }
}

pub fn narrow_bits(bench: &mut Bench, spec: &Spec) -> Outcome<String> {
    choose_narrow_font(bench, spec)?;
    let narrow = peeker(bench, spec, NARROW)?;
    let whole_bytes = Peeker { stage: Stage { font_width: WIDE, ..narrow.stage }, ..narrow };
    let mut seen = Vec::new();
    for graphic in [0x40, 0x80] {
        put(bench.dut, &narrow.stage, CORNER, 0, graphic)?;
        seen.push(whole_bytes.byte(bench.dut, CORNER)?);
    }
    let values: [(_, &[u8]); 3] =
        [("zeros", &[0, 0]), ("ones", &[0xC0, 0xC0]), ("kept", &[0x40, 0x80])];
    which("peeking 40 and 80 in the 6x8 font", &seen, &values)
}

pub fn pointer(bench: &mut Bench, spec: &Spec) -> Outcome<String> {
    const MARKS: [u8; 5] = [0x17, 0x2B, 0x4D, 0x8E, 0x71];
    let peeker = peeker(bench, spec, spec.font_width)?;
    bench.dut.write(peeker.stage.address(CORNER), &MARKS)?;
    peeker.byte(bench.dut, CORNER)?;
    let values = [("stays", &MARKS[..4]), ("advances", &MARKS[1..])];
    Ok(which("", &read_on(bench.dut, 4)?, &values).unwrap_or("lost".to_owned()))
}

pub fn cursor(bench: &mut Bench, spec: &Spec) -> Outcome<String> {
    let peeker = peeker(bench, spec, spec.font_width)?;
    put(bench.dut, &peeker.stage, CORNER, 0, 0)?;
    let display = Op::SetDisplay(Display { cursor: true, ..BOTH_LAYERS });
    send(bench.dut, &[Op::SetCursor { column: 0, row: 0 }, Op::SetCursorLines(8), display])?;
    let values: [(_, &[u8]); 2] = [("shown", &[peeker.stage.full_byte()]), ("hidden", &[0])];
    which("a peek at the cursor", &peek_corner(bench.dut, &peeker)?, &values)
}

pub fn attributes(bench: &mut Bench, spec: &Spec) -> Outcome<String> {
    let peeker = peeker(bench, spec, spec.font_width)?;
    put(bench.dut, &peeker.stage, CORNER, TEXT, REVERSE)?;
    send(bench.dut, &[Op::SetMode { combine: Combine::Attributes, external_generator: false }])?;
    let values: [(_, &[u8]); 3] = [
        ("applied", &[peeker.stage.full_byte() ^ TEXT]),
        ("ignored", &[TEXT | REVERSE]),
        ("refused", &[]),
    ];
    which("a peek at a reversed character", &peek_corner(bench.dut, &peeker)?, &values)
}

pub fn graphics_off(bench: &mut Bench, spec: &Spec) -> Outcome<String> {
    let peeker = peeker(bench, spec, spec.font_width)?;
    put(bench.dut, &peeker.stage, CORNER, TEXT, 0x01)?;
    send(bench.dut, &[Op::SetDisplay(Display { graphics: false, ..BOTH_LAYERS })])?;
    which(
        "a peek with only text on",
        &peek_corner(bench.dut, &peeker)?,
        &[("works", &[TEXT]), ("refused", &[])],
    )
}

pub fn error_flag(bench: &mut Bench, spec: &Spec) -> Outcome<String> {
    let peeker = peeker(bench, spec, spec.font_width)?;
    let address = peeker.stage.glyph_address(0);
    if !bench.dut.watch(protocol::Op::T6963c(Op::Provoke { address, copy: false }))?.matched {
        return strange("a peek outside the graphic area does not set STA6");
    }
    send(bench.dut, &[Op::SetCursorLines(1)])?;
    if watch(bench.dut, STA6, 0, 1000)?.matched {
        return Ok("until-command".to_owned());
    }
    peeker.byte(bench.dut, CORNER)?;
    let polled = Polled { op: peek_op(&peeker), command: SCREEN_PEEK, is_busy };
    match polled.first_status(bench, Time::ZERO)? {
        Some((status, _)) if status & STA6 != 0 => Ok("while-pending".to_owned()),
        Some((status, _)) if is_busy(status) => Ok("until-peek".to_owned()),
        _ => hidden("STA6 outlasts a command, and a peek is done before the rig can look"),
    }
}

/// Any glyphs but the simulator's own are a clone's to it, Toshiba's too.
pub fn rom(bench: &mut Bench, spec: &Spec) -> Outcome<String> {
    let codes: Vec<u8> = (0..ROM_CODES).collect();
    let glyphs = rom_glyphs(bench, spec, &codes)?;
    let is_stand_in =
        |(code, rows): (u8, Option<Vec<u8>>)| rows.is_none_or(|rows| rows == rom::stand_in(code));
    Ok(if codes.into_iter().zip(glyphs).all(is_stand_in) { "stand-in" } else { "clone" }.to_owned())
}
