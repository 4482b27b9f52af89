//! Locks, time and threads. The model check swaps this module for one of its own.

use std::sync::{self, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::Duration;

use vblank_guest::{Threads, error};
pub use vblank_harness::trace::now;

use crate::{Error, NEVER, Nanos, Result};

/// A mutex that ignores poisoning: a panic is reported where it is caught, and teardown must work after it.
#[derive(Default)]
pub struct Mutex<T>(sync::Mutex<T>);

impl<T> Mutex<T> {
    pub const fn new(value: T) -> Self {
        Self(sync::Mutex::new(value))
    }

    pub fn lock(&self) -> MutexGuard<'_, T> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

#[derive(Default)]
pub struct Condvar(sync::Condvar);

impl Condvar {
    /// May return early.
    pub fn wait_until<'a, T>(&self, guard: MutexGuard<'a, T>, deadline: Nanos) -> MutexGuard<'a, T> {
        if deadline == NEVER {
            return self.0.wait(guard).unwrap_or_else(PoisonError::into_inner);
        }
        let left = Duration::from_nanos(deadline.saturating_sub(now()));
        self.0.wait_timeout(guard, left).unwrap_or_else(PoisonError::into_inner).0
    }

    pub fn notify_all(&self) {
        self.0.notify_all();
    }
}

/// A thread that takes none of the application's signals, and is joined when this is dropped.
pub struct Thread(Option<JoinHandle<()>>);

impl Thread {
    pub fn spawn(name: &str, body: impl FnOnce() + Send + 'static) -> Result<Self> {
        Threads::PLAIN.spawn(name, body).map(|thread| Self(Some(thread))).map_err(|problem| {
            error!("cannot start the thread {name}: {problem}");
            Error::OutOfHostMemory
        })
    }
}

impl Drop for Thread {
    fn drop(&mut self) {
        if self.0.take().is_some_and(|thread| thread.join().is_err()) {
            error!("internal error: a presentation thread panicked");
        }
    }
}
