//! What a draw needs besides its shaders and descriptors. Pipelines and dynamic state both end up here.

use ash::vk;
use vblank_shader::spirv::FEEDBACK_BUFFERS;

use crate::Samples;
use crate::format::Format;
use crate::image::Plane;

pub const MAX_COLOR_ATTACHMENTS: usize = 8;
/// Routines address with signed words. Attributes further into a binding read as if they were outside it.
pub const MAX_VERTEX_BUFFER_RANGE: u64 = i32::MAX as u64;
pub const MAX_VIEWPORTS: usize = 16;
pub const MAX_VERTEX_BINDINGS: usize = 32;
pub const MAX_VERTEX_ATTRIBUTES: usize = 32;

/// The fixed-function state and the vertex and index buffers.
#[derive(Clone, Default)]
pub struct DrawState {
    pub attributes: Vec<VertexAttribute>,
    pub vertex_buffers: [VertexBuffer; MAX_VERTEX_BINDINGS],
    pub index_buffer: IndexBuffer,
    pub feedback_buffers: [Bytes; FEEDBACK_BUFFERS],
    pub topology: vk::PrimitiveTopology,
    pub primitive_restart: bool,
    pub patch_control_points: u32,
    pub domain_origin: vk::TessellationDomainOrigin,
    /// Their count is not needed: a shader must not select one beyond it.
    pub viewports: [vk::Viewport; MAX_VIEWPORTS],
    pub scissors: [vk::Rect2D; MAX_VIEWPORTS],
    pub rasterization: Rasterization,
    pub multisample: Multisample,
    pub depth: Depth,
    pub stencil_test: bool,
    /// For front and back faces.
    pub stencil: [vk::StencilOpState; 2],
    pub blend: [Blend; MAX_COLOR_ATTACHMENTS],
    pub logic_op: Option<vk::LogicOp>,
    pub blend_constants: [f32; 4],
    /// Whether a fragment that reads an attachment must see what every earlier primitive wrote there.
    pub ordered_attachment_access: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct VertexAttribute {
    pub location: u32,
    pub binding: u32,
    pub format: Format,
    pub offset: u32,
}

/// Bytes of device memory. A null buffer has size zero, and reads outside a buffer give zeros.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bytes {
    /// The exposed address of the first byte.
    pub address: usize,
    pub size: u64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct VertexBuffer {
    pub bytes: Bytes,
    pub stride: u32,
    /// `None` steps with each vertex, and `Some(n)` after `n` instances (never, if `n` is zero).
    pub instance_divisor: Option<u32>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct IndexBuffer {
    pub bytes: Bytes,
    /// `UINT8_EXT`, `UINT16` or `UINT32`.
    pub index_type: vk::IndexType,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Rasterization {
    pub discard: bool,
    /// The vertex stream that is rasterised.
    pub stream: u32,
    pub polygon_mode: vk::PolygonMode,
    pub cull_mode: vk::CullModeFlags,
    pub front_face: vk::FrontFace,
    pub depth_clamp: bool,
    /// Whether to clip at the near and far planes. In core Vulkan this is the opposite of `depth_clamp`.
    pub depth_clip: bool,
    /// Whether the near plane is at `z = -w`, as in OpenGL.
    pub depth_negative_one_to_one: bool,
    /// Whether depths that are not clamped to the viewport may leave the range from 0 to 1.
    pub depth_unrestricted: bool,
    pub depth_bias_enable: bool,
    pub depth_bias: DepthBias,
    pub line_width: f32,
    /// The default mode gives rectangles.
    pub line_mode: vk::LineRasterizationModeKHR,
    pub line_stipple_enable: bool,
    pub line_stipple: LineStipple,
    pub provoking_vertex_last: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct LineStipple {
    pub factor: u32,
    pub pattern: u16,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct DepthBias {
    pub constant_factor: f32,
    pub clamp: f32,
    pub slope_factor: f32,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Multisample {
    pub samples: Samples,
    pub sample_mask: u32,
    /// Whether `sampleShadingEnable` and `minSampleShading` ask for more than one invocation in a pixel.
    pub sample_shading: bool,
    pub alpha_to_coverage: bool,
    pub alpha_to_one: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Depth {
    pub test: bool,
    pub write: bool,
    pub compare: vk::CompareOp,
    pub bounds_test: bool,
    pub bounds: [f32; 2],
}

/// Blending and the write mask of one colour attachment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Blend {
    pub enable: bool,
    pub color: BlendEquation,
    pub alpha: BlendEquation,
    pub write_mask: vk::ColorComponentFlags,
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct BlendEquation {
    pub source: vk::BlendFactor,
    pub destination: vk::BlendFactor,
    pub op: vk::BlendOp,
}

/// What a pass, which is a subpass or a dynamic rendering, draws into.
#[derive(Clone, Copy, Default)]
pub struct Targets {
    pub area: vk::Rect2D,
    pub layers: u32,
    /// Each view draws into the layer with its index. Zero turns multiview off.
    pub view_mask: u32,
    pub colors: [Option<Plane>; MAX_COLOR_ATTACHMENTS],
    pub depth: Option<Plane>,
    pub stencil: Option<Plane>,
}

impl Targets {
    pub(super) fn planes(&self) -> impl Iterator<Item = Plane> {
        self.colors.iter().chain([&self.depth, &self.stencil]).flatten().copied()
    }
}

/// The parameters of one draw.
#[derive(Clone, Copy, Debug, Default)]
pub struct Draw {
    /// Vertices, or indices.
    pub count: u32,
    /// The first vertex, or the first index.
    pub first: u32,
    /// What is added to each index, if the draw is indexed.
    pub vertex_offset: Option<i32>,
    pub instance_count: u32,
    pub first_instance: u32,
    /// The position within an indirect draw.
    pub draw_index: u32,
}
