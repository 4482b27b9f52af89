//! Numbered tasks, and how threads share them out with no lock.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use crossbeam_utils::CachePadded;
use vblank_guest::lock;

use super::schedule::GroupId;
use super::trace::{Activity, Recorder};
use crate::Failure;

/// Gets the number of its thread, which is zero for the owner of a graph, and the index of a task.
pub type Work<'a> = dyn Fn(usize, usize) -> Result<(), Failure> + Send + Sync + 'a;

/// What the groups of one graph share.
#[derive(Default)]
pub struct Status {
    /// Once it is set, no more tasks begin.
    is_stopped: AtomicBool,
    failure: OnceLock<Failure>,
    panic: Mutex<Option<Box<dyn Any + Send>>>,
    pub recorder: Option<Recorder>,
}

impl Status {
    pub fn new(recorder: Option<Recorder>) -> Self {
        Self { recorder, ..Self::default() }
    }

    pub fn is_stopped(&self) -> bool {
        self.is_stopped.load(Ordering::Acquire)
    }

    pub fn stop(&self) {
        self.is_stopped.store(true, Ordering::Release);
    }

    /// Runs a task, and stops the graph if that fails or panics.
    pub fn attempt(&self, task: impl FnOnce() -> Result<(), Failure>) {
        match panic::catch_unwind(AssertUnwindSafe(task)) {
            Ok(Ok(())) => return,
            Ok(Err(failure)) => _ = self.failure.set(failure),
            Err(payload) => _ = lock(&self.panic).get_or_insert(payload),
        }
        self.stop();
    }

    /// Passes on the first panic or failure of a task.
    pub fn check(&self) -> Result<(), Failure> {
        if !self.is_stopped() {
            return Ok(());
        }
        let payload = lock(&self.panic).take();
        if let Some(payload) = payload {
            panic::resume_unwind(payload);
        }
        self.failure.get().map_or(Ok(()), |&failure| Err(failure))
    }
}

/// Consecutive tasks that no thread has taken yet. A thread starts on a share of its own and then steals from the
/// others, so from frame to frame it mostly gets the same tasks and finds their memory in its own cache. Deques would
/// need an entry for each task, and a dispatch can have billions.
struct Share {
    next: AtomicUsize,
    end: usize,
}

/// One flag for each index, between a group and the next of its chain. It is raised both by the thread that finishes the
/// earlier task and by the one that takes the later. Whichever comes second runs the later task, so neither waits.
type Handovers = Arc<[AtomicBool]>;

pub struct Group {
    pub id: GroupId,
    name: &'static str,
    work: Box<Work<'static>>,
    shares: Box<[CachePadded<Share>]>,
    status: Arc<Status>,
    from_previous: Option<Handovers>,
    to_next: Option<Handovers>,
    next: OnceLock<Arc<Group>>,
}

impl Group {
    pub fn new(
        name: &'static str,
        count: usize,
        threads: usize,
        is_chained: bool,
        status: &Arc<Status>,
        work: Box<Work<'static>>,
    ) -> Self {
        let sharers = threads.min(count);
        let start = |share: usize| share * count / sharers;
        let share = |share| CachePadded::new(Share { next: start(share).into(), end: start(share + 1) });
        Self {
            id: GroupId::default(),
            name,
            work,
            shares: (0..sharers).map(share).collect(),
            status: Arc::clone(status),
            from_previous: None,
            to_next: is_chained.then(|| (0..count).map(|_| AtomicBool::new(false)).collect()),
            next: OnceLock::new(),
        }
    }

    pub fn count(&self) -> usize {
        self.shares.last().map_or(0, |share| share.end)
    }

    /// Has each task run after the one with its index in `previous`, which is the end of a chain and has as many.
    pub fn chained_to(self, previous: &Group) -> Arc<Self> {
        let group = Arc::new(Self { from_previous: previous.to_next.clone(), ..self });
        previous.next.get_or_init(|| Arc::clone(&group));
        group
    }

    /// Returns when every task has been taken, or the graph has stopped.
    pub fn work(&self, thread: usize) {
        let (later, first) = self.shares.split_at(thread % self.shares.len());
        for share in first.iter().chain(later) {
            while !self.status.is_stopped() {
                let index = share.next.fetch_add(1, Ordering::Relaxed);
                if index >= share.end {
                    break;
                }
                if self.from_previous.as_ref().is_none_or(|flags| flags[index].swap(true, Ordering::AcqRel)) {
                    self.run_chain(thread, index);
                }
            }
        }
    }

    /// Runs a task, and those of later groups that were left to this thread.
    fn run_chain(&self, thread: usize, index: usize) {
        let mut next = Some(self);
        while let Some(group) = next.filter(|_| !self.status.is_stopped()) {
            let start = self.status.recorder.as_ref().map(|recorder| (recorder, recorder.now()));
            self.status.attempt(|| (group.work)(thread, index));
            if let Some((recorder, start)) = start {
                recorder.add(thread, start, Activity::Task { name: group.name, group: group.id, index });
            }
            let was_left = group.to_next.as_ref().is_some_and(|flags| flags[index].swap(true, Ordering::AcqRel));
            next = if was_left { group.next.get().map(Arc::as_ref) } else { None };
        }
    }
}
