//! The execution modes of tessellation and geometry shaders (Vulkan, "Tessellator" and "Geometry Shading").

use ::spirv::{ExecutionMode, ExecutionModel};

use super::error::{Result, require};
use super::instruction::Instruction;
use super::limits;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Domain {
    Triangles,
    Quads,
    Isolines,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Spacing {
    Equal,
    FractionalEven,
    FractionalOdd,
}

/// What one shader declares. Either tessellation shader may declare what holds for both.
#[derive(Clone, Copy, Debug, Default)]
pub struct PrimitiveModes {
    pub domain: Option<Domain>,
    pub spacing: Option<Spacing>,
    pub clockwise: Option<bool>,
    pub point_mode: bool,
    /// The size of an output patch, or the most vertices that a geometry shader emits.
    pub output_vertices: Option<u32>,
    /// Of a geometry shader, for each primitive. It is not zero.
    pub invocations: Option<u32>,
    /// The corners of the primitives that a geometry shader emits.
    pub output_corners: Option<u32>,
}

impl PrimitiveModes {
    /// Returns whether `mode` is one of these. `operands` follow it.
    pub(super) fn set(&mut self, model: ExecutionModel, mode: ExecutionMode, operands: Instruction) -> Result<bool> {
        use ExecutionMode::*;
        let is_geometry = model == ExecutionModel::Geometry;
        match mode {
            // The pipeline has the same primitives (VUID-VkGraphicsPipelineCreateInfo-pStages-00738).
            InputPoints | InputLines | InputLinesAdjacency | InputTrianglesAdjacency | Triangles if is_geometry => {}
            Triangles => self.domain = Some(Domain::Triangles),
            Quads => self.domain = Some(Domain::Quads),
            Isolines => self.domain = Some(Domain::Isolines),
            SpacingEqual => self.spacing = Some(Spacing::Equal),
            SpacingFractionalEven => self.spacing = Some(Spacing::FractionalEven),
            SpacingFractionalOdd => self.spacing = Some(Spacing::FractionalOdd),
            VertexOrderCw | VertexOrderCcw => self.clockwise = Some(mode == VertexOrderCw),
            PointMode => self.point_mode = true,
            OutputPoints => self.output_corners = Some(1),
            OutputLineStrip => self.output_corners = Some(2),
            OutputTriangleStrip => self.output_corners = Some(3),
            OutputVertices => {
                let limit = if is_geometry { limits::EMITTED_VERTICES } else { limits::PATCH_VERTICES };
                limit.check(*self.output_vertices.insert(operands.word(0)?))?;
            }
            Invocations => {
                require(operands.word(0)? > 0, "there are no invocations")?;
                limits::GEOMETRY_INVOCATIONS.check(*self.invocations.insert(operands.word(0)?))?;
            }
            _ => return Ok(false),
        }
        Ok(true)
    }
}
