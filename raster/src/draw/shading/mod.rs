//! The routine of each stage: a shader with the fixed-function work around it, written in the IR.

mod advanced_blend;
mod blend;
mod calls;
mod depth_stencil;
mod fragment;
mod geometry;
mod input;
mod interface;
mod interpolate;
mod lines;
mod opaque;
mod output;
mod surface;
mod tessellation;
mod varyings;
mod vertex;

use smallvec::SmallVec;
use vblank_shader::ir::Builder;
use vblank_shader::spirv::Error;

pub use calls::*;
pub use depth_stencil::integer_depth_bits;
pub use fragment::FragmentKey;
pub use interface::Interface;
pub use lines::{LineKey, LineValues};
pub use opaque::Opaque;
pub use output::ClipKey;
use output::VertexWriter;
pub use surface::Surface;
pub use varyings::{Capture, Varyings};
pub use vertex::AttributeKey;

use super::stage_kind::StageKind;
use super::state::Multisample;
use crate::stage::BoundShader;
use crate::struct_ref::StructRef;

/// The state that a stage's routine is specialised on.
#[derive(Clone, PartialEq, Eq, Hash)]
#[expect(clippy::large_enum_variant, reason = "a key is made for each change of state, and a box would allocate")]
pub enum StageKey {
    Vertex(SmallVec<[AttributeKey; 8]>, ClipKey),
    Control,
    Evaluation(ClipKey),
    Geometry(ClipKey),
    Fragment(FragmentKey),
}

impl StageKey {
    /// One for a dry run.
    pub fn any(kind: StageKind) -> Self {
        let multisample = Multisample { sample_mask: 1, ..Multisample::default() };
        match kind {
            StageKind::Vertex => Self::Vertex(SmallVec::new(), ClipKey::default()),
            StageKind::Control => Self::Control,
            StageKind::Evaluation => Self::Evaluation(ClipKey::default()),
            StageKind::Geometry => Self::Geometry(ClipKey::default()),
            StageKind::Fragment => Self::Fragment(FragmentKey { multisample, ..FragmentKey::default() }),
        }
    }
}

/// Writes a stage's routine. Only the fragment stage may lack a shader.
pub fn emit(b: &Builder, key: &StageKey, shader: Option<BoundShader>, interface: &Interface) -> Result<(), Error> {
    let writer = |key| VertexWriter { call: StructRef::new(b, b.argument()), layout: &interface.output, key };
    match (key, shader) {
        (StageKey::Fragment(key), _) => fragment::emit(b, key, shader, &interface.input),
        (StageKey::Vertex(attributes, clip), Some(shader)) => vertex::emit(b, attributes, shader, &writer(*clip)),
        (StageKey::Control, Some(shader)) => tessellation::emit_control(b, shader, interface),
        (StageKey::Evaluation(clip), Some(shader)) => {
            tessellation::emit_evaluation(b, shader, interface, &writer(*clip))
        }
        (StageKey::Geometry(clip), Some(shader)) => geometry::emit(b, shader, &interface.input, &writer(*clip)),
        (_, None) => unreachable!("a stage before the rasteriser has a shader"),
    }
}
