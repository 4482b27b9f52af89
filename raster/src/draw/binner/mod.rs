//! Culls and clips primitives, and reduces what is left of them to triangles.

mod line;
mod point;
mod polygon;

use ash::vk;

use super::clip::{Clipper, Vertex, outside};
use super::job::JobOutput;
use super::outline::Quad;
use super::prepared::Prepared;
use super::recorded::Recorded;
use super::rect::Rect;
use super::shading::{Tag, Varyings};
use super::state::MAX_VIEWPORTS;
use super::triangle::{self, Planes, Triangle, doubled_area};
use super::triangles::{Shape, SourcePrimitive, Triangles};
use super::vertices::{Primitives, Shaded, Vertices};
use super::viewport::Viewport;
use crate::{Failure, Samples};

type Binning = Result<(), Failure>;

/// How many triangles are culled before those that are left are binned.
const CHUNK: usize = 64;

/// What becomes of a triangle.
#[derive(Clone, Copy, Default)]
struct Verdict {
    bounds: Rect,
    is_kept: bool,
    /// Whether it goes to the clipper, so that `bounds` and `front_facing` mean nothing.
    is_polygon: bool,
    front_facing: bool,
}

/// Bins the primitives of one call of the last stage's routine.
pub struct Binner<'a> {
    vertices: &'a mut Vertices,
    triangles: &'a mut Triangles,
    state: &'a Prepared,
    layout: &'a Varyings,
    draw: u32,
    shaded: Shaded,
    layers: u32,
    current: Current<'a>,
    /// How many primitives lay wholly outside one plane.
    pub clipped_away: u64,
}

/// What holds for the primitive that is being binned.
struct Current<'a> {
    tag: Tag,
    layer: u32,
    viewport_index: u32,
    viewport: &'a Viewport,
    /// For its shapes.
    depth_bias: f32,
    stroke: u32,
}

impl<'a> Binner<'a> {
    pub fn new(recorded: &'a Recorded, draw: u32, output: &'a mut JobOutput, shaded: Shaded) -> Self {
        let (recorded_draw, state) = recorded.draw(draw);
        let (layer, viewport) = (recorded_draw.inputs.view, &state.viewports[0]);
        Self {
            vertices: &mut output.vertices,
            triangles: &mut output.triangles,
            state,
            layout: state.program.varyings(),
            draw,
            shaded,
            layers: recorded.layers,
            current: Current { tag: Tag::default(), layer, viewport_index: 0, viewport, depth_bias: 0.0, stroke: 0 },
            clipped_away: 0,
        }
    }

    #[inline(always)]
    pub fn primitives(&mut self, Primitives { corners, tags }: &Primitives) -> Binning {
        let first = self.shaded.first;
        let varies = !tags.is_empty() || self.layout.layer.is_some() || self.layout.viewport.is_some();
        if self.state.corners == 3 && !varies && self.current.layer < self.layers {
            for chunk in corners.as_chunks().0.chunks(CHUNK) {
                self.triangles(chunk)?;
            }
            return Ok(());
        }
        for (index, corners) in corners.chunks_exact(self.state.corners).enumerate() {
            let vertices = [0, 1, 2].map(|corner| first + corners[corner.min(corners.len() - 1)]);
            self.select(vertices, tags.get(index).copied().unwrap_or_default());
            match corners.len() {
                _ if self.current.layer >= self.layers => {}
                1 => self.point(vertices[0])?,
                2 => self.line(vertices)?,
                _ => {
                    let verdict = self.cull(vertices, vertices.iter().all(|&vertex| self.has_own_viewport(vertex)));
                    if verdict.is_kept {
                        self.triangle(vertices, verdict)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Makes a primitive the current one. Its provoking vertex has its layer and viewport.
    #[inline(always)]
    fn select(&mut self, vertices: [u32; 3], tag: Tag) {
        let provoking = self.state.provoking(vertices);
        self.current.tag = tag;
        if let Some(word) = self.layout.layer {
            self.current.layer = self.varying(provoking, word);
        }
        if let Some(word) = self.layout.viewport {
            self.current.viewport_index = self.varying(provoking, word);
            self.current.viewport = &self.state.viewports[self.current.viewport_index as usize % MAX_VIEWPORTS];
        }
    }

    #[inline(always)]
    fn varying(&self, vertex: u32, word: usize) -> u32 {
        self.vertices.varyings[self.shaded.row(vertex, self.state.stride) + word]
    }

    /// Whether a vertex was projected for the current viewport.
    #[inline(always)]
    fn has_own_viewport(&self, vertex: u32) -> bool {
        self.layout.viewport.is_none_or(|word| self.varying(vertex, word) == self.current.viewport_index)
    }

    /// A vertex for the clipper, which projects it again if need be.
    #[inline(always)]
    fn vertex(&self, index: u32) -> Vertex {
        let vertex = self.vertices.get(index);
        Vertex { outside: vertex.outside | if self.has_own_viewport(index) { 0 } else { outside::GUARD }, ..vertex }
    }

    fn clipper(&self) -> Clipper<'a> {
        Clipper { viewport: self.current.viewport, symmetric_depth: self.state.rasterization.depth_negative_one_to_one }
    }

    #[inline(always)]
    fn source(&mut self, vertices: [u32; 3], front_facing: bool) -> Result<SourcePrimitive, Failure> {
        let provoking = match (self.state.provoking(vertices), self.state.assigned_id) {
            // Other primitives may share the vertex.
            (vertex, Some(word)) => self.vertices.copy_with(vertex, word, self.current.tag.id, self.layout)?,
            (vertex, None) => vertex,
        };
        Ok(SourcePrimitive {
            draw: self.draw,
            vertices,
            provoking,
            varyings: self.shaded.varyings,
            layer: self.current.layer as u16,
            viewport: (self.current.viewport_index as usize % MAX_VIEWPORTS) as u8,
            front_facing,
        })
    }

    /// Whether a triangle is kept is too hard to predict for a branch, so the culling has none.
    #[inline(always)]
    fn triangles(&mut self, corners: &[[u32; 3]]) -> Binning {
        let (first, mut kept, mut count) = (self.shaded.first, [([0; 3], Verdict::default()); CHUNK], 0);
        for &[a, b, c] in corners {
            let vertices = [first + a, first + b, first + c];
            let verdict = self.cull(vertices, true);
            kept[count % CHUNK] = (vertices, verdict);
            count += usize::from(verdict.is_kept);
        }
        for &(vertices, verdict) in &kept[..count] {
            self.triangle(vertices, verdict)?;
        }
        Ok(())
    }

    /// `is_projected` says whether all the vertices were projected for the current viewport.
    #[inline(always)]
    fn cull(&mut self, [a, b, c]: [u32; 3], is_projected: bool) -> Verdict {
        let (Vertices { outside: flags, projected, .. }, state) = (&*self.vertices, self.state);
        let (flags, [a, b, c]) = (&flags[..projected.len()], [a as usize, b as usize, c as usize]);
        let is_outside = flags[a] & flags[b] & flags[c] & !outside::GUARD != 0;
        let crosses = (flags[a] | flags[b] | flags[c]) & outside::CUTS != 0;
        let is_polygon = crosses | !is_projected | (state.rasterization.polygon_mode != vk::PolygonMode::FILL);
        let positions = [projected[a].at, projected[b].at, projected[c].at];
        let area = doubled_area(positions);
        let (front_facing, is_culled) = state.facing(area);
        let bounds = triangle::bounds(positions, state.samples, self.current.viewport.scissor);
        let may_cover = !is_culled & (area != 0) & (bounds.left < bounds.right) & (bounds.top < bounds.bottom);
        self.clipped_away += u64::from(is_outside);
        Verdict { bounds, is_kept: !is_outside & (is_polygon | may_cover), is_polygon, front_facing }
    }

    #[inline(always)]
    fn triangle(&mut self, vertices: [u32; 3], verdict: Verdict) -> Binning {
        if verdict.is_polygon {
            return self.polygon(vertices);
        }
        let source = self.source(vertices, verdict.front_facing)?;
        self.triangles.push(verdict.bounds, source, None)
    }

    /// Bins a parallelogram.
    fn quad(&mut self, source: SourcePrimitive, [a, b, c, d]: Quad) -> Binning {
        let (first, second) = (Triangle([a, b, c]), Triangle([a, c, d]));
        if self.state.samples != Samples::One {
            self.shape(source, &first, first.positions(), None)?;
            return self.shape(source, &second, second.positions(), None);
        }
        let low = |axis: usize| a.at[axis].min(b.at[axis]).min(c.at[axis]).min(d.at[axis]);
        let high = |axis: usize| a.at[axis].max(b.at[axis]).max(c.at[axis]).max(d.at[axis]);
        let (low, high) = ([low(0), low(1)], [high(0), high(1)]);
        let bounds = triangle::bounds([low, high, high], Samples::One, self.current.viewport.scissor);
        if bounds.is_empty() || first.doubled_area() == 0 {
            return Ok(());
        }
        self.triangles.push_pair(
            bounds,
            source,
            [self.biased(&first, first.planes()), self.biased(&second, second.planes())],
        )
    }

    #[inline(always)]
    fn biased(&self, triangle: &Triangle, mut planes: Planes) -> Shape {
        planes.at_origin[0] += self.current.depth_bias;
        Shape { corners: triangle.positions(), planes, stroke: self.current.stroke, is_paired: false }
    }

    /// Bins what `triangle` has of the bounding box of `extent`, with its own planes unless others are given.
    #[inline(always)]
    fn shape(
        &mut self,
        source: SourcePrimitive,
        triangle: &Triangle,
        extent: [[i32; 2]; 3],
        planes: Option<Planes>,
    ) -> Binning {
        let bounds = triangle::bounds(extent, self.state.samples, self.current.viewport.scissor);
        if bounds.is_empty() || triangle.doubled_area() == 0 {
            return Ok(());
        }
        let shape = self.biased(triangle, planes.unwrap_or_else(|| triangle.planes()));
        self.triangles.push(bounds, source, Some(shape))
    }
}
