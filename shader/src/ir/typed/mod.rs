//! Numbers of every width, built from the IR's words.
//!
//! A number of 8 or 16 bits lies in the low bits of a word whose other bits are zero, and one of 64 bits takes two
//! words. [`Arithmetic`] works at 32 or 64 bits. So an operation on narrow numbers [converts](Builder::convert) its
//! operands to the [working type](Scalar::working) and its result back, and needs no case of its own. For halves that
//! rounds twice, which for a sum, difference, product, quotient or root equals rounding once.

mod arithmetic;
mod convert;
mod fields;
mod long;

pub use arithmetic::Arithmetic;
pub use convert::Rounding;

use super::{Builder, Value};

/// How bits stand for a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Class {
    /// All ones or zero, in 32 bits.
    Bool,
    Unsigned,
    Signed,
    Float,
}

/// The type of a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Scalar {
    pub class: Class,
    /// 8, 16, 32 or 64. No float has 8.
    pub bits: u8,
}

/// A number in each lane. Unless it has 64 bits, `high` means nothing.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Number {
    pub low: Value,
    pub high: Value,
}

impl Scalar {
    pub const BOOL: Self = Self { class: Class::Bool, bits: 32 };
    pub const U32: Self = Self { class: Class::Unsigned, bits: 32 };
    pub const U64: Self = Self { class: Class::Unsigned, bits: 64 };
    pub const I32: Self = Self { class: Class::Signed, bits: 32 };
    pub const F16: Self = Self { class: Class::Float, bits: 16 };
    pub const F32: Self = Self { class: Class::Float, bits: 32 };
    pub const F64: Self = Self { class: Class::Float, bits: 64 };

    pub fn is_float(self) -> bool {
        self.class == Class::Float
    }

    pub fn is_signed(self) -> bool {
        self.class == Class::Signed
    }

    /// Whether it takes two words.
    pub fn is_wide(self) -> bool {
        self.bits == 64
    }

    pub fn bytes(self) -> u32 {
        u32::from(self.bits / 8)
    }

    pub fn words(self) -> usize {
        1 + usize::from(self.is_wide())
    }

    /// The same bits, read another way.
    pub fn with_class(self, class: Class) -> Self {
        Self { class, ..self }
    }

    pub fn with_bits(self, bits: u8) -> Self {
        Self { bits, ..self }
    }

    /// The type in which arithmetic on this one is done.
    pub fn working(self) -> Self {
        self.with_bits(self.bits.max(32))
    }

    /// As many ones as it has bits.
    pub fn ones(self) -> u64 {
        u64::MAX >> (64 - self.bits)
    }

    /// The least and the greatest integer of this type.
    pub fn range(self) -> [i128; 2] {
        let max = i128::from(self.ones() >> u8::from(self.is_signed()));
        [if self.is_signed() { !max } else { 0 }, max]
    }
}

impl From<Value> for Number {
    fn from(word: Value) -> Self {
        Self { low: word, high: word }
    }
}

impl Number {
    /// From one word or two.
    pub fn from_words(words: &[Value]) -> Self {
        Self { low: words[0], high: words[words.len() - 1] }
    }

    /// The words that it has as a `ty`, the low one first.
    pub fn words(self, ty: Scalar) -> impl Iterator<Item = Value> {
        [self.low, self.high].into_iter().take(ty.words())
    }
}

impl Builder {
    /// Arithmetic in the working type of `ty`.
    pub(crate) fn arithmetic(&self, ty: Scalar) -> Arithmetic<'_> {
        Arithmetic { b: self, ty: ty.working() }
    }
}
