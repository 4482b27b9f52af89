//! The GLSL.std.450 instruction set, but for the instructions that interpolate. `Modf` and `Frexp` arrive in the forms
//! that give a structure.

use ::spirv::GlslStd450Op;

use super::data::exactly;
use super::{Numbers, Operation, Typed, Words, packing};
use crate::ir::{Arithmetic, Builder, Class, Number, Scalar, Value};
use crate::math;
use crate::spirv::error::{Result, require, unsupported};

impl Operation<'_, '_> {
    pub(super) fn glsl(self, op: GlslStd450Op) -> Result<Words> {
        use GlslStd450Op::*;
        match op {
            PackDouble2x32 | UnpackDouble2x32 => Ok(self.operand(0)?.words[..].into()),
            _ if let Some(field) = packing::field_of(op) => {
                if op < PackDouble2x32 {
                    self.pack(field)
                } else {
                    self.unpack(field)
                }
            }
            SAbs | SSign | SMin | SMax | SClamp | FindSMsb => self.typed(Class::Signed)?.glsl(op),
            UMin | UMax | UClamp | FindILsb | FindUMsb => self.typed(Class::Unsigned)?.glsl(op),
            _ => self.floats()?.glsl(op),
        }
    }
}

impl Typed<'_, '_> {
    fn glsl(self, op: GlslStd450Op) -> Result<Words> {
        use GlslStd450Op::*;
        let (m, b, algebra) = (self.m, self.m.b, self.algebra());
        let (number, is_careful) = (|value| m.constant(value), self.op.rules.keeps_special_values);
        let prefers_numbers = matches!(op, NMin | NMax | NClamp);
        // Equal floats differ at most in the sign of a zero, and -0 counts as the lesser.
        let min = |x, y| {
            let least = if prefers_numbers { m.number_min(x, y) } else { m.min(x, y) };
            if is_careful { m.select(m.eq(x, y), m.or(x, y), least) } else { least }
        };
        let max = |x, y| {
            let greatest = if prefers_numbers { m.number_max(x, y) } else { m.max(x, y) };
            if is_careful { m.select(m.eq(x, y), m.and(x, y), greatest) } else { greatest }
        };
        match op {
            _ if let Some(function) = word_function(op) => self.on_words().unary(&|x| function(b, x.low).into()),
            Radians => self.scale(std::f32::consts::PI / 180.0),
            Degrees => self.scale(1f32.to_degrees()),
            Atan2 if is_careful => self.on_words().binary(&|y, x| math::atan2_of_any(b, y.low, x.low).into()),
            Pow if is_careful => self.on_words().binary(&|x, y| math::pow_of_any(b, x.low, y.low).into()),
            Atan2 => self.on_words().binary(&|y, x| math::atan2(b, y.low, x.low).into()),
            Pow => self.on_words().binary(&|x, y| math::pow(b, x.low, y.low).into()),

            Round | RoundEven => self.unary(&|x| m.round_even(x)),
            Trunc => self.unary(&|x| m.trunc(x)),
            Floor => self.unary(&|x| m.floor(x)),
            Ceil => self.unary(&|x| m.ceil(x)),
            Fract => self.unary(&|x| m.sub(x, m.floor(x))),
            FAbs | SAbs => self.unary(&|x| m.abs(x)),
            FSign => self.unary(&|x| m.with_sign(m.or_zero(number(1.0), m.lt(number(0.0), m.abs(x))), x)),
            SSign => self.unary(&|x| m.clamp(x, number(-1.0), number(1.0))),
            Sqrt => self.unary(&|x| m.sqrt(x)),
            InverseSqrt => self.unary(&|x| m.div(number(1.0), m.sqrt(x))),
            Ldexp => self.ldexp(),
            Frexp | FrexpStruct => self.paired(Scalar::I32, &|[x]| {
                let (fraction, exponent) = math::frexp(m, x);
                (fraction, exponent.into())
            }),
            Modf | ModfStruct => self.paired(m.ty, &|[x]| (fraction(m, x), m.trunc(x))),

            // With the constant last, as it usually is, a NaN gives way to it, as on GPUs.
            FMin | SMin | UMin => self.binary(&|x, y| if m.known(x).is_some() { min(y, x) } else { min(x, y) }),
            FMax | SMax | UMax => self.binary(&|x, y| if m.known(x).is_some() { max(y, x) } else { max(x, y) }),
            NMin => self.binary(&min),
            NMax => self.binary(&max),
            FClamp | SClamp | UClamp | NClamp => self.ternary(&|x, low, high| min(max(x, low), high)),

            // This form is exact at both ends.
            FMix => self.ternary(&|x, y, t| algebra.mul_add(y, t, m.mul(x, m.sub(number(1.0), t)))),
            Step => self.binary(&|edge, x| m.or_zero(number(1.0), b.not(m.lt(x, edge)))),
            SmoothStep => self.ternary(&|low, high, x| {
                let t = m.clamp(m.div(m.sub(x, low), m.sub(high, low)), number(0.0), number(1.0));
                m.mul(m.mul(t, t), m.fnma(t, number(2.0), number(3.0)))
            }),
            Fma => self.ternary(&|x, y, z| m.fma(x, y, z)),

            Determinant | MatrixInverse => {
                let ((n, rows), matrix) = (self.op.operand(0)?.ty.dimensions()?, self.numbers(0)?);
                require(n == rows, "the matrix is not square")?;
                match op {
                    Determinant => self.finish([algebra.determinant(&matrix, n)]),
                    _ => self.finish(algebra.inverse(&matrix, n)),
                }
            }
            _ => self.geometric(op),
        }
    }

    /// Vulkan, "Precision of GLSL.std.450 Instructions": the factor is rounded to the operand's type.
    fn scale(self, factor: f32) -> Result<Words> {
        let (m, b) = (self.m, self.m.b);
        let factor = b.convert(b.convert(b.float(factor).into(), Scalar::F32, self.operand), self.operand, m.ty);
        self.unary(&|x| m.mul(x, factor))
    }

    fn ldexp(self) -> Result<Words> {
        let (b, [x], exponents) = (self.m.b, self.vectors()?, self.op.operand(1)?);
        let integers = b.arithmetic(exponents.ty.scalar().with_class(Class::Signed));
        let [min, max] = Scalar::I32.range().map(|limit| integers.bits(limit as u64));
        let word = |exponent| if integers.ty.is_wide() { integers.clamp(exponent, min, max) } else { exponent }.low;
        let pairs = x.into_iter().zip(exponents.numbers(b, integers.ty));
        self.finish(pairs.map(|(x, exponent)| math::ldexp(self.m, x, word(exponent))))
    }

    fn geometric(self, op: GlslStd450Op) -> Result<Words> {
        use GlslStd450Op::*;
        let (m, algebra) = (self.m, self.algebra());
        let dot = |first: usize, second: usize| Ok(algebra.dot(&self.numbers(first)?, &self.numbers(second)?));
        match op {
            Length => self.vectors().and_then(|[x]| self.finish([algebra.length(&x)])),
            Distance => {
                let [x, y] = self.vectors()?;
                self.finish([algebra.length(&x.into_iter().zip(y).map(|(x, y)| m.sub(x, y)).collect::<Numbers>())])
            }
            Normalize => {
                let scale = m.div(m.constant(1.0), m.sqrt(dot(0, 0)?));
                self.unary(&|x| m.mul(x, scale))
            }
            Cross => {
                let (x, y) = (exactly::<3>(&self.numbers(0)?)?, exactly::<3>(&self.numbers(1)?)?);
                // Not fused, so that a vector crossed with itself is zero.
                self.finish([(1, 2), (2, 0), (0, 1)].map(|(i, j)| m.sub(m.mul(x[i], y[j]), m.mul(x[j], y[i]))))
            }
            FaceForward => {
                let flip = m.or_zero(m.constant(-0.0), m.b.not(m.lt(dot(2, 1)?, m.constant(0.0))));
                self.unary(&|normal| m.xor(normal, flip))
            }
            Reflect => {
                let twice = m.mul(dot(1, 0)?, m.constant(2.0));
                self.binary(&|incident, normal| algebra.mul_sub(twice, normal, incident))
            }
            Refract => {
                let (cosine, eta, one) = (dot(1, 0)?, self.number(2)?, m.constant(1.0));
                let k = algebra.mul_sub(m.mul(eta, eta), algebra.mul_sub(cosine, cosine, one), one);
                let (along, passes) = (algebra.mul_add(eta, cosine, m.sqrt(k)), m.b.not(m.lt(k, m.constant(0.0))));
                self.binary(&|incident, normal| m.or_zero(algebra.mul_sub(along, normal, m.mul(eta, incident)), passes))
            }
            _ => Err(unsupported(format_args!("the GLSL instruction {op:?}"))),
        }
    }
}

/// The functions that GLSL.std.450 has for no more than 32 bits.
fn word_function(op: GlslStd450Op) -> Option<fn(&Builder, Value) -> Value> {
    use GlslStd450Op::*;
    Some(match op {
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
        FindILsb => math::find_lsb,
        FindUMsb => math::find_msb,
        FindSMsb => |b, x| math::find_msb(b, b.xor(x, b.sshr(x, 31))),
        _ => return None,
    })
}

/// What is left after the whole part. It has the sign of `x`, and is zero for an infinity.
fn fraction(m: Arithmetic, x: Number) -> Number {
    m.with_sign(m.or_zero(m.abs(m.sub(x, m.trunc(x))), m.b.not(m.eq(x, m.trunc(x)))), x)
}
