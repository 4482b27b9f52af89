//! Handles: numbers that are never reused, so a stale or made-up one is an error and not a crash.

use std::any::Any;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::{Arc, Mutex};

use openxr_sys::Handle;
use vblank_guest::lock;

use crate::error::{Result, check_memory, fail};

/// What a handle names.
pub trait Object: Any + Send + Sync {
    type Handle: Handle;
    const NAME: &str;
}

struct Entry {
    parent: u64,
    object: Arc<dyn Any + Send + Sync>,
}

struct Registry {
    last: u64,
    entries: BTreeMap<u64, Entry>,
    /// Pairs of parent and child.
    family: BTreeSet<(u64, u64)>,
}

// Handles start high so that small integers passed by mistake name nothing.
static REGISTRY: Mutex<Registry> =
    Mutex::new(Registry { last: 0x7662_0000_0000, entries: BTreeMap::new(), family: BTreeSet::new() });

impl Registry {
    fn children(&self, parent: u64) -> impl Iterator<Item = u64> {
        self.family.range((parent, 0)..=(parent, u64::MAX)).map(|&(_, child)| child)
    }

    fn remove(&mut self, handle: u64, removed: &mut Vec<Entry>) {
        for child in self.children(handle).collect::<Vec<_>>() {
            self.remove(child, removed);
        }
        if let Some(entry) = self.entries.remove(&handle) {
            self.family.remove(&(entry.parent, handle));
            removed.push(entry);
        }
    }
}

/// Registers the object that `make` builds around its own handle. It is destroyed with `parent`.
pub fn create<T: Object>(parent: impl Handle, make: impl FnOnce(T::Handle) -> T) -> Result<Arc<T>> {
    check_memory()?;
    let mut registry = lock(&REGISTRY);
    registry.last += 1;
    let (parent, handle) = (parent.into_raw(), registry.last);
    let object = Arc::new(make(T::Handle::from_raw(handle)));
    registry.entries.insert(handle, Entry { parent, object: object.clone() });
    registry.family.insert((parent, handle));
    Ok(object)
}

pub fn get<T: Object>(handle: T::Handle) -> Result<Arc<T>> {
    let object = lock(&REGISTRY).entries.get(&handle.into_raw()).map(|entry| entry.object.clone());
    match object.and_then(|object| object.downcast().ok()) {
        Some(object) => Ok(object),
        None => fail!(ERROR_HANDLE_INVALID, "{:#x} is not a live {}", handle.into_raw(), T::NAME),
    }
}

/// The live children of `parent` that are a `T`, oldest first.
pub fn children<T: Object>(parent: impl Handle) -> Vec<Arc<T>> {
    let registry = lock(&REGISTRY);
    let objects = registry.children(parent.into_raw()).map(|child| registry.entries[&child].object.clone());
    objects.filter_map(|object| object.downcast().ok()).collect()
}

/// Destroys a handle and all below it. Objects that others still refer to live on without a handle.
pub fn destroy<T: Object>(handle: T::Handle) -> Result<()> {
    get::<T>(handle)?;
    let mut removed = Vec::new();
    lock(&REGISTRY).remove(handle.into_raw(), &mut removed);
    // Destructors call Vulkan, so they run outside the lock.
    drop(removed);
    Ok(())
}
