//! How a T6963C behaves where Toshiba is silent: `commands` for the bus, `peeks` for the composed screen.

mod commands;
mod peeks;

use lcdrig_suite::bench::Weight::{Feature, Quirk, Variable};
use lcdrig_suite::bench::{Bench, Outcome, Study};
use lcdrig_suite::cases::study;

use super::cases::{COPY, PEEK};
use super::{NO_RESET, Spec};

pub fn all(spec: &Spec) -> Vec<Study> {
    let of_peeks = |switch, weight, experiment: fn(&mut Bench, &Spec) -> Outcome<String>| {
        let spec = spec.clone();
        Study::new(switch, weight, move |bench| {
            super::cases::choose_font(bench.dut, &spec, spec.font_width)?;
            experiment(bench, &spec)
        })
    };
    let has_reset = spec.has_reset_pin;
    let of_reset = |switch, experiment: fn(&mut Bench) -> Outcome<String>| {
        Study::new(switch, Quirk, move |bench| {
            if has_reset { experiment(bench) } else { study::hidden(NO_RESET) }
        })
    };
    vec![
        Study::new("oscillator", Variable, commands::oscillator),
        Study::new("blink-phase", Variable, commands::blink_phase),
        Study::new("ram-size", Feature, commands::ram_size),
        Study::new("beyond-ram", Quirk, commands::beyond_ram),
        Study::new("idle-status", Quirk, commands::idle_status),
        of_reset("reset-clears", commands::reset_clears),
        of_reset("reset-auto-mode", commands::reset_auto_mode),
        Study::new("stray-command", Quirk, commands::stray_command),
        Study::new("b3", Quirk, commands::alternate_exit),
        Study::new("auto-prefetch", Quirk, commands::auto_prefetch),
        Study::new("few-arguments", Quirk, commands::few_arguments),
        of_peeks("peek", Feature, peeks::sequence).explaining("none", &[PEEK, COPY]),
        of_peeks("peek-latency", Variable, peeks::latency),
        of_peeks("columns", Feature, peeks::columns),
        of_peeks("peek-wrong-width", Quirk, peeks::wrong_width),
        of_peeks("narrow-columns", Feature, peeks::narrow_columns),
        of_peeks("narrow-peek", Quirk, peeks::narrow_bits),
        of_peeks("peek-pointer", Quirk, peeks::pointer),
        of_peeks("peek-cursor", Feature, peeks::cursor),
        of_peeks("peek-attributes", Feature, peeks::attributes),
        of_peeks("peek-graphics-off", Quirk, peeks::graphics_off),
        of_peeks("sta6", Quirk, peeks::error_flag),
        // The glyphs themselves are compared, and not this word for them.
        of_peeks("rom", Variable, peeks::rom),
        study::released_bus(),
        study::wire_delay(),
    ]
}
