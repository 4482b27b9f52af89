//! The two variables that the library reads. The command and the driver refuse bad values.

use std::ffi::CStr;
use std::sync::atomic::{AtomicU8, AtomicU64, Ordering};

const UNREAD: u8 = 0;
const OFF: u8 = 1;
const ON: u8 = 2;

static STATE: AtomicU8 = AtomicU8::new(UNREAD);
static SEED: AtomicU64 = AtomicU64::new(0);

fn variable(name: &CStr) -> &'static str {
    // SAFETY: `getenv` gives null or a C string, which is used at once.
    let value = unsafe { libc::getenv(name.as_ptr()).as_ref().map(|value| CStr::from_ptr(value)) };
    value.and_then(|value| value.to_str().ok()).unwrap_or("").trim()
}

/// Whether `VBLANK_TIME` is `frames`. A constructor would be too late, since other libraries' constructors read clocks.
pub fn is_on() -> bool {
    if STATE.load(Ordering::Acquire) == UNREAD {
        SEED.store(variable(c"VBLANK_SEED").parse().unwrap_or(0), Ordering::Relaxed);
        let is_on = variable(c"VBLANK_TIME").eq_ignore_ascii_case("frames");
        STATE.store(if is_on { ON } else { OFF }, Ordering::Release);
    }
    STATE.load(Ordering::Relaxed) == ON
}

pub fn seed() -> u64 {
    SEED.load(Ordering::Relaxed)
}
