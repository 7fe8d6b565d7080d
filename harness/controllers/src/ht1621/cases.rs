//! The HT1621's cases. With RD they rest on the RAM; without it, only on the wire.

use lcdrig_base::picture::Picture;
use lcdrig_base::verdict::Basis;
use lcdrig_evidence::bus::Bits;
use lcdrig_module::fixture::{Lit, SegmentGlass};
use lcdrig_protocol as protocol;
use lcdrig_protocol::Span;
use lcdrig_protocol::ht1621::{Clock, Command, Op};
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Bench, Case, Content, Outcome, Stop, expect};
use lcdrig_suite::cases::{common, margin, ram, timing};

use super::{Bias, CELLS, Spec};

pub fn all(spec: &Spec) -> Vec<Case> {
    let with_spec = |name, body: fn(&mut Bench, &Spec) -> Outcome| {
        let spec = spec.clone();
        Case::new(name, move |bench| body(bench, &spec))
    };
    let glass = &spec.glass;
    let mut cases = Vec::new();
    if spec.readable {
        cases.extend([
            Case::new("socket", socket).gate(),
            Case::new("read", read),
            Case::new("read_modify_write", read_modify_write),
            ram::address_lines(),
            ram::march(),
            ram::retention(),
            // The other cases drive the slower clock that also suits a 3 V supply.
            margin::corner_case("fastest_clock", "at the fastest clock that the datasheet allows"),
        ]);
    }
    cases.extend([
        with_spec("commands", commands),
        single_writes(spec),
        showing(spec, "successive_write", (0..glass.segments.len()).collect()),
        with_spec("walking_segment", walking_segment),
    ]);
    if !glass.digits.is_empty() {
        let count_up: String = "1234567890".chars().cycle().take(glass.digits.len()).collect();
        cases.extend(glass.spell(&count_up).map(|lit| showing(spec, "digits", lit)));
        cases.push(with_spec("every_digit", every_digit));
    }
    cases.push(timing::case(timing::write_and_read(spec.readable)));
    cases
}

/// In one frame.
fn send(dut: &mut Dut, commands: &[Command]) -> Outcome {
    for (index, &command) in commands.iter().enumerate() {
        dut.send(protocol::Op::Ht1621(Op::Command { command, more: index + 1 < commands.len() }))?;
    }
    Ok(())
}

fn bias(spec: &Spec) -> Command {
    Command::Bias { third: spec.bias == Bias::Third, commons: spec.commons as u8 }
}

/// Everything is set, as the chip's own power-on reset can fail (page 13).
fn switch_on(dut: &mut Dut, spec: &Spec) -> Outcome {
    send(
        dut,
        &[
            Command::Normal,
            Command::Clock(Clock::Rc),
            Command::System(true),
            bias(spec),
            Command::Lcd(true),
        ],
    )
}

/// Does `action`, which must write every cell, and gets the picture in the best way that the module allows.
fn screen_after(
    bench: &mut Bench,
    spec: &Spec,
    action: impl Fn(&mut Dut) -> Outcome,
) -> Outcome<(Picture, Basis)> {
    let act = |dut: &mut Dut| switch_on(dut, spec).and_then(|()| action(dut));
    if spec.readable {
        act(bench.dut)?;
        let cells = bench.dut.read(0, CELLS)?;
        return Ok((
            spec.glass.draw_bits(|address, bit| Bits::known(cells[address]).bit(bit)),
            Basis::Ram,
        ));
    }
    Ok((common::whole_picture(bench.observe(act)?.ok_or_else(blind)?)?, Basis::Wire))
}

fn blind() -> Stop {
    Stop::NotChecked("the module cannot be read, and the rig has no observer".to_owned())
}

fn write_all(dut: &mut Dut, cells: &[u8]) -> Outcome {
    Ok(dut.send(protocol::Op::Write { address: 0, cells })?)
}

pub fn show(dut: &mut Dut, spec: &Spec, lit: &Lit) -> Outcome {
    switch_on(dut, spec)?;
    write_all(dut, &cells_lighting(&spec.glass, lit))
}

/// Lights these segments in one frame, and holds the result against a golden.
pub fn showing(spec: &Spec, name: &str, lit: Lit) -> Case {
    let (spec, golden) = (spec.clone(), spec.glass.draw(&lit));
    Case::new(name, move |bench| {
        let (screen, basis) =
            screen_after(bench, &spec, |dut| write_all(dut, &cells_lighting(&spec.glass, &lit)))?;
        bench.judge(&screen, basis)
    })
    .drawn(golden)
}

/// One frame for each address, from the top down, over a glass that is all lit.
fn single_writes(spec: &Spec) -> Case {
    let lit: Lit = (0..spec.glass.segments.len()).filter(|index| index % 5 < 2).collect();
    let (spec, golden) = (spec.clone(), spec.glass.draw(&lit));
    Case::new("single_write", move |bench| {
        let (screen, basis) = screen_after(bench, &spec, |dut| {
            write_all(dut, &[0xF; CELLS])?;
            let mut cells = cells_lighting(&spec.glass, &lit).into_iter().enumerate().rev();
            Ok(cells.try_for_each(|(address, cell)| dut.write(address as u16, &[cell]))?)
        })?;
        bench.judge(&screen, basis)
    })
    .drawn(golden)
}

fn expect_lit(bench: &mut Bench, spec: &Spec, lit: &Lit) -> Outcome {
    let cells = cells_lighting(&spec.glass, lit);
    // Only what is lit crosses the link.
    let draw = |dut: &mut Dut| {
        dut.fill(0, CELLS, protocol::Pattern::Solid(0))?;
        let first = cells.iter().position(|&cell| cell != 0).unwrap_or(0);
        let last = cells.iter().rposition(|&cell| cell != 0).unwrap_or(0);
        Ok(dut.write(first as u16, &cells[first..=last])?)
    };
    let (screen, basis) = if spec.readable {
        draw(bench.dut)?;
        let found = bench.dut.read_expecting(0, &cells)?;
        (spec.glass.draw_bits(|address, bit| Bits::known(found[address]).bit(bit)), Basis::Ram)
    } else {
        screen_after(bench, spec, draw)?
    };
    bench.rests_on(basis);
    let found = spec.glass.lit_in(&screen);
    if found == *lit {
        return Ok(());
    }
    let names = |lit| spec.glass.names(lit).join(" ");
    Err(Stop::Fail(format!("lit [{}], but found [{}]", names(lit), names(&found))))
}

fn walking_segment(bench: &mut Bench, spec: &Spec) -> Outcome {
    switch_on(bench.dut, spec)?;
    (0..spec.glass.segments.len())
        .try_for_each(|index| expect_lit(bench, spec, &Lit::from([index])))
}

fn every_digit(bench: &mut Bench, spec: &Spec) -> Outcome {
    switch_on(bench.dut, spec)?;
    for digit in '0'..='9' {
        let lit = spec
            .glass
            .spell(&digit.to_string().repeat(spec.glass.digits.len()))
            .map_err(Stop::Error)?;
        expect_lit(bench, spec, &lit)?;
    }
    Ok(())
}

/// The command table but TEST, which Holtek forbids. The LCD is off while the clock source changes,
/// as a stopped clock would leave DC on the glass.
fn command_table(spec: &Spec) -> Vec<(Command, &'static str)> {
    let mut table = vec![
        (Command::Lcd(false), "LCD OFF"),
        (Command::System(false), "SYS DIS"),
        (Command::Clock(Clock::Crystal), "XTAL 32K"),
        (Command::Clock(Clock::External), "EXT 256K"),
        (Command::Clock(Clock::Rc), "RC 256K"),
        (Command::System(true), "SYS EN"),
        (Command::ClearTimer, "CLR TIMER"),
        (Command::Timer(true), "TIMER EN"),
        (Command::ClearWatchdog, "CLR WDT"),
        (Command::Watchdog(true), "WDT EN"),
        (Command::Irq(true), "IRQ EN"),
        (Command::Irq(false), "IRQ DIS"),
        (Command::Watchdog(false), "WDT DIS"),
        (Command::Timer(false), "TIMER DIS"),
        (Command::Tone4k, "TONE 4K"),
        (Command::Tone2k, "TONE 2K"),
        (Command::Tone(true), "TONE ON"),
        (Command::Tone(false), "TONE OFF"),
        (Command::Normal, "NORMAL"),
    ];
    table.extend(
        (0..).map(Command::TimeBase).zip(["F1", "F2", "F4", "F8", "F16", "F32", "F64", "F128"]),
    );
    let name = |third| if third { "BIAS 1/3" } else { "BIAS 1/2" };
    for (third, commons) in
        [false, true].into_iter().flat_map(|third| (2..=4).map(move |commons| (third, commons)))
    {
        table.push((Command::Bias { third, commons }, name(third)));
    }
    table.extend([(bias(spec), name(spec.bias == Bias::Third)), (Command::Lcd(true), "LCD ON")]);
    table
}

/// No command has an effect that the bus can see. They must arrive as sent, and leave the RAM alone.
fn commands(bench: &mut Bench, spec: &Spec) -> Outcome {
    let (commands, names): (Vec<_>, Vec<_>) = command_table(spec).into_iter().unzip();
    let cells: Vec<u8> = (0..CELLS as u8).map(|address| address * 7 % 16).collect();
    write_all(bench.dut, &cells)?;
    let findings = bench.observe(|dut| {
        commands.chunks(1).try_for_each(|alone| send(dut, alone))?;
        send(dut, &commands)
    })?;
    bench.not_checked(
        "what the commands do",
        "bias, tone and timers show only on the glass, a buzzer or the IRQ pin",
    );
    if let Some(findings) = &findings {
        bench.rests_on(Basis::Wire);
        let (sent, seen) = (names.repeat(2), &findings.log.commands);
        if let Some(index) =
            (0..sent.len().max(seen.len())).find(|&index| sent.get(index) != seen.get(index))
        {
            let name = |names: &[&'static str]| names.get(index).copied().unwrap_or("nothing");
            return Err(Stop::Fail(format!(
                "{} was sent, but the module's pins showed {}",
                name(&sent),
                name(seen)
            )));
        }
    }
    if spec.readable {
        bench.rests_on(Basis::Ram);
        return expect("the RAM after all commands", &cells, &bench.dut.read(0, CELLS)?);
    }
    findings.map(drop).ok_or_else(blind)
}

/// A floating DATA line keeps the last address bit, and one with a pull-up reads as ones.
fn socket(bench: &mut Bench) -> Outcome {
    const CELLS: [u8; 2] = [0b0110, 0b1010];
    bench.dut.write(0, &CELLS)?;
    let found = [bench.dut.read(0, 1)?[0], bench.dut.read(1, 1)?[0]];
    // The last bit sent, or the pull-up.
    if matches!(found, [0x0 | 0xF, 0xF]) {
        return Err(common::empty_socket());
    }
    if found.iter().all(|&cell| cell == 0 || cell == 0xF) {
        expect("two cells", &CELLS, &found)
    } else {
        Ok(())
    }
}

/// Single reads from the top down, and a successive read from the middle.
fn read(bench: &mut Bench) -> Outcome {
    let cells: Vec<u8> =
        (0..CELLS as u8).map(|address| (address * 5 + address / 16) % 16).collect();
    write_all(bench.dut, &cells)?;
    for address in (0..CELLS).rev() {
        expect(
            format_args!("address {address}"),
            &cells[address..=address],
            &bench.dut.read(address as u16, 1)?,
        )?;
    }
    expect("addresses 9 to 31", &cells[9..], &bench.dut.read(9, CELLS - 9)?)
}

fn read_modify_write(bench: &mut Bench) -> Outcome {
    const FLIP: u8 = 0b0110;
    let mut cells: Vec<u8> = (0..CELLS as u8).map(|address| address * 3 % 16).collect();
    write_all(bench.dut, &cells)?;
    for range in [2..3, 7..20] {
        let span = Span { start: range.start as u16, len: range.len() as u16 };
        let old = bench
            .dut
            .bytes(protocol::Op::Ht1621(Op::ReadModifyWrite { span, flip: FLIP }), range.len())?;
        expect("the read half", &cells[range.clone()], &old)?;
        cells[range].iter_mut().for_each(|cell| *cell ^= FLIP);
    }
    expect("the RAM afterwards", &cells, &bench.dut.read(0, CELLS)?)
}

fn cells_lighting(glass: &SegmentGlass, lit: &Lit) -> [u8; CELLS] {
    let mut cells = [0; CELLS];
    for segment in lit.iter().map(|&index| &glass.segments[index]) {
        cells[segment.address] |= 1 << segment.bit;
    }
    cells
}

pub fn lit_by(glass: &SegmentGlass, content: &Content) -> Result<Lit, String> {
    match content {
        Content::Segments(names) => names.iter().map(|name| glass.index_of(name)).collect(),
        Content::Text(text) => glass.spell(text.trim_end()),
        Content::Image(_) if glass.is_grid => Ok(glass.lit_in(&content.draw(glass.size())?)),
        Content::Image(_) | Content::RomText(_) => {
            Err("it shows segments; give `segments` or `text`".to_owned())
        }
    }
}
