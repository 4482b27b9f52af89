//! What an entry point returns, and the guard that keeps a panic from reaching the application.

use std::any::Any;
use std::panic::{self, AssertUnwindSafe};

use ash::vk;
use vblank_guest::{error, heap};

/// The error is one of the specification's error codes. A success code is a [`Status`].
pub type Result<T = ()> = std::result::Result<T, vk::Result>;

/// The success codes ("Return Codes").
#[derive(Clone, Copy, Debug, PartialEq)]
#[must_use]
pub enum Status {
    Success,
    NotReady,
    Timeout,
    EventSet,
    EventReset,
    Incomplete,
    Suboptimal,
    IncompatibleShaderBinary,
}

/// What the body of an entry point gives.
pub trait Return {
    /// The entry point's own return type.
    type Raw;

    const AFTER_PANIC: Self::Raw;

    fn into_raw(self) -> Self::Raw;
}

impl Return for Result<Status> {
    type Raw = vk::Result;

    const AFTER_PANIC: vk::Result = vk::Result::ERROR_UNKNOWN;

    fn into_raw(self) -> vk::Result {
        match self {
            Ok(Status::Success) => vk::Result::SUCCESS,
            Ok(Status::NotReady) => vk::Result::NOT_READY,
            Ok(Status::Timeout) => vk::Result::TIMEOUT,
            Ok(Status::EventSet) => vk::Result::EVENT_SET,
            Ok(Status::EventReset) => vk::Result::EVENT_RESET,
            Ok(Status::Incomplete) => vk::Result::INCOMPLETE,
            Ok(Status::Suboptimal) => vk::Result::SUBOPTIMAL_KHR,
            Ok(Status::IncompatibleShaderBinary) => vk::Result::INCOMPATIBLE_SHADER_BINARY_EXT,
            Err(error) => {
                debug_assert!(error.as_raw() < 0, "{error:?} is no error");
                error
            }
        }
    }
}

impl Return for Result {
    type Raw = vk::Result;

    const AFTER_PANIC: vk::Result = vk::Result::ERROR_UNKNOWN;

    #[inline]
    fn into_raw(self) -> vk::Result {
        self.map(|()| Status::Success).into_raw()
    }
}

macro_rules! plain_returns {
    ($($kind:ty = $after_panic:expr),*) => {$(
        impl Return for $kind {
            type Raw = Self;

            const AFTER_PANIC: Self = $after_panic;

            #[inline]
            fn into_raw(self) -> Self {
                self
            }
        }
    )*};
}

plain_returns!(() = (), vk::Bool32 = vk::FALSE, u64 = 0, vk::PFN_vkVoidFunction = None);

/// Runs the body of an entry point, so that no panic reaches the application.
#[inline]
pub fn guard<T: Return>(body: impl FnOnce() -> T) -> T::Raw {
    panic::catch_unwind(AssertUnwindSafe(|| body().into_raw())).unwrap_or_else(|payload| {
        error!("internal error: {}", panic_message(&*payload));
        T::AFTER_PANIC
    })
}

pub fn panic_message(payload: &(dyn Any + Send)) -> &str {
    let literal = payload.downcast_ref::<&str>().copied();
    literal.or(payload.downcast_ref::<String>().map(String::as_str)).unwrap_or("a panic")
}

/// Fails if the heap has run out. What was made meanwhile may be in its reserve, and must be dropped.
#[inline]
pub fn check_heap() -> Result {
    if heap::has_run_out() { Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY) } else { Ok(()) }
}
