//! How a fragment routine finds its pixels in an attachment.

use vblank_shader::ir::{PixelBlock, Value};

use super::interpolate::Pixels;
use crate::image::Plane;
use crate::struct_ref::{StructRef, field};

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Surface {
    address: usize,
    row_pitch: u32,
    layer_pitch: u32,
    sample_pitch: u32,
}

impl Surface {
    pub fn new(plane: Option<Plane>) -> Self {
        let surface = |Plane { address, row_pitch, layer_pitch, sample_pitch, .. }| Self {
            address,
            row_pitch,
            layer_pitch,
            sample_pitch,
        };
        plane.map(surface).unwrap_or_default()
    }
}

/// One sample of a block in `surface`, whose pixels have `bytes` bytes.
pub fn block(pixels: &Pixels, surface: StructRef, bytes: u32, sample: Value) -> PixelBlock {
    let b = pixels.b;
    let row_pitch = field!(surface, Surface, row_pitch).word();
    // In steps, so that each moves out of the loops in which it does not change.
    let offsets = [
        b.imul(pixels.layer, field!(surface, Surface, layer_pitch).word()),
        b.imul(sample, field!(surface, Surface, sample_pitch).word()),
        b.iadd(b.imul(pixels.at[1], row_pitch), b.imul(pixels.at[0], bytes)),
    ];
    let upper =
        offsets.into_iter().fold(field!(surface, Surface, address).follow().address(), |at, by| b.ptr_add(at, by));
    PixelBlock { upper, lower: b.ptr_add(upper, row_pitch), bytes: bytes as u8 }
}
