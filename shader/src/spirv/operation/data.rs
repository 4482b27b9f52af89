//! Values of SPIR-V types.

use std::rc::Rc;

use smallvec::SmallVec;

use crate::ir::{Builder, Class, Number, Scalar, Value};
use crate::spirv::error::{Result, invalid};
use crate::spirv::types::Type;

pub type Words = SmallVec<[Value; 4]>;
pub type Numbers = SmallVec<[Number; 4]>;

/// A value of a SPIR-V type. It has as many words as the type says.
#[derive(Clone)]
pub struct Data<'t> {
    pub ty: &'t Type,
    pub words: Rc<[Value]>,
}

impl Data<'_> {
    /// The words of each component.
    pub fn components(&self) -> std::slice::ChunksExact<'_, Value> {
        self.words.chunks_exact(self.ty.scalar().words())
    }

    /// The components, converted to `to`. The instruction and not the type says whether integers have a sign, so that
    /// goes by `to` too.
    pub fn numbers(&self, b: &Builder, to: Scalar) -> Numbers {
        let from = self.ty.scalar();
        let from = if from.is_float() || to.is_float() { from } else { from.with_class(to.class) };
        self.components().map(|words| b.convert(Number::from_words(words), from, to)).collect()
    }

    pub fn number(&self, b: &Builder, to: Scalar) -> Result<Number> {
        exactly(&self.numbers(b, to)).map(|[number]| number)
    }

    /// A scalar such as an index, a count or a level of detail, converted to 32 bits.
    pub fn scalar(&self, b: &Builder) -> Result<Value> {
        self.exactly(b).map(|[word]| word)
    }

    /// `N` components, converted to 32 bits.
    pub fn exactly<const N: usize>(&self, b: &Builder) -> Result<[Value; N]> {
        exactly(&self.numbers(b, self.ty.scalar().with_bits(32))).map(|numbers| numbers.map(|number| number.low))
    }

    /// The first `N` components, converted to 32 bits, with zeros for those that are missing.
    pub fn padded<const N: usize>(&self, b: &Builder) -> [Value; N] {
        let numbers = self.numbers(b, self.ty.scalar().with_bits(32));
        std::array::from_fn(|index| numbers.get(index).map_or_else(|| b.word(0), |number| number.low))
    }
}

pub fn exactly<const N: usize>(numbers: &[Number]) -> Result<[Number; N]> {
    numbers.try_into().map_err(|_| invalid("an operand has the wrong size"))
}

/// The words of a value of type `to`, from its components as numbers of type `from`. Booleans stay as they are.
pub fn words_of(b: &Builder, numbers: impl IntoIterator<Item = Number>, from: Scalar, to: &Type) -> Words {
    let to = to.scalar();
    let from = if to.class == Class::Bool { to } else { from };
    numbers.into_iter().flat_map(|number| b.convert(number, from, to).words(to)).collect()
}

pub fn one(word: Value) -> Words {
    std::iter::once(word).collect()
}
