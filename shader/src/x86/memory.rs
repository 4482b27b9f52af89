//! Loads and stores with an address for each lane.
//!
//! Unmasked gathers are written out as a load for each lane: that is faster than the gather instruction on AMD
//! processors and on Intel ones with current microcode, and it fetches up to four words at once.

use iced_x86::Code::*;

use super::allocator::Class;
use super::assembler::Operand::{self, *};
use super::assembler::{self, Phys, RAX, RDX, SCRATCH};
use super::emitter::Emitter;
use super::frame;
use crate::LANES;
use crate::ir::TRUE;
use crate::linear::{Lanewise, Reg, pixel_of};

const TEMP: Operand = Ymm(SCRATCH);
/// Swaps the middle two pairs of lanes: rows of pixels become quads, and back.
const ROWS_TO_QUADS: Operand = Imm8(0b11_01_10_00);

#[derive(Clone, Copy)]
enum Addresses {
    Strided {
        first: assembler::Mem,
        stride: i32,
    },
    /// The offsets are in the first scratch vector.
    Listed {
        base: assembler::Mem,
    },
    Pixels {
        rows: [Phys; 2],
        bytes: u8,
    },
}

impl Emitter<'_> {
    pub fn load_lanes(&mut self, at: Lanewise, results: &[Reg], args: &[Reg]) {
        let (base, offset, mask) = (args[0], args[1], args[2]);
        let masked = self.immediate(mask) != Some(TRUE);
        match (at.stride, results) {
            (Some(4), &[to]) => {
                let from = Mem(self.address(base, offset, at.disp));
                if masked {
                    let operands = [Ymm(self.load(mask)), from];
                    self.finish(VEX_Vmaskmovps_ymm_ymm_m256, to, args, &operands);
                } else {
                    self.finish(VEX_Vmovups_ymm_ymmm256, to, args, &[from]);
                }
            }
            (_, &[to]) if masked => {
                let from = assembler::Mem::at(self.load(base), at.disp).indexed(self.load(offset), 1);
                self.copy_value(TEMP, mask);
                let result = self.result(to, &[]);
                self.asm.emit(VEX_Vpxor_xmm_xmm_xmmm128, &[Xmm(result); 3]);
                self.asm.emit(VEX_Vpgatherdd_ymm_vm32y_ymm, &[Ymm(result), Gather(from), TEMP]);
            }
            _ => {
                let addresses = self.addresses(at, base, offset);
                self.gather(addresses, results, args);
            }
        }
    }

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

    pub fn prefetch(&mut self, args: &[Reg]) {
        let addresses = self.addresses(Lanewise { disp: 0, stride: None }, args[0], args[1]);
        for corner in [0, 2, 5, 7] {
            let address = Mem(self.lane(addresses, corner));
            self.asm.emit(Prefetcht0_m8, &[address]);
        }
    }

    pub fn load_pixels(&mut self, bytes: u8, results: &[Reg], args: &[Reg]) {
        let rows = [self.load(args[0]), self.load(args[1])];
        let [upper, lower] = rows.map(|row| Mem(assembler::Mem::at(row, 0)));
        if bytes == 16 {
            return self.gather(Addresses::Pixels { rows, bytes }, results, &[]);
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
                self.copy(Class::Vector, TEMP, upper);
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
                    self.copy(Class::Vector, row, TEMP);
                }
            }
            _ => {
                let temps = [(); 2].map(|()| self.temp(Class::Vector));
                self.scatter_all(Addresses::Pixels { rows, bytes }, &values, temps);
            }
        }
    }

    fn addresses(&mut self, at: Lanewise, base: Reg, offset: Reg) -> Addresses {
        match at.stride {
            Some(stride) => Addresses::Strided { first: self.address(base, offset, at.disp), stride },
            None => {
                self.copy_value(Mem(frame::scratch(0)), offset);
                Addresses::Listed { base: assembler::Mem::at(self.load(base), at.disp) }
            }
        }
    }

    /// The address of one lane, good until the next is asked for.
    fn lane(&mut self, addresses: Addresses, lane: usize) -> assembler::Mem {
        match addresses {
            Addresses::Strided { first, stride } => first.plus(stride * lane as i32),
            Addresses::Listed { base } => {
                self.asm.emit(Movsxd_r64_rm32, &[R64(RAX), Mem(frame::scratch(0).plus(4 * lane as i32))]);
                base.indexed(RAX, 1)
            }
            Addresses::Pixels { rows, bytes } => {
                let (row, column) = pixel_of(lane);
                assembler::Mem::at(rows[row], column as i32 * i32::from(bytes))
            }
        }
    }

    fn gather(&mut self, addresses: Addresses, results: &[Reg], args: &[Reg]) {
        let mut to = [SCRATCH; 4];
        for (index, &reg) in results.iter().enumerate() {
            to[index] = self.result(reg, if index == 0 { args } else { &[] });
        }
        match results.len() {
            1 => self.collect(to[0], addresses, &[0, 1, 2, 3, 4, 5, 6, 7]),
            2 => {
                let even = self.temp(Class::Vector);
                self.collect(even, addresses, &[0, 1, 4, 5]);
                self.collect(to[1], addresses, &[2, 3, 6, 7]);
                self.split_pairs([to[0], to[1]], Ymm(even), Ymm(to[1]));
            }
            words => {
                if words == 3 {
                    to[3] = self.temp(Class::Vector);
                }
                let spare = Ymm(self.temp(Class::Vector));
                (0..4).for_each(|lane| self.collect(to[lane], addresses, &[lane, lane + 4]));
                let [a, b, c, d] = to.map(Ymm);
                self.asm.emit(VEX_Vunpcklps_ymm_ymm_ymmm256, &[TEMP, a, b]);
                self.asm.emit(VEX_Vunpckhps_ymm_ymm_ymmm256, &[spare, a, b]);
                self.asm.emit(VEX_Vunpcklps_ymm_ymm_ymmm256, &[b, c, d]);
                self.asm.emit(VEX_Vunpckhps_ymm_ymm_ymmm256, &[d, c, d]);
                self.asm.emit(VEX_Vunpcklpd_ymm_ymm_ymmm256, &[a, TEMP, b]);
                self.asm.emit(VEX_Vunpckhpd_ymm_ymm_ymmm256, &[b, TEMP, b]);
                self.asm.emit(VEX_Vunpcklpd_ymm_ymm_ymmm256, &[c, spare, d]);
                self.asm.emit(VEX_Vunpckhpd_ymm_ymm_ymmm256, &[d, spare, d]);
            }
        }
    }

    /// Fills a register with equal pieces, one from the address of each of `lanes`.
    fn collect(&mut self, to: Phys, addresses: Addresses, lanes: &[usize]) {
        let (words, broadcast) = match lanes.len() {
            8 => (1, VEX_Vbroadcastss_ymm_m32),
            4 => (2, VEX_Vbroadcastsd_ymm_m64),
            _ => (4, VEX_Vbroadcasti128_ymm_m128),
        };
        for (index, &lane) in lanes.iter().enumerate() {
            let from = Mem(self.lane(addresses, lane));
            self.asm.emit(broadcast, &[if index == 0 { Ymm(to) } else { TEMP }, from]);
            if index > 0 {
                let piece = Imm8(((1 << words) - 1) << (words * index));
                self.asm.emit(VEX_Vpblendd_ymm_ymm_ymmm256_imm8, &[Ymm(to), Ymm(to), TEMP, piece]);
            }
        }
    }

    /// Separates the first and second words of the pairs for lanes 0, 1, 4, 5 and 2, 3, 6, 7.
    fn split_pairs(&mut self, to: [Phys; 2], even: Operand, odd: Operand) {
        self.asm.emit(VEX_Vshufps_ymm_ymm_ymmm256_imm8, &[Ymm(to[0]), even, odd, Imm8(0b10_00_10_00)]);
        self.asm.emit(VEX_Vshufps_ymm_ymm_ymmm256_imm8, &[Ymm(to[1]), even, odd, Imm8(0b11_01_11_01)]);
    }

    /// Stores in every lane. Lanes go in order, so that the last wins a conflict.
    fn scatter_all(&mut self, addresses: Addresses, values: &[Phys], [front, back]: [Phys; 2]) {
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
