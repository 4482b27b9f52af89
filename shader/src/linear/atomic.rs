//! Lowers atomics. Lanes that add to the same word do so with one operation, which is what a counter needs.

use std::array;

use super::forms::Forms;
use super::lower::Lowering;
use super::shape::UNIFORM;
use super::{Action, Content, Reg, Regs};
use crate::LANES;
use crate::ir::{Atomic, AtomicOp, Op, Scalar, TRUE, Value};

impl Lowering<'_> {
    pub fn atomic(&mut self, atomic: Atomic, args: &[Value]) -> Vec<Forms> {
        let (base, offsets, mask) = (self.scalar(args[0]), self.vector(args[1]), self.masked(args[2], true));
        let operands = self.vectors(&args[3..]);
        let update = |this: &mut Self, mask, operands: &[Reg]| {
            let old: Regs = (0..atomic.ty.words()).map(|_| this.reg(Content::Vector)).collect();
            this.push(Action::Atomic(atomic), &old, &[&[base, offsets, mask], operands].concat());
            old
        };
        let adds_words = atomic.op == AtomicOp::Add && matches!(atomic.ty, Scalar::U32 | Scalar::I32);
        let old = if adds_words && self.shapes.of(args[1]) == UNIFORM {
            let terms = self.binary(Op::And, operands[0], mask);
            let sums = self.running_sums(terms);
            let (once, total) = (self.first_lane_if_any(mask), self.broadcast(sums, LANES - 1));
            let start = update(self, once, &[total, operands[1]])[0];
            let (start, earlier) = (self.broadcast(start, 0), self.binary(Op::ISub, sums, terms));
            Regs::from_elem(self.binary(Op::IAdd, start, earlier), 1)
        } else {
            update(self, mask, &operands)
        };
        old.into_iter().map(|word| Forms { vector: Some(self.binary(Op::And, word, mask)), scalar: None }).collect()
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
