//! The ways into generated code and out of it, which save what the AAPCS64 asks for.

use std::arch::naked_asm;

use crate::native::frame::{Exit, Header};
use crate::native::host_call;

/// The instruction cache is not kept coherent with stores.
pub fn flush_instruction_cache(code: &[u8]) {
    unsafe extern "C" {
        /// From the C compiler's support library, which knows the sizes of the cache lines.
        fn __clear_cache(start: *const u8, end: *const u8);
    }
    let range = code.as_ptr_range();
    // SAFETY: the range is mapped and readable, and the call changes no byte of it.
    unsafe { __clear_cache(range.start, range.end) }
}

/// Runs generated code, which may change `x0` to `x17`, the link register and every vector register.
///
/// # Safety
/// `code` is in the executable `image`, and `frame` has the slots that it needs.
#[unsafe(naked)]
pub unsafe extern "C" fn enter(frame: *mut Header, code: usize, image: *const u8) -> Exit {
    naked_asm!(
        "stp x21, x30, [sp, #-96]!",
        "stp x19, x20, [sp, #16]",
        "stp d8, d9, [sp, #32]; stp d10, d11, [sp, #48]; stp d12, d13, [sp, #64]; stp d14, d15, [sp, #80]",
        "mov x19, x0",
        "mov x20, x2",
        "adr x21, 2f",
        "blr x1",
        "2:",
        "ldp d8, d9, [sp, #32]; ldp d10, d11, [sp, #48]; ldp d12, d13, [sp, #64]; ldp d14, d15, [sp, #80]",
        "ldp x19, x20, [sp, #16]",
        "ldp x21, x30, [sp], #96",
        "ret",
    )
}

/// The address that generated code calls with a function in `x16`. The registers that can be allocated stay, and `w16`
/// says whether to go on.
pub fn host_trampoline() -> usize {
    #[unsafe(naked)]
    unsafe extern "C" fn trampoline() {
        naked_asm!(
            // `bti c`, which older processors take for no operation.
            "hint #34",
            "sub sp, sp, #592",
            ".irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15",
            "str x\\n, [sp, #448 + 8 * \\n]",
            ".endr",
            ".irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27",
            "str q\\n, [sp, #16 * \\n]",
            ".endr",
            "str x30, [sp, #576]",
            "mov x0, x19",
            "mov x1, x16",
            "bl {host_call}",
            "and w16, w0, #1",
            "ldr x30, [sp, #576]",
            ".irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15",
            "ldr x\\n, [sp, #448 + 8 * \\n]",
            ".endr",
            ".irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,15,16,17,18,19,20,21,22,23,24,25,26,27",
            "ldr q\\n, [sp, #16 * \\n]",
            ".endr",
            "add sp, sp, #592",
            "ret",
            host_call = sym host_call,
        )
    }
    trampoline as *const () as usize
}
