//! The first phase: from indices to shaded vertices and binned triangles.

use std::num::NonZeroU16;
use std::ops::Range;

use super::assembly::Span;
use super::binner::Binner;
use super::bins::Bins;
use super::clip::{Point, Vertex};
use super::recorded::Recorded;
use super::rect::Rect;
use super::shading::{Varyings, VertexCall};
use super::triangle::{Planes, Projected};
use crate::cpu;
use crate::failure::{Failure, TryGrow};
use crate::workers::Scratch;

/// The most primitives in a job. Their vertices stay in a core's cache, and their indices fit 16 bits.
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
    pub source: SourcePrimitive,
    /// One more than its index in `shapes`, unless it is the whole primitive.
    shape: Option<NonZeroU16>,
}

/// The primitive behind a triangle.
#[derive(Clone, Copy)]
pub struct SourcePrimitive {
    pub draw: u32,
    /// Indices among the job's vertices. A point or line repeats its last.
    pub vertices: [u16; 3],
    /// The vertex that has the flat varyings. Clipping may have replaced it among the others.
    pub provoking: u16,
    /// Where the varyings of the vertex at index zero would start, were all vertices of this draw's size.
    pub varyings: i32,
    pub layer: u16,
    pub front_facing: bool,
    pub depth_bias: f32,
}

/// Its vectors are used again from batch to batch.
#[derive(Default)]
pub struct Job {
    pub segments: Vec<Segment>,
    pub vertices: Vertices,
    pub triangles: Triangles,
}

/// What the vertex routine writes. The vectors keep their length from batch to batch.
#[derive(Default)]
pub struct Vertices {
    pub projected: Vec<Projected>,
    pub positions: Vec<[f32; 4]>,
    pub outside: Vec<u32>,
    pub varyings: Vec<u32>,
    /// Where the next vertex goes.
    end: End,
}

/// What is left of a job's primitives, in their order.
#[derive(Default)]
pub struct Triangles {
    pub binned: Vec<Binned>,
    pub bins: Bins,
    shapes: Vec<Shape>,
}

/// A triangle that stands for a part of a primitive.
#[derive(Clone, Copy)]
pub struct Shape {
    pub corners: [[i32; 2]; 3],
    pub planes: Planes,
}

impl Binned {
    #[inline(always)]
    pub fn bounds(&self) -> Rect {
        let [left, top, right, bottom] = self.bounds;
        Rect { left: left.into(), top: top.into(), right: right.into(), bottom: bottom.into() }
    }

    #[inline(always)]
    pub fn shape<'a>(&self, job: &'a Job) -> Option<&'a Shape> {
        self.shape.map(|number| &job.triangles.shapes[usize::from(number.get()) - 1])
    }
}

impl Vertices {
    pub fn get(&self, index: u16) -> Vertex {
        let index = usize::from(index);
        Vertex { position: self.positions[index], projected: self.projected[index], outside: self.outside[index] }
    }

    /// Adds the vertex at a point of a primitive of the latest vertices, by "Clipping Shader Outputs". It has only a
    /// position and varyings, and its flat varyings mean nothing.
    pub fn interpolate(&mut self, primitive: [u16; 3], point: &Point, layout: &Varyings) -> Result<u16, Failure> {
        let End { index, word: first } = self.end;
        self.positions.try_grow_to(index + 1)?;
        self.varyings.try_grow_to(first + layout.words)?;
        self.positions[index] = point.position.map(|value| value as f32);
        let w = |vertex: usize| f64::from(self.positions[usize::from(primitive[vertex])][3]);
        let on_screen = [0, 1].map(|index| point.weights[index] * w(1 + index) / point.position[3]);
        let starts = primitive.map(|vertex| first - (index - usize::from(vertex)) * layout.words);
        for word in 0..layout.words {
            let [a, b, c] = starts.map(|start| f64::from(f32::from_bits(self.varyings[start + word])));
            let [second, third] = if layout.is_no_perspective(word) { on_screen } else { point.weights };
            self.varyings[first + word] = ((a + second * (b - a) + third * (c - a)) as f32).to_bits();
        }
        self.end = End { index: index + 1, word: first + layout.words };
        Ok(index as u16)
    }
}

impl Triangles {
    fn reset(&mut self, area: Rect) {
        self.binned.clear();
        self.bins.reset(area);
        self.shapes.clear();
    }

    /// Adds a primitive's own triangle, or with `shape` another that stands for a part of it.
    #[inline(always)]
    pub fn push(&mut self, bounds: Rect, source: SourcePrimitive, shape: Option<Shape>) -> Result<(), Failure> {
        shape.map_or(Ok(()), |shape| self.shapes.try_push(shape))?;
        let shape = shape.and(NonZeroU16::new(self.shapes.len() as u16));
        self.bins.push(bounds)?;
        let bounds = [bounds.left as u16, bounds.top as u16, bounds.right as u16, bounds.bottom as u16];
        self.binned.try_push(Binned { bounds, source, shape })
    }
}

/// Where a job's next vertex goes.
#[derive(Clone, Copy, Default)]
struct End {
    index: usize,
    /// In the varyings.
    word: usize,
}

impl Job {
    /// # Safety
    /// The memory that the recorded draws name is valid.
    pub unsafe fn run(&mut self, recorded: &Recorded, scratch: &mut Scratch) -> Result<(), Failure> {
        self.triangles.reset(recorded.area);
        self.vertices.end = End::default();
        for index in 0..self.segments.len() {
            // SAFETY: buffers, images and sets outlive the pending command buffer, whose replay ends with a flush.
            unsafe { self.run_segment(self.segments[index].clone(), recorded, scratch) }?;
        }
        self.triangles.bins.end_run()
    }

    /// # Safety
    /// The memory that the recorded draws name is valid.
    unsafe fn run_segment(
        &mut self,
        Segment { draw: draw_index, run_start, primitives, instances }: Segment,
        recorded: &Recorded,
        scratch: &mut Scratch,
    ) -> Result<(), Failure> {
        let (Self { vertices, triangles, .. }, (draw, state)) = (self, recorded.draw(draw_index));
        let indices = draw.vertex_offset.map(|offset| (&state.index_buffer, offset));
        let provoking_last = state.rasterization.provoking_vertex_last;
        let span = Span { topology: state.topology, provoking_last, indices, run_start, primitives };
        // SAFETY: the index buffer outlives the pending command buffer.
        let count = unsafe { scratch.assembler.assemble(span) };
        // Routines write whole sets of lanes. The next call overwrites the surplus.
        let (room, words) = (scratch.assembler.vertices.len(), state.varyings.words);
        for instance in instances {
            let end = vertices.end;
            let call = VertexCall {
                draw: &draw.inputs,
                constants: &state.constants,
                vertices: scratch.assembler.vertices.as_ptr(),
                count: count as u32,
                instance,
                projected: reserve(&mut vertices.projected, end.index, room)?,
                positions: reserve(&mut vertices.positions, end.index, room)?,
                outside: reserve(&mut vertices.outside, end.index, room)?,
                varyings: reserve(&mut vertices.varyings, end.word, room * words)?,
            };
            // SAFETY: the routine was made for this state, and the outputs have room. Its resources are alive.
            unsafe { scratch.run(recorded.routine(draw.vertex)?, &call) }?;
            if state.rasterization.discard {
                continue;
            }
            vertices.end = End { index: end.index + count, word: end.word + count * words };
            let varyings = end.word as i32 - (end.index * words) as i32;
            let (view, layers) = (draw.inputs.view, recorded.layers);
            let mut binner = Binner { vertices, triangles, state, draw: draw_index, varyings, view, layers };
            cpu::with_target_features(
                recorded.backend,
                #[inline(always)]
                || binner.primitives(&scratch.assembler.corners, end.index),
            )?;
        }
        Ok(())
    }
}

fn reserve<T: Clone + Default>(items: &mut Vec<T>, first: usize, count: usize) -> Result<*mut T, Failure> {
    items.try_grow_to(first + count)?;
    Ok(items[first..].as_mut_ptr())
}
