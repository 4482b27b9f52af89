//! The instructions on integers, their bits, and booleans.

use ::spirv::Op;

use super::{Operation, Words, one};
use crate::ir::{Builder, Value};
use crate::math;
use crate::spirv::error::Result;

impl Operation<'_, '_> {
    pub(super) fn integer(self) -> Result<Words> {
        use Op::*;
        let b = self.b;
        match self.inst.op {
            SNegate => self.unary(&|x| b.ineg(x)),
            IAdd => self.binary(&|x, y| b.iadd(x, y)),
            ISub => self.binary(&|x, y| b.isub(x, y)),
            IMul => self.binary(&|x, y| b.imul(x, y)),
            UDiv => self.binary(&|x, y| b.udiv(x, y)),
            SDiv => self.binary(&|x, y| b.sdiv(x, y)),
            UMod => self.binary(&|x, y| b.urem(x, y)),
            SRem => self.binary(&|x, y| b.srem(x, y)),
            SMod => self.binary(&|x, y| signed_modulo(b, x, y)),
            IAddCarry => self.paired(|[x, y]| (b.iadd(x, y), b.and(b.ult(b.iadd(x, y), x), 1))),
            ISubBorrow => self.paired(|[x, y]| (b.isub(x, y), b.and(b.ult(x, y), 1))),
            UMulExtended => self.paired(|[x, y]| (b.imul(x, y), b.umul_high(x, y))),
            SMulExtended => self.paired(|[x, y]| (b.imul(x, y), b.smul_high(x, y))),
            SDot | UDot | SUDot | SDotAccSat | UDotAccSat | SUDotAccSat => self.integer_dot().map(one),

            IEqual | LogicalEqual => self.binary(&|x, y| b.ieq(x, y)),
            INotEqual => self.binary(&|x, y| b.ine(x, y)),
            ULessThan => self.binary(&|x, y| b.ult(x, y)),
            SLessThan => self.binary(&|x, y| b.slt(x, y)),
            UGreaterThan => self.binary(&|x, y| b.ult(y, x)),
            SGreaterThan => self.binary(&|x, y| b.slt(y, x)),
            ULessThanEqual => self.binary(&|x, y| b.ule(x, y)),
            SLessThanEqual => self.binary(&|x, y| b.sle(x, y)),
            UGreaterThanEqual => self.binary(&|x, y| b.ule(y, x)),
            SGreaterThanEqual => self.binary(&|x, y| b.sle(y, x)),

            Not | LogicalNot => self.unary(&|x| b.not(x)),
            BitwiseAnd | LogicalAnd => self.binary(&|x, y| b.and(x, y)),
            BitwiseOr | LogicalOr => self.binary(&|x, y| b.or(x, y)),
            BitwiseXor | LogicalNotEqual => self.binary(&|x, y| b.xor(x, y)),
            ShiftLeftLogical => self.binary(&|x, y| b.shl(x, y)),
            ShiftRightLogical => self.binary(&|x, y| b.ushr(x, y)),
            ShiftRightArithmetic => self.binary(&|x, y| b.sshr(x, y)),
            BitCount => self.unary(&|x| math::bit_count(b, x)),
            BitReverse => self.unary(&|x| math::bit_reverse(b, x)),
            BitFieldInsert => {
                let offset = self.scalar(2)?;
                let field = b.shl(low_bits(b, self.scalar(3)?), offset);
                self.binary(&|base, insert| b.or(b.and_not(base, field), b.and(b.shl(insert, offset), field)))
            }
            BitFieldUExtract | BitFieldSExtract => {
                let (offset, count) = (self.scalar(1)?, self.scalar(2)?);
                self.unary(&|x| extract(b, x, offset, count, self.inst.op == BitFieldSExtract))
            }
            _ => Err(self.inst.unsupported()),
        }
    }

    fn integer_dot(self) -> Result<Value> {
        use Op::*;
        let (b, op) = (self.b, self.inst.op);
        let signed = [!matches!(op, UDot | UDotAccSat), matches!(op, SDot | SDotAccSat)];
        // A scalar operand is four packed bytes.
        let components = |words: &[Value], signed| match *words {
            [packed] => (0..4).map(|byte| extract(b, packed, b.word(8 * byte), b.word(8), signed)).collect(),
            _ => Words::from(words),
        };
        let [x, y] = self.vectors()?;
        let pairs = components(&x, signed[0]).into_iter().zip(components(&y, signed[1]));
        let dot = pairs.fold(b.word(0), |sum, (x, y)| b.iadd(sum, b.imul(x, y)));
        if matches!(op, SDot | UDot | SUDot) {
            return Ok(dot);
        }
        let start = self.scalar(2)?;
        let sum = b.iadd(dot, start);
        if op == UDotAccSat {
            return Ok(b.or(sum, b.ult(sum, start)));
        }
        let overflows = b.sshr(b.and(b.xor(sum, start), b.xor(sum, dot)), 31);
        Ok(b.select(overflows, b.xor(b.sshr(start, 31), i32::MAX), sum))
    }
}

/// Has the sign of `y`.
fn signed_modulo(b: &Builder, x: Value, y: Value) -> Value {
    if let Some(y) = b.constant(y).filter(|&y| y.is_power_of_two() && y as i32 > 0) {
        return b.and(x, y - 1);
    }
    let rest = b.srem(x, y);
    b.iadd(rest, b.and(y, b.and(b.sshr(b.xor(rest, y), 31), b.ine(rest, 0))))
}

/// A word with `count` bits set, from 0 to 32.
fn low_bits(b: &Builder, count: Value) -> Value {
    b.and(b.ushr(u32::MAX, b.ineg(count)), b.ine(count, 0))
}

pub(super) fn extract(b: &Builder, x: Value, offset: Value, count: Value, signed: bool) -> Value {
    if signed {
        b.and(b.sshr(b.shl(x, b.ineg(b.iadd(offset, count))), b.ineg(count)), b.ine(count, 0))
    } else {
        b.and(b.ushr(x, offset), low_bits(b, count))
    }
}
