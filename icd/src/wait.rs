//! The waiting that fences, semaphores, events and queues share.
//!
//! A [`Payload`] is a few words, and a [`Counter`] is one that only a [`Signal`] raises. All waits of a device go through its one [`WaitHub`], so a
//! wait can cover several objects, and the loss of the device ends every one of them.

use std::fmt::Display;
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError, RwLock, Weak};
use std::time::{Duration, Instant};

use ash::vk;
use vblank_guest::{error, lock};

use crate::ffi::{Result, Status};
use crate::present_tracker::PresentTracker;
use crate::shared_pages::SharedPages;

pub const PAYLOAD_WORDS: usize = 5;

/// Another process or device cannot notify the hub, so while a payload is shared, waits look again this often. That needs
/// no thread for each payload, and no lock that a dying process could keep.
const SHARED_POLL: Duration = Duration::from_micros(500);

/// Whether a device is lost, and the threads that wait for something to happen on it.
#[derive(Default)]
pub struct WaitHub {
    pub presents: PresentTracker,
    lost: AtomicBool,
    /// Read-locked by each queue that is running commands.
    working: RwLock<()>,
    sleepers: Mutex<usize>,
    changed: Condvar,
    shared_payloads: AtomicUsize,
    on_loss: Mutex<Vec<Weak<dyn Fn() + Send + Sync>>>,
}

impl WaitHub {
    pub fn is_lost(&self) -> bool {
        self.lost.load(Ordering::Acquire)
    }

    /// Fails with `DEVICE_LOST` once the device is. An application that hears this may free what its commands use, so
    /// it first waits for every queue to stop. It must therefore not be called inside [`Self::unless_lost`].
    pub fn status(&self) -> Result {
        if !self.is_lost() {
            return Ok(());
        }
        drop(self.working.write());
        Err(vk::Result::ERROR_DEVICE_LOST)
    }

    /// Does a queue's work on the application's resources, which should end early if the device is lost meanwhile.
    pub fn unless_lost(&self, work: impl FnOnce()) {
        let _working = self.working.read();
        if !self.is_lost() {
            work();
        }
    }

    /// Loses the device for good, and ends every wait.
    pub fn lose(&self, reason: impl Display) {
        if !self.lost.swap(true, Ordering::AcqRel) {
            error!("the device is lost: {reason}");
            self.notify();
            let listeners = std::mem::take(&mut *lock(&self.on_loss));
            listeners.iter().filter_map(Weak::upgrade).for_each(|listener| listener());
        }
    }

    /// Ends every wait quietly, because the device is being destroyed.
    pub fn close(&self) {
        self.lost.store(true, Ordering::Release);
        self.notify();
    }

    /// Calls `listener` on any thread when the device is lost, unless it has been dropped by then. This is for waits
    /// that do not go through the hub. They should check [`Self::status`] after registering.
    pub fn on_loss(&self, listener: &Arc<dyn Fn() + Send + Sync>) {
        let mut listeners = lock(&self.on_loss);
        listeners.retain(|listener| listener.strong_count() > 0);
        listeners.push(Arc::downgrade(listener));
    }

    /// Has waiters look at their conditions again. Call it after changing what one may depend on.
    pub fn notify(&self) {
        if *lock(&self.sleepers) > 0 {
            self.changed.notify_all();
        }
    }

    /// Waits until `is_done`, or fails as [`Self::status`] does.
    pub fn wait(&self, is_done: impl FnMut() -> bool) -> Result {
        self.wait_timeout(u64::MAX, is_done).map(drop)
    }

    /// [`Self::wait`] with a Vulkan timeout, in nanoseconds.
    pub fn wait_timeout(&self, timeout: u64, is_done: impl FnMut() -> bool) -> Result<Status> {
        let deadline = Instant::now().checked_add(Duration::from_nanos(timeout)).filter(|_| timeout != u64::MAX);
        let is_in_time = self.sleep(deadline, is_done);
        // Work that a loss cut short signals too, so the status is read after the condition.
        self.status().map(|()| if is_in_time { Status::Success } else { Status::Timeout })
    }

    /// Waits until `is_done` or the device is lost. Returns false if the deadline came first.
    pub fn sleep(&self, deadline: Option<Instant>, mut is_done: impl FnMut() -> bool) -> bool {
        let mut sleepers = lock(&self.sleepers);
        while !is_done() && !self.is_lost() {
            let left = deadline.map(|deadline| deadline.saturating_duration_since(Instant::now()));
            if left == Some(Duration::ZERO) {
                return false;
            }
            *sleepers += 1;
            let poll = (self.shared_payloads.load(Ordering::Relaxed) > 0).then_some(SHARED_POLL);
            sleepers = match left.into_iter().chain(poll).min() {
                Some(left) => self.changed.wait_timeout(sleepers, left).unwrap_or_else(PoisonError::into_inner).0,
                None => self.changed.wait(sleepers).unwrap_or_else(PoisonError::into_inner),
            };
            *sleepers -= 1;
        }
        true
    }
}

/// The state of a fence or a semaphore.
pub struct Payload {
    own_words: [AtomicU64; PAYLOAD_WORDS],
    /// If there are any, the words are at their start.
    pages: Option<SharedPages>,
    hub: Arc<WaitHub>,
}

impl Payload {
    pub fn new(hub: &Arc<WaitHub>, pages: Option<SharedPages>) -> Arc<Self> {
        if let Some(pages) = &pages {
            assert!(pages.map.len() >= size_of::<[u64; PAYLOAD_WORDS]>());
            hub.shared_payloads.fetch_add(1, Ordering::Relaxed);
            hub.notify();
        }
        Arc::new(Self { own_words: Default::default(), pages, hub: Arc::clone(hub) })
    }

    pub fn words(&self) -> &[AtomicU64; PAYLOAD_WORDS] {
        // SAFETY: a mapping is aligned to a page, `new` has checked its size, and every process uses it atomically.
        self.pages.as_ref().map_or(&self.own_words, |pages| unsafe { &*pages.map.as_ptr().cast() })
    }

    pub fn pages(&self) -> Option<&SharedPages> {
        self.pages.as_ref()
    }

    pub fn counter(self: &Arc<Self>, word: usize) -> Counter {
        Counter { payload: Arc::clone(self), word }
    }
}

impl Drop for Payload {
    fn drop(&mut self) {
        if self.pages.is_some() {
            self.hub.shared_payloads.fetch_sub(1, Ordering::Relaxed);
        }
    }
}

/// A value that threads wait for. It is shared, so that a signal may outlive the object that it was promised to.
#[derive(Clone)]
pub struct Counter {
    payload: Arc<Payload>,
    word: usize,
}

impl Counter {
    /// At zero.
    pub fn new(hub: &Arc<WaitHub>) -> Self {
        Payload::new(hub, None).counter(0)
    }

    pub fn value(&self) -> u64 {
        self.payload.words()[self.word].load(Ordering::Acquire)
    }

    pub fn signal(&self, value: u64) -> Signal {
        Signal { counter: self.clone(), value }
    }

    /// Waits until the counter has reached `value`, or the device is lost.
    pub fn wait(&self, value: u64) -> Result {
        self.payload.hub.wait(|| self.value() >= value)
    }
}

/// A pending signal operation, which any thread can complete. Dropping it completes it too, so that no failure leaves
/// a waiter stranded.
#[must_use = "it fires as soon as it is dropped"]
pub struct Signal {
    counter: Counter,
    value: u64,
}

impl Signal {
    pub fn fire(self) {}
}

impl Drop for Signal {
    fn drop(&mut self) {
        let Counter { payload, word } = &self.counter;
        payload.words()[*word].fetch_max(self.value, Ordering::AcqRel);
        payload.hub.notify();
    }
}

/// A pending wait operation. Once it is done or dropped, a binary semaphore is unsignalled.
pub struct Wait {
    counter: Counter,
    value: u64,
    _completion: Option<Signal>,
}

impl Wait {
    /// `completion` fires when the wait is done or dropped.
    pub fn new(counter: &Counter, value: u64, completion: Option<Signal>) -> Self {
        Self { counter: counter.clone(), value, _completion: completion }
    }

    pub fn is_ready(&self) -> bool {
        self.counter.value() >= self.value
    }
}
