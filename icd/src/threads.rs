//! The driver's own threads. They have a large stack and the renderer's floating-point mode, and take none of the
//! application's signals, so the application's threads may have any stack, mode and signal handling.

use std::thread::{self, Builder, JoinHandle};
use std::{io, panic};

use ash::vk;
use vblank_harness::{error, without_signals};
use vblank_raster::prepare_thread;

use crate::ffi::Result;

/// The shader compiler recurses over nested control flow and calls. Only the pages that it touches take memory.
const STACK_SIZE: usize = 16 << 20;

pub fn spawn(name: &str, body: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>> {
    start(name, |builder| builder.spawn(prepared(body)))
}

/// Runs `body` on a new thread while the caller waits, and passes on its panic.
pub fn run<T: Send>(name: &str, body: impl FnOnce() -> T + Send) -> Result<T> {
    thread::scope(|scope| {
        let thread = start(name, |builder| builder.spawn_scoped(scope, prepared(body)))?;
        Ok(thread.join().unwrap_or_else(|payload| panic::resume_unwind(payload)))
    })
}

fn prepared<T>(body: impl FnOnce() -> T) -> impl FnOnce() -> T {
    || {
        prepare_thread();
        body()
    }
}

fn start<T>(name: &str, spawn: impl FnOnce(Builder) -> io::Result<T>) -> Result<T> {
    without_signals(|| spawn(Builder::new().name(name.into()).stack_size(STACK_SIZE))).map_err(|reason| {
        error!("cannot start the thread {name}: {reason}");
        vk::Result::ERROR_OUT_OF_HOST_MEMORY
    })
}
