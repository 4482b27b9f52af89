//! The state of a draw in the form that the phases use, worked out once for all the draws that share it.

use ash::vk;
use smallvec::SmallVec;

use super::hazards::Access;
use super::occlusion::Occlusion;
use super::program::GraphicsProgram;
use super::rect::Rect;
use super::shading::{
    AttributeKey, AttributeSource, ClipKey, Constants, FragmentKey, Interface, LineKey, LineValues, Opaque, StageKey,
    StencilValues, integer_depth_bits,
};
use super::stage_kind::StageKind;
use super::state::{
    Draw, DrawState, IndexBuffer, MAX_VERTEX_BUFFER_RANGE, MAX_VIEWPORTS, Rasterization, Targets, VertexAttribute,
};
use super::tessellator::Mode;
use super::topology::{Topology, own_corners};
use super::triangle::Triangle;
use super::viewport::Viewport;
use crate::Samples;
use crate::binding::Bindings;
use crate::counters::ActiveQueries;

/// What an attribute with no element points at.
static ZEROS: [u32; 4] = [0; 4];

/// One draw with all that is bound.
pub struct Request<'a> {
    pub program: &'a GraphicsProgram,
    pub state: &'a DrawState,
    pub queries: &'a ActiveQueries,
    /// Whether transform feedback is active.
    pub captures: bool,
    pub bindings: &'a Bindings,
    pub draw: Draw,
}

#[derive(Clone)]
pub struct Prepared {
    pub program: GraphicsProgram,
    pub queries: ActiveQueries,
    pub constants: Constants,
    pub attribute_keys: SmallVec<[AttributeKey; 8]>,
    pub clip_key: ClipKey,
    pub fragment_key: FragmentKey,
    pub opaque: Option<Opaque>,
    pub occlusion: Option<Occlusion>,
    pub index_buffer: IndexBuffer,
    pub topology: Topology,
    pub tessellation: Option<Mode>,
    /// Whether transform feedback is active and the shader has outputs for it.
    pub captures: bool,
    /// Whether the topology has adjacent vertices that no stage reads.
    pub drops_adjacency: bool,
    /// Whether a stage after input assembly needs the primitives' [tags](super::shading::Tag).
    pub tags_primitives: bool,
    /// The corners of the primitives that reach the rasteriser, and the words of varyings of each.
    pub corners: usize,
    pub stride: usize,
    /// The word of the varyings that is to hold the primitive's id, if no shader writes it.
    pub assigned_id: Option<usize>,
    pub rasterization: Rasterization,
    /// The samples whose coverage is tested. Bresenham and smooth lines cover all of a pixel or none.
    pub samples: Samples,
    /// All of them if the shader selects one, and otherwise the first.
    pub viewports: SmallVec<[Viewport; 1]>,
    /// The bits of the depth attachment, unless it holds floats.
    depth_bits: Option<u8>,
}

impl Prepared {
    pub fn new(request: &Request, targets: &Targets, area: Rect) -> Self {
        let &Request { program, state, queries, captures, .. } = request;
        let (rasterization, topology, varyings) = (state.rasterization, state.topology(), program.varyings());
        let mut constants = Constants {
            depth_bounds: state.depth.bounds,
            blend: state.blend_constants,
            stencil: state.stencil.map(|vk::StencilOpState { compare_mask, write_mask, reference, .. }| {
                StencilValues { compare_mask, write_mask, reference }
            }),
            line: LineValues::new(&rasterization),
            attributes: Default::default(),
        };
        let mut attribute_keys = SmallVec::new();
        for (attribute, source) in state.attributes.iter().flat_map(by_location).zip(&mut constants.attributes) {
            let per_instance = state.vertex_buffers[attribute.binding as usize].instance_divisor.is_some();
            attribute_keys.push(AttributeKey { location: attribute.location, format: attribute.format, per_instance });
            *source = attribute_source(state, &attribute);
        }
        let viewport = |index: usize| {
            Viewport::new(&state.viewports[index], area.intersect(state.scissors[index].into()), &rasterization)
        };
        let (tessellation, geometry) =
            (program.tessellation().map(|mode| mode.with_origin(state.domain_origin)), program.geometry());
        let has_more_stages = tessellation.is_some() || geometry.is_some();
        let corners = match (geometry, tessellation) {
            (Some(geometry), _) => geometry.corners,
            (None, Some(tessellation)) => tessellation.corners(),
            (None, None) => own_corners(topology.corners()).len(),
        };
        let draws_lines = corners == 2 || (corners == 3 && rasterization.polygon_mode == vk::PolygonMode::LINE);
        let lines = if draws_lines { LineKey::new(&rasterization) } else { LineKey::default() };
        let assigned_id = varyings.primitive_id.filter(|_| geometry.is_none());
        let mut fragment_key = FragmentKey::new(state, targets, lines, queries.counting());
        let occlusion = Occlusion::new(&fragment_key, program.interface(StageKind::Fragment));
        let opaque = Opaque::split_off(&mut fragment_key, program.interface(StageKind::Fragment));
        Self {
            program: program.clone(),
            queries: queries.clone(),
            constants,
            attribute_keys,
            clip_key: ClipKey {
                depth_clip: rasterization.depth_clip,
                symmetric_depth: rasterization.depth_negative_one_to_one,
            },
            fragment_key,
            opaque,
            occlusion,
            index_buffer: state.index_buffer,
            topology,
            tessellation,
            captures: captures && varyings.captures.is_some(),
            drops_adjacency: !has_more_stages && corners != topology.corners(),
            tags_primitives: has_more_stages || assigned_id.is_some() || lines.stippled,
            corners,
            stride: varyings.stride,
            assigned_id,
            rasterization,
            samples: if draws_lines && rasterization.lines_cover_whole_pixels() {
                Samples::One
            } else {
                state.multisample.samples
            },
            viewports: (0..if varyings.viewport.is_some() { MAX_VIEWPORTS } else { 1 }).map(viewport).collect(),
            depth_bits: targets.depth.and_then(|plane| integer_depth_bits(plane.format)),
        }
    }

    pub fn stage_key(&self, interface: &Interface) -> StageKey {
        let clip = if interface.output.is_last { self.clip_key } else { ClipKey::default() };
        match interface.kind {
            StageKind::Vertex => StageKey::Vertex(self.attribute_keys.clone(), clip),
            StageKind::Control => StageKey::Control,
            StageKind::Evaluation => StageKey::Evaluation(clip),
            StageKind::Geometry => StageKey::Geometry(clip),
            StageKind::Fragment => StageKey::Fragment(self.fragment_key),
        }
    }

    pub fn access(&self) -> Access {
        self.program.access().union(Access { writes_memory: self.captures, ..Access::default() })
    }

    /// Whether a triangle with this doubled area faces the front, and whether it is culled.
    #[inline(always)]
    pub fn facing(&self, area: i64) -> (bool, bool) {
        let front = if self.rasterization.front_face == vk::FrontFace::CLOCKWISE { area > 0 } else { area < 0 };
        let face = std::hint::select_unpredictable(front, vk::CullModeFlags::FRONT, vk::CullModeFlags::BACK);
        (front, self.rasterization.cull_mode.intersects(face))
    }

    #[inline(always)]
    pub fn provoking<T: Copy>(&self, [first, _, last]: [T; 3]) -> T {
        if self.rasterization.provoking_vertex_last { last } else { first }
    }

    #[inline(always)]
    pub fn depth_bias(&self, triangle: &Triangle) -> f32 {
        let Rasterization { depth_bias_enable, depth_bias, .. } = &self.rasterization;
        if *depth_bias_enable { depth_bias.offset(triangle, self.depth_bits) } else { 0.0 }
    }
}

impl DrawState {
    pub(super) fn topology(&self) -> Topology {
        Topology::new(self.topology, self.patch_control_points)
    }
}

impl Rasterization {
    pub(super) fn lines_cover_whole_pixels(&self) -> bool {
        use vk::LineRasterizationModeKHR as Mode;
        matches!(self.line_mode, Mode::BRESENHAM | Mode::RECTANGULAR_SMOOTH)
    }
}

/// "Attribute Location and Component Assignment": three or four 64-bit channels go on into a second location.
fn by_location(&attribute: &VertexAttribute) -> impl Iterator<Item = VertexAttribute> {
    (0..).zip(attribute.format.attribute_parts()).map(move |(part, format)| VertexAttribute {
        location: attribute.location + part,
        offset: attribute.offset + 16 * part,
        format,
        ..attribute
    })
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
