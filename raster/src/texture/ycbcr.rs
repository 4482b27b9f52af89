//! "Sampler Y′CBCR Conversion". Chroma is reconstructed implicitly, by filtering its planes as they are.

use ash::vk::SamplerYcbcrModelConversion as Model;
use vblank_shader::ir::Value;
use vblank_shader::spirv::Lod;

use super::{Access, Subimage, Texture};
use crate::format::{Component, YcbcrLayout};

impl Texture<'_> {
    pub(super) fn converts(&self) -> bool {
        self.format.ycbcr_layout().is_some() || self.sampler.ycbcr_model() != Model::RGB_IDENTITY
    }

    /// The view's swizzle is that of the conversion.
    pub(super) fn sample_converted(&self, access: &Access, lod: Lod, min_lod: Option<Value>) -> [Value; 4] {
        let unswizzled = Texture { image: self.image.without_components(), ..*self };
        let stored = match self.format.ycbcr_layout() {
            Some(layout) => unswizzled.reconstruct(layout, access),
            None => unswizzled.sample(access, lod, min_lod, None),
        };
        let [red, green, blue, alpha] = self.swizzle(stored);
        let (red_share, blue_share) = match self.sampler.ycbcr_model() {
            Model::RGB_IDENTITY => return [red, green, blue, alpha],
            Model::YCBCR_601 => (0.299, 0.114),
            Model::YCBCR_709 => (0.2126, 0.0722),
            Model::YCBCR_2020 => (0.2627, 0.0593),
            _ => return [self.expand(red, true), self.expand(green, false), self.expand(blue, true), alpha],
        };
        // "Sampler Y′CBCR Model Conversion" inverts Y = Kr R + Kg G + Kb B, with Cb and Cr scaled to a range of one.
        let (b, luma, cb, cr) = (self.b, self.expand(green, false), self.expand(blue, true), self.expand(red, true));
        let (red_gain, blue_gain, green_share): (f64, f64, f64) =
            (2.0 - 2.0 * red_share, 2.0 - 2.0 * blue_share, 1.0 - red_share - blue_share);
        let add = |base, chroma, gain: f64| b.fma(chroma, gain as f32, base);
        let green = add(add(luma, cb, -blue_gain * blue_share / green_share), cr, -red_gain * red_share / green_share);
        [add(luma, cr, red_gain), green, add(luma, cb, blue_gain), alpha]
    }

    /// "Chroma Reconstruction": Cr, Y and Cb, which stand for red, green and blue. There is only one level.
    fn reconstruct(&self, layout: YcbcrLayout, access: &Access) -> [Value; 4] {
        let b = self.b;
        let sample = |Component { plane, format, .. }, shift: [u32; 2]| {
            let mut access = *access;
            for axis in (0..2).filter(|&axis| shift[axis] != 0 && !self.sampler.has_midpoint_chroma(axis)) {
                // A cosited sample lies half a texel before the middle of the two that share it.
                access.coordinates[axis] = b.fadd(access.coordinates[axis], b.fdiv(0.5, b.s_to_f(self.extent(axis))));
            }
            let is_paired = layout.plane_count() == 1 && shift == [0; 2];
            let plane = Texture { format, stored: format, subimage: Subimage { plane, shift, is_paired }, ..*self };
            plane.sample(&access, Lod::Explicit(b.word(0)), None, None)
        };
        let [luma, cb, cr] = layout.components();
        let first = sample(cb, layout.chroma_shift);
        let second = if cr.plane == cb.plane { first } else { sample(cr, layout.chroma_shift) };
        [second[cr.channel], sample(luma, [0; 2])[luma.channel], first[cb.channel], b.float(1.0)]
    }

    /// "Sampler Y′CBCR Range Expansion".
    fn expand(&self, value: Value, is_chroma: bool) -> Value {
        let bits = self.stored.channels()[0].map_or(8, |channel| channel.bits);
        let (steps, unit) = (f64::from(u32::MAX >> (32 - bits)), f64::from(1_u32 << (bits - 1)) / 128.0);
        let (zero, range) = match (self.sampler.has_narrow_range(), is_chroma) {
            (false, false) => return value,
            (false, true) => (128.0 * unit, steps),
            (true, false) => (16.0 * unit, 219.0 * unit),
            (true, true) => (128.0 * unit, 224.0 * unit),
        };
        self.b.fma(value, (steps / range) as f32, (-zero / range) as f32)
    }
}
