//! The operands through which accesses reach memory.

use iced_x86::Code::*;

use super::assembler::Operand::*;
use super::assembler::{self, EDX, RAX, RDX};
use super::{Emitter, frame};
use crate::linear::{Lanewise, Reg, pixel_of};
use crate::native::{Class, Phys};

/// Where each lane's access goes.
#[derive(Clone, Copy)]
pub enum Addresses {
    Strided {
        first: assembler::Mem,
        stride: i32,
    },
    /// The offsets are in the first scratch vector.
    Listed {
        base: assembler::Mem,
    },
    /// The offsets of each quad are in the low half of a register. An odd lane must follow the even one before it.
    Paired {
        base: assembler::Mem,
        quads: [Phys; 2],
    },
    Pixels {
        rows: [Phys; 2],
        bytes: u8,
    },
}

impl Emitter<'_> {
    /// The operand for a base, a signed offset and a displacement. It may use `rax`.
    pub fn address(&mut self, base: Reg, offset: Reg, disp: i32) -> assembler::Mem {
        let address = assembler::Mem::at(self.load(base), disp);
        if let Some(small @ ..0x0100_0000) = self.immediate(offset) {
            return address.plus(small as i32);
        }
        let offset = self.word(offset);
        self.asm.emit(Movsxd_r64_rm32, &[R64(RAX), offset]);
        address.indexed(RAX, 1)
    }

    pub fn addresses(&mut self, at: Lanewise, base: Reg, offset: Reg) -> Addresses {
        match at.stride {
            Some(stride) => Addresses::Strided { first: self.address(base, offset, at.disp), stride },
            None => {
                self.copy_value(Mem(frame::scratch(0)), offset);
                Addresses::Listed { base: assembler::Mem::at(self.load(base), at.disp) }
            }
        }
    }

    /// Unlike listed offsets, these take no load each. `offset` keeps its register for this step.
    pub fn paired_addresses(&mut self, disp: i32, base: Reg, offset: Reg) -> Addresses {
        let quads = [self.load(offset), self.temp(Class::Vector)];
        self.asm.emit(VEX_Vextracti128_xmmm128_ymm_imm8, &[Xmm(quads[1]), Ymm(quads[0]), Imm8(1)]);
        Addresses::Paired { base: assembler::Mem::at(self.load(base), disp), quads }
    }

    /// The address of one lane, good until the next is asked for.
    pub fn lane(&mut self, addresses: Addresses, lane: usize) -> assembler::Mem {
        match addresses {
            Addresses::Strided { first, stride } => first.plus(stride * lane as i32),
            Addresses::Listed { base } => {
                self.asm.emit(Movsxd_r64_rm32, &[R64(RAX), Mem(frame::scratch(0).plus(4 * lane as i32))]);
                base.indexed(RAX, 1)
            }
            Addresses::Paired { base, .. } if lane % 2 == 1 => {
                self.asm.emit(Sar_rm64_imm8, &[R64(RDX), Imm8(32)]);
                base.indexed(RDX, 1)
            }
            Addresses::Paired { base, quads } => {
                match lane % 4 {
                    0 => self.asm.emit(VEX_Vmovq_rm64_xmm, &[R64(RDX), Xmm(quads[lane / 4])]),
                    _ => self.asm.emit(VEX_Vpextrq_rm64_xmm_imm8, &[R64(RDX), Xmm(quads[lane / 4]), Imm8(1)]),
                }
                self.asm.emit(Movsxd_r64_rm32, &[R64(RAX), EDX]);
                base.indexed(RAX, 1)
            }
            Addresses::Pixels { rows, bytes } => {
                let (row, column) = pixel_of(lane);
                assembler::Mem::at(rows[row], column as i32 * i32::from(bytes))
            }
        }
    }
}
