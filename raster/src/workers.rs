//! The pool's threads, each with the memory that it needs to run routines.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use crossbeam_utils::CachePadded;
use vblank_guest::lock;
use vblank_shader::{Backend, Frame, Routine, Status};

use crate::Failure;
use crate::compute::WorkgroupScratch;
use crate::draw::{Fragments, StageScratch};
use crate::pool::{Graph, GroupId, Needs};

pub struct Scratch {
    pub runner: Runner,
    pub stages: StageScratch,
    /// The triangles that a job has in a tile.
    pub bin: Vec<u32>,
    pub fragments: Fragments,
    pub workgroup: WorkgroupScratch,
}

/// What one thread runs routines with.
pub struct Runner {
    /// One for each subgroup that runs at a time, with how it last stopped. There is at least one.
    frames: Vec<(Frame, Status)>,
    time_limit: Duration,
}

impl Runner {
    fn new(time_limit: Duration) -> Self {
        Self { frames: vec![(Frame::new(time_limit), Status::Done)], time_limit }
    }

    /// Runs a routine that has no barriers.
    ///
    /// # Safety
    /// `call` is what the routine takes, and the memory that it names is valid.
    pub unsafe fn run<T>(&mut self, routine: &Routine, call: &T) -> Result<(), Failure> {
        let frame = &mut self.frames[0].0;
        routine.make_room(frame)?;
        // SAFETY: the frame has room, and the routine reaches other memory only through `call`, which is valid for it.
        match unsafe { routine.run(frame, std::ptr::from_ref(call).cast()) } {
            Status::TimedOut => Err(Failure::TimedOut),
            Status::Done | Status::Barrier => Ok(()),
        }
    }

    /// Runs a routine once for each call, taking the calls in turn from barrier to barrier.
    ///
    /// # Safety
    /// Each call is what the routine takes, and the memory that it names is valid.
    pub unsafe fn run_together<T>(&mut self, routine: &Routine, calls: &[T]) -> Result<(), Failure> {
        if self.frames.len() < calls.len() {
            self.frames.resize_with(calls.len(), || (Frame::new(self.time_limit), Status::Done));
        }
        let frames = &mut self.frames[..calls.len()];
        frames.iter_mut().try_for_each(|(frame, _)| routine.make_room(frame))?;
        let mut is_first = true;
        while is_first || frames.iter().any(|(_, status)| *status == Status::Barrier) {
            for ((frame, status), call) in frames.iter_mut().zip(calls) {
                *status = match *status {
                    // SAFETY: the routine reaches memory outside its frame only through `call`, which is valid for it.
                    _ if is_first => unsafe { routine.run(frame, std::ptr::from_ref(call).cast()) },
                    // SAFETY: the frame is at a barrier of this routine, and its call is still in place.
                    Status::Barrier => unsafe { routine.resume(frame) },
                    finished => finished,
                };
                if *status == Status::TimedOut {
                    return Err(Failure::TimedOut);
                }
            }
            is_first = false;
        }
        Ok(())
    }
}

/// A graph whose tasks get the memory of the thread that runs them.
pub struct Workers {
    pub graph: Graph,
    pub backend: Backend,
    scratches: Arc<Scratches>,
}

struct Scratches {
    time_limit: Duration,
    /// Each is made on first use.
    by_thread: Vec<CachePadded<Mutex<Option<Scratch>>>>,
}

impl Workers {
    pub fn new(graph: Graph, backend: Backend, time_limit: Duration) -> Self {
        let by_thread = (0..graph.threads()).map(|_| CachePadded::default()).collect();
        Self { graph, backend, scratches: Arc::new(Scratches { time_limit, by_thread }) }
    }

    /// As [`Graph::add`].
    pub fn add(
        &self,
        name: &'static str,
        count: usize,
        needs: Needs,
        task: impl Fn(&mut Scratch, usize) -> Result<(), Failure> + Send + Sync + 'static,
    ) -> Option<GroupId> {
        let scratches = Arc::clone(&self.scratches);
        self.graph.add(name, count, needs, Box::new(move |thread, index| scratches.lend(thread, index, &task)))
    }

    /// As [`Graph::run`].
    pub fn run(
        &self,
        name: &'static str,
        count: usize,
        task: impl Fn(&mut Scratch, usize) -> Result<(), Failure> + Sync,
    ) -> Result<(), Failure> {
        let scratches = &self.scratches;
        self.graph.run(name, count, &|thread, index| scratches.lend(thread, index, &task))
    }

    pub fn drop_scratches(&self) {
        self.scratches.by_thread.iter().for_each(|scratch| *lock(scratch) = None);
    }
}

impl Scratches {
    fn lend(
        &self,
        thread: usize,
        index: usize,
        task: &dyn Fn(&mut Scratch, usize) -> Result<(), Failure>,
    ) -> Result<(), Failure> {
        let new = || Scratch {
            runner: Runner::new(self.time_limit),
            stages: StageScratch::default(),
            bin: Vec::new(),
            fragments: Fragments::new(),
            workgroup: WorkgroupScratch::default(),
        };
        task(lock(&self.by_thread[thread]).get_or_insert_with(new), index)
    }
}
