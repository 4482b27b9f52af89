//! `VkQueue`: a thread that runs its batches in order, when the device's scheduler gives it the turn.

mod rendering;
mod replay;
mod scheduler;
mod split_state;
mod submission;
mod task_trace;

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::JoinHandle;

use ash::vk;
use vblank_raster::Backend;
use vblank_raster::pool::Pool;

use crate::ffi::{Object, Result, panic_message};
use crate::threads;
use crate::wait::{Counter, Signal, Wait, WaitHub};

pub use rendering::{ImplicitMultisampling, PassOrder, Rendering, Undefined, color_resolve_mode};
pub use replay::{Outcome, Replay};
pub use scheduler::QUEUE_COUNT;
pub use split_state::{Locations, SplitState};
pub use submission::Submission;

/// What a batch does once its waits are over.
pub enum Work {
    Nothing,
    Commands(Box<dyn FnOnce(&mut Replay) + Send>),
    /// It is dropped without being called if the device is lost. It should not block: every queue would wait.
    Call(Box<dyn FnOnce() + Send>),
}

pub struct Batch {
    pub waits: Vec<Wait>,
    pub work: Work,
    pub signals: Vec<Signal>,
}

pub type Scheduler = scheduler::Scheduler<(Work, Vec<Signal>)>;

pub struct Queue {
    pub hub: Arc<WaitHub>,
    scheduler: Arc<Scheduler>,
    index: usize,
    submitted: AtomicU64,
    completed: Counter,
    thread: Option<JoinHandle<()>>,
}

impl Object for Queue {
    type Vk = vk::Queue;
    const SCOPE: vk::SystemAllocationScope = vk::SystemAllocationScope::DEVICE;
}

impl Queue {
    pub fn new(
        hub: &Arc<WaitHub>,
        scheduler: &Arc<Scheduler>,
        index: usize,
        pool: &Arc<Pool>,
        backend: Backend,
        depth_unrestricted: bool,
    ) -> Result<Self> {
        let (own_hub, own_scheduler, pool) = (Arc::clone(hub), Arc::clone(scheduler), Arc::clone(pool));
        let thread = threads::spawn("vblank-queue", move || {
            let scheduler = Arc::clone(&own_scheduler);
            let pause = Box::new(move |is_over| scheduler.pause(index, is_over));
            let mut replay = Replay::new(own_hub, pause, pool, backend);
            replay.depth_unrestricted = depth_unrestricted;
            serve(replay, &own_scheduler, index);
        })?;
        Ok(Self {
            hub: Arc::clone(hub),
            scheduler: Arc::clone(scheduler),
            index,
            submitted: 0.into(),
            completed: Counter::new(hub),
            thread: Some(thread),
        })
    }

    /// Has the queue's thread wait for the semaphores, do the work and fire the signals, after all earlier batches.
    /// If the device is lost the signals still fire.
    pub fn enqueue(&self, mut batch: Batch) {
        batch.signals.push(self.completed.signal(self.submitted.fetch_add(1, Ordering::Relaxed) + 1));
        self.scheduler.submit(self.index, batch.waits, (batch.work, batch.signals));
    }

    /// Waits on this thread for `waits`, and for the queue's batches up to the first that is blocked.
    pub fn wait_ahead(&self, waits: &[Wait]) -> Result {
        let is_idle = || self.completed.value() >= self.submitted.load(Ordering::Relaxed);
        self.hub.wait(|| waits.iter().all(Wait::is_ready) && (is_idle() || self.scheduler.is_blocked(self.index)))
    }

    pub fn wait_idle(&self) -> Result {
        self.hub.presents.mark_all_complete();
        self.completed.wait(self.submitted.load(Ordering::Relaxed))
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        self.scheduler.close(self.index);
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn serve(mut replay: Replay, scheduler: &Scheduler, index: usize) {
    let hub = Arc::clone(&replay.hub);
    while let Some((work, signals)) = scheduler.start(index) {
        let perform = || match work {
            Work::Commands(play) => hub.unless_lost(|| play(&mut replay)),
            Work::Call(call) if !hub.is_lost() => call(),
            _ => {}
        };
        if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(perform)) {
            hub.lose(format_args!("internal error: {}", panic_message(&*payload)));
        }
        drop(signals);
        scheduler.stop();
    }
}
