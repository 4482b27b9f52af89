//! The worker threads. Each starts when it is first needed, and sleeps until there is work for it in particular.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use crossbeam_utils::CachePadded;
use crossbeam_utils::sync::{Parker, Unparker};
use vblank_guest::lock;

use super::group::Group;
use super::schedule::{Goal, GroupId, Needs, Schedule};

/// How long a thread looks for work before it sleeps. The next tasks of a frame usually come sooner, and waking a
/// thread takes about as long. crossbeam's `Backoff` counts steps and not time, and gives up far earlier.
const SPIN: Duration = Duration::from_micros(60);

pub type ThreadBody = Box<dyn FnOnce() + Send>;

/// Starts a thread that has been through [`prepare_thread`](crate::prepare_thread), if one can be had.
type Spawn = fn(ThreadBody) -> Option<JoinHandle<()>>;

type Shared = Schedule<Arc<Alarm>>;

/// The threads that help the owners of [graphs](super::Graph). An owner is thread number zero.
pub struct Pool {
    threads: usize,
    spawn: Spawn,
    schedule: Arc<Mutex<Shared>>,
    started: Mutex<Started>,
}

#[derive(Default)]
struct Started {
    workers: Vec<JoinHandle<()>>,
    /// Whether a thread could not be had, after which no more are asked for.
    is_exhausted: bool,
}

struct Alarm {
    has_rung: CachePadded<AtomicBool>,
    unparker: Unparker,
}

/// What one thread sleeps with.
pub(super) struct Sleeper {
    parker: Parker,
    alarm: Arc<Alarm>,
}

impl Pool {
    /// `threads` counts the owner's.
    pub fn new(threads: usize, spawn: Spawn) -> Self {
        let schedule = Arc::new(Mutex::new(Schedule::new()));
        Self { threads: threads.max(1), spawn, schedule, started: Mutex::default() }
    }

    pub(super) fn threads(&self) -> usize {
        self.threads
    }

    /// Sees to it that there are `count` workers, or all of them.
    pub(super) fn start_workers(&self, count: usize) {
        let mut started = lock(&self.started);
        while started.workers.len() < count.min(self.threads - 1) && !started.is_exhausted {
            let (schedule, sleeper, number) = (Arc::clone(&self.schedule), Sleeper::new(), started.workers.len() + 1);
            // A thread that cannot be had only makes the work slower.
            match (self.spawn)(Box::new(move || work(&schedule, lock(&schedule), number, &sleeper, Goal::Closed))) {
                Some(worker) => started.workers.push(worker),
                None => started.is_exhausted = true,
            }
        }
    }

    pub(super) fn add(&self, group: Group, needs: Needs) -> GroupId {
        let mut schedule = lock(&self.schedule);
        let id = schedule.add(group, needs);
        unlock_and_wake(schedule);
        id
    }

    /// Returns when the group has finished.
    pub(super) fn run(&self, group: Group, sleeper: &Sleeper) -> GroupId {
        let mut schedule = lock(&self.schedule);
        let id = schedule.add(group, Needs::default());
        work(&self.schedule, schedule, 0, sleeper, Goal::Only(id));
        id
    }

    pub(super) fn finish_before(&self, end: GroupId, sleeper: &Sleeper) {
        work(&self.schedule, lock(&self.schedule), 0, sleeper, Goal::AllBefore(end));
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        let mut schedule = lock(&self.schedule);
        schedule.is_closed = true;
        unlock_and_wake(schedule);
        for worker in std::mem::take(&mut lock(&self.started).workers) {
            // A worker catches every panic of its tasks, so there is nothing to pass on.
            let _ = worker.join();
        }
    }
}

/// Runs tasks until `goal` is reached, and sleeps while there are none.
fn work<'a>(
    shared: &'a Mutex<Shared>,
    mut schedule: MutexGuard<'a, Shared>,
    thread: usize,
    sleeper: &Sleeper,
    goal: Goal,
) {
    while !schedule.is_reached(goal) {
        if let Some(group) = schedule.join(goal) {
            unlock_and_wake(schedule);
            group.work(thread);
            schedule = lock(shared);
            schedule.leave(group);
        } else {
            schedule.sleep(Arc::clone(&sleeper.alarm), goal);
            unlock_and_wake(schedule);
            sleeper.sleep();
            schedule = lock(shared);
            schedule.has_woken();
        }
    }
    unlock_and_wake(schedule);
}

/// Every change to the schedule ends with this, so no thread sleeps through what it waits for.
fn unlock_and_wake(mut schedule: MutexGuard<Shared>) {
    let alarms = schedule.take_alarms();
    drop(schedule);
    for alarm in alarms {
        alarm.has_rung.store(true, Ordering::Release);
        alarm.unparker.unpark();
    }
}

impl Sleeper {
    pub fn new() -> Self {
        let parker = Parker::new();
        Self {
            alarm: Arc::new(Alarm { has_rung: CachePadded::default(), unparker: parker.unparker().clone() }),
            parker,
        }
    }

    fn sleep(&self) {
        let start = Instant::now();
        while !self.alarm.has_rung.load(Ordering::Acquire) {
            if start.elapsed() < SPIN { std::hint::spin_loop() } else { self.parker.park() }
        }
        self.alarm.has_rung.store(false, Ordering::Relaxed);
    }
}
