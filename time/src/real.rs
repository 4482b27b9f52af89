//! The C library's own functions, behind those that this library exports.

use std::ffi::{CStr, c_int, c_long, c_void};
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use libc::timespec;

/// A time or a duration in nanoseconds.
pub type Nanos = i64;
pub const MICROSECOND: Nanos = 1000;
pub const MILLISECOND: Nanos = 1000 * MICROSECOND;
pub const SECOND: Nanos = 1000 * MILLISECOND;
pub const NEVER: Nanos = Nanos::MAX;

/// The next definition of a C function in the search order, as a pointer with this signature.
macro_rules! next {
    ($name:ident($($parameter:ty),*) -> $result:ty) => {{
        static ADDRESS: std::sync::atomic::AtomicPtr<std::ffi::c_void> = std::sync::atomic::AtomicPtr::new(std::ptr::null_mut());
        let address = $crate::real::find(&ADDRESS, concat!(stringify!($name), "\0"));
        std::mem::transmute::<*mut std::ffi::c_void, unsafe extern "C-unwind" fn($($parameter),*) -> $result>(address)
    }};
}

pub fn find(cache: &AtomicPtr<c_void>, name: &str) -> *mut c_void {
    let mut address = cache.load(Relaxed);
    if address.is_null() {
        let name = CStr::from_bytes_until_nul(name.as_bytes()).unwrap_or_default();
        // SAFETY: both names are C strings.
        unsafe {
            // Before glibc 2.36, `dlsym` gives the obsolete versions of these.
            if name.to_bytes().starts_with(b"pthread_cond_") {
                address = libc::dlvsym(libc::RTLD_NEXT, name.as_ptr(), c"GLIBC_2.3.2".as_ptr());
            }
            if address.is_null() {
                address = libc::dlsym(libc::RTLD_NEXT, name.as_ptr());
            }
        }
        cache.store(address, Relaxed);
    }
    address
}

pub fn to_timespec(time: Nanos) -> timespec {
    timespec { tv_sec: time / SECOND, tv_nsec: time % SECOND }
}

/// `None` for a value that the C library would refuse. One that is too far away is [`NEVER`].
pub fn from_timespec(time: &timespec) -> Option<Nanos> {
    let is_valid = time.tv_sec >= 0 && (0..SECOND).contains(&time.tv_nsec);
    is_valid.then(|| time.tv_sec.saturating_mul(SECOND).saturating_add(time.tv_nsec))
}

pub fn read_clock(clock: libc::clockid_t) -> Nanos {
    let mut time = to_timespec(0);
    // SAFETY: this is the function's signature, and it writes only to `time`.
    unsafe { next!(clock_gettime(libc::clockid_t, *mut timespec) -> c_int)(clock, &mut time) };
    from_timespec(&time).unwrap_or(0)
}

pub fn now() -> Nanos {
    read_clock(libc::CLOCK_MONOTONIC)
}

/// The time of the real `CLOCK_MONOTONIC` after `duration`.
pub fn after(duration: Nanos) -> timespec {
    to_timespec(now().saturating_add(duration))
}

/// A system call that is no cancellation point.
///
/// # Safety
/// The arguments are valid for the call.
pub unsafe fn syscall(number: c_long, [a, b, c, d, e, f]: [usize; 6]) -> c_long {
    // SAFETY: both supported ABIs pass variadic integers as they do named ones.
    unsafe { next!(syscall(c_long, usize, usize, usize, usize, usize, usize) -> c_long)(number, a, b, c, d, e, f) }
}

/// Waits until `descriptor` is readable, and says whether it is. With a negative one this only sleeps.
pub fn await_readable(descriptor: c_int, limit: Nanos) -> bool {
    let (mut request, mut limit) =
        (libc::pollfd { fd: descriptor, events: libc::POLLIN, revents: 0 }, to_timespec(limit));
    // SAFETY: there is one request, and the kernel may write to it and to the limit.
    unsafe { syscall(libc::SYS_ppoll, [&raw mut request as usize, 1, &raw mut limit as usize, 0, 0, 0]) > 0 }
}

pub fn sleep(duration: Nanos) {
    await_readable(-1, duration);
}

pub fn errno() -> c_int {
    // SAFETY: the address is this thread's `errno`.
    unsafe { *libc::__errno_location() }
}

pub fn set_errno(value: c_int) {
    // SAFETY: the address is this thread's `errno`.
    unsafe { *libc::__errno_location() = value }
}

/// Runs `body` and hides what it does to `errno` from the application.
pub fn keeping_errno<T>(body: impl FnOnce() -> T) -> T {
    let (saved, result) = (errno(), body());
    set_errno(saved);
    result
}
