//! What every entry point is made of: handles, the panic guard, arrays and `pNext` chains.

mod array;
mod chain;
mod children;
mod command;
mod handle;

use std::any::Any;
use std::mem::MaybeUninit;
use std::panic::{self, AssertUnwindSafe};

use ash::vk;
use vblank_guest::{error, heap};

pub use array::{Enumeration, array, array_mut, copy_text, handles};
pub use chain::{Link, chain, find, find_mut};
pub use children::Children;
pub(crate) use command::commands;
pub use command::{Command, Level, Signature};
pub use handle::{Allocator, Callbacks, Handle, Object, destroy};

/// The error is any status but `SUCCESS`, so it also carries `INCOMPLETE`, `TIMEOUT` and `NOT_READY`.
pub type Result<T = ()> = std::result::Result<T, vk::Result>;

/// A parameter that the driver only writes.
pub type Out<'a, T> = &'a mut MaybeUninit<T>;

/// Fails if the heap has run out. What was made meanwhile may be in its reserve, and must be dropped.
#[inline]
pub fn check_heap() -> Result {
    if heap::has_run_out() { Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY) } else { Ok(()) }
}

/// Runs the body of an entry point, so that no panic reaches the application.
#[inline]
pub fn guard(body: impl FnOnce() -> Result) -> vk::Result {
    shield(|| Some(body())).unwrap_or(Err(vk::Result::ERROR_UNKNOWN)).err().unwrap_or(vk::Result::SUCCESS)
}

/// Like [`guard`], for entry points that return no `VkResult`. A panic gives the default value.
#[inline]
pub fn shield<T: Default>(body: impl FnOnce() -> T) -> T {
    panic::catch_unwind(AssertUnwindSafe(body)).unwrap_or_else(|payload| {
        error!("internal error: {}", panic_message(&*payload));
        T::default()
    })
}

pub fn panic_message(payload: &(dyn Any + Send)) -> &str {
    let literal = payload.downcast_ref::<&str>().copied();
    literal.or(payload.downcast_ref::<String>().map(String::as_str)).unwrap_or("a panic")
}
