//! How a C function is replaced, for everyone but the driver.
//!
//! The driver's limits need real time, and its standard library calls the same functions as the application. So each
//! export is two instructions that hand the return address to the replacement, in a floating-point register because the
//! integer ones may all hold arguments. A call from code that is [exempt](exempt) goes to the C library.

use std::ffi::{c_int, c_void};
use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};

use crate::config;

/// The start and end of the code of the driver, the OpenXR runtime and the command, with room for copies.
static EXEMPT: [[AtomicUsize; 2]; 8] = [const { [const { AtomicUsize::new(0) }; 2] }; 8];

/// Gives real time to the loaded segment that holds `code`.
pub fn exempt(code: *const c_void) {
    unsafe extern "C" fn visit(object: *mut libc::dl_phdr_info, _: usize, code: *mut c_void) -> c_int {
        // SAFETY: the dynamic linker passes a live record, with `dlpi_phnum` headers.
        let (base, headers) = unsafe {
            ((*object).dlpi_addr, std::slice::from_raw_parts((*object).dlpi_phdr, (*object).dlpi_phnum.into()))
        };
        let loaded = headers.iter().filter(|header| header.p_type == libc::PT_LOAD);
        let mut segments =
            loaded.map(|header| (base + header.p_vaddr) as usize..(base + header.p_vaddr + header.p_memsz) as usize);
        let Some(segment) = segments.find(|segment| segment.contains(&code.addr())) else { return 0 };
        if let Some([_, end]) =
            EXEMPT.iter().find(|[start, _]| start.compare_exchange(0, segment.start, SeqCst, SeqCst).is_ok())
        {
            end.store(segment.end, SeqCst);
        }
        1
    }
    if !is_exempt(code.addr()) {
        // SAFETY: the callback only compares its data pointer.
        unsafe { libc::dl_iterate_phdr(Some(visit), code.cast_mut()) };
    }
}

fn is_exempt(address: usize) -> bool {
    EXEMPT.iter().any(|[start, end]| address < end.load(SeqCst) && address >= start.load(SeqCst))
}

pub enum Caller {
    /// The library is off.
    Anyone,
    Driver,
    Application,
}

impl Caller {
    pub fn at(return_address: f64) -> Self {
        match config::is_on() {
            false => Self::Anyone,
            true if is_exempt(return_address.to_bits() as usize) => Self::Driver,
            true => Self::Application,
        }
    }
}

/// Makes a call of the driver's with nothing around it.
pub fn directly<T>(call: impl FnOnce() -> T) -> T {
    call()
}

/// Replaces C functions. A body runs for the application's calls, and may call the C library's function as `next`. It
/// is an `unsafe` block that relies on the function's contract in POSIX. The driver's calls go through `$wrapper`.
macro_rules! hooks {
    (driver: $wrapper:path; $($(#[$meta:meta])* fn $name:ident($($argument:ident: $parameter:ty),* $(,)?) -> $result:ty $body:block)*) => {$(
        const _: () = {
            $(#[$meta])*
            #[unsafe(naked)]
            #[unsafe(no_mangle)]
            unsafe extern "C" fn $name() {
                #[cfg(target_arch = "x86_64")]
                std::arch::naked_asm!("movq xmm0, qword ptr [rsp]", "jmp {}", sym replacement);
                #[cfg(target_arch = "aarch64")]
                std::arch::naked_asm!("fmov d0, x30", "b {}", sym replacement);
            }

            #[allow(clippy::too_many_arguments, reason = "the C library chose them")]
            unsafe fn next($($argument: $parameter),*) -> $result {
                // SAFETY: this is the function's signature, and the arguments meet its contract.
                unsafe { next!($name($($parameter),*) -> $result)($($argument),*) }
            }

            #[allow(clippy::too_many_arguments, reason = "the C library chose them")]
            unsafe extern "C-unwind" fn replacement($($argument: $parameter,)* return_address: f64) -> $result {
                // SAFETY: a program that calls the function passes the arguments that POSIX requires of it.
                unsafe {
                    match $crate::hook::Caller::at(return_address) {
                        $crate::hook::Caller::Anyone => next($($argument),*),
                        $crate::hook::Caller::Driver => $wrapper(|| next($($argument),*)),
                        $crate::hook::Caller::Application => $body,
                    }
                }
            }
        };
    )*};
}
