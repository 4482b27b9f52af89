//! The operands through which accesses reach memory.

use iced_x86::Code::*;

use super::assembler::Operand::*;
use super::assembler::{self, RAX};
use super::{Emitter, frame};
use crate::linear::{Lanewise, Reg, pixel_of};
use crate::native::Phys;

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

    /// The address of one lane, good until the next is asked for.
    pub fn lane(&mut self, addresses: Addresses, lane: usize) -> assembler::Mem {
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
}
