//! What an application can know about the semaphores that its presents wait for.
//!
//! Nothing orders a present's wait against later submissions, so its semaphores are in use until the application sees a
//! sign that the present is complete: its image is acquired again, its fence or a present wait says so, a queue is idle, or
//! the swapchain is gone. A sign counts for all earlier presents of the device too, which errs towards silence.

use std::sync::atomic::{AtomicU64, Ordering};

use crate::ffi::{Handle, Object};
use crate::misuse;

/// Counts a device's presents, from 1.
pub type Number = u64;

/// The latest present that a semaphore, a fence or an image took part in.
#[derive(Default)]
pub struct LastPresent(AtomicU64);

impl LastPresent {
    pub fn set(&self, number: Number) {
        self.0.store(number, Ordering::Relaxed);
    }

    pub fn get(&self) -> Number {
        self.0.load(Ordering::Relaxed)
    }
}

#[derive(Default)]
pub struct PresentTracker {
    queued: AtomicU64,
    /// The latest that the application knows to be complete.
    complete: AtomicU64,
}

impl PresentTracker {
    pub fn begin(&self) -> Number {
        self.queued.fetch_add(1, Ordering::Relaxed) + 1
    }

    /// The application has seen that this present is complete.
    pub fn mark_complete(&self, number: Number) {
        self.complete.fetch_max(number, Ordering::Relaxed);
    }

    pub fn mark_all_complete(&self) {
        self.mark_complete(self.queued.load(Ordering::Relaxed));
    }

    pub fn is_complete(&self, number: Number) -> bool {
        number <= self.complete.load(Ordering::Relaxed)
    }

    /// A command will signal `semaphore`, which is against its `rule` if a present may still wait for it.
    pub fn check_signal(&self, rule: &str, semaphore: Handle<impl Object>, last_present: &LastPresent) {
        const PROBLEM: &str = "it is signalled again while a present may still wait for it; \
                               use one semaphore for each swapchain image, or a present fence";
        match last_present.get() {
            present if self.is_complete(present) => {}
            present if present == self.queued.load(Ordering::Relaxed) => misuse::report(rule, semaphore, PROBLEM),
            // Very many applications, older vkcubes among them, rotate fewer semaphores than they have images.
            _ => misuse::remark(rule, semaphore, PROBLEM),
        }
    }
}
