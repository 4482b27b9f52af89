//! The instructions that the shared code generator asks for.

use std::mem::offset_of;

use super::assembler::Operand::{self, *};
use super::assembler::{ADDRESS, Address, Assembler, Condition, FRAME, RETURN, SPARE, TEMP, ZERO};
use super::nan::Nans;
use super::opcodes::*;
use super::{Emitter, trampolines};
use crate::Lanes;
use crate::ir::Op;
use crate::linear::{Action, Code, Reg, Step};
use crate::native::frame::{Exit, Header, SLOT};
use crate::native::{Class, Image, InstructionSet, Label, Phys};

/// The address of a slot of the frame.
pub fn slot(index: usize) -> Address {
    Address { base: FRAME, offset: index as i32 * SLOT }
}

fn header(offset: usize) -> Address {
    slot(0).plus(offset as i32)
}

impl InstructionSet for Assembler {
    type Operand = Operand;

    fn new(code: &Code) -> Self {
        let mut asm = Self::default();
        asm.nans = Nans::new(code);
        asm
    }

    fn check_processor() -> Result<(), &'static str> {
        Ok(())
    }

    fn has_wide_vectors() -> bool {
        false
    }

    fn make_visible(code: &[u8]) {
        trampolines::flush_instruction_cache(code);
    }

    unsafe fn enter(frame: *mut Header, start: usize, image: *const u8) -> Exit {
        // SAFETY: `start` is in the executable image, and `frame` has the slots that it needs.
        unsafe { trampolines::enter(frame, start, image) }
    }

    fn registers(&self, class: Class) -> &'static [Phys] {
        match class {
            Class::Scalar => &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13, 14, 15],
            Class::Vector => &[0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12, 13],
            Class::Wide => &[],
        }
    }

    fn register(class: Class, phys: Phys) -> Operand {
        if class == Class::Vector { Vector(phys) } else { Scalar(phys) }
    }

    fn slot(index: usize) -> Operand {
        Memory(slot(index))
    }

    fn scalar_constant(bits: u64) -> Operand {
        Immediate(bits)
    }

    fn vector_constant(&mut self, _: Class, lanes: Lanes) -> Operand {
        Memory(self.constant(lanes))
    }

    fn copy(&mut self, class: Class, to: Operand, from: Operand) {
        self.add_veneers_if_due();
        match (to, from) {
            _ if to == from => {}
            (Vector(to), Vector(from)) => self.emit_both(ORR_V, &[to, from, from]),
            (Vector(to), Memory(from)) => self.access_vector(true, to, from),
            (Memory(to), Vector(from)) => self.access_vector(false, from, to),
            (Scalar(to), Scalar(from)) => self.emit(ORR | WIDE, &[to, ZERO, from]),
            (Scalar(to), Memory(from)) => self.access(LDR_X, to, from),
            (Scalar(to), Immediate(bits)) => self.set(to, bits),
            (Memory(to), Scalar(from)) => self.access(STR_X, from, to),
            (Memory(_), _) => {
                let through = if class == Class::Vector { Vector(TEMP[0] / 2) } else { Scalar(ADDRESS) };
                self.copy(class, through, from);
                self.copy(class, to, through);
            }
            _ => unreachable!("a copy stays within its class"),
        }
    }

    fn clear_vector(&mut self, _: Class, to: Operand) {
        let zeros = if let Vector(phys) = to { phys } else { TEMP[0] / 2 };
        self.emit_both(MOVI_ZERO, &[zeros]);
        self.copy(Class::Vector, to, Vector(zeros));
    }

    fn label(&mut self) -> Label {
        self.labels.push(None);
        Label(self.labels.len() - 1)
    }

    fn bind(&mut self, label: Label) {
        self.add_veneers_if_due();
        self.labels[label.0] = Some(self.position());
    }

    fn goto(&mut self, label: Label) {
        self.jump(label);
    }

    fn count_iteration(&mut self, top: Label) {
        let count = header(offset_of!(Header, iterations_left));
        self.access(LDR_W, ADDRESS, count);
        self.emit(SUBS_IMMEDIATE | 1 << 10, &[ADDRESS, ADDRESS]);
        self.access(STR_W, ADDRESS, count);
        self.jump_if(Condition::Equal, false, top);
    }

    fn call_host(&mut self, function: usize, io_len: usize, stop: Label) {
        self.set(ADDRESS, io_len as u64);
        self.access(STR_W, ADDRESS, header(offset_of!(Header, io_len)));
        self.set(ADDRESS, function as u64);
        self.set(SPARE, trampolines::host_trampoline() as u64);
        self.emit(BLR, &[0, SPARE]);
        self.refer(CBZ | u32::from(ADDRESS), stop);
    }

    fn set_resume(&mut self, label: Label) {
        self.refer(ADR | u32::from(ADDRESS), label);
        self.access(STR_X, ADDRESS, header(offset_of!(Header, resume)));
    }

    fn leave_with(&mut self, exit: Exit) {
        self.set(0, exit as u64);
        self.emit(RET, &[0, RETURN]);
    }

    fn finish(mut self) -> Option<Image> {
        self.emit_nan_stubs();
        self.link()
    }

    fn branch(emitter: &mut Emitter, compare: Op, when: bool, args: &[Reg], to: Label) {
        emitter.asm.add_veneers_if_due();
        let condition = emitter.compare(compare, args);
        emitter.asm.jump_if(condition, when, to);
    }

    fn step(emitter: &mut Emitter, step: &Step) {
        let Step { action, results, args } = step;
        emitter.asm.add_veneers_if_due();
        match *action {
            Action::Vector(op) => emitter.vector_op(op, results[0], args),
            Action::Double(op) => emitter.double_op(op, results[0], args),
            Action::Scalar(op) => emitter.scalar_op(op, results[0], args),
            Action::Splat | Action::FirstLane | Action::SignBits | Action::Swizzle(_) | Action::Shuffle => {
                emitter.across_lanes(*action, results[0], args);
            }
            Action::Zip { upper } => emitter.simple(if upper { ZIP2_4S } else { ZIP1_4S }, results[0], args),
            Action::Unzip { high } => emitter.simple(if high { UZP2_4S } else { UZP1_4S }, results[0], args),
            Action::LowestBit => {
                let (bits, result) = (emitter.load(args[0]), emitter.result(results[0], args));
                emitter.asm.emit(RBIT, &[result, bits]);
                emitter.asm.emit(CLZ, &[result, result]);
            }
            Action::Pointer(op) => emitter.pointer_op(op, results[0], args),
            Action::Argument => {
                let result = emitter.result(results[0], &[]);
                emitter.asm.access(LDR_X, result, header(offset_of!(Header, argument)));
            }
            Action::PrivateBase(first) => {
                let result = emitter.result(results[0], &[]);
                emitter.asm.set_address(result, slot(emitter.private_slot + first as usize));
            }
            Action::LoadPointer { disp } => emitter.load_scalar(LDR_X, disp, results[0], args),
            Action::LoadScalar { disp } => emitter.load_scalar(LDR_W, disp, results[0], args),
            Action::Fence(_) => emitter.asm.emit(DMB_ISH, &[]),
            _ => emitter.memory_step(step),
        }
    }
}
