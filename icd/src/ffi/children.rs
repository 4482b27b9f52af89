//! The objects that a pool has handed out.

use std::sync::Mutex;

use ash::vk::{self, Handle as _};
use rustc_hash::FxHashSet;
use vblank_guest::lock;

use super::guard::Result;
use super::handle::{Allocator, Handle, Object};

/// Those that are left are destroyed with the pool.
pub struct Children<T: Object>(Mutex<FxHashSet<Handle<T>>>);

impl<T: Object> Children<T> {
    /// Fills `out` with a new object for each index. After a failure none is left, and every handle is null.
    pub fn allocate(
        &self,
        allocator: Allocator,
        out: &mut [T::Vk],
        mut make: impl FnMut(usize) -> Result<T>,
    ) -> Result {
        out.fill(T::Vk::from_raw(0));
        let result = out.iter_mut().enumerate().try_for_each(|(index, slot)| {
            let mut children = lock(&self.0);
            children.try_reserve(1).map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
            let child = allocator.create(make(index)?)?;
            children.insert(child);
            *slot = child.to_vk();
            Ok(())
        });
        if result.is_err() {
            // SAFETY: these were made just now, and the application has not seen them.
            unsafe { self.free(out) };
            out.fill(T::Vk::from_raw(0));
        }
        result
    }

    /// # Safety
    /// Each handle is null, or a child that is not used again.
    pub unsafe fn free(&self, handles: &[T::Vk]) {
        let mut children = lock(&self.0);
        // SAFETY: each handle is null or a child, and taking it from the set makes this its only destruction.
        unsafe {
            let freed = handles.iter().filter_map(|&handle| children.take(&Handle::optional(handle)?));
            freed.for_each(|child| child.destroy(None));
        }
    }

    /// # Safety
    /// No child is used again.
    pub unsafe fn free_all(&self) {
        // SAFETY: no child is used again, and draining the set makes this its only destruction.
        lock(&self.0).drain().for_each(|child| unsafe { child.destroy(None) });
    }

    pub fn count(&self) -> usize {
        lock(&self.0).len()
    }

    pub fn for_each(&self, visit: impl FnMut(Handle<T>)) {
        lock(&self.0).iter().copied().for_each(visit);
    }
}

impl<T: Object> Default for Children<T> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<T: Object> Drop for Children<T> {
    fn drop(&mut self) {
        // SAFETY: destroying a pool frees what was allocated from it.
        unsafe { self.free_all() };
    }
}
