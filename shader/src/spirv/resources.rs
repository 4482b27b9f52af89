//! What a shader asks of its descriptors.

use super::{Dim, Error, ImageFormat};
use crate::ir::{AtomicUpdate, Builder, Memory, Ptr, Value};

/// One descriptor.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Descriptor {
    pub set: u32,
    pub binding: u32,
    /// The array element. It is uniform, and may be out of range.
    pub index: Value,
}

/// Memory that a shader addresses by byte offsets.
#[derive(Clone, Copy, Debug)]
pub struct Buffer {
    /// The first 16 bytes must be readable even if `size` is less.
    pub base: Ptr,
    /// In bytes; uniform, and below 2^31.
    pub size: Value,
    /// The class of loads. They are under a condition that keeps them within `size` if `checked` is set.
    pub memory: Memory,
    /// Whether loads outside `size` must give zero, and stores there do nothing.
    pub checked: bool,
}

/// What the words of a texel are. A 64-bit integer, which is always alone, takes the first two.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum TexelType {
    Float,
    Signed,
    Unsigned,
}

/// An image as the shader declares it.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ImageType {
    pub dim: Dim,
    pub arrayed: bool,
    pub multisampled: bool,
    /// A storage image, storage texel buffer or input attachment.
    pub storage: bool,
    pub format: ImageFormat,
    pub texel: TexelType,
}

/// How a sample finds its level of detail.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Lod {
    /// From the differences between the coordinates within each quad.
    Implicit {
        bias: Option<Value>,
    },
    Explicit(Value),
    /// The derivatives of the coordinates in x and in y. Unused components are zero.
    Gradient([Value; 3], [Value; 3]),
}

/// What to do with an image. Results that are not listed are ignored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum ImageOp {
    /// Gives a texel, or with `dref` the result of the comparison.
    Sample {
        lod: Lod,
        min_lod: Option<Value>,
        dref: Option<Value>,
    },
    /// Gives one component, or with `dref` the comparison, of four texels. `ConstOffsets` arrives as four gathers.
    Gather {
        component: u32,
        dref: Option<Value>,
    },
    /// Gives a texel of a sampled image or uniform texel buffer. `lod` and `sample` are zero if the shader has none.
    Fetch {
        lod: Value,
        sample: Value,
    },
    /// Gives a texel of a storage image or storage texel buffer.
    Read {
        sample: Value,
    },
    /// Gives the texel of an input attachment at the fragment's own position, layer and view.
    ReadAttachment {
        sample: Value,
    },
    /// Writes in the lanes where `condition` holds.
    Write {
        sample: Value,
        texel: [Value; 4],
        condition: Value,
    },
    /// Gives the words of the old number.
    Atomic {
        update: AtomicUpdate,
        sample: Value,
        condition: Value,
    },
    /// Gives the size in each dimension (two for a cube), then the number of layers or cubes.
    Size {
        lod: Value,
    },
    Levels,
    Samples,
    /// Gives the level that a sample would use, then the level of detail before clamping.
    QueryLod,
}

#[derive(Clone, Copy, Debug)]
pub struct ImageRequest {
    pub op: ImageOp,
    pub ty: ImageType,
    pub image: Descriptor,
    /// For `Sample`, `Gather` and `QueryLod`. A combined image sampler is both `image` and `sampler`.
    pub sampler: Option<Descriptor>,
    /// As in SPIR-V, after projection: one for each dimension, then the layer, then zeros. They are floats where there
    /// is a sampler, and otherwise integers, with `6 * cube + face` as a cube's third.
    pub coordinates: [Value; 4],
    /// Texels to add to the coordinates of `Sample`, `Gather` and `Fetch`. Unused components are zero.
    pub offset: Option<[Value; 3]>,
}

/// The descriptors of a pipeline layout. Each method is called at the place of use, so inside control flow.
pub trait Resources {
    fn push_constants(&self, b: &Builder) -> Buffer;

    /// A uniform buffer, storage buffer or inline uniform block.
    ///
    /// # Errors
    /// If the layout has no such binding, or one of another type.
    fn buffer(&self, b: &Builder, descriptor: Descriptor) -> Result<Buffer, Error>;

    /// # Errors
    /// If the layout has no such binding, or one of another type.
    fn image(&self, b: &Builder, request: &ImageRequest) -> Result<[Value; 4], Error>;
}
