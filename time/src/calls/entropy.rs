//! The system's random numbers.

use std::ffi::{CStr, c_char, c_int, c_uint, c_void};
use std::sync::atomic::{AtomicPtr, Ordering::Relaxed};

use libc::FILE;

use crate::{hook, random};

/// The random device that was last opened as a stream, whose reads the C library makes unseen.
static STREAM: AtomicPtr<FILE> = AtomicPtr::new(std::ptr::null_mut());

/// Overwrites what was just read if it came from `/dev/random` or `/dev/urandom`.
///
/// # Safety
/// `buffer` has room for `length` bytes.
pub unsafe fn replace_if_random(descriptor: c_int, buffer: *mut c_void, length: usize) {
    // SAFETY: all zeros is a valid `stat`, and the call writes only to it.
    unsafe {
        let mut file = std::mem::zeroed::<libc::stat>();
        let is_device = libc::fstat(descriptor, &mut file) == 0 && file.st_mode & libc::S_IFMT == libc::S_IFCHR;
        if is_device && [libc::makedev(1, 8), libc::makedev(1, 9)].contains(&file.st_rdev) {
            random::fill(buffer, length);
        }
    }
}

/// # Safety
/// `stream` is what `fopen` gave for `path`.
unsafe fn note_stream(path: *const c_char, stream: *mut FILE) -> *mut FILE {
    // SAFETY: a path that could be opened is a C string.
    if !stream.is_null() && [c"/dev/random", c"/dev/urandom"].contains(&unsafe { CStr::from_ptr(path) }) {
        STREAM.store(stream, Relaxed);
    }
    stream
}

hooks! {
    driver: hook::directly;

    fn getrandom(buffer: *mut c_void, length: usize, flags: c_uint) -> isize {
        let filled = next(buffer, length, flags);
        random::fill(buffer, filled.max(0) as usize);
        filled
    }

    fn getentropy(buffer: *mut c_void, length: usize) -> c_int {
        let result = next(buffer, length);
        random::fill(buffer, if result == 0 { length } else { 0 });
        result
    }

    fn arc4random() -> u32 {
        random::word() as u32
    }

    fn arc4random_uniform(bound: u32) -> u32 {
        random::word().checked_rem(bound.into()).unwrap_or(0) as u32
    }

    fn arc4random_buf(buffer: *mut c_void, length: usize) -> () {
        random::fill(buffer, length)
    }

    /// libstdc++'s `std::random_device`, which otherwise asks the processor.
    fn _ZNSt13random_device9_M_getvalEv(device: *mut c_void) -> c_uint {
        let _ = device;
        random::word() as c_uint
    }

    fn fopen(path: *const c_char, mode: *const c_char) -> *mut FILE {
        note_stream(path, next(path, mode))
    }

    fn fopen64(path: *const c_char, mode: *const c_char) -> *mut FILE {
        note_stream(path, next(path, mode))
    }

    fn fread(buffer: *mut c_void, size: usize, count: usize, stream: *mut FILE) -> usize {
        let count = next(buffer, size, count, stream);
        if stream == STREAM.load(Relaxed) {
            replace_if_random(libc::fileno(stream), buffer, size * count);
        }
        count
    }
}
