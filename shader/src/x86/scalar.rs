//! Instructions on general registers. Those that take several steps work in `rax`.

use iced_x86::Code::{self, *};
use iced_x86::Register;

use super::Emitter;
use super::assembler::Operand::{self, *};
use super::assembler::{self, EAX, EDX, RAX, RDX};
use crate::ir::{Op, PointerOp};
use crate::linear::Reg;
use crate::native::{Class, InstructionSet};

/// The instructions that act on one outcome of a comparison.
pub struct Condition {
    pub jump: Code,
    set: Code,
}

/// The instruction that makes its first operand the result of `op`.
fn in_place(op: Op) -> Option<Code> {
    Some(match op {
        Op::IAdd => Add_r32_rm32,
        Op::ISub => Sub_r32_rm32,
        Op::IMul => Imul_r32_rm32,
        Op::And => And_r32_rm32,
        Op::Or => Or_r32_rm32,
        Op::Xor => Xor_r32_rm32,
        _ => return None,
    })
}

/// The same for a minimum or maximum, once the operands have been compared.
fn conditional_move(op: Op) -> Option<Code> {
    Some(match op {
        Op::UMin => Cmova_r32_rm32,
        Op::UMax => Cmovb_r32_rm32,
        Op::SMin => Cmovg_r32_rm32,
        Op::SMax => Cmovl_r32_rm32,
        _ => return None,
    })
}

impl Emitter<'_> {
    pub fn scalar_op(&mut self, op: Op, to: Reg, args: &[Reg]) {
        let (a, b) = (args[0], args[1]);
        let two_operands = match (op, self.immediate(b)) {
            (Op::Shl, Some(count)) => Some((Shl_rm32_imm8, Imm8(count as u8))),
            (Op::UShr, Some(count)) => Some((Shr_rm32_imm8, Imm8(count as u8))),
            (Op::SShr, Some(count)) => Some((Sar_rm32_imm8, Imm8(count as u8))),
            (Op::And, Some(bits)) => Some((And_rm32_imm32, Imm32(bits as i32))),
            (Op::IAdd | Op::IMul, Some(_)) => None,
            _ => in_place(op).map(|code| (code, self.word(b))),
        };
        if let Some((code, operand)) = two_operands {
            let (source, result) = (self.place(a), self.result(to, &[a]));
            self.asm.copy(Class::Scalar, R64(result), source);
            return self.asm.emit(code, &[R32(result), operand]);
        }
        match (op, self.immediate(b)) {
            (Op::IAdd, Some(term)) => {
                let (source, result) = (self.load(a), self.result(to, args));
                self.asm.emit(Lea_r32_m, &[R32(result), Mem(assembler::Mem::at(source, term as i32))]);
            }
            (Op::IMul, Some(factor)) => {
                let (source, result) = (self.word(a), self.result(to, args));
                self.asm.emit(Imul_r32_rm32_imm32, &[R32(result), source, Imm32(factor as i32)]);
            }
            _ => {
                self.compute_in_rax(op, args);
                self.take_rax(to, args);
            }
        }
    }

    fn compute_in_rax(&mut self, op: Op, args: &[Reg]) {
        let (a, b) = (args[0], args[1]);
        match op {
            Op::Shl => self.shift(VEX_Shlx_r32_rm32_r32, a, b),
            Op::UShr => self.shift(VEX_Shrx_r32_rm32_r32, a, b),
            Op::SShr => self.shift(VEX_Sarx_r32_rm32_r32, a, b),
            _ if let Some(move_if) = conditional_move(op) => self.pick(move_if, a, b),
            Op::AndNot => {
                let operands = [EAX, R32(self.load(b)), self.word(a)];
                self.asm.emit(VEX_Andn_r32_r32_rm32, &operands);
            }
            Op::UMulHigh => {
                let factor = self.word(b);
                self.copy_value(R64(RAX), a);
                self.asm.emit(Mul_rm32, &[factor]);
                self.asm.emit(Mov_r32_rm32, &[EAX, EDX]);
            }
            Op::UDiv => {
                let (divisor, done) = (R32(self.load(b)), self.asm.label());
                self.asm.emit(Mov_r32_imm32, &[EAX, Imm32(-1)]);
                self.asm.emit(Test_rm32_r32, &[divisor; 2]);
                self.asm.jump(Je_rel32_64, done);
                self.copy_value(R64(RAX), a);
                self.asm.emit(Xor_r32_rm32, &[EDX; 2]);
                self.asm.emit(Div_rm32, &[divisor]);
                self.asm.bind(done);
            }
            Op::Select => {
                let (condition, yes) = (R32(self.load(a)), R64(self.load(b)));
                self.copy_value(R64(RAX), args[2]);
                self.asm.emit(Test_rm32_r32, &[condition; 2]);
                self.asm.emit(Cmovs_r64_rm64, &[R64(RAX), yes]);
            }
            _ => {
                self.asm.emit(Xor_r32_rm32, &[EAX; 2]);
                let condition = self.compare(op, true, args);
                self.asm.emit(condition.set, &[Named(Register::AL)]);
                self.asm.emit(Neg_rm32, &[EAX]);
            }
        }
    }

    pub fn pointer_op(&mut self, op: PointerOp, to: Reg, args: &[Reg]) {
        match op {
            PointerOp::Add => {
                let (address, result) = (self.address(args[0], args[1], 0), self.result(to, args));
                return self.asm.emit(Lea_r64_m, &[R64(result), Mem(address)]);
            }
            PointerOp::Join => {
                self.copy_value(R64(RAX), args[1]);
                self.copy_value(R64(RDX), args[0]);
                self.asm.emit(Shl_rm64_imm8, &[R64(RAX), Imm8(32)]);
                self.asm.emit(Or_r64_rm64, &[R64(RAX), R64(RDX)]);
            }
            PointerOp::Low => {
                self.copy_value(R64(RAX), args[0]);
                self.asm.emit(Mov_r32_rm32, &[EAX; 2]);
            }
            PointerOp::High => {
                self.copy_value(R64(RAX), args[0]);
                self.asm.emit(Shr_rm64_imm8, &[R64(RAX), Imm8(32)]);
            }
        }
        self.take_rax(to, args);
    }

    pub fn lowest_bit(&mut self, to: Reg, bits: Reg) {
        let source = self.word(bits);
        self.asm.emit(Tzcnt_r32_rm32, &[EAX, source]);
        self.take_rax(to, &[bits]);
    }

    /// Sets the flags, and says how to act if `op` gives `when`.
    pub fn compare(&mut self, op: Op, when: bool, args: &[Reg]) -> Condition {
        let (code, operands) = match self.immediate(args[1]) {
            Some(bits) => (Cmp_rm32_imm32, [self.word(args[0]), Imm32(bits as i32)]),
            None => (Cmp_r32_rm32, [R32(self.load(args[0])), self.word(args[1])]),
        };
        self.asm.emit(code, &operands);
        let (jump, set) = match (op, when) {
            (Op::IEq, true) => (Je_rel32_64, Sete_rm8),
            (Op::IEq, false) => (Jne_rel32_64, Setne_rm8),
            (Op::SLt, true) => (Jl_rel32_64, Setl_rm8),
            (Op::SLt, false) => (Jge_rel32_64, Setge_rm8),
            (Op::ULt, true) => (Jb_rel32_64, Setb_rm8),
            (Op::ULt, false) => (Jae_rel32_64, Setae_rm8),
            _ => unreachable!("{op:?} has no scalar form"),
        };
        Condition { jump, set }
    }

    /// A word in a register or in memory.
    pub fn word(&mut self, reg: Reg) -> Operand {
        match self.place(reg) {
            in_memory @ Mem(_) => in_memory,
            _ => R32(self.load(reg)),
        }
    }

    fn shift(&mut self, code: Code, a: Reg, count: Reg) {
        let operands = [EAX, self.word(a), R32(self.load(count))];
        self.asm.emit(code, &operands);
    }

    fn pick(&mut self, move_if: Code, a: Reg, b: Reg) {
        let other = self.word(b);
        self.copy_value(R64(RAX), a);
        self.asm.emit(Cmp_r32_rm32, &[EAX, other]);
        self.asm.emit(move_if, &[EAX, other]);
    }

    fn take_rax(&mut self, to: Reg, args: &[Reg]) {
        let result = self.result(to, args);
        self.asm.copy(Class::Scalar, R64(result), R64(RAX));
    }
}
