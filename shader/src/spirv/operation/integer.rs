//! The instructions on integers, their bits, and booleans (SPIR-V, "Arithmetic Instructions", "Bit Instructions" and
//! "Relational and Logical Instructions").

use ::spirv::Op;

use super::{Numbers, Typed, Words};
use crate::ir::{Arithmetic, Class, Number, Scalar, Value};
use crate::math;
use crate::spirv::error::{Result, require};

/// How an instruction of this module reads its operands. Those that do not care take them as unsigned, which is free.
pub fn class_of(op: Op) -> Option<Class> {
    use Op::*;
    Some(match op {
        SDiv | SRem | SMod | SMulExtended | SDot | SUDot | SDotAccSat | SUDotAccSat => Class::Signed,
        SLessThan | SGreaterThan | SLessThanEqual | SGreaterThanEqual => Class::Signed,
        ShiftRightArithmetic | BitFieldSExtract => Class::Signed,
        SNegate | IAdd | ISub | IMul | UDiv | UMod | IAddCarry | ISubBorrow | UMulExtended => Class::Unsigned,
        UDot | UDotAccSat => Class::Unsigned,
        _ if (LogicalEqual..=ULessThanEqual).contains(&op) || (ShiftRightLogical..=BitCount).contains(&op) => {
            Class::Unsigned
        }
        _ => return None,
    })
}

impl Typed<'_, '_> {
    pub(super) fn integer(self) -> Result<Words> {
        use Op::*;
        let (m, b, bits) = (self.m, self.m.b, u32::from(self.operand.bits));
        let bit = |holds: Value| m.or_zero(m.bits(1), holds);
        match self.op.inst.op {
            SNegate => self.unary(&|x| m.neg(x)),
            IAdd => self.binary(&|x, y| m.add(x, y)),
            ISub => self.binary(&|x, y| m.sub(x, y)),
            IMul => self.binary(&|x, y| m.mul(x, y)),
            UDiv | SDiv => self.binary(&|x, y| m.div(x, y)),
            UMod | SRem => self.binary(&|x, y| m.rem(x, y)),
            SMod => self.binary(&|x, y| m.modulo(x, y)),
            IAddCarry => self.paired(m.ty, &|[x, y]| {
                let sum = m.and(m.add(x, y), m.bits(self.operand.ones()));
                (sum, bit(m.lt(sum, x)))
            }),
            ISubBorrow => self.paired(m.ty, &|[x, y]| (m.sub(x, y), bit(m.lt(x, y)))),
            UMulExtended | SMulExtended => self.paired(m.ty, &|[x, y]| {
                let product = m.mul(x, y);
                (product, if self.operand == m.ty { m.mul_high(x, y) } else { m.shr(product, b.word(bits)) })
            }),
            SDot | UDot | SUDot | SDotAccSat | UDotAccSat | SUDotAccSat => self.finish([self.integer_dot()?]),

            IEqual | LogicalEqual => self.compare(&|x, y| m.eq(x, y)),
            INotEqual => self.compare(&|x, y| b.not(m.eq(x, y))),
            ULessThan | SLessThan => self.compare(&|x, y| m.lt(x, y)),
            UGreaterThan | SGreaterThan => self.compare(&|x, y| m.lt(y, x)),
            ULessThanEqual | SLessThanEqual => self.compare(&|x, y| m.le(x, y)),
            UGreaterThanEqual | SGreaterThanEqual => self.compare(&|x, y| m.le(y, x)),

            Not | LogicalNot => self.unary(&|x| m.not(x)),
            BitwiseAnd | LogicalAnd => self.binary(&|x, y| m.and(x, y)),
            BitwiseOr | LogicalOr => self.binary(&|x, y| m.or(x, y)),
            BitwiseXor | LogicalNotEqual => self.binary(&|x, y| m.xor(x, y)),
            ShiftLeftLogical => self.binary(&|x, count| m.shl(x, count.low)),
            ShiftRightLogical | ShiftRightArithmetic => self.binary(&|x, count| m.shr(x, count.low)),
            BitCount => self.unary(&|x| {
                let count = x.words(m.ty).fold(b.word(0), |sum, word| b.iadd(sum, math::bit_count(b, word)));
                b.convert(count.into(), Scalar::U32, m.ty)
            }),
            BitReverse => self.unary(&|x| {
                let swapped = Number { low: m.top(x), high: x.low };
                let reversed = m.map_words([swapped], |[word]| math::bit_reverse(b, word));
                m.shr(reversed, b.word(u32::from(m.ty.bits) - bits))
            }),
            BitFieldInsert => {
                let offset = self.op.scalar(2)?;
                let field = m.shl(low_bits(m, self.op.scalar(3)?), offset);
                self.binary(&|base, insert| m.or(m.and(base, m.not(field)), m.and(m.shl(insert, offset), field)))
            }
            BitFieldUExtract | BitFieldSExtract => {
                let (offset, count) = (self.op.scalar(1)?, self.op.scalar(2)?);
                self.unary(&|x| extract(m, x, offset, count))
            }
            _ => Err(self.op.inst.unsupported()),
        }
    }

    /// SPV_KHR_integer_dot_product. Only the addition of the accumulator has to saturate.
    fn integer_dot(self) -> Result<Number> {
        use Op::*;
        let (m, b, op) = (self.m, self.m.b, self.op.inst.op);
        let components = |index, class| -> Result<Numbers> {
            let (vector, to) = (self.op.operand(index)?, m.ty.with_class(class));
            // A scalar operand is four packed bytes.
            let [_] = *vector.words else { return Ok(vector.numbers(b, to)) };
            let bytes = b.unpack_fields(&vector.words, 1, 4).into_iter();
            Ok(bytes.map(|byte| b.convert(byte.into(), to.with_bits(8), to)).collect())
        };
        let second = if matches!(op, SDot | SDotAccSat) { Class::Signed } else { Class::Unsigned };
        let (x, y) = (components(0, m.ty.class)?, components(1, second)?);
        require(x.len() == y.len() && x.len() <= 4, "the operands differ in size")?;
        let dot = x.into_iter().zip(y).fold(m.bits(0), |sum, (x, y)| m.add(sum, m.mul(x, y)));
        if matches!(op, SDot | UDot | SUDot) {
            return Ok(dot);
        }
        let (start, result) = (self.number(2)?, m.ty.with_bits(self.op.ty.scalar().bits));
        let (sum, [min, max]) = (m.add(dot, start), result.range().map(|limit| m.bits(limit as u64)));
        Ok(if result != m.ty {
            m.clamp(sum, min, max)
        } else if m.ty.is_signed() {
            let overflows = m.has_sign(m.and(m.xor(sum, start), m.xor(sum, dot)));
            m.select(overflows, m.xor(m.has_sign(start).into(), max), sum)
        } else {
            m.or(sum, m.lt(sum, start).into())
        })
    }
}

/// A number with `count` bits set, from none to all.
fn low_bits(m: Arithmetic, count: Value) -> Number {
    m.or_zero(m.unsigned().shr(m.bits(u64::MAX), m.b.ineg(count)), m.b.ine(count, 0))
}

fn extract(m: Arithmetic, x: Number, offset: Value, count: Value) -> Number {
    let b = m.b;
    if m.ty.is_signed() {
        m.or_zero(m.shr(m.shl(x, b.ineg(b.iadd(offset, count))), b.ineg(count)), b.ine(count, 0))
    } else {
        m.and(m.shr(x, offset), low_bits(m, count))
    }
}
