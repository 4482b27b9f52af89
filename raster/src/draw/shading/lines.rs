//! "Line Stipple" and "Smooth Lines", in the fragment routine.

use ash::vk::LineRasterizationModeKHR as Mode;
use vblank_shader::ir::Value;

use super::interpolate::{Offset, Pixels};
use crate::draw::outline::MAX_PRIMITIVE_SIZE;
use crate::draw::state::Rasterization;
use crate::draw::stroke::Stroke;
use crate::struct_ref::{StructRef, field};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct LineKey {
    pub stippled: bool,
    pub smooth: bool,
    /// Whether the stipple is the same for all samples of a pixel.
    whole_pixels: bool,
}

#[derive(Clone)]
#[repr(C)]
pub struct LineValues {
    width: f32,
    stipple_factor: f32,
    stipple_pattern: u32,
}

impl LineKey {
    pub fn new(rasterization: &Rasterization) -> Self {
        let (stippled, smooth) =
            (rasterization.line_stipple_enable, rasterization.line_mode == Mode::RECTANGULAR_SMOOTH);
        Self { stippled, smooth, whole_pixels: stippled && rasterization.lines_cover_whole_pixels() }
    }

    pub fn needs_strokes(self) -> bool {
        self.stippled || self.smooth
    }
}

impl LineValues {
    pub fn new(&Rasterization { line_width, line_stipple, .. }: &Rasterization) -> Self {
        Self {
            width: line_width.min(MAX_PRIMITIVE_SIZE),
            stipple_factor: line_stipple.factor.max(1) as f32,
            stipple_pattern: line_stipple.pattern.into(),
        }
    }
}

/// The line that a block is a part of. Nothing is read unless the key asks for it.
pub struct Line<'a> {
    pub key: LineKey,
    pub pixels: Pixels<'a>,
    pub stroke: StructRef<'a>,
    pub values: StructRef<'a>,
}

impl Line<'_> {
    /// Whether the stipple lets a sample through.
    pub fn passes_stipple(&self, sample: Value) -> Value {
        let (b, pixels) = (self.pixels.b, &self.pixels);
        if !self.key.stippled {
            return b.boolean(true);
        }
        let [along, _] =
            self.locate(if self.key.whole_pixels { pixels.center() } else { pixels.sample_offset(sample) });
        let along = b.fclamp(along, 0.0, field!(self.stroke, Stroke, length).word());
        let counter = b.fadd(along, field!(self.stroke, Stroke, counter).word());
        let bit =
            b.and(b.f_to_s(b.fdiv(counter, field!(self.values, LineValues, stipple_factor).word())), u16::BITS - 1);
        b.ine(b.and(b.ushr(field!(self.values, LineValues, stipple_pattern).word(), bit), 1), 0)
    }

    /// The share of each pixel that a smooth line covers. It is exact for lines along an axis.
    pub fn coverage(&self) -> Option<Value> {
        let b = self.pixels.b;
        // Of a pixel whose centre is at `at`, with the range from zero to `size`.
        let overlap = |at, size| b.fmax(b.fsub(b.fmin(b.fadd(at, 0.5), size), b.fmax(b.fsub(at, 0.5), 0.0)), 0.0);
        self.key.smooth.then(|| {
            let [along, across] = self.locate(self.pixels.center());
            let (length, width) =
                (field!(self.stroke, Stroke, length).word(), field!(self.values, LineValues, width).word());
            b.fmul(overlap(along, length), overlap(b.fma(width, 0.5, across), width))
        })
    }

    /// The distance from the line's start, along it and across it.
    fn locate(&self, offset: Offset) -> [Value; 2] {
        let (b, start) = (self.pixels.b, field!(self.stroke, Stroke, start).words::<2>());
        let [x, y] = [0, 1].map(|axis| self.pixels.position(axis, offset, start[axis]));
        let [cosine, sine] = field!(self.stroke, Stroke, direction).words();
        [b.fma(x, cosine, b.fmul(y, sine)), b.fnma(x, sine, b.fmul(y, cosine))]
    }
}
