//! Vector instructions. Float operands keep their order, because it decides which NaN comes out.

use iced_x86::Code::{self, *};

use super::assembler::Operand::{self, *};
use super::assembler::{Assembler, EAX, EDX, SCRATCH, TEMP, byte_pattern};
use super::{Emitter, frame};
use crate::ir::Op;
use crate::linear::{Action, Reg};
use crate::native::{Class, InstructionSet};
use crate::{LANES, Lanes};

/// A rounding instruction's flag against the inexact exception.
pub const NO_EXCEPTION: u8 = 8;

/// The instruction for an operation that needs only one, and its immediate.
fn instruction(op: Op) -> Option<(Code, Option<u8>)> {
    let plain = match op {
        Op::IAdd => VEX_Vpaddd_ymm_ymm_ymmm256,
        Op::ISub => VEX_Vpsubd_ymm_ymm_ymmm256,
        Op::IMul => VEX_Vpmulld_ymm_ymm_ymmm256,
        Op::And => VEX_Vpand_ymm_ymm_ymmm256,
        Op::AndNot => VEX_Vpandn_ymm_ymm_ymmm256,
        Op::Or => VEX_Vpor_ymm_ymm_ymmm256,
        Op::Xor => VEX_Vpxor_ymm_ymm_ymmm256,
        Op::Shl => VEX_Vpsllvd_ymm_ymm_ymmm256,
        Op::UShr => VEX_Vpsrlvd_ymm_ymm_ymmm256,
        Op::SShr => VEX_Vpsravd_ymm_ymm_ymmm256,
        Op::UMin => VEX_Vpminud_ymm_ymm_ymmm256,
        Op::UMax => VEX_Vpmaxud_ymm_ymm_ymmm256,
        Op::SMin => VEX_Vpminsd_ymm_ymm_ymmm256,
        Op::SMax => VEX_Vpmaxsd_ymm_ymm_ymmm256,
        Op::IAbs => VEX_Vpabsd_ymm_ymmm256,
        Op::IEq => VEX_Vpcmpeqd_ymm_ymm_ymmm256,
        Op::SLt => VEX_Vpcmpgtd_ymm_ymm_ymmm256,
        Op::FAdd => VEX_Vaddps_ymm_ymm_ymmm256,
        Op::FSub => VEX_Vsubps_ymm_ymm_ymmm256,
        Op::FMul => VEX_Vmulps_ymm_ymm_ymmm256,
        Op::FDiv => VEX_Vdivps_ymm_ymm_ymmm256,
        Op::Sqrt => VEX_Vsqrtps_ymm_ymmm256,
        Op::FMin => VEX_Vminps_ymm_ymm_ymmm256,
        Op::FMax => VEX_Vmaxps_ymm_ymm_ymmm256,
        Op::FToS => VEX_Vcvttps2dq_ymm_ymmm256,
        Op::FToSRound => VEX_Vcvtps2dq_ymm_ymmm256,
        Op::SToF => VEX_Vcvtdq2ps_ymm_ymmm256,
        Op::Add16 => VEX_Vpaddw_ymm_ymm_ymmm256,
        Op::Sub16 => VEX_Vpsubw_ymm_ymm_ymmm256,
        Op::Mul16 => VEX_Vpmullw_ymm_ymm_ymmm256,
        Op::UMulHigh16 => VEX_Vpmulhuw_ymm_ymm_ymmm256,
        Op::AddSat8 => VEX_Vpaddusb_ymm_ymm_ymmm256,
        Op::SubSat8 => VEX_Vpsubusb_ymm_ymm_ymmm256,
        Op::RoundEven => return Some((VEX_Vroundps_ymm_ymmm256_imm8, Some(NO_EXCEPTION))),
        Op::Floor => return Some((VEX_Vroundps_ymm_ymmm256_imm8, Some(NO_EXCEPTION | 1))),
        Op::Ceil => return Some((VEX_Vroundps_ymm_ymmm256_imm8, Some(NO_EXCEPTION | 2))),
        Op::Trunc => return Some((VEX_Vroundps_ymm_ymmm256_imm8, Some(NO_EXCEPTION | 3))),
        Op::FEq => return Some((VEX_Vcmpps_ymm_ymm_ymmm256_imm8, Some(0))),
        Op::FLt => return Some((VEX_Vcmpps_ymm_ymm_ymmm256_imm8, Some(1))),
        Op::FLe => return Some((VEX_Vcmpps_ymm_ymm_ymmm256_imm8, Some(2))),
        Op::FUnordered => return Some((VEX_Vcmpps_ymm_ymm_ymmm256_imm8, Some(3))),
        _ => return None,
    };
    Some((plain, None))
}

fn shift_by_immediate(op: Op) -> Option<Code> {
    Some(match op {
        Op::Shl => VEX_Vpslld_ymm_ymm_imm8,
        Op::UShr => VEX_Vpsrld_ymm_ymm_imm8,
        Op::SShr => VEX_Vpsrad_ymm_ymm_imm8,
        Op::Shl16 => VEX_Vpsllw_ymm_ymm_imm8,
        Op::UShr16 => VEX_Vpsrlw_ymm_ymm_imm8,
        _ => return None,
    })
}

/// The pattern for `vpshufb` that does [`Op::Bytes`].
pub fn bytes_of_each_lane(from: [u8; 4]) -> Lanes {
    byte_pattern(|byte| Some(from[usize::from(byte % 4)]).filter(|&at| at < 4).map(|at| byte / 4 * 4 + at))
}

/// The operand for `vpshufd`, if a swizzle does the same in each quad.
pub fn within_quads(from: [u8; LANES]) -> Option<Operand> {
    let is_alike = (0..4).all(|lane| from[lane] < 4 && from[lane + 4] == from[lane] + 4);
    is_alike.then(|| Imm8((0..4).map(|lane| from[lane] << (2 * lane)).sum()))
}

impl Emitter<'_> {
    pub fn vector_op(&mut self, op: Op, to: Reg, args: &[Reg]) {
        if let Some((code, count)) = shift_by_immediate(op).and_then(|code| Some((code, self.immediate(args[1])?))) {
            let source = Ymm(self.load(args[0]));
            return self.finish(code, to, args, &[source, Imm8(count as u8)]);
        }
        if let Some((code, immediate)) = instruction(op) {
            // x86 has "greater than", and negates the first operand of "and not".
            let swap = matches!(op, Op::SLt | Op::AndNot) || (op.is_commutative() && self.holder(args[0]).is_none());
            let swapped = [args[args.len() - 1], args[0]];
            return self.simple(code, immediate, to, if swap { &swapped } else { args });
        }
        match op {
            Op::Select => {
                let (condition, [no, yes]) = (Ymm(self.load(args[0])), self.two(args[2], args[1]));
                self.finish(VEX_Vblendvps_ymm_ymm_ymmm256_ymm, to, args, &[no, yes, condition]);
            }
            Op::Fma => {
                let forms =
                    [VEX_Vfmadd231ps_ymm_ymm_ymmm256, VEX_Vfmadd132ps_ymm_ymm_ymmm256, VEX_Vfmadd213ps_ymm_ymm_ymmm256];
                self.fused(forms, to, args);
            }
            Op::Fnma => {
                let forms = [
                    VEX_Vfnmadd231ps_ymm_ymm_ymmm256,
                    VEX_Vfnmadd132ps_ymm_ymm_ymmm256,
                    VEX_Vfnmadd213ps_ymm_ymm_ymmm256,
                ];
                self.fused(forms, to, args);
            }
            Op::ULt if let Some(limit @ 1..) = self.immediate(args[1]) => {
                let (a, last) = (Ymm(self.load(args[0])), self.asm.splat(limit - 1));
                self.asm.emit(VEX_Vpminud_ymm_ymm_ymmm256, &[TEMP, a, last]);
                self.finish(VEX_Vpcmpeqd_ymm_ymm_ymmm256, to, args, &[TEMP, a]);
            }
            Op::ULt => {
                let ([a, b], ones) = (self.two(args[0], args[1]), self.asm.splat(u32::MAX));
                self.asm.emit(VEX_Vpmaxud_ymm_ymm_ymmm256, &[TEMP, a, b]);
                self.asm.emit(VEX_Vpcmpeqd_ymm_ymm_ymmm256, &[TEMP, TEMP, a]);
                self.finish(VEX_Vpxor_ymm_ymm_ymmm256, to, args, &[TEMP, ones]);
            }
            Op::UMulHigh => self.multiply_high(VEX_Vpmuludq_ymm_ymm_ymmm256, to, args),
            Op::SMulHigh => self.multiply_high(VEX_Vpmuldq_ymm_ymm_ymmm256, to, args),
            Op::UDiv => self.divide(to, args),
            Op::Bytes(from) => {
                let operands = [Ymm(self.load(args[0])), self.asm.constant(bytes_of_each_lane(from))];
                self.finish(VEX_Vpshufb_ymm_ymm_ymmm256, to, args, &operands);
            }
            Op::HalfToF => {
                let source = Ymm(self.load(args[0]));
                self.narrow(source, 2);
                self.asm.emit(VEX_Vpermq_ymm_ymmm256_imm8, &[TEMP, TEMP, Imm8(0b1000)]);
                self.finish(VEX_Vcvtph2ps_ymm_xmmm128, to, args, &[Xmm(SCRATCH)]);
            }
            Op::FToHalf | Op::RoundToHalf => {
                let source = Ymm(self.load(args[0]));
                self.asm.emit(VEX_Vcvtps2ph_xmmm128_ymm_imm8, &[Xmm(SCRATCH), source, Imm8(0)]);
                let widen = if op == Op::FToHalf { VEX_Vpmovzxwd_ymm_xmmm128 } else { VEX_Vcvtph2ps_ymm_xmmm128 };
                self.finish(widen, to, args, &[Xmm(SCRATCH)]);
            }
            _ => unreachable!("the builder gives {op:?} a constant count"),
        }
    }

    pub fn across_lanes(&mut self, action: Action, to: Reg, args: &[Reg]) {
        match action {
            Action::Splat => match self.place(args[0]) {
                from @ Mem(_) => self.finish(VEX_Vbroadcastss_ymm_m32, to, &[], &[from]),
                _ => {
                    let (from, result) = (self.load(args[0]), self.result(to, &[]));
                    self.asm.emit(VEX_Vmovd_xmm_rm32, &[Xmm(result), R32(from)]);
                    self.asm.emit(VEX_Vpbroadcastd_ymm_xmmm32, &[Ymm(result), Xmm(result)]);
                }
            },
            Action::FirstLane => match (self.place(args[0]), R32(self.result(to, &[]))) {
                (Ymm(from), result) => self.asm.emit(VEX_Vmovd_rm32_xmm, &[result, Xmm(from)]),
                (from, result) => self.asm.emit(Mov_r32_rm32, &[result, from]),
            },
            Action::SignBits => {
                let operands = [R32(self.result(to, &[])), Ymm(self.load(args[0]))];
                self.asm.emit(VEX_Vmovmskps_r32_ymm, &operands);
            }
            Action::Swizzle(from) if let Some(pattern) = within_quads(from) => {
                let operands = [self.place(args[0]), pattern];
                self.finish(VEX_Vpshufd_ymm_ymmm256_imm8, to, args, &operands);
            }
            Action::Swizzle([0, 0, 0, 0, 0, 0, 0, 0]) => {
                let source = Xmm(self.load(args[0]));
                self.finish(VEX_Vpbroadcastd_ymm_xmmm32, to, args, &[source]);
            }
            Action::Swizzle(from) => {
                let (source, lanes) = (self.place(args[0]), self.asm.constant(from.map(u32::from)));
                self.asm.copy(Class::Vector, TEMP, lanes);
                self.finish(VEX_Vpermd_ymm_ymm_ymmm256, to, args, &[TEMP, source]);
            }
            _ => {
                let operands = self.two(args[1], args[0]);
                self.finish(VEX_Vpermd_ymm_ymm_ymmm256, to, args, &operands);
            }
        }
    }

    /// Packs the low `bytes` of each lane at the start of its half of the scratch register.
    pub fn narrow(&mut self, source: Operand, bytes: u8) {
        let pattern = self.asm.byte_pattern(|byte| (byte < 4 * bytes).then_some(byte / bytes * 4 + byte % bytes));
        self.asm.emit(VEX_Vpshufb_ymm_ymm_ymmm256, &[TEMP, source, pattern]);
    }

    /// An operation on one or two vectors that is a single instruction.
    pub fn simple(&mut self, code: Code, immediate: Option<u8>, to: Reg, args: &[Reg]) {
        let mut operands = smallvec::SmallVec::<[Operand; 4]>::new();
        match *args {
            [a, b] => operands.extend(self.two(a, b)),
            _ => operands.push(self.place(args[0])),
        }
        operands.extend(immediate.map(Imm8));
        self.finish(code, to, args, &operands);
    }

    /// The operands of the usual form: a register, then a register or memory.
    pub fn two(&mut self, a: Reg, b: Reg) -> [Operand; 2] {
        self.place(b);
        [self.in_register(a), self.place(b)]
    }

    pub fn in_register(&mut self, reg: Reg) -> Operand {
        Assembler::register(self.class(reg), self.load(reg))
    }

    /// Emits the instruction that gives the result.
    pub fn finish(&mut self, code: Code, to: Reg, args: &[Reg], sources: &[Operand]) {
        let mut operands = [Assembler::register(self.class(to), self.result(to, args)); 4];
        operands[1..=sources.len()].copy_from_slice(sources);
        self.asm.emit(code, &operands[..=sources.len()]);
    }

    /// These instructions overwrite an operand, so pick the form that overwrites one that dies here. `forms` are
    /// those that end in 231, 132 and 213.
    pub fn fused(&mut self, forms: [Code; 3], to: Reg, args: &[Reg]) {
        let (a, b, c) = (args[0], args[1], args[2]);
        let choices = [(forms[0], [c, a, b]), (forms[1], [a, c, b]), (forms[2], [b, a, c])];
        let cost = |&(_, [overwritten, register, _]): &(Code, [Reg; 3])| {
            u8::from(!self.dies_here(overwritten, to)) + u8::from(self.holder(register).is_none())
        };
        let (code, [overwritten, register, any]) = choices.into_iter().min_by_key(cost).unwrap_or(choices[0]);
        self.place(overwritten);
        let [register, any] = self.two(register, any);
        let result = self.overwrite(to, overwritten);
        self.asm.emit(code, &[result, register, any]);
    }

    /// The register for a result, with `value` in it.
    pub fn overwrite(&mut self, to: Reg, value: Reg) -> Operand {
        if let Some(phys) = self.holder(value).filter(|_| self.dies_here(value, to)) {
            return Assembler::register(self.class(to), self.define(to, phys));
        }
        let (class, source) = (self.class(to), self.place(value));
        let result = Assembler::register(class, self.result(to, &[]));
        self.asm.copy(class, result, source);
        result
    }

    fn multiply_high(&mut self, multiply: Code, to: Reg, args: &[Reg]) {
        const ODD_LANES: Operand = Imm8(0b11_11_01_01);
        let ([a, b], odd) = (self.two(args[0], args[1]), Ymm(self.temp(Class::Vector)));
        self.asm.emit(VEX_Vpshufd_ymm_ymmm256_imm8, &[odd, a, ODD_LANES]);
        if self.immediate(args[1]).is_some() {
            self.asm.emit(multiply, &[odd, odd, b]);
        } else {
            self.asm.emit(VEX_Vpshufd_ymm_ymmm256_imm8, &[TEMP, b, ODD_LANES]);
            self.asm.emit(multiply, &[odd, odd, TEMP]);
        }
        self.asm.emit(multiply, &[TEMP, a, b]);
        self.asm.emit(VEX_Vpshufd_ymm_ymmm256_imm8, &[TEMP, TEMP, ODD_LANES]);
        self.finish(VEX_Vpblendd_ymm_ymm_ymmm256_imm8, to, args, &[TEMP, odd, Imm8(0xaa)]);
    }

    /// There is no vector division of integers, so this divides lane by lane.
    fn divide(&mut self, to: Reg, args: &[Reg]) {
        let (quotients, divisors) = (frame::scratch(0), frame::scratch(1));
        let (divisor, one, zero) = (Ymm(self.load(args[1])), self.asm.splat(1), self.asm.splat(0));
        self.copy_value(Mem(quotients), args[0]);
        self.asm.emit(VEX_Vpmaxud_ymm_ymm_ymmm256, &[TEMP, divisor, one]);
        self.asm.copy(Class::Vector, Mem(divisors), TEMP);
        for offset in (0..LANES as i32).map(|lane| 4 * lane) {
            self.asm.emit(Mov_r32_rm32, &[EAX, Mem(quotients.plus(offset))]);
            self.asm.emit(Xor_r32_rm32, &[EDX; 2]);
            self.asm.emit(Div_rm32, &[Mem(divisors.plus(offset))]);
            self.asm.emit(Mov_rm32_r32, &[Mem(quotients.plus(offset)), EAX]);
        }
        self.asm.emit(VEX_Vpcmpeqd_ymm_ymm_ymmm256, &[TEMP, divisor, zero]);
        self.finish(VEX_Vpor_ymm_ymm_ymmm256, to, args, &[TEMP, Mem(quotients)]);
    }
}
