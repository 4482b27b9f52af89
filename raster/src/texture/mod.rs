//! Image operations in IR, specialised on the state of the view and the sampler.
//!
//! Every address is clamped or checked, so no coordinate reaches outside a view.

mod cube;
mod filter;
mod footprint;
mod indirect;
mod level;
mod lod;
mod point;
mod sample;
#[cfg(test)]
mod tests;
mod texel;
mod wrap;
mod ycbcr;

use std::mem::offset_of;

use ash::vk;
use vblank_shader::Lanes;
use vblank_shader::ir::{Builder, Memory, Ptr, Value};
use vblank_shader::spirv::{Dim, ImageOp, ImageType};

pub(crate) use indirect::{emit_indirect, prepare_thread};

use crate::binding::{ImageDescriptor, ImageKey, SamplerKey, TextureKey};
use crate::format::Format;

/// The bits of a filter's weight, between texels and between levels.
pub const FILTER_PRECISION_BITS: u32 = 8;

/// One in the fixed point of texel positions and levels.
const FIXED_ONE: f32 = (1 << FILTER_PRECISION_BITS) as f32;

/// An image operation, apart from its descriptors. An input attachment has the fragment's position as coordinates.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct Access {
    pub op: ImageOp,
    pub ty: ImageType,
    pub coordinates: [Value; 4],
    pub offset: Option<[Value; 3]>,
}

/// Where an operation's descriptors are. With no sampler, `sampler` is never read.
#[derive(Clone, Copy)]
pub(crate) struct Descriptors {
    pub image: Ptr,
    pub sampler: Ptr,
}

/// What all the code of one operation shares.
struct Texture<'a> {
    b: &'a Builder,
    ty: ImageType,
    /// The view's format, which says which channels there are.
    format: Format,
    /// The format of the texels that are read.
    stored: Format,
    image: ImageKey,
    sampler: SamplerKey,
    descriptors: Descriptors,
    subimage: Subimage,
}

/// The luma or chroma of a YCbCr view, as an image of its own. The default is the whole of any other view.
#[derive(Clone, Copy, Default)]
struct Subimage {
    plane: usize,
    /// One along each axis on which it has half the view's size.
    shift: [u32; 2],
    /// Whether two of its texels make one block of the image, whose rows are padded to four blocks.
    is_paired: bool,
}

/// Emits `access` for descriptors that have this `key`.
pub(crate) fn emit(b: &Builder, access: &Access, descriptors: Descriptors, key: TextureKey) -> [Value; 4] {
    let zero = b.word(0);
    let Some(format) = key.image.format() else { return [zero; 4] };
    let TextureKey { image, sampler } = key;
    let stored = format.ycbcr_layout().map_or(format.decoded(), |layout| layout.components()[0].format);
    let texture =
        Texture { b, ty: access.ty, format, stored, image, sampler, descriptors, subimage: Subimage::default() };
    let scalar = |value| [value, zero, zero, zero];
    match access.op {
        ImageOp::Sample { lod, min_lod, .. } if texture.converts() => texture.sample_converted(access, lod, min_lod),
        ImageOp::Sample { lod, min_lod, dref } => texture.sample(access, lod, min_lod, dref),
        ImageOp::Gather { component, dref } => texture.gather(access, component, dref),
        ImageOp::QueryLod => texture.query_lod(access),
        ImageOp::Fetch { lod, sample } => texture.swizzle(texture.fetch(access, lod, sample)),
        ImageOp::Read { sample } | ImageOp::ReadAttachment { sample, .. } => texture.read(access, sample),
        ImageOp::Write { sample, texel, condition } => {
            texture.write(access, sample, texel, condition);
            [zero; 4]
        }
        ImageOp::Atomic { update, sample, condition } => {
            let old = texture.atomic(access, update, sample, condition);
            [old.low, old.high, zero, zero]
        }
        ImageOp::Size { lod } => texture.query_size(lod),
        ImageOp::Levels => scalar(texture.levels()),
        ImageOp::Samples => scalar(b.word(image.samples())),
    }
}

/// The address that a routine has passed to the host as its [`Builder::ptr_split`].
fn join_address(low: &Lanes, high: &Lanes) -> usize {
    (u64::from(high[0]) << 32 | u64::from(low[0])) as usize
}

impl Texture<'_> {
    /// How many of the coordinates name a place within a layer or face.
    fn axes(&self) -> usize {
        match self.ty.dim {
            Dim::Dim1D | Dim::DimBuffer => 1,
            Dim::Dim3D => 3,
            _ => 2,
        }
    }

    fn is_cube(&self) -> bool {
        self.ty.dim == Dim::DimCube
    }

    fn image_field(&self, offset: usize) -> Value {
        self.b.load(Memory::Constant, self.descriptors.image, offset as u32)
    }

    fn sampler_field(&self, offset: usize) -> Value {
        self.b.load(Memory::Constant, self.descriptors.sampler, offset as u32)
    }

    fn base(&self) -> Ptr {
        self.b.load_ptr(
            Memory::Constant,
            self.descriptors.image,
            ImageDescriptor::plane_address_offset(self.subimage.plane) as u32,
        )
    }

    /// Of the first level. The third axis is the depth or the number of layers.
    fn extent(&self, axis: usize) -> Value {
        if axis == 2 && !self.image.is_layered() {
            return self.b.word(1);
        }
        let extent = self.image_field(offset_of!(ImageDescriptor, extent) + 4 * axis);
        match self.subimage.shift.get(axis) {
            Some(1) => self.b.ushr(self.b.iadd(extent, 1), 1),
            _ => extent,
        }
    }

    fn levels(&self) -> Value {
        if self.image.is_mipmapped() { self.image_field(offset_of!(ImageDescriptor, levels)) } else { self.b.word(1) }
    }

    /// The layers of an array, or its cubes.
    fn elements(&self) -> Value {
        if self.is_cube() { self.b.udiv(self.extent(2), 6) } else { self.extent(2) }
    }

    fn query_size(&self, lod: Value) -> [Value; 4] {
        let level = self.level(lod);
        std::array::from_fn(|axis| if axis < self.axes() { level.size[axis] } else { self.elements() })
    }

    fn unpack(&self, words: &[Value]) -> [Value; 4] {
        self.hide_decoded_alpha(self.stored.unpack(self.b, words))
    }

    fn hide_decoded_alpha(&self, mut rgba: [Value; 4]) -> [Value; 4] {
        if !self.has_channel(3) {
            rgba[3] = self.stored.one(self.b);
        }
        rgba
    }

    fn has_channel(&self, index: usize) -> bool {
        let is_hidden = index == 3 && self.format.codec().is_some_and(|codec| codec.is_opaque());
        self.stored.channels()[index].is_some() && !is_hidden
    }

    /// "Component Swizzle".
    fn swizzle(&self, rgba: [Value; 4]) -> [Value; 4] {
        std::array::from_fn(|index| match self.image.component(index) {
            vk::ComponentSwizzle::ZERO => self.b.word(0),
            vk::ComponentSwizzle::ONE => self.stored.one(self.b),
            vk::ComponentSwizzle::R => rgba[0],
            vk::ComponentSwizzle::G => rgba[1],
            vk::ComponentSwizzle::B => rgba[2],
            vk::ComponentSwizzle::A => rgba[3],
            _ => rgba[index],
        })
    }
}
