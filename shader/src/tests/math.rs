//! Checks [`crate::math`] against the host's double-precision functions.

use std::f64::consts::PI;

use super::{BACKENDS, Random, build, load_row, run, store_row};
use crate::ir::{Builder, Scalar, Value};
use crate::{LANES, Routine, math};

const SAMPLES: usize = 40_000;
const SMALLEST: f32 = f32::from_bits(1);
const ALL: [f32; 2] = [f32::MIN, f32::MAX];

/// The results for each pair of arguments, which must be the same on both back ends.
fn apply(f: impl Fn(&Builder, Value, Value) -> Value, arguments: &[[u32; 2]]) -> Vec<u32> {
    let function = build(|b| store_row(b, 0, f(b, load_row(b, 0), load_row(b, 1))));
    let [first, second] = BACKENDS.map(|backend| {
        let routine = Routine::compile(function.clone(), backend);
        let lanes = |chunk: &[[u32; 2]]| {
            let memory: Vec<u32> = (0..2 * LANES).map(|at| chunk[at % LANES % chunk.len()][at / LANES]).collect();
            run(&routine, &memory).into_iter().take(chunk.len())
        };
        arguments.chunks(LANES).flat_map(lanes).collect::<Vec<_>>()
    });
    assert!(first == second, "the back ends differ");
    first
}

/// Half are spread evenly over the range, and half over its exponents.
fn floats(seed: u64, low: f32, high: f32) -> Vec<f32> {
    let mut random = Random(seed);
    let even = (0..=SAMPLES / 2)
        .map(|step| (f64::from(low) + (f64::from(high) - f64::from(low)) * step as f64 / (SAMPLES / 2) as f64) as f32);
    // In this order of their bits, floats rise from the most negative to the most positive.
    let rank = |bits: u32| bits ^ (bits as i32 >> 31) as u32 >> 1;
    let (first, last) = (rank(low.to_bits()), rank(high.to_bits()));
    let any =
        std::iter::repeat_with(|| f32::from_bits(rank(first.wrapping_add(random.word() % last.wrapping_sub(first)))));
    even.map(|x| x.clamp(low, high)).chain(any.take(SAMPLES / 2)).collect()
}

fn ulp(x: f64) -> f64 {
    x.abs().log2().floor().max(-126.0).exp2() * f64::from(f32::EPSILON)
}

/// `allowed` gets the argument and the exact result.
#[track_caller]
fn check(f: fn(&Builder, Value) -> Value, exact: fn(f64) -> f64, [low, high]: [f32; 2], allowed: fn(f64, f64) -> f64) {
    let arguments = floats(1, low, high);
    let results = apply(|b, x, _| f(b, x), &arguments.iter().map(|x| [x.to_bits(), 0]).collect::<Vec<_>>());
    for (x, result) in arguments.into_iter().map(f64::from).zip(results) {
        let (result, exact) = (f64::from(f32::from_bits(result)), exact(x));
        assert!((result - exact).abs() <= allowed(x, exact), "{x:e} gives {result:e}, not {exact:e}");
    }
}

#[track_caller]
fn check_exact(f: fn(&Builder, Value) -> Value, cases: &[(f32, f32)]) {
    let results = apply(|b, x, _| f(b, x), &cases.iter().map(|case| [case.0.to_bits(), 0]).collect::<Vec<_>>());
    for (&(x, expected), result) in cases.iter().zip(results.into_iter().map(f32::from_bits)) {
        assert!(result == expected || result.is_nan() && expected.is_nan(), "{x} gives {result}, not {expected}");
    }
}

#[test]
fn exponentials_and_logarithms_are_precise() {
    check(math::exp2, f64::exp2, [-126.0, 128f32.next_down()], |_, y| 2.5 * ulp(y));
    check(math::exp, f64::exp, [-87.33, 88.72], |x, y| (3.0 + 2.0 * x.abs()) * ulp(y));
    for range in [[0.5, 2.0], [0.01, 100.0], [SMALLEST, f32::MAX], [SMALLEST, 1e-37]] {
        check(math::log2, f64::log2, range, |_, y| 1.5 * ulp(y.abs().max(1.0)));
        check(math::log, f64::ln, range, |_, y| 2.5 * ulp(y.abs().max(0.5)));
    }
    let (infinity, nan) = (f32::INFINITY, f32::NAN);
    check_exact(
        math::exp2,
        &[(0.0, 1.0), (10.0, 1024.0), (-3.0, 0.125), (-infinity, 0.0), (128.0, infinity), (nan, nan)],
    );
    check_exact(
        math::log2,
        &[(1.0, 0.0), (0.25, -2.0), (0.0, -infinity), (infinity, infinity), (-1.0, nan), (nan, nan)],
    );
}

#[test]
fn powers_are_precise() {
    check(|b, x| math::pow(b, x, b.float(2.4)), |x| x.powf(2.4f32.into()), [0.01, 1.0], |_, y| 2e-6 * y);
    check(|b, x| math::pow(b, x, b.float(5.0)), |x| x.powi(5), [0.01, 100.0], |_, y| 4.0 * ulp(y));
    check(|b, x| math::pow(b, x, b.float(0.125)), |x| x.powf(0.125), [SMALLEST, f32::MAX], |_, y| 2e-6 * y);
    check_exact(|b, x| math::pow(b, x, b.float(0.01)), &[(0.0, 0.0), (1.0, 1.0), (f32::INFINITY, f32::INFINITY)]);
    check_exact(|b, y| math::pow(b, b.float(2.0), y), &[(0.0, 1.0), (7.0, 128.0)]);
}

#[test]
fn circular_functions_are_precise() {
    for range in [[-4.0, 4.0], [-1e4, 1e4]] {
        check(math::sin, f64::sin, range, |_, _| 2e-7);
        check(math::cos, f64::cos, range, |_, _| 3e-7);
    }
    check(math::sin, |_| 0.0, [-1e38, 1e38], |_, _| 1.0);
    check(math::cos, |_| 0.0, [-1e38, 1e38], |_, _| 1.0);
    check(math::tan, f64::tan, [-1.5, 1.5], |_, y| 4e-6 * y.abs());
    check(math::atan, f64::atan, [-1e3, 1e3], |_, y| 1e-6 * y.abs());
    check(math::atan, f64::atan, ALL, |_, y| 1e-6 * y.abs());
    check(math::asin, f64::asin, [-1.0, 1.0], |_, y| 1e-6 * y.abs());
    check(math::acos, f64::acos, [-1.0, 1.0], |_, y| 1e-6 * y);
    let angle_of = |b: &Builder, angle| math::atan2(b, math::sin(b, angle), math::cos(b, angle));
    check(angle_of, |angle| angle, [-3.1, 3.1], |_, _| 1e-6 * PI);
    check_exact(math::sin, &[(0.0, 0.0), (std::f32::consts::FRAC_PI_2, 1.0)]);
    check_exact(math::cos, &[(0.0, 1.0), (std::f32::consts::PI, -1.0)]);
    check_exact(|b, x| math::atan2(b, x, x), &[(0.0, 0.0)]);
}

#[test]
fn hyperbolic_functions_are_precise() {
    let relative = |_, y: f64| 1e-5 * y.abs();
    for range in [[-1.0, 1.0], [-88.7, 88.7]] {
        check(math::sinh, f64::sinh, range, relative);
        check(math::cosh, f64::cosh, range, relative);
        check(math::tanh, f64::tanh, range, relative);
        check(math::asinh, f64::asinh, range, relative);
    }
    check(math::tanh, f64::tanh, ALL, relative);
    check(math::asinh, f64::asinh, ALL, relative);
    for range in [[1.0, 1.002], [1.001, 1e3], [1.0, f32::MAX]] {
        check(math::acosh, f64::acosh, range, relative);
    }
    for range in [[-0.999, 0.999], [0.999, 1f32.next_down()], [(-1f32).next_up(), -0.999]] {
        check(math::atanh, f64::atanh, range, relative);
    }
    check_exact(math::sinh, &[(89.0, f32::INFINITY), (f32::MIN, f32::NEG_INFINITY)]);
    check_exact(math::asinh, &[(f32::NEG_INFINITY, f32::NEG_INFINITY), (f32::NAN, f32::NAN)]);
    check_exact(math::tanh, &[(1e30, 1.0), (f32::NEG_INFINITY, -1.0)]);
}

#[test]
fn bit_functions_are_exact() {
    let mut random = Random(2);
    let edges = (0..32).flat_map(|bit| [1 << bit, u32::MAX >> bit, u32::MAX << bit]).chain([0]);
    let words: Vec<[u32; 2]> =
        edges.chain((0..4000).map(|_| random.word() >> random.below(32))).map(|x| [x, 0]).collect();
    let check = |f: fn(&Builder, Value) -> Value, exact: fn(u32) -> u32| {
        assert_eq!(apply(|b, x, _| f(b, x), &words), words.iter().map(|x| exact(x[0])).collect::<Vec<_>>());
    };
    check(math::bit_count, u32::count_ones);
    check(math::bit_reverse, u32::reverse_bits);
    check(math::find_lsb, |x| if x == 0 { u32::MAX } else { x.trailing_zeros() });
    check(math::find_msb, |x| x.checked_ilog2().unwrap_or(u32::MAX));
}

#[test]
fn ldexp_undoes_frexp() {
    fn frexp(b: &Builder, x: Value) -> (Value, Value) {
        let (fraction, exponent) = math::frexp(b.arithmetic(Scalar::F32), x.into());
        (fraction.low, exponent)
    }
    fn ldexp(b: &Builder, x: Value, exponent: Value) -> Value {
        math::ldexp(b.arithmetic(Scalar::F32), x.into(), exponent).low
    }
    let again = |b: &Builder, x| {
        let (fraction, exponent) = frexp(b, x);
        ldexp(b, fraction, exponent)
    };
    check(again, |x| x, [-1e38, 1e38], |_, _| 0.0);
    check_exact(again, &[(0.0, 0.0), (1e-42, 1e-42), (f32::MAX, f32::MAX)]);
    check_exact(|b, x| ldexp(b, x, b.word(i32::MIN as u32)), &[(f32::MAX, 0.0)]);
    check_exact(|b, x| ldexp(b, x, b.word(276)), &[(f32::from_bits(1), 2f32.powi(127)), (1.0, f32::INFINITY)]);
    check_exact(|b, x| frexp(b, x).0, &[(0.0, 0.0), (-8.0, -0.5), (3.0, 0.75)]);
}
