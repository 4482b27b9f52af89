//! Instructions on vectors of doubles.

use iced_x86::Code::*;

use super::Emitter;
use super::arithmetic::NO_EXCEPTION;
use super::assembler::Operand::*;
use super::assembler::{SCRATCH, TEMP};
use crate::ir::DoubleOp;
use crate::linear::Reg;

impl Emitter<'_> {
    pub fn double_op(&mut self, op: DoubleOp, to: Reg, args: &[Reg]) {
        let round = |mode: u8| (VEX_Vroundpd_ymm_ymmm256_imm8, Some(NO_EXCEPTION | mode));
        let compare = |predicate: u8| (VEX_Vcmppd_ymm_ymm_ymmm256_imm8, Some(predicate));
        let (code, immediate) = match op {
            DoubleOp::Add => (VEX_Vaddpd_ymm_ymm_ymmm256, None),
            DoubleOp::Sub => (VEX_Vsubpd_ymm_ymm_ymmm256, None),
            DoubleOp::Mul => (VEX_Vmulpd_ymm_ymm_ymmm256, None),
            DoubleOp::Div => (VEX_Vdivpd_ymm_ymm_ymmm256, None),
            DoubleOp::Sqrt => (VEX_Vsqrtpd_ymm_ymmm256, None),
            DoubleOp::Min => (VEX_Vminpd_ymm_ymm_ymmm256, None),
            DoubleOp::Max => (VEX_Vmaxpd_ymm_ymm_ymmm256, None),
            DoubleOp::And => (VEX_Vandpd_ymm_ymm_ymmm256, None),
            DoubleOp::Xor => (VEX_Vxorpd_ymm_ymm_ymmm256, None),
            DoubleOp::RoundEven => round(0),
            DoubleOp::Floor => round(1),
            DoubleOp::Ceil => round(2),
            DoubleOp::Trunc => round(3),
            DoubleOp::Eq => compare(0),
            DoubleOp::Lt => compare(1),
            DoubleOp::Le => compare(2),
            DoubleOp::Unordered => compare(3),
            DoubleOp::Fma => {
                let forms =
                    [VEX_Vfmadd231pd_ymm_ymm_ymmm256, VEX_Vfmadd132pd_ymm_ymm_ymmm256, VEX_Vfmadd213pd_ymm_ymm_ymmm256];
                return self.fused(forms, to, args);
            }
            DoubleOp::Fnma => {
                let forms = [
                    VEX_Vfnmadd231pd_ymm_ymm_ymmm256,
                    VEX_Vfnmadd132pd_ymm_ymm_ymmm256,
                    VEX_Vfnmadd213pd_ymm_ymm_ymmm256,
                ];
                return self.fused(forms, to, args);
            }
            DoubleOp::FromSingle => {
                let source = self.place(args[0]);
                self.asm.emit(VEX_Vpshufd_ymm_ymmm256_imm8, &[TEMP, source, Imm8(0b10_00)]);
                self.asm.emit(VEX_Vpermq_ymm_ymmm256_imm8, &[TEMP, TEMP, Imm8(0b10_00)]);
                return self.finish(VEX_Vcvtps2pd_ymm_xmmm128, to, args, &[Xmm(SCRATCH)]);
            }
            DoubleOp::ToSingle => {
                let source = self.place(args[0]);
                self.asm.emit(VEX_Vcvtpd2ps_xmm_ymmm256, &[Xmm(SCRATCH), source]);
                return self.finish(VEX_Vpmovzxdq_ymm_xmmm128, to, args, &[Xmm(SCRATCH)]);
            }
        };
        self.simple(code, immediate, to, args);
    }

    pub fn zip(&mut self, upper: bool, to: Reg, args: &[Reg]) {
        self.simple(if upper { VEX_Vunpckhps_ymm_ymm_ymmm256 } else { VEX_Vunpcklps_ymm_ymm_ymmm256 }, None, to, args);
    }

    pub fn unzip(&mut self, high: bool, to: Reg, args: &[Reg]) {
        let words = if high { 0b11_01_11_01 } else { 0b10_00_10_00 };
        self.simple(VEX_Vshufps_ymm_ymm_ymmm256_imm8, Some(words), to, args);
    }
}
