//! Uniformity analysis: how each value differs between lanes, and where control flow diverges.
//!
//! A lane that breaks while others go on *waits* at the end of the block that it left. A break with a uniform
//! condition is a plain jump, unless it would pass a block where lanes wait: those must run first.

use crate::ir::{Function, Inst, Kind, Label, Op, Value};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Shape {
    /// Each lane, active or not, holds this much more than the one before.
    Strided(i32),
    Varying,
}

pub const UNIFORM: Shape = Shape::Strided(0);

#[derive(Clone, Copy, PartialEq)]
pub struct Analysis {
    pub shape: Shape,
    /// Whether each subgroup has its own.
    pub per_subgroup: bool,
}

const SAME_EVERYWHERE: Analysis = Analysis { shape: UNIFORM, per_subgroup: false };

#[derive(Clone, Default)]
pub struct Construct {
    pub begin: usize,
    pub end: usize,
    pub is_loop: bool,
    /// The position from which lanes may wait at the end, if ever.
    pub waiting_from: Option<usize>,
    /// Whether some lanes may leave for a block further out while others stay.
    pub has_divergent_exit: bool,
    /// What the edges so far have in common.
    phis: Vec<Analysis>,
}

impl Construct {
    pub fn has_waiting(&self, position: usize) -> bool {
        self.waiting_from.is_some_and(|from| from <= position)
    }

    pub fn phi_count(&self) -> usize {
        self.phis.len()
    }

    pub fn phi(&self, index: usize) -> Analysis {
        if self.waiting_from.is_some() {
            Analysis { shape: Shape::Varying, per_subgroup: true }
        } else {
            self.phis[index]
        }
    }
}

pub struct Shapes {
    pub subgroups: usize,
    values: Vec<Analysis>,
    pub constructs: Vec<Construct>,
}

impl Shapes {
    /// Assumes that everything is uniform, and iterates to a fixed point.
    pub fn new(function: &Function, subgroups: usize) -> Self {
        let constructs = vec![Construct::default(); function.labels];
        let mut shapes = Self { subgroups, values: vec![SAME_EVERYWHERE; function.insts.len()], constructs };
        while shapes.walk(function) {}
        shapes
    }

    pub fn of(&self, value: Value) -> Shape {
        self.values[value.index()].shape
    }

    pub fn is_per_subgroup(&self, value: Value) -> bool {
        self.subgroups > 1 && self.values[value.index()].per_subgroup
    }

    /// Whether all active lanes take a break or none does. The subgroups take a hint only if both would.
    pub fn is_uniform_break(&self, condition: Value, hint: bool) -> bool {
        self.of(condition) == UNIFORM && (hint || !self.is_per_subgroup(condition))
    }

    /// Says whether something changed that earlier instructions depend on.
    fn walk(&mut self, function: &Function) -> bool {
        let mut changed = false;
        let mut open: Vec<Label> = Vec::new();
        for (position, inst) in function.insts.iter().enumerate() {
            match inst.kind {
                Kind::Begin(label) | Kind::Loop(label) => {
                    let construct = &mut self.constructs[label.index()];
                    (construct.begin, construct.is_loop) = (position, inst.kind == Kind::Loop(label));
                    self.merge(label, &inst.args);
                    open.push(label);
                }
                Kind::End(label) => {
                    self.constructs[label.index()].end = position;
                    open.pop();
                }
                Kind::Break { label, hint } => {
                    changed |= self.merge(label, &inst.args[1..]) && self.constructs[label.index()].is_loop;
                    let inside = &open[open.iter().rposition(|&open| open == label).map_or(0, |at| at + 1)..];
                    changed |= self.note_waiting(label, inside, self.is_uniform_break(inst.args[0], hint), position);
                }
                _ => self.values[position] = self.analyse(function, inst),
            }
        }
        changed
    }

    fn merge(&mut self, label: Label, args: &[Value]) -> bool {
        let phis = &mut self.constructs[label.index()].phis;
        if phis.is_empty() {
            phis.extend(args.iter().map(|arg| self.values[arg.index()]));
        }
        let mut changed = false;
        for (phi, arg) in phis.iter_mut().zip(args) {
            let Analysis { shape, per_subgroup } = self.values[arg.index()];
            let shape = if shape == phi.shape { shape } else { Shape::Varying };
            let merged = Analysis { shape, per_subgroup: per_subgroup || phi.per_subgroup };
            changed |= std::mem::replace(phi, merged) != merged;
        }
        changed
    }

    fn note_waiting(&mut self, label: Label, inside: &[Label], is_uniform_break: bool, position: usize) -> bool {
        let mut inner = inside.iter().map(|label| &self.constructs[label.index()]);
        if is_uniform_break && !inner.clone().any(|construct| construct.has_waiting(position)) {
            return false;
        }
        // In a loop, lanes that left in one iteration wait during all of the next.
        let from = inner.find(|construct| construct.is_loop).map_or(position, |construct| construct.begin);
        inside.iter().for_each(|label| self.constructs[label.index()].has_divergent_exit = true);
        let target = &mut self.constructs[label.index()];
        if target.has_waiting(from) {
            return false;
        }
        target.waiting_from = Some(from);
        from < position
    }

    fn analyse(&self, function: &Function, inst: &Inst) -> Analysis {
        if let Kind::Part(index) = inst.kind {
            return match function[inst.args[0]].kind {
                Kind::End(label) | Kind::Loop(label) => self.constructs[label.index()].phi(index as usize),
                _ => self.values[inst.args[0].index()],
            };
        }
        let shape = self.shape(function, inst);
        let has_own_state = match inst.kind {
            Kind::Load { memory, .. } => shape != UNIFORM && !memory.is_valid_in_all_lanes(),
            Kind::SubgroupIndex
            | Kind::PrivateBase
            | Kind::Ballot
            | Kind::Active
            | Kind::Call { .. }
            | Kind::Store { .. } => true,
            Kind::ReadFirst => self.of(inst.args[0]) != UNIFORM,
            Kind::ReadAny => return SAME_EVERYWHERE,
            _ => false,
        };
        Analysis { shape, per_subgroup: has_own_state || inst.args.iter().any(|&arg| self.is_per_subgroup(arg)) }
    }

    fn shape(&self, function: &Function, Inst { kind, args }: &Inst) -> Shape {
        let uniform_if = |uniform: bool| if uniform { UNIFORM } else { Shape::Varying };
        let is_uniform = |arg: &Value| self.of(*arg) == UNIFORM;
        match *kind {
            Kind::ConstLanes(words) => {
                let stride = words[1].wrapping_sub(words[0]);
                let even = words.windows(2).all(|pair| pair[1].wrapping_sub(pair[0]) == stride);
                if even { Shape::Strided(stride as i32) } else { Shape::Varying }
            }
            Kind::Op(_) | Kind::Swizzle(_) | Kind::Load { .. } if args.iter().all(is_uniform) => UNIFORM,
            Kind::Pair | Kind::Double(_) => uniform_if(args.iter().all(is_uniform)),
            Kind::Op(op) => self.stride(function, op, args).map_or(Shape::Varying, Shape::Strided),
            Kind::Shuffle => uniform_if(args.iter().any(is_uniform)),
            Kind::Swizzle(from) => uniform_if(from.iter().all(|&lane| lane == from[0])),
            Kind::Load { .. } | Kind::LoadPixels { .. } | Kind::Call { .. } | Kind::Atomic(_) | Kind::Active => {
                Shape::Varying
            }
            _ => UNIFORM,
        }
    }

    fn stride(&self, function: &Function, op: Op, args: &[Value]) -> Option<i32> {
        let stride = |index: usize| match self.of(args[index]) {
            Shape::Strided(stride) => Some(stride as u32),
            Shape::Varying => None,
        };
        let stride = match op {
            Op::IAdd | Op::ISub => op.eval(stride(0)?, stride(1)?, 0),
            Op::IMul | Op::Shl => op.eval(stride(0)?, function.constant(args[1])?, 0),
            Op::Select if stride(0)? == 0 && stride(1) == stride(2) => stride(1)?,
            _ => return None,
        };
        Some(stride as i32)
    }
}
