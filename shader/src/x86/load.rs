//! Loads from one address, or from one for each lane.
//!
//! Unmasked gathers are written out as a load for each lane: that is faster than the gather instruction on AMD
//! processors and on Intel ones with current microcode, and it fetches up to four words at once.

use iced_x86::Code::{self, *};

use super::Emitter;
use super::address::Addresses;
use super::assembler::Operand::{self, *};
use super::assembler::{self, SCRATCH, TEMP};
use crate::ir::TRUE;
use crate::linear::{Lanewise, Reg, Step};
use crate::native::{Class, Phys};

impl Emitter<'_> {
    /// `code` loads a `register` of the result's class.
    pub fn load_uniform(&mut self, code: Code, register: fn(Phys) -> Operand, disp: i32, step: &Step) {
        let Step { results, args, .. } = step;
        let (from, result) = (self.address(args[0], args[1], disp), self.result(results[0], args));
        self.asm.emit(code, &[register(result), Mem(from)]);
    }

    pub fn load_splat(&mut self, disp: i32, bytes: u8, to: Reg, args: &[Reg]) {
        let from = Mem(self.address(args[0], args[1], disp));
        self.finish(broadcast(bytes), to, args, &[from]);
        self.keep_one_copy(to, bytes);
    }

    /// Clears all but one of the copies that a narrow broadcast has left in each lane.
    fn keep_one_copy(&mut self, reg: Reg, bytes: u8) {
        if bytes < 4 {
            let copies = Ymm(self.load(reg));
            self.asm.emit(VEX_Vpsrld_ymm_ymm_imm8, &[copies, copies, Imm8(32 - 8 * bytes)]);
        }
    }

    pub fn load_lanes(&mut self, at: Lanewise, bytes: u8, results: &[Reg], args: &[Reg]) {
        let (base, offset, mask) = (args[0], args[1], args[2]);
        let masked = self.immediate(mask) != Some(TRUE);
        match (at.stride, results) {
            (Some(stride), &[to]) if stride == bytes.into() && bytes < 4 => {
                let from = Mem(self.address(base, offset, at.disp));
                let widen = if bytes == 1 { VEX_Vpmovzxbd_ymm_xmmm64 } else { VEX_Vpmovzxwd_ymm_xmmm128 };
                self.finish(widen, to, args, &[from]);
            }
            (Some(4), &[to]) if bytes == 4 => {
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
            (None, _) if bytes <= 8 && self.holder(offset).is_some() => {
                let addresses = self.paired_addresses(at.disp, base, offset);
                self.gather(addresses, bytes, results, &[]);
            }
            _ => {
                let addresses = self.addresses(at, base, offset);
                self.gather(addresses, bytes, results, args);
            }
        }
    }

    pub fn prefetch(&mut self, args: &[Reg]) {
        let addresses = self.addresses(Lanewise { disp: 0, stride: None }, args[0], args[1]);
        for corner in [0, 2, 5, 7] {
            let address = Mem(self.lane(addresses, corner));
            self.asm.emit(Prefetcht0_m8, &[address]);
        }
    }

    pub fn gather(&mut self, addresses: Addresses, bytes: u8, results: &[Reg], args: &[Reg]) {
        let mut to = [SCRATCH; 4];
        for (index, &reg) in results.iter().enumerate() {
            to[index] = self.result(reg, if index == 0 { args } else { &[] });
        }
        match results.len() {
            1 => {
                self.collect(to[0], addresses, bytes, &[0, 1, 2, 3, 4, 5, 6, 7]);
                self.keep_one_copy(results[0], bytes);
            }
            2 => {
                let even = self.temp(Class::Vector);
                if matches!(addresses, Addresses::Strided { stride: 8, .. }) {
                    self.collect(even, addresses, 16, &[0, 4]);
                    self.collect(to[1], addresses, 16, &[2, 6]);
                } else {
                    self.collect(even, addresses, 8, &[0, 1, 4, 5]);
                    self.collect(to[1], addresses, 8, &[2, 3, 6, 7]);
                }
                self.split_pairs([to[0], to[1]], Ymm(even), Ymm(to[1]));
            }
            words => {
                if words == 3 {
                    to[3] = self.temp(Class::Vector);
                }
                let spare = Ymm(self.temp(Class::Vector));
                (0..4).for_each(|lane| self.collect(to[lane], addresses, 16, &[lane, lane + 4]));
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

    /// Fills a register with pieces of `bytes`, one from the address of each of `lanes`.
    fn collect(&mut self, to: Phys, addresses: Addresses, bytes: u8, lanes: &[usize]) {
        if bytes < 4 {
            for (index, &lane) in lanes.iter().enumerate() {
                let from = Mem(self.lane(addresses, lane));
                self.asm.emit(broadcast(bytes), &[if index == 0 { Ymm(to) } else { TEMP }, from]);
                if index > 0 {
                    self.asm.emit(VEX_Vpblendd_ymm_ymm_ymmm256_imm8, &[Ymm(to), Ymm(to), TEMP, Imm8(1 << index)]);
                }
            }
            return;
        }
        let mut upper = Xmm(SCRATCH);
        for (half, lanes) in [Xmm(to), upper].into_iter().zip(lanes.chunks(lanes.len() / 2)) {
            for (index, &lane) in (0..).zip(lanes) {
                let from = Mem(self.lane(addresses, lane));
                match (bytes, index) {
                    (4, 0) => self.asm.emit(VEX_Vmovss_xmm_m32, &[half, from]),
                    (4, _) => self.asm.emit(VEX_Vinsertps_xmm_xmm_xmmm32_imm8, &[half, half, from, Imm8(index << 4)]),
                    (8, 0) => self.asm.emit(VEX_Vmovsd_xmm_m64, &[half, from]),
                    (8, _) => self.asm.emit(VEX_Vmovhps_xmm_xmm_m64, &[half, half, from]),
                    _ if half == upper => upper = from,
                    _ => self.asm.emit(VEX_Vmovups_xmm_xmmm128, &[half, from]),
                }
            }
        }
        self.asm.emit(VEX_Vinserti128_ymm_ymm_xmmm128_imm8, &[Ymm(to), Ymm(to), upper, Imm8(1)]);
    }

    /// Separates the first and second words of the pairs for lanes 0, 1, 4, 5 and 2, 3, 6, 7.
    pub fn split_pairs(&mut self, to: [Phys; 2], even: Operand, odd: Operand) {
        self.asm.emit(VEX_Vshufps_ymm_ymm_ymmm256_imm8, &[Ymm(to[0]), even, odd, Imm8(0b10_00_10_00)]);
        self.asm.emit(VEX_Vshufps_ymm_ymm_ymmm256_imm8, &[Ymm(to[1]), even, odd, Imm8(0b11_01_11_01)]);
    }
}

/// The instruction that fills a vector with copies of `bytes` of memory.
fn broadcast(bytes: u8) -> Code {
    match bytes {
        1 => VEX_Vpbroadcastb_ymm_xmmm8,
        2 => VEX_Vpbroadcastw_ymm_xmmm16,
        _ => VEX_Vbroadcastss_ymm_m32,
    }
}
