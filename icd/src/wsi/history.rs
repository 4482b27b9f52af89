//! Which presents a swapchain's images and present ids stand for, so that an acquire or a wait can show them complete.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex};

use vblank_guest::lock;

use crate::present_tracker::{LastPresent, Number};
use crate::wait::WaitHub;

/// One swapchain's part of the device's `PresentTracker`.
pub struct History {
    hub: Arc<WaitHub>,
    images: Vec<LastPresent>,
    /// The latest presents that have an id, oldest first. Of those known to be complete, one stays to stand for the rest.
    identified: Mutex<VecDeque<Identified>>,
}

struct Identified {
    present_id: u64,
    number: Number,
}

impl History {
    pub fn new(hub: &Arc<WaitHub>, image_count: usize) -> Self {
        let images = (0..image_count).map(|_| LastPresent::default()).collect();
        Self { hub: Arc::clone(hub), images, identified: Mutex::default() }
    }

    pub fn presented(&self, number: Number, image: usize, present_id: u64) {
        self.images[image].set(number);
        let mut identified = lock(&self.identified);
        while identified.get(1).is_some_and(|present| self.hub.presents.is_complete(present.number)) {
            identified.pop_front();
        }
        identified.extend((present_id != 0).then_some(Identified { present_id, number }));
    }

    pub fn acquired(&self, image: usize) {
        self.hub.presents.mark_complete(self.images[image].get());
    }

    /// A wait for `present_id` has ended, so the first present with that id or a higher one is complete.
    pub fn waited(&self, present_id: u64) {
        let identified = lock(&self.identified);
        let first = identified.iter().find(|present| present.present_id >= present_id);
        first.inspect(|present| self.hub.presents.mark_complete(present.number));
    }
}

impl Drop for History {
    fn drop(&mut self) {
        self.images.iter().for_each(|image| self.hub.presents.mark_complete(image.get()));
    }
}
