//! Loads and stores of a block of pixels, whose two rows become two quads.

use iced_x86::Code::*;

use super::Emitter;
use super::address::Addresses;
use super::assembler::Operand::{self, *};
use super::assembler::{self, SCRATCH, TEMP};
use crate::linear::Reg;
use crate::native::{Class, InstructionSet, Phys};

/// Swaps the middle two pairs of lanes: rows of pixels become quads, and back.
const ROWS_TO_QUADS: Operand = Imm8(0b11_01_10_00);

impl Emitter<'_> {
    pub fn load_pixels(&mut self, bytes: u8, results: &[Reg], args: &[Reg]) {
        let rows = [self.load(args[0]), self.load(args[1])];
        let [upper, lower] = rows.map(|row| Mem(assembler::Mem::at(row, 0)));
        if bytes == 16 {
            return self.gather(Addresses::Pixels { rows, bytes }, bytes, results, &[]);
        }
        let (to, half) = (self.result(results[0], &[]), Xmm(SCRATCH));
        match bytes {
            1 | 2 => {
                let (load, mix, widen) = match bytes {
                    1 => (VEX_Vmovd_xmm_rm32, VEX_Vpunpcklwd_xmm_xmm_xmmm128, VEX_Vpmovzxbd_ymm_xmmm64),
                    _ => (VEX_Vmovq_xmm_xmmm64, VEX_Vpunpckldq_xmm_xmm_xmmm128, VEX_Vpmovzxwd_ymm_xmmm128),
                };
                self.asm.emit(load, &[Xmm(to), upper]);
                self.asm.emit(load, &[half, lower]);
                self.asm.emit(mix, &[half, Xmm(to), half]);
                self.asm.emit(widen, &[Ymm(to), half]);
            }
            4 => {
                self.asm.emit(VEX_Vbroadcasti128_ymm_m128, &[Ymm(to), upper]);
                self.asm.emit(VEX_Vbroadcasti128_ymm_m128, &[TEMP, lower]);
                self.asm.emit(VEX_Vshufpd_ymm_ymm_ymmm256_imm8, &[Ymm(to), Ymm(to), TEMP, Imm8(0b1100)]);
            }
            _ => {
                let second = self.result(results[1], &[]);
                self.asm.copy(Class::Vector, TEMP, upper);
                self.split_pairs([to, second], TEMP, lower);
            }
        }
    }

    pub fn store_pixels(&mut self, bytes: u8, args: &[Reg]) {
        let rows = [self.load(args[0]), self.load(args[1])];
        let [upper, lower] = rows.map(|row| Mem(assembler::Mem::at(row, 0)));
        let values: Vec<Phys> = args[2..].iter().map(|&word| self.load(word)).collect();
        let half = Xmm(SCRATCH);
        match bytes {
            1 | 2 => {
                let right = Xmm(self.temp(Class::Vector));
                self.narrow(Ymm(values[0]), bytes);
                self.asm.emit(VEX_Vextracti128_xmmm128_ymm_imm8, &[right, TEMP, Imm8(1)]);
                if bytes == 1 {
                    self.asm.emit(VEX_Vpunpcklwd_xmm_xmm_xmmm128, &[half, half, right]);
                    self.asm.emit(VEX_Vmovd_rm32_xmm, &[upper, half]);
                    self.asm.emit(VEX_Vpextrd_rm32_xmm_imm8, &[lower, half, Imm8(1)]);
                } else {
                    self.asm.emit(VEX_Vpunpckldq_xmm_xmm_xmmm128, &[half, half, right]);
                    self.asm.emit(VEX_Vmovlps_m64_xmm, &[upper, half]);
                    self.asm.emit(VEX_Vmovhps_m64_xmm, &[lower, half]);
                }
            }
            4 => {
                self.asm.emit(VEX_Vpermq_ymm_ymmm256_imm8, &[TEMP, Ymm(values[0]), ROWS_TO_QUADS]);
                self.asm.emit(VEX_Vmovups_xmmm128_xmm, &[upper, half]);
                self.asm.emit(VEX_Vextracti128_xmmm128_ymm_imm8, &[lower, TEMP, Imm8(1)]);
            }
            8 => {
                for (mix, row) in [(VEX_Vunpcklps_ymm_ymm_ymmm256, upper), (VEX_Vunpckhps_ymm_ymm_ymmm256, lower)] {
                    self.asm.emit(mix, &[TEMP, Ymm(values[0]), Ymm(values[1])]);
                    self.asm.copy(Class::Vector, row, TEMP);
                }
            }
            _ => {
                let temps = [(); 2].map(|()| self.temp(Class::Vector));
                self.scatter_all(Addresses::Pixels { rows, bytes }, bytes, &values, temps);
            }
        }
    }
}
