//! Routines for blits, resolves, depth and stencil tests, and single image operations. They are made on first use and kept for the whole process:
//! there are only as many as there are formats and operations.

use std::cell::RefCell;
use std::hash::Hash;
use std::sync::Mutex;
use std::time::Duration;

use rustc_hash::{FxBuildHasher, FxHashMap};
use vblank_guest::lock;
use vblank_shader::ir::Builder;
use vblank_shader::{Backend, Frame, Routine};

use crate::compile::compile;

pub(crate) struct UtilityRoutines<K> {
    /// What a profiler calls them.
    name: &'static str,
    routines: Mutex<FxHashMap<(K, Backend), &'static Routine>>,
}

impl<K: Hash + Eq> UtilityRoutines<K> {
    pub const fn new(name: &'static str) -> Self {
        Self { name, routines: Mutex::new(FxHashMap::with_hasher(FxBuildHasher)) }
    }

    pub fn get(&self, key: K, backend: Backend, build: impl FnOnce(&Builder)) -> &'static Routine {
        let mut routines = lock(&self.routines);
        routines.entry((key, backend)).or_insert_with(|| {
            let b = Builder::new();
            build(&b);
            Box::leak(Box::new(compile(self.name, b, backend)))
        })
    }
}

thread_local! {
    static FRAME: RefCell<Frame> = RefCell::new(Frame::new(Duration::MAX));
}

pub(crate) fn prepare_thread() {
    FRAME.with(|_| ());
}

/// Runs a routine that always ends, has no barriers, and does not come back to this function.
///
/// # Safety
/// `argument` is what the routine takes, and the memory that it names is valid.
pub(crate) unsafe fn run<T>(routine: &Routine, argument: *const T) {
    // SAFETY: the routine reaches memory only through `argument`, which is valid for it.
    FRAME.with_borrow_mut(|frame| unsafe { routine.run(frame, argument.cast()) });
}
