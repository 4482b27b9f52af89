//! What a queue draws and dispatches with.

use std::ops::Range;
use std::time::Duration;

use ash::vk;
use vblank_shader::Backend;
use vblank_shader::spirv::FEEDBACK_BUFFERS;

use crate::binding::Bindings;
use crate::counters::ActiveQueries;
use crate::draw::{Batch, Feedback, Request, TileCommand};
use crate::image::Plane;
use crate::pool::Graph;
use crate::transfer::{Resolver, Transfer};
use crate::workers::Workers;
use crate::{ComputeProgram, Draw, DrawState, Failure, GraphicsProgram, Query, Targets};

/// Keeps the graphics state, and has passes drawn while it is given later ones. The result is that of doing one command
/// after the other.
///
/// The `unsafe` methods trust what Vulkan's valid usage rules promise: every address that they are given, or that the
/// state and the descriptors hold, stays valid until the next [`Renderer::flush`], and descriptors do not change
/// before then. After a [`Failure`] or a panic, call [`Renderer::abandon`].
pub struct Renderer {
    workers: Workers,
    batch: Batch,
    state: DrawState,
    program: Option<GraphicsProgram>,
    queries: ActiveQueries,
    /// Whether transform feedback is active.
    captures: bool,
}

impl Renderer {
    /// A shader that runs for longer than `time_limit` at a stretch gives [`Failure::TimedOut`].
    pub fn new(graph: Graph, backend: Backend, time_limit: Duration) -> Self {
        let workers = Workers::new(graph, backend, time_limit);
        Self {
            workers,
            batch: Batch::new(backend),
            state: DrawState::default(),
            program: None,
            queries: ActiveQueries::default(),
            captures: false,
        }
    }

    pub fn graph(&self) -> &Graph {
        &self.workers.graph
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
        self.queries.begin(query);
        self.queries_changed()
    }

    /// Has `report` called with the query that has this id, as [`Renderer::call_after`] does.
    pub fn end_query(&mut self, id: usize, report: impl FnOnce(&Query) + Send + 'static) -> Result<(), Failure> {
        let query = self.queries.end(id).unwrap_or_default();
        self.queries_changed()?;
        self.call_after(move || report(&query))
    }

    fn queries_changed(&mut self) -> Result<(), Failure> {
        self.batch.recorded.state_changed();
        // SAFETY: the methods that add work require its memory to stay valid until the next flush.
        unsafe { self.batch.restart_job(&self.workers) }
    }

    /// Has `callback` called on any thread once everything so far has finished, by the next flush at the latest.
    pub fn call_after(&mut self, callback: impl FnOnce() + Send + 'static) -> Result<(), Failure> {
        // SAFETY: the methods that add work require its memory to stay valid until the next flush.
        unsafe { self.batch.call_after(&self.workers, Box::new(callback)) }
    }

    /// Makes transform feedback active, into the state's buffers from these offsets on.
    ///
    /// # Safety
    /// See [`Renderer`].
    pub unsafe fn begin_feedback(&mut self, offsets: [u32; FEEDBACK_BUFFERS]) {
        self.batch.recorded.state_changed();
        let feedback = Feedback { buffers: self.state.feedback_buffers, offsets: offsets.map(u64::from) };
        self.batch.in_flight.replace_feedback(Some(feedback));
        self.captures = true;
    }

    /// Finishes everything so far, makes transform feedback inactive, and returns where it got to in each buffer.
    pub fn end_feedback(&mut self) -> Result<[u32; FEEDBACK_BUFFERS], Failure> {
        self.flush()?;
        self.batch.recorded.state_changed();
        self.captures = false;
        Ok(self
            .batch
            .in_flight
            .replace_feedback(None)
            .map_or([0; _], |feedback| feedback.offsets.map(|offset| offset as u32)))
    }

    /// Starts the work of the previous pass, and begins one.
    ///
    /// # Safety
    /// See [`Renderer`].
    pub unsafe fn begin_pass(&mut self, targets: &Targets) -> Result<(), Failure> {
        self.start()?;
        self.batch.in_flight.begin_pass(&self.workers);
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
        let request =
            Request { program, state: &self.state, queries: &self.queries, captures: self.captures, bindings, draw };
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

    /// Hands everything so far to the workers. The pass goes on.
    pub fn start(&mut self) -> Result<(), Failure> {
        // SAFETY: the methods that add work require its memory to stay valid until the next flush.
        unsafe { self.batch.start(&self.workers) }
    }

    /// Has later fragments wait for everything so far.
    pub fn barrier(&mut self) -> Result<(), Failure> {
        self.start()?;
        self.batch.in_flight.barrier(&self.workers);
        Ok(())
    }

    /// Finishes everything so far. The pass goes on.
    pub fn flush(&mut self) -> Result<(), Failure> {
        self.start()?;
        self.batch.in_flight.finish(&self.workers)
    }

    /// Finishes everything so far, which a transfer may depend on.
    pub fn transfer(&mut self) -> Result<Transfer<'_>, Failure> {
        self.flush()?;
        Ok(Transfer::new(&self.workers.graph, self.workers.backend))
    }

    /// Drops the work so far, and gives back the memory that was kept for more. No later work is done.
    pub fn abandon(&mut self) {
        self.workers.graph.cancel();
        self.batch = Batch::new(self.workers.backend);
        self.workers.drop_scratches();
    }

    /// Runs `count` workgroups from `base` on, after everything so far, and returns when they are done.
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
        self.start()?;
        // SAFETY: the bound sets and their resources outlive the pending command buffer.
        unsafe { program.dispatch(&self.workers, bindings, &self.queries, base, count) }
    }
}
