//! The one memory heap, which is the machine's memory.

use std::sync::atomic::{AtomicU64, Ordering};

use super::available::Available;

/// Counts the device memory in use. Pages are touched lazily, so the kernel would promise more than the machine has.
pub struct Heap {
    size: u64,
    used: AtomicU64,
}

impl Heap {
    pub fn of_machine() -> Self {
        // SAFETY: `sysconf` has no preconditions.
        let [pages, page_size] = [libc::_SC_PHYS_PAGES, libc::_SC_PAGESIZE].map(|name| unsafe { libc::sysconf(name) });
        let size = u64::try_from(pages.saturating_mul(page_size)).unwrap_or(0);
        Self { size: size.max(1 << 30), used: AtomicU64::new(0) }
    }

    pub fn size(&self) -> u64 {
        self.size
    }

    pub fn used(&self) -> u64 {
        self.used.load(Ordering::Relaxed)
    }

    /// What `VK_EXT_memory_budget` reports: how much the process can use in all. It may not be zero.
    pub fn budget(&self) -> u64 {
        let Available { limit, free } = Available::now();
        self.used().saturating_add(free).min(limit).clamp(1, self.size)
    }

    pub fn release(&self, size: u64) {
        self.used.fetch_sub(size, Ordering::Relaxed);
    }

    pub fn take(&self, size: u64) -> bool {
        let grow = |used: u64| used.checked_add(size).filter(|&used| used <= self.size);
        self.used.fetch_update(Ordering::Relaxed, Ordering::Relaxed, grow).is_ok()
    }
}
