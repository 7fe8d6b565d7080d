//! Parts, their pins, and the nets between them.

use lcdrig_module::fixture::{Levels, Threshold};
use lcdrig_protocol::pico::Phase;

#[derive(Clone)]
pub struct Part {
    pub reference: String,
    /// What is printed on it, or its value.
    pub name: String,
    /// The maker's number, to order it by.
    pub order: &'static str,
    pub purpose: String,
    pub outline: Outline,
    /// In KiCad's standard library. Empty for what is not soldered to the board.
    pub footprint: &'static str,
    pub pins: Vec<Pin>,
    /// Between two pins, by their indices, in ohms.
    pub resistors: Vec<(usize, usize, f64)>,
}

/// Where a part's pins lie, seen from above.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Outline {
    /// Down the left side and up the right. Pins beyond this many are on the bottom edge.
    Dual(usize),
    /// Odd pins on the left, and even ones on the right.
    Header,
    Row,
}

#[derive(Clone)]
pub struct Pin {
    pub number: String,
    /// As the datasheet has it.
    pub name: String,
    pub function: Function,
}

#[derive(Clone, Copy)]
pub enum Function {
    Ground,
    /// It takes a supply between these voltages.
    Supply(f64, f64),
    Gives(Rail),
    /// The supply at `IN`, while `EN` is high.
    Switched,
    Logic(Logic),
    /// A module's own negative supply, which any rail would short.
    Negative,
    /// A resistor's end, a measuring input, or a pin without use.
    Passive,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Rail {
    Ground,
    Low,
    High,
}

#[derive(Clone, Copy)]
pub struct Logic {
    /// The name of the pin that supplies it. `None` on a board that makes its own 3.3 V.
    pub supply: Option<&'static str>,
    pub levels: Levels,
    pub is_input: bool,
    pub drives: Drives,
    /// The most that it may see. A level that follows the supply comes of a diode to that supply.
    pub tolerates: Threshold,
    /// In amperes, while it does not drive.
    pub leakage: f64,
    /// The part or its board keeps it from floating.
    pub has_own_pull: bool,
}

#[derive(Clone, Copy)]
pub enum Drives {
    Never,
    Always,
    /// On a bus whose protocol keeps its parties apart.
    InTurn,
    During(&'static [Phase]),
    /// One of the Pico's pins that steer the buffers, by its GPIO.
    Steering(u8),
    /// While these pins of the same part are at these levels.
    While(&'static [(&'static str, bool)]),
}

/// A pin, by the indices of its part and of itself.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub struct End(pub usize, pub usize);

#[derive(Clone)]
pub struct Net {
    pub name: String,
    /// In the order in which the wires join them.
    pub ends: Vec<End>,
}

#[derive(Clone, Default)]
pub struct Circuit {
    pub parts: Vec<Part>,
    pub nets: Vec<Net>,
    /// A pin that reaches its rail through another pin, and that pin.
    pub stubs: Vec<(End, End)>,
    /// Left open on purpose.
    pub unused: Vec<End>,
    /// What the wires do not say.
    pub notes: Vec<String>,
}

impl Circuit {
    pub fn add(&mut self, reference: &str, purpose: &str, part: Part) {
        self.parts.push(Part {
            reference: reference.to_owned(),
            purpose: purpose.to_owned(),
            ..part
        });
    }

    /// `REF.PIN`, by the pin's name or else its number.
    pub fn find(&self, text: &str) -> Option<End> {
        let (reference, wanted) = text.split_once('.')?;
        let part = self.parts.iter().position(|part| part.reference == reference)?;
        let position = |is_it: &dyn Fn(&Pin) -> bool| self.parts[part].pins.iter().position(is_it);
        let pin =
            position(&|pin| pin.name == wanted).or_else(|| position(&|pin| pin.number == wanted));
        Some(End(part, pin?))
    }

    fn end(&self, text: &str) -> End {
        self.find(text)
            .unwrap_or_else(|| panic!("a kit names only pins that its parts have: {text}"))
    }

    /// Adds these pins, with spaces between them, to a net that may exist already.
    pub fn join(&mut self, name: &str, pins: &str) {
        let ends: Vec<End> = pins.split_whitespace().map(|pin| self.end(pin)).collect();
        match self.nets.iter_mut().find(|net| net.name == name) {
            Some(net) => net.ends.extend(ends),
            None => self.nets.push(Net { name: name.to_owned(), ends }),
        }
    }

    /// Puts both pins on a rail, the second by a wire straight to the first.
    pub fn join_through(&mut self, rail: &str, near: &str, far: &str) {
        self.join(rail, &format!("{near} {far}"));
        self.stubs.push((self.end(far), self.end(near)));
    }

    pub fn leave(&mut self, pins: &str) {
        let ends: Vec<End> = pins.split_whitespace().map(|pin| self.end(pin)).collect();
        self.unused.extend(ends);
    }

    /// For a board, or a network of resistors, of which a rig needs only some pins.
    pub fn leave_rest_of(&mut self, reference: &str) {
        let is_free =
            |&end: &End| self.part(end).reference == reference && self.net_of(end).is_none();
        let free: Vec<End> = self.ends().filter(is_free).collect();
        self.unused.extend(free);
    }

    pub fn ends(&self) -> impl Iterator<Item = End> {
        let pins = |(part, Part { pins, .. }): (usize, &Part)| {
            (0..pins.len()).map(move |pin| End(part, pin))
        };
        self.parts.iter().enumerate().flat_map(pins)
    }

    pub fn part(&self, end: End) -> &Part {
        &self.parts[end.0]
    }

    pub fn pin(&self, end: End) -> &Pin {
        &self.part(end).pins[end.1]
    }

    pub fn net_of(&self, end: End) -> Option<&Net> {
        self.nets.iter().find(|net| net.ends.contains(&end))
    }

    /// `REF.PIN`, with the pin's name.
    pub fn name(&self, end: End) -> String {
        format!("{}.{}", self.part(end).reference, self.pin(end).name)
    }

    /// As a builder looks for it.
    pub fn place(&self, end: End) -> String {
        let (part, Pin { number, name, .. }) = (&self.part(end).reference, self.pin(end));
        if number == name {
            format!("{part} pin {number}")
        } else {
            format!("{part} pin {number} ({name})")
        }
    }

    /// Whether the net is a strip of the board, to which each of its pins has a wire of its own.
    pub fn is_rail(&self, net: &Net) -> bool {
        let supplies =
            |&end: &End| matches!(self.pin(end).function, Function::Gives(_) | Function::Switched);
        net.ends.iter().any(supplies)
    }

    pub fn wires(&self) -> Vec<Wire<'_>> {
        let mut wires = Vec::new();
        for net in &self.nets {
            let next = |index: usize| (!self.is_rail(net)).then(|| net.ends.get(index + 1));
            for (index, &from) in net.ends.iter().enumerate() {
                match next(index) {
                    None => {
                        let stub = self.stubs.iter().find(|(far, _)| *far == from);
                        wires.push(Wire { net, from, to: stub.map(|&(_, near)| near) });
                    }
                    Some(to) => wires.extend(to.map(|&to| Wire { net, from, to: Some(to) })),
                }
            }
        }
        wires
    }
}

pub struct Wire<'a> {
    pub net: &'a Net,
    pub from: End,
    /// `None` for the net's rail.
    pub to: Option<End>,
}
