//! Random numbers that follow the seed. Each thread has a stream of its own, split from its parent's, so that what it
//! gets does not depend on timing.

use std::cell::Cell;

use crate::config;

/// The constants of SplitMix64 (Steele, Lea and Flood, 2014).
const GAMMA: u64 = 0x9e37_79b9_7f4a_7c15;

fn mix(value: u64) -> u64 {
    let value = (value ^ (value >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let value = (value ^ (value >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ (value >> 31)
}

thread_local! {
    static STREAM: Cell<u64> = const { Cell::new(0) };
    static DRAWN: Cell<u64> = const { Cell::new(0) };
    static CHILDREN: Cell<u64> = const { Cell::new(0) };
}

pub fn word() -> u64 {
    DRAWN.set(DRAWN.get() + 1);
    mix((mix(config::seed()) ^ STREAM.get()).wrapping_add(DRAWN.get().wrapping_mul(GAMMA)))
}

/// # Safety
/// `buffer` has room for `length` bytes.
pub unsafe fn fill(buffer: *mut std::ffi::c_void, length: usize) {
    for offset in (0..length).step_by(8) {
        let bytes = word().to_le_bytes();
        // SAFETY: the bytes end at or before `length`.
        unsafe { buffer.cast::<u8>().add(offset).copy_from_nonoverlapping(bytes.as_ptr(), (length - offset).min(8)) };
    }
}

/// Counts a thread or process that this thread is about to start.
pub fn count_child() {
    CHILDREN.set(CHILDREN.get() + 1);
}

/// The stream of the child that was counted last.
pub fn child_stream() -> u64 {
    mix(mix(STREAM.get().wrapping_add(GAMMA)) ^ CHILDREN.get())
}

pub fn use_stream(stream: u64) {
    STREAM.set(stream);
}
