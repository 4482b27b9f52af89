//! Which of a device's queues runs.
//!
//! One batch runs at a time, with all the workers: of those that are ready, the one that was submitted first. A batch
//! that is blocked, before it starts or in the middle, holds up only its own queue. So a program that forgets a
//! semaphore between two queues gets what one queue would give, and gets it on every run.
//!
//! The queues are lists under one lock and not channels, because a decision looks at the head of every queue. A list
//! also grows in small steps, which the heap's reserve can serve.

use std::collections::LinkedList;
use std::sync::{Arc, Condvar, Mutex, PoisonError};

use vblank_guest::lock;

use crate::wait::{Wait, WaitHub};

pub const QUEUE_COUNT: usize = 4;

/// Schedules batches, whose contents are a `T`.
pub struct Scheduler<T> {
    hub: Arc<WaitHub>,
    /// The hub's lock may be held when this is taken, so nothing notifies the hub under it.
    state: Mutex<State<T>>,
    /// Wakes a queue's thread from idleness, so that idle queues sleep through the hub's notifications.
    arrived: [Condvar; QUEUE_COUNT],
}

struct State<T> {
    lines: [Line<T>; QUEUE_COUNT],
    submitted: u64,
    /// The queue that has the turn.
    running: Option<usize>,
}

/// One queue's unfinished batches.
struct Line<T> {
    /// The place in submission order of the batch that was started last.
    started: u64,
    /// What that batch is paused for, if it is.
    resumes_when: Option<Box<dyn Fn() -> bool + Send>>,
    pending: LinkedList<Pending<T>>,
    is_closed: bool,
}

struct Pending<T> {
    place: u64,
    waits: Vec<Wait>,
    contents: T,
}

impl<T> Line<T> {
    /// The place of the batch that could start or resume now.
    fn ready(&self) -> Option<u64> {
        match &self.resumes_when {
            Some(is_over) => is_over().then_some(self.started),
            None => self.pending.front().filter(|next| next.waits.iter().all(Wait::is_ready)).map(|next| next.place),
        }
    }
}

impl<T> Scheduler<T> {
    pub fn new(hub: &Arc<WaitHub>) -> Self {
        let line = |_| Line { started: 0, resumes_when: None, pending: LinkedList::new(), is_closed: false };
        let state = State { lines: std::array::from_fn(line), submitted: 0, running: None };
        Self { hub: Arc::clone(hub), state: Mutex::new(state), arrived: Default::default() }
    }

    pub fn submit(&self, queue: usize, waits: Vec<Wait>, contents: T) {
        let mut state = lock(&self.state);
        state.submitted += 1;
        let place = state.submitted;
        state.lines[queue].pending.push_back(Pending { place, waits, contents });
        drop(state);
        self.arrived[queue].notify_one();
    }

    /// Has [`Self::start`] give `None` after all that has been submitted to `queue`.
    pub fn close(&self, queue: usize) {
        lock(&self.state).lines[queue].is_closed = true;
        self.arrived[queue].notify_one();
    }

    /// Waits until the queue's next batch may run, or the device is lost. [`Self::stop`] must follow.
    pub fn start(&self, queue: usize) -> Option<T> {
        let is_idle = |state: &mut State<T>| state.lines[queue].pending.is_empty() && !state.lines[queue].is_closed;
        let state = self.arrived[queue].wait_while(lock(&self.state), is_idle).unwrap_or_else(PoisonError::into_inner);
        state.lines[queue].pending.front()?;
        drop(state);
        self.wait_for_turn(queue);
        let mut state = lock(&self.state);
        let next = state.lines[queue].pending.pop_front()?;
        state.lines[queue].started = next.place;
        // Dropping the waits completes them, which notifies the hub.
        drop(state);
        Some(next.contents)
    }

    /// Lets other queues run. The batch's signals must have fired, or a later batch could overtake one that they ready.
    pub fn stop(&self) {
        let mut state = lock(&self.state);
        state.running = None;
        let is_wanted = state.lines.iter().any(|line| line.resumes_when.is_some() || !line.pending.is_empty());
        drop(state);
        if is_wanted {
            self.hub.notify();
        }
    }

    /// Lets other queues run in the middle of a batch, until `is_over` or the device is lost.
    pub fn pause(&self, queue: usize, is_over: Box<dyn Fn() -> bool + Send>) {
        lock(&self.state).lines[queue].resumes_when = Some(is_over);
        self.stop();
        self.wait_for_turn(queue);
        lock(&self.state).lines[queue].resumes_when = None;
    }

    /// Whether the queue has a batch, and that must wait for something other than its turn.
    pub fn is_blocked(&self, queue: usize) -> bool {
        let state = lock(&self.state);
        let line = &state.lines[queue];
        state.running != Some(queue)
            && (line.resumes_when.is_some() || !line.pending.is_empty())
            && line.ready().is_none()
    }

    fn wait_for_turn(&self, queue: usize) {
        self.hub.sleep(None, || {
            let mut state = lock(&self.state);
            let first = || (0..QUEUE_COUNT).filter_map(|each| Some((state.lines[each].ready()?, each))).min();
            let has_turn = state.running.is_none() && first().is_some_and(|(_, first)| first == queue);
            if has_turn {
                state.running = Some(queue);
            }
            has_turn
        });
    }
}
