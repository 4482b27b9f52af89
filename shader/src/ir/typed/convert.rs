//! Conversions between any two types of number (SPIR-V, "Conversion Instructions").

use super::{Class, Number, Scalar};
use crate::ir::{Builder, DoubleOp};

/// A direction of rounding other than to the nearest.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Rounding {
    TowardsZero,
    Up,
    Down,
}

const TWO_TO_32: f64 = (1u64 << 32) as f64;
/// From here to twice as much, the mantissa of a double counts in ones.
const TWO_TO_52: f64 = (1u64 << 52) as f64;

impl Builder {
    /// Floats are rounded once, to nearest even. Integers are extended by their own sign, or lose their upper bits.
    /// A float becomes an integer by rounding towards zero; if it does not fit it gives the nearest number that does,
    /// and a NaN gives the least.
    #[inline]
    pub fn convert(&self, x: Number, from: Scalar, to: Scalar) -> Number {
        match (from.is_float(), to.is_float()) {
            _ if from == to => x,
            (false, false) => self.resize_integer(x, from, to),
            (true, true) => self.resize_float(x, from, to),
            (false, true) => self.integer_to_float(x, from, to),
            (true, false) => self.float_to_integer(x, from, to),
        }
    }

    /// Converts a float to a narrower one.
    pub(crate) fn narrow_float(&self, x: Number, from: Scalar, to: Scalar, rounding: Rounding) -> Number {
        let (m, nearest) = (self.arithmetic(from), self.convert(x, from, to));
        let (exact, rounded) = (self.convert(x, from, m.ty), self.convert(nearest, to, m.ty));
        let is_wrong = match rounding {
            Rounding::TowardsZero => m.lt(m.abs(exact), m.abs(rounded)),
            Rounding::Up => m.lt(rounded, exact),
            Rounding::Down => m.lt(exact, rounded),
        };
        // Floats of one sign are ordered as their bits are.
        let step = self.select(m.lt(m.abs(rounded), m.abs(exact)), 1, -1);
        self.iadd(nearest.low, self.and(step, is_wrong)).into()
    }

    fn resize_integer(&self, x: Number, from: Scalar, to: Scalar) -> Number {
        if from.bits == to.bits {
            return x;
        }
        let spare = 32u32.saturating_sub(from.bits.into());
        let low =
            if from.is_signed() && from.bits < to.bits { self.sshr(self.shl(x.low, spare), spare) } else { x.low };
        match to.bits {
            64 => Number { low, high: if from.is_signed() { self.sshr(low, 31) } else { self.word(0) } },
            _ => self.and(low, to.ones() as u32).into(),
        }
    }

    fn resize_float(&self, x: Number, from: Scalar, to: Scalar) -> Number {
        match (from, to) {
            (Scalar::F16, _) => self.convert(self.half_to_f(x.low).into(), Scalar::F32, to),
            (Scalar::F32, Scalar::F64) => self.double(DoubleOp::FromSingle, &[x]),
            (Scalar::F64, Scalar::F32) => self.double(DoubleOp::ToSingle, &[x]).low.into(),
            (Scalar::F64, _) => {
                // Rounding to odd on the way keeps the second rounding from seeing a tie that is none.
                let single = self.narrow_float(x, from, Scalar::F32, Rounding::TowardsZero);
                let is_exact = self.arithmetic(from).eq(self.convert(single, Scalar::F32, from), x);
                self.f_to_half(self.or(single.low, self.and_not(1, is_exact))).into()
            }
            _ => self.f_to_half(x.low).into(),
        }
    }

    fn integer_to_float(&self, x: Number, from: Scalar, to: Scalar) -> Number {
        if to.is_wide() {
            return self.integer_to_double(self.convert(x, from, from.working()), from.working());
        }
        let single = match from {
            Scalar::U32 => self.u_to_f(x.low).into(),
            _ if !from.is_wide() => self.s_to_f(self.convert(x, from, Scalar::I32).low).into(),
            _ => {
                // A number beyond 53 bits is first rounded to odd, so that it becomes a double exactly.
                let bias = u32::from(from.is_signed()) << 21;
                let is_exact = self.ult(self.iadd(x.high, bias), bias + (1 << 21));
                let odd = self.and(self.or(x.low, self.iadd(self.and(x.low, 0x7ff), 0x7ff)), !0x7ff);
                let double = self.integer_to_double(Number { low: self.select(is_exact, x.low, odd), ..x }, from);
                self.convert(double, Scalar::F64, Scalar::F32)
            }
        };
        // An integer that a float does not hold exactly is too large for a half anyway.
        self.convert(single, Scalar::F32, to)
    }

    /// Each word becomes the low bits of a mantissa, and the rest of that double is subtracted again.
    fn integer_to_double(&self, x: Number, from: Scalar) -> Number {
        let (m, bias) = (self.arithmetic(Scalar::F64), u32::from(from.is_signed()) << 31);
        let under = |base: f64, low| Number { low, ..m.constant(base) };
        if !from.is_wide() {
            return m.sub(under(TWO_TO_52, self.xor(x.low, bias)), m.constant(TWO_TO_52 + f64::from(bias)));
        }
        let excess = (TWO_TO_52 + f64::from(bias)) * TWO_TO_32 + TWO_TO_52;
        let high = m.sub(under(TWO_TO_52 * TWO_TO_32, self.xor(x.high, bias)), m.constant(excess));
        m.add(high, under(TWO_TO_52, x.low))
    }

    fn float_to_integer(&self, x: Number, from: Scalar, to: Scalar) -> Number {
        let [min, max] = to.range();
        if !from.is_wide() && !to.is_wide() {
            let x = self.convert(x, from, Scalar::F32).low;
            return match (to.bits, to.class) {
                (32, Class::Signed) => self.f_to_s_saturating(x).into(),
                (32, _) => self.f_to_u(x).into(),
                _ => self.convert(self.f_to_s(self.fclamp(x, min as f32, max as f32)).into(), Scalar::I32, to),
            };
        }
        let m = self.arithmetic(Scalar::F64);
        let whole = m.max(m.trunc(self.convert(x, from, m.ty)), m.constant(min as f64));
        let low_word = |whole| m.add(whole, m.constant(1.5 * TWO_TO_52)).low;
        if !to.is_wide() {
            return self.convert(low_word(m.min(whole, m.constant(max as f64))).into(), Scalar::I32, to);
        }
        let high = m.floor(m.mul(whole, m.constant(1.0 / TWO_TO_32)));
        let fitting = Number { low: low_word(m.fnma(high, m.constant(TWO_TO_32), whole)), high: low_word(high) };
        let integers = self.arithmetic(to);
        integers.select(m.le(m.constant((max + 1) as f64), whole), integers.bits(max as u64), fitting)
    }
}
