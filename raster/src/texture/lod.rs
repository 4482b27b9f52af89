//! The level of detail, and the line that an anisotropic sample spreads along: "Scale Factor Operation" and
//! "LOD Operation".

use std::mem::offset_of;

use vblank_shader::ir::{Builder, Value};
use vblank_shader::spirv::Lod;

use super::Texture;
use super::point::SamplePoint;
use crate::binding::{MAX_LOD_BIAS, Sampler};

pub(super) struct LevelOfDetail {
    /// With its bias, but before any clamp.
    pub lod: Value,
    pub anisotropy: Option<Anisotropy>,
}

/// The taps of an anisotropic sample.
pub(super) struct Anisotropy {
    /// A float.
    pub count: Value,
    /// The longer side of the pixel's footprint, in the units of the coordinates.
    pub line: [Value; 2],
}

/// Half of log2(`square`), plus `bias`, within 0.003. A float's bits, read as an integer, are a piecewise linear
/// logarithm, and a parabola in the mantissa corrects that.
fn log2_of_root(b: &Builder, square: Value, bias: Value) -> Value {
    const MANTISSA: f32 = (1 << 23) as f32;
    const CORRECTION: f32 = 0.346_6 / 2.0 / MANTISSA;
    let line = b.fma(b.s_to_f(square), 0.5 / MANTISSA, b.fsub(bias, 63.5));
    let mantissa = b.s_to_f(b.and(square, (1 << 23) - 1));
    b.fma(mantissa, b.fnma(mantissa, CORRECTION / MANTISSA, CORRECTION), line)
}

/// The difference between the lanes `to` and the first lane of each quad.
fn difference(b: &Builder, value: Value, to: [u8; 4]) -> Value {
    b.fsub(b.quad_swizzle(value, to), b.quad_swizzle(value, [0; 4]))
}

impl Texture<'_> {
    pub(super) fn level_of_detail(&self, point: &SamplePoint, coordinates: [Value; 4], lod: Lod) -> LevelOfDetail {
        let b = self.b;
        let mut bias = self.sampler_field(offset_of!(Sampler, lod_bias));
        if let Lod::Implicit { bias: Some(more) } = lod {
            bias = b.fadd(bias, more);
        }
        let bias = b.fclamp(bias, -MAX_LOD_BIAS, MAX_LOD_BIAS);
        let is_anisotropic = self.sampler.is_anisotropic() && self.axes() == 2 && !self.stored.is_integer();
        let differences = |to| std::array::from_fn(|axis| difference(b, coordinates[axis], to));
        let gradients = match lod {
            Lod::Explicit(lod) => return LevelOfDetail { lod: b.fadd(lod, bias), anisotropy: None },
            Lod::Gradient(x, y) => [x, y],
            Lod::Implicit { .. } if is_anisotropic || self.is_cube() => [differences([1; 4]), differences([2; 4])],
            Lod::Implicit { .. } => {
                // A quad has one level, so half its lanes can work on x while the others work on y.
                let square = self.squared_length(differences([1, 2, 1, 2]));
                let longer = b.fmax(square, b.quad_swizzle(square, [1, 0, 3, 2]));
                return LevelOfDetail { lod: log2_of_root(b, longer, bias), anisotropy: None };
            }
        };
        let gradients = gradients.map(|gradient| match point.face.map(|face| face.derivative(b, gradient)) {
            Some([s, t]) => [s, t, b.word(0)],
            None => gradient,
        });
        let [x, y] = gradients.map(|gradient| self.squared_length(gradient));
        let (longer, shorter) = (b.fmax(x, y), b.fmin(x, y));
        if !is_anisotropic {
            return LevelOfDetail { lod: log2_of_root(b, longer, bias), anisotropy: None };
        }
        // A side shorter than a texel needs no more taps than one of a whole texel.
        let max_anisotropy = self.sampler_field(offset_of!(Sampler, max_anisotropy));
        let squared_ratio = b.fclamp(b.fdiv(longer, b.fmax(shorter, 1.0)), 1.0, b.fmul(max_anisotropy, max_anisotropy));
        let count = b.ceil(b.fsub(b.sqrt(squared_ratio), 0.125));
        let line = [0, 1].map(|axis| b.select(b.flt(y, x), gradients[0][axis], gradients[1][axis]));
        LevelOfDetail {
            lod: log2_of_root(b, b.fdiv(longer, squared_ratio), bias),
            anisotropy: Some(Anisotropy { count, line }),
        }
    }

    /// In texels of the first level.
    fn squared_length(&self, gradient: [Value; 3]) -> Value {
        let b = self.b;
        let side = |axis: usize| b.fmul(gradient[axis], b.s_to_f(self.extent(axis)));
        (1..self.axes()).fold(b.fmul(side(0), side(0)), |sum, axis| b.fma(side(axis), side(axis), sum))
    }

    fn lod_limits(&self, min_lod: Option<Value>) -> [Value; 2] {
        let low = self.sampler_field(offset_of!(Sampler, min_lod));
        [min_lod.map_or(low, |more| self.b.fmax(more, low)), self.sampler_field(offset_of!(Sampler, max_lod))]
    }

    pub(super) fn is_magnified(&self, lod: Value, min_lod: Option<Value>) -> Value {
        let [low, high] = self.lod_limits(min_lod);
        self.b.fle(self.b.fclamp(lod, low, high), 0.0)
    }

    /// "Image Level(s) Selection": the level to read, with its fraction. The view has it, whatever `lod` is.
    pub(super) fn clamped_level(&self, lod: Value, min_lod: Option<Value>) -> Value {
        let b = self.b;
        if !self.image.is_mipmapped() {
            return b.float(0.0);
        }
        let last = b.s_to_f(b.isub(self.levels(), 1));
        let [low, high] = self.lod_limits(min_lod).map(|limit| b.fclamp(limit, 0.0, last));
        b.fclamp(lod, low, high)
    }
}
