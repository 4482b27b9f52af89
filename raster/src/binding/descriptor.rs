//! Descriptors as they lie in a set's memory. Each holds all that a routine needs, so none points at another object.

use std::mem::offset_of;

use ash::vk;

use super::key::{ConversionKey, ImageKey, SamplerKey};
use crate::format::{Format, PLANES};
use crate::image::{Decoded, MAX_LEVELS, View};

/// The most texels in a texel buffer, so that their offsets stay below 2^31.
pub const MAX_TEXEL_BUFFER_ELEMENTS: u32 = 1 << 27;
/// The most bytes that a buffer descriptor covers.
pub const MAX_BUFFER_RANGE: u32 = 1 << 30;
pub const MAX_LOD_BIAS: f32 = 16.0;
pub const MAX_ANISOTROPY: f32 = 16.0;

/// What a null buffer points at: routines may read its first words even though it has no size.
static ZEROS: [u32; 4] = [0; 4];

/// A uniform or storage buffer.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct BufferDescriptor {
    pub(crate) address: u64,
    pub(crate) size: u64,
}

/// An image view or a buffer view. The default is a null descriptor.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct ImageDescriptor {
    pub(crate) address: u64,
    /// Where each level starts, from `address`. A multi-planar view has one level, and the
    /// [addresses of its planes](Self::plane_address_offset) in place of the others.
    pub(crate) offsets: [u32; MAX_LEVELS as usize],
    pub(crate) key: ImageKey,
    /// The width, the height, and the depth or the number of layers.
    pub(crate) extent: [u32; 3],
    pub(crate) levels: u32,
    /// For an uncompressed view of a compressed image, which has one level.
    pub(crate) decoded: Option<Decoded>,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[repr(C)]
pub struct Sampler {
    pub(crate) key: SamplerKey,
    pub(crate) lod_bias: f32,
    pub(crate) min_lod: f32,
    pub(crate) max_lod: f32,
    pub(crate) max_anisotropy: f32,
    pub(crate) border: [u32; 4],
    /// Keeps the descriptors after it aligned.
    padding: u32,
}

/// What is written to a set. The sampler is ignored where the layout has an immutable one.
#[derive(Clone, Copy, Debug)]
pub enum Descriptor<'a> {
    Buffer(BufferDescriptor),
    /// A sampled or storage image, an input attachment, or a texel buffer.
    Image(&'a ImageDescriptor),
    Sampler(&'a Sampler),
    Combined(&'a ImageDescriptor, &'a Sampler),
}

impl BufferDescriptor {
    /// `address` is exposed, and has the descriptor's offset in it.
    pub fn new(address: usize, size: u64) -> Self {
        Self { address: address as u64, size: size.min(MAX_BUFFER_RANGE.into()) }
    }

    pub fn null() -> Self {
        Self::new(ZEROS.as_ptr().expose_provenance(), 0)
    }
}

impl ImageDescriptor {
    /// This takes about a microsecond, so store the result with the view.
    pub fn new(view: &View) -> Self {
        let mut range = view.image.resolve_range(view.range);
        if view.format.plane_count() > 1 {
            range.level_count = 1;
        }
        let aspect = match range.aspect_mask {
            both if both.contains(vk::ImageAspectFlags::DEPTH) => vk::ImageAspectFlags::DEPTH,
            one => one,
        };
        let first = view.level(aspect, 0);
        let mut offsets = [0; MAX_LEVELS as usize];
        for level in 1..range.level_count {
            offsets[level as usize] = (view.level(aspect, level).address - first.address) as u32;
        }
        for (index, &plane) in PLANES.iter().enumerate().take(view.format.plane_count()).skip(1) {
            let address = view.level(plane, 0).address as u64;
            offsets[2 * index..][..2].copy_from_slice(&[address as u32, (address >> 32) as u32]);
        }
        let (format, width) = match view.format.ycbcr_layout() {
            Some(_) => (view.format, view.image.info.extent.width),
            None => (view.format.plane(aspect), first.width),
        };
        let extent = [width, first.height, first.layers];
        let key = ImageKey::new(format).with_components(view.components).with_shape(
            view.view_type,
            extent,
            range.level_count,
            first.samples,
        );
        let key = if first.decoded.is_some() { key.with_blocks() } else { key };
        Self { address: first.address as u64, offsets, key, extent, levels: range.level_count, decoded: first.decoded }
    }

    /// Some slices of a 3D view of one level, as storage operations see them. `count` may be `REMAINING`.
    pub fn sliced(view: &View, first: u32, count: u32) -> Self {
        let (whole, level) = (Self::new(view), view.level(vk::ImageAspectFlags::COLOR, 0));
        let slices = level.slice(first, count.min(level.layers.saturating_sub(first)));
        let extent = [slices.width, slices.height, slices.layers];
        Self { address: slices.address as u64, extent, decoded: slices.decoded, ..whole }
    }

    /// Where in the descriptor the address of a plane is.
    pub(crate) fn plane_address_offset(plane: usize) -> usize {
        if plane == 0 { offset_of!(Self, address) } else { offset_of!(Self, offsets) + 8 * plane }
    }

    /// A buffer view of `size` bytes at the exposed `address`.
    pub fn texel_buffer(format: Format, address: usize, size: u64) -> Self {
        let width = (size / u64::from(format.bytes())).min(MAX_TEXEL_BUFFER_ELEMENTS.into()) as u32;
        Self {
            address: address as u64,
            key: ImageKey::new(format),
            extent: [width, 1, 1],
            levels: 1,
            ..Self::default()
        }
    }
}

impl Sampler {
    /// `reduction` and `custom_border` come from the structures chained to `info`, and are otherwise the defaults.
    pub fn new(
        info: &vk::SamplerCreateInfo,
        reduction: vk::SamplerReductionMode,
        custom_border: vk::ClearColorValue,
    ) -> Self {
        const ONE: u32 = 1f32.to_bits();
        let border = match info.border_color {
            vk::BorderColor::FLOAT_OPAQUE_BLACK => [0, 0, 0, ONE],
            vk::BorderColor::INT_OPAQUE_BLACK => [0, 0, 0, 1],
            vk::BorderColor::FLOAT_OPAQUE_WHITE => [ONE; 4],
            vk::BorderColor::INT_OPAQUE_WHITE => [1; 4],
            // SAFETY: every member of the union is four plain words.
            vk::BorderColor::FLOAT_CUSTOM_EXT | vk::BorderColor::INT_CUSTOM_EXT => unsafe { custom_border.uint32 },
            _ => [0; 4],
        };
        Self {
            key: SamplerKey::new(info, reduction),
            lod_bias: info.mip_lod_bias,
            min_lod: info.min_lod,
            max_lod: info.max_lod,
            max_anisotropy: info.max_anisotropy.clamp(1.0, MAX_ANISOTROPY),
            border,
            padding: 0,
        }
    }

    pub fn with_conversion(self, conversion: ConversionKey) -> Self {
        Self { key: self.key.with_conversion(conversion), ..self }
    }
}
