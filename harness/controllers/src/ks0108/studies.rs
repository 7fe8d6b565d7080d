//! How a KS0108 behaves where Samsung is silent. The first chip stands for all.

use lcdrig_base::units::Time;
use lcdrig_protocol as protocol;
use lcdrig_protocol::ks0108::{Op, RST};
use lcdrig_protocol::{Pattern, Watch};
use lcdrig_rig::dut::Dut;
use lcdrig_suite::bench::{Bench, Outcome, Study, Weight};
use lcdrig_suite::cases::study::{self, Busy, Polled, hidden, strange, which};

use super::cases::{BUSY, NO_RESET, OFF, RESETTING, expect_status, read_on, select, send};
use super::diagnosis::SET_PAGE;
use super::{BUSY_TIMEOUT_US, CHIP_BYTES, Spec, address};

/// A wait of this length is no longer the status poll's own time.
const NOTICEABLE_US: u32 = 500;

pub fn all(spec: &Spec) -> Vec<Study> {
    let has_reset = spec.has(RST);
    let of_reset = |switch, weight, experiment: fn(&mut Bench) -> Outcome<String>| {
        Study::new(
            switch,
            weight,
            move |bench| if has_reset { experiment(bench) } else { hidden(NO_RESET) },
        )
    };
    vec![
        Study::new("busy-time", Weight::Variable, busy_time),
        Study::new("on-off-lag", Weight::Variable, move |bench| on_off_lag(bench, has_reset)),
        of_reset("reset-tail", Weight::Variable, reset_tail),
        of_reset("reset-also-clears", Weight::Quirk, reset_also_clears),
        Study::new("dummy-read", Weight::Quirk, dummy_read),
        Study::new("read-fight", Weight::Variable, |_| {
            hidden("such a read makes the chips' outputs fight, so the rig never tries one")
        }),
        study::released_bus(),
        study::wire_delay(),
    ]
}

fn busy_time(bench: &mut Bench) -> Outcome<String> {
    const LONGEST: Time = Time::us(120);
    // Until the chip has left reset, the polls would fill the capture.
    bench.dut.write(0, &[0])?;
    let op = protocol::Op::Write { address: 0, cells: &[0] };
    match (Polled { op, command: SET_PAGE, is_busy: |status| status & BUSY != 0 })
        .busy_time(bench, LONGEST)?
    {
        Busy::Under(_) => Ok("0us".to_owned()),
        Busy::For(time) => Ok(study::time_to_digits(time, 2)),
        Busy::Longer => strange(format_args!("the chip stays busy for over {LONGEST}")),
    }
}

/// Whether the status bit takes a noticeable time to clear.
fn lingers(dut: &mut Dut, bit: u8) -> Outcome<bool> {
    let watch = Watch { mask: bit, value: 0, timeout_us: BUSY_TIMEOUT_US };
    match dut.watch(protocol::Op::Ks0108(Op::Watch(watch)))? {
        watched if watched.matched => Ok(watched.waited_us > NOTICEABLE_US),
        watched => strange(format_args!("the status stayed {:08b}", watched.status)),
    }
}

fn on_off_lag(bench: &mut Bench, has_reset: bool) -> Outcome<String> {
    select(bench.dut, 0)?;
    lingers(bench.dut, RESETTING)?;
    if !has_reset {
        send(bench.dut, &[Op::SetDisplay(false)])?;
        expect_status(bench.dut, "with the display off", OFF, OFF)?;
    }
    send(bench.dut, &[Op::SetDisplay(true)])?;
    Ok(if lingers(bench.dut, OFF)? { "16ms" } else { "0ms" }.to_owned())
}

fn reset_tail(bench: &mut Bench) -> Outcome<String> {
    select(bench.dut, 0)?;
    bench.dut.send(protocol::Op::SetLines { mask: RST, levels: 0 })?;
    bench.dut.send(protocol::Op::Pause { micros: 2000 })?;
    bench.dut.send(protocol::Op::SetLines { mask: RST, levels: RST })?;
    Ok(if lingers(bench.dut, RESETTING)? { "10ms" } else { "0ms" }.to_owned())
}

fn reset_also_clears(bench: &mut Bench) -> Outcome<String> {
    const PATTERN: Pattern = Pattern::Scrambled(0x5A);
    bench.dut.fill(0, CHIP_BYTES, PATTERN)?;
    send(bench.dut, &[Op::SetPage(3), Op::SetColumn(20)])?;
    bench.dut.send(protocol::Op::Reset)?;
    let from =
        |page, column: usize| [0, 1, 2].map(|step| PATTERN.at(address(0, page, column + step)));
    let values: [(_, &[u8]); 4] = [
        ("nothing", &from(3, 20)),
        ("page", &from(0, 20)),
        ("page-and-y", &from(0, 0)),
        ("ram", &[0; 3]),
    ];
    which("reading on after a reset", &read_on(bench.dut, 4)?[1..], &values)
}

/// Twice, as garbage may equal the latch once.
fn dummy_read(bench: &mut Bench) -> Outcome<String> {
    for latched in [0xB2, 0x4D, 0x69] {
        bench.dut.write(address(0, 1, 20), &[latched])?;
        send(bench.dut, &[Op::SetColumn(20)])?;
        read_on(bench.dut, 1)?;
        send(bench.dut, &[Op::SetColumn(40)])?;
        if read_on(bench.dut, 1)? != [latched] {
            return Ok("garbage".to_owned());
        }
    }
    Ok("latch".to_owned())
}
