//! The side of the graph that adds tasks and waits for them.

use std::cell::Cell;
use std::sync::Arc;

use super::group::{Group, Status, Work};
use super::schedule::{Chain, GroupId, Needs};
use super::threads::{Pool, Sleeper};
use super::trace::{Activity, Clocks, Recorder, Span, Times};
use crate::Failure;

/// The tasks of one thread, which owns them. Once one has failed or panicked no more begin, and the next wait passes that
/// on. Dropping the graph cancels it.
pub struct Graph {
    pool: Arc<Pool>,
    status: Arc<Status>,
    sleeper: Sleeper,
    end: Cell<GroupId>,
    /// The groups before this one have been waited for.
    awaited: Cell<GroupId>,
    /// When the owner's present stretch of work began, if spans are recorded.
    resumed: Cell<Times>,
}

impl Graph {
    /// With `clocks`, it records [`Span`]s.
    pub fn new(pool: Arc<Pool>, clocks: Option<Clocks>) -> Self {
        let (status, (end, awaited, resumed)) = (Arc::new(Status::new(clocks.map(Recorder::new))), Default::default());
        Self { pool, status, sleeper: Sleeper::new(), end, awaited, resumed }
    }

    pub(crate) fn threads(&self) -> usize {
        self.pool.threads()
    }

    /// Every group so far is before this one.
    pub(crate) fn end(&self) -> GroupId {
        self.end.get()
    }

    /// Has `work` called with each index below `count`. There is no group if there is nothing left to do, as when a
    /// lone thread has done it at once.
    pub(crate) fn add(
        &self,
        name: &'static str,
        count: usize,
        needs: Needs,
        work: Box<Work<'static>>,
    ) -> Option<GroupId> {
        if count == 0 || self.works_alone() {
            self.run_here(count, &work);
            return None;
        }
        self.pool.start_workers(count);
        let group = Group::new(name, count, self.threads(), needs.chain != Chain::None, &self.status, work);
        let group = self.pool.add(group, needs);
        self.end.set(GroupId(group.0 + 1));
        self.record(|| Activity::Adding { group, needs });
        Some(group)
    }

    /// Calls `work` with each index below `count`, beside the earlier groups, and returns when all calls have.
    pub(crate) fn run(&self, name: &'static str, count: usize, work: &Work) -> Result<(), Failure> {
        if count <= 1 || self.works_alone() {
            self.run_here(count, work);
            return self.status.check();
        }
        self.pool.start_workers(count - 1);
        // SAFETY: `Pool::run` does not unwind, and no thread calls the group's work once that has returned.
        let work = unsafe { std::mem::transmute::<&Work, &'static Work<'static>>(work) };
        let group = Group::new(name, count, self.threads(), false, &self.status, Box::new(work));
        self.record(|| Activity::Running { group: self.pool.run(group, &self.sleeper) });
        self.status.check()
    }

    /// Works on the graph until every group before `end` has finished.
    pub(crate) fn wait(&self, end: GroupId) -> Result<(), Failure> {
        if end > self.awaited.get() {
            self.record(|| {
                self.pool.finish_before(end, &self.sleeper);
                Activity::Waiting { all_before: end }
            });
            self.awaited.set(end);
        }
        self.status.check()
    }

    /// Returns once no task is running. None begins after that.
    pub(crate) fn cancel(&self) {
        self.status.stop();
        if self.end() > self.awaited.replace(self.end()) {
            self.pool.finish_before(self.end(), &self.sleeper);
        }
    }

    /// Starts the owner's first span.
    pub fn begin_spans(&self) {
        self.status.recorder.iter().for_each(|recorder| self.resumed.set(recorder.now()));
    }

    /// Ends the owner's last span, and gives all that were recorded. The owner's are in order.
    pub fn end_spans(&self) -> Vec<Span> {
        self.record(|| Activity::Waiting { all_before: self.end() });
        self.status.recorder.as_ref().map(Recorder::take).unwrap_or_default()
    }

    fn works_alone(&self) -> bool {
        self.threads() == 1 && self.status.recorder.is_none()
    }

    fn run_here(&self, count: usize, work: &Work) {
        if !self.status.is_stopped() {
            self.status.attempt(|| (0..count).try_for_each(|index| work(0, index)));
        }
    }

    /// Ends the owner's span, and begins the next after `pause`.
    fn record(&self, pause: impl FnOnce() -> Activity) {
        let end = self.status.recorder.as_ref().map(|recorder| (recorder, recorder.now()));
        let activity = pause();
        if let Some((recorder, end)) = end {
            recorder.push(Span { thread: 0, start: self.resumed.get(), end, activity });
            self.resumed.set(recorder.now());
        }
    }
}

impl Drop for Graph {
    fn drop(&mut self) {
        self.cancel();
    }
}
