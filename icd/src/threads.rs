//! The driver's own threads. They have a large stack and the renderer's floating-point mode, and take none of the
//! application's signals, so the application's threads may have any stack, mode and signal handling.

use std::io;
use std::thread::JoinHandle;

use ash::vk;
use vblank_guest::{Threads, error, warn};
use vblank_raster::pool::ThreadBody;

use crate::ffi::Result;

/// The shader compiler recurses over nested control flow and calls. Only the pages that it touches take memory.
const RENDERING: Threads = Threads { stack_size: 16 << 20, prepare: vblank_raster::prepare_thread };

pub fn spawn(name: &str, body: impl FnOnce() + Send + 'static) -> Result<JoinHandle<()>> {
    RENDERING.spawn(name, body).map_err(|reason| refuse(name, reason))
}

/// Runs `body` on a new thread while the caller waits, and passes on its panic.
pub fn run<T: Send>(name: &str, body: impl FnOnce() -> T + Send) -> Result<T> {
    RENDERING.run(name, body).map_err(|reason| refuse(name, reason))
}

pub fn spawn_worker(body: ThreadBody) -> Option<JoinHandle<()>> {
    let thread = RENDERING.spawn("vblank-worker", body);
    thread.inspect_err(|reason| warn!("rendering goes on with fewer threads: {reason}")).ok()
}

fn refuse(name: &str, reason: io::Error) -> vk::Result {
    error!("cannot start the thread {name}: {reason}");
    vk::Result::ERROR_OUT_OF_HOST_MEMORY
}
