//! 64-bit integers, as arithmetic on their two words. That way they fold, count as uniform or strided, and use scalar
//! registers just as 32-bit ones do.

use super::{Number, Scalar};
use crate::ir::{Builder, Value};

// A true comparison is -1, so subtracting it adds a carry.
pub fn add(b: &Builder, x: Number, y: Number) -> Number {
    let low = b.iadd(x.low, y.low);
    Number { low, high: b.isub(b.iadd(x.high, y.high), b.ult(low, y.low)) }
}

pub fn sub(b: &Builder, x: Number, y: Number) -> Number {
    Number { low: b.isub(x.low, y.low), high: b.iadd(b.isub(x.high, y.high), b.ult(x.low, y.low)) }
}

fn widening_mul(b: &Builder, x: Value, y: Value) -> Number {
    Number { low: b.imul(x, y), high: b.umul_high(x, y) }
}

pub fn mul(b: &Builder, x: Number, y: Number) -> Number {
    let Number { low, high } = widening_mul(b, x.low, y.low);
    Number { low, high: b.iadd(high, b.iadd(b.imul(x.low, y.high), b.imul(x.high, y.low))) }
}

/// The upper 64 bits of the unsigned product.
pub fn mul_high(b: &Builder, x: Number, y: Number) -> Number {
    let plus = |product, word| add(b, product, Number { low: word, high: b.word(0) });
    let first = plus(widening_mul(b, x.high, y.low), b.umul_high(x.low, y.low));
    let second = plus(widening_mul(b, x.low, y.high), first.low);
    plus(plus(widening_mul(b, x.high, y.high), first.high), second.high)
}

/// Unsigned; division by zero gives all ones.
///
/// No processor divides vectors of integers, so this multiplies by a reciprocal in double precision, which is made a
/// little too small so that an estimate never exceeds the quotient. The first estimate is short by less than 2^16, and
/// with a second one, of the remainder, by at most one.
pub fn div(b: &Builder, x: Number, y: Number) -> Number {
    const JUST_BELOW_ONE: f64 = 1.0 - 8.0 * f64::EPSILON;
    let (integers, doubles) = (b.arithmetic(Scalar::U64), b.arithmetic(Scalar::F64));
    if let Some(divisor) = integers.known(y).filter(|y| y.is_power_of_two()) {
        return shr(b, x, b.word(divisor.ilog2()), false);
    }
    let to_double = |x| b.convert(x, Scalar::U64, Scalar::F64);
    let reciprocal = doubles.div(doubles.constant(JUST_BELOW_ONE), to_double(y));
    let estimate = |x| {
        let quotient = b.convert(doubles.mul(to_double(x), reciprocal), Scalar::F64, Scalar::U64);
        (quotient, sub(b, x, mul(b, quotient, y)))
    };
    let (first, rest) = estimate(x);
    let (second, rest) = estimate(rest);
    let quotient = sub(b, add(b, first, second), integers.le(y, rest).into());
    integers.or(quotient, integers.eq(y, integers.bits(0)).into())
}

/// The bits that a shift by `count` modulo 32 moves out of `word`, which `opposite` puts in place.
fn crossing(b: &Builder, word: Value, count: Value, opposite: fn(&Builder, Value, Value) -> Value) -> Value {
    match b.constant(b.and(count, 31)) {
        Some(0) => b.word(0),
        Some(count) => opposite(b, word, b.word(32 - count)),
        // In two steps, since a single shift by 32 would be taken for none.
        None => opposite(b, opposite(b, word, b.word(1)), b.not(count)),
    }
}

fn moves_a_word(b: &Builder, count: Value) -> Value {
    b.sshr(b.shl(count, 26), 31)
}

pub fn shl(b: &Builder, x: Number, count: Value) -> Number {
    let (low, is_far) = (b.shl(x.low, count), moves_a_word(b, count));
    let high = b.or(b.shl(x.high, count), crossing(b, x.low, count, Builder::ushr));
    Number { low: b.select(is_far, 0, low), high: b.select(is_far, low, high) }
}

pub fn shr(b: &Builder, x: Number, count: Value, signed: bool) -> Number {
    let (high, fill) =
        if signed { (b.sshr(x.high, count), b.sshr(x.high, 31)) } else { (b.ushr(x.high, count), b.word(0)) };
    let (low, is_far) = (b.or(b.ushr(x.low, count), crossing(b, x.high, count, Builder::shl)), moves_a_word(b, count));
    Number { low: b.select(is_far, high, low), high: b.select(is_far, fill, high) }
}
