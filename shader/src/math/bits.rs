//! The bits of integers, and the parts of floats. All of these are exact.

use super::with_sign;
use crate::ir::{Builder, SIGN, Value};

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

/// A fraction from 0.5 to below 1 and an exponent; both are zero for zero.
pub fn frexp(b: &Builder, x: Value) -> (Value, Value) {
    let is_tiny = b.flt(b.fabs(x), f32::MIN_POSITIVE);
    let normal = b.fabs(b.select(is_tiny, b.fmul(x, 16_777_216.0), x));
    let exponent = b.isub(b.ushr(normal, 23), b.select(is_tiny, 126 + 24, 126));
    let fraction = b.or(b.and(normal, 0x007f_ffff), 0.5f32.to_bits());
    let is_zero = b.ieq(normal, 0);
    (with_sign(b, b.and_not(fraction, is_zero), x), b.and_not(exponent, is_zero))
}

/// `x` times two to the power of the integer `exponent`.
pub fn ldexp(b: &Builder, x: Value, exponent: Value) -> Value {
    // Three factors span all floats. The mildest goes first, so only the last product can stay a denormal.
    let normal = |exponent| b.sclamp(exponent, -126, 127);
    let last = normal(exponent);
    let middle = normal(b.isub(exponent, last));
    let first = normal(b.isub(b.isub(exponent, last), middle));
    [first, middle, last].into_iter().fold(x, |x, exponent| b.fmul(x, b.shl(b.iadd(exponent, 127), 23)))
}

/// Rounds to half precision. What would be a denormal there becomes zero.
pub fn quantize_to_half(b: &Builder, x: Value) -> Value {
    b.select(b.flt(b.fabs(x), 1.0 / 16384.0), b.and(x, SIGN), b.half_to_f(b.f_to_half(x)))
}
