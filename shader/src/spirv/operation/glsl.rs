//! The GLSL.std.450 instruction set, but for the instructions that take a pointer.

use std::f32::consts::PI;

use ::spirv::GlslStd450Op;

use super::integer::extract;
use super::{Operation, Words, one};
use crate::ir::{Builder, SIGN, Value};
use crate::math;
use crate::spirv::error::{Result, require, unsupported};

/// The fields of a word that holds normalised numbers.
#[derive(Clone, Copy)]
struct Norm {
    bits: u32,
    signed: bool,
}

impl Norm {
    fn scale(self) -> f32 {
        ((1 << (self.bits - u32::from(self.signed))) - 1) as f32
    }
}

impl Operation<'_, '_> {
    pub(super) fn glsl(self, op: GlslStd450Op) -> Result<Words> {
        use GlslStd450Op::*;
        let (b, algebra) = (self.b, self.algebra());
        if let Some(function) = unary_function(op) {
            return self.unary(&|x| function(b, x));
        }
        match op {
            Atan2 => self.binary(&|y, x| math::atan2(b, y, x)),
            Pow => self.binary(&|x, y| math::pow(b, x, y)),
            Ldexp => self.binary(&|x, exponent| math::ldexp(b, x, exponent)),
            Frexp | FrexpStruct => self.paired(|[x]| math::frexp(b, x)),
            Modf | ModfStruct => self.paired(|[x]| (fraction(b, x), b.trunc(x))),

            // With the constant last, as it usually is, a NaN gives way to it, as on GPUs.
            FMin => self.binary(&|x, y| with_constant_last(b, x, y, Builder::fmin)),
            FMax => self.binary(&|x, y| with_constant_last(b, x, y, Builder::fmax)),
            NMin => self.binary(&|x, y| number_min(b, x, y)),
            NMax => self.binary(&|x, y| number_max(b, x, y)),
            UMin => self.binary(&|x, y| b.umin(x, y)),
            UMax => self.binary(&|x, y| b.umax(x, y)),
            SMin => self.binary(&|x, y| b.smin(x, y)),
            SMax => self.binary(&|x, y| b.smax(x, y)),
            FClamp => self.ternary(&|x, low, high| b.fclamp(x, low, high)),
            NClamp => self.ternary(&|x, low, high| number_min(b, number_max(b, x, low), high)),
            UClamp => self.ternary(&|x, low, high| b.umin(b.umax(x, low), high)),
            SClamp => self.ternary(&|x, low, high| b.sclamp(x, low, high)),

            // This form is exact at both ends.
            FMix => self.ternary(&|x, y, t| algebra.mul_add(y, t, b.fmul(x, b.fsub(1.0, t)))),
            Step => self.binary(&|edge, x| b.and_not(b.float(1.0), b.flt(x, edge))),
            SmoothStep => self.ternary(&|low, high, x| {
                let t = b.fclamp(b.fdiv(b.fsub(x, low), b.fsub(high, low)), 0.0, 1.0);
                b.fmul(b.fmul(t, t), b.fnma(t, 2.0, 3.0))
            }),
            Fma => self.ternary(&|x, y, z| b.fma(x, y, z)),

            PackSnorm4x8 => self.pack_norm(Norm { bits: 8, signed: true }),
            PackUnorm4x8 => self.pack_norm(Norm { bits: 8, signed: false }),
            PackSnorm2x16 => self.pack_norm(Norm { bits: 16, signed: true }),
            PackUnorm2x16 => self.pack_norm(Norm { bits: 16, signed: false }),
            PackHalf2x16 => self.pack(16, &|x| b.f_to_half(x)),
            UnpackSnorm4x8 => self.unpack_norm(Norm { bits: 8, signed: true }),
            UnpackUnorm4x8 => self.unpack_norm(Norm { bits: 8, signed: false }),
            UnpackSnorm2x16 => self.unpack_norm(Norm { bits: 16, signed: true }),
            UnpackUnorm2x16 => self.unpack_norm(Norm { bits: 16, signed: false }),
            UnpackHalf2x16 => self.scalar(0).map(|x| [x, b.ushr(x, 16)].into_iter().map(|x| b.half_to_f(x)).collect()),

            Determinant | MatrixInverse => {
                let matrix = self.operand(0)?;
                let (n, rows) = matrix.ty.dimensions()?;
                require(n == rows, "the matrix is not square")?;
                let words = &matrix.words;
                Ok(if op == Determinant {
                    one(algebra.determinant(words, n))
                } else {
                    algebra.inverse(words, n).collect()
                })
            }
            _ => self.geometric(op),
        }
    }

    fn geometric(self, op: GlslStd450Op) -> Result<Words> {
        use GlslStd450Op::*;
        let (b, algebra) = (self.b, self.algebra());
        let dot =
            |first: usize, second: usize| Ok(algebra.dot(&self.operand(first)?.words, &self.operand(second)?.words));
        match op {
            Length => self.vectors().map(|[x]| one(algebra.length(&x))),
            Distance => Ok(one(algebra.length(&self.binary(&|x, y| b.fsub(x, y))?))),
            Normalize => {
                let scale = b.fdiv(1.0, b.sqrt(dot(0, 0)?));
                self.unary(&|x| b.fmul(x, scale))
            }
            Cross => {
                let (x, y) = (self.operand(0)?.exactly::<3>()?, self.operand(1)?.exactly::<3>()?);
                // Not fused, so that a vector crossed with itself is zero.
                let component = |(i, j): (usize, usize)| b.fsub(b.fmul(x[i], y[j]), b.fmul(x[j], y[i]));
                Ok([(1, 2), (2, 0), (0, 1)].into_iter().map(component).collect())
            }
            FaceForward => {
                let flip = b.and_not(SIGN, b.flt(dot(2, 1)?, 0.0));
                self.unary(&|normal| b.xor(normal, flip))
            }
            Reflect => {
                let twice = b.fmul(dot(1, 0)?, 2.0);
                self.binary(&|incident, normal| algebra.mul_sub(twice, normal, incident))
            }
            Refract => {
                let (cosine, eta, one) = (dot(1, 0)?, self.scalar(2)?, b.float(1.0));
                let k = algebra.mul_sub(b.fmul(eta, eta), algebra.mul_sub(cosine, cosine, one), one);
                let along = algebra.mul_add(eta, cosine, b.sqrt(k));
                self.binary(&|incident, normal| {
                    b.and_not(algebra.mul_sub(along, normal, b.fmul(eta, incident)), b.flt(k, 0.0))
                })
            }
            _ => Err(unsupported(format_args!("the GLSL instruction {op:?}"))),
        }
    }

    fn pack(self, bits: u32, field: &dyn Fn(Value) -> Value) -> Result<Words> {
        let b = self.b;
        Ok(one((0..).zip(self.unary(field)?).fold(b.word(0), |word, (index, x)| b.or(word, b.shl(x, index * bits)))))
    }

    fn pack_norm(self, norm: Norm) -> Result<Words> {
        let (b, low) = (self.b, if norm.signed { -1.0 } else { 0.0 });
        self.pack(norm.bits, &|x| {
            b.and(b.f_to_s_round(b.fmul(b.fclamp(x, low, 1.0), norm.scale())), (1 << norm.bits) - 1)
        })
    }

    fn unpack_norm(self, norm: Norm) -> Result<Words> {
        let (b, word) = (self.b, self.scalar(0)?);
        let field = |index: u32| {
            let field = extract(b, word, b.word(index * norm.bits), b.word(norm.bits), norm.signed);
            let x = b.fdiv(b.s_to_f(field), norm.scale());
            if norm.signed { b.fmax(x, -1.0) } else { x }
        };
        Ok((0..32 / norm.bits).map(field).collect())
    }
}

fn unary_function(op: GlslStd450Op) -> Option<fn(&Builder, Value) -> Value> {
    use GlslStd450Op::*;
    Some(match op {
        Round | RoundEven => Builder::round_even,
        Trunc => Builder::trunc,
        Floor => Builder::floor,
        Ceil => Builder::ceil,
        Fract => |b, x| b.fsub(x, b.floor(x)),
        FAbs => Builder::fabs,
        SAbs => Builder::iabs,
        FSign => |b, x| math::with_sign(b, b.and(b.flt(0.0, b.fabs(x)), b.float(1.0)), x),
        SSign => |b, x| b.sclamp(x, -1, 1),
        Radians => |b, x| b.fmul(x, PI / 180.0),
        Degrees => |b, x| b.fmul(x, 1f32.to_degrees()),
        Sin => math::sin,
        Cos => math::cos,
        Tan => math::tan,
        Asin => math::asin,
        Acos => math::acos,
        Atan => math::atan,
        Sinh => math::sinh,
        Cosh => math::cosh,
        Tanh => math::tanh,
        Asinh => math::asinh,
        Acosh => math::acosh,
        Atanh => math::atanh,
        Exp => math::exp,
        Log => math::log,
        Exp2 => math::exp2,
        Log2 => math::log2,
        Sqrt => Builder::sqrt,
        InverseSqrt => |b, x| b.fdiv(1.0, b.sqrt(x)),
        FindILsb => math::find_lsb,
        FindUMsb => math::find_msb,
        FindSMsb => |b, x| math::find_msb(b, b.xor(x, b.sshr(x, 31))),
        _ => return None,
    })
}

/// What is left after the whole part. It has the sign of `x`, and is zero for an infinity.
fn fraction(b: &Builder, x: Value) -> Value {
    math::with_sign(b, b.and_not(b.fabs(b.fsub(x, b.trunc(x))), b.feq(x, b.trunc(x))), x)
}

fn with_constant_last(b: &Builder, x: Value, y: Value, pick: fn(&Builder, Value, Value) -> Value) -> Value {
    if b.constant(x).is_some() { pick(b, y, x) } else { pick(b, x, y) }
}

/// The lesser, or the one that is not NaN.
pub(super) fn number_min(b: &Builder, x: Value, y: Value) -> Value {
    b.select(b.funordered(y, y), x, b.fmin(x, y))
}

/// The greater, or the one that is not NaN.
pub(super) fn number_max(b: &Builder, x: Value, y: Value) -> Value {
    b.select(b.funordered(y, y), x, b.fmax(x, y))
}
