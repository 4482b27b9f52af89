//! The application's exit and its status, which the harness touches only when an option asks for it.

use std::ffi::{CStr, c_int, c_void};
use std::fmt;
use std::sync::atomic::{AtomicBool, AtomicU32, Ordering};
use std::sync::{Once, OnceLock};

use crate::journal;

/// The exit status of a run that the harness failed: by misuse under `--strict`, or by a file that it could not write.
pub const FAILED_RUN: u8 = 3;

static FAILED: AtomicBool = AtomicBool::new(false);
/// The process whose exit is watched. A forked child inherits the handler, but not the threads that it would wait for.
static WATCHED: AtomicU32 = AtomicU32::new(0);
static BEFORE_EXIT: OnceLock<fn()> = OnceLock::new();

/// Logs `reason` and makes the process's exit status [`FAILED_RUN`].
pub(crate) fn fail(reason: fmt::Arguments) {
    vblank_guest::error!("{reason}");
    journal::record(journal::Kind::Failure, &reason.to_string());
    mark_failed();
}

pub(crate) fn mark_failed() {
    FAILED.store(true, Ordering::Release);
    watch_exit();
}

/// Has the process's exit call `finish`, before the status is decided. Only the first function given counts.
pub(crate) fn before_exit(finish: fn()) {
    BEFORE_EXIT.get_or_init(|| finish);
    watch_exit();
}

fn watch_exit() {
    static HANDLER: Once = Once::new();
    // SAFETY: the handler takes no arguments. Both libraries are linked with `-z nodelete`, so its code stays mapped.
    HANDLER.call_once(|| _ = unsafe { libc::atexit(at_exit) });
    WATCHED.store(std::process::id(), Ordering::Release);
}

/// Whether this process, and not only one that it was forked from, has something to do at its exit.
pub(crate) fn is_watched() -> bool {
    WATCHED.load(Ordering::Acquire) == std::process::id()
}

extern "C" fn at_exit() {
    if !is_watched() {
        return;
    }
    if let Some(finish) = BEFORE_EXIT.get() {
        finish();
    }
    if FAILED.load(Ordering::Acquire) {
        // SAFETY: glibc lets a handler call `exit` again: the remaining handlers run, and the new status wins.
        #[cfg(target_env = "gnu")]
        unsafe {
            libc::exit(FAILED_RUN.into())
        }
        #[cfg(not(target_env = "gnu"))]
        end()
    }
}

/// Ends the process for `--exit-after`. The application's exit handlers are skipped, since its threads are still running.
pub(crate) fn end() -> ! {
    unsafe extern "C" {
        static stdout: *mut libc::FILE;
        fn ftrylockfile(file: *mut libc::FILE) -> c_int;
    }
    let status = if FAILED.load(Ordering::Acquire) { FAILED_RUN } else { 0 };
    // SAFETY: `stdout` is the C library's own stream. It is flushed only if no other thread holds it, so nothing hangs.
    unsafe {
        if ftrylockfile(stdout) == 0 {
            libc::fflush(stdout);
        }
        libc::_exit(status.into())
    }
}

/// Whether vblank's OpenXR runtime is loaded in this process.
pub(crate) fn has_xr_runtime() -> bool {
    unsafe extern "C" fn is_runtime(info: *mut libc::dl_phdr_info, _: usize, _: *mut c_void) -> c_int {
        // SAFETY: the dynamic linker passes a live record whose name is null or a C string.
        let name = unsafe { (*info).dlpi_name.as_ref().map(|name| CStr::from_ptr(name)) };
        name.is_some_and(|name| name.to_bytes().ends_with(b"libopenxr_vblank.so")).into()
    }
    // SAFETY: the callback does not use its data pointer.
    unsafe { libc::dl_iterate_phdr(Some(is_runtime), std::ptr::null_mut()) != 0 }
}
