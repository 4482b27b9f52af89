//! The vertex and fragment routines: a shader with the fixed-function work around it, written in the IR.
//!
//! This file has what Rust code and those routines share in memory.

mod blend;
mod depth_stencil;
mod fragment;
mod interpolate;
mod surface;
mod varyings;
mod vertex;

use vblank_shader::{Lanes, MAX_SUBGROUPS};

pub use depth_stencil::integer_depth_bits;
pub use fragment::{FragmentKey, emit_fragment};
pub use surface::Surface;
pub use varyings::Varyings;
pub use vertex::{AttributeKey, VertexKey, emit_vertex};

use super::clip::Viewport;
use super::coverage::Block;
use super::state::{MAX_COLOR_ATTACHMENTS, MAX_VERTEX_ATTRIBUTES};
use super::triangle::{Planes, Projected};
use crate::binding::Bindings;

/// What changes with every draw.
#[repr(C)]
pub struct DrawInputs {
    pub bindings: Bindings,
    pub base_vertex: u32,
    pub first_instance: u32,
    pub draw_index: u32,
    pub view: u32,
}

/// The state that routines read, as opposed to that which they are specialised on.
#[repr(C)]
pub struct Constants {
    pub viewport: Viewport,
    /// What a fragment's depth is clamped to.
    pub depth_range: [f32; 2],
    pub depth_bounds: [f32; 2],
    pub blend: [f32; 4],
    /// For front and back faces.
    pub stencil: [StencilValues; 2],
    /// In the order of the key's attributes.
    pub attributes: [AttributeSource; MAX_VERTEX_ATTRIBUTES],
}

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

/// The argument of a vertex routine. Each array has room for `count` rounded up to whole sets of lanes.
#[repr(C)]
pub struct VertexCall {
    pub draw: *const DrawInputs,
    pub constants: *const Constants,
    pub vertices: *const u32,
    pub count: u32,
    /// Counted from the draw's first.
    pub instance: u32,
    pub projected: *mut Projected,
    pub positions: *mut [f32; 4],
    pub outside: *mut u32,
    pub varyings: *mut u32,
}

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
    /// Written if the key asks for it.
    pub samples_passed: *mut [Lanes; MAX_SUBGROUPS],
}

#[repr(C)]
pub struct Primitive {
    pub planes: Planes,
    pub varyings: [*const u32; 3],
    pub provoking: *const u32,
    /// Those of the second and third vertex.
    pub positions: [*const [f32; 4]; 2],
    pub front_facing: u32,
    pub layer: u32,
}
