//! The first phase: from indices to shaded vertices and binned triangles.

use super::assembly::Span;
use super::recorded::Recorded;
use super::stages::{self, Context};
use super::triangles::Triangles;
use super::vertices::Vertices;
use crate::failure::Failure;
use crate::workers::Scratch;

/// The most primitives in a job. Their vertices stay in a core's cache.
pub const JOB_PRIMITIVES: u32 = 1024;

/// Consecutive primitives of one draw.
pub struct Segment {
    pub draw: u32,
    pub span: Span,
}

/// Its vectors are used again from batch to batch.
#[derive(Default)]
pub struct Job {
    pub segments: Vec<Segment>,
    pub output: JobOutput,
}

#[derive(Default)]
pub struct JobOutput {
    pub vertices: Vertices,
    pub triangles: Triangles,
}

impl Job {
    /// # Safety
    /// The memory that the recorded draws name is valid.
    pub unsafe fn run(&mut self, recorded: &Recorded, scratch: &mut Scratch) -> Result<(), Failure> {
        self.output.vertices.clear();
        self.output.triangles.reset(recorded.area);
        for Segment { draw, span } in self.segments.drain(..) {
            // SAFETY: what the recorded draws name stays valid until the flush ends, and the context is gone by then.
            let mut context = unsafe { Context::new(recorded, draw, &mut scratch.runner) };
            stages::run(&mut context, &mut scratch.stages, &span, &mut self.output)?;
        }
        self.output.triangles.bins.end_run()
    }
}
