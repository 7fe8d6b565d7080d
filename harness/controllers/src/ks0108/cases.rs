//! The KS0108's cases. Its pictures are read from RAM, so none shows what reaches the glass.

use lcdrig_base::picture::{Area, Picture, font, patterns};
use lcdrig_base::verdict::Basis;
use lcdrig_protocol as protocol;
use lcdrig_protocol::ks0108::{Op, RST, Target};
use lcdrig_protocol::{Pattern, Watch};
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Bench, Case, Outcome, Stop, expect};
use lcdrig_suite::cases::{common, ram, timing};

use super::grid::Grid;
use super::{BUSY_TIMEOUT_US, CHIP_BYTES, PAGES, SIDE, Spec, address};

pub const BUSY: u8 = 0x80;
pub const OFF: u8 = 0x20;
pub const RESETTING: u8 = 0x10;
const SCROLL: usize = 19;
pub const NO_RESET: &str = "the module has no RST pin";

pub fn all(spec: &Spec) -> Vec<Case> {
    let with_spec = |name, body: fn(&mut Bench, &Spec) -> Outcome| {
        let spec = spec.clone();
        Case::new(name, move |bench| body(bench, &spec))
    };
    let each_chip = |name, body: fn(&mut Bench, usize) -> Outcome| {
        let chips = spec.chips.len();
        Case::new(name, move |bench| (0..chips).try_for_each(|chip| on_chip(bench, chip, body)))
    };
    vec![
        with_spec("socket", socket).gate(),
        each_chip("data_lines", |bench, chip| common::data_lines(bench, address(chip, 0, 0)))
            .gate(),
        timing::case(timing::write_and_read(true)),
        each_chip("status", status),
        with_spec("chip_selects", chip_selects),
        each_chip("dummy_read", dummy_read),
        each_chip("column_wrap", column_wrap),
        each_chip("pages", pages),
        ram::address_lines(),
        ram::march(),
        ram::retention(),
        match spec.has(RST) {
            true => each_chip("reset", reset),
            false => Case::new("reset", |_| Err(Stop::NotChecked(NO_RESET.to_owned()))),
        },
        picture(spec.grid, "picture", card(spec.grid)),
        start_line(spec),
    ]
}

pub fn send(dut: &mut Dut, ops: &[Op]) -> Outcome {
    Ok(ops.iter().try_for_each(|&op| dut.send(protocol::Op::Ks0108(op)))?)
}

pub fn select(dut: &mut Dut, chip: usize) -> Outcome {
    send(dut, &[Op::Select(Target::Chip(chip as u8))])
}

pub fn read_on(dut: &mut Dut, count: u8) -> Outcome<Vec<u8>> {
    Ok(dut.bytes(protocol::Op::Ks0108(Op::ReadBytes(count)), count.into())?)
}

fn on_chip(bench: &mut Bench, chip: usize, body: fn(&mut Bench, usize) -> Outcome) -> Outcome {
    select(bench.dut, chip)?;
    body(bench, chip).map_err(|stop| match stop {
        Stop::Fail(message) => Stop::Fail(format!("chip {}: {message}", chip + 1)),
        other => other,
    })
}

/// Waits for the status bits in `mask` to show `value`, as they may lag.
pub fn expect_status(dut: &mut Dut, when: &str, mask: u8, value: u8) -> Outcome {
    let watched = dut.watch(protocol::Op::Ks0108(Op::Watch(Watch {
        mask,
        value,
        timeout_us: BUSY_TIMEOUT_US,
    })))?;
    expect(format_args!("the status {when}"), &[watched.status & !mask | value], &[watched.status])
}

fn socket(bench: &mut Bench, spec: &Spec) -> Outcome {
    let mut silent = Vec::new();
    for chip in 0..spec.chips.len() {
        select(bench.dut, chip)?;
        if !common::answers(bench.dut, |byte| protocol::Op::Ks0108(Op::StatusAfter(byte)))? {
            silent.push(chip + 1);
        }
    }
    match silent.first() {
        None => Ok(()),
        Some(_) if silent.len() == spec.chips.len() => Err(common::empty_socket()),
        Some(chip) => Err(Stop::Fail(format!("chip {chip} does not answer a status read"))),
    }
}

fn status(bench: &mut Bench, chip: usize) -> Outcome {
    for (on, when, idle) in [(true, "with the display on", 0), (false, "with the display off", OFF)]
    {
        send(bench.dut, &[Op::SetDisplay(on)])?;
        expect_status(bench.dut, when, 0xFF, idle)?;
    }
    send(bench.dut, &[Op::WriteByte(0)])?;
    let at_once = bench.dut.watch(protocol::Op::Ks0108(Op::Watch(Watch {
        mask: 0,
        value: 0,
        timeout_us: 0,
    })))?;
    if at_once.status & BUSY == 0 {
        bench.note(format!("chip {} was ready again before the rig could see it busy", chip + 1));
    }
    expect_status(bench.dut, "after a write", BUSY, 0)
}

/// Each chip keeps its own bytes, hears a write to all, and ignores a write to nobody.
fn chip_selects(bench: &mut Bench, spec: &Spec) -> Outcome {
    let own = |chip: usize| [0x11 << chip, !(0x11 << chip), 0];
    let (chips, selects) = (0..spec.chips.len(), spec.selects());
    for chip in chips.clone() {
        bench.dut.write(address(chip, 2, 8), &own(chip))?;
    }
    for (target, byte) in
        [(selects.all.map(|_| Target::All), 0x96), (selects.nobody.map(|_| Target::Nobody), 0x69)]
    {
        if let Some(target) = target {
            send(
                bench.dut,
                &[Op::Select(target), Op::SetPage(2), Op::SetColumn(10), Op::WriteByte(byte)],
            )?;
        }
    }
    for chip in chips {
        let [first, second, _] = own(chip);
        let expected = [first, second, if selects.all.is_some() { 0x96 } else { 0 }];
        let what = format_args!("chip {} after writes to each chip, to all and to none", chip + 1);
        expect(what, &expected, &bench.dut.read(address(chip, 2, 8), expected.len())?)?;
    }
    Ok(())
}

fn dummy_read(bench: &mut Bench, chip: usize) -> Outcome {
    bench.dut.write(address(chip, 1, 20), &[0xA1, 0xB2, 0xC3, 0xD4, 0xE5])?;
    send(bench.dut, &[Op::SetColumn(20)])?;
    expect("the reads after the dummy read", &[0xA1, 0xB2], &read_on(bench.dut, 3)?[1..])?;
    // Y is one ahead of the byte that came out last, and the latch holds the byte between.
    send(bench.dut, &[Op::WriteByte(0x5A)])?;
    expect(
        "a write after three reads",
        &[0xC3, 0x5A, 0xE5],
        &bench.dut.read(address(chip, 1, 22), 3)?,
    )
}

fn column_wrap(bench: &mut Bench, chip: usize) -> Outcome {
    for (page, byte) in [(3, 0x00), (4, 0x77)] {
        bench.dut.write(address(chip, page, 0), &[byte])?;
    }
    send(
        bench.dut,
        &[
            Op::SetPage(3),
            Op::SetColumn(63),
            Op::WriteByte(0x81),
            Op::WriteByte(0x42),
            Op::SetColumn(63),
        ],
    )?;
    expect("reads across column 63", &[0x81, 0x42], &read_on(bench.dut, 3)?[1..])?;
    expect(
        "column 0 after a write past column 63",
        &[0x42],
        &bench.dut.read(address(chip, 3, 0), 1)?,
    )?;
    expect(
        "the next page after a write past column 63",
        &[0x77],
        &bench.dut.read(address(chip, 4, 0), 1)?,
    )
}

/// Every page and every column command reaches a cell of its own.
fn pages(bench: &mut Bench, chip: usize) -> Outcome {
    let mut cells = vec![0; CHIP_BYTES];
    bench.dut.write(address(chip, 0, 0), &cells)?;
    // Out of order, so that counting on cannot stand in for a command.
    for column in (0..SIDE).rev() {
        let (page, byte) = (column % PAGES, 0x80 | column as u8);
        cells[page * SIDE + column] = byte;
        bench.dut.write(address(chip, page, column), &[byte])?;
    }
    let found = bench.dut.read_expecting(address(chip, 0, 0), &cells)?;
    let place = |cell: usize| format!("page {}, column {}", cell / SIDE, cell % SIDE);
    (0..CHIP_BYTES).try_for_each(|cell| expect(place(cell), &[cells[cell]], &[found[cell]]))
}

fn reset(bench: &mut Bench, chip: usize) -> Outcome {
    const KEPT: Pattern = Pattern::Solid(0x3C);
    let start = address(chip, 0, 0);
    bench.dut.fill(start, CHIP_BYTES, KEPT)?;
    send(bench.dut, &[Op::SetDisplay(true)])?;
    expect_status(bench.dut, "before the reset", OFF, 0)?;

    bench.dut.send(protocol::Op::SetLines { mask: RST, levels: 0 })?;
    let in_reset = expect_status(bench.dut, "while RST is low", RESETTING, RESETTING);
    send(bench.dut, &[Op::WriteBlind(0xA5)])?;
    bench.dut.send(protocol::Op::Reset)?;
    in_reset?;
    expect_status(bench.dut, "after the reset", 0xFF, OFF)?;

    if bench.dut.compare(start, CHIP_BYTES, KEPT)?.count == 0 {
        return Ok(());
    }
    if bench.dut.compare(start, CHIP_BYTES, Pattern::Solid(0))?.count == 0 {
        bench.note(format!("reset clears the RAM of chip {}", chip + 1));
        return Ok(());
    }
    Err(Stop::Fail("the RAM changed during reset, when the chip must ignore writes".to_owned()))
}

fn card(grid: Grid) -> Picture {
    let (width, height) = grid.size();
    let mut card = patterns::test_card(width, height, "KS0108");
    for chip in 0..grid.chips() {
        let (columns, rows) = grid.dots_of(chip);
        card.write(columns.end - 9, rows.start + 3, font::PITCH, &(chip + 1).to_string());
    }
    card
}

/// The RAM contents that show a picture.
fn cells(grid: Grid, picture: &Picture) -> Vec<u8> {
    let byte = |cell: usize| {
        let is_on = |bit: &u8| grid.dot_of(cell, *bit).is_some_and(|(x, y)| picture.is_on(x, y));
        (0..8).filter(is_on).map(|bit| 1 << bit).sum::<u8>()
    };
    (0..grid.chips() * CHIP_BYTES).map(byte).collect()
}

pub fn show(dut: &mut Dut, grid: Grid, picture: &Picture, start_line: usize) -> Outcome {
    dut.write(0, &cells(grid, picture))?;
    for chip in 0..grid.chips() {
        select(dut, chip)?;
        send(dut, &[Op::SetStartLine(start_line as u8), Op::SetDisplay(true)])?;
    }
    Ok(())
}

pub fn picture(grid: Grid, name: &str, picture: Picture) -> Case {
    let shown = picture.clone();
    Case::new(name, move |bench| {
        show(bench.dut, grid, &shown, 0)?;
        let found = bench.dut.read_expecting(0, &cells(grid, &shown))?;
        let dot = |chip, column, row: usize| {
            Some(found[usize::from(address(chip, row / 8, column))] >> (row % 8) & 1 != 0)
        };
        bench.judge(&grid.picture(dot), Basis::Ram)
    })
    .drawn(picture)
}

/// The start line acts only on the scan. The bus can show that it is sent, and that it harms nothing.
fn start_line(spec: &Spec) -> Case {
    let (grid, chips, (width, height)) = (spec.grid, spec.chips.len(), spec.grid.size());
    let lines = ["", "", "", " SCROLL", "", "", "", ""].repeat(height / SIDE);
    let mut card = patterns::text_page(width, height, font::PITCH, &lines);
    (0..height).step_by(SIDE).for_each(|top| card.fill(Area::new(0, top, width, 2), Some(true)));
    // Each chip scrolls within its own rows.
    let scrolled =
        Picture::from_fn(width, height, |x, y| card.dot(x, y - y % SIDE + (y + SCROLL) % SIDE));
    Case::new("start_line", move |bench| {
        let findings = bench.observe(|dut| show(dut, grid, &card, SCROLL))?;
        let before = bench.dut.checksums(0, chips * CHIP_BYTES)?;
        for chip in 0..chips {
            select(bench.dut, chip)?;
            send(bench.dut, &[1, 2, 4, 8, 16, 32, 0].map(Op::SetStartLine))?;
        }
        if bench.dut.checksums(0, chips * CHIP_BYTES)? != before {
            return Err(Stop::Fail("setting the start line changed the RAM".to_owned()));
        }
        bench.not_checked(
            "scrolling",
            "the start line cannot be read back; only the glass shows it",
        );
        findings
            .map_or(Ok(()), |findings| bench.judge(&common::whole_picture(findings)?, Basis::Wire))
    })
    .drawn(scrolled)
}
