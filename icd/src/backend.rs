//! Chooses how shaders run, and says once if that has to be the interpreter.

use std::sync::{LazyLock, Once};

use vblank_guest::warn;
use vblank_harness::{Simd, settings};
use vblank_raster::Backend;

pub fn chosen() -> Backend {
    static CHOSEN: LazyLock<Backend> = LazyLock::new(|| match settings().simd {
        Simd::Portable => Backend::Portable,
        Simd::Avx2 if Backend::Avx2.check().is_ok() => Backend::Avx2,
        _ => Backend::fastest().inspect_err(|reason| report(reason)).unwrap_or(Backend::Portable),
    });
    *CHOSEN
}

/// A process can lose the right to executable memory after the choice, as when it enters a sandbox.
pub fn report_late_fallback() {
    if Backend::has_fallen_back() {
        report("the system no longer gives executable memory");
    }
}

fn report(reason: &str) {
    static REPORT: Once = Once::new();
    REPORT.call_once(|| warn!("shaders run in the interpreter, which gives the same pixels more slowly: {reason}"));
}
