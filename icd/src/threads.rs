//! The driver's own threads. They have a large stack and the renderer's floating-point mode, and take none of the
//! application's signals, so the application's threads may have any stack, mode and signal handling.

use std::thread::{self, Builder, JoinHandle};
use std::{io, mem, panic, ptr};

use ash::vk;
use vblank_harness::error;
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

/// A thread inherits its signal mask, so the caller's is changed while it starts.
fn start<T>(name: &str, spawn: impl FnOnce(Builder) -> io::Result<T>) -> Result<T> {
    // SAFETY: all zeros is a valid signal set, and the caller's mask is put back.
    let thread = unsafe {
        let (mut blocked, mut before) = (mem::zeroed(), mem::zeroed());
        libc::sigfillset(&mut blocked);
        // Blocking the signals of faults would keep them from the application's crash reporter.
        for fault in [libc::SIGSEGV, libc::SIGBUS, libc::SIGILL, libc::SIGFPE, libc::SIGTRAP, libc::SIGSYS] {
            libc::sigdelset(&mut blocked, fault);
        }
        libc::pthread_sigmask(libc::SIG_BLOCK, &blocked, &mut before);
        let thread = spawn(Builder::new().name(name.into()).stack_size(STACK_SIZE));
        libc::pthread_sigmask(libc::SIG_SETMASK, &before, ptr::null_mut());
        thread
    };
    thread.map_err(|reason| {
        error!("cannot start the thread {name}: {reason}");
        vk::Result::ERROR_OUT_OF_HOST_MEMORY
    })
}
