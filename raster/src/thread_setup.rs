//! What a thread must do before it renders.

use crate::{texture, utility};

/// Every thread that renders or compiles calls this first.
pub fn prepare_thread() {
    set_default_float_mode();
    // The first use of a thread-local variable makes the C library allocate, and abort if it cannot.
    utility::prepare_thread();
    texture::prepare_thread();
}

/// A new thread inherits the mode of whichever thread of the application made it.
fn set_default_float_mode() {
    #[cfg(target_arch = "x86_64")]
    // SAFETY: this is the mode that Rust code assumes: round to nearest, denormals kept, exceptions masked.
    unsafe {
        std::arch::asm!("ldmxcsr [{}]", in(reg) &0x1f80u32, options(nostack, readonly));
    }
    #[cfg(target_arch = "aarch64")]
    // SAFETY: zero is the mode that Rust code assumes: round to nearest, denormals kept, no traps.
    unsafe {
        std::arch::asm!("msr fpcr, xzr", options(nostack, nomem));
    }
}
