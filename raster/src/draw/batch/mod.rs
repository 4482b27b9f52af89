//! Collects the draws, clears and resolves of a pass, and starts them when asked or when it is full.

mod patches;

use std::sync::{Mutex, OnceLock};

use vblank_shader::Backend;

use super::assembly::{Span, Spans};
use super::in_flight::{Callback, InFlight};
use super::job::{Input, JOB_PRIMITIVES, Job, Segment, primitive_cost};
use super::phases::{Phases, TileCommand};
use super::prepared::Request;
use super::recorded::Recorded;
use super::topology::Run;
use crate::failure::TryGrow;
use crate::workers::Workers;
use crate::{Counter, Failure};

/// The jobs in a full batch, unless there are so many threads that they need more. This bounds the memory of a pass.
const JOBS: usize = 32;
const JOBS_PER_THREAD: usize = 4;
/// What a draw counts for in a job, in primitives, however small it is. This bounds the draws in a batch too.
const MIN_DRAW_COST: u32 = 8;
/// The commands and the callbacks in a full batch. This bounds its clears and queries.
const MAX_COMMANDS: usize = 1024;
const MAX_CALLBACKS: usize = 4096;
/// A batch is also full once its jobs hold this much of shaded patches, or once it has this many draws.
const MAX_PATCH_BYTES: usize = 16 << 20;
const MAX_DRAWS: u32 = 4096;

/// The `unsafe` methods trust that the memory that the collected work names is valid, as [`Renderer`] describes.
///
/// [`Renderer`]: crate::Renderer
pub struct Batch {
    pub recorded: Recorded,
    pub in_flight: InFlight,
    commands: Vec<TileCommand>,
    jobs: Vec<Job>,
    callbacks: Vec<Callback>,
    /// The primitives that the last job has room for. None once a later command has come.
    room: u32,
    /// What that job had when it was last given all its room back.
    taken_earlier: u32,
    /// The size of the blocks of patches that the jobs hold.
    patch_bytes: usize,
    /// The blocks of the latest draws, by their indices, that have not been through the control stage. They wait until
    /// there are enough for every thread.
    unshaded: Vec<(u32, Vec<Span>)>,
    unshaded_cost: usize,
}

fn max_jobs(workers: &Workers) -> usize {
    JOBS.max(JOBS_PER_THREAD * workers.graph.threads())
}

impl Batch {
    pub fn new(backend: Backend) -> Self {
        Self {
            recorded: Recorded::new(backend),
            in_flight: InFlight::default(),
            commands: Vec::new(),
            jobs: Vec::new(),
            callbacks: Vec::new(),
            room: 0,
            taken_earlier: 0,
            patch_bytes: 0,
            unshaded: Vec::new(),
            unshaded_cost: 0,
        }
    }

    /// Adds a clear or a resolve.
    ///
    /// # Safety
    /// See [`Batch`].
    pub unsafe fn push(&mut self, workers: &Workers, command: TileCommand) -> Result<(), Failure> {
        // SAFETY: buffers, images and sets outlive the pending command buffer, whose replay ends with a flush.
        unsafe {
            self.shade_patches(workers)?;
            if self.commands.len() >= MAX_COMMANDS {
                self.start(workers)?;
            }
        }
        self.room = 0;
        self.commands.try_push(command)
    }

    /// Has `callback` called once everything so far has finished.
    ///
    /// # Safety
    /// See [`Batch`].
    pub unsafe fn call_after(&mut self, workers: &Workers, callback: Callback) -> Result<(), Failure> {
        // SAFETY: what was added earlier outlives the pending command buffer.
        unsafe { self.shade_patches(workers) }?;
        if self.in_flight.is_empty() && self.is_empty() {
            callback();
            return Ok(());
        }
        self.callbacks.try_push(callback)?;
        // SAFETY: what was added earlier outlives the pending command buffer.
        if self.callbacks.len() < MAX_CALLBACKS { Ok(()) } else { unsafe { self.start(workers) } }
    }

    /// Cuts the draws from here on as if they began a job. The cuts decide how often a shared vertex is shaded, and what
    /// a query counts should not depend on the draws before it.
    ///
    /// # Safety
    /// See [`Batch`].
    pub unsafe fn restart_job(&mut self, workers: &Workers) -> Result<(), Failure> {
        // SAFETY: what was added earlier outlives the pending command buffer.
        unsafe { self.shade_patches(workers) }?;
        self.taken_earlier = self.taken_earlier.saturating_add(JOB_PRIMITIVES - self.room);
        self.room = if self.taken_earlier < JOB_PRIMITIVES / 2 { JOB_PRIMITIVES } else { 0 };
        Ok(())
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
            let mut spans = Spans::new(runs, draw.instance_count);
            if spans.is_empty() {
                continue;
            }
            // SAFETY: what the request names outlives the pending command buffer, whose replay ends with a flush.
            unsafe {
                self.recorded.add(request, view)?;
                if request.program.tessellation().is_some() {
                    self.add_patches(workers, request, spans)?;
                    continue;
                }
                self.shade_patches(workers)?;
                let cost = primitive_cost(request.program.geometry());
                while !spans.is_empty() {
                    let draw = self.make_room(workers, self.recorded.draw_count() - 1, cost)?;
                    let span = spans.take(self.room / cost);
                    self.add_segment(draw, span.count() * cost, Input::Vertices(span))?;
                }
            }
        }
        Ok(())
    }

    /// Sees to it that the last job has room for `cost` of a draw, and gives the index that the draw then has.
    ///
    /// # Safety
    /// See [`Batch`].
    #[inline(always)]
    unsafe fn make_room(&mut self, workers: &Workers, draw: u32, cost: u32) -> Result<u32, Failure> {
        // SAFETY: what was added earlier outlives the pending command buffer.
        if self.room >= MIN_DRAW_COST.max(cost) { Ok(draw) } else { unsafe { self.open_job(workers, draw) } }
    }

    /// # Safety
    /// See [`Batch`].
    unsafe fn open_job(&mut self, workers: &Workers, mut draw: u32) -> Result<u32, Failure> {
        if self.jobs.len() >= max_jobs(workers) {
            // SAFETY: what was added earlier outlives the pending command buffer.
            unsafe { self.start_before(workers, std::mem::take(&mut draw)) }?;
        }
        match self.commands.last_mut() {
            Some(TileCommand::Jobs(jobs)) => jobs.end += 1,
            _ => self.commands.try_push(TileCommand::Jobs(self.jobs.len()..self.jobs.len() + 1))?,
        }
        self.jobs.try_push(Job::default())?;
        (self.room, self.taken_earlier) = (JOB_PRIMITIVES, 0);
        Ok(draw)
    }

    /// The last job has room for the `cost` of these primitives.
    #[inline(always)]
    fn add_segment(&mut self, draw: u32, cost: u32, input: Input) -> Result<(), Failure> {
        self.room -= MIN_DRAW_COST.max(cost);
        self.jobs.last_mut().expect("there is room, so there is a job").segments.try_push(Segment { draw, input })
    }

    fn is_empty(&self) -> bool {
        self.commands.is_empty() && self.callbacks.is_empty()
    }

    /// Hands everything so far to the workers.
    ///
    /// # Safety
    /// See [`Batch`].
    pub unsafe fn start(&mut self, workers: &Workers) -> Result<(), Failure> {
        // SAFETY: buffers, images and sets outlive the pending command buffer, whose replay ends with a flush.
        unsafe {
            self.shade_patches(workers)?;
            if self.is_empty() {
                self.recorded.clear();
                return Ok(());
            }
            self.start_before(workers, self.recorded.draw_count())
        }
    }

    /// Hands the commands to the workers, and keeps the draws from `first_kept` on for the next batch.
    ///
    /// # Safety
    /// See [`Batch`].
    unsafe fn start_before(&mut self, workers: &Workers, first_kept: u32) -> Result<(), Failure> {
        let shares = [
            self.jobs.len() as f32 / max_jobs(workers) as f32,
            self.patch_bytes as f32 / MAX_PATCH_BYTES as f32,
            first_kept as f32 / MAX_DRAWS as f32,
        ];
        let kept = self.recorded.tail(first_kept);
        let callbacks = std::mem::take(&mut self.callbacks);
        let phases = Phases {
            recorded: std::mem::replace(&mut self.recorded, kept),
            commands: std::mem::take(&mut self.commands),
            jobs: self.jobs.drain(..).map(Mutex::new).collect(),
            outputs: OnceLock::new(),
        };
        (self.room, self.patch_bytes) = (0, 0);
        // SAFETY: buffers, images and sets outlive the pending command buffer, whose replay ends with a flush.
        unsafe { self.in_flight.start(workers, phases, shares.into_iter().fold(0.0, f32::max), callbacks) }?;
        self.in_flight.spare_recorded().into_iter().for_each(|spare| self.recorded.reuse(spare));
        Ok(())
    }
}
