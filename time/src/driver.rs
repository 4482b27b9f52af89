//! What the driver, the OpenXR runtime and the command call. `harness/src/time.rs` is the other side.

use std::ffi::c_void;
use std::sync::atomic::Ordering::SeqCst;

use crate::idle::Purpose;
use crate::threads::{self, Role};
use crate::{clock, config, hook, wait};

/// Gives real time to the library or program that holds `code`, and says whether this library is on.
#[unsafe(no_mangle)]
extern "C" fn vblank_time_attach(code: *const c_void) -> bool {
    hook::exempt(code);
    config::is_on()
}

/// The calling thread has created a device, whose frames last `period` nanoseconds.
#[unsafe(no_mangle)]
extern "C" fn vblank_time_device(period: u64) {
    clock::set_period(period as i64);
    threads::take(Role::Creator);
}

/// The calling thread has made a frame. What other threads are working on, such as loading, then takes exactly one
/// frame on any machine.
#[unsafe(no_mangle)]
extern "C" fn vblank_time_frame() {
    threads::take(Role::Presenter);
    wait::advance_to(clock::count_frame());
    if threads::HAS_HELPERS.load(SeqCst) {
        Purpose::Frame.wait();
    }
}

/// Times below are on the application's `CLOCK_MONOTONIC`, in nanoseconds.
fn start() -> i64 {
    clock::start_of(libc::CLOCK_MONOTONIC).unwrap_or(0)
}

#[unsafe(no_mangle)]
extern "C" fn vblank_time_now() -> u64 {
    (start() + clock::now()) as u64
}

/// When a frame that is made now, and may be shown from `earliest`, will be.
#[unsafe(no_mangle)]
extern "C" fn vblank_time_next_vblank(earliest: u64) -> u64 {
    (start() + clock::next_vblank(earliest as i64 - start())) as u64
}

#[unsafe(no_mangle)]
extern "C" fn vblank_time_advance(time: u64) {
    wait::advance_to(time as i64 - start());
}
