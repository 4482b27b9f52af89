//! Executable memory, and the gates between Rust and generated code.

use std::arch::naked_asm;
use std::sync::OnceLock;

use memmap2::{Mmap, MmapMut};

use super::assembler::Image;
use super::frame::{self, Header};
use crate::routine::{FUEL, Host, Slot, Status};

/// In place of a function's address: asks whether there is time left.
pub const CHECK_TIME: usize = 0;

/// Code pages, which were writable before they became executable and never are again.
pub struct Executable {
    pages: Mmap,
    entry: usize,
    frame_slots: usize,
}

pub fn check() -> Result<(), &'static str> {
    static RESULT: OnceLock<Result<(), &'static str>> = OnceLock::new();
    *RESULT.get_or_init(|| {
        let vectors =
            is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma") && is_x86_feature_detected!("f16c");
        if !(vectors && is_x86_feature_detected!("bmi1") && is_x86_feature_detected!("bmi2")) {
            return Err("the CPU lacks AVX2, FMA, F16C or BMI");
        }
        let trial = Image { bytes: vec![0], entry: 0, frame_slots: 0 };
        Executable::new(&trial).map(drop).ok_or("the system refuses executable memory")
    })
}

impl Executable {
    pub(super) fn new(image: &Image) -> Option<Self> {
        let mut pages = MmapMut::map_anon(image.bytes.len()).ok()?;
        pages.copy_from_slice(&image.bytes);
        Some(Self { pages: pages.make_exec().ok()?, entry: image.entry, frame_slots: image.frame_slots })
    }

    pub fn frame_slots(&self) -> usize {
        self.frame_slots
    }

    /// # Safety
    /// As for [`Routine::resume`](crate::Routine::resume).
    pub unsafe fn run(&self, slots: &mut [Slot], host: &mut Host) -> Status {
        let start = if host.resume == 0 { self.pages[self.entry..].as_ptr().addr() } else { host.resume };
        let header = slots.as_mut_ptr().cast::<Header>();
        // SAFETY: the first slot is for the header, and the frame is as large as the code was made for.
        let (status, Header { resume, fuel, .. }) = unsafe {
            header.write(Header { argument: host.argument, fuel: host.fuel, host, resume: 0, io_len: 0 });
            (enter(header, start), header.read())
        };
        (host.resume, host.fuel) = (resume, fuel);
        match status {
            frame::DONE => Status::Done,
            frame::AT_BARRIER => Status::Barrier,
            _ => Status::TimedOut,
        }
    }
}

/// Runs generated code, which keeps no register but `rsp` and `rbp`.
#[unsafe(naked)]
unsafe extern "sysv64" fn enter(frame: *mut Header, code: usize) -> i32 {
    naked_asm!(
        "push rbp; push rbx; push r12; push r13; push r14; push r15",
        "mov rbp, rdi",
        "call rsi",
        "vzeroupper",
        "pop r15; pop r14; pop r13; pop r12; pop rbx; pop rbp",
        "ret",
    )
}

/// The address that generated code calls with a function in `rdx`. Only `rax`, `rdx` and `ymm15` change, and `al`
/// says whether to go on.
pub fn host_gate() -> usize {
    // The code runs with `rsp` on a multiple of 16, and so does the call below.
    #[unsafe(naked)]
    unsafe extern "sysv64" fn gate() {
        naked_asm!(
            "push rcx; push rsi; push rdi; push r8; push r9; push r10; push r11",
            "sub rsp, 480",
            ".irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14",
            "vmovups [rsp + 32 * \\n], ymm\\n",
            ".endr",
            "vzeroupper",
            "mov rdi, rbp",
            "mov rsi, rdx",
            "call {serve}",
            ".irp n,0,1,2,3,4,5,6,7,8,9,10,11,12,13,14",
            "vmovups ymm\\n, [rsp + 32 * \\n]",
            ".endr",
            "add rsp, 480",
            "pop r11; pop r10; pop r9; pop r8; pop rdi; pop rsi; pop rcx",
            "ret",
            serve = sym serve,
        )
    }
    gate as *const () as usize
}

unsafe extern "sysv64" fn serve(header: *mut Header, function: usize) -> bool {
    // SAFETY: `run` wrote the header, whose host outlives the run, and the scratch vectors follow it. The builder took
    // `function` as a `HostFn` for what is in them.
    unsafe {
        let host = &mut *(*header).host;
        if function == CHECK_TIME {
            (*header).fuel = FUEL;
            return host.refuel();
        }
        let io = header.cast::<Slot>().add(1);
        host.call(function, std::slice::from_raw_parts_mut(io, (*header).io_len as usize))
    }
}
