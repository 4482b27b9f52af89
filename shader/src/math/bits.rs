//! The bits of integers, and the parts of floats. All of these are exact.

use crate::ir::{Arithmetic, Builder, Int, Number, SIGN, Value};

pub fn bit_count(b: &Builder, x: Value) -> Value {
    let pairs = b.isub(x, b.and(b.ushr(x, 1), 0x5555_5555));
    let nibbles = b.iadd(b.and(pairs, 0x3333_3333), b.and(b.ushr(pairs, 2), 0x3333_3333));
    let bytes = b.and(b.iadd(nibbles, b.ushr(nibbles, 4)), 0x0f0f_0f0f);
    b.ushr(b.imul(bytes, 0x0101_0101), 24)
}

pub fn bit_reverse(b: &Builder, x: Value) -> Value {
    let swap = |x, (width, low): (u32, u32)| b.or(b.and(b.ushr(x, width), low), b.shl(b.and(x, low), width));
    [(4, 0x0f0f_0f0f), (2, 0x3333_3333), (1, 0x5555_5555)].into_iter().fold(b.bytes(x, [3, 2, 1, 0]), swap)
}

/// The index of the lowest set bit, or -1.
pub fn find_lsb(b: &Builder, x: Value) -> Value {
    exponent_of_int(b, b.and(x, b.ineg(x)))
}

/// The index of the highest set bit, or -1.
pub fn find_msb(b: &Builder, x: Value) -> Value {
    // With no two set bits side by side, the conversion cannot round up to the next power of two.
    let sparse = b.and_not(x, b.ushr(x, 1));
    b.smax(exponent_of_int(b, sparse), b.isub(b.and(b.sshr(x, 31), 32), 1))
}

fn exponent_of_int(b: &Builder, x: Value) -> Value {
    b.smax(b.isub(b.ushr(b.fabs(b.s_to_f(x)), 23), 127), -1)
}

/// Where the exponent of a float lies in its top word.
struct Exponent {
    shift: u32,
    bias: i32,
}

impl Exponent {
    fn of(m: Arithmetic) -> Self {
        if m.ty.is_wide() { Self { shift: 20, bias: 1023 } } else { Self { shift: 23, bias: 127 } }
    }

    /// Two to the power of `exponent`, which must give a normal number.
    fn power(&self, m: Arithmetic, exponent: impl Int) -> Number {
        m.with_top(m.bits(0), m.b.shl(m.b.iadd(exponent, self.bias), self.shift))
    }
}

/// A fraction from 0.5 to below 1 and an exponent; both are zero for zero.
pub fn frexp(m: Arithmetic, x: Number) -> (Number, Value) {
    /// Doublings that make every denormal normal.
    const SCALE: i32 = 64;
    let (b, field) = (m.b, Exponent::of(m));
    let is_tiny = m.lt(m.abs(x), field.power(m, 1 - field.bias));
    let normal = m.abs(m.select(is_tiny, m.mul(x, field.power(m, SCALE)), x));
    let excess = b.select(is_tiny, field.bias - 1 + SCALE, field.bias - 1);
    let exponent = b.isub(b.ushr(m.top(normal), field.shift), excess);
    let fraction = m.with_top(normal, b.or(b.and(m.top(normal), (1 << field.shift) - 1), m.top(m.constant(0.5))));
    let is_not_zero = b.ine(m.top(normal), 0);
    (m.with_sign(m.or_zero(fraction, is_not_zero), x), b.and(exponent, is_not_zero))
}

/// `x` times two to the power of the integer `exponent`.
pub fn ldexp(m: Arithmetic, x: Number, exponent: Value) -> Number {
    // Three factors span all floats. The mildest goes first, so only the last product can stay a denormal.
    let (b, field) = (m.b, Exponent::of(m));
    let normal = |exponent| b.sclamp(exponent, 1 - field.bias, field.bias);
    let last = normal(exponent);
    let middle = normal(b.isub(exponent, last));
    let first = normal(b.isub(b.isub(exponent, last), middle));
    [first, middle, last].into_iter().fold(x, |x, exponent| m.mul(x, field.power(m, exponent)))
}

/// Rounds to half precision. What would be a denormal there becomes zero.
pub fn quantize_to_half(b: &Builder, x: Value) -> Value {
    b.select(b.flt(b.fabs(x), 1.0 / 16384.0), b.and(x, SIGN), b.half_to_f(b.f_to_half(x)))
}
