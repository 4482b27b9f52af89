//! Instructions on vectors of integers, and conversions. The result may take the register of an operand, so each half
//! of it is written only after that half of every operand has been read.

use super::Emitter;
use super::assembler::{ADDRESS, Assembler, SPARE, TEMP, halves};
use super::lanes::element;
use super::opcodes::*;
use crate::ir::Op;
use crate::linear::Reg;

/// The instruction for an operation that needs only one.
fn instruction(op: Op) -> Option<u32> {
    Some(match op {
        Op::IAdd => ADD_4S,
        Op::ISub => SUB_4S,
        Op::IMul => MUL_4S,
        Op::And => AND_V,
        Op::AndNot => BIC_V,
        Op::Or => ORR_V,
        Op::Xor => EOR_V,
        Op::Shl => USHL_4S,
        Op::UMin => UMIN_4S,
        Op::UMax => UMAX_4S,
        Op::SMin => SMIN_4S,
        Op::SMax => SMAX_4S,
        Op::IAbs => ABS_4S,
        Op::IEq => CMEQ_4S,
        Op::SToF => SCVTF,
        Op::Add16 => ADD_8H,
        Op::Sub16 => SUB_8H,
        Op::Mul16 => MUL_8H,
        Op::AddSat8 => UQADD_16B,
        Op::SubSat8 => UQSUB_16B,
        _ => return None,
    })
}

/// The opcodes of the shifts to the right have the longest count, and their field counts down from there.
fn shift_by(op: Op, count: u32) -> Option<u32> {
    Some(match (op, count) {
        (Op::Shl, _) | (Op::UShr | Op::SShr | Op::UShr16, 0) => SHL_4S + (count << 16),
        (Op::Shl16, _) => SHL_8H + (count << 16),
        (Op::UShr, _) => USHR_4S + ((32 - count) << 16),
        (Op::SShr, _) => SSHR_4S + ((32 - count) << 16),
        (Op::UShr16, _) => USHR_8H + ((16 - count) << 16),
        _ => return None,
    })
}

impl Emitter<'_> {
    pub fn vector_op(&mut self, op: Op, to: Reg, args: &[Reg]) {
        let [t, u, v, _] = TEMP;
        match op {
            _ if let Some(opcode) = args.get(1).and_then(|&count| shift_by(op, self.immediate(count)?)) => {
                self.simple(opcode, to, &args[..1]);
            }
            _ if let Some(opcode) = instruction(op) => self.simple(opcode, to, args),
            Op::SLt => self.simple(CMGT_4S, to, &[args[1], args[0]]),
            Op::ULt => self.simple(CMHI_4S, to, &[args[1], args[0]]),
            Op::Select => self.by_halves(to, args, |asm, result, [mask, yes, no]| asm.select(result, mask, yes, no)),
            Op::UShr | Op::SShr => self.by_halves(to, args, |asm, result, [x, count, _]| {
                asm.emit(NEG_4S, &[t, count]);
                asm.emit(if op == Op::UShr { USHL_4S } else { SSHL_4S }, &[result, x, t]);
            }),
            Op::UMulHigh => self.multiply_high(UMULL_2S, UZP2_4S, to, args),
            Op::SMulHigh => self.multiply_high(SMULL_2S, UZP2_4S, to, args),
            Op::UMulHigh16 => self.multiply_high(UMULL_4H, UZP2_8H, to, args),
            Op::UDiv => self.by_halves(to, args, Assembler::divide),
            Op::Bytes(from) => {
                let word = |lane: u8| u32::from_le_bytes(from.map(|at| if at < 4 { 4 * lane + at } else { u8::MAX }));
                self.asm.load_constant(v, [0, 1, 2, 3].map(word));
                self.by_halves(to, args, |asm, result, [x, ..]| asm.emit(TBL_1, &[result, x, v]));
            }
            Op::FToS | Op::FToSRound => {
                // The instruction saturates and takes a NaN for zero, where ours gives `i32::MIN`.
                let (limit, least) = (TEMP[2], TEMP[3]);
                self.asm.emit(MOVI_TWO_TO_31, &[limit]);
                self.asm.emit(MOVI_SIGN, &[least]);
                self.by_halves(to, args, |asm, result, [x, ..]| {
                    asm.emit(FCMGT, &[u, limit, x]);
                    asm.emit(if op == Op::FToS { FCVTZS } else { FCVTNS }, &[result, x]);
                    asm.emit(BIF, &[result, least, u]);
                });
            }
            Op::HalfToF | Op::FToHalf | Op::RoundToHalf => {
                let ([low, high], result) = (halves(self.load(args[0])), halves(self.result(to, args)));
                if op == Op::HalfToF {
                    self.asm.emit(UZP1_8H, &[t, low, high]);
                } else {
                    self.asm.emit(FCVTN, &[t, low]);
                    self.asm.emit(FCVTN | UPPER, &[t, high]);
                }
                let widen = if op == Op::FToHalf { UXTL_4H } else { FCVTL };
                self.asm.emit(widen, &[result[0], t]);
                self.asm.emit(widen | UPPER, &[result[1], t]);
            }
            _ => self.single_op(op, to, args),
        }
    }

    /// An operation on one or two vectors that is a single instruction for each half.
    pub fn simple(&mut self, opcode: u32, to: Reg, args: &[Reg]) {
        let ([a, b, _], result) = (self.load_all(args), self.result(to, args));
        self.asm.emit_both(opcode, &[result, a, b][..=args.len()]);
    }

    /// Calls `emit` with each half of the result and of the arguments.
    pub fn by_halves(&mut self, to: Reg, args: &[Reg], emit: impl Fn(&mut Assembler, u8, [u8; 3])) {
        let (args, result) = (self.load_all(args), self.result(to, args));
        for half in 0..2 {
            emit(&mut self.asm, halves(result)[half], args.map(|arg| halves(arg)[half]));
        }
    }

    fn multiply_high(&mut self, multiply: u32, take_high: u32, to: Reg, args: &[Reg]) {
        self.by_halves(to, args, |asm, result, [a, b, _]| {
            asm.emit(multiply, &[TEMP[0], a, b]);
            asm.emit(multiply | UPPER, &[TEMP[1], a, b]);
            asm.emit(take_high, &[result, TEMP[0], TEMP[1]]);
        });
    }
}

impl Assembler {
    /// Each of the three instructions that select overwrites another operand.
    pub fn select(&mut self, to: u8, mask: u8, yes: u8, no: u8) {
        if to == no {
            self.emit(BIT, &[to, yes, mask]);
        } else if to == yes {
            self.emit(BIF, &[to, no, mask]);
        } else {
            self.move_half(to, mask);
            self.emit(BSL, &[to, yes, no]);
        }
    }

    /// There is no vector division of integers, so this divides lane by lane.
    fn divide(&mut self, to: u8, [dividends, divisors, _]: [u8; 3]) {
        let [quotients, by_zero, ..] = TEMP;
        for lane in 0..4 {
            self.emit(UMOV_W | element(lane), &[ADDRESS, dividends]);
            self.emit(UMOV_W | element(lane), &[SPARE, divisors]);
            self.emit(UDIV, &[ADDRESS, ADDRESS, SPARE]);
            self.emit(INS_W | element(lane), &[quotients, ADDRESS]);
        }
        self.emit(MOVI_ZERO, &[by_zero]);
        self.emit(CMEQ_4S, &[by_zero, by_zero, divisors]);
        self.emit(ORR_V, &[to, quotients, by_zero]);
    }
}
