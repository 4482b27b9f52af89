//! The process's heap, with a reserve behind it.
//!
//! Rust ends the process when an allocation fails, which a guest must not do. So a library makes [`Heap`] its global
//! allocator, and what the system refuses comes from the reserve. That lets a call run on to a place where it can fail
//! in good order: there it asks [`has_run_out`], drops what it has made, and returns an error.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::UnsafeCell;
use std::mem::MaybeUninit;
use std::ptr::{self, NonNull};
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use linked_list_allocator::Heap as FreeList;

use crate::mutex::lock;

/// Enough to compile ordinary shaders and finish a frame. Its pages take no memory until they are needed.
const RESERVE_SIZE: usize = 16 << 20;

/// A larger block must leave a quarter of the reserve. Most are asked for by code that can take a refusal, and would
/// otherwise drain the reserve before they hear one.
const SMALL_BLOCK_SIZE: usize = 16 << 10;

static RESERVE: Reserve = Reserve::new();
/// Set when the system refuses an allocation, and cleared when it is seen to have room again.
static WAS_REFUSED: AtomicBool = AtomicBool::new(false);

/// Whether nothing that lasts should be made now, because it might be holding a part of the reserve.
#[inline]
pub fn has_run_out() -> bool {
    WAS_REFUSED.load(Ordering::Relaxed) && !has_recovered()
}

/// Whether half of the reserve is used. Work that was accepted earlier should then be given up too.
#[inline]
pub fn is_reserve_low() -> bool {
    has_run_out() && RESERVE.used() > RESERVE_SIZE / 2
}

#[cold]
fn has_recovered() -> bool {
    let has_room = can_map(RESERVE_SIZE);
    WAS_REFUSED.fetch_and(!has_room, Ordering::Relaxed);
    has_room
}

/// Whether the system would give the process `size` more bytes now.
pub fn can_map(size: usize) -> bool {
    memmap2::MmapMut::map_anon(size).is_ok()
}

/// The global allocator of each library.
pub struct Heap;

impl Heap {
    #[cold]
    fn fall_back(layout: Layout) -> *mut u8 {
        WAS_REFUSED.store(true, Ordering::Relaxed);
        RESERVE.allocate(layout).map_or(ptr::null_mut(), NonNull::as_ptr)
    }
}

// SAFETY: each block comes from the system or from the reserve, and goes back to the one that its address lies in.
unsafe impl GlobalAlloc for Heap {
    #[inline]
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the layout's size is not zero, as `GlobalAlloc` requires.
        let block = unsafe { System.alloc(layout) };
        if block.is_null() { Self::fall_back(layout) } else { block }
    }

    #[inline]
    unsafe fn alloc_zeroed(&self, layout: Layout) -> *mut u8 {
        // SAFETY: the layout's size is not zero, and a new block has that size.
        unsafe {
            let block = System.alloc_zeroed(layout);
            if !block.is_null() {
                return block;
            }
            let block = Self::fall_back(layout);
            if !block.is_null() {
                block.write_bytes(0, layout.size());
            }
            block
        }
    }

    #[inline]
    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        // SAFETY: `block` came from this allocator for `layout`, and its address says from which part.
        unsafe { if RESERVE.holds(block) { RESERVE.free(block, layout) } else { System.dealloc(block, layout) } }
    }

    #[inline]
    unsafe fn realloc(&self, block: *mut u8, layout: Layout, size: usize) -> *mut u8 {
        // SAFETY: `block` is live with `layout`, and `size` makes a valid layout. A refusal leaves the block as it is.
        unsafe {
            let resized = if RESERVE.holds(block) { ptr::null_mut() } else { System.realloc(block, layout, size) };
            if !resized.is_null() {
                return resized;
            }
            let moved = self.alloc(Layout::from_size_align_unchecked(size, layout.align()));
            if !moved.is_null() {
                moved.copy_from_nonoverlapping(block, size.min(layout.size()));
                self.dealloc(block, layout);
            }
            moved
        }
    }
}

/// Memory that is part of the library's image, so that no one else in the process can take it.
struct Reserve {
    bytes: UnsafeCell<MaybeUninit<[u8; RESERVE_SIZE]>>,
    free: Mutex<FreeList>,
}

// SAFETY: the bytes are reached only through the blocks that the locked list hands out.
unsafe impl Sync for Reserve {}

impl Reserve {
    const fn new() -> Self {
        Self { bytes: UnsafeCell::new(MaybeUninit::uninit()), free: Mutex::new(FreeList::empty()) }
    }

    #[inline]
    fn holds(&self, block: *mut u8) -> bool {
        block.addr().wrapping_sub(self.bytes.get().addr()) < RESERVE_SIZE
    }

    fn used(&self) -> usize {
        lock(&self.free).used()
    }

    fn allocate(&'static self, layout: Layout) -> Option<NonNull<u8>> {
        let mut free = lock(&self.free);
        if free.size() == 0 {
            // SAFETY: this is done once, and the bytes last for ever and have no other use.
            unsafe { free.init(self.bytes.get().cast(), RESERVE_SIZE) };
        }
        if layout.size() > SMALL_BLOCK_SIZE && free.free().saturating_sub(layout.size()) < RESERVE_SIZE / 4 {
            return None;
        }
        free.allocate_first_fit(layout).ok()
    }

    /// # Safety
    /// [`Self::allocate`] gave `block` for `layout`, and it is not used again.
    #[cold]
    unsafe fn free(&self, block: *mut u8, layout: Layout) {
        // SAFETY: the list handed out `block` for `layout`, so it is not null.
        unsafe { lock(&self.free).deallocate(NonNull::new_unchecked(block), layout) };
    }
}

#[cfg(test)]
mod tests {
    use std::iter;

    use super::*;

    #[test]
    fn large_blocks_leave_room_for_small_ones() {
        static RESERVE: Reserve = Reserve::new();
        let count = |size| iter::from_fn(|| RESERVE.allocate(Layout::from_size_align(size, 8).unwrap())).count();
        assert_eq!((count(1 << 20), count(1 << 10)), (12, 4 << 10));
    }
}
