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

#[derive(Clone, Default, PartialEq)]
pub struct Construct {
    pub begin: usize,
    pub end: usize,
    pub is_loop: bool,
    /// The position from which lanes may be parked at the end, if ever.
    pub parked_from: Option<usize>,
    /// Whether some lanes may leave for a block further out while others stay.
    pub leaks: bool,
    /// What the edges so far have in common.
    phis: Vec<Shape>,
}

impl Construct {
    pub fn has_parked(&self, position: usize) -> bool {
        self.parked_from.is_some_and(|from| from <= position)
    }

    pub fn phi_shapes(&self) -> impl Iterator<Item = Shape> {
        self.phis.iter().map(|&shape| if self.parked_from.is_some() { Shape::Varying } else { shape })
    }
}

pub struct Shapes {
    pub values: Vec<Shape>,
    pub constructs: Vec<Construct>,
}

impl Shapes {
    /// Starts from the hope that all is uniform, and walks the function until no back edge says otherwise.
    pub fn new(function: &Function) -> Self {
        let constructs = vec![Construct::default(); function.labels];
        let mut shapes = Self { values: vec![UNIFORM; function.insts.len()], constructs };
        while shapes.walk(function) {}
        shapes
    }

    pub fn of(&self, value: Value) -> Shape {
        self.values[value.index()]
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
                Kind::Break { label, .. } => {
                    changed |= self.merge(label, &inst.args[1..]) && self.constructs[label.index()].is_loop;
                    let inside = &open[open.iter().rposition(|&open| open == label).map_or(0, |at| at + 1)..];
                    changed |= self.park(label, inside, inst.args[0], position);
                }
                _ => self.values[position] = self.shape(function, inst),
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
            if *phi != Shape::Varying && *phi != self.values[arg.index()] {
                (*phi, changed) = (Shape::Varying, true);
            }
        }
        changed
    }

    fn park(&mut self, label: Label, inside: &[Label], condition: Value, position: usize) -> bool {
        let mut inner = inside.iter().map(|label| &self.constructs[label.index()]);
        if self.of(condition) == UNIFORM && !inner.clone().any(|construct| construct.has_parked(position)) {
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
            Kind::Load { .. } | Kind::LoadPixels { .. } | Kind::Call { .. } | Kind::Active => Shape::Varying,
            Kind::Part(index) => match function[args[0]].kind {
                Kind::End(label) | Kind::Loop(label) => {
                    self.constructs[label.index()].phi_shapes().nth(index as usize).unwrap_or(UNIFORM)
                }
                _ => self.of(args[0]),
            },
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
