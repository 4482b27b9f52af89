//! The calling thread's floating-point mode and status flags, as one word: MXCSR, or FPCR joined with FPSR.

pub use cpu::*;

#[cfg(target_arch = "x86_64")]
mod cpu {
    use std::arch::asm;

    pub const DEFAULT: u32 = 0x1f80;
    pub const UPWARDS: u32 = DEFAULT | 0x4000;
    /// Rounds towards zero, flushes denormals, and traps on overflow, division by zero and invalid operations.
    pub const UNUSUAL: u32 = 0x6000 | 0x8040 | 0x1900;
    pub const STATUS_FLAGS: u32 = 0x3f;
    pub const INEXACT: u32 = 0x20;

    pub fn get() -> u32 {
        let mut mode = 0;
        // SAFETY: it writes four bytes to `mode`.
        unsafe { asm!("stmxcsr [{}]", in(reg) &mut mode) };
        mode
    }

    /// # Safety
    /// The thread does no floating-point arithmetic of its own until the mode is the default again.
    pub unsafe fn set(mode: u32) {
        // SAFETY: it reads the four bytes of `mode`.
        unsafe { asm!("ldmxcsr [{}]", in(reg) &mode) };
    }
}

#[cfg(target_arch = "aarch64")]
mod cpu {
    use std::arch::asm;

    pub const DEFAULT: u32 = 0;
    pub const UPWARDS: u32 = 1 << 22;
    /// Rounds towards zero, flushes denormals, makes every NaN the default one and has halves without infinities. Few
    /// processors can trap.
    pub const UNUSUAL: u32 = 3 << 22 | 1 << 24 | 1 << 25 | 1 << 26;
    pub const STATUS_FLAGS: u32 = 0x9f | 1 << 27;
    pub const INEXACT: u32 = 0x10;

    pub fn get() -> u32 {
        let (control, status): (u64, u64);
        // SAFETY: it only reads two registers.
        unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status) };
        (control | status) as u32
    }

    /// # Safety
    /// The thread does no floating-point arithmetic of its own until the mode is the default again.
    pub unsafe fn set(mode: u32) {
        let [control, status] = [mode & !STATUS_FLAGS, mode & STATUS_FLAGS].map(u64::from);
        // SAFETY: it only writes two registers.
        unsafe { asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) control, in(reg) status) };
    }
}
