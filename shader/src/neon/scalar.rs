//! Instructions on general registers.

use super::Emitter;
use super::assembler::{Condition, SPARE, ZERO};
use super::opcodes::*;
use crate::ir::{Op, PointerOp};
use crate::linear::Reg;

/// The form of `op` that has `bits` as its second operand, if there is one.
fn with_immediate(op: Op, bits: u32) -> Option<u32> {
    let field = |opcode: u32, rotation: u32, top: u32| Some(opcode | rotation << 16 | top << 10);
    match (op, bits) {
        (Op::IAdd, ..4096) => Some(ADD_IMMEDIATE | bits << 10),
        (Op::IAdd, _) if bits.wrapping_neg() < 4096 => Some(SUB_IMMEDIATE | bits.wrapping_neg() << 10),
        (Op::Shl, ..32) => field(UBFM, (32 - bits) % 32, 31 - bits),
        (Op::UShr, ..32) => field(UBFM, bits, 31),
        (Op::SShr, ..32) => field(SBFM, bits, 31),
        (Op::And, 1..) if bits & bits.wrapping_add(1) == 0 => field(UBFM, 0, bits.ilog2()),
        _ => None,
    }
}

impl Emitter<'_> {
    pub fn scalar_op(&mut self, op: Op, to: Reg, args: &[Reg]) {
        if let Some(opcode) = self.immediate(args[1]).and_then(|bits| with_immediate(op, bits)) {
            return self.on_scalars(opcode, to, &args[..1]);
        }
        let opcode = match op {
            Op::IAdd => ADD,
            Op::ISub => SUB,
            Op::IMul => MUL,
            Op::And => AND,
            Op::AndNot => BIC,
            Op::Or => ORR,
            Op::Xor => EOR,
            Op::Shl => LSL,
            Op::UShr => LSR,
            Op::SShr => ASR,
            _ => return self.composed_scalar_op(op, to, args),
        };
        self.on_scalars(opcode, to, args);
    }

    fn composed_scalar_op(&mut self, op: Op, to: Reg, args: &[Reg]) {
        let when = |condition: Condition, holds| condition.field(holds) << 12;
        if matches!(op, Op::IEq | Op::SLt | Op::ULt) {
            let (condition, result) = (self.compare(op, args), self.result(to, args));
            return self.asm.emit(CSINV | when(condition, false), &[result, ZERO, ZERO]);
        }
        let ([a, b, c], result) = (self.load_all(args), self.result(to, args));
        match op {
            Op::UMulHigh => {
                self.asm.emit(UMULL, &[result, a, b]);
                self.asm.emit(LSR_32, &[result, result]);
            }
            Op::UDiv => {
                self.asm.emit(UDIV, &[SPARE, a, b]);
                self.asm.emit(CMP, &[0, b, ZERO]);
                self.asm.emit(CSINV | when(Condition::Equal, false), &[result, SPARE, ZERO]);
            }
            Op::Select => {
                self.asm.emit(CMP, &[0, a, ZERO]);
                self.asm.emit(CSEL | WIDE | when(Condition::Less, true), &[result, b, c]);
            }
            _ => {
                let less = if matches!(op, Op::SMin | Op::SMax) { Condition::Less } else { Condition::Below };
                self.asm.emit(CMP, &[0, a, b]);
                self.asm.emit(CSEL | when(less, matches!(op, Op::SMin | Op::UMin)), &[result, a, b]);
            }
        }
    }

    pub fn pointer_op(&mut self, op: PointerOp, to: Reg, args: &[Reg]) {
        let opcode = match op {
            PointerOp::Add => ADD_SXTW,
            PointerOp::Join => ORR_LSL_32,
            PointerOp::Low => ADD_IMMEDIATE,
            PointerOp::High => LSR_32,
        };
        self.on_scalars(opcode, to, args);
    }

    /// Sets the flags, and gives the condition under which `op` holds.
    pub fn compare(&mut self, op: Op, args: &[Reg]) -> Condition {
        let a = self.load(args[0]);
        if let Some(bits @ ..4096) = self.immediate(args[1]) {
            self.asm.emit(SUBS_IMMEDIATE | bits << 10, &[ZERO, a]);
        } else {
            let b = self.load(args[1]);
            self.asm.emit(CMP, &[0, a, b]);
        }
        match op {
            Op::IEq => Condition::Equal,
            Op::SLt => Condition::Less,
            Op::ULt => Condition::Below,
            _ => unreachable!("{op:?} has no scalar form"),
        }
    }

    /// The registers of up to three arguments, and zeros for the rest.
    pub fn load_all(&mut self, args: &[Reg]) -> [u8; 3] {
        std::array::from_fn(|index| args.get(index).map_or(0, |&arg| self.load(arg)))
    }

    fn on_scalars(&mut self, opcode: u32, to: Reg, args: &[Reg]) {
        let ([a, b, _], result) = (self.load_all(args), self.result(to, args));
        self.asm.emit(opcode, &[result, a, b]);
    }
}
