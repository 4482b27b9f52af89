//! Arithmetic, comparisons and conversions of the core instruction set.

use ::spirv::Op;

use super::{Operation, Words, one};
use crate::ir::Value;
use crate::math;
use crate::spirv::error::{Result, require};

impl Operation<'_, '_> {
    pub(super) fn arithmetic(self) -> Result<Words> {
        use Op::*;
        let b = self.b;
        let differ = |x, y| b.and_not(b.not(b.feq(x, y)), b.funordered(x, y));
        match self.inst.op {
            FNegate => self.unary(&|x| b.fneg(x)),
            FAdd => self.binary(&|x, y| b.fadd(x, y)),
            FSub => self.binary(&|x, y| b.fsub(x, y)),
            FMul => self.binary(&|x, y| b.fmul(x, y)),
            FDiv => self.divide(),
            FRem => self.binary(&|x, y| b.fsub(x, b.fmul(y, b.trunc(b.fdiv(x, y))))),
            FMod => self.binary(&|x, y| b.fsub(x, b.fmul(y, b.floor(b.fdiv(x, y))))),

            ConvertFToU => self.unary(&|x| b.f_to_u(x)),
            ConvertFToS => self.unary(&|x| b.f_to_s_saturating(x)),
            ConvertSToF => self.unary(&|x| b.s_to_f(x)),
            ConvertUToF => self.unary(&|x| b.u_to_f(x)),
            QuantizeToF16 => self.unary(&|x| math::quantize_to_half(b, x)),

            IsNan => self.unary(&|x| b.funordered(x, x)),
            IsInf => self.unary(&|x| b.ieq(b.fabs(x), f32::INFINITY.to_bits())),
            FOrdEqual => self.binary(&|x, y| b.feq(x, y)),
            FOrdNotEqual => self.binary(&differ),
            FOrdLessThan => self.binary(&|x, y| b.flt(x, y)),
            FOrdGreaterThan => self.binary(&|x, y| b.flt(y, x)),
            FOrdLessThanEqual => self.binary(&|x, y| b.fle(x, y)),
            FOrdGreaterThanEqual => self.binary(&|x, y| b.fle(y, x)),
            FUnordEqual => self.binary(&|x, y| b.not(differ(x, y))),
            FUnordNotEqual => self.binary(&|x, y| b.not(b.feq(x, y))),
            FUnordLessThan => self.binary(&|x, y| b.not(b.fle(y, x))),
            FUnordGreaterThan => self.binary(&|x, y| b.not(b.fle(x, y))),
            FUnordLessThanEqual => self.binary(&|x, y| b.not(b.flt(y, x))),
            FUnordGreaterThanEqual => self.binary(&|x, y| b.not(b.flt(x, y))),

            VectorTimesScalar | MatrixTimesScalar => {
                let factor = self.scalar(1)?;
                Ok(self.operand(0)?.words.iter().map(|&x| b.fmul(x, factor)).collect())
            }
            Dot => self.vectors().map(|[x, y]| one(self.algebra().dot(&x, &y))),
            OuterProduct | VectorTimesMatrix | MatrixTimesVector | MatrixTimesMatrix => self.matrix_product(),
            _ => self.integer(),
        }
    }

    /// One reciprocal serves a divisor that is constant or the same in each component. That is within 1.5 ULP.
    fn divide(self) -> Result<Words> {
        let (b, [_, divisor]) = (self.b, self.vectors()?);
        let is_shared = divisor.len() > 1 && divisor.iter().all(|&word| word == divisor[0]);
        let by_reciprocal = |x: Value, y: Value| match b.constant(y) {
            Some(y) => f32::from_bits(y).recip().is_normal() && b.constant(x).is_none(),
            None => is_shared,
        };
        self.binary(&|x, y| if self.fused && by_reciprocal(x, y) { b.fmul(x, b.fdiv(1.0, y)) } else { b.fdiv(x, y) })
    }

    /// A vector is a row on the left and a column on the right, except in an outer product.
    fn matrix_product(self) -> Result<Words> {
        let (left, right) = (self.operand(0)?, self.operand(1)?);
        let inner = match self.inst.op {
            Op::OuterProduct => 1,
            Op::VectorTimesMatrix => right.ty.dimensions()?.1,
            _ => left.ty.dimensions()?.0,
        };
        let fits = |words: &[Value]| words.len() <= 16 && words.len().is_multiple_of(inner);
        require(fits(&left.words) && fits(&right.words), "the operands cannot be multiplied")?;
        Ok(self.algebra().product(&left.words, &right.words, inner).collect())
    }

    /// Derivatives are fine unless the shader asks for coarse ones.
    pub(super) fn derivative(self) -> Result<Words> {
        let b = self.b;
        let coarse = self.inst.op >= Op::DPdxCoarse;
        let along = |x: Value, step: u8| {
            let from = [0, 1, 2, 3].map(|lane: u8| if coarse { 0 } else { lane & !step });
            b.fsub(b.quad_swizzle(x, from.map(|lane| lane | step)), b.quad_swizzle(x, from))
        };
        match self.inst.op {
            Op::DPdx | Op::DPdxFine | Op::DPdxCoarse => self.unary(&|x| along(x, 1)),
            Op::DPdy | Op::DPdyFine | Op::DPdyCoarse => self.unary(&|x| along(x, 2)),
            _ => self.unary(&|x| b.fadd(b.fabs(along(x, 1)), b.fabs(along(x, 2)))),
        }
    }
}
