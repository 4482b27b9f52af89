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
pub use layout::{LayoutBinding, PipelineLayout, Robustness, SetLayout};
pub(crate) use resources::{Images, ShaderResources};
pub use set::{DescriptorSet, Element};
pub(crate) use textures::{TextureKeys, Textures};

pub const MAX_SETS: usize = 8;
pub const MAX_DYNAMIC_UNIFORM_BUFFERS: usize = 16;
pub const MAX_DYNAMIC_STORAGE_BUFFERS: usize = 8;
pub const MAX_PUSH_CONSTANT_BYTES: usize = 256;

const MAX_DYNAMIC_BUFFERS: usize = MAX_DYNAMIC_UNIFORM_BUFFERS + MAX_DYNAMIC_STORAGE_BUFFERS;

/// What is bound at one bind point.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(C)]
pub struct Bindings {
    /// Each is a [`DescriptorSet::address`], or zero.
    pub sets: [usize; MAX_SETS],
    pub push_constants: [u8; MAX_PUSH_CONSTANT_BYTES],
    /// Those of each set start at [`PipelineLayout::first_dynamic`].
    pub dynamic_offsets: [u32; MAX_DYNAMIC_BUFFERS],
}

impl Default for Bindings {
    fn default() -> Self {
        Self {
            sets: [0; MAX_SETS],
            push_constants: [0; MAX_PUSH_CONSTANT_BYTES],
            dynamic_offsets: [0; MAX_DYNAMIC_BUFFERS],
        }
    }
}
