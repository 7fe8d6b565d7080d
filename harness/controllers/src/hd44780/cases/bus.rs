//! The cases that the status and the RAM decide. None leans on a wrap that no sheet promises.

use lcdrig_base::units::Time;
use lcdrig_evidence::diagnosis::Diagnosis;
use lcdrig_protocol as protocol;
use lcdrig_protocol::hd44780::Direction::{Left, Right};
use lcdrig_protocol::hd44780::{CELLS, FIRST_CGRAM_CELL, Op, Width};
use lcdrig_protocol::{Pattern, Watch};
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Bench, Outcome, Stop, expect};
use lcdrig_suite::cases::common;

use super::{counter_after, read_on, send};
use crate::hd44780::chip::{BUSY, LONG_TIME, Lines, SECOND_LINE, SPACE, at_slowest};
use crate::hd44780::{BUSY_TIMEOUT_US, Spec};

const CHARACTERS: usize = FIRST_CGRAM_CELL as usize;

fn expect_counter(dut: &mut Dut, after: &str, ops: &[Op], address: u8) -> Outcome {
    let found = counter_after(dut, ops)?;
    expect(format_args!("the address counter after {after}"), &[address], &[found])
}

pub fn socket(bench: &mut Bench) -> Outcome {
    match common::answers(bench.dut, |byte| protocol::Op::Hd44780(Op::StatusAfter(byte)))? {
        true => Ok(()),
        false => Err(common::empty_socket()),
    }
}

/// The flag rises with the two slow instructions, and falls in time.
pub fn status(bench: &mut Bench) -> Outcome {
    // Derived from the oscillator's range, so only twice as long rejects.
    let longest = at_slowest(LONG_TIME);
    for (name, op) in [("clear", Op::Clear), ("home", Op::Home)] {
        // In one request, so that the link's delay is not in the time.
        bench.dut.flush()?;
        send(bench.dut, &[op])?;
        let watch = Watch { mask: BUSY, value: 0, timeout_us: (longest * 2).whole_us() };
        let watched = bench.dut.watch(protocol::Op::Hd44780(Op::Watch(watch)))?;
        let waited = Time::us(watched.waited_us.into());
        if !watched.matched {
            let message = format!(
                "{name} keeps the chip busy for over {waited}, twice the {longest} of the slowest oscillator"
            );
            bench.suspect(Diagnosis::new(
                bench.fixture,
                "slow-busy",
                ["busy".to_owned()],
                message.clone(),
            ));
            return Err(Stop::Fail(message));
        }
        match watched.waited_us {
            0 => bench
                .note(format!("after {name} the chip was ready before the rig could see it busy")),
            // The polls are up to an eighth of the wait apart.
            _ if waited > longest * 9 / 8 => bench.note(format!(
                "{name} takes about {waited}, and drivers that do not poll allow {longest}"
            )),
            _ => {}
        }
    }
    let watch = Watch { mask: BUSY, value: 0, timeout_us: BUSY_TIMEOUT_US };
    send(bench.dut, &[Op::SetDdramAddress(0x15)])?;
    let status = bench.dut.watch(protocol::Op::Hd44780(Op::Watch(watch)))?.status;
    expect("the busy flag after an address is set", &[0], &[status & BUSY])
}

/// The instruction that points the counter at a cell, and what the status then shows.
pub fn sets_address(lines: Lines, cell: u16) -> (Op, u8) {
    match cell.checked_sub(FIRST_CGRAM_CELL) {
        Some(row) => (Op::SetCgramAddress(row as u8), row as u8),
        None => (Op::SetDdramAddress(lines.address(cell)), lines.address(cell)),
    }
}

pub fn address_counter(bench: &mut Bench, spec: &Spec) -> Outcome {
    let (dut, lines) = (&mut *bench.dut, spec.layout.lines);
    for cell in (0..CELLS).rev() {
        let (op, address) = sets_address(lines, cell);
        expect_counter(dut, &format!("it is set to {}", spec.layout.name(cell)), &[op], address)?;
    }
    expect_counter(dut, "a write", &[Op::SetDdramAddress(0x0F), Op::WriteByte(1)], 0x10)?;
    expect_counter(dut, "a CGRAM write", &[Op::SetCgramAddress(0x1F), Op::WriteByte(1)], 0x20)?;
    send(dut, &[Op::SetDdramAddress(0x1E)])?;
    read_on(dut, 2)?;
    expect_counter(dut, "two reads", &[], 0x20)?;
    let next = if lines == Lines::Two { SECOND_LINE } else { 0x28 };
    expect_counter(dut, "a write to 0x27", &[Op::SetDdramAddress(0x27), Op::WriteByte(1)], next)
}

fn expect_cells(dut: &mut Dut, what: &str, start: u16, len: usize, pattern: Pattern) -> Outcome {
    match dut.compare(start, len, pattern)? {
        found if found.count == 0 => Ok(()),
        found => Err(Stop::Fail(format!(
            "{what}: {} cells are wrong, first cell {:#X}, which reads {:#04X}",
            found.count, found.first_address, found.first_value
        ))),
    }
}

pub fn clear_and_home(bench: &mut Bench) -> Outcome {
    const KEPT: Pattern = Pattern::Scrambled(0x5A);
    let (dut, glyph_rows) = (&mut *bench.dut, usize::from(CELLS) - CHARACTERS);
    dut.fill(0, CELLS.into(), KEPT)?;
    expect_counter(dut, "home", &[Op::SetDdramAddress(0x13), Op::Home], 0)?;
    expect_cells(dut, "the RAM after home", 0, CELLS.into(), KEPT)?;

    let down = Op::SetEntry { cursor: Left, shifts: false };
    expect_counter(dut, "clear", &[down, Op::SetCgramAddress(0x13), Op::Clear], 0)?;
    // Page 26: it also turns to the DDRAM, and counts up again.
    expect_counter(dut, "clear and a write", &[Op::WriteByte(b'A')], 1)?;
    expect("the first character after clear", b"A", &dut.read(0, 1)?)?;
    expect_cells(dut, "the DDRAM after clear", 1, CHARACTERS - 1, Pattern::Solid(SPACE))?;
    expect_cells(dut, "the CGRAM after clear", FIRST_CGRAM_CELL, glyph_rows, KEPT)
}

pub fn entry_modes(bench: &mut Bench) -> Outcome {
    let dut = &mut *bench.dut;
    // Each turns the counter round, so that none can pass on the mode before it.
    let modes = [(Left, false), (Right, true), (Left, true), (Right, false)];
    for ((cursor, shifts), first) in modes.into_iter().zip([0x11, 0x51, 0x91, 0xD1]) {
        let (bytes, way) =
            ([first, first + 1, first + 2], if cursor == Left { "down" } else { "up" });
        send(dut, &[Op::SetEntry { cursor, shifts }, Op::SetDdramAddress(0x10)])?;
        let end = if cursor == Left { 0x0D } else { 0x13 };
        expect_counter(
            dut,
            &format!("three writes counting {way}"),
            &bytes.map(Op::WriteByte),
            end,
        )?;
        send(dut, &[Op::SetDdramAddress(0x10)])?;
        expect(format_args!("reads counting {way}"), &bytes, &read_on(dut, 3)?)?;
    }
    Ok(())
}

pub fn cursor_move(bench: &mut Bench) -> Outcome {
    let (dut, [left, right]) = (&mut *bench.dut, [Left, Right].map(Op::MoveCursor));
    dut.write(8, &[0xA1, 0xB2, 0xC3, 0xD4])?;
    expect_counter(dut, "three moves to the left", &[left; 3], 9)?;
    expect_counter(dut, "a move to the right", &[right], 10)?;
    // Page 31: a move serves as an address set.
    expect("reads after a cursor move", &[0xC3, 0xD4], &read_on(dut, 2)?)
}

/// Leaves the chip and the firmware in 8-bit mode again, however `body` ends.
pub fn in_four_bits<T>(
    dut: &mut Dut,
    spec: &Spec,
    body: impl FnOnce(&mut Dut) -> Outcome<T>,
) -> Outcome<T> {
    dut.configure(spec.config_for(Width::Four, &|interval| dut.pace(interval)))?;
    dut.send(protocol::Op::Reset)?;
    let outcome = match body(dut).and_then(|found| Ok(dut.flush().map(|()| found)?)) {
        Err(broken @ (Stop::Error(_) | Stop::OverCurrent { .. })) => return Err(broken),
        outcome => outcome,
    };
    dut.slow_down(Time::ZERO)?;
    dut.send(protocol::Op::Reset)?;
    outcome
}

pub fn four_bit(bench: &mut Bench, spec: &Spec) -> Outcome {
    const LAST: Pattern = Pattern::Scrambled(0xFF);
    in_four_bits(bench.dut, spec, |dut| {
        for pattern in [Pattern::Scrambled(0), LAST] {
            dut.fill(0, CELLS.into(), pattern)?;
            expect_cells(dut, "the RAM in 4-bit mode", 0, CELLS.into(), pattern)?;
        }
        for address in [0x1A, 0x45] {
            let set = [Op::SetDdramAddress(address)];
            expect_counter(dut, "it is set in 4-bit mode", &set, address)?;
        }
        Ok(())
    })?;
    // A reset clears only the DDRAM. Nibbles that were swapped both ways would show here.
    let (what, rows) = ("the CGRAM, back in 8-bit mode", usize::from(CELLS) - CHARACTERS);
    expect_cells(bench.dut, what, FIRST_CGRAM_CELL, rows, LAST)
}
