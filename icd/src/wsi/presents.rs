//! What an application can know about the semaphores that its presents wait for.
//!
//! Nothing orders a present's wait against later submissions, so its semaphores are in use until the application sees a
//! sign that the present is over: its image is acquired again, its fence or a present wait says so, a queue is idle, or
//! the swapchain is gone. A sign counts for all earlier presents of the device too, which errs towards silence.

use std::collections::VecDeque;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};

use vblank_guest::lock;

use super::misuse;
use crate::ffi::Handle;
use crate::sync::Monitor;
use crate::sync::semaphore::Semaphore;

/// Counts a device's presents, from 1.
type Number = u64;

/// The latest present that a semaphore, a fence or an image took part in.
#[derive(Default)]
pub struct LastPresent(AtomicU64);

impl LastPresent {
    pub(super) fn set(&self, number: Number) {
        self.0.store(number, Ordering::Relaxed);
    }

    fn get(&self) -> Number {
        self.0.load(Ordering::Relaxed)
    }
}

#[derive(Default)]
pub struct Presents {
    made: AtomicU64,
    /// The latest that the application knows to be over.
    over: AtomicU64,
}

impl Presents {
    pub(super) fn begin(&self) -> Number {
        self.made.fetch_add(1, Ordering::Relaxed) + 1
    }

    fn learn(&self, over: Number) {
        self.over.fetch_max(over, Ordering::Relaxed);
    }

    /// The application has seen that `present` is over.
    pub fn see_over(&self, present: &LastPresent) {
        self.learn(present.get());
    }

    pub fn see_all_over(&self) {
        self.learn(self.made.load(Ordering::Relaxed));
    }

    fn is_over(&self, number: Number) -> bool {
        number <= self.over.load(Ordering::Relaxed)
    }

    /// A command will signal `semaphore`, which is against its `rule` if a present may still wait for it.
    pub fn check_signal(&self, rule: &str, semaphore: Handle<Semaphore>) {
        const PROBLEM: &str = "it is signalled again while a present may still wait for it; \
                               use one semaphore for each swapchain image, or a present fence";
        match semaphore.last_present.get() {
            present if self.is_over(present) => {}
            present if present == self.made.load(Ordering::Relaxed) => misuse::report(rule, semaphore, PROBLEM),
            // Very many applications, older vkcubes among them, rotate fewer semaphores than they have images.
            _ => misuse::remark(rule, semaphore, PROBLEM),
        }
    }
}

/// One swapchain's part of [`Presents`].
pub(super) struct History {
    monitor: Arc<Monitor>,
    images: Vec<LastPresent>,
    /// The latest presents that have an id, oldest first. Of those known to be over, one stays to stand for the rest.
    identified: Mutex<VecDeque<Identified>>,
}

struct Identified {
    present_id: u64,
    number: Number,
}

impl History {
    pub fn new(monitor: &Arc<Monitor>, image_count: usize) -> Self {
        let images = (0..image_count).map(|_| LastPresent::default()).collect();
        Self { monitor: Arc::clone(monitor), images, identified: Mutex::default() }
    }

    pub fn presented(&self, number: Number, image: usize, present_id: u64) {
        self.images[image].set(number);
        let mut identified = lock(&self.identified);
        while identified.get(1).is_some_and(|present| self.monitor.presents.is_over(present.number)) {
            identified.pop_front();
        }
        identified.extend((present_id != 0).then_some(Identified { present_id, number }));
    }

    pub fn acquired(&self, image: usize) {
        self.monitor.presents.see_over(&self.images[image]);
    }

    /// A wait for `present_id` has ended, so the first present with that id or a higher one is over.
    pub fn waited(&self, present_id: u64) {
        let identified = lock(&self.identified);
        let first = identified.iter().find(|present| present.present_id >= present_id);
        first.inspect(|present| self.monitor.presents.learn(present.number));
    }
}

impl Drop for History {
    fn drop(&mut self) {
        self.images.iter().for_each(|image| self.monitor.presents.see_over(image));
    }
}
