//! The first phase: from indices to shaded vertices and binned triangles.

use std::ops::Range;
use std::sync::Arc;

use vblank_shader::LANES;

use super::assembly::Span;
use super::feedback::Captured;
use super::recorded::Recorded;
use super::stage_kind::Geometry;
use super::stages::{self, Context, PatchBlock};
use super::triangles::Triangles;
use super::vertices::Vertices;
use crate::failure::Failure;
use crate::workers::Scratch;

/// The most primitives in a job. Their vertices stay in a core's cache.
pub const JOB_PRIMITIVES: u32 = 1024;

/// How many primitives one counts for in a job, if it goes through this geometry shader. A job's worth then emits at
/// most four times as many vertices as a job has primitives, or else only just fills the lanes.
pub fn primitive_cost(geometry: Option<Geometry>) -> u32 {
    geometry.map_or(1, |Geometry { invocations, max_vertices, .. }| {
        let filling_the_lanes = JOB_PRIMITIVES / LANES.div_ceil(invocations) as u32;
        ((invocations * max_vertices).div_ceil(4) as u32).clamp(1, filling_the_lanes)
    })
}

/// Consecutive primitives of one draw.
pub struct Segment {
    pub draw: u32,
    pub input: Input,
}

pub enum Input {
    Vertices(Span),
    /// A range of the primitives that the patches are tessellated into.
    Patches(Arc<PatchBlock>, Range<u32>),
}

#[derive(Default)]
pub struct Job {
    pub segments: Vec<Segment>,
    pub output: JobOutput,
}

/// Its vectors are used again from batch to batch.
#[derive(Default)]
pub struct JobOutput {
    pub vertices: Vertices,
    pub triangles: Triangles,
    pub captured: Captured,
}

impl Job {
    /// # Safety
    /// The memory that the recorded draws name is valid.
    pub unsafe fn run(&mut self, recorded: &Recorded, scratch: &mut Scratch) -> Result<(), Failure> {
        self.output.vertices.clear();
        self.output.triangles.reset(recorded.area);
        self.output.captured.clear();
        for Segment { draw, input } in self.segments.drain(..) {
            // SAFETY: what the recorded draws name stays valid until the flush ends, and the context is gone by then.
            let mut context = unsafe { Context::new(recorded, draw, &mut scratch.runner) };
            stages::run(&mut context, &mut scratch.stages, &input, &mut self.output)?;
        }
        self.output.triangles.bins.end_run()
    }
}
