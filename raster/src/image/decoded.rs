//! The decoded copies that shaders read in place of a compressed image's blocks.
//!
//! Whatever writes a block decodes it too, before its command ends. So the copies are never out of date at a barrier,
//! a signal or another alias of the image, and nothing has to track who wrote what.

use std::num::NonZeroUsize;
use std::{ptr, slice};

use super::Plane;
use crate::format::{Format, MAX_DECODED_BYTES};

/// Where the decoded copies of some layers of one level lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Decoded {
    /// The exposed address of the first copy.
    address: NonZeroUsize,
    /// The bytes from there to the copy of the [opposite sign](Format::with_opposite_sign), or zero if there is none.
    to_second: u32,
    row_pitch: u32,
    layer_pitch: u32,
    /// The image's own, which is compressed.
    format: Format,
}

impl Decoded {
    /// `None` if there are no `copies`.
    pub(super) fn new(format: Format, mut copies: impl Iterator<Item = Plane>) -> Option<Self> {
        let Plane { address, row_pitch, layer_pitch, .. } = copies.next()?;
        let to_second = copies.next().map_or(0, |second| (second.address - address) as u32);
        Some(Self { address: NonZeroUsize::new(address)?, to_second, row_pitch, layer_pitch, format })
    }

    pub(super) fn without_layers(self, count: u32) -> Self {
        Self { address: self.address.saturating_add(count as usize * self.layer_pitch as usize), ..self }
    }

    /// Decodes the block at a column, row and layer.
    ///
    /// # Safety
    /// The level has that block, and it lies at `block`. Nothing else is using it or its texels.
    pub unsafe fn update(&self, block: *const u8, position: [u32; 3]) {
        let [column, row, layer] = position.map(|index| index as usize);
        let (row_pitch, layer_pitch) = (self.row_pitch as usize, self.layer_pitch as usize);
        let [width, height] = self.format.block_extent().map(|side| side as usize);
        let line_bytes = width * self.format.decoded().bytes() as usize;
        let corner = self.address.get() + layer * layer_pitch + row * height * row_pitch + column * line_bytes;
        let lines = height.min(layer_pitch / row_pitch - row * height);
        let kept_bytes = line_bytes.min(row_pitch - column * line_bytes);
        // SAFETY: `block` is a block of the level, which has the size of the format.
        let block = unsafe { slice::from_raw_parts(block, self.format.bytes() as usize) };
        let other = self.format.with_opposite_sign().filter(|_| self.to_second != 0);
        let mut texels = [0; MAX_DECODED_BYTES];
        for (format, offset) in [(self.format, 0)].into_iter().chain(other.zip(Some(self.to_second as usize))) {
            format.decode_block(block, &mut texels);
            for (index, line) in texels.chunks_exact(line_bytes).take(lines).enumerate() {
                let to = ptr::with_exposed_provenance_mut(corner + offset + index * row_pitch);
                // SAFETY: `lines` and `kept_bytes` cut the block to the layer.
                unsafe { ptr::copy_nonoverlapping(line.as_ptr(), to, kept_bytes) };
            }
        }
    }
}
