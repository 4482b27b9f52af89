//! Applies an operation to each component of its operands, whatever their width.

use super::{Numbers, Operation, Words, words_of};
use crate::ir::{Arithmetic, Number, Scalar, Value};
use crate::math::linear::Algebra;
use crate::spirv::error::{Result, require};
use crate::spirv::types::Kind;

/// An operation with the type that it computes in.
#[derive(Clone, Copy)]
pub struct Typed<'a, 't> {
    pub op: Operation<'a, 't>,
    pub m: Arithmetic<'a>,
    /// The first operand's type, before it is widened.
    pub operand: Scalar,
}

impl<'a> Typed<'a, '_> {
    pub fn algebra(self) -> Algebra<'a> {
        Algebra { m: self.m, fused: self.op.rules.fused }
    }

    pub fn numbers(self, index: usize) -> Result<Numbers> {
        Ok(self.op.operand(index)?.numbers(self.m.b, self.m.ty))
    }

    pub fn number(self, index: usize) -> Result<Number> {
        self.op.operand(index)?.number(self.m.b, self.m.ty)
    }

    /// The first `N` operands, which must be scalars or vectors of one length.
    pub fn vectors<const N: usize>(self) -> Result<[Numbers; N]> {
        let mut operands = [const { Numbers::new_const() }; N];
        for (index, numbers) in operands.iter_mut().enumerate() {
            *numbers = self.numbers(index)?;
        }
        let len = operands[0].len();
        require((1..=4).contains(&len) && operands.iter().all(|it| it.len() == len), "the operands differ in size")?;
        Ok(operands)
    }

    /// The result, from its components.
    pub fn finish(self, numbers: impl IntoIterator<Item = Number>) -> Result<Words> {
        Ok(words_of(self.m.b, numbers, self.m.ty, self.op.ty))
    }

    pub fn unary(self, f: &dyn Fn(Number) -> Number) -> Result<Words> {
        let [x] = self.vectors()?;
        self.finish(x.into_iter().map(f).collect::<Numbers>())
    }

    pub fn binary(self, f: &dyn Fn(Number, Number) -> Number) -> Result<Words> {
        let [x, y] = self.vectors()?;
        self.finish((0..x.len()).map(|i| f(x[i], y[i])).collect::<Numbers>())
    }

    pub fn ternary(self, f: &dyn Fn(Number, Number, Number) -> Number) -> Result<Words> {
        let [x, y, z] = self.vectors()?;
        self.finish((0..x.len()).map(|i| f(x[i], y[i], z[i])).collect::<Numbers>())
    }

    pub fn compare(self, f: &dyn Fn(Number, Number) -> Value) -> Result<Words> {
        self.binary(&|x, y| f(x, y).into())
    }

    /// The same operation at 32 bits, for those that SPIR-V has at no greater width.
    pub fn on_words(self) -> Self {
        Self { m: self.m.b.arithmetic(self.m.ty.with_bits(32)), ..self }
    }

    /// Component by component, for a result that is a structure of two vectors. `f` gives the second as a `second`.
    pub fn paired<const N: usize>(self, second: Scalar, f: &dyn Fn([Number; N]) -> (Number, Number)) -> Result<Words> {
        let (b, ty, operands) = (self.m.b, self.op.ty, self.vectors::<N>()?);
        require(matches!(&ty.kind, Kind::Struct(members) if members.len() == 2), "the result is not a pair")?;
        let pairs = (0..operands[0].len()).map(|i| f(std::array::from_fn(|operand| operands[operand][i])));
        let (firsts, seconds): (Numbers, Numbers) = pairs.unzip();
        let mut words = words_of(b, firsts, self.m.ty, &ty.member(0)?.ty);
        words.extend(words_of(b, seconds, second, &ty.member(1)?.ty));
        Ok(words)
    }
}
