//! Executable memory, and the calls between Rust and generated code.

use std::sync::OnceLock;

use memmap2::{Mmap, MmapMut};

use super::frame::{Exit, Header};
use super::{Image, InstructionSet, Native};
use crate::frame::{Host, ITERATIONS_PER_CHECK, Slot, Status};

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
        Native::check_processor()?;
        Executable::new(&Image { bytes: vec![0], entry: 0 }, 0).map(drop).ok_or("the system refuses executable memory")
    })
}

impl Executable {
    pub(super) fn new(image: &Image, frame_slots: usize) -> Option<Self> {
        let mut pages = MmapMut::map_anon(image.bytes.len()).ok()?;
        pages.copy_from_slice(&image.bytes);
        let pages = pages.make_exec().ok()?;
        Native::make_visible(&pages);
        Some(Self { pages, entry: image.entry, frame_slots })
    }

    pub fn bytes(&self) -> &[u8] {
        &self.pages
    }

    /// One more than the code uses, so that it can start at an even one.
    pub fn frame_slots(&self) -> usize {
        self.frame_slots + 1
    }

    /// # Safety
    /// There are [`Self::frame_slots`] slots, `host.resume` is zero or what this code last left there, and the memory
    /// that the code accesses is valid.
    pub unsafe fn run(&self, slots: &mut [Slot], host: &mut Host) -> Status {
        let start = if host.resume == 0 { self.pages[self.entry..].as_ptr().addr() } else { host.resume };
        let first = slots.as_ptr().addr() / size_of::<Slot>() % 2;
        let header = slots[first..].as_mut_ptr().cast::<Header>();
        // SAFETY: the first slot is for the header, and the frame is as large as the code was made for.
        let (status, Header { resume, iterations_left, .. }) = unsafe {
            header.write(Header {
                argument: host.argument,
                iterations_left: host.iterations_left,
                host,
                resume: 0,
                io_len: 0,
            });
            (Native::enter(header, start, self.pages.as_ptr()), header.read())
        };
        (host.resume, host.iterations_left) = (resume, iterations_left);
        match status {
            Exit::Done => Status::Done,
            Exit::AtBarrier => Status::Barrier,
            Exit::Stopped => Status::TimedOut,
        }
    }
}

/// Serves a call from generated code, and says whether that may go on.
///
/// # Safety
/// `header` is that of a running routine, and `function` is [`CHECK_TIME`] or the function of one of its calls.
pub unsafe extern "C" fn host_call(header: *mut Header, function: usize) -> bool {
    // SAFETY: `run` wrote the header, whose host outlives the run, and the scratch vectors follow it. The builder took
    // `function` as a `HostFn` for what is in them.
    unsafe {
        let host = &mut *(*header).host;
        if function == CHECK_TIME {
            (*header).iterations_left = ITERATIONS_PER_CHECK;
            return host.check_time();
        }
        let io = header.cast::<Slot>().add(1);
        host.call(function, std::slice::from_raw_parts_mut(io, (*header).io_len as usize))
    }
}
