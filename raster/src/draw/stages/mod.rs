//! The pre-rasterisation stages, as a chain. Each runs its routine over a bounded piece of input, has it write vertices
//! straight into a [`Sink`], and then tells the sink which primitives those make.
//!
//! ```text
//! vertex --+-------------------------------------------------+--+-------------+--> transform feedback, binner
//!          +--> control --> PatchBlock --> evaluation -------+  +-> geometry -+
//! ```

mod control;
mod evaluation;
mod geometry;
mod output;
mod vertex;

pub use control::PatchBlock;
use vblank_shader::Routine;

use super::assembly::{Assembler, Span};
use super::job::{Input, JobOutput};
use super::prepared::Prepared;
use super::recorded::{Recorded, RecordedDraw};
use super::shading::{InputPrimitives, StageCall};
use super::stage_kind::StageKind;
use super::vertices::{Primitives, Shaded, Vertices};
use crate::Failure;
use crate::workers::Runner;

/// A thread's memory for what lies between stages.
#[derive(Default)]
pub struct StageScratch {
    assembler: Assembler,
    evaluation: evaluation::Scratch,
    geometry: geometry::Scratch,
    buffer: Buffer,
}

/// The input of a control or geometry shader. All its vertices have one layout.
#[derive(Default)]
struct Buffer {
    vertices: Vertices,
    primitives: Primitives,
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

impl Sink for Buffer {
    fn vertices(&mut self) -> &mut Vertices {
        &mut self.vertices
    }

    fn accept(&mut self, _: &mut Context, shaded: Shaded, primitives: &Primitives) -> Result<(), Failure> {
        self.primitives.corners.extend(primitives.corners.iter().map(|corner| shaded.first + corner));
        self.primitives.tags.extend(&primitives.tags);
        Ok(())
    }
}

impl Buffer {
    fn clear(&mut self) {
        self.vertices.clear();
        self.primitives.clear();
    }

    /// There is at least one.
    fn primitives(&self) -> usize {
        self.primitives.tags.len()
    }

    fn input(&self) -> InputPrimitives {
        InputPrimitives {
            varyings: self.vertices.varyings.as_ptr(),
            corners: self.primitives.corners.as_ptr(),
            tags: self.primitives.tags.as_ptr(),
            corner_count: (self.primitives.corners.len() / self.primitives()) as u32,
        }
    }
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
            output: to.reserve(vertices, &self.state.program.interface(stage).output)?,
        })
    }

    fn routine(&self, stage: StageKind) -> Result<&'a Routine, Failure> {
        self.recorded.routine(self.draw.routines[stage as usize])
    }

    /// # Safety
    /// `call` is what the stage's routine takes, and the memory that it names beside the draw's is valid.
    unsafe fn run<T>(&mut self, stage: StageKind, call: &T) -> Result<(), Failure> {
        let routine = self.routine(stage)?;
        // SAFETY: the routine was made for this draw, whose resources outlive the context.
        unsafe { self.runner.run(routine, call) }
    }
}

/// Takes a part of a draw through the rest of its stages.
pub fn run(
    context: &mut Context,
    scratch: &mut StageScratch,
    input: &Input,
    to: &mut JobOutput,
) -> Result<(), Failure> {
    let StageScratch { assembler, evaluation, geometry, buffer } = scratch;
    let mut produce = |context: &mut Context, to: &mut dyn Sink| match input {
        Input::Vertices(span) => vertex::shade(context, assembler, span, to),
        Input::Patches(block, primitives) => evaluation::shade(context, evaluation, block, primitives.clone(), to),
    };
    let Some(shader) = context.state.program.geometry() else { return produce(context, to) };
    buffer.clear();
    produce(context, buffer)?;
    geometry::shade(context, geometry, shader, buffer, to)
}

/// Takes some patches of a tessellated draw through the vertex and control stages.
pub fn run_control(context: &mut Context, scratch: &mut StageScratch, spans: &[Span]) -> Result<PatchBlock, Failure> {
    let StageScratch { assembler, buffer, .. } = scratch;
    buffer.clear();
    spans.iter().try_for_each(|span| vertex::shade(context, assembler, span, buffer))?;
    control::shade(context, buffer)
}
