//! The pool's threads, each with the memory that it needs to run routines.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use vblank_shader::{Backend, Frame, Routine, Status};

use crate::compute::WorkgroupScratch;
use crate::draw::{Assembler, TileScratch};
use crate::pool::{Apart, Pool};

/// A shader ran for longer than the time limit. The work was abandoned part of the way through.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimedOut;

pub struct Scratch {
    frame: Frame,
    pub assembler: Assembler,
    pub tile: TileScratch,
    pub workgroup: WorkgroupScratch,
    /// A running total, for occlusion queries.
    pub samples_passed: u64,
}

impl Scratch {
    /// Runs a routine that has no barriers.
    ///
    /// # Safety
    /// As for [`Routine::run`].
    pub unsafe fn run<T>(&mut self, routine: &Routine, call: &T) -> Result<(), TimedOut> {
        // SAFETY: by the caller's word.
        match unsafe { routine.run(&mut self.frame, std::ptr::from_ref(call).cast()) } {
            Status::TimedOut => Err(TimedOut),
            Status::Done | Status::Barrier => Ok(()),
        }
    }
}

pub struct Workers {
    pub pool: Arc<Pool>,
    pub backend: Backend,
    time_limit: Duration,
    /// One for each thread, made on first use.
    scratches: Vec<Apart<Mutex<Option<Scratch>>>>,
}

impl Workers {
    pub fn new(pool: Arc<Pool>, backend: Backend, time_limit: Duration) -> Self {
        Self { scratches: (0..pool.threads()).map(|_| Apart::default()).collect(), pool, backend, time_limit }
    }

    /// Calls `task` with each index below `count`. Once one times out, no more are begun.
    pub fn run(
        &self,
        count: usize,
        task: impl Fn(&mut Scratch, usize) -> Result<(), TimedOut> + Sync,
    ) -> Result<(), TimedOut> {
        let timed_out = AtomicBool::new(false);
        self.pool.run_by_thread(count, |thread, index| {
            let mut scratch = self.scratch(thread);
            if !timed_out.load(Ordering::Relaxed)
                && task(scratch.get_or_insert_with(|| self.new_scratch()), index).is_err()
            {
                timed_out.store(true, Ordering::Relaxed);
            }
        });
        if timed_out.into_inner() { Err(TimedOut) } else { Ok(()) }
    }

    pub fn samples_passed(&self) -> u64 {
        (0..self.scratches.len()).filter_map(|thread| Some(self.scratch(thread).as_ref()?.samples_passed)).sum()
    }

    fn scratch(&self, thread: usize) -> MutexGuard<'_, Option<Scratch>> {
        self.scratches[thread].0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn new_scratch(&self) -> Scratch {
        Scratch {
            frame: Frame::new(self.time_limit),
            assembler: Assembler::new(),
            tile: TileScratch::new(),
            workgroup: WorkgroupScratch::new(self.time_limit),
            samples_passed: 0,
        }
    }
}
