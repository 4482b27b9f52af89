//! Turns batches into tasks, and bounds how many are unfinished.
//!
//! ```text
//! compile ----+                          compile ----+
//! geometry ---+-> sequence ------------- geometry ---+-> sequence ---> ...
//!                  +-> feedback                            +-> feedback
//!                  +-> tiles ---- each to its own tile ----+-> tiles -> ...
//! ```
//!
//! [`Hazards`] adds what one pass must wait for of another.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use vblank_guest::lock;

use super::feedback::Feedback;
use super::grid::Grid;
use super::hazards::{Access, Hazards};
use super::job::JobOutput;
use super::phases::{Phases, Sequence};
use super::recorded::Recorded;
use crate::Failure;
use crate::pool::{Chain, GroupId, Needs};
use crate::workers::{Scratch, Workers};

/// How many full batches may be unfinished: one for the tiles, and one for the geometry that runs ahead.
const FULL_BATCHES: f32 = 2.0;
/// The least that a batch counts for. This bounds the groups that a thread looks through.
const MIN_FULLNESS: f32 = 1.0 / 8.0;

pub type Callback = Box<dyn FnOnce() + Send>;

#[derive(Default)]
pub struct InFlight {
    /// Oldest first.
    batches: VecDeque<Unfinished>,
    hazards: Hazards,
    sequence: Arc<Mutex<Sequence>>,
    last_sequence: Option<GroupId>,
    /// Of the current pass.
    last_tiles: Option<(GroupId, Grid)>,
    /// The memory of finished batches. What was used last is used first, since it may still be in a cache.
    spare_outputs: Vec<JobOutput>,
    spare_recorded: Vec<Recorded>,
}

struct Unfinished {
    phases: Arc<Phases>,
    fullness: f32,
    /// Its groups are before this one.
    end: GroupId,
}

impl InFlight {
    pub fn is_empty(&self) -> bool {
        self.batches.is_empty()
    }

    pub fn begin_pass(&mut self, workers: &Workers) {
        self.hazards.begin_pass(workers.graph.end());
        self.last_tiles = None;
    }

    pub fn barrier(&mut self, workers: &Workers) {
        self.hazards.barrier(workers.graph.end());
        self.last_tiles = None;
    }

    /// A batch that captures is never left unfinished, so the result is up to date.
    pub fn replace_feedback(&mut self, feedback: Option<Feedback>) -> Option<Feedback> {
        std::mem::replace(&mut lock(&self.sequence).feedback, feedback)
    }

    /// Waits until stages before the rasteriser that have this access may run.
    pub fn wait_for_geometry(&self, workers: &Workers, access: Access) -> Result<(), Failure> {
        workers.graph.wait(self.hazards.of_geometry(access, workers.graph.end()))
    }

    pub fn spare_recorded(&mut self) -> Option<Recorded> {
        self.spare_recorded.pop()
    }

    /// Starts a batch that has `fullness` of the memory of a full one. The callbacks run in order once it and all before
    /// it have finished.
    ///
    /// # Safety
    /// The memory that the batch names stays valid until [`InFlight::finish`] returns or the graph is cancelled.
    pub unsafe fn start(
        &mut self,
        workers: &Workers,
        mut phases: Phases,
        fullness: f32,
        callbacks: Vec<Callback>,
    ) -> Result<(), Failure> {
        let (graph, fullness) = (&workers.graph, fullness.max(MIN_FULLNESS));
        while self.batches.iter().map(|batch| batch.fullness).sum::<f32>() > FULL_BATCHES - fullness.min(1.0) {
            self.finish_oldest(workers)?;
        }
        let spares = self.spare_outputs.drain(self.spare_outputs.len().saturating_sub(phases.jobs.len())..);
        phases.jobs.iter_mut().zip(spares).for_each(|(job, spare)| lock(job).output = spare);

        let (phases, before) = (Arc::new(phases), graph.end());
        // SAFETY: the memory stays valid for as long as the graph may run these tasks.
        unsafe { self.add_tasks(workers, &phases) };
        if !callbacks.is_empty() {
            let (needs, callbacks) = (Needs { all_before: graph.end(), ..Needs::default() }, Mutex::new(callbacks));
            let call = move |_, _| {
                lock(&callbacks).drain(..).for_each(|callback| callback());
                Ok(())
            };
            graph.add("queries", 1, needs, Box::new(call));
        }
        let must_finish = phases.recorded.access.writes_memory || graph.end() == before;
        self.batches.push_back(Unfinished { phases, fullness, end: graph.end() });
        if must_finish { self.finish(workers) } else { Ok(()) }
    }

    /// # Safety
    /// The memory that the batch names stays valid for as long as its tasks may run.
    unsafe fn add_tasks(&mut self, workers: &Workers, phases: &Arc<Phases>) {
        type Task = Box<dyn Fn(&Phases, &mut Scratch, usize) -> Result<(), Failure> + Send + Sync>;
        let add = |name, count, needs, task: Task| {
            let phases = Arc::clone(phases);
            workers.add(name, count, needs, move |scratch, index| task(&phases, scratch, index))
        };
        let (recorded, jobs, now) = (&phases.recorded, phases.jobs.len(), workers.graph.end());
        if jobs > 0 {
            let new = recorded.claim_variants();
            let (count, needs) = (new.len(), Needs::default());
            let compile = add(
                "compile",
                count,
                needs,
                Box::new(move |phases, _, index| phases.recorded.routine(new[index]).map(drop)),
            );

            let needs = Needs { all_before: self.hazards.of_geometry(recorded.access, now), ..Needs::default() };
            // SAFETY: the memory is valid while the task may run.
            let geometry =
                add("geometry", jobs, needs, Box::new(|phases, scratch, job| unsafe { phases.geometry(job, scratch) }));

            let needs = Needs { groups: [compile, geometry, self.last_sequence], ..Needs::default() };
            let sequence = Arc::clone(&self.sequence);
            let task: Task = Box::new(move |phases, _, _| {
                phases.sequence(&mut lock(&sequence));
                Ok(())
            });
            self.last_sequence = add("sequence", 1, needs, task);
        }
        let after_sequence = Needs { groups: [self.last_sequence, None, None], ..Needs::default() };
        let feedback = recorded.access.writes_memory.then(|| lock(&self.sequence).feedback).flatten();
        if let Some(feedback) = feedback {
            let task: Task = Box::new(move |phases, _, job| {
                // SAFETY: the buffers are alive while the task may run.
                unsafe { phases.feedback(job, &feedback) };
                Ok(())
            });
            add("feedback", jobs, after_sequence, task);
        }
        if !phases.has_tile_work() {
            return;
        }
        let grid = match jobs {
            0 => Grid::of_rows(recorded.area),
            _ if recorded.needs_whole_tiles() => Grid::of_tiles(recorded.area, 1),
            _ => Grid::of_tiles(recorded.area, workers.graph.threads()),
        };
        if self.last_tiles.is_some_and(|(_, last)| last != grid) {
            self.hazards.barrier(now);
            self.last_tiles = None;
        }
        let needs = Needs {
            all_before: self.hazards.of_tiles(recorded.access, phases.attachments()),
            chain: self.last_tiles.map_or(Chain::First, |(last, _)| Chain::After(last)),
            ..after_sequence
        };
        // SAFETY: the memory is valid while the task may run, and `needs` has all earlier tasks for these pixels.
        let task: Task = Box::new(move |phases, scratch, index| unsafe { phases.tile(grid.cell(index), scratch) });
        self.last_tiles = add("tile", grid.len(), needs, task).map(|tiles| (tiles, grid));
    }

    pub fn finish(&mut self, workers: &Workers) -> Result<(), Failure> {
        workers.graph.wait(workers.graph.end())?;
        while !self.is_empty() {
            self.finish_oldest(workers)?;
        }
        self.barrier(workers);
        Ok(())
    }

    fn finish_oldest(&mut self, workers: &Workers) -> Result<(), Failure> {
        let Some(Unfinished { phases, end, .. }) = self.batches.pop_front() else { return Ok(()) };
        workers.graph.wait(end)?;
        if let Some(Phases { mut recorded, outputs, .. }) = Arc::into_inner(phases) {
            self.spare_outputs.extend(outputs.into_inner().unwrap_or_default());
            // Any of them may once have held a full batch.
            if self.spare_recorded.len() <= FULL_BATCHES as usize {
                recorded.clear();
                self.spare_recorded.push(recorded);
            }
        }
        Ok(())
    }
}
