//! The ways into generated code and out of it, which save what the System V ABI asks for.

use std::arch::naked_asm;

use crate::native::frame::{Exit, Header};
use crate::native::host_call;

/// Runs generated code, which keeps no register but `rsp` and `rbp`.
///
/// # Safety
/// `code` is in an executable image, and `frame` has the slots that it needs.
#[unsafe(naked)]
pub unsafe extern "sysv64" fn enter(frame: *mut Header, code: usize) -> Exit {
    naked_asm!(
        "push rbp; push rbx; push r12; push r13; push r14; push r15",
        "mov rbp, rdi",
        "call rsi",
        "vzeroupper",
        "pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
        "ret",
    )
}

/// What generated code calls with a function in `rdx`, once it needs no register but `rbp`. `al` says whether to go on.
///
/// # Safety
/// `rbp` is the header of the running routine, and `rdx` the function of one of its calls.
#[unsafe(naked)]
pub unsafe extern "sysv64" fn bare_trampoline() {
    naked_asm!("vzeroupper", "mov rdi, rbp", "mov rsi, rdx", "jmp {host_call}", host_call = sym host_call)
}

/// Defines a function that calls [`host_call`], and keeps these vector registers of so many bytes.
macro_rules! trampoline {
    ($name:ident, $register:literal, $bytes:literal, $numbers:literal, $stack:literal) => {
        // The code runs with `rsp` on a multiple of 16, and so does the call below.
        #[unsafe(naked)]
        unsafe extern "sysv64" fn $name() {
            naked_asm!(
                "push rcx; push rsi; push rdi; push r8; push r9; push r10; push r11",
                concat!("sub rsp, ", $stack),
                concat!(".irp n,", $numbers),
                concat!("vmovups [rsp + ", $bytes, " * \\n], ", $register, "\\n"),
                ".endr",
                "vzeroupper",
                "mov rdi, rbp",
                "mov rsi, rdx",
                "call {host_call}",
                concat!(".irp n,", $numbers),
                concat!("vmovups ", $register, "\\n, [rsp + ", $bytes, " * \\n]"),
                ".endr",
                concat!("add rsp, ", $stack),
                "pop r11; pop r10; pop r9; pop r8; pop rdi; pop rsi; pop rcx",
                "ret",
                host_call = sym host_call,
            )
        }
    };
}

/// The address of a [`bare_trampoline`] that changes only `rax`, `rdx`, the temporary vectors and the mask registers.
pub fn saving_trampoline(is_wide: bool) -> usize {
    trampoline!(narrow, "ymm", 32, "0,1,2,3,4,5,6,7,8,9,10,11,12,13,14", 480);
    trampoline!(
        wide,
        "zmm",
        64,
        "0,1,2,3,4,5,6,7,8,9,10,11,12,13,14,16,17,18,19,20,21,22,23,24,25,26,27,28,29,30",
        1984
    );
    if is_wide { wide as *const () as usize } else { narrow as *const () as usize }
}
