//! Powers, logarithms and the hyperbolic functions (GLSL.std.450, "Exp" to "Log2" and "Sinh" to "Atanh").

use std::f32::consts::{FRAC_1_SQRT_2, LN_2, LOG2_E};

use super::{ROUNDER, clamp_or_nan, polynomial, with_sign};
use crate::ir::{Builder, Value};

/// Exact for integers. Results below the smallest normal number are zero.
pub fn exp2(b: &Builder, x: Value) -> Value {
    const TERMS: [f32; 6] = [1.0, 0.693_151_3, 0.240_164_6, 0.055_799_514, 0.009_017_481, 0.001_866_952_5];
    let x = clamp_or_nan(b, x, -127.0, 128.0);
    let whole = b.floor(x);
    let scale = b.shl(b.fadd(whole, ROUNDER + 127.0), 23);
    b.fmul(polynomial(b, b.fsub(x, whole), &TERMS), scale)
}

pub fn exp(b: &Builder, x: Value) -> Value {
    exp2(b, b.fmul(x, LOG2_E))
}

/// Exact for powers of two.
pub fn log2(b: &Builder, x: Value) -> Value {
    let is_positive_finite = b.ult(b.isub(x, 1), f32::INFINITY.to_bits() - 1);
    // Minus infinity for zero, infinity for infinity, and otherwise NaN.
    let special = b.fmul(b.fsub(b.sqrt(x), 1.0), f32::INFINITY);
    b.select(is_positive_finite, log2_of_positive(b, x), special)
}

fn log2_of_positive(b: &Builder, x: Value) -> Value {
    // The bits of a denormal, read as an integer, are its value times 2^149.
    let is_denormal = b.slt(x, f32::MIN_POSITIVE.to_bits());
    log2_of_normal(b, b.select(is_denormal, b.s_to_f(x), x), b.and(is_denormal, -149))
}

/// The logarithm of `x` times two to the power of the integer `shift`.
fn log2_of_normal(b: &Builder, x: Value, shift: Value) -> Value {
    const TERMS: [f32; 8] = [
        1.442_694_8,
        -0.721_357_1,
        0.480_938_9,
        -0.360_088_23,
        0.286_716_25,
        -0.250_066_8,
        0.236_841_99,
        -0.145_700_02,
    ];
    let from_root = b.isub(x, FRAC_1_SQRT_2.to_bits());
    let t = b.fsub(b.isub(x, b.and(from_root, 0xff80_0000u32)), 1.0);
    b.fma(polynomial(b, t, &TERMS), t, b.s_to_f(b.iadd(b.sshr(from_root, 23), shift)))
}

pub fn log(b: &Builder, x: Value) -> Value {
    b.fmul(log2(b, x), LN_2)
}

/// Zero if `x` is zero or negative, unless `y` is one of the small constants that take a shorter way.
pub fn pow(b: &Builder, x: Value, y: Value) -> Value {
    match b.constant(y).map(f32::from_bits) {
        Some(0.5) => b.sqrt(x),
        // Each product adds half an ULP, and each squaring doubles the error so far.
        Some(y @ 1.0..=8.0) if y.fract() == 0.0 => whole_power(b, x, y as u32),
        // From here on a denormal gives zero, and infinity may be taken for 2^128.
        Some(1.0..) => b.and(exp2(b, b.fmul(y, log2_of_normal(b, x, b.word(0)))), b.fle(f32::MIN_POSITIVE, x)),
        _ => {
            let log = b.select(b.flt(x, f32::INFINITY), log2_of_positive(b, x), x);
            b.and(exp2(b, b.fmul(y, log)), b.flt(0.0, x))
        }
    }
}

/// [`pow`], and NaN if an operand is.
pub fn pow_of_any(b: &Builder, x: Value, y: Value) -> Value {
    b.or(pow(b, x, y), b.funordered(x, y))
}

fn whole_power(b: &Builder, x: Value, n: u32) -> Value {
    (0..n.ilog2()).rev().fold(x, |power, bit| {
        let square = b.fmul(power, power);
        if n >> bit & 1 == 1 { b.fmul(square, x) } else { square }
    })
}

/// Half of `e` to the power of `|x|`, and of `-|x|`.
fn half_exponentials(b: &Builder, x: Value) -> (Value, Value) {
    // "Precision and Operation of SPIR-V Instructions" defines them by `exp`, so they overflow when it does.
    let rising = b.fmul(exp(b, b.fabs(x)), 0.5);
    (rising, b.fdiv(0.25, rising))
}

/// Near zero the odd functions lose their digits to a subtraction, and `x + cubic * x^3` is better.
fn or_series(b: &Builder, x: Value, cubic: f32, elsewhere: Value) -> Value {
    let series = b.fmul(x, b.fma(b.fmul(x, x), cubic, 1.0));
    b.select(b.flt(b.fabs(x), 1.0 / 32.0), series, elsewhere)
}

pub fn sinh(b: &Builder, x: Value) -> Value {
    let (rising, falling) = half_exponentials(b, x);
    or_series(b, x, 1.0 / 6.0, with_sign(b, b.fsub(rising, falling), x))
}

pub fn cosh(b: &Builder, x: Value) -> Value {
    let (rising, falling) = half_exponentials(b, x);
    b.fadd(rising, falling)
}

pub fn tanh(b: &Builder, x: Value) -> Value {
    let falling = exp2(b, b.fmul(b.fabs(x), -2.0 * LOG2_E));
    or_series(b, x, -1.0 / 3.0, with_sign(b, b.fdiv(b.fsub(1.0, falling), b.fadd(1.0, falling)), x))
}

/// `log(x + sqrt(x^2 + term))`. Where the square overflows, the sum is `2x`.
fn log_with_root(b: &Builder, x: Value, term: f32) -> Value {
    let square = b.fma(x, x, term);
    let overflows = b.feq(square, f32::INFINITY);
    let log = log(b, b.select(overflows, x, b.fadd(x, b.sqrt(square))));
    b.select(overflows, b.fadd(log, LN_2), log)
}

pub fn asinh(b: &Builder, x: Value) -> Value {
    or_series(b, x, -1.0 / 6.0, with_sign(b, log_with_root(b, b.fabs(x), 1.0), x))
}

pub fn acosh(b: &Builder, x: Value) -> Value {
    // Just above 1 the sum under the logarithm loses digits. The series replaces only the results that are too far
    // off, because stored pictures may hold the others.
    const TOLERANCE: f32 = 9.8e-6;
    let (by_log, above_one) = (log_with_root(b, x, -1.0), b.fsub(x, 1.0));
    let series = b.fmul(b.sqrt(b.fmul(above_one, 2.0)), b.fma(above_one, -1.0 / 12.0, 1.0));
    let is_off = b.flt(b.fmul(series, TOLERANCE), b.fabs(b.fsub(by_log, series)));
    b.select(b.and(is_off, b.flt(x, 1.001)), series, by_log)
}

pub fn atanh(b: &Builder, x: Value) -> Value {
    or_series(b, x, 1.0 / 3.0, b.fmul(log2(b, b.fdiv(b.fadd(1.0, x), b.fsub(1.0, x))), 0.5 * LN_2))
}
