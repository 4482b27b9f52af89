//! The floating-point mode. Commands run on the application's threads, which may round, flush and trap in any way.

use cpu::Mode;

/// Runs `body` in the mode that Rust assumes, and gives the caller back its own mode and exception flags.
pub fn in_default_mode<T>(body: impl FnOnce() -> T) -> T {
    /// The compiler does not know that arithmetic depends on the mode, and could move inlined code across the switch.
    #[inline(never)]
    fn apart<T>(body: impl FnOnce() -> T) -> T {
        body()
    }

    struct Restore(Mode);

    impl Drop for Restore {
        fn drop(&mut self) {
            self.0.set();
        }
    }

    let _callers = Restore(Mode::get());
    Mode::DEFAULT.set();
    apart(body)
}

#[cfg(target_arch = "x86_64")]
mod cpu {
    use std::arch::asm;

    /// MXCSR. Rust does not use the x87 unit.
    pub struct Mode(u32);

    impl Mode {
        pub const DEFAULT: Self = Self(0x1f80);

        pub fn get() -> Self {
            let mut bits = 0;
            // SAFETY: it writes four bytes to `bits`.
            unsafe { asm!("stmxcsr [{}]", in(reg) &mut bits, options(nostack)) };
            Self(bits)
        }

        pub fn set(&self) {
            // SAFETY: the bits are the default, or the caller's own once our arithmetic is over.
            unsafe { asm!("ldmxcsr [{}]", in(reg) &self.0, options(nostack)) };
        }
    }
}

#[cfg(target_arch = "aarch64")]
mod cpu {
    use std::arch::asm;

    pub struct Mode {
        control: u64,
        status: u64,
    }

    impl Mode {
        pub const DEFAULT: Self = Self { control: 0, status: 0 };

        pub fn get() -> Self {
            let (control, status);
            // SAFETY: it only reads two registers.
            unsafe { asm!("mrs {}, fpcr", "mrs {}, fpsr", out(reg) control, out(reg) status, options(nostack)) };
            Self { control, status }
        }

        pub fn set(&self) {
            // SAFETY: the bits are the default, or the caller's own once our arithmetic is over.
            unsafe {
                asm!("msr fpcr, {}", "msr fpsr, {}", in(reg) self.control, in(reg) self.status, options(nostack))
            };
        }
    }
}

/// Elsewhere the caller's mode applies.
#[cfg(not(any(target_arch = "x86_64", target_arch = "aarch64")))]
mod cpu {
    pub struct Mode;

    impl Mode {
        pub const DEFAULT: Self = Self;

        pub fn get() -> Self {
            Self
        }

        pub fn set(&self) {}
    }
}
