//! Turns blocks, loops and breaks into masks and jumps.
//!
//! A break whose condition varies makes some lanes wait and lets the others go on. Take
//!
//! ```text
//! exit: { loop { x = f(x); break exit(x) if x > 4 } }
//! ```
//!
//! Each time round, the lanes that leave merge their `x` into the phi of `exit` and drop out of the mask. The others
//! go on, and `x` changes in all lanes, which no longer matters to those that left. Once the mask is empty, control
//! jumps to the nearest block where lanes wait, and there they become the mask.

use std::ops::Range;

use super::forms::Forms;
use super::lower::Lowering;
use super::shape::{Analysis, Construct, Shape};
use super::{Action, Content, Reg, Regs, Target};
use crate::MAX_SUBGROUPS;
use crate::ir::{Inst, Kind, Label, Op, TRUE, Value};

/// Up to this many instructions cost less to run with an empty mask than to jump over.
const MAX_UNSKIPPED: usize = 16;

pub struct Open {
    label: Label,
    /// Those that the subgroups share are listed for each.
    phis: [Vec<Forms>; MAX_SUBGROUPS],
    /// The masks at the end of a block, or at the head of a loop.
    masks: [Reg; MAX_SUBGROUPS],
    /// Until the first edge has come.
    clearing: Option<Clearing>,
}

/// The steps that clear a block's phis. They are needless if no jump can pass the first edge, which sets every lane.
struct Clearing {
    steps: Range<usize>,
    jumps_before: usize,
}

impl Lowering<'_> {
    pub fn begin(&mut self, label: Label) {
        let depth = self.push_open(label);
        if self.construct(label).waiting_from.is_some() {
            let (first, zero) = (self.code.steps.len(), self.splat_constant(0));
            self.for_each_subgroup(|this| {
                let (phis, mask) = this.merged_regs(depth);
                phis.into_iter().chain(mask).for_each(|reg| this.push(Action::Move, &[reg], &[zero]));
            });
            self.open[depth].clearing =
                Some(Clearing { steps: first..self.code.steps.len(), jumps_before: self.jumps });
        }
    }

    pub fn begin_loop(&mut self, label: Label, inst: Value, args: &[Value]) {
        let depth = self.push_open(label);
        let (carried, first) = self.edge_moves(depth, args);
        self.push(Action::Loop(Target(label.0)), &carried, &first);
        self.arrive(inst, self.open[depth].phis.clone(), self.open[depth].masks);
    }

    pub fn end(&mut self, label: Label, inst: Value) {
        let open = self.open.pop().expect("an end follows its beginning");
        let &Construct { is_loop, waiting_from, has_divergent_exit, .. } = self.construct(label);
        if !is_loop {
            self.label(Target(label.0));
            self.arrive(inst, open.phis, open.masks);
            if waiting_from.is_some() && has_divergent_exit {
                self.jump_if_empty(inst.index());
            }
        }
    }

    pub fn leave(&mut self, label: Label, position: usize, hint: bool, condition: Value, args: &[Value]) {
        let depth = self.open.iter().rposition(|open| open.label == label).expect("a break names an open block");
        let always = self.function.constant(condition).is_some();
        if self.construct(label).is_loop {
            let (_, next) = self.edge_moves(depth, args);
            self.push(Action::Repeat(Target(label.0)), &[], &next);
        } else if self.construct(label).waiting_from.is_none() {
            for shared in [true, false] {
                self.for_each_subgroup(|this| {
                    for (phi, value) in this.own_edge_moves(depth, args, shared) {
                        this.push(Action::Move, &[phi], &[value]);
                    }
                });
            }
            if always { self.jump(Target(label.0)) } else { self.branch(condition, true, Target(label.0), position) }
        } else if self.shapes.is_uniform_break(condition, hint) {
            let stay = Target(self.code.targets as u32);
            if !always {
                self.code.targets += 1;
                self.branch(condition, false, stay, position);
            }
            self.merge_leaving(depth, args, |this| this.mask());
            self.jump(Target(self.nearest_waiting(depth, position).unwrap_or(label).0));
            if !always {
                self.label(stay);
            }
        } else {
            self.merge_leaving(depth, args, |this| this.masked(condition, true));
            self.for_each_subgroup(|this| this.masks[this.subgroup] = this.masked(condition, false));
            self.jump_if_empty(position);
        }
    }

    fn construct(&self, label: Label) -> &Construct {
        &self.shapes.constructs[label.index()]
    }

    /// Gives the construct's depth.
    fn push_open(&mut self, label: Label) -> usize {
        let mut open = Open { label, phis: Default::default(), masks: self.masks, clearing: None };
        self.for_each_subgroup(|this| {
            for index in 0..this.construct(label).phi_count() {
                let Analysis { shape, per_subgroup } = this.construct(label).phi(index);
                let shared = open.phis[0].get(index).copied().filter(|_| !per_subgroup);
                open.phis[this.subgroup].push(shared.unwrap_or_else(|| Forms {
                    vector: Some(this.reg(Content::Vector)),
                    scalar: (shape != Shape::Varying).then(|| this.reg(Content::Scalar)),
                }));
            }
            if this.construct(label).has_divergent_exit {
                open.masks[this.subgroup] = this.reg(Content::Vector);
            }
        });
        let [first, second] = &open.phis;
        let phis = first.iter().zip(second).filter_map(|(first, second)| Some([first.vector?, second.vector?]));
        self.code.twins.extend(phis.chain((self.shapes.subgroups > 1).then_some(open.masks)));
        self.open.push(open);
        self.open.len() - 1
    }

    fn arrive(&mut self, inst: Value, phis: [Vec<Forms>; MAX_SUBGROUPS], masks: [Reg; MAX_SUBGROUPS]) {
        self.parts.extend(phis.into_iter().enumerate().map(|(subgroup, phis)| ((inst, subgroup), phis)));
        self.masks = masks;
    }

    /// The registers that a jump into an open construct sets, in the order of their numbers, and their values.
    fn edge_moves(&mut self, depth: usize, args: &[Value]) -> (Regs, Regs) {
        let mut moves = Vec::new();
        for shared in [true, false] {
            self.for_each_subgroup(|this| moves.extend(this.own_edge_moves(depth, args, shared)));
        }
        moves.sort_unstable_by_key(|(phi, _)| phi.0);
        moves.into_iter().unzip()
    }

    /// Those that the current subgroup sets for all, if `shared`, or else for itself.
    fn own_edge_moves(&mut self, depth: usize, args: &[Value], shared: bool) -> Vec<(Reg, Reg)> {
        let (label, mut moves) = (self.open[depth].label, Vec::new());
        for (index, &arg) in args.iter().enumerate() {
            if self.construct(label).phi(index).per_subgroup != shared && (self.subgroup == 0 || !shared) {
                let phi = self.open[depth].phis[self.subgroup][index];
                moves.extend(phi.vector.map(|reg| (reg, self.vector(arg))));
                moves.extend(phi.scalar.map(|reg| (reg, self.scalar(arg))));
            }
        }
        if !shared && self.construct(label).has_divergent_exit {
            moves.push((self.open[depth].masks[self.subgroup], self.mask()));
        }
        moves
    }

    /// The current subgroup's phis of a block where lanes wait, and its mask if that has to be collected.
    fn merged_regs(&self, depth: usize) -> (Regs, Option<Reg>) {
        let open = &self.open[depth];
        let phis = open.phis[self.subgroup].iter().filter_map(|phi| phi.vector).collect();
        (phis, self.construct(open.label).has_divergent_exit.then_some(open.masks[self.subgroup]))
    }

    /// Merges the values of the `leaving` lanes into the phis of an open block.
    fn merge_leaving(&mut self, depth: usize, args: &[Value], leaving: impl Fn(&mut Self) -> Reg) {
        let in_loop = self.open[depth..].iter().any(|open| self.construct(open.label).is_loop);
        let first = self.open[depth].clearing.take().filter(|_| !in_loop);
        if let Some(clearing) = first.as_ref().filter(|clearing| clearing.jumps_before == self.jumps) {
            self.code.steps[clearing.steps.clone()].iter_mut().for_each(|step| step.action = Action::Nop);
        }
        self.for_each_subgroup(|this| {
            let (leaving, (phis, mask)) = (leaving(this), this.merged_regs(depth));
            for (phi, value) in phis.into_iter().zip(this.vectors(args)) {
                match first {
                    Some(_) => this.push(Action::Move, &[phi], &[value]),
                    None if this.is_all_ones(value) => this.push(Action::Vector(Op::Or), &[phi], &[leaving, phi]),
                    None => this.push(Action::Vector(Op::Select), &[phi], &[leaving, value, phi]),
                }
            }
            match (mask, &first) {
                (Some(mask), Some(_)) => this.push(Action::Move, &[mask], &[leaving]),
                (Some(mask), None) => this.push(Action::Vector(Op::Or), &[mask], &[leaving, mask]),
                (None, _) => {}
            }
        });
    }

    /// Combines what `each` gives for the subgroups.
    fn combined(&mut self, action: Action, each: impl Fn(&mut Self) -> Reg) -> Reg {
        let mut regs = Regs::new();
        self.for_each_subgroup(|this| regs.push(each(this)));
        match (action, &regs[..]) {
            (_, &[only]) => only,
            (Action::Vector(_), _) => self.vector_step(action, &regs),
            _ => self.scalar_step(action, &regs),
        }
    }

    /// A word that is zero only if `value` is zero in every subgroup.
    fn any_bits(&mut self, value: Value, position: usize) -> Reg {
        let (Inst { kind, args }, since) = (&self.function[value], &self.function.insts[value.index()..position]);
        if *kind != Kind::Ballot || since.iter().any(|inst| inst.kind.has_effect()) {
            return self.combined(Action::Scalar(Op::Or), |this| this.scalar(value));
        }
        let holds = self.combined(Action::Vector(Op::Or), |this| this.masked(args[0], true));
        self.scalar_step(Action::SignBits, &[holds])
    }

    /// The innermost block, from `depth` inwards, at which lanes may be waiting.
    fn nearest_waiting(&self, depth: usize, position: usize) -> Option<Label> {
        self.open[depth..].iter().map(|open| open.label).rfind(|&label| self.construct(label).has_waiting(position))
    }

    fn jump_if_empty(&mut self, position: usize) {
        let Some(label) = self.nearest_waiting(0, position) else { return };
        let between = &self.function.insts[position + 1..self.construct(label).end];
        let harmless = |kind: &Kind| match kind {
            Kind::Break { label, .. } => !self.construct(*label).is_loop,
            _ => kind.is_speculable() || matches!(kind, Kind::Begin(_) | Kind::End(_)),
        };
        if between.len() > MAX_UNSKIPPED || !between.iter().all(|inst| harmless(&inst.kind)) {
            let active = self.combined(Action::Vector(Op::Or), |this| this.mask());
            let (bits, zero) = (self.scalar_step(Action::SignBits, &[active]), self.scalar_constant(0));
            self.jumps += 1;
            self.push(Action::Branch { compare: Op::IEq, when: true, to: Target(label.0) }, &[], &[bits, zero]);
        }
    }

    /// Jumps if the uniform `condition` is `when`. For subgroups that differ on it, it counts as false.
    fn branch(&mut self, condition: Value, when: bool, to: Target, position: usize) {
        let inst = &self.function[condition];
        let (compare, when, args) = match inst.kind {
            Kind::Op(Op::IEq)
                if self.shapes.is_per_subgroup(condition) && self.function.constant(inst.args[1]) == Some(0) =>
            {
                let bits = self.any_bits(inst.args[0], position);
                (Op::IEq, when, [bits, self.scalar_constant(0)][..].into())
            }
            _ if self.shapes.is_per_subgroup(condition) => {
                let all = self.combined(Action::Scalar(Op::And), |this| this.scalar(condition));
                (Op::IEq, !when, [all, self.scalar_constant(0)][..].into())
            }
            Kind::Op(Op::Xor) if self.function.constant(inst.args[1]) == Some(TRUE) => {
                return self.branch(inst.args[0], !when, to, position);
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
