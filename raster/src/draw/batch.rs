//! Collects the draws, clears and resolves of a pass, and does them when asked or when it is full.

use std::ops::Range;
use std::sync::{Arc, Mutex, PoisonError};

use ash::vk;
use vblank_shader::{Backend, Routine};

use super::geometry::{JOB_PRIMITIVES, Job, Segment};
use super::prepared::Prepared;
use super::program::GraphicsProgram;
use super::rect::Rect;
use super::shading::{DrawInputs, Surface, Surfaces};
use super::state::{Draw, DrawState, Targets};
use super::tile;
use crate::binding::Bindings;
use crate::cpu;
use crate::format::Texel;
use crate::image::Plane;
use crate::stage::{Chosen, Variant};
use crate::transfer::Resolver;
use crate::workers::{TimedOut, Workers};

/// The jobs in a full batch, unless there are so many threads that they need more. This bounds the memory of a pass.
const JOBS: usize = 32;
const JOBS_PER_THREAD: usize = 4;
/// What a draw counts for in a job, in primitives, however small it is. This bounds the draws in a batch too.
const LEAST_COST: u32 = 8;

pub struct RecordedDraw {
    pub inputs: DrawInputs,
    pub vertex_offset: Option<i32>,
    /// Places in the recorded states and variants.
    pub state: usize,
    pub vertex: usize,
    pub fragment: usize,
}

/// What both phases read.
pub struct Recorded {
    pub backend: Backend,
    pub area: Rect,
    pub layers: u32,
    pub surfaces: Surfaces,
    pub states: Vec<Prepared>,
    pub draws: Vec<RecordedDraw>,
    variants: Vec<Arc<Variant>>,
}

// SAFETY: the addresses in here name device memory, which Vulkan lets the device use from any thread.
unsafe impl Sync for Recorded {}

impl Recorded {
    pub fn routine(&self, variant: usize) -> &Routine {
        self.variants[variant].routine(self.backend)
    }
}

/// What each tile does, in order.
enum Step {
    Job(usize),
    Clear { plane: Plane, rect: Rect, layers: Range<u32>, texel: Texel },
    Resolve { from: Plane, to: Plane, layers: Range<u32>, resolver: Resolver },
}

pub struct Batch {
    targets: Targets,
    recorded: Recorded,
    steps: Vec<Step>,
    jobs: Vec<Job>,
    used_jobs: usize,
    /// The primitives that the last job has room for. None once a later step has come.
    room: u32,
    /// Whether the last recorded state is out of date.
    stale: bool,
    /// The routines of the last draw, for the vertex and fragment stage.
    chosen: [Chosen; 2],
}

impl Batch {
    pub fn new(backend: Backend) -> Self {
        let (area, surfaces) = (Rect::default(), Surfaces::default());
        Self {
            targets: Targets::default(),
            recorded: Recorded {
                backend,
                area,
                layers: 0,
                surfaces,
                states: Vec::new(),
                draws: Vec::new(),
                variants: Vec::new(),
            },
            steps: Vec::new(),
            jobs: Vec::new(),
            used_jobs: 0,
            room: 0,
            stale: true,
            chosen: Default::default(),
        }
    }

    /// The batch must be empty.
    pub fn set_targets(&mut self, targets: &Targets) {
        let Targets { area, layers, view_mask, colors, depth, stencil } = *targets;
        let planes = || colors.into_iter().chain([depth, stencil]).flatten();
        let whole = |plane: Plane| Rect { left: 0, top: 0, right: plane.width as i32, bottom: plane.height as i32 };
        let layers = if view_mask == 0 { layers } else { u32::BITS - view_mask.leading_zeros() };
        self.recorded.area = planes().map(whole).fold(area.into(), Rect::intersect);
        self.recorded.layers = planes().map(|plane| plane.layers).fold(layers, u32::min);
        self.recorded.surfaces =
            Surfaces { colors: colors.map(Surface::new), depth: Surface::new(depth), stencil: Surface::new(stencil) };
        (self.targets, self.stale) = (*targets, true);
    }

    pub fn state_changed(&mut self) {
        self.stale = true;
    }

    pub fn clear(&mut self, plane: Plane, rect: vk::Rect2D, layers: Range<u32>, value: vk::ClearValue) {
        self.steps.push(Step::Clear { plane, rect: rect.into(), layers, texel: plane.format.pack_clear(value) });
        self.room = 0;
    }

    pub fn resolve(&mut self, from: Plane, to: Plane, layers: Range<u32>, mode: vk::ResolveModeFlags) {
        self.steps.push(Step::Resolve {
            from,
            to,
            layers,
            resolver: Resolver::new(from.format, mode, self.recorded.backend),
        });
        self.room = 0;
    }

    /// # Safety
    /// As for [`Renderer::draw`](crate::Renderer::draw).
    pub unsafe fn draw(&mut self, workers: &Workers, request: &Request) -> Result<(), TimedOut> {
        let Request { state, draw, .. } = *request;
        let restarts = state.primitive_restart && draw.vertex_offset.is_some();
        // SAFETY: by the caller's word.
        let runs = restarts.then(|| unsafe { state.index_buffer.runs(&draw) });
        let (views, topology) = (self.targets.view_mask.max(1), state.topology());
        for view in (0..u32::BITS - views.leading_zeros()).filter(|view| views >> view & 1 != 0) {
            let mut recorded = None;
            let mut add = |run_start, primitives, instances| {
                // SAFETY: by the caller's word.
                unsafe {
                    self.add(
                        workers,
                        request,
                        view,
                        &mut recorded,
                        Segment { draw: 0, run_start, primitives, instances },
                    )
                }
            };
            match &runs {
                None => add(draw.first, 0..topology.primitives(draw.count), 0..draw.instance_count)?,
                Some(runs) => (0..draw.instance_count).try_for_each(|instance| {
                    runs.iter().try_for_each(|&(start, count)| {
                        add(start, 0..topology.primitives(count), instance..instance + 1)
                    })
                })?,
            }
        }
        Ok(())
    }

    /// Spreads `rest` over jobs, in the order of its primitives. `recorded` is the draw's place, once it has one.
    ///
    /// # Safety
    /// As for [`Batch::draw`].
    unsafe fn add(
        &mut self,
        workers: &Workers,
        request: &Request,
        view: u32,
        recorded: &mut Option<u32>,
        mut rest: Segment,
    ) -> Result<(), TimedOut> {
        let each = rest.primitives.end;
        while each > 0 && !rest.instances.is_empty() {
            if self.room < LEAST_COST {
                if self.used_jobs >= JOBS.max(JOBS_PER_THREAD * workers.pool.threads()) {
                    // SAFETY: by the caller's word.
                    unsafe { self.flush(workers) }?;
                    *recorded = None;
                }
                self.open_job();
            }
            // SAFETY: by the caller's word.
            let draw = *recorded.get_or_insert_with(|| unsafe { self.record(request, view) });
            let primitives = rest.primitives.start..each.min(rest.primitives.start.saturating_add(self.room));
            let count = primitives.len() as u32;
            let instances = if count == each { (self.room / each).min(rest.instances.len() as u32) } else { 1 };
            let instances = rest.instances.start..rest.instances.start + instances;
            self.room -= LEAST_COST.max(count * instances.len() as u32);
            rest.primitives.start = primitives.end % each;
            rest.instances.start = if primitives.end == each { instances.end } else { instances.start };
            self.jobs[self.used_jobs - 1].segments.push(Segment { draw, primitives, instances, ..rest });
        }
        Ok(())
    }

    fn open_job(&mut self) {
        if self.used_jobs == self.jobs.len() {
            self.jobs.push(Job::default());
        }
        self.jobs[self.used_jobs].segments.clear();
        self.steps.push(Step::Job(self.used_jobs));
        (self.used_jobs, self.room) = (self.used_jobs + 1, JOB_PRIMITIVES);
    }

    /// # Safety
    /// The bound descriptor sets are valid.
    unsafe fn record(
        &mut self,
        &Request { program, state, counts_samples, bindings, draw }: &Request,
        view: u32,
    ) -> u32 {
        let Recorded { states, draws, variants, area, .. } = &mut self.recorded;
        let is_new = std::mem::take(&mut self.stale);
        if is_new {
            states.push(Prepared::new(program, state, &self.targets, *area, counts_samples));
        }
        // SAFETY: by the caller's word.
        let [vertex, fragment] =
            unsafe { program.choose(&states[states.len() - 1], is_new, bindings, &mut self.chosen, variants) };
        let base_vertex = draw.vertex_offset.map_or(draw.first, i32::cast_unsigned);
        let inputs = DrawInputs {
            bindings: *bindings,
            base_vertex,
            first_instance: draw.first_instance,
            draw_index: draw.draw_index,
            view,
        };
        draws.push(RecordedDraw {
            inputs,
            vertex_offset: draw.vertex_offset,
            state: states.len() - 1,
            vertex,
            fragment,
        });
        draws.len() as u32 - 1
    }

    /// # Safety
    /// The memory that the collected work names is valid.
    pub unsafe fn flush(&mut self, workers: &Workers) -> Result<(), TimedOut> {
        if self.steps.is_empty() {
            return Ok(());
        }
        // SAFETY: by the caller's word.
        let result = unsafe { self.run_geometry(workers).and_then(|()| self.run_tiles(workers)) };
        self.recorded.states.clear();
        self.recorded.draws.clear();
        self.recorded.variants.clear();
        self.steps.clear();
        (self.used_jobs, self.room, self.stale) = (0, 0, true);
        result
    }

    /// Routines that are new compile first, side by side.
    ///
    /// # Safety
    /// As for [`Batch::flush`].
    unsafe fn run_geometry(&mut self, workers: &Workers) -> Result<(), TimedOut> {
        let recorded = &self.recorded;
        let new: Vec<usize> = (0..recorded.variants.len()).filter(|&index| recorded.variants[index].claim()).collect();
        let jobs: Vec<Mutex<&mut Job>> = self.jobs[..self.used_jobs].iter_mut().map(Mutex::new).collect();
        workers.run(new.len() + jobs.len(), |scratch, task| match task.checked_sub(new.len()) {
            // SAFETY: by the caller's word.
            Some(job) => unsafe { jobs[job].lock().unwrap_or_else(PoisonError::into_inner).run(recorded, scratch) },
            None => {
                recorded.routine(new[task]);
                Ok(())
            }
        })
    }

    /// # Safety
    /// As for [`Batch::flush`].
    unsafe fn run_tiles(&self, workers: &Workers) -> Result<(), TimedOut> {
        let Self { recorded, steps, jobs, .. } = self;
        let [columns, rows] = recorded.area.tiles();
        // With nothing to draw, whole rows of tiles are filled faster.
        let across = if self.used_jobs == 0 { 1 } else { columns.len() };
        workers.run(across * rows.len(), |scratch, task| {
            let tile = [columns.start + task % across, rows.start + task / across];
            let mut here = Rect::of_tile(tile);
            here.right = if self.used_jobs == 0 { recorded.area.right } else { here.right };
            let here = here.intersect(recorded.area);
            // SAFETY: the caller vouches for the memory, and each task keeps to its own pixels.
            steps.iter().try_for_each(|step| unsafe {
                match step {
                    Step::Job(job) => {
                        return cpu::tuned(
                            recorded.backend,
                            #[inline(always)]
                            || tile::draw(&jobs[*job], tile, recorded, scratch),
                        );
                    }
                    Step::Clear { plane, rect, layers, texel } => {
                        layers.clone().for_each(|layer| plane.fill(rect.intersect(here).into(), layer, *texel))
                    }
                    Step::Resolve { from, to, layers, resolver } => {
                        layers.clone().for_each(|layer| resolver.run(from, to, here.into(), layer))
                    }
                }
                Ok(())
            })
        })
    }
}

/// One draw with all that is bound.
pub struct Request<'a> {
    pub program: &'a GraphicsProgram,
    pub state: &'a DrawState,
    pub counts_samples: bool,
    pub bindings: &'a Bindings,
    pub draw: Draw,
}
