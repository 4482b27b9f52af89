//! Numbers of every width give Rust's results, whether their operands are varying, uniform or constant.

use super::*;
use crate::ir::{Arithmetic, Class, DoubleOp, Number, Op, Rounding, Scalar};

const I64: Scalar = Scalar { class: Class::Signed, bits: 64 };

#[rustfmt::skip]
const DOUBLES: &[f64] = &[
    0.0, 0.5, 1.0, 1.5, 2.5, 127.9, 255.9, 65_504.0, 65_519.999_999, 65_520.0, 2_147_483_647.5, 2_147_483_648.0,
    4_294_967_295.5, 4_294_967_296.0, 9_223_372_036_854_775_808.0, 18_446_744_073_709_551_616.0, 1e-40, 5e-324, 1e39,
    1.000_488_281_250_000_2, 1.000_488_281_25, 2.980_232_238_769_532e-8, f64::MAX, f64::INFINITY, f64::NAN,
];

/// The bits of a number of type `ty`, often near an edge.
pub fn sample(ty: Scalar, random: &mut Random) -> u64 {
    let any = u64::from(random.word()) << 32 | u64::from(random.word());
    let edge = DOUBLES[random.below(DOUBLES.len())] * [1.0, -1.0][random.below(2)];
    let bits = match (random.below(4), ty) {
        (0, _) => any,
        (1, Scalar::F64) => any | 0x7ff << 52,
        (1 | 2, Scalar::F32) => (edge as f32).to_bits().into(),
        (2, Scalar::F64) => edge.to_bits(),
        (_, Scalar::F64) => ((any as i64) as f64 / f64::from(1 << random.below(31)).powi(2)).to_bits(),
        (1, _) => (any as i64 >> random.below(64)) as u64,
        (2, _) => any >> random.below(64),
        // Powers of two and their neighbours, and ties of the conversion to a float.
        _ => (0x100_0001u64 >> (24 * random.below(2)) << random.below(64)).wrapping_add(any % 3).wrapping_sub(1),
    };
    bits & ty.ones()
}

/// Checks that `f` gives `expected` for operands of type `from`, in a result of type `to`.
#[track_caller]
fn check_all(
    what: &str,
    [from, to]: [Scalar; 2],
    f: &dyn Fn(&Builder, [Number; 3]) -> Number,
    expected: &dyn Fn([u64; 3]) -> u64,
) {
    let function = build(|b| {
        let first = |row: usize| b.load(Memory::Mutable, b.argument(), (4 * LANES * row) as u32);
        let varying = f(b, [0, 2, 4].map(|row| Number { low: load_row(b, row), high: load_row(b, row + 1) }));
        let uniform = f(b, [0, 2, 4].map(|row| Number { low: first(row), high: first(row + 1) }));
        let words = [varying.low, varying.high, uniform.low, uniform.high];
        words.into_iter().enumerate().for_each(|(row, word)| store_row(b, row, word));
    });
    let routines = BACKENDS.map(|backend| Routine::compile(function.clone(), backend));
    let mut random = Random(6);
    let joined = |low: u32, high: u32| u64::from(high) << 32 & to.ones() | u64::from(low);
    for _ in 0..250 {
        let lanes = [(); LANES].map(|()| [(); 3].map(|()| sample(from, &mut random)));
        let expected = lanes.map(|operands| expected(operands) & to.ones());
        let word = |at: usize| (lanes[at % LANES][at / LANES / 2] >> (at / LANES % 2 * 32)) as u32;
        for routine in &routines {
            let words = run(routine, &(0..6 * LANES).map(word).collect::<Vec<_>>());
            let result = |at: usize| joined(words[at], words[at + LANES]);
            assert_eq!(std::array::from_fn(result), expected, "{what} of {lanes:x?}");
            assert_eq!(result(2 * LANES), expected[0], "uniform {what} of {:x?}", lanes[0]);
        }
        let b = &Builder::new();
        let folded = f(b, lanes[0].map(|bits| b.arithmetic(Scalar::U64).bits(bits)));
        let [low, high] = [folded.low, folded.high].map(|word| b.constant(word).expect("constants fold"));
        assert_eq!(joined(low, high), expected[0], "folded {what} of {:x?}", lanes[0]);
    }
}

pub const DOUBLE_OPS: [(DoubleOp, usize); 21] = {
    use DoubleOp::*;
    #[rustfmt::skip]
    let ops = [
        (Add, 2), (Sub, 2), (Mul, 2), (Div, 2), (Fma, 3), (Fnma, 3), (Sqrt, 1), (Min, 2), (Max, 2), (Floor, 1), (Ceil, 1),
        (Trunc, 1), (RoundEven, 1), (Eq, 2), (Lt, 2), (Le, 2), (Unordered, 2), (And, 2), (Xor, 2), (FromSingle, 1),
        (ToSingle, 1),
    ];
    ops
};

#[test]
fn each_operation_on_doubles_gives_the_bits_of_its_definition() {
    for (op, arity) in DOUBLE_OPS {
        let types = [if op == DoubleOp::FromSingle { Scalar::F32 } else { Scalar::F64 }, Scalar::F64];
        check_all(&format!("{op:?}"), types, &|b, args| b.double(op, &args[..arity]), &|[a, b, c]| op.eval(a, b, c));
    }
}

#[test]
fn long_integers_give_the_results_of_128_bit_arithmetic() {
    type Case = (&'static str, fn(Arithmetic, Number, Number) -> Number, fn(i128, i128) -> i128);
    let cases: [Case; 16] = [
        ("add", |m, x, y| m.add(x, y), |x, y| x + y),
        ("sub", |m, x, y| m.sub(x, y), |x, y| x - y),
        ("mul", |m, x, y| m.mul(x, y), i128::wrapping_mul),
        ("mul_high", |m, x, y| m.mul_high(x, y), |x, y| x.wrapping_mul(y) >> 64),
        ("div", |m, x, y| m.div(x, y), |x, y| x.checked_div(y).unwrap_or(if x < 0 { 1 } else { -1 })),
        ("div by 1000", |m, x, _| m.div(x, m.bits(1000)), |x, _| x / 1000),
        ("rem", |m, x, y| m.rem(x, y), |x, y| x.checked_rem(y).unwrap_or(x)),
        ("min", |m, x, y| m.min(x, y), i128::min),
        ("max", |m, x, y| m.max(x, y), i128::max),
        ("le", |m, x, y| m.le(x, y).into(), |x, y| -i128::from(x <= y)),
        ("eq", |m, x, y| m.eq(x, y).into(), |x, y| -i128::from(x == y)),
        ("neg", |m, x, _| m.neg(x), |x, _| -x),
        ("shl", |m, x, y| m.shl(x, y.low), |x, y| x << (y & 63)),
        ("shr", |m, x, y| m.shr(x, y.low), |x, y| x >> (y & 63)),
        ("shl by 13", |m, x, _| m.shl(x, m.b.word(13)), |x, _| x << 13),
        ("shr by 33", |m, x, _| m.shr(x, m.b.word(33)), |x, _| x >> 33),
    ];
    let modulo: Case = ("modulo", |m, x, y| m.modulo(x, y), |x, y| if y == 0 { x } else { (x % y + y) % y });
    let signed = [modulo, ("abs", |m, x, _| m.abs(x), |x, _| x.abs())].map(|case| (I64, case));
    for (ty, (name, f, exact)) in cases.into_iter().flat_map(|case| [(Scalar::U64, case), (I64, case)]).chain(signed) {
        let expected = |[x, y, _]: [u64; 3]| exact(integer(ty, x), integer(ty, y)) as u64;
        check_all(&format!("{name} on {ty:?}"), [ty, ty], &|b, [x, y, _]| f(b.arithmetic(ty), x, y), &expected);
    }
}

fn integer(ty: Scalar, bits: u64) -> i128 {
    let spare = 64 - ty.bits;
    if ty.is_signed() { ((bits << spare) as i64 >> spare).into() } else { bits.into() }
}

fn float(ty: Scalar, bits: u64) -> f64 {
    match ty.bits {
        16 => float(Scalar::F32, Op::HalfToF.eval(bits as u32, 0, 0).into()),
        32 => f32::from_bits(bits as u32).into(),
        _ => f64::from_bits(bits),
    }
}

/// The bits of the halves on either side of `x`, the one nearer zero first, by a search of all of them.
fn halves_around(x: f64) -> [u64; 2] {
    static HALVES: std::sync::LazyLock<Vec<f64>> =
        std::sync::LazyLock::new(|| (0..=0x7c00).map(|bits| float(Scalar::F16, bits)).collect());
    let below = HALVES.partition_point(|&half| half <= x.abs()) - 1;
    [below, below + usize::from(HALVES[below] != x.abs())].map(|bits| bits as u64 | x.to_bits() >> 63 << 15)
}

fn nearest_half(x: f64) -> u64 {
    let [inner, outer] = halves_around(x);
    let middle = (float(Scalar::F16, inner).abs() + float(Scalar::F16, outer).abs().min(65_536.0)) / 2.0;
    if x.abs() < middle || x.abs() == middle && inner % 2 == 0 { inner } else { outer }
}

/// Rust leaves the bits of a NaN open, so these tests put zero in its place. The tests of the operations cover it.
fn without_nan(b: &Builder, x: Number, ty: Scalar) -> Number {
    let (m, wide) = (b.arithmetic(ty), b.convert(x, ty, ty.working()));
    if ty.is_float() { m.select(m.unordered(wide, wide), m.bits(0), x) } else { x }
}

#[test]
fn every_type_converts_to_every_other() {
    let integers = [8, 16, 32, 64].into_iter().flat_map(|bits| [Scalar::U32, Scalar::I32].map(|ty| ty.with_bits(bits)));
    let types: Vec<Scalar> = integers.chain([Scalar::F16, Scalar::F32, Scalar::F64]).collect();
    for (&from, &to) in types.iter().flat_map(|from| types.iter().map(move |to| (from, to))) {
        let expected = |[bits, ..]: [u64; 3]| {
            let (whole, [min, max]) = (integer(from, bits), to.range());
            let x = if from.is_float() { float(from, bits) } else { whole as f64 };
            match to {
                _ if x.is_nan() && to.is_float() => 0,
                Scalar::F16 => nearest_half(x),
                Scalar::F32 => if from.is_float() { x as f32 } else { whole as f32 }.to_bits().into(),
                Scalar::F64 => x.to_bits(),
                _ if x.is_nan() => min as u64,
                _ if from.is_float() => (x as i128).clamp(min, max) as u64,
                _ => whole as u64,
            }
        };
        let convert = |b: &Builder, [x, ..]: [Number; 3]| without_nan(b, b.convert(x, from, to), to);
        check_all(&format!("{from:?} to {to:?}"), [from, to], &convert, &expected);
    }
}

#[test]
fn floats_narrow_in_each_direction() {
    for rounding in [Rounding::TowardsZero, Rounding::Up, Rounding::Down] {
        for from in [Scalar::F32, Scalar::F64] {
            let expected = |[bits, ..]: [u64; 3]| match (float(from, bits), rounding) {
                (x, _) if x.is_nan() => 0,
                (x, Rounding::TowardsZero) => halves_around(x)[0],
                (x, _) => halves_around(x)[usize::from((x > 0.0) == (rounding == Rounding::Up))],
            };
            let narrow = |b: &Builder, [x, ..]: [Number; 3]| {
                without_nan(b, b.narrow_float(x, from, Scalar::F16, rounding), Scalar::F16)
            };
            check_all(&format!("{from:?} rounded {rounding:?}"), [from, Scalar::F16], &narrow, &expected);
        }
    }
}

#[test]
fn ldexp_undoes_frexp_on_doubles() {
    let again = |b: &Builder, [x, ..]: [Number; 3]| {
        let m = b.arithmetic(Scalar::F64);
        let (fraction, exponent) = crate::math::frexp(m, x);
        let is_fraction = b.and(m.le(m.constant(0.5), m.abs(fraction)), m.lt(m.abs(fraction), m.constant(1.0)));
        let is_finite = m.lt(m.abs(x), m.constant(f64::INFINITY));
        m.or_zero(crate::math::ldexp(m, fraction, exponent), b.and(is_fraction, is_finite))
    };
    let expected = |[bits, ..]: [u64; 3]| if f64::from_bits(bits).is_finite() && bits << 1 != 0 { bits } else { 0 };
    check_all("ldexp", [Scalar::F64; 2], &again, &expected);
}
