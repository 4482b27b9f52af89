//! The walk over the steps.

use iced_x86::Code::*;

use super::allocator::{Slots, State};
use super::assembler::Operand::*;
use super::assembler::{Assembler, Image, Label, Phys, RAX};
use super::control::{Edge, OpenLoop, Stub};
use super::frame;
use crate::ir::Ordering;
use crate::linear::liveness::Liveness;
use crate::linear::{Action, Code, Reg, Step};

pub struct Emitter<'a> {
    pub code: &'a Code,
    pub life: Liveness,
    pub asm: Assembler,
    /// The position of the current step.
    pub position: u32,

    pub state: State,
    /// A bit for each register of each class that the current step is using.
    pub locked: [u16; 2],
    /// The register in which a value would save a move.
    pub hints: Vec<Option<Phys>>,
    pub slots: Slots,
    /// How many of the deaths have been dealt with.
    pub buried: usize,

    /// Whether the previous step can lead to this one.
    pub reachable: bool,
    /// The jumps that wait for each label.
    pub edges: Vec<Vec<Edge>>,
    pub loops: Vec<OpenLoop>,
    pub stubs: Vec<Stub>,
    /// Returns as stopped.
    pub stop: Label,
    private_slot: usize,
}

pub fn emit(code: &Code) -> Image {
    let calls = code.steps.iter().filter(|step| matches!(step.action, Action::Call { .. }));
    let private_slot = 1 + calls.map(Step::io_len).fold(frame::LEAST_SCRATCH, usize::max);
    let mut asm = Assembler::new();
    let mut emitter = Emitter {
        code,
        life: Liveness::new(code),
        stop: asm.label(),
        asm,
        position: 0,
        state: State::default(),
        locked: [0; 2],
        hints: vec![None; code.regs.len()],
        slots: Slots::new(code.regs.len(), private_slot + code.private_slots),
        buried: 0,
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
    emitter.leave_with(frame::DONE);
    emitter.emit_stubs();
    emitter.asm.finish(emitter.slots.count)
}

impl Emitter<'_> {
    fn step(&mut self, step: &Step) {
        let Step { action, results, args } = step;
        match *action {
            Action::Nop => {}
            Action::Vector(op) => self.vector_op(op, results[0], args),
            Action::Scalar(op) => self.scalar_op(op, results[0], args),
            Action::Move => self.move_step(results[0], args[0]),
            Action::Splat | Action::FirstLane | Action::SignBits | Action::Swizzle(_) | Action::Shuffle => {
                self.across_lanes(*action, results[0], args);
            }
            Action::LowestBit => self.lowest_bit(results[0], args[0]),
            Action::Pointer(op) => self.pointer_op(op, results[0], args),
            Action::Argument => {
                let result = self.result(results[0], &[]);
                self.asm.emit(Mov_r64_rm64, &[R64(result), Mem(frame::ARGUMENT)]);
            }
            Action::PrivateBase(slot) => {
                let result = self.result(results[0], &[]);
                self.asm.emit(Lea_r64_m, &[R64(result), Mem(frame::slot(self.private_slot + slot as usize))]);
            }
            Action::LoadPointer { disp } => self.load_uniform(Mov_r64_rm64, R64, disp, step),
            Action::LoadScalar { disp } => self.load_uniform(Mov_r32_rm32, R32, disp, step),
            Action::LoadSplat { disp } => self.load_uniform(VEX_Vbroadcastss_ymm_m32, Ymm, disp, step),
            Action::Load(at) => self.load_lanes(at, results, args),
            Action::Store { at, bytes } => self.store_lanes(at, bytes, args),
            Action::Atomic(atomic) => self.atomic(atomic, results[0], args),
            Action::LoadPixels { bytes } => self.load_pixels(bytes, results, args),
            Action::StorePixels { bytes } => self.store_pixels(bytes, args),
            Action::Call { function } => self.call(function, step),
            Action::Prefetch => self.prefetch(args),
            // On x86 every load acquires and every store releases.
            Action::Fence(Ordering::AcquireRelease) => {}
            Action::Fence(Ordering::SequentiallyConsistent) => self.asm.emit(Mfence, &[]),
            Action::Barrier => self.barrier(),
            Action::Label(target) => self.label(target),
            Action::Jump(target) => self.jump(Jmp_rel32_64, target),
            Action::Branch { compare, when, to } => {
                let condition = self.compare(compare, when, args);
                self.jump(condition.jump, to);
            }
            Action::Loop(target) => self.begin_loop(target, results, args),
            Action::Repeat(_) => self.repeat(args),
        }
    }

    fn move_step(&mut self, to: Reg, from: Reg) {
        if let Some(phys) = self.holder(from).filter(|_| self.is_spent(from, to)) {
            self.define(to, phys);
        } else {
            let (class, source) = (self.class(to), self.place(from));
            let result = self.result(to, &[]);
            self.copy(class, class.operand(result), source);
        }
    }

    pub fn leave_with(&mut self, status: i32) {
        self.asm.emit(Mov_r32_imm32, &[R32(RAX), Imm32(status)]);
        self.asm.emit(Retnq, &[]);
    }
}
