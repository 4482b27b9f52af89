//! A loop over the lanes of a mask, for what has no vector instruction.

use iced_x86::Code::*;

use super::assembler::Operand::{self, *};
use super::assembler::{Assembler, TEMP};
use super::{Emitter, frame};
use crate::LANES;
use crate::linear::Reg;
use crate::native::{Class, InstructionSet, Label, Phys};

#[derive(Clone, Copy)]
pub struct LaneLoop {
    /// Has a bit for each lane that is still to come.
    bits: Phys,
    lane: Phys,
}

impl Emitter<'_> {
    pub fn lane_loop(&mut self, mask: Reg) -> LaneLoop {
        let [bits, lane] = [(); 2].map(|()| self.temp(Class::Scalar));
        self.copy_value(TEMP, mask);
        self.asm.emit(VEX_Vmovmskps_r32_ymm, &[R32(bits), TEMP]);
        LaneLoop { bits, lane }
    }
}

impl LaneLoop {
    pub fn jump_unless_all(self, asm: &mut Assembler, to: Label) {
        asm.emit(Cmp_rm32_imm32, &[R32(self.bits), Imm32((1 << LANES) - 1)]);
        asm.jump(Jne_rel32_64, to);
    }

    pub fn jump_if_none(self, asm: &mut Assembler, to: Label) {
        asm.emit(Test_rm32_r32, &[R32(self.bits); 2]);
        asm.jump(Je_rel32_64, to);
    }

    /// Repeats `body` for each lane that is on, from the first. There must be one.
    pub fn run(self, asm: &mut Assembler, body: impl FnOnce(&mut Assembler)) {
        let next = asm.label();
        asm.bind(next);
        asm.emit(Tzcnt_r32_rm32, &[R32(self.lane), R32(self.bits)]);
        body(asm);
        asm.emit(VEX_Blsr_r32_rm32, &[R32(self.bits); 2]);
        asm.jump(Jne_rel32_64, next);
    }

    /// The current lane's word in a scratch vector.
    pub fn word_of_scratch(self, index: usize) -> Operand {
        Mem(frame::scratch(index).indexed(self.lane, 4))
    }
}
