//! The graphics stages.

use vblank_shader::spirv::PrimitiveModes;

/// The stages of a program, in their order.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum StageKind {
    Vertex,
    Control,
    Evaluation,
    Geometry,
    Fragment,
}

pub const STAGES: usize = StageKind::Fragment as usize + 1;

/// What a geometry shader declares.
#[derive(Clone, Copy)]
pub struct Geometry {
    pub invocations: usize,
    pub max_vertices: usize,
    /// Of the primitives that it emits.
    pub corners: usize,
}

impl Geometry {
    pub fn new(&PrimitiveModes { invocations, output_vertices, output_corners, .. }: &PrimitiveModes) -> Self {
        let [invocations, max_vertices, corners] =
            [invocations, output_vertices, output_corners].map(|count| count.unwrap_or(1) as usize);
        Self { invocations, max_vertices, corners }
    }
}
