//! The pool's threads, each with the memory that it needs to run routines.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use vblank_shader::{Backend, Frame, Routine, Status};

use crate::Pool;
use crate::compute::WorkgroupScratch;
use crate::draw::{Assembler, TileScratch};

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
    /// Boxed, so that threads share no cache line, and made on first use.
    scratches: Vec<Mutex<Option<Box<Scratch>>>>,
}

impl Workers {
    pub fn new(pool: Arc<Pool>, backend: Backend, time_limit: Duration) -> Self {
        Self { scratches: (0..pool.threads()).map(|_| Mutex::default()).collect(), pool, backend, time_limit }
    }

    /// Calls `task` with each index below `count`. Once one times out, no more are begun.
    pub fn run(
        &self,
        count: usize,
        task: impl Fn(&mut Scratch, usize) -> Result<(), TimedOut> + Sync,
    ) -> Result<(), TimedOut> {
        let (next, timed_out) = (AtomicUsize::new(0), AtomicBool::new(false));
        self.pool.run(count.min(self.scratches.len()), |worker| {
            let mut scratch = self.scratches[worker].lock().unwrap_or_else(PoisonError::into_inner);
            while let index = next.fetch_add(1, Ordering::Relaxed)
                && index < count
            {
                if task(scratch.get_or_insert_with(|| self.new_scratch()), index).is_err() {
                    timed_out.store(true, Ordering::Relaxed);
                    next.store(count, Ordering::Relaxed);
                }
            }
        });
        if timed_out.into_inner() { Err(TimedOut) } else { Ok(()) }
    }

    pub fn samples_passed(&self) -> u64 {
        let total = |scratch: &Mutex<Option<Box<Scratch>>>| {
            scratch.lock().unwrap_or_else(PoisonError::into_inner).as_ref().map_or(0, |scratch| scratch.samples_passed)
        };
        self.scratches.iter().map(total).sum()
    }

    fn new_scratch(&self) -> Box<Scratch> {
        Box::new(Scratch {
            frame: Frame::new(self.time_limit),
            assembler: Assembler::new(),
            tile: TileScratch::new(),
            workgroup: WorkgroupScratch::new(self.time_limit),
            samples_passed: 0,
        })
    }
}
