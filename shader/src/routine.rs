//! Compiled functions, and how to run them.

use std::panic;
use std::sync::atomic::{AtomicBool, Ordering};

use crate::frame::{Frame, ITERATIONS_PER_CHECK, Slot, Status};
use crate::ir::Function;
use crate::linear::interleave::{self, Interleaving};
use crate::{interpret, linear, native, passes};

/// What runs a routine. All give the same bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Backend {
    /// Machine code for x86-64 with AVX2 and FMA.
    Avx2,
    /// The same, and AVX-512 where two subgroups run together.
    Avx512,
    /// Machine code for AArch64.
    Neon,
    /// The interpreter.
    Portable,
}

static HAS_FALLEN_BACK: AtomicBool = AtomicBool::new(false);

impl Backend {
    /// The back end that generates machine code for this processor.
    ///
    /// # Errors
    /// Why only [`Backend::Portable`] can run.
    pub fn fastest() -> Result<Self, &'static str> {
        native::check().map(|()| if native::has_wide_vectors() { Backend::Avx512 } else { native::BACKEND })
    }

    /// Whether a routine of this process is interpreted because its machine code was refused executable memory.
    pub fn has_fallen_back() -> bool {
        HAS_FALLEN_BACK.load(Ordering::Relaxed)
    }

    /// Whether this process can use the back end.
    ///
    /// # Errors
    /// Why not: the CPU lacks an extension, or the system refuses executable memory.
    pub fn check(self) -> Result<(), &'static str> {
        match self {
            Backend::Portable => Ok(()),
            Backend::Avx512 if native::has_wide_vectors() => native::check(),
            _ if self == native::BACKEND => native::check(),
            _ => Err("the CPU has another instruction set"),
        }
    }
}

/// A function that is ready to run, on any number of threads at once.
pub struct Routine {
    code: Code,
    frame_slots: usize,
    subgroups: usize,
    reads_inactive_lanes: bool,
    /// The code holds the addresses of these.
    _tables: Vec<Vec<u32>>,
}

enum Code {
    Machine(native::Executable),
    Interpreted(interpret::Program),
}

impl Routine {
    /// Optimises `function` and generates its code. Where machine code cannot be had, the interpreter runs it.
    pub fn compile(function: Function, backend: Backend) -> Self {
        let function = passes::run(function);
        let Interleaving { shapes, reads_inactive_lanes } = interleave::analyse(&function);
        let (subgroups, code) = (shapes.subgroups, linear::lower(&function, shapes));
        let machine = (backend != Backend::Portable).then(|| native::compile(&code, backend)).flatten();
        if backend != Backend::Portable && machine.is_none() {
            HAS_FALLEN_BACK.store(true, Ordering::Relaxed);
        }
        let code = machine.map_or_else(|| Code::Interpreted(interpret::Program::new(code)), Code::Machine);
        let frame_slots = match &code {
            Code::Machine(executable) => executable.frame_slots(),
            Code::Interpreted(program) => program.frame_slots(),
        };
        Self { code, frame_slots, subgroups, reads_inactive_lanes, _tables: function.tables }
    }

    /// The count that [`Builder::interleave`](crate::ir::Builder::interleave) gives it, or else one.
    pub fn subgroups(&self) -> usize {
        self.subgroups
    }

    /// Whether its results may depend on which subgroups it runs together, because it looks at lanes that have not
    /// followed the same branches.
    pub fn reads_inactive_lanes(&self) -> bool {
        self.reads_inactive_lanes
    }

    /// The machine code where it runs, unless the routine is interpreted.
    pub fn machine_code(&self) -> Option<&[u8]> {
        match &self.code {
            Code::Machine(executable) => Some(executable.bytes()),
            Code::Interpreted(_) => None,
        }
    }

    /// Grows `frame` to fit this routine. [`Routine::run`] would too, but cannot report that memory has run out.
    #[inline]
    pub fn make_room(&self, frame: &mut Frame) -> Result<(), std::collections::TryReserveError> {
        frame.slots.try_reserve_exact(self.frame_slots.saturating_sub(frame.slots.len()))
    }

    /// Runs the routine from its start. The thread must have the default floating-point mode.
    ///
    /// # Safety
    /// Every address that the function reads or writes, given this `argument`, is valid for that until it is done.
    pub unsafe fn run(&self, frame: &mut Frame, argument: *const u8) -> Status {
        if frame.slots.len() < self.frame_slots {
            frame.slots.resize(self.frame_slots, Slot::default());
        }
        let host = &mut frame.host;
        (host.resume, host.argument, host.iterations_left, host.started) = (0, argument, ITERATIONS_PER_CHECK, None);
        // SAFETY: the frame is now at this routine's start.
        unsafe { self.resume(frame) }
    }

    /// Goes on after [`Status::Barrier`].
    ///
    /// # Safety
    /// That is what this routine last returned with this frame, and the promise made to [`Routine::run`] still holds.
    pub unsafe fn resume(&self, Frame { slots, host }: &mut Frame) -> Status {
        // SAFETY: `run` sized the frame for this code, and its contract keeps the accessed memory valid until `Done`.
        let status = unsafe {
            match &self.code {
                Code::Machine(executable) => executable.run(slots, host),
                Code::Interpreted(program) => program.run(slots, host),
            }
        };
        if let Some(payload) = host.panic.take() {
            panic::resume_unwind(payload);
        }
        status
    }
}
