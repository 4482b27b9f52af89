//! What a running routine keeps, whichever back end runs it.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};
use std::time::{Duration, Instant};

use crate::Lanes;
use crate::ir::HostFn;

/// Why a routine returned.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    Done,
    /// It waits at a barrier: [`Routine::resume`](crate::Routine::resume) goes on from there.
    Barrier,
    /// It ran for longer than the frame's time limit, and was stopped.
    TimedOut,
}

/// The working memory of a running routine. Any routine can use any frame, which grows to fit.
pub struct Frame {
    pub(crate) slots: Vec<Slot>,
    pub(crate) host: Host,
}

#[derive(Clone, Copy, Default)]
#[repr(C, align(32))]
pub(crate) struct Slot(pub Lanes);

/// What a running routine shares with the Rust code that it calls.
pub(crate) struct Host {
    /// Where to go on after a barrier, in the back end's terms. Zero is the start.
    pub resume: usize,
    pub argument: *const u8,
    /// Loop iterations until the next look at the clock. It lasts across barriers, so a loop around one ends too.
    pub iterations_left: u32,
    limit: Duration,
    pub started: Option<Instant>,
    pub panic: Option<Box<dyn Any + Send>>,
}

/// Loop iterations between two looks at the clock.
pub(crate) const ITERATIONS_PER_CHECK: u32 = 1 << 16;

// SAFETY: the argument pointer is used only during `Routine::run` and `Routine::resume`, whose contracts make it valid there.
unsafe impl Send for Frame {}

impl Frame {
    /// A run that takes longer than `limit`, its pauses at barriers included, ends as [`Status::TimedOut`].
    pub fn new(limit: Duration) -> Self {
        Self {
            slots: Vec::new(),
            host: Host {
                resume: 0,
                argument: std::ptr::null(),
                iterations_left: ITERATIONS_PER_CHECK,
                limit,
                started: None,
                panic: None,
            },
        }
    }
}

impl Host {
    /// Whether the routine may go on. The clock starts at the first call, so that short runs never read it.
    pub fn check_time(&mut self) -> bool {
        self.iterations_left = ITERATIONS_PER_CHECK;
        self.started.get_or_insert_with(Instant::now).elapsed() <= self.limit
    }

    /// Calls `function`, and says whether the routine may go on. A panic is kept until the routine has returned,
    /// because it cannot unwind through machine code.
    ///
    /// # Safety
    /// `function` is the address of a [`HostFn`], and `io` is what that expects.
    pub unsafe fn call(&mut self, function: usize, io: &mut [Slot]) -> bool {
        // SAFETY: a slot is its lanes and nothing more.
        let io = unsafe { std::slice::from_raw_parts_mut(io.as_mut_ptr().cast::<Lanes>(), io.len()) };
        // SAFETY: `function` came from a `HostFn` in `Builder::call`, and `io` holds the arguments of that call.
        let call = || unsafe { std::mem::transmute::<usize, HostFn>(function)(io) };
        self.panic = panic::catch_unwind(AssertUnwindSafe(call)).err();
        self.panic.is_none()
    }
}
