//! The link to the library that `--time frames` preloads. `time/src/driver.rs` is the other side.

use std::ffi::c_void;
use std::sync::LazyLock;

use libloading::os::unix::Library;

use crate::{Time, process, settings};

struct Preloaded {
    device: extern "C" fn(u64),
    frame: extern "C" fn(),
    now: extern "C" fn() -> u64,
    next_vblank: extern "C" fn(u64) -> u64,
    advance: extern "C" fn(u64),
}

/// Finds the library, and has it give real time to the code that this crate is linked into. `None` if it is absent or off.
fn attach() -> Option<Preloaded> {
    let process = Library::this();
    // SAFETY: the symbols have these types in `time/src/driver.rs`, and a preloaded library is never unloaded.
    unsafe {
        let attach = process.get::<extern "C" fn(*const c_void) -> bool>(c"vblank_time_attach").ok()?;
        attach(self::attach as *const c_void).then_some(Preloaded {
            device: *process.get(c"vblank_time_device").ok()?,
            frame: *process.get(c"vblank_time_frame").ok()?,
            now: *process.get(c"vblank_time_now").ok()?,
            next_vblank: *process.get(c"vblank_time_next_vblank").ok()?,
            advance: *process.get(c"vblank_time_advance").ok()?,
        })
    }
}

/// For the command, which may be started with the library already preloaded.
pub fn keep_real() {
    attach();
}

static PRELOADED: LazyLock<Option<Preloaded>> = LazyLock::new(|| {
    let preloaded = (settings().time == Time::Frames).then(attach)?;
    if preloaded.is_none() {
        process::fail(format_args!(
            "--time frames has no effect: libvblank_time.so is not in this process. Start it with `vblank run` or `vblank env`, \
             keep LD_PRELOAD and VBLANK_TIME in its environment, and do not make it static or set-user-ID"
        ));
    }
    preloaded
});

/// Must come before the library that calls it reads any clock.
pub(crate) fn init() {
    LazyLock::force(&PRELOADED);
}

pub(crate) fn count_device() {
    PRELOADED.as_ref().inspect(|library| (library.device)(settings().refresh_period().as_nanos() as u64));
}

pub(crate) fn count_frame() {
    PRELOADED.as_ref().inspect(|library| (library.frame)());
}

/// Under `--time frames`, the application's `CLOCK_MONOTONIC` in nanoseconds. Times that it is given must be on it.
pub fn simulated() -> Option<u64> {
    PRELOADED.as_ref().map(|library| (library.now)())
}

/// Under `--time frames`, when a frame that is made now will be shown. `earliest` gets the present time, and gives the
/// frame's target.
pub fn simulated_vblank(earliest: impl FnOnce(u64) -> u64) -> Option<u64> {
    /// A wrong target must not throw the application's clocks years ahead.
    const LONGEST_HOLD: u64 = 10_000_000_000;
    let (library, now) = PRELOADED.as_ref().zip(simulated())?;
    Some((library.next_vblank)(earliest(now).min(now + LONGEST_HOLD)))
}

/// Moves the application's clocks to a [`simulated_vblank`], before its frame is counted.
pub fn advance_to(vblank: u64) {
    PRELOADED.as_ref().inspect(|library| (library.advance)(vblank));
}
