//! The circular functions and their inverses (GLSL.std.450, "Sin" to "Atan" and "Atan2").

use std::f32::consts::{FRAC_1_PI, FRAC_PI_2, PI};

use super::{ROUNDER, clamp_or_nan, polynomial, with_sign};
use crate::ir::{Builder, Value};

/// What is left of π after [`PI`].
const PI_REST: f32 = (std::f64::consts::PI - PI as f64) as f32;

/// `x` less the nearest multiple of π, and a sign bit that is set if the multiple is odd.
fn reduce(b: &Builder, x: Value) -> (Value, Value) {
    let rounded = b.fma(x, FRAC_1_PI, ROUNDER);
    let turns = b.fsub(rounded, ROUNDER);
    (b.fnma(turns, PI_REST, b.fnma(turns, PI, x)), b.shl(rounded, 31))
}

/// `x + terms[0] * x^3 + terms[1] * x^5 + ...`
fn odd_series(b: &Builder, x: Value, terms: &[f32]) -> Value {
    let square = b.fmul(x, x);
    b.fma(polynomial(b, square, terms), b.fmul(square, x), x)
}

fn reduced_sin(b: &Builder, x: Value) -> Value {
    odd_series(b, x, &[-0.166_666_57, 0.008_333_009, -0.000_198_060_14, 2.598_75e-6])
}

fn reduced_cos(b: &Builder, x: Value) -> Value {
    polynomial(b, b.fmul(x, x), &[1.0, -0.499_999_3, 0.041_663_963, -0.001_385_570_9, 2.318_903_4e-5])
}

/// Within -1 and 1 even where `x` is too large to be reduced.
pub fn sin(b: &Builder, x: Value) -> Value {
    let (rest, sign) = reduce(b, x);
    clamp_or_nan(b, b.xor(reduced_sin(b, rest), sign), -1.0, 1.0)
}

/// Within -1 and 1 even where `x` is too large to be reduced.
pub fn cos(b: &Builder, x: Value) -> Value {
    let (rest, sign) = reduce(b, x);
    clamp_or_nan(b, b.xor(reduced_cos(b, rest), sign), -1.0, 1.0)
}

pub fn tan(b: &Builder, x: Value) -> Value {
    b.fdiv(sin(b, x), cos(b, x))
}

/// The angle from 0 to π/2 of the point `(x, y)`, neither of which is negative.
fn first_quadrant(b: &Builder, y: Value, x: Value) -> Value {
    const TERMS: [f32; 6] = [-0.333_284_9, 0.198_978_68, -0.135_445_54, 0.084_840_62, -0.037_796_356, 0.008_106_249];
    // The bits of floats with no sign order like integers, and the lower bound makes the angle of the origin zero.
    let ratio = b.fdiv(b.umin(y, x), b.umax(b.umax(y, x), 1));
    let angle = odd_series(b, ratio, &TERMS);
    b.select(b.flt(x, y), b.fsub(FRAC_PI_2, angle), angle)
}

pub fn atan(b: &Builder, x: Value) -> Value {
    with_sign(b, first_quadrant(b, b.fabs(x), b.float(1.0)), x)
}

pub fn atan2(b: &Builder, y: Value, x: Value) -> Value {
    let angle = first_quadrant(b, b.fabs(y), b.fabs(x));
    with_sign(b, b.select(b.flt(x, 0.0), b.fsub(PI, angle), angle), y)
}

/// [`atan2`], also of two infinities.
pub fn atan2_of_any(b: &Builder, y: Value, x: Value) -> Value {
    let are_infinite = b.and(b.feq(b.fabs(y), f32::INFINITY), b.feq(b.fabs(x), f32::INFINITY));
    let [y, x] = [y, x].map(|side| b.select(are_infinite, with_sign(b, b.float(1.0), side), side));
    atan2(b, y, x)
}

pub fn asin(b: &Builder, x: Value) -> Value {
    with_sign(b, first_quadrant(b, b.fabs(x), b.sqrt(b.fnma(x, x, 1.0))), x)
}

pub fn acos(b: &Builder, x: Value) -> Value {
    const TERMS: [f32; 7] =
        [FRAC_PI_2, -0.214_590_09, 0.088_796_5, -0.048_947_91, 0.027_148_837, -0.011_349_441_5, 0.002_359_515];
    let magnitude = b.fabs(x);
    let angle = b.fmul(polynomial(b, magnitude, &TERMS), b.sqrt(b.fsub(1.0, magnitude)));
    b.select(b.flt(x, 0.0), b.fsub(PI, angle), angle)
}
