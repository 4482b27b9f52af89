//! Hints that make the host's own loops faster and change no result.

use vblank_shader::Backend;

/// Calls `work`, compiled for the instructions that `backend` shows the processor to have. That reaches only what is
/// inlined into it, so the closure and its hot callees need `#[inline(always)]`.
#[inline(always)]
pub fn with_target_features<T>(backend: Backend, work: impl FnOnce() -> T) -> T {
    #[cfg(target_arch = "x86_64")]
    if matches!(backend, Backend::Avx2 | Backend::Avx512) && backend.check().is_ok() {
        #[target_feature(enable = "avx2,bmi1,bmi2")]
        fn with_avx2<T>(work: impl FnOnce() -> T) -> T {
            work()
        }
        // SAFETY: the check found these extensions.
        return unsafe { with_avx2(work) };
    }
    let _ = backend;
    work()
}

/// Starts to fetch memory that will soon be read.
#[inline(always)]
pub fn prefetch<T>(address: *const T) {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: a prefetch of any address is harmless.
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(address.cast());
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: a prefetch of any address is harmless.
    unsafe {
        std::arch::asm!("prfm pldl1keep, [{}]", in(reg) address, options(nostack, readonly, preserves_flags));
    }
    let _ = address;
}
