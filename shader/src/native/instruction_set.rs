//! What a machine-code back end provides.

use super::frame::{Exit, Header};
use super::{Class, Emitter, Phys};
use crate::Lanes;
use crate::ir::Op;
use crate::linear::{Code, Reg, Step};

/// A position in the machine code.
#[derive(Clone, Copy)]
pub struct Label(pub usize);

/// Code and its constants. It may be loaded at any address that is aligned to a page.
pub struct Image {
    pub bytes: Vec<u8>,
    pub entry: usize,
}

/// An assembler, with the instructions that the shared code needs from it.
pub trait InstructionSet: Sized {
    /// A register, a slot of the frame or a constant.
    type Operand: Copy + PartialEq;

    fn new(code: &Code) -> Self;

    /// Whether the processor has the instructions, or what it lacks.
    fn check_processor() -> Result<(), &'static str>;

    /// Whether the processor can run code with [`Class::Wide`].
    fn has_wide_vectors() -> bool;

    /// Makes sure that the processor runs `code` as it has just been written.
    fn make_visible(code: &[u8]);

    /// Runs generated code from `start`.
    ///
    /// # Safety
    /// `start` is the entry or a resume address of the executable `image`, and `frame` has the slots that it needs.
    unsafe fn enter(frame: *mut Header, start: usize, image: *const u8) -> Exit;

    /// The registers that may be allocated. Their numbers are below 32.
    fn registers(&self, class: Class) -> &'static [Phys];
    fn register(class: Class, phys: Phys) -> Self::Operand;
    fn slot(index: usize) -> Self::Operand;
    fn scalar_constant(bits: u64) -> Self::Operand;
    fn vector_constant(&mut self, class: Class, lanes: Lanes) -> Self::Operand;

    /// Changes no other allocated register, and not the flags.
    fn copy(&mut self, class: Class, to: Self::Operand, from: Self::Operand);
    fn clear_vector(&mut self, class: Class, to: Self::Operand);

    /// Sets the registers that the code relies on throughout, wherever a run starts or resumes.
    fn prologue(&mut self) {}

    fn label(&mut self) -> Label;
    fn bind(&mut self, label: Label);
    fn goto(&mut self, label: Label);
    /// Counts [`Header::iterations_left`] down, and jumps unless it has reached zero.
    fn count_iteration(&mut self, top: Label);
    /// Calls [`host_call`](super::host_call) on `io_len` scratch vectors, and jumps to `stop` if that says so. A
    /// [`CHECK_TIME`](super::CHECK_TIME) keeps every register that can be allocated.
    fn call_host(&mut self, function: usize, io_len: usize, stop: Label);
    /// Sets [`Header::resume`].
    fn set_resume(&mut self, label: Label);
    fn leave_with(&mut self, exit: Exit);
    /// There is no image if the code is too long for its jumps.
    fn finish(self) -> Option<Image>;

    /// Jumps if the scalar comparison of `args` gives `when`.
    fn branch(emitter: &mut Emitter<Self>, compare: Op, when: bool, args: &[Reg], to: Label);
    /// Emits a step that is not a move, a call or control flow.
    fn step(emitter: &mut Emitter<Self>, step: &Step);
}
