//! Moves between lanes, and between vectors and scalars.

use super::Emitter;
use super::assembler::{Assembler, TEMP, halves};
use super::opcodes::*;
use crate::LANES;
use crate::linear::{Action, Reg};
use crate::native::Phys;

/// The field that names a word of one register, in a move.
pub fn element(lane: usize) -> u32 {
    (lane as u32 % 4) << 19
}

/// The indices of the four bytes of a lane, from that of the lane, are `lane * EACH_BYTE + FIRST_BYTES`.
const EACH_BYTE: u32 = 0x0404_0404;
const FIRST_BYTES: u32 = 0x0302_0100;

impl Emitter<'_> {
    pub fn across_lanes(&mut self, action: Action, to: Reg, args: &[Reg]) {
        let ([source, lanes, _], result) = (self.load_all(args), self.result(to, &[]));
        let (asm, [low, _]) = (&mut self.asm, halves(source));
        match action {
            Action::Splat => halves(result).into_iter().for_each(|half| asm.emit(DUP_W, &[half, source])),
            Action::FirstLane => asm.emit(UMOV_W, &[result, low]),
            Action::SignBits => asm.sign_bits(result, source),
            Action::Swizzle(from) if from.as_chunks::<4>().0.iter().all(|quad| *quad == [quad[0]; 4]) => {
                for (half, lane) in halves(result).into_iter().zip([from[0], from[4]]) {
                    asm.emit(DUP_LANE | element(lane.into()), &[half, low + lane / 4]);
                }
            }
            Action::Swizzle(from) => {
                let indices = asm.constant(from.map(|lane| u32::from(lane) * EACH_BYTE + FIRST_BYTES));
                asm.access_vector(true, result, indices);
                halves(result).into_iter().for_each(|half| asm.emit(TBL_2, &[half, low, half]));
            }
            _ => {
                let [lane, last_lane, each_byte, _] = TEMP;
                asm.load_constant(last_lane, [LANES as u32 - 1; 4]);
                asm.load_constant(each_byte, [EACH_BYTE; 4]);
                for (half, lanes) in halves(result).into_iter().zip(halves(lanes)) {
                    asm.emit(AND_V, &[lane, lanes, last_lane]);
                    asm.load_constant(half, [FIRST_BYTES; 4]);
                    asm.emit(MLA_4S, &[half, lane, each_byte]);
                    asm.emit(TBL_2, &[half, low, half]);
                }
            }
        }
    }
}

impl Assembler {
    /// Sets a bit of the general register `to` for the top bit of each lane.
    pub fn sign_bits(&mut self, to: u8, vector: Phys) {
        let ([low, high], [signs, weights, ..]) = (halves(vector), TEMP);
        self.load_constant(weights, [0, 2, 4, 6].map(|lane| 0x0002_0001 << lane));
        self.emit(UZP2_8H, &[signs, low, high]);
        self.emit(CMLT_ZERO_8H, &[signs, signs]);
        self.emit(AND_V, &[signs, signs, weights]);
        self.emit(ADDV_8H, &[signs, signs]);
        self.emit(UMOV_W, &[to, signs]);
    }
}
