//! Numbered tasks, spread over threads.

mod threads;

use std::convert::Infallible;
use std::ops::Range;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};

use crossbeam_utils::CachePadded;
use smallvec::SmallVec;
pub use threads::Task;
use threads::{Spawn, Threads};

/// Runs numbered tasks on several threads, of which the caller's is one.
pub struct Pool {
    threads: usize,
    workers: Threads,
}

impl Pool {
    pub fn new(threads: usize, spawn: Spawn) -> Self {
        Self { threads: threads.max(1), workers: Threads::new(spawn) }
    }

    pub(crate) fn threads(&self) -> usize {
        self.threads
    }

    /// Calls `task` with each index below `count`, and returns when all calls have. A panic in one is passed on.
    pub(crate) fn run(&self, count: usize, task: impl Fn(usize) + Sync) {
        let Ok(()) = self.try_run(count, |_, index| {
            task(index);
            Ok::<_, Infallible>(())
        });
    }

    /// As [`Pool::run`], but `task` first gets the number of its thread, which is zero for the caller. Once a task has
    /// failed or panicked, no more are begun.
    pub(crate) fn try_run<E: Send + Sync>(
        &self,
        count: usize,
        task: impl Fn(usize, usize) -> Result<(), E> + Sync,
    ) -> Result<(), E> {
        let sharers = self.threads.min(count);
        if sharers <= 1 {
            return (0..count).try_for_each(|index| task(0, index));
        }
        let start = |share: usize| share * count / sharers;
        let shares: SmallVec<[_; 8]> = (0..sharers)
            .map(|share| CachePadded::new(Share { next: start(share).into(), end: start(share + 1) }))
            .collect();
        let failure = OnceLock::new();
        self.workers.broadcast(sharers - 1, &|thread| {
            if let Err(error) = Tasks::new(&shares, thread).try_for_each(|index| task(thread, index)) {
                failure.get_or_init(|| error);
            }
        });
        failure.into_inner().map_or(Ok(()), Err)
    }
}

/// Consecutive tasks that no thread has taken yet. A counter hands them out with no allocation, which crossbeam's
/// deques would need for every phase.
struct Share {
    next: AtomicUsize,
    end: usize,
}

/// The tasks that fall to one thread. It starts on a share of its own and then helps with the others. So from frame to
/// frame it mostly gets the same tasks, and finds their memory in its own cache.
struct Tasks<'a> {
    shares: &'a [CachePadded<Share>],
    /// The shares that may have tasks left. The numbers wrap round.
    ahead: Range<usize>,
}

impl<'a> Tasks<'a> {
    fn new(shares: &'a [CachePadded<Share>], thread: usize) -> Self {
        Self { shares, ahead: thread..thread + shares.len() }
    }

    fn share(&self, number: usize) -> &Share {
        &self.shares[number % self.shares.len()]
    }
}

impl Iterator for Tasks<'_> {
    type Item = usize;

    fn next(&mut self) -> Option<usize> {
        while !self.ahead.is_empty() {
            let share = self.share(self.ahead.start);
            let index = share.next.fetch_add(1, Ordering::Relaxed);
            if index < share.end {
                return Some(index);
            }
            self.ahead.start += 1;
        }
        None
    }
}

/// A thread leaves tasks behind only if it fails or panics, and then the others should stop too.
impl Drop for Tasks<'_> {
    fn drop(&mut self) {
        for share in self.ahead.clone().map(|number| self.share(number)) {
            share.next.store(share.end, Ordering::Relaxed);
        }
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{self, AssertUnwindSafe};
    use std::sync::Barrier;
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
    fn only_as_many_threads_as_tasks_are_started() {
        static STARTED: AtomicUsize = AtomicUsize::new(0);
        let pool = Pool::new(64, |task| {
            STARTED.fetch_add(1, Ordering::Relaxed);
            Some(thread::spawn(task))
        });
        for (tasks, workers) in [(1, 0), (2, 1), (5, 4), (3, 4)] {
            pool.run(tasks, drop);
            assert_eq!(STARTED.load(Ordering::Relaxed), workers);
        }
    }

    #[test]
    fn a_failure_ends_the_tasks_of_every_thread() {
        for threads in [1, 3] {
            let failing = |_, index| if index == 0 { Err("the first") } else { Ok(()) };
            assert_eq!(pool(threads).try_run(usize::MAX / 4, failing), Err("the first"));
        }
    }

    #[test]
    fn a_panic_on_either_thread_reaches_the_caller_and_both_work_on() {
        let (pool, both) = (pool(2), Barrier::new(2));
        // Neither task ends before the other has begun, so each thread gets one.
        let run = |panicking: Option<usize>| {
            pool.try_run(2, |thread, _| {
                both.wait();
                assert_ne!(Some(thread), panicking);
                Ok::<_, ()>(())
            })
        };
        for thread in [0, 1] {
            assert!(panic::catch_unwind(AssertUnwindSafe(|| run(Some(thread)))).is_err());
            assert_eq!(run(None), Ok(()));
        }
    }
}
