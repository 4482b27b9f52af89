//! One set of operations for floats and integers of 32 and 64 bits.

use super::{Class, Number, Scalar, long};
use crate::ir::{Builder, DoubleOp, Op, Value};

/// Operations on numbers of one type, which has 32 or 64 bits. Each gives what the [`Builder`] method for that class
/// of number would give at that width.
#[derive(Clone, Copy)]
pub struct Arithmetic<'a> {
    pub b: &'a Builder,
    pub ty: Scalar,
}

macro_rules! float_operations {
    ($($name:ident($($arg:ident),+) = $op:ident;)+) => {
        $(pub fn $name(self, $($arg: Number),+) -> Number {
            self.float(Op::$op, &[$($arg),+])
        })+
    };
}

impl Arithmetic<'_> {
    /// The constant with these bits, or as many of them as the type has.
    pub fn bits(self, bits: u64) -> Number {
        let low = self.b.word(bits as u32);
        Number { low, high: if self.ty.is_wide() { self.b.word((bits >> 32) as u32) } else { low } }
    }

    pub fn constant(self, value: f64) -> Number {
        self.bits(match self.ty {
            Scalar::F64 => value.to_bits(),
            Scalar::F32 => (value as f32).to_bits().into(),
            _ => value as i64 as u64,
        })
    }

    /// The bits of `x`, if it is a constant.
    pub fn known(self, x: Number) -> Option<u64> {
        let high = if self.ty.is_wide() { self.b.constant(x.high)? } else { 0 };
        Some(u64::from(high) << 32 | u64::from(self.b.constant(x.low)?))
    }

    /// Applies `f` to each word.
    pub fn map_words<const N: usize>(self, args: [Number; N], f: impl Fn([Value; N]) -> Value) -> Number {
        let low = f(args.map(|arg| arg.low));
        Number { low, high: if self.ty.is_wide() { f(args.map(|arg| arg.high)) } else { low } }
    }

    /// The word with the sign, and with the exponent of a float.
    pub fn top(self, x: Number) -> Value {
        if self.ty.is_wide() { x.high } else { x.low }
    }

    pub fn with_top(self, x: Number, top: Value) -> Number {
        if self.ty.is_wide() { Number { high: top, ..x } } else { top.into() }
    }

    fn float(self, op: Op, args: &[Number]) -> Number {
        if self.ty.is_wide() {
            return self.b.double(op.on_doubles().expect("the operation is on floats"), args);
        }
        let words: [Value; 3] = std::array::from_fn(|index| args[index % args.len()].low);
        self.b.op(op, &words[..args.len()]).into()
    }

    float_operations! {
        fma(x, y, z) = Fma;
        fnma(x, y, z) = Fnma;
        sqrt(x) = Sqrt;
        floor(x) = Floor;
        ceil(x) = Ceil;
        trunc(x) = Trunc;
        round_even(x) = RoundEven;
    }

    pub fn add(self, x: Number, y: Number) -> Number {
        match self.ty {
            ty if ty.is_float() => self.float(Op::FAdd, &[x, y]),
            ty if ty.is_wide() => long::add(self.b, x, y),
            _ => self.b.iadd(x.low, y.low).into(),
        }
    }

    pub fn sub(self, x: Number, y: Number) -> Number {
        match self.ty {
            ty if ty.is_float() => self.float(Op::FSub, &[x, y]),
            ty if ty.is_wide() => long::sub(self.b, x, y),
            _ => self.b.isub(x.low, y.low).into(),
        }
    }

    pub fn mul(self, x: Number, y: Number) -> Number {
        match self.ty {
            ty if ty.is_float() => self.float(Op::FMul, &[x, y]),
            ty if ty.is_wide() => long::mul(self.b, x, y),
            _ => self.b.imul(x.low, y.low).into(),
        }
    }

    /// The upper half of the whole product of two integers.
    pub fn mul_high(self, x: Number, y: Number) -> Number {
        match (self.ty.is_wide(), self.ty.is_signed()) {
            (false, false) => self.b.umul_high(x.low, y.low).into(),
            (false, true) => self.b.smul_high(x.low, y.low).into(),
            (true, false) => long::mul_high(self.b, x, y),
            (true, true) => {
                let excess = self.add(self.or_zero(x, self.has_sign(y)), self.or_zero(y, self.has_sign(x)));
                self.sub(long::mul_high(self.b, x, y), excess)
            }
        }
    }

    /// Integers round towards zero.
    pub fn div(self, x: Number, y: Number) -> Number {
        match self.ty {
            ty if ty.is_float() => self.float(Op::FDiv, &[x, y]),
            ty if ty.is_signed() => {
                let negative = self.has_sign(self.xor(x, y)).into();
                self.sub(self.xor(self.unsigned().div(self.abs(x), self.abs(y)), negative), negative)
            }
            ty if ty.is_wide() => long::div(self.b, x, y),
            _ => self.b.udiv(x.low, y.low).into(),
        }
    }

    /// Has the sign of `x`.
    pub fn rem(self, x: Number, y: Number) -> Number {
        match (self.ty.class, self.known(y)) {
            (Class::Float, _) => self.sub(x, self.mul(y, self.trunc(self.div(x, y)))),
            (Class::Unsigned, Some(y)) if y.is_power_of_two() => self.and(x, self.bits(y - 1)),
            _ => self.sub(x, self.mul(self.div(x, y), y)),
        }
    }

    /// Has the sign of `y`.
    pub fn modulo(self, x: Number, y: Number) -> Number {
        match self.known(y) {
            _ if self.ty.is_float() => self.sub(x, self.mul(y, self.floor(self.div(x, y)))),
            Some(y) if y.is_power_of_two() && y != self.sign_bit() => self.and(x, self.bits(y - 1)),
            _ => {
                let rest = self.rem(x, y);
                let differs = self.b.and_not(self.has_sign(self.xor(rest, y)), self.eq(rest, self.bits(0)));
                self.add(rest, self.or_zero(y, differs))
            }
        }
    }

    pub fn neg(self, x: Number) -> Number {
        if self.ty.is_float() { self.xor(x, self.bits(self.sign_bit())) } else { self.sub(self.bits(0), x) }
    }

    pub fn abs(self, x: Number) -> Number {
        match self.ty {
            ty if ty.is_float() => self.and(x, self.bits(!self.sign_bit())),
            ty if ty.is_wide() => self.sub(self.xor(x, self.has_sign(x).into()), self.has_sign(x).into()),
            _ => self.b.iabs(x.low).into(),
        }
    }

    /// The float `x`, which must have no sign, with the sign of `from`.
    pub fn with_sign(self, x: Number, from: Number) -> Number {
        self.or(x, self.and(from, self.bits(self.sign_bit())))
    }

    /// A NaN gives `y`.
    pub fn min(self, x: Number, y: Number) -> Number {
        match self.ty {
            ty if ty.is_float() => self.float(Op::FMin, &[x, y]),
            ty if ty.is_wide() => self.select(self.lt(x, y), x, y),
            ty => self.b.op(if ty.is_signed() { Op::SMin } else { Op::UMin }, &[x.low, y.low]).into(),
        }
    }

    /// A NaN gives `y`.
    pub fn max(self, x: Number, y: Number) -> Number {
        match self.ty {
            ty if ty.is_float() => self.float(Op::FMax, &[x, y]),
            ty if ty.is_wide() => self.select(self.lt(y, x), x, y),
            ty => self.b.op(if ty.is_signed() { Op::SMax } else { Op::UMax }, &[x.low, y.low]).into(),
        }
    }

    /// A NaN gives `low`.
    pub fn clamp(self, x: Number, low: Number, high: Number) -> Number {
        self.min(self.max(x, low), high)
    }

    /// The lesser float, or the one that is not NaN.
    pub fn number_min(self, x: Number, y: Number) -> Number {
        self.select(self.unordered(y, y), x, self.min(x, y))
    }

    /// The greater float, or the one that is not NaN.
    pub fn number_max(self, x: Number, y: Number) -> Number {
        self.select(self.unordered(y, y), x, self.max(x, y))
    }

    /// Like `lt` and `le`, false if an operand is NaN.
    pub fn eq(self, x: Number, y: Number) -> Value {
        match self.ty {
            ty if ty.is_float() => self.float(Op::FEq, &[x, y]).low,
            ty if ty.is_wide() => self.b.and(self.b.ieq(x.low, y.low), self.b.ieq(x.high, y.high)),
            _ => self.b.ieq(x.low, y.low),
        }
    }

    pub fn lt(self, x: Number, y: Number) -> Value {
        let b = self.b;
        let on_top = || b.op(if self.ty.is_signed() { Op::SLt } else { Op::ULt }, &[self.top(x), self.top(y)]);
        match self.ty {
            ty if ty.is_float() => self.float(Op::FLt, &[x, y]).low,
            ty if ty.is_wide() => b.select(b.ieq(x.high, y.high), b.ult(x.low, y.low), on_top()),
            _ => on_top(),
        }
    }

    pub fn le(self, x: Number, y: Number) -> Value {
        if self.ty.is_float() { self.float(Op::FLe, &[x, y]).low } else { self.b.not(self.lt(y, x)) }
    }

    /// Whether either float is NaN.
    pub fn unordered(self, x: Number, y: Number) -> Value {
        self.float(Op::FUnordered, &[x, y]).low
    }

    /// Whether the top bit is set.
    pub fn has_sign(self, x: Number) -> Value {
        self.b.sshr(self.top(x), 31)
    }

    pub fn select(self, condition: Value, yes: Number, no: Number) -> Number {
        self.map_words([yes, no], |[yes, no]| self.b.select(condition, yes, no))
    }

    /// `x` where `condition` holds, and elsewhere zero.
    pub fn or_zero(self, x: Number, condition: Value) -> Number {
        self.and(x, condition.into())
    }

    pub fn and(self, x: Number, y: Number) -> Number {
        match self.ty {
            Scalar::F64 => self.b.double(DoubleOp::And, &[x, y]),
            _ => self.map_words([x, y], |[x, y]| self.b.and(x, y)),
        }
    }

    pub fn xor(self, x: Number, y: Number) -> Number {
        match self.ty {
            Scalar::F64 => self.b.double(DoubleOp::Xor, &[x, y]),
            _ => self.map_words([x, y], |[x, y]| self.b.xor(x, y)),
        }
    }

    pub fn or(self, x: Number, y: Number) -> Number {
        self.map_words([x, y], |[x, y]| self.b.or(x, y))
    }

    pub fn not(self, x: Number) -> Number {
        self.map_words([x], |[x]| self.b.not(x))
    }

    /// Like `shr`, takes the count modulo the width.
    pub fn shl(self, x: Number, count: Value) -> Number {
        if self.ty.is_wide() { long::shl(self.b, x, count) } else { self.b.shl(x.low, count).into() }
    }

    /// Keeps the sign of a signed number.
    pub fn shr(self, x: Number, count: Value) -> Number {
        match self.ty {
            ty if ty.is_wide() => long::shr(self.b, x, count, ty.is_signed()),
            ty if ty.is_signed() => self.b.sshr(x.low, count).into(),
            _ => self.b.ushr(x.low, count).into(),
        }
    }

    /// The same width, as unsigned integers.
    pub fn unsigned(self) -> Self {
        Self { ty: self.ty.with_class(Class::Unsigned), ..self }
    }

    fn sign_bit(self) -> u64 {
        1 << (self.ty.bits - 1)
    }
}
