//! The worker threads. They start when first needed, and sleep when there is nothing to do.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use smallvec::SmallVec;

/// How long a thread looks for work before it sleeps. The next phase of a frame usually comes sooner, and waking a
/// thread takes about as long.
const SPIN: Duration = Duration::from_micros(60);

/// The whole life of a worker.
pub type Task = Box<dyn FnOnce() + Send>;

/// Starts a thread that has been through [`prepare_thread`](crate::prepare_thread), if one can be had.
pub type Spawn = fn(Task) -> Option<JoinHandle<()>>;

/// Keeps a value off the cache lines of its neighbours.
#[derive(Default)]
#[repr(align(128))]
pub(crate) struct Apart<T>(pub T);

/// Runs numbered tasks on several threads, of which the caller's is one.
pub struct Pool {
    threads: usize,
    spawn: Spawn,
    shared: Arc<Shared>,
    workers: OnceLock<Vec<JoinHandle<()>>>,
}

#[derive(Default)]
struct Shared {
    state: Mutex<State>,
    posted: Condvar,
    finished: Condvar,
    /// Counts the batches posted. Like `busy` it changes only under the lock, and is atomic for those who spin.
    generation: AtomicUsize,
    /// Workers inside the current batch.
    busy: AtomicUsize,
}

#[derive(Default)]
struct State {
    batch: Option<&'static (dyn Fn(usize) + Sync)>,
    /// Whether a caller has the workers, from posting its batch until they have all left it.
    taken: bool,
    sleepers: usize,
    panic: Option<Box<dyn Any + Send>>,
    closed: bool,
}

impl Pool {
    pub fn new(threads: usize, spawn: Spawn) -> Self {
        Self { threads: threads.max(1), spawn, shared: Arc::default(), workers: OnceLock::new() }
    }

    pub fn threads(&self) -> usize {
        self.threads
    }

    /// Calls `task` with each index below `count`, and returns when all calls have. A panic in one is passed on.
    /// While another caller has the workers, this one does its tasks alone.
    pub fn run(&self, count: usize, task: impl Fn(usize) + Sync) {
        self.run_by_thread(count, |_, index| task(index));
    }

    /// As [`Pool::run`], but `task` first gets the number of its thread, which is zero for the caller.
    ///
    /// Each thread starts on a share of its own and then helps with the others'. So from frame to frame it mostly gets
    /// the same tasks, and finds their memory in its own cache.
    pub(crate) fn run_by_thread(&self, count: usize, task: impl Fn(usize, usize) + Sync) {
        let sharers = self.threads.min(count);
        let start = |share: usize| share * count / sharers;
        let next: SmallVec<[_; 8]> = (0..sharers).map(|share| Apart(AtomicUsize::new(start(share)))).collect();
        let batch = |thread: usize| {
            for share in (thread..thread + sharers).map(|share| share % sharers) {
                while let index = next[share].0.fetch_add(1, Ordering::Relaxed)
                    && index < start(share + 1)
                {
                    task(thread, index);
                }
            }
        };
        if sharers > 1 { self.share(&batch) } else { batch(0) }
    }

    fn share(&self, batch: &(dyn Fn(usize) + Sync)) {
        self.workers.get_or_init(|| self.start());
        let shared = &*self.shared;
        let mut state = shared.lock();
        if std::mem::replace(&mut state.taken, true) {
            drop(state);
            return batch(0);
        }
        // SAFETY: below, the batch is withdrawn and every worker has left it before this function returns or unwinds.
        state.batch =
            Some(unsafe { std::mem::transmute::<&(dyn Fn(usize) + Sync), &'static (dyn Fn(usize) + Sync)>(batch) });
        shared.generation.fetch_add(1, Ordering::Relaxed);
        let wake = state.sleepers > 0;
        drop(state);
        if wake {
            shared.posted.notify_all();
        }

        let own_panic = panic::catch_unwind(AssertUnwindSafe(|| batch(0))).err();
        shared.lock().batch = None;
        let busy = || shared.busy.load(Ordering::Relaxed) > 0;
        spin_while(busy);
        let mut state = shared.finished.wait_while(shared.lock(), |_| busy()).unwrap_or_else(PoisonError::into_inner);
        state.taken = false;
        let panic = state.panic.take().or(own_panic);
        drop(state);
        if let Some(payload) = panic {
            panic::resume_unwind(payload);
        }
    }

    /// A thread that cannot be had only makes the work slower.
    fn start(&self) -> Vec<JoinHandle<()>> {
        let spawn = |number| {
            let shared = Arc::clone(&self.shared);
            (self.spawn)(Box::new(move || shared.work(number)))
        };
        (1..self.threads).map_while(spawn).collect()
    }
}

impl Shared {
    fn lock(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn work(&self, thread: usize) {
        let mut seen = 0;
        loop {
            let idle = || self.generation.load(Ordering::Relaxed) == seen;
            spin_while(idle);
            let mut state = self.lock();
            state.sleepers += 1;
            state =
                self.posted.wait_while(state, |state| idle() && !state.closed).unwrap_or_else(PoisonError::into_inner);
            state.sleepers -= 1;
            if state.closed {
                return;
            }
            seen = self.generation.load(Ordering::Relaxed);
            let Some(batch) = state.batch else { continue };
            self.busy.fetch_add(1, Ordering::Relaxed);
            drop(state);

            let panic = panic::catch_unwind(AssertUnwindSafe(|| batch(thread))).err();
            let mut state = self.lock();
            state.panic = state.panic.take().or(panic);
            if self.busy.fetch_sub(1, Ordering::Relaxed) == 1 {
                self.finished.notify_one();
            }
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        self.shared.lock().closed = true;
        self.shared.posted.notify_all();
        for worker in self.workers.take().unwrap_or_default() {
            // A worker catches every panic of its tasks, so there is nothing to pass on.
            let _ = worker.join();
        }
    }
}

fn spin_while(condition: impl Fn() -> bool) {
    let start = Instant::now();
    while condition() && start.elapsed() < SPIN {
        std::hint::spin_loop();
    }
}

#[cfg(test)]
mod tests {
    use std::thread;

    use super::*;
    use crate::testing::pool;

    #[test]
    fn every_task_runs_once_even_with_several_callers() {
        let pool = pool(3);
        thread::scope(|scope| {
            for _ in 0..3 {
                scope.spawn(|| {
                    for count in 0..60 {
                        let runs: Vec<_> = (0..count).map(|_| AtomicUsize::new(0)).collect();
                        pool.run(count, |index| _ = runs[index].fetch_add(1, Ordering::Relaxed));
                        assert!(runs.into_iter().all(|runs| runs.into_inner() == 1));
                    }
                });
            }
        });
    }

    #[test]
    fn a_panic_reaches_the_caller_and_the_pool_lives_on() {
        let pool = pool(2);
        assert!(panic::catch_unwind(AssertUnwindSafe(|| pool.run(50, |index| assert_ne!(index, 30)))).is_err());
        let sum = AtomicUsize::new(0);
        pool.run(5, |index| _ = sum.fetch_add(index, Ordering::Relaxed));
        assert_eq!(sum.into_inner(), 10);
    }
}
