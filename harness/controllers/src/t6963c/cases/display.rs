//! The order of the cases on the composed screen, with the commands that each is the first to use.

use lcdrig_base::picture::patterns;
use lcdrig_protocol::t6963c::Combine;
use lcdrig_suite::bench::Case;

use super::super::Spec;
use super::frames::graphics;
use super::modes::{blend, display_modes};
use super::placing::{moved_homes, narrow_font};
use super::reset;
use super::{marks, screen, with_spec};

pub fn all(spec: &Spec) -> Vec<Case> {
    let card = patterns::test_card(spec.width, spec.height, "GRAPHICS");
    let mut cases = vec![
        screen::peek(spec),
        graphics(spec, "graphics", card).trying(&[0x22, 0x40, 0x41, 0x42, 0x43, 0x80, 0x98, 0x9C]),
        moved_homes(spec).trying(&[0x22, 0x40, 0x42]),
        blend(spec, "mode_or", Combine::Or, |text, graphic| text | graphic).trying(&[0x80]),
        blend(spec, "mode_xor", Combine::Xor, |text, graphic| text ^ graphic).trying(&[0x81]),
        blend(spec, "mode_and", Combine::And, |text, graphic| text & graphic).trying(&[0x83]),
        with_spec(spec, "display_modes", display_modes),
        marks::attributes(spec).trying(&[0x84]),
        with_spec(spec, "cursor", marks::cursor).trying(&[0x21]),
        marks::blink(spec),
        screen::copy(spec),
        with_spec(spec, "screen_error", screen::error),
        reset::case(spec),
    ];
    cases.extend(spec.has_font_pin.then(|| narrow_font(spec)));
    cases
}
