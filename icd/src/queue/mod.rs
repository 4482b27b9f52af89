//! `VkQueue`: a thread that runs batches in the order in which they were submitted.

mod inbox;
mod rendering;
mod replay;

use std::panic::{self, AssertUnwindSafe};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};
use std::thread::JoinHandle;

use ash::vk;
use vblank_raster::{Backend, Pool};

use crate::ffi::{Object, Result, panic_message};
use crate::threads;
use crate::wait::{Counter, Signal, Wait, WaitHub};
use inbox::Inbox;

pub use rendering::Rendering;
pub use replay::{Outcome, Replay};

/// What a batch does once its waits are over.
pub enum Work {
    Nothing,
    Commands(Box<dyn FnOnce(&mut Replay) + Send>),
    /// It is dropped without being called if the device is lost. It should not block: later batches would wait.
    Call(Box<dyn FnOnce() + Send>),
}

/// Fields are dropped, and so the signals fire, in this order.
pub struct Batch {
    pub waits: Vec<Wait>,
    pub work: Work,
    pub signals: Vec<Signal>,
}

pub struct Queue {
    pub hub: Arc<WaitHub>,
    batches: Arc<Inbox<Batch>>,
    submitted: AtomicU64,
    completed: Counter,
    thread: Option<JoinHandle<()>>,
}

impl Object for Queue {
    type Vk = vk::Queue;
    const SCOPE: vk::SystemAllocationScope = vk::SystemAllocationScope::DEVICE;
}

impl Queue {
    pub fn new(hub: &Arc<WaitHub>, pool: &Arc<Pool>, backend: Backend) -> Result<Self> {
        let batches = Arc::new(Inbox::new());
        let (own_hub, pool, inbox) = (Arc::clone(hub), Arc::clone(pool), Arc::clone(&batches));
        let thread = threads::spawn("vblank-queue", move || serve(Replay::new(own_hub, pool, backend), &inbox))?;
        Ok(Self {
            hub: Arc::clone(hub),
            batches,
            submitted: 0.into(),
            completed: Counter::new(hub, 0),
            thread: Some(thread),
        })
    }

    /// Has the queue's thread wait for the semaphores, do the work and fire the signals, after all earlier batches.
    /// If the device is lost the signals still fire.
    pub fn enqueue(&self, mut batch: Batch) {
        batch.signals.push(self.completed.signal(self.submitted.fetch_add(1, Ordering::Relaxed) + 1));
        self.batches.send(batch);
    }

    pub fn wait_idle(&self) -> Result {
        self.hub.presents.mark_all_complete();
        self.completed.wait(self.submitted.load(Ordering::Relaxed))
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        self.batches.close();
        let _ = self.thread.take().map(JoinHandle::join);
    }
}

fn serve(mut replay: Replay, batches: &Inbox<Batch>) {
    let hub = Arc::clone(&replay.hub);
    while let Some(Batch { waits, work, signals }) = batches.receive() {
        let is_ready = hub.wait(|| waits.iter().all(Wait::is_ready)).is_ok();
        drop(waits);
        let perform = || match work {
            Work::Commands(play) => hub.unless_lost(|| play(&mut replay)),
            Work::Call(call) if is_ready => call(),
            _ => {}
        };
        if let Err(payload) = panic::catch_unwind(AssertUnwindSafe(perform)) {
            hub.lose(format_args!("internal error: {}", panic_message(&*payload)));
        }
        drop(signals);
    }
}
