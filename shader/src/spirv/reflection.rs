//! What is known about a shader before it is emitted.

use super::{BuiltIn, FEEDBACK_BUFFERS, FeedbackBuffer, Interpolation, PrimitiveModes, Slot, Word};

/// One word of a user-defined input.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Input {
    pub slot: Slot,
    pub interpolation: Interpolation,
}

/// What the functions that an entry point can reach declare and do.
#[derive(Clone, Debug, Default)]
pub struct Reflection {
    /// All ones outside the compute stage.
    pub workgroup_size: [u32; 3],
    pub workgroup_bytes: u32,
    /// In order of slot, without those in an [`Area`](super::Area). Locations are below 32.
    pub inputs: Vec<Input>,
    /// In order, whatever their blend index. Locations are below 32.
    pub outputs: Vec<Slot>,
    pub built_in_inputs: Vec<BuiltIn>,
    pub built_in_outputs: Vec<BuiltIn>,
    /// The words of [`Area::InputVertex`](super::Area::InputVertex), in order.
    pub vertex_inputs: Vec<Word>,
    /// The words of an output vertex, in order.
    pub vertex_outputs: Vec<Word>,
    /// The words that it writes for a whole patch, in order.
    pub patch_outputs: Vec<Word>,
    pub primitives: PrimitiveModes,
    /// What transform feedback captures, if the shader has the `Xfb` execution mode.
    pub feedback: Option<[FeedbackBuffer; FEEDBACK_BUFFERS]>,
    /// How many are written, or in a fragment shader read. There are at most 8 of each.
    pub clip_distances: u32,
    pub cull_distances: u32,
    pub early_fragment_tests: bool,
    /// It writes `FragDepth`.
    pub depth_replacing: bool,
    /// It may call [`Stage::demote`](super::Stage::demote).
    pub discards: bool,
    /// It stores to buffers or images.
    pub writes_memory: bool,
    /// It uses an image of any kind, or a texel buffer.
    pub uses_images: bool,
    /// It uses an input attachment.
    pub reads_attachments: bool,
    /// It may pause at a [`Builder::barrier`](crate::ir::Builder::barrier).
    pub has_barriers: bool,
    /// It looks at other lanes of the quad, so all four must run.
    pub needs_helpers: bool,
    /// It can tell which samples or other lanes are covered, as by a centroid or a subgroup operation.
    pub sees_coverage: bool,
    /// Each counts once, however often it runs.
    pub instructions: usize,
    /// It has a conditional branch.
    pub branches: bool,
    /// It reads `SampleId`, `SamplePosition` or an input decorated `Sample`.
    pub per_sample: bool,
}
