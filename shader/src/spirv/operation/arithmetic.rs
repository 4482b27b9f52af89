//! The core instructions on floats (SPIR-V, "Arithmetic Instructions" and "Relational and Logical Instructions").

use ::spirv::Op;

use super::{Data, Numbers, Operation, Typed, Words};
use crate::ir::{Number, Scalar};
use crate::spirv::error::{Result, require};

pub fn is_on_floats(op: Op) -> bool {
    use Op::*;
    matches!(op, FNegate | FAdd | FSub | FMul | FDiv | FRem | FMod | IsNan | IsInf)
        || (VectorTimesScalar..=Dot).contains(&op)
        || (FOrdEqual..=FUnordGreaterThanEqual).contains(&op)
}

impl Operation<'_, '_> {
    /// A sum or difference whose operand number `side` is the product of `factors`, rounded once.
    pub fn contracted(self, side: usize, factors: &[Data; 2]) -> Result<Words> {
        let typed @ Typed { m, .. } = self.floats()?;
        let ([x, y], other) = (factors.each_ref().map(|it| it.numbers(m.b, m.ty)), typed.numbers(1 - side)?);
        require(other.len() == x.len() && !y.is_empty(), "the operands differ in size")?;
        let component = |i: usize| match (self.inst.op, side, y[i % y.len()]) {
            (Op::FAdd, _, y) => m.fma(x[i], y, other[i]),
            (_, 0, y) => m.fma(x[i], y, m.neg(other[i])),
            (_, _, y) => m.fnma(x[i], y, other[i]),
        };
        typed.finish((0..x.len()).map(component))
    }
}

impl Typed<'_, '_> {
    pub(super) fn float(self) -> Result<Words> {
        use Op::*;
        let (m, b) = (self.m, self.m.b);
        let differ = |x, y| b.and_not(b.not(m.eq(x, y)), m.unordered(x, y));
        match self.op.inst.op {
            FNegate => self.unary(&|x| m.neg(x)),
            FAdd => self.binary(&|x, y| m.add(x, y)),
            FSub => self.binary(&|x, y| m.sub(x, y)),
            FMul => self.binary(&|x, y| m.mul(x, y)),
            FDiv => self.divide(),
            FRem => self.binary(&|x, y| m.rem(x, y)),
            FMod => self.binary(&|x, y| m.modulo(x, y)),

            IsNan => self.unary(&|x| m.unordered(x, x).into()),
            IsInf => self.unary(&|x| m.unsigned().eq(m.abs(x), m.constant(f64::INFINITY)).into()),
            FOrdEqual => self.compare(&|x, y| m.eq(x, y)),
            FOrdNotEqual => self.compare(&differ),
            FOrdLessThan => self.compare(&|x, y| m.lt(x, y)),
            FOrdGreaterThan => self.compare(&|x, y| m.lt(y, x)),
            FOrdLessThanEqual => self.compare(&|x, y| m.le(x, y)),
            FOrdGreaterThanEqual => self.compare(&|x, y| m.le(y, x)),
            FUnordEqual => self.compare(&|x, y| b.not(differ(x, y))),
            FUnordNotEqual => self.compare(&|x, y| b.not(m.eq(x, y))),
            FUnordLessThan => self.compare(&|x, y| b.not(m.le(y, x))),
            FUnordGreaterThan => self.compare(&|x, y| b.not(m.le(x, y))),
            FUnordLessThanEqual => self.compare(&|x, y| b.not(m.lt(y, x))),
            FUnordGreaterThanEqual => self.compare(&|x, y| b.not(m.lt(x, y))),

            VectorTimesScalar | MatrixTimesScalar => {
                let factor = self.number(1)?;
                self.finish(self.numbers(0)?.into_iter().map(|x| m.mul(x, factor)))
            }
            Dot => self.vectors().and_then(|[x, y]| self.finish([self.algebra().dot(&x, &y)])),
            _ => self.matrix_product(),
        }
    }

    /// For 32-bit floats, one reciprocal serves a divisor that is constant or the same in each component. That is
    /// within 1.5 ULP, and Vulkan's "Precision of Individual Operations" allows 2.5.
    fn divide(self) -> Result<Words> {
        let (m, [dividends, divisors]) = (self.m, self.vectors()?);
        let is_shared = divisors.len() > 1 && divisors.iter().all(|&y| y == divisors[0]);
        let by_reciprocal = |x: Number, y: Number| match m.known(y) {
            Some(y) => f32::from_bits(y as u32).recip().is_normal() && m.known(x).is_none(),
            None => is_shared,
        };
        let quotient = |(x, y)| match self.op.rules.fused && self.operand == Scalar::F32 && by_reciprocal(x, y) {
            true => m.mul(x, m.div(m.constant(1.0), y)),
            false => m.div(x, y),
        };
        self.finish(dividends.into_iter().zip(divisors.iter().copied()).map(quotient))
    }

    /// A vector is a row on the left and a column on the right, except in an outer product.
    fn matrix_product(self) -> Result<Words> {
        let inner = match self.op.inst.op {
            Op::OuterProduct => 1,
            Op::VectorTimesMatrix => self.op.operand(1)?.ty.dimensions()?.1,
            _ => self.op.operand(0)?.ty.dimensions()?.0,
        };
        let (left, right) = (self.numbers(0)?, self.numbers(1)?);
        let fits = |numbers: &Numbers| numbers.len() <= 16 && numbers.len().is_multiple_of(inner);
        require(fits(&left) && fits(&right), "the operands cannot be multiplied")?;
        self.finish(self.algebra().product(&left, &right, inner))
    }

    /// Vulkan, "Derivative Operations". They are fine unless the shader asks for coarse ones.
    pub(super) fn derivative(self) -> Result<Words> {
        let (m, op) = (self.m, self.op.inst.op);
        let from = |x, lanes| m.map_words([x], |[word]| m.b.quad_swizzle(word, lanes));
        let along = |x: Number, step: u8| {
            let start = [0, 1, 2, 3].map(|lane: u8| if op >= Op::DPdxCoarse { 0 } else { lane & !step });
            m.sub(from(x, start.map(|lane| lane | step)), from(x, start))
        };
        match op {
            Op::DPdx | Op::DPdxFine | Op::DPdxCoarse => self.unary(&|x| along(x, 1)),
            Op::DPdy | Op::DPdyFine | Op::DPdyCoarse => self.unary(&|x| along(x, 2)),
            _ => self.unary(&|x| m.add(m.abs(along(x, 1)), m.abs(along(x, 2)))),
        }
    }
}
