//! Bytes of which only some bits are known.

use std::ops::{BitAnd, BitOr, BitXor, Not};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Bits {
    pub value: u8,
    pub known: u8,
}

impl Bits {
    pub const UNKNOWN: Self = Self { value: 0, known: 0 };

    pub const fn known(value: u8) -> Self {
        Self { value, known: 0xFF }
    }

    pub fn byte(self) -> Option<u8> {
        (self.known == 0xFF).then_some(self.value)
    }

    pub fn bit(self, index: usize) -> Option<bool> {
        (self.known >> index & 1 != 0).then_some(self.value >> index & 1 != 0)
    }

    pub fn with_bit(self, index: usize, bit: Option<bool>) -> Self {
        let others = !(1 << index);
        Self {
            value: self.value & others | u8::from(bit == Some(true)) << index,
            known: self.known & others | u8::from(bit.is_some()) << index,
        }
    }

    /// Forgets the bits outside `mask`.
    pub fn only(self, mask: u8) -> Self {
        Self { known: self.known & mask, ..self }
    }

    /// What is known of a byte that is one of these two.
    pub fn either(self, other: Self) -> Self {
        self.only(other.known & !(self.value ^ other.value))
    }

    pub fn contradicts(self, other: Self) -> bool {
        (self.value ^ other.value) & self.known & other.known != 0
    }
}

impl Not for Bits {
    type Output = Self;

    fn not(self) -> Self {
        Self { value: !self.value, ..self }
    }
}

impl BitOr for Bits {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        let ones = self.value & self.known | other.value & other.known;
        Self { value: self.value | other.value, known: self.known & other.known | ones }
    }
}

impl BitAnd for Bits {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        !(!self | !other)
    }
}

impl BitXor for Bits {
    type Output = Self;

    fn bitxor(self, other: Self) -> Self {
        Self { value: self.value ^ other.value, known: self.known & other.known }
    }
}

/// Display RAM: a simulated chip's, or what a capture has revealed of a real one.
pub trait Memory {
    fn load(&self, address: u16) -> Bits;

    /// `None` is a write that may have gone anywhere.
    fn store(&mut self, address: Option<u16>, cell: Bits);
}
