//! Each part from above, with its pins in their places, and at each pin where its wires go.
//!
//! Two hundred drawn wires would cross beyond reading, so each end names the other.

use serde::Serialize;

use crate::circuit::{Circuit, End, Outline, Part};

const COLUMNS: usize = 3;
const COLUMN_WIDTH: usize = 620;
const ROW: usize = 17;
const TOP: usize = 80;
/// For a part's title, and the gap below it.
const AROUND: usize = 46;

#[derive(Serialize)]
pub struct Drawing<'a> {
    width: usize,
    height: usize,
    parts: Vec<Placed<'a>>,
}

#[derive(Serialize)]
struct Placed<'a> {
    reference: &'a str,
    name: &'a str,
    /// Of the middle of its top edge.
    x: usize,
    y: usize,
    height: usize,
    has_notch: bool,
    pins: Vec<Label<'a>>,
}

#[derive(Serialize)]
struct Label<'a> {
    /// -1 on the left, and 1 on the right.
    side: i32,
    y: usize,
    number: &'a str,
    /// Empty where it would repeat the number.
    name: &'a str,
    net: &'a str,
    others: String,
    colour: &'static str,
}

/// A pin's side and row.
fn position(part: &Part, index: usize) -> (i32, usize) {
    match part.outline {
        Outline::Dual(count) if index < count / 2 => (-1, index),
        Outline::Dual(count) if index < count => (1, count - 1 - index),
        Outline::Dual(count) => (-1, index - count / 2 + 1),
        Outline::Header => (if index.is_multiple_of(2) { -1 } else { 1 }, index / 2),
        Outline::Row => (1, index),
    }
}

fn colour(net: &str) -> &'static str {
    match net {
        "" => "#999",
        "GND" => "#000",
        "3V3" => "#8a2be2",
        "5V" => "#d00000",
        "5V_SW" | "VDD" => "#c05a00",
        _ if net.ends_with("_TAP") => "#00796b",
        _ if net.ends_with("_PICO") => "#1a5fd0",
        _ => "#2e7d00",
    }
}

fn label(circuit: &Circuit, end: End) -> Label<'_> {
    let (pin, (side, row)) = (circuit.pin(end), position(circuit.part(end), end.1));
    let other_end = |wire: crate::circuit::Wire| match wire.to? {
        to if to == end => Some(wire.from),
        to => (wire.from == end).then_some(to),
    };
    let place = |end| format!("{}:{}", circuit.part(end).reference, circuit.pin(end).number);
    let mut others: Vec<_> = circuit.wires().into_iter().filter_map(other_end).map(place).collect();
    let net = circuit.net_of(end).map_or("", |net| &net.name);
    if circuit.wires().iter().any(|wire| wire.from == end && wire.to.is_none()) {
        others.insert(0, "rail".to_owned());
    }
    Label {
        side,
        y: row * ROW + ROW,
        number: &pin.number,
        name: if pin.name == pin.number { "" } else { &pin.name },
        net,
        others: others.join(", "),
        colour: colour(net),
    }
}

pub fn lay_out(circuit: &Circuit) -> Drawing<'_> {
    // Boards, chips, networks and then the small parts, each kind by its number.
    let rank = |part: &Part| {
        ["P", "L", "U", "RN", "RV", "R", "C"]
            .iter()
            .position(|&kind| part.reference.starts_with(kind))
    };
    let mut order: Vec<_> = circuit.parts.iter().enumerate().collect();
    order.sort_by_key(|(_, part)| (rank(part), &part.reference));
    let mut parts: Vec<_> = (order.into_iter())
        .map(|(index, part)| {
            let pins: Vec<_> =
                (0..part.pins.len()).map(|pin| label(circuit, End(index, pin))).collect();
            let height = pins.iter().map(|pin| pin.y).max().unwrap_or(0) + ROW * 3 / 4;
            let has_notch = matches!(part.outline, Outline::Dual(3..));
            Placed {
                reference: &part.reference,
                name: &part.name,
                x: 0,
                y: 0,
                height,
                has_notch,
                pins,
            }
        })
        .collect();

    let share = parts.iter().map(|part| part.height + AROUND).sum::<usize>() / COLUMNS;
    let (mut column, mut y, mut height) = (0, 0, 0);
    for part in &mut parts {
        if y + part.height / 2 > share && column + 1 < COLUMNS {
            (column, y) = (column + 1, 0);
        }
        (part.x, part.y) = (column * COLUMN_WIDTH + COLUMN_WIDTH / 2, TOP + y + AROUND / 2);
        y += part.height + AROUND;
        height = height.max(TOP + y);
    }
    Drawing { width: COLUMNS * COLUMN_WIDTH, height, parts }
}
