//! Instructions on vectors of floats and of doubles, which differ in one bit of the opcode.

use super::Emitter;
use super::assembler::{Operand, TEMP};
use super::opcodes::*;
use crate::ir::{DoubleOp, Op};
use crate::linear::Reg;
use crate::native::{Class, InstructionSet};

impl Emitter<'_> {
    pub fn single_op(&mut self, op: Op, to: Reg, args: &[Reg]) {
        self.float_op(op.on_doubles().expect("the builder gives 16-bit shifts a constant count"), 0, to, args);
    }

    pub fn double_op(&mut self, op: DoubleOp, to: Reg, args: &[Reg]) {
        self.float_op(op, DOUBLES, to, args);
    }

    /// `size` is zero for floats.
    fn float_op(&mut self, op: DoubleOp, size: u32, to: Reg, args: &[Reg]) {
        let [t, u, ..] = TEMP;
        match op {
            DoubleOp::Add => self.rounded(FADD | size, to, args),
            DoubleOp::Sub => self.rounded(FSUB | size, to, args),
            DoubleOp::Mul => self.rounded(FMUL | size, to, args),
            DoubleOp::Div => self.rounded(FDIV | size, to, args),
            DoubleOp::Fma => self.rounded(FMLA | size, to, args),
            DoubleOp::Fnma => self.rounded(FMLS | size, to, args),
            DoubleOp::Sqrt => self.rounded(FSQRT | size, to, args),
            DoubleOp::Floor => self.simple(FRINTM | size, to, args),
            DoubleOp::Ceil => self.simple(FRINTP | size, to, args),
            DoubleOp::Trunc => self.simple(FRINTZ | size, to, args),
            DoubleOp::RoundEven => self.simple(FRINTN | size, to, args),
            DoubleOp::Eq => self.simple(FCMEQ | size, to, args),
            DoubleOp::Lt => self.simple(FCMGT | size, to, &[args[1], args[0]]),
            DoubleOp::Le => self.simple(FCMGE | size, to, &[args[1], args[0]]),
            DoubleOp::And => self.simple(AND_V, to, args),
            DoubleOp::Xor => self.simple(EOR_V, to, args),
            // The instructions of these names treat NaNs and the signs of zeros otherwise.
            DoubleOp::Min | DoubleOp::Max => self.by_halves(to, args, |asm, result, [a, b, _]| {
                let mask = if result == a || result == b { t } else { result };
                asm.emit(FCMGT | size, &if op == DoubleOp::Min { [mask, b, a] } else { [mask, a, b] });
                asm.select(result, mask, a, b);
            }),
            DoubleOp::Unordered => self.by_halves(to, args, |asm, result, [a, b, _]| {
                asm.emit(FMAX | size, &[u, a, b]);
                asm.emit(FCMEQ | size, &[u, u, u]);
                asm.emit(NOT_V, &[result, u]);
            }),
            DoubleOp::FromSingle => self.by_halves(to, args, |asm, result, [x, ..]| {
                asm.emit(XTN_2S, &[t, x]);
                asm.emit(FCVTL | DOUBLES, &[result, t]);
            }),
            DoubleOp::ToSingle => self.by_halves(to, args, |asm, result, [x, ..]| {
                asm.emit(FCVTN | DOUBLES, &[t, x]);
                asm.emit(UXTL_2S, &[result, t]);
            }),
        }
    }

    /// An instruction that can make a NaN or choose between two. A third argument is the sum that it adds to.
    fn rounded(&mut self, opcode: u32, to: Reg, args: &[Reg]) {
        let (operands, is_checked) = (self.load_all(args), self.asm.nans.has_visible_bits(to));
        let result = match *args {
            // The correction needs the operands as they were.
            _ if is_checked => self.result(to, &[]),
            [_, _, sum] if self.dies_here(sum, to) => self.define(to, operands[2]),
            [_, _, _] => self.result(to, &[]),
            _ => self.result(to, args),
        };
        if args.len() == 3 {
            self.asm.copy(Class::Vector, Operand::Vector(result), Operand::Vector(operands[2]));
        }
        self.asm.emit_both(opcode, &[result, operands[0], operands[1]][..=args.len().min(2)]);
        if is_checked {
            self.asm.check_for_nan(opcode & DOUBLES, result, &operands[..args.len()]);
        }
    }
}
