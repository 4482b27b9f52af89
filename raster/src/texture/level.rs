//! The size and place of a level, which may differ between lanes.

use std::mem::offset_of;

use vblank_shader::LANES;
use vblank_shader::ir::{Memory, Value};

use super::Texture;
use crate::binding::ImageDescriptor;

/// The pitches follow from the size, as in [`Image`](crate::image::Image).
#[derive(Clone, Copy)]
pub(super) struct Level {
    /// The third is the depth or the number of layers.
    pub size: [Value; 3],
    pub start: Value,
    pub row_pitch: Value,
    pub sample_pitch: Value,
}

impl Texture<'_> {
    /// The level's `start` means something only if the view has the level.
    pub(super) fn level(&self, index: Value) -> Level {
        let b = self.b;
        let is_first = !self.image.is_mipmapped() || b.constant(index) == Some(0);
        let size: [Value; 3] = std::array::from_fn(|axis| match self.extent(axis) {
            extent if is_first || axis >= self.axes() => extent,
            // The mask that wraps a coordinate is then the shift itself.
            extent if self.image.is_power_of_two() && axis < 2 => b.iadd(b.ushr(b.isub(extent, 1), index), 1),
            extent => b.umax(b.ushr(extent, index), 1),
        });
        let padding: u32 = if self.subimage.is_paired { 7 } else { 3 };
        let row_pitch = b.imul(b.and(b.iadd(size[0], padding), !padding), self.stored.bytes());
        let sample_pitch = b.imul(row_pitch, b.and(b.iadd(size[1], 1), !1));
        Level { size, start: if is_first { b.word(0) } else { self.level_start(index) }, row_pitch, sample_pitch }
    }

    /// The table is loaded across the lanes, once for a draw, and a shuffle looks it up: that beats a gather.
    fn level_start(&self, index: Value) -> Value {
        let b = self.b;
        let look_up = |first: usize| {
            let at = b.iadd(b.shl(b.lane_index(), 2), (offset_of!(ImageDescriptor, offsets) + 4 * first) as u32);
            b.shuffle(b.load(Memory::Constant, self.descriptors.image, at), index)
        };
        if self.image.has_many_levels() {
            b.select(b.slt(index, LANES as u32), look_up(0), look_up(LANES))
        } else {
            look_up(0)
        }
    }

    /// The offset of a layer, face or slice.
    pub(super) fn layer_start(&self, level: &Level, layer: Value) -> Value {
        if !self.image.is_layered() {
            return level.start;
        }
        self.b.iadd(level.start, self.b.imul(layer, self.b.imul(level.sample_pitch, self.image.samples())))
    }

    /// The offset of a texel in the layer at `start`.
    pub(super) fn texel_offset(&self, level: &Level, start: Value, x: Value, y: Value) -> Value {
        let b = self.b;
        b.iadd(b.iadd(start, b.imul(x, self.stored.bytes())), b.imul(y, level.row_pitch))
    }
}
