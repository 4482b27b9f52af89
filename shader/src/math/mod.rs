//! Functions that the IR has no operation for, written in the IR.
//!
//! They use no tables and no approximate instructions, so every back end gives the same bits. Each meets the precision
//! in the Vulkan specification's "Precision of Individual Operations". The polynomials are minimax fits.

mod bits;
mod exponential;
pub mod linear;
mod trigonometric;

pub use bits::{bit_count, bit_reverse, find_lsb, find_msb, frexp, ldexp, quantize_to_half};
pub use exponential::{acosh, asinh, atanh, cosh, exp, exp2, log, log2, pow, pow_of_any, sinh, tanh};
pub use trigonometric::{acos, asin, atan, atan2, atan2_of_any, cos, sin, tan};

use crate::ir::{Builder, SIGN, Value};

/// The magnitude `x`, which must have no sign, with the sign of `from`.
pub fn with_sign(b: &Builder, x: Value, from: Value) -> Value {
    b.or(x, b.and(from, SIGN))
}

/// `terms[0] + terms[1] * x + ...`
fn polynomial(b: &Builder, x: Value, terms: &[f32]) -> Value {
    terms.iter().rev().map(|&term| b.float(term)).reduce(|sum, term| b.fma(x, sum, term)).unwrap_or(b.float(0.0))
}

/// Unlike [`Builder::fclamp`], this lets a NaN through.
fn clamp_or_nan(b: &Builder, x: Value, low: f32, high: f32) -> Value {
    b.fmin(high, b.fmax(low, x))
}

/// Adding this to a float below 2^22 rounds it to an integer, which is then in the low bits of the sum.
const ROUNDER: f32 = 12_582_912.0;
