//! Collects the draws, clears and resolves of a pass, and does them when asked or when it is full.

use std::sync::Arc;

use vblank_shader::Backend;

use super::assembly::Spans;
use super::feedback::Feedback;
use super::job::{Input, JOB_PRIMITIVES, Job, Segment, primitive_cost};
use super::phases::{self, TileCommand};
use super::program::StageKind;
use super::recorded::{Recorded, Request};
use super::topology::Run;
use crate::failure::TryGrow;
use crate::workers::Workers;
use crate::{Counter, Failure};

/// The jobs in a full batch, unless there are so many threads that they need more. This bounds the memory of a pass.
const JOBS: usize = 32;
const JOBS_PER_THREAD: usize = 4;
/// What a draw counts for in a job, in primitives, however small it is. This bounds the draws in a batch too.
const MIN_DRAW_COST: u32 = 8;
/// The commands in a full batch. This bounds its clears.
const MAX_COMMANDS: usize = 1024;
/// The control points in a block of patches, before or after the control stage.
const BLOCK_VERTICES: u32 = 1024;
/// A batch is also full once its jobs hold this much of shaded patches, or once it has this many draws.
const MAX_PATCH_BYTES: usize = 16 << 20;
const MAX_DRAWS: usize = 4096;

/// The `unsafe` methods trust that the memory that the collected work names is valid, as [`Renderer`] describes.
///
/// [`Renderer`]: crate::Renderer
pub struct Batch {
    pub recorded: Recorded,
    commands: Vec<TileCommand>,
    /// Those past the used ones are kept for their memory.
    jobs: Vec<Job>,
    used_jobs: usize,
    /// The primitives that the last job has room for. None once a later command has come.
    room: u32,
    /// The size of the blocks of patches that the jobs hold.
    patch_bytes: usize,
    pub feedback: Option<Feedback>,
    /// The stipple counter after the jobs of earlier flushes.
    stipple_counter: f64,
}

/// One view of a draw, on its way into jobs.
struct PendingDraw<'a> {
    request: &'a Request<'a>,
    view: u32,
    /// Its index among the recorded draws, once it has one.
    index: Option<u32>,
}

impl PendingDraw<'_> {
    /// Its index among the recorded draws.
    ///
    /// # Safety
    /// The bound descriptor sets are valid.
    unsafe fn record(&mut self, recorded: &mut Recorded) -> Result<u32, Failure> {
        match self.index {
            Some(index) => Ok(index),
            // SAFETY: `add` reads only the descriptors of the bound sets.
            None => Ok(*self.index.insert(unsafe { recorded.add(self.request, self.view) }?)),
        }
    }
}

impl Batch {
    pub fn new(backend: Backend) -> Self {
        Self {
            recorded: Recorded::new(backend),
            commands: Vec::new(),
            jobs: Vec::new(),
            used_jobs: 0,
            room: 0,
            patch_bytes: 0,
            feedback: None,
            stipple_counter: 0.0,
        }
    }

    /// Adds a clear or a resolve.
    ///
    /// # Safety
    /// See [`Batch`].
    pub unsafe fn push(&mut self, workers: &Workers, command: TileCommand) -> Result<(), Failure> {
        if self.commands.len() >= MAX_COMMANDS {
            // SAFETY: buffers, images and sets outlive the pending command buffer, whose replay ends with a flush.
            unsafe { self.flush(workers) }?;
        }
        self.room = 0;
        self.commands.try_push(command)
    }

    /// # Safety
    /// See [`Batch`].
    pub unsafe fn draw(&mut self, workers: &Workers, request: &Request) -> Result<(), Failure> {
        let Request { state, draw, queries, .. } = *request;
        let topology = state.topology();
        let whole = [Run { start: draw.first, primitives: topology.primitives(draw.count), first_id: 0 }];
        let restarted;
        let (runs, vertices) = if state.primitive_restart && draw.vertex_offset.is_some() {
            // SAFETY: the bound index buffer outlives the pending command buffer.
            restarted = unsafe { state.index_buffer.runs(&draw, topology) }?;
            (&restarted.0[..], restarted.1)
        } else {
            (&whole[..usize::from(whole[0].primitives > 0)], draw.count)
        };
        let primitives = runs.last().map_or(0, |run| run.first_id + run.primitives);
        let views = self.recorded.targets.view_mask.max(1);
        for view in (0..u32::BITS - views.leading_zeros()).filter(|view| views >> view & 1 != 0) {
            queries.add(Counter::InputAssemblyVertices, u64::from(vertices) * u64::from(draw.instance_count));
            queries.add(Counter::InputAssemblyPrimitives, u64::from(primitives) * u64::from(draw.instance_count));
            let mut pending = PendingDraw { request, view, index: None };
            let mut spans = Spans::new(runs, draw.instance_count);
            while !spans.is_empty() {
                // SAFETY: what the request names outlives the pending command buffer, whose replay ends with a flush.
                unsafe {
                    if request.program.tessellation().is_some() {
                        self.add_patches(workers, &mut pending, &mut spans)?;
                        continue;
                    }
                    self.add_segment(workers, &mut pending, |room| {
                        let span = spans.take(room);
                        (span.count(), Input::Vertices(span))
                    })?;
                }
            }
        }
        Ok(())
    }

    /// Shades the next few blocks of a draw's patches, and spreads what they are tessellated into over jobs.
    ///
    /// # Safety
    /// See [`Batch`].
    unsafe fn add_patches(
        &mut self,
        workers: &Workers,
        pending: &mut PendingDraw,
        spans: &mut Spans,
    ) -> Result<(), Failure> {
        let Request { program, state, .. } = *pending.request;
        let outputs = program.interface(StageKind::Control).patch.vertices;
        let block_size = (BLOCK_VERTICES / outputs.max(state.topology().corners() as u32)).max(1);
        let blocks = std::iter::from_fn(|| Some(spans.take_all(block_size)).filter(|spans| !spans.is_empty()));
        let inputs: Vec<_> = blocks.take(JOBS_PER_THREAD * workers.pool.threads()).collect();
        // Discarded patches fill no job, so they have limits of their own.
        if self.patch_bytes > MAX_PATCH_BYTES || self.recorded.draw_count() > MAX_DRAWS {
            // SAFETY: what was added earlier outlives the pending command buffer.
            unsafe { self.flush(workers) }?;
            pending.index = None;
        }
        // SAFETY: the request's sets and buffers outlive the pending command buffer.
        let blocks = unsafe {
            let draw = pending.record(&mut self.recorded)?;
            phases::patches(workers, &self.recorded, draw, &inputs)?
        };
        for block in blocks.into_iter().filter(|block| block.primitives() > 0).map(Arc::new) {
            let mut rest = 0..block.primitives();
            while !rest.is_empty() {
                let take = |room: u32| {
                    let (first, count) = (rest.start, room.min(rest.len() as u32));
                    rest.start += count;
                    (count, Input::Patches(Arc::clone(&block), first..rest.start))
                };
                // SAFETY: what the request names outlives the pending command buffer.
                unsafe { self.add_segment(workers, pending, take) }?;
            }
            self.patch_bytes += block.bytes();
        }
        Ok(())
    }

    /// Adds as much of a draw as the last job, or else a new one, has room for. `take` gets that number of primitives,
    /// and returns how many it took and which.
    ///
    /// # Safety
    /// See [`Batch`].
    unsafe fn add_segment(
        &mut self,
        workers: &Workers,
        pending: &mut PendingDraw,
        take: impl FnOnce(u32) -> (u32, Input),
    ) -> Result<(), Failure> {
        let cost = primitive_cost(pending.request.program.geometry());
        if self.room < MIN_DRAW_COST.max(cost) {
            if self.used_jobs >= JOBS.max(JOBS_PER_THREAD * workers.pool.threads()) {
                // SAFETY: what was added earlier outlives the pending command buffer.
                unsafe { self.flush(workers) }?;
                pending.index = None;
            }
            self.open_job()?;
        }
        // SAFETY: the bound sets are alive and unchanged while the command buffer is pending.
        let draw = unsafe { pending.record(&mut self.recorded) }?;
        let (count, input) = take(self.room / cost);
        self.room -= MIN_DRAW_COST.max(count * cost);
        self.jobs[self.used_jobs - 1].segments.try_push(Segment { draw, input })
    }

    fn open_job(&mut self) -> Result<(), Failure> {
        if self.used_jobs == self.jobs.len() {
            self.jobs.try_push(Job::default())?;
        }
        self.jobs[self.used_jobs].segments.clear();
        self.commands.try_push(TileCommand::Job(self.used_jobs))?;
        (self.used_jobs, self.room) = (self.used_jobs + 1, JOB_PRIMITIVES);
        Ok(())
    }

    /// # Safety
    /// See [`Batch`].
    pub unsafe fn flush(&mut self, workers: &Workers) -> Result<(), Failure> {
        if self.commands.is_empty() {
            self.recorded.clear();
            return Ok(());
        }
        let jobs = &mut self.jobs[..self.used_jobs];
        // SAFETY: buffers, images and sets outlive the pending command buffer, whose replay ends with a flush.
        let result = unsafe {
            phases::geometry(workers, &self.recorded, jobs).and_then(|()| {
                if let Some(feedback) = &mut self.feedback {
                    phases::feedback(workers, &self.recorded, jobs, feedback);
                }
                let follow = |counter, job: &mut Job| job.output.triangles.strokes.follow(counter);
                self.stipple_counter = jobs.iter_mut().fold(self.stipple_counter, follow);
                phases::tiles(workers, &self.recorded, jobs, &self.commands)
            })
        };
        self.recorded.clear();
        self.commands.clear();
        (self.used_jobs, self.room, self.patch_bytes) = (0, 0, 0);
        result
    }
}
