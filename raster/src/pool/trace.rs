//! A record of a graph's tasks and of what they waited for, from which its speed on any number of threads follows.

use std::sync::Mutex;

use vblank_guest::lock;

use super::schedule::{GroupId, Needs};

/// In nanoseconds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Times {
    pub wall: u64,
    /// The CPU time of the calling thread.
    pub thread: u64,
}

pub type Clocks = fn() -> Times;

#[derive(Clone, Copy, Debug)]
pub enum Activity {
    Task {
        name: &'static str,
        group: GroupId,
        index: usize,
    },
    /// The owner's own work, at the end of which it added a group.
    Adding {
        group: GroupId,
        needs: Needs,
    },
    /// Likewise, and it then waited for that group.
    Running {
        group: GroupId,
    },
    /// The owner's own work, after which it waited for every group before this one.
    Waiting {
        all_before: GroupId,
    },
}

#[derive(Clone, Copy, Debug)]
pub struct Span {
    pub thread: usize,
    pub start: Times,
    pub end: Times,
    pub activity: Activity,
}

pub(super) struct Recorder {
    clocks: Clocks,
    spans: Mutex<Vec<Span>>,
}

impl Recorder {
    pub fn new(clocks: Clocks) -> Self {
        Self { clocks, spans: Mutex::default() }
    }

    pub fn now(&self) -> Times {
        (self.clocks)()
    }

    /// Adds a span that ends now.
    pub fn add(&self, thread: usize, start: Times, activity: Activity) {
        self.push(Span { thread, start, end: self.now(), activity });
    }

    pub fn push(&self, span: Span) {
        lock(&self.spans).push(span);
    }

    pub fn take(&self) -> Vec<Span> {
        std::mem::take(&mut lock(&self.spans))
    }
}
