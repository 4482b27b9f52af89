//! The pre-rasterisation stages, as a chain. Each runs its routine over a bounded piece of input, has it write vertices
//! straight into a [`Sink`], and then tells the sink which primitives those make.

mod output;
mod vertex;

use super::assembly::{Assembler, Span};
use super::job::JobOutput;
use super::prepared::Prepared;
use super::program::StageKind;
use super::recorded::{Recorded, RecordedDraw};
use super::shading::StageCall;
use super::vertices::{Primitives, Shaded, Vertices};
use crate::Failure;
use crate::workers::Runner;

/// A thread's memory for what lies between stages.
#[derive(Default)]
pub struct StageScratch {
    assembler: Assembler,
}

/// The draw that a thread is working on.
pub struct Context<'a> {
    recorded: &'a Recorded,
    draw_index: u32,
    draw: &'a RecordedDraw,
    state: &'a Prepared,
    runner: &'a mut Runner,
}

/// What comes after a stage.
trait Sink {
    fn vertices(&mut self) -> &mut Vertices;

    /// Takes primitives whose corners count from the first of `shaded`, which are the latest vertices.
    fn accept(&mut self, context: &mut Context, shaded: Shaded, primitives: &Primitives) -> Result<(), Failure>;
}

impl<'a> Context<'a> {
    /// # Safety
    /// The buffers, images and descriptor sets that the draw names stay valid while the context lives.
    pub unsafe fn new(recorded: &'a Recorded, draw_index: u32, runner: &'a mut Runner) -> Self {
        let (draw, state) = recorded.draw(draw_index);
        Self { recorded, draw_index, draw, state, runner }
    }

    /// The start of a call for `count` invocations, with room for `vertices` from them.
    fn call(&self, stage: StageKind, count: usize, to: &mut Vertices, vertices: usize) -> Result<StageCall, Failure> {
        Ok(StageCall {
            draw: &self.draw.inputs,
            constants: &self.state.constants,
            viewports: self.state.viewports.as_ptr(),
            count: count as u32,
            output: to.reserve(vertices, self.state.program.output(stage))?,
        })
    }

    /// # Safety
    /// `call` is what the stage's routine takes, and the memory that it names beside the draw's is valid.
    unsafe fn run<T>(&mut self, stage: StageKind, call: &T) -> Result<(), Failure> {
        let routine = self.recorded.routine(self.draw.routines[stage as usize])?;
        // SAFETY: the routine was made for this draw, whose resources outlive the context.
        unsafe { self.runner.run(routine, call) }
    }
}

/// Takes a part of a draw through its stages.
pub fn run(context: &mut Context, scratch: &mut StageScratch, span: &Span, to: &mut JobOutput) -> Result<(), Failure> {
    vertex::shade(context, &mut scratch.assembler, span, to)
}
