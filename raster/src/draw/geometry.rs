//! The first phase: from indices to binned triangles.

use std::num::NonZeroU16;
use std::ops::Range;

use ash::vk;

use super::assembly::Span;
use super::batch::{Recorded, RecordedDraw};
use super::bins::Bins;
use super::clip::{Vertex, outside};
use super::outline::{self, Quad};
use super::prepared::Prepared;
use super::rect::Rect;
use super::shading::VertexCall;
use super::triangle::{self, Corner, Projected, Triangle, doubled_area};
use crate::cpu;
use crate::workers::{Scratch, TimedOut};

/// The most primitives in a job. Their vertices stay in a core's cache, and their places fit 16 bits.
pub const JOB_PRIMITIVES: u32 = 1024;

/// Consecutive primitives of one run of a draw, in consecutive instances.
#[derive(Clone)]
pub struct Segment {
    pub draw: u32,
    pub run_start: u32,
    pub primitives: Range<u32>,
    pub instances: Range<u32>,
}

/// A triangle that may cover something.
#[derive(Clone, Copy)]
pub struct Binned {
    /// Left, top, right and bottom.
    bounds: [u16; 4],
    pub source: Source,
    /// One more than its place in `shapes`, unless it is the whole primitive.
    shape: Option<NonZeroU16>,
}

/// The primitive behind a triangle.
#[derive(Clone, Copy)]
pub struct Source {
    pub draw: u32,
    /// Places in `projected`. A point or line repeats its last.
    pub vertices: [u16; 3],
    /// Where the varyings of the vertex at place zero would start, were all vertices of this draw's size.
    pub varyings: i32,
    pub layer: u16,
    pub front_facing: bool,
    pub depth_bias: f32,
}

/// Its vectors are used again from batch to batch, and keep their length where a routine fills them.
#[derive(Default)]
pub struct Job {
    pub segments: Vec<Segment>,
    projected: Vec<Projected>,
    pub positions: Vec<[f32; 4]>,
    outside: Vec<u32>,
    pub varyings: Vec<u32>,
    shapes: Vec<Triangle>,
    pub triangles: Vec<Binned>,
    pub bins: Bins,
}

impl Binned {
    #[inline(always)]
    pub fn bounds(&self) -> Rect {
        let [left, top, right, bottom] = self.bounds;
        Rect { left: left.into(), top: top.into(), right: right.into(), bottom: bottom.into() }
    }

    #[inline(always)]
    pub fn triangle(&self, job: &Job) -> Triangle {
        let corner = |index: usize| job.projected[usize::from(self.source.vertices[index])];
        match self.shape {
            Some(number) => job.shapes[usize::from(number.get()) - 1],
            None => Triangle::whole([corner(0), corner(1), corner(2)]),
        }
    }
}

impl Job {
    /// # Safety
    /// The memory that the recorded draws name is valid.
    pub unsafe fn run(&mut self, recorded: &Recorded, scratch: &mut Scratch) -> Result<(), TimedOut> {
        self.shapes.clear();
        self.triangles.clear();
        self.bins.reset(recorded.area);
        let (mut first_vertex, mut first_word) = (0, 0);
        for index in 0..self.segments.len() {
            let Segment { draw: draw_index, run_start, primitives, instances } = self.segments[index].clone();
            let draw = &recorded.draws[draw_index as usize];
            let (state, words) = (&recorded.states[draw.state], recorded.states[draw.state].varyings.words);
            let indices = draw.vertex_offset.map(|offset| (&state.index_buffer, offset));
            let provoking_last = state.rasterization.provoking_vertex_last;
            let span = Span { topology: state.topology, provoking_last, indices, run_start, primitives };
            // SAFETY: by the caller's word.
            let count = unsafe { scratch.assembler.assemble(span) };
            for instance in instances {
                // Routines write whole sets of lanes. The next call overwrites the surplus.
                let room = scratch.assembler.vertices.len();
                let call = VertexCall {
                    draw: &draw.inputs,
                    constants: &state.constants,
                    vertices: scratch.assembler.vertices.as_ptr(),
                    count: count as u32,
                    instance,
                    projected: reserve(&mut self.projected, first_vertex, room),
                    positions: reserve(&mut self.positions, first_vertex, room),
                    outside: reserve(&mut self.outside, first_vertex, room),
                    varyings: reserve(&mut self.varyings, first_word, room * words),
                };
                // SAFETY: the routine was made for this state, and the outputs have room. The caller vouches for the rest.
                unsafe { scratch.run(recorded.routine(draw.vertex), &call) }?;
                if !state.rasterization.discard {
                    let varyings = first_word as i32 - (first_vertex * words) as i32;
                    let mut binner = Binner { job: self, state, draw, draw_index, varyings, layers: recorded.layers };
                    cpu::tuned(
                        recorded.backend,
                        #[inline(always)]
                        || binner.primitives(&scratch.assembler.corners, first_vertex),
                    );
                    (first_vertex, first_word) = (first_vertex + count, first_word + count * words);
                }
            }
        }
        self.bins.settle();
        Ok(())
    }
}

fn reserve<T: Clone + Default>(items: &mut Vec<T>, first: usize, count: usize) -> *mut T {
    if items.len() < first + count {
        items.resize(first + count, T::default());
    }
    items[first..].as_mut_ptr()
}

/// Bins the primitives of one instance of a segment.
struct Binner<'a> {
    job: &'a mut Job,
    state: &'a Prepared,
    draw: &'a RecordedDraw,
    draw_index: u32,
    varyings: i32,
    layers: u32,
}

impl Binner<'_> {
    #[inline(always)]
    fn primitives(&mut self, corners: &[u32], first_vertex: usize) {
        let place = |corner: u32| (first_vertex as u32 + corner) as u16;
        match self.state.topology.corners() {
            1 => corners.iter().for_each(|&corner| self.point(place(corner))),
            2 => corners.as_chunks().0.iter().for_each(|&[a, b]| self.line([place(a), place(b)])),
            _ => {
                for &[a, b, c] in corners.as_chunks().0 {
                    self.triangle([place(a), place(b), place(c)]);
                }
            }
        }
    }

    fn vertex(&self, place: u16) -> Vertex {
        let place = usize::from(place);
        Vertex {
            position: self.job.positions[place],
            projected: self.job.projected[place],
            outside: self.job.outside[place],
        }
    }

    fn varying(&self, place: u16, word: usize) -> u32 {
        self.job.varyings
            [(usize::from(place) * self.state.varyings.words + word).wrapping_add_signed(self.varyings as isize)]
    }

    /// There is no source for a layer that does not exist.
    #[inline(always)]
    fn source(&self, vertices: [u16; 3], front_facing: bool) -> Option<Source> {
        let provoking = self.state.provoking(vertices);
        let layer = self.state.varyings.layer.map_or(self.draw.inputs.view, |word| self.varying(provoking, word));
        let (draw, varyings) = (self.draw_index, self.varyings);
        (layer < self.layers).then_some(Source {
            draw,
            vertices,
            varyings,
            layer: layer as u16,
            front_facing,
            depth_bias: 0.0,
        })
    }

    fn point(&mut self, place: u16) {
        let vertex = self.vertex(place);
        if let Some(source) = self.source([place; 3], true).filter(|_| vertex.outside == 0) {
            self.square(source, outline::point(vertex.projected.weighted([0.0; 2]), self.point_size(place), true));
        }
    }

    fn point_size(&self, place: u16) -> f32 {
        self.state.varyings.point_size.map_or(1.0, |word| f32::from_bits(self.varying(place, word)))
    }

    fn line(&mut self, [a, b]: [u16; 2]) {
        let ends = [self.vertex(a), self.vertex(b)];
        if ends[0].outside & ends[1].outside & !outside::GUARD == 0
            && let Some(source) = self.source([a, b, b], true)
            && let Some(ends) = self.state.clipper.line(ends)
        {
            self.stroke(source, ends);
        }
    }

    fn stroke(&mut self, source: Source, ends: [Corner; 2]) {
        let rasterization = &self.state.rasterization;
        let outline = if rasterization.bresenham_lines { outline::bresenham_line } else { outline::rectangular_line };
        if let Some(quad) = outline(ends, rasterization.line_width) {
            self.quad(source, quad);
        }
    }

    #[inline(always)]
    fn triangle(&mut self, vertices: [u16; 3]) {
        let [a, b, c] = vertices.map(usize::from);
        let flags = [self.job.outside[a], self.job.outside[b], self.job.outside[c]];
        if flags[0] & flags[1] & flags[2] & !outside::GUARD != 0 {
            return;
        }
        let crosses = (flags[0] | flags[1] | flags[2]) & (outside::NEAR | outside::FAR | outside::GUARD) != 0;
        if crosses || self.state.rasterization.polygon_mode != vk::PolygonMode::FILL {
            return self.polygon(vertices);
        }
        let positions = [self.job.projected[a].at, self.job.projected[b].at, self.job.projected[c].at];
        let area = doubled_area(positions);
        let Some(front_facing) = self.state.facing(area).filter(|_| area != 0) else { return };
        let bounds = triangle::bounds(positions, self.state.multisampled, self.state.scissor);
        if let Some(mut source) = self.source(vertices, front_facing).filter(|_| !bounds.is_empty()) {
            if self.state.rasterization.depth_bias_enable {
                source.depth_bias =
                    self.state.depth_bias(&Triangle::whole([a, b, c].map(|place| self.job.projected[place])));
            }
            self.bin(bounds, source, None);
        }
    }

    /// A triangle that needs clipping, or that is drawn as its edges or corners.
    #[inline(never)]
    fn polygon(&mut self, vertices: [u16; 3]) {
        let corners = self.state.clipper.triangle(vertices.map(|place| self.vertex(place)));
        let fan = || (2..corners.len()).map(|i| Triangle([corners[0], corners[i - 1], corners[i]]));
        let Some(largest) = fan().max_by_key(|triangle| doubled_area(triangle.positions()).abs()) else { return };
        let area = doubled_area(largest.positions());
        let Some(mut source) = self.state.facing(area).and_then(|front| self.source(vertices, front)) else {
            return;
        };
        if self.state.rasterization.depth_bias_enable && area != 0 {
            source.depth_bias = self.state.depth_bias(&largest);
        }
        match self.state.rasterization.polygon_mode {
            vk::PolygonMode::LINE => {
                (0..corners.len()).for_each(|i| self.stroke(source, [corners[i], corners[(i + 1) % corners.len()]]));
            }
            vk::PolygonMode::POINT => {
                for place in vertices {
                    let vertex = self.vertex(place);
                    if let Some(&corner) =
                        corners.iter().find(|corner| vertex.outside == 0 && corner.at == vertex.projected.at)
                    {
                        self.square(source, outline::point(corner, self.point_size(place), false));
                    }
                }
            }
            // Snapping can turn a sliver over, and it would then overlap its neighbours.
            _ => fan()
                .filter(|triangle| (doubled_area(triangle.positions()) > 0) == (area > 0))
                .for_each(|triangle| self.shape(source, triangle)),
        }
    }

    /// Where only the centres of pixels count, a square's bounds are its coverage, and one triangle around it will do.
    fn square(&mut self, source: Source, quad @ [a, b, _, d]: Quad) {
        if self.state.multisampled {
            return self.quad(source, quad);
        }
        self.shape_within(source, Triangle([a, outline::beyond(a, b), outline::beyond(a, d)]), [a.at, b.at, d.at]);
    }

    fn quad(&mut self, source: Source, [a, b, c, d]: Quad) {
        self.shape(source, Triangle([a, b, c]));
        self.shape(source, Triangle([a, c, d]));
    }

    fn shape(&mut self, source: Source, triangle: Triangle) {
        self.shape_within(source, triangle, triangle.positions());
    }

    /// Bins what `triangle` has of the bounding box of `extent`.
    #[inline(always)]
    fn shape_within(&mut self, source: Source, triangle: Triangle, extent: [[i32; 2]; 3]) {
        let bounds = triangle::bounds(extent, self.state.multisampled, self.state.scissor);
        if !bounds.is_empty() && doubled_area(triangle.positions()) != 0 {
            self.job.shapes.push(triangle);
            self.bin(bounds, source, NonZeroU16::new(self.job.shapes.len() as u16));
        }
    }

    #[inline(always)]
    fn bin(&mut self, bounds: Rect, source: Source, shape: Option<NonZeroU16>) {
        self.job.bins.push(bounds);
        let bounds = [bounds.left as u16, bounds.top as u16, bounds.right as u16, bounds.bottom as u16];
        self.job.triangles.push(Binned { bounds, source, shape });
    }
}
