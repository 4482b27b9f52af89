//! Collects the draws, clears and resolves of a pass, and does them when asked or when it is full.

use std::ops::Range;

use vblank_shader::Backend;

use super::assembly::Run;
use super::job::{JOB_PRIMITIVES, Job, Segment};
use super::phases::{self, TileCommand};
use super::recorded::{Recorded, Request};
use crate::Failure;
use crate::failure::TryGrow;
use crate::workers::Workers;

/// The jobs in a full batch, unless there are so many threads that they need more. This bounds the memory of a pass.
const JOBS: usize = 32;
const JOBS_PER_THREAD: usize = 4;
/// What a draw counts for in a job, in primitives, however small it is. This bounds the draws in a batch too.
const MIN_DRAW_COST: u32 = 8;
/// The commands in a full batch. This bounds its clears.
const MAX_COMMANDS: usize = 1024;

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
}

/// One view of a draw, on its way into jobs.
struct PendingDraw<'a> {
    request: &'a Request<'a>,
    view: u32,
    /// Its index among the recorded draws, once it has one.
    index: Option<u32>,
}

impl Batch {
    pub fn new(backend: Backend) -> Self {
        Self { recorded: Recorded::new(backend), commands: Vec::new(), jobs: Vec::new(), used_jobs: 0, room: 0 }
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
        let Request { state, draw, .. } = *request;
        let restarts = state.primitive_restart && draw.vertex_offset.is_some();
        // SAFETY: the bound index buffer outlives the pending command buffer.
        let runs = restarts.then(|| unsafe { state.index_buffer.runs(&draw, state.topology()) }).transpose()?;
        let whole = [Run { start: draw.first, primitives: state.topology().primitives(draw.count) }];
        let views = self.recorded.targets.view_mask.max(1);
        for view in (0..u32::BITS - views.leading_zeros()).filter(|view| views >> view & 1 != 0) {
            let mut pending = PendingDraw { request, view, index: None };
            // SAFETY: buffers, images and sets outlive the pending command buffer, whose replay ends with a flush.
            let mut add = |run, instances| unsafe { self.add(workers, &mut pending, run, instances) };
            match runs.as_deref().unwrap_or(&whole) {
                [] => {}
                &[run] => add(run, 0..draw.instance_count)?,
                runs => (0..draw.instance_count)
                    .try_for_each(|instance| runs.iter().try_for_each(|&run| add(run, instance..instance + 1)))?,
            }
        }
        Ok(())
    }

    /// Spreads some instances of a run over jobs, in the order of their primitives.
    ///
    /// # Safety
    /// See [`Batch`].
    unsafe fn add(
        &mut self,
        workers: &Workers,
        pending: &mut PendingDraw,
        run: Run,
        mut instances: Range<u32>,
    ) -> Result<(), Failure> {
        // The primitives of the first instance that earlier jobs have.
        let mut done = 0;
        while run.primitives > 0 && !instances.is_empty() {
            if self.room < MIN_DRAW_COST {
                if self.used_jobs >= JOBS.max(JOBS_PER_THREAD * workers.pool.threads()) {
                    // SAFETY: buffers, images and sets outlive the pending command buffer, whose replay ends with a
                    // flush.
                    unsafe { self.flush(workers) }?;
                    pending.index = None;
                }
                self.open_job()?;
            }
            let draw = match pending.index {
                Some(index) => index,
                // SAFETY: the bound sets are alive and unchanged while the command buffer is pending.
                None => *pending.index.insert(unsafe { self.recorded.add(pending.request, pending.view) }?),
            };
            let count = self.room.min(run.primitives - done);
            let repeats = if count == run.primitives { (self.room / count).min(instances.len() as u32) } else { 1 };
            self.jobs[self.used_jobs - 1].segments.try_push(Segment {
                draw,
                run_start: run.start,
                primitives: done..done + count,
                instances: instances.start..instances.start + repeats,
            })?;
            self.room -= MIN_DRAW_COST.max(count * repeats);
            done += count;
            if done == run.primitives {
                (done, instances.start) = (0, instances.start + repeats);
            }
        }
        Ok(())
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
            return Ok(());
        }
        let jobs = &mut self.jobs[..self.used_jobs];
        // SAFETY: buffers, images and sets outlive the pending command buffer, whose replay ends with a flush.
        let result = unsafe {
            phases::geometry(workers, &self.recorded, jobs)
                .and_then(|()| phases::tiles(workers, &self.recorded, jobs, &self.commands))
        };
        self.recorded.clear();
        self.commands.clear();
        (self.used_jobs, self.room) = (0, 0);
        result
    }
}
