//! What a queue draws and dispatches with.

use std::ops::Range;
use std::sync::Arc;
use std::time::Duration;

use ash::vk;
use vblank_shader::Backend;
use vblank_shader::spirv::FEEDBACK_BUFFERS;

use crate::binding::Bindings;
use crate::counters::ActiveQueries;
use crate::draw::{Batch, Feedback, Request, TileCommand};
use crate::image::Plane;
use crate::transfer::Resolver;
use crate::workers::Workers;
use crate::{ComputeProgram, Draw, DrawState, Failure, GraphicsProgram, Pool, Query, Targets};

/// Keeps the graphics state, and the work of the current pass until that is flushed.
///
/// The `unsafe` methods trust what Vulkan's valid usage rules promise: every address that they are given, or that the
/// state and the descriptors hold, stays valid until the next [`Renderer::flush`], and descriptors do not change
/// before then. After a [`Failure`], call [`Renderer::abandon`].
pub struct Renderer {
    workers: Workers,
    batch: Batch,
    state: DrawState,
    program: Option<GraphicsProgram>,
    queries: ActiveQueries,
}

impl Renderer {
    /// A shader that runs for longer than `time_limit` at a stretch gives [`Failure::TimedOut`].
    pub fn new(pool: Arc<Pool>, backend: Backend, time_limit: Duration) -> Self {
        let workers = Workers::new(pool, backend, time_limit);
        Self {
            workers,
            batch: Batch::new(backend),
            state: DrawState::default(),
            program: None,
            queries: ActiveQueries::default(),
        }
    }

    pub fn state_mut(&mut self) -> &mut DrawState {
        self.batch.recorded.state_changed();
        &mut self.state
    }

    pub fn set_program(&mut self, program: &GraphicsProgram) {
        self.batch.recorded.state_changed();
        self.program = Some(program.clone());
    }

    /// Has the draws and dispatches from here on add to `query`.
    pub fn begin_query(&mut self, query: Query) -> Result<(), Failure> {
        self.flush()?;
        self.batch.recorded.state_changed();
        self.queries.begin(query);
        Ok(())
    }

    /// The query with this id, unless none is active. Its totals are complete after a flush.
    pub fn end_query(&mut self, id: usize) -> Option<Arc<Query>> {
        self.batch.recorded.state_changed();
        self.queries.end(id)
    }

    /// Makes transform feedback active, into the state's buffers from these offsets on.
    ///
    /// # Safety
    /// See [`Renderer`].
    pub unsafe fn begin_feedback(&mut self, offsets: [u32; FEEDBACK_BUFFERS]) {
        self.batch.recorded.state_changed();
        self.batch.feedback = Some(Feedback { buffers: self.state.feedback_buffers, offsets: offsets.map(u64::from) });
    }

    /// Finishes everything so far, makes transform feedback inactive, and returns where it got to in each buffer.
    pub fn end_feedback(&mut self) -> Result<[u32; FEEDBACK_BUFFERS], Failure> {
        self.flush()?;
        self.batch.recorded.state_changed();
        Ok(self.batch.feedback.take().map_or([0; _], |feedback| feedback.offsets.map(|offset| offset as u32)))
    }

    /// Finishes the previous pass, and begins one.
    ///
    /// # Safety
    /// See [`Renderer`].
    pub unsafe fn begin_pass(&mut self, targets: &Targets) -> Result<(), Failure> {
        self.flush()?;
        self.batch.recorded.set_targets(targets);
        Ok(())
    }

    /// # Safety
    /// See [`Renderer`].
    ///
    /// # Panics
    /// If no program is set.
    pub unsafe fn draw(&mut self, bindings: &Bindings, draw: Draw) -> Result<(), Failure> {
        let program = self.program.as_ref().expect("a draw needs a graphics pipeline");
        let request = Request {
            program,
            state: &self.state,
            queries: &self.queries,
            captures: self.batch.feedback.is_some(),
            bindings,
            draw,
        };
        // SAFETY: the bound buffers, images and sets outlive the pending command buffer, and so the flush.
        unsafe { self.batch.draw(&self.workers, &request) }
    }

    /// Clears what `rect` has of the pass's area.
    ///
    /// # Safety
    /// See [`Renderer`].
    pub unsafe fn clear(
        &mut self,
        plane: Plane,
        rect: vk::Rect2D,
        layers: Range<u32>,
        value: vk::ClearValue,
    ) -> Result<(), Failure> {
        let command = TileCommand::Clear { plane, rect: rect.into(), layers, texel: plane.format.pack_clear(value) };
        // SAFETY: an attachment outlives the pending command buffer, and so the flush.
        unsafe { self.batch.push(&self.workers, command) }
    }

    /// Resolves the pass's area.
    ///
    /// # Safety
    /// See [`Renderer`].
    pub unsafe fn resolve(
        &mut self,
        from: Plane,
        to: Plane,
        layers: Range<u32>,
        mode: vk::ResolveModeFlags,
    ) -> Result<(), Failure> {
        let resolver = Resolver::new(&from, mode, self.workers.backend);
        // SAFETY: both attachments outlive the pending command buffer, and so the flush.
        unsafe { self.batch.push(&self.workers, TileCommand::Resolve { from, to, layers, resolver }) }
    }

    /// Finishes everything so far. The pass goes on.
    pub fn flush(&mut self) -> Result<(), Failure> {
        // SAFETY: the methods that add work require its memory to stay valid until this call.
        unsafe { self.batch.flush(&self.workers) }
    }

    /// Drops the work so far, and gives back the memory that was kept for more.
    pub fn abandon(&mut self) {
        self.batch = Batch::new(self.workers.backend);
        self.workers.drop_scratches();
    }

    /// Runs `count` workgroups from `base` on, and returns when they are done.
    ///
    /// # Safety
    /// See [`Renderer`].
    pub unsafe fn dispatch(
        &mut self,
        program: &ComputeProgram,
        bindings: &Bindings,
        base: [u32; 3],
        count: [u32; 3],
    ) -> Result<(), Failure> {
        // SAFETY: the bound sets and their resources outlive the pending command buffer.
        unsafe { program.dispatch(&self.workers, bindings, &self.queries, base, count) }
    }
}
