//! "Depth Bias Computation".

use super::state::DepthBias;
use super::triangle::Triangle;

impl DepthBias {
    /// What to add to a triangle's depth. `depth_bits` are those of the attachment, unless it holds floats.
    pub(super) fn offset(&self, triangle: &Triangle, depth_bits: Option<u8>) -> f32 {
        let [along_x, along_y] = triangle.planes().slopes.map(|slope| slope[0].abs());
        let deepest = triangle.0.iter().fold(0f32, |deepest, corner| deepest.max(corner.values[0].abs()));
        let resolution = match depth_bits {
            // Depth is a float until it is stored, so a smaller step than its own could get lost.
            Some(bits) => ((1u32 << bits) as f32 - 1.0).recip().max(f32::EPSILON),
            None => f32::from_bits(deepest.to_bits() & f32::INFINITY.to_bits()) * f32::EPSILON,
        };
        let offset = along_x.max(along_y) * self.slope_factor + resolution * self.constant_factor;
        match self.clamp {
            limit if limit > 0.0 => offset.min(limit),
            limit if limit < 0.0 => offset.max(limit),
            _ => offset,
        }
    }
}
