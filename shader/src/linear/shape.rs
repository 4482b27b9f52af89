//! Uniformity analysis: how each value differs between lanes, and where lanes part ways.
//!
//! A lane that breaks while others go on is *parked* at the end of the block that it left. A break with a uniform
//! condition is a plain jump, unless it would pass a block where lanes are parked: those must run first.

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
    /// Whether each twin has its own.
    pub twinned: bool,
}

const SAME_EVERYWHERE: Analysis = Analysis { shape: UNIFORM, twinned: false };

#[derive(Clone, Default)]
pub struct Construct {
    pub begin: usize,
    pub end: usize,
    pub is_loop: bool,
    /// The position from which lanes may be parked at the end, if ever.
    pub parked_from: Option<usize>,
    /// Whether some lanes may leave for a block further out while others stay.
    pub leaks: bool,
    /// What the edges so far have in common.
    phis: Vec<Analysis>,
}

impl Construct {
    pub fn has_parked(&self, position: usize) -> bool {
        self.parked_from.is_some_and(|from| from <= position)
    }

    pub fn phi_count(&self) -> usize {
        self.phis.len()
    }

    pub fn phi(&self, index: usize) -> Analysis {
        if self.parked_from.is_some() { Analysis { shape: Shape::Varying, twinned: true } } else { self.phis[index] }
    }
}

pub struct Shapes {
    pub twins: usize,
    values: Vec<Analysis>,
    pub constructs: Vec<Construct>,
}

impl Shapes {
    /// Starts from the hope that all is uniform, and walks the function until no back edge says otherwise.
    pub fn new(function: &Function, twins: usize) -> Self {
        let constructs = vec![Construct::default(); function.labels];
        let mut shapes = Self { twins, values: vec![SAME_EVERYWHERE; function.insts.len()], constructs };
        while shapes.walk(function) {}
        shapes
    }

    pub fn of(&self, value: Value) -> Shape {
        self.values[value.index()].shape
    }

    pub fn is_twinned(&self, value: Value) -> bool {
        self.twins > 1 && self.values[value.index()].twinned
    }

    /// Whether all active lanes take a break or none does. The twins take a hint only if both would.
    pub fn is_unanimous(&self, condition: Value, hint: bool) -> bool {
        self.of(condition) == UNIFORM && (hint || !self.is_twinned(condition))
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
                    changed |= self.park(label, inside, self.is_unanimous(inst.args[0], hint), position);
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
            let Analysis { shape, twinned } = self.values[arg.index()];
            let shape = if shape == phi.shape { shape } else { Shape::Varying };
            let merged = Analysis { shape, twinned: twinned || phi.twinned };
            changed |= std::mem::replace(phi, merged) != merged;
        }
        changed
    }

    fn park(&mut self, label: Label, inside: &[Label], is_unanimous: bool, position: usize) -> bool {
        let mut inner = inside.iter().map(|label| &self.constructs[label.index()]);
        if is_unanimous && !inner.clone().any(|construct| construct.has_parked(position)) {
            return false;
        }
        // In a loop, lanes parked by one iteration are there for all of the next.
        let from = inner.find(|construct| construct.is_loop).map_or(position, |construct| construct.begin);
        inside.iter().for_each(|label| self.constructs[label.index()].leaks = true);
        let target = &mut self.constructs[label.index()];
        if target.has_parked(from) {
            return false;
        }
        target.parked_from = Some(from);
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
            Kind::Twin | Kind::PrivateBase | Kind::Ballot | Kind::ReadFirst | Kind::Active | Kind::Store { .. } => true,
            _ => false,
        };
        Analysis { shape, twinned: has_own_state || inst.args.iter().any(|&arg| self.is_twinned(arg)) }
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
