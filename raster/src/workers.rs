//! The pool's threads, each with the memory that it needs to run routines.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use crossbeam_utils::CachePadded;
use vblank_guest::lock;
use vblank_shader::{Backend, Frame, Routine, Status};

use crate::compute::WorkgroupScratch;
use crate::draw::{Assembler, TileScratch};
use crate::{Failure, Pool};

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
    /// `call` is what the routine takes, and the memory that it names is valid.
    pub unsafe fn run<T>(&mut self, routine: &Routine, call: &T) -> Result<(), Failure> {
        routine.make_room(&mut self.frame)?;
        // SAFETY: the frame has room, and the routine reaches other memory only through `call`, which is valid for it.
        match unsafe { routine.run(&mut self.frame, std::ptr::from_ref(call).cast()) } {
            Status::TimedOut => Err(Failure::TimedOut),
            Status::Done | Status::Barrier => Ok(()),
        }
    }
}

pub struct Workers {
    pub pool: Arc<Pool>,
    pub backend: Backend,
    time_limit: Duration,
    /// One for each thread, made on first use.
    scratches: Vec<CachePadded<Mutex<Option<Scratch>>>>,
}

impl Workers {
    pub fn new(pool: Arc<Pool>, backend: Backend, time_limit: Duration) -> Self {
        Self { scratches: (0..pool.threads()).map(|_| CachePadded::default()).collect(), pool, backend, time_limit }
    }

    /// Calls `task` with each index below `count`. Once one fails, no more are begun.
    pub fn run(
        &self,
        count: usize,
        task: impl Fn(&mut Scratch, usize) -> Result<(), Failure> + Sync,
    ) -> Result<(), Failure> {
        self.pool
            .try_run(count, |thread, index| task(self.scratch(thread).get_or_insert_with(|| self.new_scratch()), index))
    }

    pub fn samples_passed(&self) -> u64 {
        (0..self.scratches.len()).filter_map(|thread| Some(self.scratch(thread).as_ref()?.samples_passed)).sum()
    }

    pub fn drop_scratches(&mut self) {
        self.scratches.fill_with(CachePadded::default);
    }

    fn scratch(&self, thread: usize) -> MutexGuard<'_, Option<Scratch>> {
        lock(&self.scratches[thread])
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
