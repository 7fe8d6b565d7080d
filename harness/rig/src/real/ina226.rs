//! The Texas Instruments INA226 current monitor, on the Pi's I2C.

use lcdrig_base::error::RigError;
use lcdrig_base::units::{Amps, Volts};
use rppal::i2c::I2c;

use super::file::Ina226Section;
use crate::hardware::{Meter, Reading};

const CONFIGURATION: u8 = 0x00;
const SHUNT_VOLTAGE: u8 = 0x01;
const BUS_VOLTAGE: u8 = 0x02;
const MANUFACTURER: u8 = 0xFE;
const TEXAS_INSTRUMENTS: u16 = 0x5449;
/// The power-on setting: both voltages without pause, 1.1 ms each, no averaging.
const CONTINUOUS: u16 = 0x4127;

const SHUNT_STEP_VOLTS: f64 = 2.5e-6;
const BUS_STEP_VOLTS: f64 = 1.25e-3;
const OFFSET_VOLTS: f64 = 10e-6;
const GAIN_ERROR: f64 = 0.001;

/// Registers are 16 bits, high byte first.
pub trait Wire {
    fn transfer(&mut self, write: &[u8], read: &mut [u8]) -> Result<(), String>;
}

impl Wire for I2c {
    fn transfer(&mut self, write: &[u8], read: &mut [u8]) -> Result<(), String> {
        if read.is_empty() { self.write(write).map(drop) } else { self.write_read(write, read) }
            .map_err(|error| error.to_string())
    }
}

pub struct Ina226<W> {
    wire: W,
    section: Ina226Section,
}

pub fn open(section: &Ina226Section) -> Result<Ina226<I2c>, RigError> {
    const TIMEOUT_MS: u32 = 100;
    let connect = || {
        let mut i2c = I2c::with_bus(section.bus)?;
        i2c.set_timeout(TIMEOUT_MS)?;
        i2c.set_slave_address(section.address).map(|()| i2c)
    };
    let i2c = connect().map_err(|error| {
        RigError(format!("cannot open /dev/i2c-{}: {error}; enable I2C with raspi-config, and join the `i2c` group", section.bus))
    })?;
    Ina226::new(i2c, section.clone())
}

impl<W: Wire> Ina226<W> {
    fn new(wire: W, section: Ina226Section) -> Result<Self, RigError> {
        let mut chip = Self { wire, section };
        if chip.register(MANUFACTURER)? != TEXAS_INSTRUMENTS {
            return Err(RigError(format!(
                "the chip at {:#04x} is no INA226; check `address`",
                chip.section.address
            )));
        }
        let [high, low] = CONTINUOUS.to_be_bytes();
        chip.transfer(&[CONFIGURATION, high, low], &mut []).map(|()| chip)
    }

    fn transfer(&mut self, write: &[u8], read: &mut [u8]) -> Result<(), RigError> {
        let address = self.section.address;
        self.wire.transfer(write, read).map_err(|error| {
            RigError(format!(
                "no INA226 answers at {address:#04x}: {error}; check its supply, SDA and SCL"
            ))
        })
    }

    fn register(&mut self, register: u8) -> Result<u16, RigError> {
        let mut word = [0; 2];
        self.transfer(&[register], &mut word).map(|()| u16::from_be_bytes(word))
    }
}

impl<W: Wire> Meter for Ina226<W> {
    fn read(&mut self) -> Result<Reading, RigError> {
        // Without its sign, so that a shunt wired backwards still trips the cut-off.
        let volts =
            f64::from((self.register(SHUNT_VOLTAGE)? as i16).unsigned_abs()) * SHUNT_STEP_VOLTS;
        let error = OFFSET_VOLTS
            + SHUNT_STEP_VOLTS
            + volts * (GAIN_ERROR + self.section.tolerance.0 / 100.0);
        let [current, uncertainty] = [volts, error].map(|volts| Amps(volts / self.section.shunt.0));
        Ok(Reading {
            current,
            uncertainty,
            voltage: Some(Volts(f64::from(self.register(BUS_VOLTAGE)?) * BUS_STEP_VOLTS)),
        })
    }
}

#[cfg(test)]
mod tests {
    use std::collections::HashMap;

    use super::*;
    use lcdrig_base::units::{Ohms, Percent};

    impl Wire for HashMap<u8, [u8; 2]> {
        fn transfer(&mut self, write: &[u8], read: &mut [u8]) -> Result<(), String> {
            match *write {
                [register, high, low] => drop(self.insert(register, [high, low])),
                _ => read.copy_from_slice(self.get(&write[0]).ok_or("no acknowledge")?),
            }
            Ok(())
        }
    }

    fn chip(registers: &[(u8, [u8; 2])]) -> Result<Ina226<HashMap<u8, [u8; 2]>>, RigError> {
        let section =
            Ina226Section { bus: 1, address: 0x40, shunt: Ohms(0.1), tolerance: Percent(1.0) };
        Ina226::new(registers.iter().copied().collect(), section)
    }

    #[test]
    fn registers_become_a_current_and_a_voltage() {
        for shunt in [[0x03, 0xE8], [0xFC, 0x18]] {
            let mut chip = chip(&[(0xFE, *b"TI"), (1, shunt), (2, [0x0F, 0xA0])]).unwrap();
            let reading = chip.read().unwrap();
            let shown = [
                reading.current.to_string(),
                reading.uncertainty.to_string(),
                reading.voltage.unwrap().to_string(),
            ];
            assert_eq!(shown, ["25 mA", "400 uA", "5 V"]);
            assert_eq!(chip.wire[&0], [0x41, 0x27]);
        }
    }

    #[test]
    fn another_chip_or_none_is_refused() {
        assert!(chip(&[(0xFE, [0, 0])]).err().unwrap().0.contains("is no INA226"));
        assert!(chip(&[]).err().unwrap().0.contains("no INA226 answers"));
    }
}
