//! Runs a script's operations through the configured controller's driver.

use lcdrig_protocol::frame::CRC32;
use lcdrig_protocol::ks0108::Target;
use lcdrig_protocol::{Answer, Config, Interface, Mismatches, Op, SCRIPT_BUDGET_US, Script, Span};

use crate::Port;
use crate::bus::{Bits, Bus, Cycles, Serial};
use crate::drivers::{Block, Driver, Result, Stop, hd44780, ht1621, ks0108, room, t6963c};

/// What the firmware knows about the module between requests.
pub struct Module {
    pub config: Config,
    target: Target,
}

impl Module {
    pub fn engage<P: Port>(bus: &mut Bus<P>, config: Config) -> Self {
        if config.interface.has_eighth_control() {
            bus.port.claim_eighth_control();
        }
        bus.engage(match &config.interface {
            Interface::T6963c(_) => t6963c::IDLE,
            Interface::Ks0108(_, few) => ks0108::idle(&(*few).into()),
            Interface::Ks0108Wide(_, selects) => ks0108::idle(selects),
            Interface::Ht1621(_) => ht1621::IDLE,
            Interface::Hd44780(..) => hd44780::IDLE,
        });
        Self { config, target: Target::Chip(0) }
    }

    pub fn run<'a, P: Port>(
        &mut self,
        bus: &mut Bus<P>,
        script: Script,
        block: &'a mut Block,
    ) -> Result<Answer<'a>> {
        let Self { config, target } = self;
        match (&config.interface, config.stress.as_ref().unwrap_or(&config.interface)) {
            (Interface::T6963c(timing), Interface::T6963c(data)) => {
                let [cycles, data_cycles] = [timing, data].map(Cycles::intel_8080);
                run(&mut t6963c::T6963c { bus, cycles, data_cycles, config }, script, block)
            }
            (Interface::Ks0108(timing, few), Interface::Ks0108(data, _)) => {
                let selects = &(*few).into();
                run(
                    &mut ks0108::Ks0108::new(bus, [timing, data], config, selects, target),
                    script,
                    block,
                )
            }
            (Interface::Ks0108Wide(timing, selects), Interface::Ks0108Wide(data, _)) => run(
                &mut ks0108::Ks0108::new(bus, [timing, data], config, selects, target),
                script,
                block,
            ),
            (Interface::Ht1621(timing), Interface::Ht1621(data)) => {
                let [bits, data_bits] = [timing, data].map(Bits::new);
                let wires = Serial::new(bus, timing, &bits);
                run(&mut ht1621::Ht1621 { wires, data_bits: &data_bits }, script, block)
            }
            (&Interface::Hd44780(ref timing, function), Interface::Hd44780(data, _)) => {
                let [cycles, data_cycles] = [timing, data].map(Cycles::motorola_6800);
                let mut driver = hd44780::Hd44780 { bus, cycles, data_cycles, config, function };
                run(&mut driver, script, block)
            }
            _ => Err(Stop::Invalid),
        }
    }
}

fn run<'a>(
    driver: &mut impl Driver,
    mut script: Script,
    block: &'a mut Block,
) -> Result<Answer<'a>> {
    while let Some(op) = script.next() {
        if script.0.is_empty() {
            return execute(driver, op?, block);
        }
        if let Answer::Mismatches(found @ Mismatches { count: 1.., .. }) =
            execute(driver, op?, block)?
        {
            return Ok(Answer::Mismatches(found));
        }
    }
    Ok(Answer::Nothing)
}

fn execute<'a, D: Driver>(driver: &mut D, op: Op, block: &'a mut Block) -> Result<Answer<'a>> {
    match op {
        Op::Pause { micros } | Op::Repeat { micros }
            if driver.bus().script_micros().saturating_add(micros) > SCRIPT_BUDGET_US =>
        {
            return Err(Stop::Invalid);
        }
        Op::Pause { micros } => driver.bus().port.pause(micros),
        Op::Repeat { micros } => return driver.repeat(micros).map(Answer::Repeated),
        Op::StartCapture { first_pin: first_pin @ 0..16 } => {
            driver.bus().port.start_capture(first_pin)
        }
        Op::StartCapture { .. } => return Err(Stop::Invalid),
        Op::ReadCapture { from } => {
            return Ok(changes(driver.bus().port.captured(), from as usize, block));
        }
        Op::Reset => driver.reset()?,
        Op::SetLines { mask, levels } => driver.bus().set(mask, levels),
        Op::Hold { levels, drive_data } => driver.bus().hold(levels, drive_data),
        Op::Write { address: start, cells } => {
            let span = Span { start, len: cells.len() as u16 };
            driver.write(span, |address| cells[usize::from(address.wrapping_sub(start))])?;
        }
        Op::Tile { cells: [], .. } => return Err(Stop::Invalid),
        Op::Tile { span, cells } => {
            let mut tiles = cells.iter().cycle();
            driver.write(span, |_| tiles.next().copied().unwrap_or_default())?;
        }
        Op::March { span, descending, expect } => {
            let mut found = Mismatches::default();
            driver.exchange(span, descending, !expect, |address, cell| {
                tally::<D>(&mut found, address, cell, expect)
            })?;
            return Ok(Answer::Mismatches(found));
        }
        Op::Raw { cycles: list, pause_us } => {
            let cycles = driver.cycles().ok_or(Stop::Invalid)?;
            let count = driver.bus().raw(&cycles, list, pause_us, block);
            return Ok(Answer::Bytes(&block[..count]));
        }
        Op::Read(span) => {
            let cells = room(block, span.len)?;
            driver.read(span, |address, cell| {
                cells[usize::from(address.wrapping_sub(span.start))] = cell;
            })?;
            return Ok(Answer::Bytes(cells));
        }
        Op::Fill(span, pattern) => driver.write(span, |address| pattern.at(address))?,
        Op::Compare(span, pattern) => {
            let mut found = Mismatches::default();
            driver.read(span, |address, cell| {
                tally::<D>(&mut found, address, cell, pattern.at(address))
            })?;
            return Ok(Answer::Mismatches(found));
        }
        Op::Checksum(span) => {
            let mut digest = CRC32.digest();
            driver.read(span, |_, cell| digest.update(&[cell]))?;
            return Ok(Answer::Checksum(digest.finalize()));
        }
        Op::T6963c(_) | Op::Ks0108(_) | Op::Ht1621(_) | Op::Hd44780(_) => {
            return driver.special(op, block);
        }
    }
    Ok(Answer::Nothing)
}

fn tally<D: Driver>(found: &mut Mismatches, address: u16, cell: u8, expected: u8) {
    let wrong = (cell ^ expected) & D::bits_at(address);
    if wrong == 0 {
        return;
    }
    if found.count == 0 {
        (found.first_address, found.first_value, found.first_wrong_bits) = (address, cell, wrong);
    }
    found.count += 1;
}

fn changes<'a>(samples: &[u16], from: usize, block: &'a mut Block) -> Answer<'a> {
    let changed =
        (from..samples.len()).filter(|&index| index == 0 || samples[index] != samples[index - 1]);
    let mut len = 0;
    for (entry, index) in block.chunks_exact_mut(4).zip(changed) {
        entry.copy_from_slice(&(u32::from(samples[index]) << 16 | index as u32).to_le_bytes());
        len += entry.len();
    }
    Answer::Bytes(&block[..len])
}
