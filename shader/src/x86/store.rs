//! Stores with an address for each lane. They go in the order of the lanes, so that the last wins a conflict.

use iced_x86::Code::*;

use super::address::Addresses;
use super::assembler::Operand::*;
use super::assembler::{self, RAX, RDX, SCRATCH, TEMP};
use super::lanes::LaneLoop;
use super::{Emitter, frame};
use crate::ir::TRUE;
use crate::linear::{Lanewise, Reg};
use crate::native::{Class, InstructionSet, Phys};

impl Emitter<'_> {
    pub fn store_lanes(&mut self, at: Lanewise, bytes: u8, args: &[Reg]) {
        let (mask, words) = (args[2], &args[3..]);
        // Registers are taken before the two paths split, so that both leave the same state.
        let values: Vec<Phys> = words.iter().map(|&word| self.load(word)).collect();
        let temps = if bytes > 4 { [(); 2].map(|()| self.temp(Class::Vector)) } else { [SCRATCH; 2] };
        let has_fast_path = bytes > 4 || at.stride == Some(bytes.into());
        let lanes = (!has_fast_path || self.immediate(mask) != Some(TRUE)).then(|| self.lane_loop(mask));
        let addresses = self.addresses(at, args[0], args[1]);
        let Some(lanes) = lanes else { return self.scatter_all(addresses, bytes, &values, temps) };

        let (slow, done) = (self.asm.label(), self.asm.label());
        if has_fast_path {
            lanes.jump_unless_all(&mut self.asm, slow);
            self.scatter_all(addresses, bytes, &values, temps);
            self.asm.jump(Jmp_rel32_64, done);
        }
        self.asm.bind(slow);
        lanes.jump_if_none(&mut self.asm, done);
        self.scatter_some(addresses, bytes, &values, lanes);
        self.asm.bind(done);
    }

    /// Stores in every lane.
    pub fn scatter_all(&mut self, addresses: Addresses, bytes: u8, values: &[Phys], [front, back]: [Phys; 2]) {
        match (addresses, values) {
            (_, &[value]) => return self.store_contiguous(addresses, bytes, value),
            (Addresses::Strided { first, stride: 8 }, &[low, high]) => {
                for (mix, lane) in [(VEX_Vunpcklps_ymm_ymm_ymmm256, 0), (VEX_Vunpckhps_ymm_ymm_ymmm256, 2)] {
                    self.asm.emit(mix, &[TEMP, Ymm(low), Ymm(high)]);
                    self.asm.emit(VEX_Vmovups_xmmm128_xmm, &[Mem(first.plus(8 * lane)), Xmm(SCRATCH)]);
                    self.asm.emit(VEX_Vextracti128_xmmm128_ymm_imm8, &[Mem(first.plus(8 * lane + 32)), TEMP, Imm8(1)]);
                }
                return;
            }
            _ => {}
        }
        let value = |word: usize| Ymm(values[word.min(values.len() - 1)]);
        // The upper four lanes wait in the scratch vectors.
        for lane in 0..4 {
            let (words, pairs) = match lane {
                0 => (Some(VEX_Vunpcklps_ymm_ymm_ymmm256), VEX_Vunpcklpd_ymm_ymm_ymmm256),
                2 => (Some(VEX_Vunpckhps_ymm_ymm_ymmm256), VEX_Vunpcklpd_ymm_ymm_ymmm256),
                _ => (None, VEX_Vunpckhpd_ymm_ymm_ymmm256),
            };
            if let Some(words) = words {
                self.asm.emit(words, &[Ymm(front), value(0), value(1)]);
                self.asm.emit(words, &[Ymm(back), value(2), value(3)]);
            }
            self.asm.emit(pairs, &[TEMP, Ymm(front), Ymm(back)]);
            self.store_scratch(addresses, lane, values.len());
            self.asm.emit(VEX_Vextracti128_xmmm128_ymm_imm8, &[Mem(frame::scratch(1 + lane)), TEMP, Imm8(1)]);
        }
        for lane in 0..4 {
            self.asm.emit(VEX_Vmovups_xmm_xmmm128, &[Xmm(SCRATCH), Mem(frame::scratch(1 + lane))]);
            self.store_scratch(addresses, lane + 4, values.len());
        }
    }

    fn store_contiguous(&mut self, addresses: Addresses, bytes: u8, value: Phys) {
        let to = Mem(self.lane(addresses, 0));
        if bytes == 4 {
            return self.asm.copy(Class::Vector, to, Ymm(value));
        }
        self.narrow(Ymm(value), 2);
        self.asm.emit(VEX_Vpermq_ymm_ymmm256_imm8, &[TEMP, TEMP, Imm8(0b10_00)]);
        if bytes == 2 {
            return self.asm.emit(VEX_Vmovups_xmmm128_xmm, &[to, Xmm(SCRATCH)]);
        }
        let low_bytes = self.asm.byte_pattern(|byte| (byte < 8).then_some(2 * byte));
        self.asm.emit(VEX_Vpshufb_xmm_xmm_xmmm128, &[Xmm(SCRATCH), Xmm(SCRATCH), low_bytes]);
        self.asm.emit(VEX_Vmovlps_m64_xmm, &[to, Xmm(SCRATCH)]);
    }

    fn store_scratch(&mut self, addresses: Addresses, lane: usize, words: usize) {
        let to = self.lane(addresses, lane);
        self.asm.emit(if words == 4 { VEX_Vmovups_xmmm128_xmm } else { VEX_Vmovlps_m64_xmm }, &[Mem(to), Xmm(SCRATCH)]);
        if words == 3 {
            self.asm.emit(VEX_Vpextrd_rm32_xmm_imm8, &[Mem(to.plus(8)), Xmm(SCRATCH), Imm8(2)]);
        }
    }

    /// Stores in the lanes that are on, one at a time.
    fn scatter_some(&mut self, addresses: Addresses, bytes: u8, values: &[Phys], lanes: LaneLoop) {
        for (word, &value) in values.iter().enumerate() {
            self.asm.copy(Class::Vector, Mem(frame::scratch(1 + word)), Ymm(value));
        }
        let base = match addresses {
            Addresses::Strided { first, stride } => {
                let offsets = self.asm.constant(std::array::from_fn(|lane| (stride * lane as i32) as u32));
                self.asm.copy(Class::Vector, Mem(frame::scratch(0)), offsets);
                first
            }
            Addresses::Listed { base } => base,
            _ => unreachable!("only strided and listed addresses have masked stores"),
        };
        self.asm.emit(Lea_r64_m, &[R64(RAX), Mem(base)]);
        lanes.run(&mut self.asm, |asm| {
            asm.emit(Movsxd_r64_rm32, &[R64(RDX), lanes.word_of_scratch(0)]);
            let to = assembler::Mem::at(RAX, 0).indexed(RDX, 1);
            for word in 0..values.len() {
                asm.emit(VEX_Vmovd_xmm_rm32, &[Xmm(SCRATCH), lanes.word_of_scratch(1 + word)]);
                match bytes {
                    1 => asm.emit(VEX_Vpextrb_r32m8_xmm_imm8, &[Mem(to), Xmm(SCRATCH), Imm8(0)]),
                    2 => asm.emit(VEX_Vpextrw_r32m16_xmm_imm8, &[Mem(to), Xmm(SCRATCH), Imm8(0)]),
                    _ => asm.emit(VEX_Vmovd_rm32_xmm, &[Mem(to.plus(4 * word as i32)), Xmm(SCRATCH)]),
                }
            }
        });
    }
}
