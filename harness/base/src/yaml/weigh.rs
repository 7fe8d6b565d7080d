//! The limits on a YAML file's size, checked without keeping any of it.

use std::cell::Cell;
use std::fmt;

use serde::de::{self, DeserializeSeed};

pub const MAX_DEPTH: usize = 32;
pub const MAX_EXPANDED_BYTES: usize = 8 << 20;

/// Takes each value's size from a budget, and empties it when either limit is passed.
#[derive(Clone, Copy)]
pub struct Weigh<'a> {
    pub left: &'a Cell<usize>,
    pub depth: usize,
}

impl Weigh<'_> {
    /// Returns the scale for what the value holds.
    fn take<E: de::Error>(self, text_bytes: usize) -> Result<Self, E> {
        const BYTES_PER_VALUE: usize = 80;
        self.left.set(if self.depth > MAX_DEPTH {
            0
        } else {
            self.left.get().saturating_sub(BYTES_PER_VALUE + text_bytes)
        });
        match self.left.get() {
            0 if self.depth > MAX_DEPTH => {
                Err(E::custom(format_args!("it is nested over {MAX_DEPTH} deep")))
            }
            0 => Err(E::custom("with its aliases written out, it is over 8 MB or 100,000 values")),
            _ => Ok(Self { depth: self.depth + 1, ..self }),
        }
    }
}

impl<'de> DeserializeSeed<'de> for Weigh<'_> {
    type Value = ();

    fn deserialize<D: de::Deserializer<'de>>(self, deserializer: D) -> Result<(), D::Error> {
        deserializer.deserialize_any(self)
    }
}

macro_rules! weigh_scalars {
    ($($visit:ident: $scalar:ty),*) => {
        $(fn $visit<E: de::Error>(self, _: $scalar) -> Result<(), E> {
            self.take(0).map(drop)
        })*
    };
}

impl<'de> de::Visitor<'de> for Weigh<'_> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str("any value")
    }

    weigh_scalars!(visit_bool: bool, visit_i64: i64, visit_u64: u64, visit_i128: i128, visit_u128: u128, visit_f64: f64);

    fn visit_unit<E: de::Error>(self) -> Result<(), E> {
        self.take(0).map(drop)
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<(), E> {
        self.take(text.len()).map(drop)
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, mut list: A) -> Result<(), A::Error> {
        let inner = self.take(0)?;
        while list.next_element_seed(inner)?.is_some() {}
        Ok(())
    }

    fn visit_map<A: de::MapAccess<'de>>(self, mut map: A) -> Result<(), A::Error> {
        let inner = self.take(0)?;
        while map.next_entry_seed(inner, inner)?.is_some() {}
        Ok(())
    }

    /// A value with a tag.
    fn visit_enum<A: de::EnumAccess<'de>>(self, tagged: A) -> Result<(), A::Error> {
        let inner = self.take(0)?;
        de::VariantAccess::newtype_variant_seed(tagged.variant_seed(inner)?.1, inner)
    }
}
