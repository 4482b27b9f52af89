//! The walk over the steps.

use super::allocator::{Slots, State};
use super::control::{Edge, Stub};
use super::frame::{self, Exit};
use super::loops::OpenLoop;
use super::{Class, Image, InstructionSet, Label, Phys};
use crate::linear::liveness::Liveness;
use crate::linear::{Action, Code, Reg, Step};

pub struct Emitter<'a, I: InstructionSet> {
    pub code: &'a Code,
    pub liveness: Liveness,
    pub asm: I,
    /// The position of the current step.
    pub position: u32,

    pub state: State,
    /// A bit for each register of each class that the current step is using.
    pub locked: [u32; Class::ALL.len()],
    /// The register in which a value would save a move.
    pub hints: Vec<Option<Phys>>,
    pub slots: Slots,
    /// Index of the next live range to expire.
    pub next_expiry: usize,

    /// Whether the previous step can lead to this one.
    pub reachable: bool,
    /// The jumps that wait for each label.
    pub edges: Vec<Vec<Edge>>,
    pub loops: Vec<OpenLoop>,
    pub stubs: Vec<Stub<I::Operand>>,
    /// The code that returns [`Exit::Stopped`].
    pub stop: Label,
    /// The slot at which the private arrays start.
    pub private_slot: usize,
}

/// The machine code, and the slots of its frame.
pub fn emit<I: InstructionSet>(code: &Code) -> Option<(Image, usize)> {
    let calls = code.steps.iter().filter(|step| matches!(step.action, Action::Call { .. }));
    let private_slot = frame::scratch(calls.map(Step::io_len).fold(frame::MIN_SCRATCH, usize::max));
    let mut asm = I::new(code);
    asm.prologue();
    let mut emitter = Emitter {
        code,
        liveness: Liveness::new(code),
        stop: asm.label(),
        asm,
        position: 0,
        state: State::default(),
        locked: [0; _],
        hints: vec![None; code.regs.len()],
        slots: Slots::new(code.regs.len(), private_slot + code.private_slots),
        next_expiry: 0,
        reachable: true,
        edges: vec![Vec::new(); code.targets],
        loops: Vec::new(),
        stubs: Vec::new(),
        private_slot,
    };
    for step in &code.steps {
        emitter.position += 1;
        emitter.step(step);
        emitter.finish_step();
    }
    emitter.asm.leave_with(Exit::Done);
    emitter.emit_stubs();
    Some((emitter.asm.finish()?, emitter.slots.count))
}

impl<I: InstructionSet> Emitter<'_, I> {
    fn step(&mut self, step: &Step) {
        let Step { action, results, args } = step;
        match *action {
            Action::Nop => {}
            Action::Move => self.move_step(results[0], args[0]),
            Action::Call { function } => self.call(function, step),
            Action::Barrier => self.barrier(),
            Action::Label(target) => self.label(target),
            Action::Jump(target) => self.jump(target),
            Action::Branch { compare, when, to } => self.branch(compare, when, args, to),
            Action::Loop(target) => self.begin_loop(target, results, args),
            Action::Repeat(_) => self.repeat(args),
            _ => I::step(self, step),
        }
    }

    fn move_step(&mut self, to: Reg, from: Reg) {
        if let Some(phys) = self.holder(from).filter(|_| self.dies_here(from, to)) {
            self.define(to, phys);
        } else {
            let (class, source) = (self.class(to), self.place(from));
            let result = self.result(to, &[]);
            self.asm.copy(class, I::register(class, result), source);
        }
    }
}
