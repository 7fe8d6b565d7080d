//! Status, the pointer, and every way to read and write RAM.

use lcdrig_base::units::Bytes;
use lcdrig_protocol as protocol;
use lcdrig_protocol::t6963c::{Advance, CD, CE, Op};
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Bench, Outcome, Stop, expect};
use lcdrig_suite::cases::common;

use super::super::diagnosis::{READY, WRITE_IN_PLACE};
use super::super::{ADDRESS_SPACE, BUSY_TIMEOUT_US, Spec};
use super::{send, watch};

pub fn read_byte(dut: &mut Dut, advance: Advance) -> Outcome<u8> {
    Ok(dut.byte(protocol::Op::T6963c(Op::ReadByte(advance)))?)
}

fn read_at(dut: &mut Dut, address: u16) -> Outcome<u8> {
    send(dut, &[Op::SetPointer(address)])?;
    read_byte(dut, Advance::Stay)
}

fn write_at(dut: &mut Dut, address: u16, byte: u8) -> Outcome {
    send(dut, &[Op::SetPointer(address), Op::WriteByte(byte, Advance::Stay)])
}

pub fn socket(bench: &mut Bench) -> Outcome {
    if common::answers(bench.dut, |byte| protocol::Op::T6963c(Op::StatusAfter(byte)))? {
        return Ok(());
    }
    Err(common::empty_socket())
}

/// STA0 to STA3. STA6 and STA7 have cases of their own.
pub fn status(bench: &mut Bench) -> Outcome {
    const OPERATING: u8 = 0b0010_0000;
    let idle = watch(bench.dut, READY, READY, BUSY_TIMEOUT_US)?.status;
    expect("STA1 and STA0 after a reset", &[READY], &[idle & READY])?;
    if idle & OPERATING == 0 {
        bench.note("STA5 is 0; the module sheets call it unused");
    }
    // Auto write waits for STA3, and auto read for STA2.
    bench.dut.write(0, &[0])?;
    bench.dut.read(0, 1)?;
    Ok(())
}

/// The first power of two at which a bank of the RAM repeats or ends.
pub fn probe_size(bench: &mut Bench) -> Outcome<usize> {
    struct RamSize(usize);
    if let Some(&RamSize(size)) = bench.learned.get() {
        return Ok(size);
    }
    let banks = bench.fixture.anatomy.banks();
    let room = banks.second.map_or(ADDRESS_SPACE, usize::from);
    let size = banks.starts().try_fold(room, |most, start| bank_size(bench.dut, start, most))?;
    bench.learned.keep(RamSize(size));
    Ok(size)
}

fn bank_size(dut: &mut Dut, start: u16, most: usize) -> Outcome<usize> {
    // Several bytes and a majority, so that one bad cell cannot pass for the RAM's end.
    const MARKER: [u8; 8] = [0x17, 0x2B, 0x4D, 0x8E, 0x71, 0xB2, 0xD4, 0xE8];
    let mut size = 1024;
    while size < most {
        dut.write(start + size as u16, &MARKER)?;
        dut.write(start, &MARKER.map(|byte| !byte))?;
        let found = dut.read(start + size as u16, MARKER.len())?;
        if MARKER.iter().zip(found).filter(|&(&written, found)| written == found).count()
            <= MARKER.len() / 2
        {
            break;
        }
        size *= 2;
    }
    Ok(size)
}

pub fn ram_size(bench: &mut Bench, spec: &Spec) -> Outcome {
    let size = probe_size(bench)?;
    let [found, needed] = [size, spec.ram].map(|size| Bytes(spec.scan.banks(size).total() as f64));
    if size < spec.ram {
        return Err(Stop::Fail(format!(
            "the RAM repeats or ends after {found}, and the fixture needs {needed}"
        )));
    }
    bench.note(format!("{found} of RAM"));
    Ok(())
}

/// A strobe counts only while CE is low, as other chips may share the bus.
pub fn chip_enable(bench: &mut Bench) -> Outcome {
    const ADDRESS: u16 = 0x0333;
    bench.dut.write(ADDRESS, &[0x3C])?;
    send(bench.dut, &[Op::SetPointer(ADDRESS)])?;
    // Raw cycles do not poll, and a chip that is still busy would ignore them whatever CE is.
    bench.dut.send(lcdrig_protocol::Op::Pause { micros: 1000 })?;
    bench.dut.raw(&[CE | 0xC3, CE | CD | u16::from(WRITE_IN_PLACE)])?;
    expect("a cell after a write with CE high", &[0x3C], &bench.dut.read(ADDRESS, 1)?)
}

/// Of too many arguments the last two count.
pub fn pointer(bench: &mut Bench) -> Outcome {
    for (address, marker) in [(0x0102, 0xA1), (0x0201, 0xB2), (0x0100, 0xC3)] {
        write_at(bench.dut, address, marker)?;
    }
    send(bench.dut, &[Op::SpareArgument(0x01)])?;
    expect("address 0x0102, set after a spare argument", &[0xA1], &[read_at(bench.dut, 0x0102)?])
}

pub fn single_access(bench: &mut Bench) -> Outcome {
    // Across a page boundary, so that the pointer's high byte has to follow.
    const START: u16 = 0x02FD;
    const BYTES: [u8; 3] = [0x1E, 0xD2, 0x6B];
    for (advance, name, first, written, read) in [
        (Advance::Up, "+1", 1, [0, 0x1E, 0xD2, 0x6B, 0], BYTES),
        (Advance::Down, "-1", 3, [0, 0x6B, 0xD2, 0x1E, 0], BYTES),
        (Advance::Stay, "fixed", 2, [0, 0, 0x6B, 0, 0], [0x6B; 3]),
    ] {
        bench.dut.write(START, &[0; 5])?;
        send(bench.dut, &[Op::SetPointer(START + first)])?;
        send(bench.dut, &BYTES.map(|byte| Op::WriteByte(byte, advance)))?;
        expect(
            format_args!("writes with the pointer {name}"),
            &written,
            &bench.dut.read(START, written.len())?,
        )?;
        send(bench.dut, &[Op::SetPointer(START + first)])?;
        let found =
            BYTES.iter().map(|_| read_byte(bench.dut, advance)).collect::<Outcome<Vec<_>>>()?;
        expect(format_args!("reads with the pointer {name}"), &read, &found)?;
    }
    Ok(())
}

/// Each auto mode against single access, so that an error common to both modes cannot cancel out.
pub fn auto_access(bench: &mut Bench) -> Outcome {
    const START: u16 = 0x04FE;
    const BYTES: [u8; 4] = [0x24, 0xB2, 0x00, 0xE8];
    bench.dut.write(START, &BYTES)?;
    let found = (START..)
        .take(BYTES.len())
        .map(|address| read_at(bench.dut, address))
        .collect::<Outcome<Vec<_>>>()?;
    expect("single reads after an auto write", &BYTES, &found)?;

    let inverted = BYTES.map(|byte| !byte);
    (START..).zip(inverted).try_for_each(|(address, byte)| write_at(bench.dut, address, byte))?;
    expect("an auto read after single writes", &inverted, &bench.dut.read(START, BYTES.len())?)?;

    let exits = exits_by_b3(bench.dut)?;
    bench.note(if exits { "B3 ends auto mode, as B2 does" } else { "B3 does not end auto mode" });
    Ok(())
}

pub fn exits_by_b3(dut: &mut Dut) -> Outcome<bool> {
    const ADDRESS: u16 = 0x04FE;
    write_at(dut, ADDRESS, 0)?;
    send(dut, &[Op::TryAlternateExit])?;
    Ok(read_at(dut, ADDRESS)? == 0x80)
}

pub fn bit_set_reset(bench: &mut Bench) -> Outcome {
    const START: u16 = 0x0640;
    for (on, before) in [(true, 0x00_u8), (false, 0xFF)] {
        bench.dut.write(START, &[before; 8])?;
        for bit in 0..8 {
            send(bench.dut, &[Op::SetPointer(START + u16::from(bit)), Op::SetBit { bit, on }])?;
        }
        let expected: Vec<u8> = (0..8).map(|bit| before ^ 1 << bit).collect();
        expect(
            if on { "setting each bit" } else { "resetting each bit" },
            &expected,
            &bench.dut.read(START, 8)?,
        )?;
    }
    Ok(())
}
