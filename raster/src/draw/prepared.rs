//! The state of a draw in the form that the phases use, worked out once for all the draws that share it.

use ash::vk;

use super::assembly::Topology;
use super::clip::{Clipper, Viewport};
use super::program::GraphicsProgram;
use super::rect::Rect;
use super::shading::{
    AttributeKey, AttributeSource, Constants, FragmentKey, StencilValues, Varyings, VertexKey, integer_depth_bits,
};
use super::state::{DrawState, IndexBuffer, MAX_VERTEX_BUFFER_RANGE, Rasterization, Targets, VertexAttribute};
use super::triangle::Triangle;

/// What an attribute with no element points at.
static ZEROS: [u32; 4] = [0; 4];

pub struct Prepared {
    pub constants: Constants,
    pub vertex_key: VertexKey,
    pub fragment_key: FragmentKey,
    pub varyings: Varyings,
    pub topology: Topology,
    pub index_buffer: IndexBuffer,
    pub rasterization: Rasterization,
    /// Whether samples are covered one by one. Bresenham lines cover all of a pixel or none.
    pub multisampled: bool,
    pub clipper: Clipper,
    /// The scissor within the viewport. That stands in for clipping triangles at its sides.
    pub scissor: Rect,
    /// The bits of the depth attachment, unless it holds floats.
    depth_bits: Option<u8>,
}

impl Prepared {
    pub fn new(
        program: &GraphicsProgram,
        state: &DrawState,
        targets: &Targets,
        area: Rect,
        counts_samples: bool,
    ) -> Self {
        let &DrawState { rasterization, viewport, .. } = state;
        let symmetric_depth = rasterization.depth_negative_one_to_one;
        let clipper = Clipper { viewport: transform(&viewport, symmetric_depth), symmetric_depth };
        let depth_range = [viewport.min_depth.min(viewport.max_depth), viewport.min_depth.max(viewport.max_depth)];
        let mut constants = Constants {
            viewport: clipper.viewport,
            depth_range: if rasterization.depth_clamp { depth_range } else { [0.0, 1.0] },
            depth_bounds: state.depth.bounds,
            blend: state.blend_constants,
            stencil: state.stencil.map(|vk::StencilOpState { compare_mask, write_mask, reference, .. }| {
                StencilValues { compare_mask, write_mask, reference }
            }),
            attributes: Default::default(),
        };
        let mut vertex_key =
            VertexKey { depth_clip: rasterization.depth_clip, symmetric_depth, ..VertexKey::default() };
        for (attribute, source) in state.attributes.iter().zip(&mut constants.attributes) {
            let per_instance = state.vertex_buffers[attribute.binding as usize].instance_divisor.is_some();
            vertex_key.attributes.push(AttributeKey {
                location: attribute.location,
                format: attribute.format,
                per_instance,
            });
            *source = attribute_source(state, attribute);
        }
        let topology = state.topology();
        let draws_lines =
            topology.corners() == 2 || (topology.corners() == 3 && rasterization.polygon_mode == vk::PolygonMode::LINE);
        Self {
            constants,
            vertex_key,
            fragment_key: FragmentKey::new(state, targets, counts_samples),
            varyings: program.varyings().clone(),
            topology,
            index_buffer: state.index_buffer,
            rasterization,
            multisampled: state.multisample.enable && !(draws_lines && rasterization.bresenham_lines),
            clipper,
            scissor: area.intersect(state.scissor.into()).intersect(pixels_in(&viewport)),
            depth_bits: targets.depth.and_then(|plane| integer_depth_bits(plane.format)),
        }
    }

    /// Whether a triangle with this doubled area faces the front, unless it is culled.
    #[inline(always)]
    pub fn facing(&self, area: i64) -> Option<bool> {
        let front = if self.rasterization.front_face == vk::FrontFace::CLOCKWISE { area > 0 } else { area < 0 };
        let face = if front { vk::CullModeFlags::FRONT } else { vk::CullModeFlags::BACK };
        (!self.rasterization.cull_mode.contains(face)).then_some(front)
    }

    #[inline(always)]
    pub fn provoking<T: Copy>(&self, [first, _, last]: [T; 3]) -> T {
        if self.rasterization.provoking_vertex_last { last } else { first }
    }

    pub fn depth_bias(&self, triangle: &Triangle) -> f32 {
        self.rasterization.depth_bias.offset(triangle, self.depth_bits)
    }
}

impl DrawState {
    pub(super) fn topology(&self) -> Topology {
        Topology::new(self.topology)
    }
}

/// "Controlling the Viewport".
fn transform(
    &vk::Viewport { x, y, width, height, min_depth, max_depth }: &vk::Viewport,
    symmetric_depth: bool,
) -> Viewport {
    let depth = max_depth - min_depth;
    let (depth, near) = if symmetric_depth { (depth / 2.0, min_depth + depth / 2.0) } else { (depth, min_depth) };
    Viewport { scale: [width / 2.0, height / 2.0, depth], offset: [x + width / 2.0, y + height / 2.0, near] }
}

/// The pixels whose centres are in the viewport.
fn pixels_in(&vk::Viewport { x, y, width, height, .. }: &vk::Viewport) -> Rect {
    let [left, top, right, bottom] =
        [x, y.min(y + height), x + width, y.max(y + height)].map(|side| (side - 0.5).ceil() as i32);
    Rect { left, top, right, bottom }
}

/// "Vertex Input Address Calculation".
fn attribute_source(state: &DrawState, attribute: &VertexAttribute) -> AttributeSource {
    let buffer = &state.vertex_buffers[attribute.binding as usize];
    let divisor = buffer.instance_divisor.filter(|&divisor| divisor != 0).unwrap_or(u32::MAX);
    let size = buffer.bytes.size.min(MAX_VERTEX_BUFFER_RANGE) as u32;
    match size.checked_sub(attribute.offset.saturating_add(attribute.format.bytes())) {
        Some(rest) => {
            let count = rest.checked_div(buffer.stride).map_or(u32::MAX, |more| more + 1);
            AttributeSource {
                address: buffer.bytes.address + attribute.offset as usize,
                stride: buffer.stride,
                count,
                divisor,
            }
        }
        None => AttributeSource { address: ZEROS.as_ptr().expose_provenance(), stride: 0, count: 0, divisor },
    }
}
