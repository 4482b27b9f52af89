//! What Rust code and the routines share in memory.

use vblank_shader::spirv::VERTEX_STREAMS;
use vblank_shader::{Lanes, MAX_SUBGROUPS};

use super::{LineValues, Surface};
use crate::binding::Bindings;
use crate::draw::coverage::Block;
use crate::draw::state::{MAX_COLOR_ATTACHMENTS, MAX_VERTEX_ATTRIBUTES};
use crate::draw::stroke::Stroke;
use crate::draw::triangle::{Planes, Projected};
use crate::draw::viewport::Viewport;

/// What changes with every draw.
#[derive(Clone)]
#[repr(C)]
pub struct DrawInputs {
    pub bindings: Bindings,
    pub base_vertex: u32,
    pub first_instance: u32,
    pub draw_index: u32,
    pub view: u32,
}

/// The state that routines read, as opposed to that which they are specialised on.
#[derive(Clone)]
#[repr(C)]
pub struct Constants {
    pub depth_bounds: [f32; 2],
    pub blend: [f32; 4],
    /// For front and back faces.
    pub stencil: [StencilValues; 2],
    pub line: LineValues,
    /// In the order of the key's attributes.
    pub attributes: [AttributeSource; MAX_VERTEX_ATTRIBUTES],
}

#[derive(Clone)]
#[repr(C)]
pub struct StencilValues {
    pub compare_mask: u32,
    pub write_mask: u32,
    pub reference: u32,
}

#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct AttributeSource {
    /// Of the first element. Sixteen bytes are readable there even if there is none.
    pub address: usize,
    pub stride: u32,
    /// How many elements lie within the buffer.
    pub count: u32,
    pub divisor: u32,
}

#[derive(Default)]
#[repr(C)]
pub struct Surfaces {
    pub colors: [Surface; MAX_COLOR_ATTACHMENTS],
    pub depth: Surface,
    pub stencil: Surface,
}

/// The start of the argument of every routine before the rasteriser.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct StageCall {
    pub draw: *const DrawInputs,
    pub constants: *const Constants,
    pub viewports: *const Viewport,
    /// The invocations to run. There is at least one.
    pub count: u32,
    pub output: VertexArrays,
}

/// Where a routine's first vertex goes.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct VertexArrays {
    pub projected: *mut Projected,
    pub positions: *mut [f32; 4],
    pub outside: *mut u32,
    pub varyings: *mut u32,
}

/// The argument of a vertex routine. Each array has room for whole sets of lanes.
#[repr(C)]
pub struct VertexCall {
    pub stage: StageCall,
    pub vertices: *const u32,
    /// Counted from the draw's first.
    pub instance: u32,
}

/// What a primitive has beside its vertices.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Tag {
    /// Its `PrimitiveId`.
    pub id: u32,
    /// Whether it is a line that goes on from the one before, so that the stipple does too.
    pub continues: bool,
}

/// What a control or geometry shader takes.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct InputPrimitives {
    pub varyings: *const u32,
    /// `corner_count` for each primitive.
    pub corners: *const u32,
    pub tags: *const Tag,
    pub corner_count: u32,
}

/// The argument of a control routine, whose count is of patches. Patches with more vertices than there are lanes take
/// several calls, which run together.
#[repr(C)]
pub struct ControlCall {
    pub stage: StageCall,
    pub input: InputPrimitives,
    pub patches: *mut u32,
    pub first_invocation: u32,
}

/// The argument of an evaluation routine. There are points, and room for outputs, for whole sets of lanes.
#[repr(C)]
pub struct EvaluationCall {
    pub stage: StageCall,
    pub points: *const DomainPoint,
    pub patches: *const u32,
    pub ids: *const u32,
}

#[derive(Clone, Copy)]
#[repr(C)]
pub struct DomainPoint {
    pub coordinates: [f32; 3],
    /// An index in the call's patches.
    pub patch: u32,
}

/// The argument of a geometry routine. Each set of lanes has room for all that it may emit: the first vertex of each
/// lane, then the second of each, and so on.
#[repr(C)]
pub struct GeometryCall {
    pub stage: StageCall,
    pub input: InputPrimitives,
    /// How many vertices each invocation has emitted.
    pub counts: *mut u32,
    /// For each vertex, its stream and perhaps [`STARTS_STRIP`].
    pub marks: *mut u32,
}

pub const STARTS_STRIP: u32 = VERTEX_STREAMS as u32;

/// The argument of a fragment routine.
#[repr(C)]
pub struct FragmentCall {
    pub draw: *const DrawInputs,
    pub constants: *const Constants,
    pub surfaces: *const Surfaces,
    pub primitives: *const Primitive,
    /// There is at least one, and after them one with an empty mask, for a subgroup that has none left.
    pub blocks: *const Block,
    pub block_bytes: u32,
    pub viewports: *const Viewport,
    pub strokes: *const Stroke,
    pub counts: *mut FragmentCounts,
    /// For each block, the part of its mask that has passed the tests, if the key asks for that. Four more are written.
    pub passed: *mut u64,
}

/// The total of each lane. A member is written only if the key asks for it.
#[derive(Default)]
#[repr(C)]
pub struct FragmentCounts {
    pub samples_passed: [Lanes; MAX_SUBGROUPS],
    pub invocations: [Lanes; MAX_SUBGROUPS],
}

#[derive(Clone, Default)]
#[repr(C)]
pub struct Primitive {
    pub planes: Planes,
    pub varyings: [*const u32; 3],
    pub provoking: *const u32,
    /// Those of the second and third vertex.
    pub positions: [*const [f32; 4]; 2],
    pub front_facing: u32,
    pub layer: u32,
    /// Indices in the call's arrays.
    pub viewport: u32,
    pub stroke: u32,
}
