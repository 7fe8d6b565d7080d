//! Whether the module's supply follows its switch.

use lcdrig_base::units::{Time, Volts};
use lcdrig_module::fixture::Fixture;
use lcdrig_rig::dut::Dut;
use lcdrig_rig::hardware::Reading;
use lcdrig_suite::bench::{Outcome, Stop};

/// For a module's capacitors to drain through the kit's resistor.
const DRAINING: Time = Time::ms(300);
const OFF_UNDER: Volts = Volts(1.0);

/// Switches the supply off and then on. Returns the meter's two readings, if there is one.
pub fn cycle(dut: &mut Dut) -> Outcome<Option<[Reading; 2]>> {
    dut.power_down()?;
    dut.wait(DRAINING)?;
    let off = dut.current()?;
    dut.power_up()?;
    Ok(off.zip(dut.current()?).map(Into::into))
}

/// What was seen, where that shows the switch at work.
pub fn judge(dut: &Dut, fixture: &Fixture, readings: Option<[Reading; 2]>) -> Outcome<String> {
    let stuck = |seen| {
        Err(Stop::Error(format!(
            "the supply does not go off ({seen}); check the switch, its enable wire and `power`"
        )))
    };
    let unseen = |why| {
        Err(Stop::NotChecked(format!(
            "{why}; measure VDD at the socket during `lcdrig doctor --hold`, and after it"
        )))
    };
    let Some([off, on]) = readings else {
        return match dut.switches_supply() {
            true => Ok("the Pico sees the switched supply go off, and come on".to_owned()),
            false => unseen("the switch took its orders, but no meter shows their effect"),
        };
    };
    let Some((off_volts, on_volts)) = off.voltage.zip(on.voltage) else {
        let doubt = off.uncertainty.0 + on.uncertainty.0;
        return match (on.current.0 - off.current.0 > doubt, off.current.0 > doubt) {
            (true, _) => Ok(format!("the current is {} off, and {} on", off.current, on.current)),
            (false, true) => stuck(off.current.to_string()),
            (false, false) => unseen("no current flows, and the meter reads no voltage"),
        };
    };
    let rated = fixture.supply.voltage.as_ref();
    let (least, most) = (rated.and_then(|rated| rated.min), rated.and_then(|rated| rated.max));
    if off_volts > OFF_UNDER {
        stuck(off_volts.to_string())
    } else if on_volts < least.unwrap_or(Volts(4.5)) || on_volts > most.unwrap_or(Volts(5.5)) {
        Err(Stop::Error(format!(
            "the supply is {on_volts} when on, which a {} is not made for; check the switch and the 5 V",
            fixture.id
        )))
    } else {
        Ok(format!("the supply is {off_volts} off, and {on_volts} on"))
    }
}
