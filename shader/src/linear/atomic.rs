//! Lowers atomics. Lanes that add to the same word do so with one operation, which is what a counter needs.

use std::array;

use super::forms::Forms;
use super::lower::Lowering;
use super::shape::UNIFORM;
use super::{Action, Content, Reg};
use crate::LANES;
use crate::ir::{Atomic, Op, TRUE, Update, Value};

impl Lowering<'_> {
    pub fn atomic(&mut self, atomic: Atomic, args: &[Value]) -> Forms {
        let (base, mask) = (self.scalar(args[0]), self.masked(args[2], true));
        let [offsets, operands, expected] = [1, 3, 4].map(|index| self.vector(args[index]));
        let update = |this: &mut Self, mask, operands| {
            this.vector_step(Action::Atomic(atomic), &[base, offsets, mask, operands, expected])
        };
        let old = if atomic.update == Update::Combine(Op::IAdd) && self.shapes.of(args[1]) == UNIFORM {
            let terms = self.binary(Op::And, operands, mask);
            let sums = self.running_sums(terms);
            let (once, total) = (self.first_lane_if_any(mask), self.broadcast(sums, LANES - 1));
            let start = update(self, once, total);
            let (start, earlier) = (self.broadcast(start, 0), self.binary(Op::ISub, sums, terms));
            self.binary(Op::IAdd, start, earlier)
        } else {
            update(self, mask, operands)
        };
        Forms { vector: Some(self.binary(Op::And, old, mask)), scalar: None }
    }

    /// Each lane gets the sum of its own term and those of the lanes before it.
    fn running_sums(&mut self, terms: Reg) -> Reg {
        (0..LANES.ilog2()).map(|step| 1 << step).fold(terms, |sums, distance| {
            let from = array::from_fn(|lane| lane.saturating_sub(distance) as u8);
            let (moved, exists) =
                (self.vector_step(Action::Swizzle(from), &[sums]), self.mask_of(|lane| lane >= distance));
            let earlier = self.binary(Op::And, moved, exists);
            self.binary(Op::IAdd, sums, earlier)
        })
    }

    fn first_lane_if_any(&mut self, mask: Reg) -> Reg {
        let first = self.mask_of(|lane| lane == 0);
        if self.is_all_ones(mask) {
            return first;
        }
        let (bits, zero) = (self.scalar_step(Action::SignBits, &[mask]), self.scalar_constant(0));
        let none = self.scalar_step(Action::Scalar(Op::IEq), &[bits, zero]);
        let none = self.vector_step(Action::Splat, &[none]);
        self.binary(Op::AndNot, first, none)
    }

    fn mask_of(&mut self, is_on: impl Fn(usize) -> bool) -> Reg {
        self.constant(Content::VectorConstant(array::from_fn(|lane| if is_on(lane) { TRUE } else { 0 })))
    }

    fn broadcast(&mut self, vector: Reg, lane: usize) -> Reg {
        self.vector_step(Action::Swizzle([lane as u8; LANES]), &[vector])
    }
}
