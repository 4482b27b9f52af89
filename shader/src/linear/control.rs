//! Turns blocks, loops and breaks into masks and jumps.
//!
//! A break whose condition varies parks some lanes and lets the others go on. Take
//!
//! ```text
//! exit: { loop { x = f(x); break exit(x) if x > 4 } }
//! ```
//!
//! Each time round, the lanes that leave merge their `x` into the phi of `exit` and drop out of the mask. The others
//! go on, and `x` changes in all lanes, which no longer matters to those that left. Once the mask is empty, control
//! jumps to the nearest block where lanes are parked, and there they become the mask.

use std::ops::Range;

use super::lower::{Forms, Lowering};
use super::shape::{Construct, Shape, UNIFORM};
use super::{Action, Content, Reg, Regs, Target};
use crate::ir::{Kind, Label, Op, TRUE, Value};

/// Up to this many instructions cost less to run with an empty mask than to jump over.
const CHEAP: usize = 16;

pub struct Open {
    label: Label,
    phis: Vec<Forms>,
    /// The mask at the end of a block, or at the head of a loop.
    mask: Reg,
    /// The steps that clear the phis, and the count of jumps before them, until the first edge has come.
    clearing: Option<(Range<usize>, usize)>,
}

impl Open {
    fn phi_regs(&self) -> impl Iterator<Item = Reg> {
        self.phis.iter().flat_map(|phi| [phi.vector, phi.scalar]).flatten()
    }
}

impl Lowering<'_> {
    pub fn begin(&mut self, label: Label) {
        let mut open = self.new_open(label);
        let &Construct { parked_from, leaks, .. } = self.construct(label);
        if parked_from.is_some() {
            let (first, zero) = (self.code.steps.len(), self.splat_constant(0));
            for reg in open.phi_regs().chain(leaks.then_some(open.mask)) {
                self.push(Action::Move, &[reg], &[zero]);
            }
            open.clearing = Some((first..self.code.steps.len(), self.jumps));
        }
        self.open.push(open);
    }

    pub fn begin_loop(&mut self, label: Label, args: &[Value]) -> Vec<Forms> {
        let open = self.new_open(label);
        self.open.push(open);
        let (carried, first) = self.edge_moves(self.open.len() - 1, args);
        self.push(Action::Loop(Target(label.0)), &carried, &first);
        let open = &self.open[self.open.len() - 1];
        self.mask = open.mask;
        open.phis.clone()
    }

    pub fn end(&mut self, label: Label, position: usize) -> Vec<Forms> {
        let open = self.open.pop().expect("an end follows its beginning");
        let &Construct { is_loop, parked_from, leaks, .. } = self.construct(label);
        if !is_loop {
            self.label(Target(label.0));
            self.mask = open.mask;
            if parked_from.is_some() && leaks {
                self.jump_if_empty(position);
            }
        }
        open.phis
    }

    pub fn leave(&mut self, label: Label, position: usize, condition: Value, args: &[Value]) {
        let depth = self.open.iter().rposition(|open| open.label == label).expect("a break names an open block");
        let always = self.function.constant(condition).is_some();
        if self.construct(label).is_loop {
            let (_, next) = self.edge_moves(depth, args);
            self.push(Action::Repeat(Target(label.0)), &[], &next);
        } else if self.construct(label).parked_from.is_none() {
            let (phis, values) = self.edge_moves(depth, args);
            phis.into_iter().zip(values).for_each(|(phi, value)| self.push(Action::Move, &[phi], &[value]));
            if always { self.jump(Target(label.0)) } else { self.branch(condition, true, Target(label.0)) }
        } else if self.shapes.of(condition) == UNIFORM {
            let stay = Target(self.code.targets as u32);
            if !always {
                self.code.targets += 1;
                self.branch(condition, false, stay);
            }
            self.park(depth, self.mask, args);
            self.jump(Target(self.nearest_parked(depth, position).unwrap_or(label).0));
            if !always {
                self.label(stay);
            }
        } else {
            let leaving = self.masked(condition, true);
            self.park(depth, leaving, args);
            self.mask = self.masked(condition, false);
            self.jump_if_empty(position);
        }
    }

    fn construct(&self, label: Label) -> &Construct {
        &self.shapes.constructs[label.index()]
    }

    fn new_open(&mut self, label: Label) -> Open {
        let shapes: Vec<Shape> = self.construct(label).phi_shapes().collect();
        let phi = |shape| Forms {
            vector: Some(self.reg(Content::Vector)),
            scalar: (shape != Shape::Varying).then(|| self.reg(Content::Scalar)),
        };
        let phis = shapes.into_iter().map(phi).collect();
        let mask = if self.construct(label).leaks { self.reg(Content::Vector) } else { self.mask };
        Open { label, phis, mask, clearing: None }
    }

    /// The registers that a jump into an open construct sets, and their values.
    fn edge_moves(&mut self, depth: usize, args: &[Value]) -> (Regs, Regs) {
        let mut moves = Vec::new();
        for (phi, &arg) in self.open[depth].phis.clone().iter().zip(args) {
            moves.extend(phi.vector.map(|reg| (reg, self.vector(arg))));
            moves.extend(phi.scalar.map(|reg| (reg, self.scalar(arg))));
        }
        let open = &self.open[depth];
        moves.extend(self.construct(open.label).leaks.then_some((open.mask, self.mask)));
        moves.into_iter().unzip()
    }

    /// Merges the values of the `leaving` lanes into the phis of an open block.
    fn park(&mut self, depth: usize, leaving: Reg, args: &[Value]) {
        let in_loop = self.open[depth..].iter().any(|open| self.construct(open.label).is_loop);
        let first = self.open[depth].clearing.take().filter(|_| !in_loop);
        if let Some((clearing, _)) = first.clone().filter(|&(_, jumps)| jumps == self.jumps) {
            self.code.steps[clearing].iter_mut().for_each(|step| step.action = Action::Nop);
        }
        let open = &self.open[depth];
        let (phis, mask): (Regs, _) =
            (open.phi_regs().collect(), self.construct(open.label).leaks.then_some(open.mask));
        for (phi, value) in phis.into_iter().zip(self.vectors(args)) {
            match first {
                Some(_) => self.push(Action::Move, &[phi], &[value]),
                None if self.is_all_ones(value) => self.push(Action::Vector(Op::Or), &[phi], &[leaving, phi]),
                None => self.push(Action::Vector(Op::Select), &[phi], &[leaving, value, phi]),
            }
        }
        match (mask, first) {
            (Some(mask), Some(_)) => self.push(Action::Move, &[mask], &[leaving]),
            (Some(mask), None) => self.push(Action::Vector(Op::Or), &[mask], &[leaving, mask]),
            (None, _) => {}
        }
    }

    /// The innermost block, from `depth` inwards, at which lanes may be waiting.
    fn nearest_parked(&self, depth: usize, position: usize) -> Option<Label> {
        self.open[depth..].iter().map(|open| open.label).rfind(|&label| self.construct(label).has_parked(position))
    }

    fn jump_if_empty(&mut self, position: usize) {
        let Some(label) = self.nearest_parked(0, position) else { return };
        let between = &self.function.insts[position + 1..self.construct(label).end];
        let harmless = |kind: &Kind| match kind {
            Kind::Break { label, .. } => !self.construct(*label).is_loop,
            _ => kind.is_speculable() || matches!(kind, Kind::Begin(_) | Kind::End(_)),
        };
        if between.len() > CHEAP || !between.iter().all(|inst| harmless(&inst.kind)) {
            let (bits, zero) = (self.scalar_step(Action::SignBits, &[self.mask]), self.scalar_constant(0));
            self.jumps += 1;
            self.push(Action::Branch { compare: Op::IEq, when: true, to: Target(label.0) }, &[], &[bits, zero]);
        }
    }

    /// Jumps if the uniform `condition` is `when`.
    fn branch(&mut self, condition: Value, when: bool, to: Target) {
        let inst = &self.function[condition];
        let (compare, when, args) = match inst.kind {
            Kind::Op(Op::Xor) if self.function.constant(inst.args[1]) == Some(TRUE) => {
                return self.branch(inst.args[0], !when, to);
            }
            Kind::Op(compare @ (Op::IEq | Op::SLt | Op::ULt)) => (compare, when, self.scalars(&inst.args)),
            _ => (Op::IEq, !when, [self.scalar(condition), self.scalar_constant(0)][..].into()),
        };
        self.jumps += 1;
        self.push(Action::Branch { compare, when, to }, &[], &args);
    }

    fn jump(&mut self, to: Target) {
        self.jumps += 1;
        self.push(Action::Jump(to), &[], &[]);
    }

    fn label(&mut self, target: Target) {
        self.code.steps.pop_if(|step| step.action == Action::Jump(target));
        self.push(Action::Label(target), &[], &[]);
    }
}
