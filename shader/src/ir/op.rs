//! The lane-wise operations and their exact results. The constant folder and the interpreter call [`Op::eval`];
//! the JIT is tested against it.

use super::TRUE;
use crate::{LANES, Lanes};

macro_rules! ops {
    ($($name:ident),+) => {
        /// An operation on up to three words of one lane. [`Builder`](super::Builder) has a documented method for each.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Op {
            $($name,)+
            Bytes([u8; 4]),
        }

        impl Op {
            #[cfg(test)]
            pub const ALL: &[Op] = &[$(Op::$name,)+ Op::Bytes([2, 0, 4, 3])];

            /// [`Op::eval`] in every lane. Each operation gets a loop of its own, which the host compiler vectorises.
            /// `FUSES` says whether the processor can multiply and add with one rounding.
            #[inline(always)]
            pub fn eval_lanes<const FUSES: bool>(self, a: &Lanes, b: &Lanes, c: &Lanes) -> Lanes {
                let mut result = [0; LANES];
                match self {
                    Op::Fma if !FUSES && let Some(sums) = fused_in_doubles(1.0, a, b, c) => result = sums,
                    Op::Fnma if !FUSES && let Some(sums) = fused_in_doubles(-1.0, a, b, c) => result = sums,
                    $(Op::$name => for i in 0..LANES { result[i] = Op::$name.eval(a[i], b[i], c[i]) },)+
                    Op::Bytes(from) => for i in 0..LANES { result[i] = Op::Bytes(from).eval(a[i], 0, 0) },
                }
                result
            }
        }
    };
}

ops! {
    IAdd, ISub, IMul, UMulHigh, SMulHigh, UDiv, And, AndNot, Or, Xor, Shl, UShr, SShr, UMin, UMax, SMin, SMax, IAbs,
    IEq, SLt, ULt, Select, FAdd, FSub, FMul, FDiv, Fma, Fnma, Sqrt, FMin, FMax, Floor, Ceil, Trunc, RoundEven, FEq,
    FLt, FLe, FUnordered, FToS, FToSRound, SToF, HalfToF, FToHalf, RoundToHalf, Add16, Sub16, Mul16, UMulHigh16,
    Shl16, UShr16, AddSat8, SubSat8
}

const DEFAULT_NAN: u32 = 0xffc0_0000;
const QUIET: u32 = 0x0040_0000;

impl Op {
    pub(crate) fn is_commutative(self) -> bool {
        use Op::*;
        matches!(self, IAdd | IMul | UMulHigh | SMulHigh | And | Or | Xor | UMin | UMax | SMin | SMax | IEq)
            || matches!(self, FEq | FUnordered | Add16 | Mul16 | UMulHigh16 | AddSat8)
    }

    /// The result for one lane. Operands that the operation does not have are ignored.
    #[inline(always)]
    pub fn eval(self, a: u32, b: u32, c: u32) -> u32 {
        let (sa, sb) = (a as i32, b as i32);
        let [x, y, z] = [f32::from_bits(a), f32::from_bits(b), f32::from_bits(c)];
        let boolean = |holds: bool| if holds { TRUE } else { 0 };
        match self {
            Op::IAdd => a.wrapping_add(b),
            Op::ISub => a.wrapping_sub(b),
            Op::IMul => a.wrapping_mul(b),
            Op::UMulHigh => ((u64::from(a) * u64::from(b)) >> 32) as u32,
            Op::SMulHigh => ((i64::from(sa) * i64::from(sb)) >> 32) as u32,
            Op::UDiv => a.checked_div(b).unwrap_or(u32::MAX),
            Op::And => a & b,
            Op::AndNot => a & !b,
            Op::Or => a | b,
            Op::Xor => a ^ b,
            Op::Shl => a.wrapping_shl(b),
            Op::UShr => a.wrapping_shr(b),
            Op::SShr => sa.wrapping_shr(b) as u32,
            Op::UMin => a.min(b),
            Op::UMax => a.max(b),
            Op::SMin => sa.min(sb) as u32,
            Op::SMax => sa.max(sb) as u32,
            Op::IAbs => sa.unsigned_abs(),
            Op::IEq => boolean(a == b),
            Op::SLt => boolean(sa < sb),
            Op::ULt => boolean(a < b),
            Op::Select => either(sa < 0, b, c),
            Op::FAdd => float(x + y, [a, b]),
            Op::FSub => float(x - y, [a, b]),
            Op::FMul => float(x * y, [a, b]),
            Op::FDiv => float(x / y, [a, b]),
            Op::Fma => float(x.mul_add(y, z), [a, b, c]),
            Op::Fnma => float((-x).mul_add(y, z), [a, b, c]),
            Op::Sqrt => float(x.sqrt(), [a]),
            Op::FMin => either(x < y, a, b),
            Op::FMax => either(x > y, a, b),
            Op::Floor => float(x.floor(), [a]),
            Op::Ceil => float(x.ceil(), [a]),
            Op::Trunc => float(x.trunc(), [a]),
            Op::RoundEven => float(x.round_ties_even(), [a]),
            Op::FEq => boolean(x == y),
            Op::FLt => boolean(x < y),
            Op::FLe => boolean(x <= y),
            Op::FUnordered => boolean(x.is_nan() || y.is_nan()),
            Op::FToS => nearest_int(x.trunc()),
            Op::FToSRound => nearest_int(x),
            Op::SToF => (sa as f32).to_bits(),
            Op::HalfToF => from_half(a),
            Op::FToHalf => to_half(a),
            Op::RoundToHalf => from_half(to_half(a)),
            Op::Add16 => halves(a, b, u16::wrapping_add),
            Op::Sub16 => halves(a, b, u16::wrapping_sub),
            Op::Mul16 => halves(a, b, u16::wrapping_mul),
            Op::UMulHigh16 => halves(a, b, |a, b| ((u32::from(a) * u32::from(b)) >> 16) as u16),
            Op::Shl16 => halves(a, 0, |a, _| a.wrapping_shl(b)),
            Op::UShr16 => halves(a, 0, |a, _| a.wrapping_shr(b)),
            Op::AddSat8 => bytes(a, b, u8::saturating_add),
            Op::SubSat8 => bytes(a, b, u8::saturating_sub),
            Op::Bytes(from) => u32::from_le_bytes(from.map(|i| a.checked_shr(8 * u32::from(i)).unwrap_or(0) as u8)),
        }
    }
}

fn either(first: bool, a: u32, b: u32) -> u32 {
    if first { a } else { b }
}

/// Rust leaves the bits of a NaN open. Ours are x86's: the first NaN operand made quiet, or else a fixed one.
#[inline(always)]
fn float<const N: usize>(result: f32, operands: [u32; N]) -> u32 {
    let mut nan = DEFAULT_NAN;
    for index in (0..N).rev() {
        nan = either(f32::from_bits(operands[index]).is_nan(), operands[index] | QUIET, nan);
    }
    either(result.is_nan(), nan, result.to_bits())
}

/// `sign * a * b + c` without a call for each lane. The product is exact in double precision. Rounding the sum twice is
/// the same as rounding it once unless the first time lands halfway between two floats, so then there is no result;
/// nor is there for a denormal, whose halfway points are elsewhere, or a NaN.
#[inline(always)]
fn fused_in_doubles(sign: f64, a: &Lanes, b: &Lanes, c: &Lanes) -> Option<Lanes> {
    const DROPPED: u64 = (1 << (f64::MANTISSA_DIGITS - f32::MANTISSA_DIGITS)) - 1;
    let double = |bits: u32| f64::from(f32::from_bits(bits));
    let (mut sums, mut is_sure) = ([0; LANES], true);
    for lane in 0..LANES {
        let sum = sign * double(a[lane]) * double(b[lane]) + double(c[lane]);
        let is_halfway = sum.to_bits() & DROPPED == DROPPED / 2 + 1;
        is_sure &= !is_halfway & ((sum.abs() >= f64::from(f32::MIN_POSITIVE)) | (sum == 0.0));
        sums[lane] = (sum as f32).to_bits();
    }
    is_sure.then_some(sums)
}

/// A sum this large has no fraction, so the integer is in its low bits. Unlike a cast, that vectorises.
#[inline(always)]
fn nearest_int(x: f32) -> u32 {
    const ROUNDER: f64 = (3u64 << 51) as f64;
    either(x.abs() < 2_147_483_648.0, (f64::from(x) + ROUNDER).to_bits() as u32, 0x8000_0000)
}

fn from_half(half: u32) -> u32 {
    let magnitude = match half & 0x7fff {
        small @ ..0x400 => (small as f32 / 16_777_216.0).to_bits(),
        normal @ ..0x7c00 => (normal << 13) + ((127 - 15) << 23),
        0x7c00 => f32::INFINITY.to_bits(),
        nan => nan << 13 | 0x7f80_0000 | QUIET,
    };
    (half & 0x8000) << 16 | magnitude
}

fn to_half(bits: u32) -> u32 {
    let magnitude = match bits & 0x7fff_ffff {
        small @ ..0x3880_0000 => (f32::from_bits(small) * 16_777_216.0).round_ties_even() as u32,
        normal @ ..0x477f_f000 => (normal - ((127 - 15) << 23) + 0xfff + (normal >> 13 & 1)) >> 13,
        ..=0x7f80_0000 => 0x7c00,
        nan => 0x7e00 | nan >> 13 & 0x3ff,
    };
    bits >> 16 & 0x8000 | magnitude
}

#[inline(always)]
fn halves(a: u32, b: u32, f: impl Fn(u16, u16) -> u16) -> u32 {
    u32::from(f(a as u16, b as u16)) | u32::from(f((a >> 16) as u16, (b >> 16) as u16)) << 16
}

#[inline(always)]
fn bytes(a: u32, b: u32, f: impl Fn(u8, u8) -> u8) -> u32 {
    u32::from_le_bytes(std::array::from_fn(|i| f(a.to_le_bytes()[i], b.to_le_bytes()[i])))
}
