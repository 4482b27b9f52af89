//! Atomics, one lane after another. Only a word that other threads can see needs the `lock` prefix.

use iced_x86::Code::*;

use super::assembler::Operand::{self, *};
use super::assembler::{self, Assembler, EAX, EDX};
use super::scalar::{conditional_move, in_place};
use super::{Emitter, frame};
use crate::ir::{Atomic, Op, Update, Visibility};
use crate::linear::Reg;
use crate::native::{Class, InstructionSet};

/// The scratch vectors. The old words take the place of the operands.
const OFFSETS: usize = 0;
const OPERANDS: usize = 1;
const EXPECTED: usize = 2;

impl Emitter<'_> {
    pub fn atomic(&mut self, atomic: Atomic, to: Reg, args: &[Reg]) {
        self.copy_value(Mem(frame::scratch(OFFSETS)), args[1]);
        self.copy_value(Mem(frame::scratch(OPERANDS)), args[3]);
        if atomic.update == Update::CompareExchange {
            self.copy_value(Mem(frame::scratch(EXPECTED)), args[4]);
        }
        let (base, offset, lanes) = (self.load(args[0]), self.temp(Class::Scalar), self.lane_loop(args[2]));
        let (word, done) = (Mem(assembler::Mem::at(base, 0).indexed(offset, 1)), self.asm.label());
        lanes.jump_if_none(&mut self.asm, done);
        lanes.run(&mut self.asm, |asm| {
            asm.emit(Movsxd_r64_rm32, &[R64(offset), lanes.word_of_scratch(OFFSETS)]);
            update(asm, atomic, word, lanes.word_of_scratch(OPERANDS), lanes.word_of_scratch(EXPECTED));
            asm.emit(Mov_rm32_r32, &[lanes.word_of_scratch(OPERANDS), EAX]);
        });
        self.asm.bind(done);
        self.finish(VEX_Vmovups_ymm_ymmm256, to, &[], &[Mem(frame::scratch(OPERANDS))]);
    }
}

/// Changes `word`, and leaves what it held in `eax`.
fn update(
    asm: &mut Assembler,
    Atomic { update, visibility }: Atomic,
    word: Operand,
    operand: Operand,
    expected: Operand,
) {
    let locked = visibility == Visibility::AllThreads;
    match update {
        Update::CompareExchange => {
            asm.emit(Mov_r32_rm32, &[EAX, expected]);
            asm.emit(Mov_r32_rm32, &[EDX, operand]);
            asm.emit_update(locked, Cmpxchg_rm32_r32, &[word, EDX]);
        }
        Update::Exchange | Update::Combine(Op::IAdd) if locked => {
            let code = if update == Update::Exchange { Xchg_rm32_r32 } else { Xadd_rm32_r32 };
            asm.emit(Mov_r32_rm32, &[EAX, operand]);
            asm.emit_update(locked, code, &[word, EAX]);
        }
        Update::Exchange | Update::Combine(_) => {
            let again = asm.label();
            asm.emit(Mov_r32_rm32, &[EAX, word]);
            asm.bind(again);
            asm.emit(Mov_r32_rm32, &[EDX, operand]);
            if let Update::Combine(op) = update {
                combine(asm, op);
            }
            if locked {
                asm.emit_update(locked, Cmpxchg_rm32_r32, &[word, EDX]);
                asm.jump(Jne_rel32_64, again);
            } else {
                asm.emit(Mov_rm32_r32, &[word, EDX]);
            }
        }
    }
}

/// Makes `edx` the result of `op` on itself and `eax`.
fn combine(asm: &mut Assembler, op: Op) {
    if let Some(move_if) = conditional_move(op) {
        asm.emit(Cmp_r32_rm32, &[EDX, EAX]);
        return asm.emit(move_if, &[EDX, EAX]);
    }
    asm.emit(in_place(op).expect("the builder makes no other atomics"), &[EDX, EAX]);
}
