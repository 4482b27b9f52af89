//! The one place where routines are compiled, so that a profiler can be told of each.

use std::sync::OnceLock;

use vblank_shader::ir::Builder;
use vblank_shader::{Backend, Routine};

/// Gets what a routine is for, and its machine code where that runs.
type Observer = fn(&str, &[u8]);

static OBSERVER: OnceLock<Observer> = OnceLock::new();

/// Has `observer` called for each routine from now on. Only the first call has an effect.
pub fn observe_routines(observer: Observer) {
    OBSERVER.get_or_init(|| observer);
}

pub(crate) fn compile(name: &str, b: Builder, backend: Backend) -> Routine {
    let routine = Routine::compile(b.finish(), backend);
    if let Some((observer, code)) = OBSERVER.get().zip(routine.machine_code()) {
        observer(name, code);
    }
    routine
}
