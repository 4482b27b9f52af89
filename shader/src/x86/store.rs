//! Stores with an address for each lane. They go in the order of the lanes, so that the last wins a conflict.

use iced_x86::Code::*;

use super::address::Addresses;
use super::allocator::Class;
use super::assembler::Operand::*;
use super::assembler::{self, Phys, RAX, RDX, SCRATCH, TEMP};
use super::emitter::Emitter;
use super::frame;
use crate::LANES;
use crate::ir::TRUE;
use crate::linear::{Lanewise, Reg};

impl Emitter<'_> {
    pub fn store_lanes(&mut self, at: Lanewise, bytes: u8, args: &[Reg]) {
        let (mask, words) = (args[2], &args[3..]);
        // Registers are taken before the paths part, so that both leave the same state.
        let values: Vec<Phys> = words.iter().map(|&word| self.load(word)).collect();
        let temps = if bytes > 4 { [(); 2].map(|()| self.temp(Class::Vector)) } else { [SCRATCH; 2] };
        let (masked, has_fast_path) =
            (self.immediate(mask) != Some(TRUE), bytes > 4 || (at.stride, bytes) == (Some(4), 4));
        let (slow, done) = (self.asm.label(), self.asm.label());
        let counters = (masked || !has_fast_path).then(|| [(); 2].map(|()| self.temp(Class::Scalar)));
        let addresses = self.addresses(at, args[0], args[1]);
        if let Some([bits, _]) = counters {
            self.copy_value(TEMP, mask);
            self.asm.emit(VEX_Vmovmskps_r32_ymm, &[R32(bits), TEMP]);
            if has_fast_path {
                self.asm.emit(Cmp_rm32_imm32, &[R32(bits), Imm32((1 << LANES) - 1)]);
                self.asm.jump(Jne_rel32_64, slow);
            }
        }
        if has_fast_path {
            self.scatter_all(addresses, &values, temps);
        }
        if let Some(counters) = counters {
            if has_fast_path {
                self.asm.jump(Jmp_rel32_64, done);
            }
            self.asm.bind(slow);
            self.scatter_some(addresses, bytes, &values, counters);
            self.asm.bind(done);
        }
    }

    /// Stores in every lane.
    pub fn scatter_all(&mut self, addresses: Addresses, values: &[Phys], [front, back]: [Phys; 2]) {
        if let [value] = *values {
            let to = Mem(self.lane(addresses, 0));
            return self.copy(Class::Vector, to, Ymm(value));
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

    fn store_scratch(&mut self, addresses: Addresses, lane: usize, words: usize) {
        let to = self.lane(addresses, lane);
        self.asm.emit(if words == 4 { VEX_Vmovups_xmmm128_xmm } else { VEX_Vmovlps_m64_xmm }, &[Mem(to), Xmm(SCRATCH)]);
        if words == 3 {
            self.asm.emit(VEX_Vpextrd_rm32_xmm_imm8, &[Mem(to.plus(8)), Xmm(SCRATCH), Imm8(2)]);
        }
    }

    /// Stores in the lanes that have a bit in `bits`, one at a time.
    fn scatter_some(&mut self, addresses: Addresses, bytes: u8, values: &[Phys], [bits, lane]: [Phys; 2]) {
        let (next, done) = (self.asm.label(), self.asm.label());
        self.asm.emit(Test_rm32_r32, &[R32(bits); 2]);
        self.asm.jump(Je_rel32_64, done);
        for (word, &value) in values.iter().enumerate() {
            self.copy(Class::Vector, Mem(frame::scratch(1 + word)), Ymm(value));
        }
        let base = match addresses {
            Addresses::Strided { first, stride } => {
                let offsets = self.asm.constant(std::array::from_fn(|lane| (stride * lane as i32) as u32));
                self.copy(Class::Vector, Mem(frame::scratch(0)), offsets);
                first
            }
            Addresses::Listed { base } => base,
            Addresses::Pixels { .. } => unreachable!("pixels are stored in every lane"),
        };
        self.asm.emit(Lea_r64_m, &[R64(RAX), Mem(base)]);

        self.asm.bind(next);
        self.asm.emit(Tzcnt_r32_rm32, &[R32(lane), R32(bits)]);
        self.asm.emit(Movsxd_r64_rm32, &[R64(RDX), Mem(frame::scratch(0).indexed(lane, 4))]);
        let to = assembler::Mem::at(RAX, 0).indexed(RDX, 1);
        for word in 0..values.len() {
            self.asm.emit(VEX_Vmovd_xmm_rm32, &[Xmm(SCRATCH), Mem(frame::scratch(1 + word).indexed(lane, 4))]);
            match bytes {
                1 => self.asm.emit(VEX_Vpextrb_r32m8_xmm_imm8, &[Mem(to), Xmm(SCRATCH), Imm8(0)]),
                2 => self.asm.emit(VEX_Vpextrw_r32m16_xmm_imm8, &[Mem(to), Xmm(SCRATCH), Imm8(0)]),
                _ => self.asm.emit(VEX_Vmovd_rm32_xmm, &[Mem(to.plus(4 * word as i32)), Xmm(SCRATCH)]),
            }
        }
        self.asm.emit(VEX_Blsr_r32_rm32, &[R32(bits); 2]);
        self.asm.jump(Jne_rel32_64, next);
        self.asm.bind(done);
    }
}
