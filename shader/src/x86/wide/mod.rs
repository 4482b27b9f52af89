//! The instructions of AVX-512, for steps on the vectors of both subgroups at once.
//!
//! A boolean stays a vector, as in the other back ends. A mask register holds it only within a step.

mod booleans;

use iced_x86::Code::{self, *};
use iced_x86::Register;

use super::Emitter;
use super::arithmetic::{NO_EXCEPTION, bytes_of_each_lane, within_quads};
use super::assembler::Operand::{self, *};
use super::assembler::{Assembler, TEMP, WIDE_TEMP};
use crate::LANES;
use crate::ir::{Op, TRUE};
use crate::linear::{self, Action, Content, Reg, Step};
use crate::native::frame::SLOT;
use crate::native::{Class, InstructionSet};

const MASK: Register = Register::K1;
/// Has the lanes of the second subgroup throughout a routine.
const UPPER_HALF: Register = Register::K2;

/// The truth tables of the three operands of `vpternlogd`.
const TERNARY: [u8; 3] = [0xf0, 0xcc, 0xaa];

pub struct Wide {
    /// Whether each register is known to have only all ones or zero in each lane.
    is_boolean: Vec<bool>,
}

impl Wide {
    /// There is none for code without wide vectors.
    pub fn new(code: &linear::Code) -> Option<Self> {
        code.regs.contains(&Content::Wide).then(|| Self { is_boolean: booleans::find(code) })
    }
}

/// The instruction for an operation that needs only one, and its immediate.
fn instruction(op: Op) -> Option<(Code, Option<u8>)> {
    let round = |mode: u8| Some((EVEX_Vrndscaleps_zmm_k1z_zmmm512b32_imm8_sae, Some(NO_EXCEPTION | mode)));
    let plain = match op {
        Op::IAdd => EVEX_Vpaddd_zmm_k1z_zmm_zmmm512b32,
        Op::ISub => EVEX_Vpsubd_zmm_k1z_zmm_zmmm512b32,
        Op::IMul => EVEX_Vpmulld_zmm_k1z_zmm_zmmm512b32,
        Op::And => EVEX_Vpandd_zmm_k1z_zmm_zmmm512b32,
        Op::AndNot => EVEX_Vpandnd_zmm_k1z_zmm_zmmm512b32,
        Op::Or => EVEX_Vpord_zmm_k1z_zmm_zmmm512b32,
        Op::Xor => EVEX_Vpxord_zmm_k1z_zmm_zmmm512b32,
        Op::Shl => EVEX_Vpsllvd_zmm_k1z_zmm_zmmm512b32,
        Op::UShr => EVEX_Vpsrlvd_zmm_k1z_zmm_zmmm512b32,
        Op::SShr => EVEX_Vpsravd_zmm_k1z_zmm_zmmm512b32,
        Op::UMin => EVEX_Vpminud_zmm_k1z_zmm_zmmm512b32,
        Op::UMax => EVEX_Vpmaxud_zmm_k1z_zmm_zmmm512b32,
        Op::SMin => EVEX_Vpminsd_zmm_k1z_zmm_zmmm512b32,
        Op::SMax => EVEX_Vpmaxsd_zmm_k1z_zmm_zmmm512b32,
        Op::IAbs => EVEX_Vpabsd_zmm_k1z_zmmm512b32,
        Op::FAdd => EVEX_Vaddps_zmm_k1z_zmm_zmmm512b32_er,
        Op::FSub => EVEX_Vsubps_zmm_k1z_zmm_zmmm512b32_er,
        Op::FMul => EVEX_Vmulps_zmm_k1z_zmm_zmmm512b32_er,
        Op::FDiv => EVEX_Vdivps_zmm_k1z_zmm_zmmm512b32_er,
        Op::Sqrt => EVEX_Vsqrtps_zmm_k1z_zmmm512b32_er,
        Op::FMin => EVEX_Vminps_zmm_k1z_zmm_zmmm512b32_sae,
        Op::FMax => EVEX_Vmaxps_zmm_k1z_zmm_zmmm512b32_sae,
        Op::FToS => EVEX_Vcvttps2dq_zmm_k1z_zmmm512b32_sae,
        Op::FToSRound => EVEX_Vcvtps2dq_zmm_k1z_zmmm512b32_er,
        Op::SToF => EVEX_Vcvtdq2ps_zmm_k1z_zmmm512b32_er,
        Op::Add16 => EVEX_Vpaddw_zmm_k1z_zmm_zmmm512,
        Op::Sub16 => EVEX_Vpsubw_zmm_k1z_zmm_zmmm512,
        Op::Mul16 => EVEX_Vpmullw_zmm_k1z_zmm_zmmm512,
        Op::UMulHigh16 => EVEX_Vpmulhuw_zmm_k1z_zmm_zmmm512,
        Op::AddSat8 => EVEX_Vpaddusb_zmm_k1z_zmm_zmmm512,
        Op::SubSat8 => EVEX_Vpsubusb_zmm_k1z_zmm_zmmm512,
        Op::RoundEven => return round(0),
        Op::Floor => return round(1),
        Op::Ceil => return round(2),
        Op::Trunc => return round(3),
        _ => return None,
    };
    Some((plain, None))
}

/// The instruction that compares into a mask register, and its predicate.
fn comparison(op: Op) -> Option<(Code, u8)> {
    Some(match op {
        Op::IEq => (EVEX_Vpcmpd_kr_k1_zmm_zmmm512b32_imm8, 0),
        Op::SLt => (EVEX_Vpcmpd_kr_k1_zmm_zmmm512b32_imm8, 1),
        Op::ULt => (EVEX_Vpcmpud_kr_k1_zmm_zmmm512b32_imm8, 1),
        Op::FEq => (EVEX_Vcmpps_kr_k1_zmm_zmmm512b32_imm8_sae, 0),
        Op::FLt => (EVEX_Vcmpps_kr_k1_zmm_zmmm512b32_imm8_sae, 1),
        Op::FLe => (EVEX_Vcmpps_kr_k1_zmm_zmmm512b32_imm8_sae, 2),
        Op::FUnordered => (EVEX_Vcmpps_kr_k1_zmm_zmmm512b32_imm8_sae, 3),
        _ => return None,
    })
}

fn shift_by_immediate(op: Op) -> Option<Code> {
    Some(match op {
        Op::Shl => EVEX_Vpslld_zmm_k1z_zmmm512b32_imm8,
        Op::UShr => EVEX_Vpsrld_zmm_k1z_zmmm512b32_imm8,
        Op::SShr => EVEX_Vpsrad_zmm_k1z_zmmm512b32_imm8,
        Op::Shl16 => EVEX_Vpsllw_zmm_k1z_zmmm512_imm8,
        Op::UShr16 => EVEX_Vpsrlw_zmm_k1z_zmmm512_imm8,
        _ => return None,
    })
}

impl Assembler {
    /// For the start of a routine, and after a call. It does not change the flags.
    pub fn set_upper_half_mask(&mut self) {
        if self.wide.is_some() {
            let bits = self.splat(TRUE << LANES);
            self.emit(VEX_Kmovw_kr_km16, &[Named(UPPER_HALF), bits]);
        }
    }
}

impl Emitter<'_> {
    pub fn wide_step(&mut self, Step { action, results, args }: &Step) {
        let to = results[0];
        match *action {
            Action::Vector(op) => self.wide_op(op, to, args),
            Action::Join => {
                let [Ymm(lower), upper] = self.two(args[0], args[1]) else { unreachable!("a half is a vector") };
                self.finish(EVEX_Vinserti64x4_zmm_k1z_zmm_ymmm256_imm8, to, &[], &[Zmm(lower), upper, Imm8(1)]);
            }
            Action::Splat => self.broadcast(to, args.chunks(1), |this, word| match this.place(word[0]) {
                from @ Mem(_) => (EVEX_Vpbroadcastd_zmm_k1z_xmmm32, from),
                _ => (EVEX_Vpbroadcastd_zmm_k1z_r32, R32(this.load(word[0]))),
            }),
            Action::LoadSplat { disp, .. } => self.broadcast(to, args.chunks(2), |this, address| {
                (EVEX_Vpbroadcastd_zmm_k1z_xmmm32, Mem(this.address(address[0], address[1], disp)))
            }),
            Action::Swizzle(from) if let Some(pattern) = within_quads(from) => {
                let operands = [self.place(args[0]), pattern];
                self.finish(EVEX_Vpshufd_zmm_k1z_zmmm512b32_imm8, to, args, &operands);
            }
            Action::Swizzle(from) => {
                let lanes = self.asm.vector_constant(Class::Wide, from.map(u32::from));
                self.asm.copy(Class::Wide, WIDE_TEMP, lanes);
                self.permute_halves(to, args);
            }
            Action::Shuffle => {
                let operands = [WIDE_TEMP, self.in_register(args[1]), self.wide_splat(LANES as u32 - 1)];
                self.asm.emit(EVEX_Vpandd_zmm_k1z_zmm_zmmm512b32, &operands);
                self.permute_halves(to, args);
            }
            _ => unreachable!("{action:?} has no wide form"),
        }
    }

    pub fn half(&mut self, upper: bool, to: Reg, from: Reg) {
        match (self.place(from), Ymm(self.result(to, &[]))) {
            (Mem(whole), result) => self.asm.copy(Class::Vector, result, Mem(whole.plus(SLOT * i32::from(upper)))),
            (Zmm(whole), result) if !upper => self.asm.emit(EVEX_Vmovups_ymm_k1z_ymmm256, &[result, Ymm(whole)]),
            (whole, result) => self.asm.emit(EVEX_Vextracti64x4_ymmm256_k1z_zmm_imm8, &[result, whole, Imm8(1)]),
        }
    }

    fn wide_splat(&mut self, word: u32) -> Operand {
        self.asm.vector_constant(Class::Wide, [word; LANES])
    }

    /// Fills all lanes from the first of `sources`, and then the upper half from the second if there is one.
    fn broadcast<'s>(
        &mut self,
        to: Reg,
        sources: impl Iterator<Item = &'s [Reg]>,
        source: impl Fn(&mut Self, &[Reg]) -> (Code, Operand),
    ) {
        let result = Zmm(self.result(to, &[]));
        for (regs, mask) in sources.zip([Register::None, UPPER_HALF]) {
            let (code, from) = source(self, regs);
            self.asm.emit_masked(mask, code, &[result, from]);
        }
    }

    /// Each lane gets the lane of its own half of the first argument that the temporary vector names.
    fn permute_halves(&mut self, to: Reg, args: &[Reg]) {
        let half = self.wide_splat(LANES as u32);
        self.asm.emit_masked(UPPER_HALF, EVEX_Vpord_zmm_k1z_zmm_zmmm512b32, &[WIDE_TEMP, WIDE_TEMP, half]);
        let operands = [WIDE_TEMP, self.place(args[0])];
        self.finish(EVEX_Vpermd_zmm_k1z_zmm_zmmm512b32, to, args, &operands);
    }

    fn wide_op(&mut self, op: Op, to: Reg, args: &[Reg]) {
        if let Some((code, count)) = shift_by_immediate(op).and_then(|code| Some((code, self.immediate(args[1])?))) {
            let source = self.place(args[0]);
            return self.finish(code, to, args, &[source, Imm8(count as u8)]);
        }
        if let Some((code, immediate)) = instruction(op) {
            let swap = op == Op::AndNot || (op.is_commutative() && self.holder(args[0]).is_none());
            let swapped = [args[args.len() - 1], args[0]];
            return self.simple(code, immediate, to, if swap { &swapped } else { args });
        }
        if let Some((code, predicate)) = comparison(op) {
            let [a, b] = self.two(args[0], args[1]);
            self.asm.emit(code, &[Named(MASK), a, b, Imm8(predicate)]);
            return self.finish(EVEX_Vpmovm2d_zmm_kr, to, args, &[Named(MASK)]);
        }
        match op {
            Op::Select => self.wide_select(to, args),
            Op::Fma => {
                let forms = [
                    EVEX_Vfmadd231ps_zmm_k1z_zmm_zmmm512b32_er,
                    EVEX_Vfmadd132ps_zmm_k1z_zmm_zmmm512b32_er,
                    EVEX_Vfmadd213ps_zmm_k1z_zmm_zmmm512b32_er,
                ];
                self.fused(forms, to, args);
            }
            Op::Fnma => {
                let forms = [
                    EVEX_Vfnmadd231ps_zmm_k1z_zmm_zmmm512b32_er,
                    EVEX_Vfnmadd132ps_zmm_k1z_zmm_zmmm512b32_er,
                    EVEX_Vfnmadd213ps_zmm_k1z_zmm_zmmm512b32_er,
                ];
                self.fused(forms, to, args);
            }
            Op::Bytes(from) => {
                let pattern = self.asm.vector_constant(Class::Wide, bytes_of_each_lane(from));
                let operands = [self.in_register(args[0]), pattern];
                self.finish(EVEX_Vpshufb_zmm_k1z_zmm_zmmm512, to, args, &operands);
            }
            Op::HalfToF => {
                let source = self.in_register(args[0]);
                self.asm.emit(EVEX_Vpmovdw_ymmm256_k1z_zmm, &[TEMP, source]);
                self.finish(EVEX_Vcvtph2ps_zmm_k1z_ymmm256_sae, to, args, &[TEMP]);
            }
            Op::FToHalf | Op::RoundToHalf => {
                let source = self.in_register(args[0]);
                self.asm.emit(EVEX_Vcvtps2ph_ymmm256_k1z_zmm_imm8_sae, &[TEMP, source, Imm8(0)]);
                let widen =
                    if op == Op::FToHalf { EVEX_Vpmovzxwd_zmm_k1z_ymmm256 } else { EVEX_Vcvtph2ps_zmm_k1z_ymmm256_sae };
                self.finish(widen, to, args, &[TEMP]);
            }
            _ => unreachable!("{op:?} has no wide form"),
        }
    }

    fn wide_select(&mut self, to: Reg, args: &[Reg]) {
        if !self.asm.wide.as_ref().is_some_and(|wide| wide.is_boolean[args[0].index()]) {
            let condition = self.in_register(args[0]);
            self.asm.emit(EVEX_Vpmovd2m_kr_zmm, &[Named(MASK), condition]);
            let [no, yes] = self.two(args[2], args[1]);
            let result = Zmm(self.result(to, args));
            return self.asm.emit_masked(MASK, EVEX_Vpblendmd_zmm_k1z_zmm_zmmm512b32, &[result, no, yes]);
        }
        // Any order of the operands has its truth table. The first is overwritten, and only the last may be in memory.
        let mut order = [0, 1, 2];
        order.sort_by_key(|&arg| (args[arg] != to, !self.dies_here(args[arg], to), self.holder(args[arg]).is_none()));
        let table = |arg| TERNARY[order.iter().position(|&placed| placed == arg).unwrap_or(0)];
        let [overwritten, register, any] = order.map(|arg| args[arg]);
        self.place(overwritten);
        let [register, any] = self.two(register, any);
        let operands =
            [self.overwrite(to, overwritten), register, any, Imm8(table(0) & table(1) | !table(0) & table(2))];
        self.asm.emit(EVEX_Vpternlogd_zmm_k1z_zmm_zmmm512b32_imm8, &operands);
    }
}
