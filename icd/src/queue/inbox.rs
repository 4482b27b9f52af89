//! What a queue's thread has yet to do.
//!
//! A channel of the standard library would sleep through a thread-local variable, whose first use aborts the process
//! if the heap has run out.

use std::collections::LinkedList;
use std::sync::{Condvar, Mutex, PoisonError};

use vblank_guest::lock;

pub struct Inbox<T> {
    /// A list grows in small steps, which the heap's reserve can serve. `None` marks the end.
    items: Mutex<LinkedList<Option<T>>>,
    arrived: Condvar,
}

impl<T> Inbox<T> {
    pub fn new() -> Self {
        Self { items: Mutex::default(), arrived: Condvar::new() }
    }

    pub fn send(&self, item: T) {
        self.push(Some(item));
    }

    /// Has [`Self::receive`] give `None` after all that has been sent.
    pub fn close(&self) {
        self.push(None);
    }

    pub fn receive(&self) -> Option<T> {
        let items = self.arrived.wait_while(lock(&self.items), |items| items.is_empty());
        items.unwrap_or_else(PoisonError::into_inner).pop_front().flatten()
    }

    fn push(&self, item: Option<T>) {
        lock(&self.items).push_back(item);
        self.arrived.notify_one();
    }
}
