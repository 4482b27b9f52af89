//! Descriptors in plain memory, and how shaders reach them.

mod descriptor;
mod key;
mod layout;
mod resources;
mod set;
mod textures;

pub use descriptor::{
    BufferDescriptor, Descriptor, ImageDescriptor, MAX_ANISOTROPY, MAX_BUFFER_RANGE, MAX_LOD_BIAS,
    MAX_TEXEL_BUFFER_ELEMENTS, Sampler,
};
pub use key::ConversionKey;
pub(crate) use key::{ImageKey, SamplerKey, TextureKey};
pub use layout::{LayoutBinding, PipelineLayout, Robustness, SetLayout, descriptor_size};
pub(crate) use resources::{Images, ShaderResources};
pub use set::{DescriptorSet, Element};
pub(crate) use textures::{TextureKeys, Textures};

pub const MAX_SETS: usize = 8;
pub const MAX_PUSH_CONSTANT_BYTES: usize = 256;

/// What is bound at one bind point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Bindings {
    /// Each is a [`DescriptorSet::address`], a set's exposed address in a descriptor buffer, or zero.
    pub sets: [usize; MAX_SETS],
    pub push_constants: [u8; MAX_PUSH_CONSTANT_BYTES],
    /// For each set with dynamic buffers, the exposed address of a word for each of them.
    pub dynamic_offsets: [usize; MAX_SETS],
}

impl Default for Bindings {
    fn default() -> Self {
        Self { sets: [0; MAX_SETS], push_constants: [0; MAX_PUSH_CONSTANT_BYTES], dynamic_offsets: [0; MAX_SETS] }
    }
}
