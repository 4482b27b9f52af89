//! Atomics, one lane after another. A number that other threads can see takes an exclusive load that acquires and an
//! exclusive store that releases, which together are sequentially consistent.

use super::Emitter;
use super::assembler::{ADDRESS, Address, Assembler, Condition, FRAME, SPARE, TEMP, ZERO, halves};
use super::instruction_set::slot;
use super::opcodes::*;
use crate::ir::{Atomic, AtomicOp, Visibility};
use crate::linear::Reg;
use crate::native::atomic_scratch::{EXPECTED, OFFSETS, OPERAND};
use crate::native::{Class, InstructionSet, frame};

/// The registers of the code for one lane, whose number is at [`ADDRESS`].
struct Update {
    atomic: Atomic,
    /// The frame's address plus four times the lane.
    lane: u8,
    old: u8,
    new: u8,
    operand: u8,
    expected: u8,
    /// A vector register for a sum of floats.
    sum: u8,
}

impl Emitter<'_> {
    pub fn atomic(&mut self, atomic: Atomic, base: Reg, mask: Reg) {
        let (base, mask, sum) = (self.load(base), self.load(mask), halves(self.temp(Class::Vector))[0]);
        let [on, lane, old, new, operand, expected] = [(); 6].map(|()| self.temp(Class::Scalar));
        let (update, asm) = (Update { atomic, lane, old, new, operand, expected, sum }, &mut self.asm);
        let (next, done) = (asm.label(), asm.label());
        asm.sign_bits(on, mask);
        asm.refer(CBZ | u32::from(on), done);
        asm.bind(next);
        asm.emit(RBIT, &[lane, on]);
        asm.emit(CLZ, &[lane, lane]);
        asm.emit(ADD_LSL_2, &[lane, FRAME, lane]);
        asm.access(LDR_W, ADDRESS, update.word_of_scratch(OFFSETS));
        asm.emit(ADD_SXTW, &[ADDRESS, base, ADDRESS]);
        update.emit(asm);
        asm.emit(SUB_IMMEDIATE | 1 << 10, &[SPARE, on]);
        asm.emit(AND, &[on, on, SPARE]);
        asm.refer(CBNZ | u32::from(on), next);
        asm.bind(done);
    }
}

impl Update {
    fn emit(&self, asm: &mut Assembler) {
        let (Atomic { op, ty, visibility }, old) = (self.atomic, self.old);
        let size = ty.bytes().ilog2();
        let (load, store) = match (visibility, op) {
            (Visibility::ThisThread, _) => [(LDRH, STRH), (LDR_W, STR_W), (LDR_X, STR_X)][size as usize - 1],
            (_, AtomicOp::Load) => (LDARB | size << 30, 0),
            _ => (LDAXRB | size << 30, STLXRB | size << 30 | u32::from(SPARE) << 16),
        };
        self.load_number(asm, self.operand, OPERAND);
        if op == AtomicOp::CompareExchange {
            self.load_number(asm, self.expected, EXPECTED);
        }
        let (again, done) = (asm.label(), asm.label());
        asm.bind(again);
        asm.emit(load, &[old, ADDRESS]);
        if op == AtomicOp::CompareExchange {
            asm.emit(CMP | WIDE, &[0, old, self.expected]);
            asm.jump_if(Condition::Equal, false, done);
        }
        if op != AtomicOp::Load {
            self.combine(asm);
            asm.emit(store, &[self.new, ADDRESS]);
            if visibility == Visibility::AllThreads {
                asm.refer(CBNZ | u32::from(SPARE), again);
            }
        }
        asm.bind(done);
        asm.access(STR_W, old, self.word_of_scratch(OPERAND));
        asm.emit(LSR_32, &[old, old]);
        asm.access(STR_W, old, self.word_of_scratch(OPERAND + 1));
    }

    /// Makes the new number from the old one. An access to memory here could make the exclusive store fail for ever.
    fn combine(&self, asm: &mut Assembler) {
        let Self { atomic: Atomic { op, ty, .. }, old, new, operand, sum, .. } = *self;
        let (wide, doubles) = if ty.is_wide() { (WIDE, DOUBLES) } else { (0, 0) };
        let opcode = match op {
            AtomicOp::Add if ty.is_float() => {
                let terms = [TEMP[2], TEMP[3]];
                terms.into_iter().zip([old, operand]).for_each(|(to, from)| asm.emit(DUP_X, &[to, from]));
                asm.emit(FADD | doubles, &[sum, terms[0], terms[1]]);
                asm.correct_nans(doubles, sum, &terms);
                return asm.emit(UMOV_X, &[new, sum]);
            }
            AtomicOp::Add => ADD,
            AtomicOp::And => AND,
            AtomicOp::Or => ORR,
            AtomicOp::Xor => EOR,
            AtomicOp::Min | AtomicOp::Max => {
                asm.emit(CMP | wide, &[0, old, operand]);
                let less = if ty.is_signed() { Condition::Less } else { Condition::Below };
                CSEL | less.field(op == AtomicOp::Min) << 12
            }
            AtomicOp::Exchange | AtomicOp::CompareExchange | AtomicOp::Load => {
                return asm.emit(ORR | WIDE, &[new, ZERO, operand]);
            }
        };
        asm.emit(opcode | wide, &[new, old, operand]);
    }

    fn load_number(&self, asm: &mut Assembler, to: u8, scratch: usize) {
        asm.access(LDR_W, to, self.word_of_scratch(scratch));
        if self.atomic.ty.is_wide() {
            asm.access(LDR_W, SPARE, self.word_of_scratch(scratch + 1));
            asm.emit(ORR_LSL_32, &[to, to, SPARE]);
        }
    }

    fn word_of_scratch(&self, index: usize) -> Address {
        Address { base: self.lane, ..slot(frame::scratch(index)) }
    }
}
