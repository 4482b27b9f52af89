//! Turns the structured IR into steps.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::control::Open;
use super::double::Doubles;
use super::forms::Forms;
use super::shape::{Shape, Shapes, UNIFORM};
use super::{Action, Code, Content, Reg, Regs, Step, interleave, sweep};
use crate::ir::{Function, Inst, Kind, Op, TRUE, Value};
use crate::{LANES, MAX_SUBGROUPS};

pub fn lower(function: &Function, shapes: Shapes) -> Code {
    let private_slots = function.private_words as usize * shapes.subgroups;
    let mut lowering = Lowering {
        function,
        shapes,
        code: Code { targets: function.labels, private_slots, ..Code::default() },
        constants: FxHashMap::default(),
        forms: vec![Default::default(); function.insts.len()],
        parts: FxHashMap::default(),
        doubles: FxHashMap::default(),
        open: Vec::new(),
        subgroup: 0,
        masks: [Reg(0); MAX_SUBGROUPS],
        jumps: 0,
    };
    lowering.masks = [lowering.splat_constant(TRUE); MAX_SUBGROUPS];
    let mut run = 0..0;
    while run.end < function.insts.len() {
        run = interleave::uninterrupted(function, run.end);
        lowering.run(run.clone());
    }
    let code = sweep::run(lowering.code);
    crate::dump("linear", &code);
    code
}

pub struct Lowering<'a> {
    pub function: &'a Function,
    pub shapes: Shapes,
    pub code: Code,
    pub constants: FxHashMap<Content, Reg>,
    /// For each value and subgroup.
    pub forms: Vec<[Forms; MAX_SUBGROUPS]>,
    /// The results of the instructions that have several, for each subgroup.
    pub parts: FxHashMap<(Value, usize), Vec<Forms>>,
    /// The registers of each `Pair` and `Double`, for each subgroup.
    pub doubles: FxHashMap<(Value, usize), Doubles>,
    pub open: Vec<Open>,
    /// The subgroup that steps are being made for.
    pub subgroup: usize,
    /// The active lanes. Only code without effects runs with none.
    pub masks: [Reg; MAX_SUBGROUPS],
    /// How many jumps there have been.
    pub jumps: usize,
}

/// The operations that have a form for scalar registers.
fn has_scalar_form(op: Op) -> bool {
    use Op::*;
    matches!(op, IAdd | ISub | IMul | UMulHigh | UDiv | And | AndNot | Or | Xor | Shl | UShr | SShr)
        || matches!(op, UMin | UMax | SMin | SMax | IEq | SLt | ULt | Select)
}

impl Lowering<'_> {
    /// Lowers instructions that one subgroup finishes before the next begins them.
    fn run(&mut self, positions: Range<usize>) {
        let values = positions.clone().map(|position| Value(position as u32));
        let lower = |this: &mut Self| {
            for value in values.clone() {
                if this.owner(value) == this.subgroup {
                    this.forms[value.index()][this.subgroup] = this.inst(value, &this.function[value]);
                }
            }
        };
        if positions.len() == 1 {
            return self.for_each_subgroup(lower);
        }
        self.one_subgroup_after_another(lower);
        for [first, second] in &self.forms[positions] {
            self.code.twins.extend(first.vector.zip(second.vector).map(<[Reg; 2]>::from));
        }
    }

    /// Says whether all got the same number of steps.
    fn one_subgroup_after_another(&mut self, mut steps: impl FnMut(&mut Self)) -> bool {
        let (current, mut counts) = (self.subgroup, [0; MAX_SUBGROUPS]);
        for (subgroup, count) in counts.iter_mut().enumerate().take(self.shapes.subgroups) {
            let start = self.code.steps.len();
            self.subgroup = subgroup;
            steps(self);
            *count = self.code.steps.len().wrapping_sub(start);
        }
        self.subgroup = current;
        counts[..self.shapes.subgroups].iter().all(|&count| count == counts[0])
    }

    /// If the subgroups get the same actions, they take turns at them, and their results are twins.
    pub fn for_each_subgroup(&mut self, steps: impl FnMut(&mut Self)) {
        let (start, subgroups) = (self.code.steps.len(), self.shapes.subgroups);
        if !self.one_subgroup_after_another(steps) || subgroups == 1 {
            return;
        }
        let added = &mut self.code.steps[start..];
        let count = added.len() / subgroups;
        if (count..added.len()).any(|index| added[index].action != added[index % count].action) {
            return;
        }
        if count > 1 {
            let taken: Vec<Step> = added.iter_mut().map(std::mem::take).collect();
            for (index, step) in taken.into_iter().enumerate() {
                added[index % count * subgroups + index / count] = step;
            }
        }
        for [first, second] in added.as_chunks().0 {
            self.code.twins.extend(first.results.iter().zip(&second.results).map(|(&first, &second)| [first, second]));
        }
    }

    pub fn mask(&self) -> Reg {
        self.masks[self.subgroup]
    }

    fn inst(&mut self, value: Value, Inst { kind, args }: &Inst) -> Forms {
        let shape = self.shapes.of(value);
        match *kind {
            Kind::Const(bits) => self.constant_forms([bits; LANES]),
            Kind::ConstLanes(words) => self.constant_forms(words),
            Kind::Op(op) if shape != Shape::Varying && has_scalar_form(op) => {
                let (vectors, scalars) = (self.vectors(args), self.scalars(args));
                let vector = Some(self.vector_step(Action::Vector(op), &vectors));
                Forms { vector, scalar: Some(self.scalar_step(Action::Scalar(op), &scalars)) }
            }
            Kind::Op(op) => self.on_vectors(Action::Vector(op), args, shape),
            Kind::Swizzle(_) | Kind::Shuffle | Kind::ReadFirst if self.shapes.of(args[0]) == UNIFORM => {
                self.forms(args[0])
            }
            Kind::Swizzle(from) => self.on_vectors(Action::Swizzle(from), args, shape),
            Kind::Shuffle => self.on_vectors(Action::Shuffle, args, shape),
            Kind::ReadFirst => self.read_first(args[0]),
            Kind::ReadAny => self.read_any(args[0]),
            Kind::Ballot => {
                let holds = self.masked(args[0], true);
                let bits = self.scalar_step(Action::SignBits, &[holds]);
                self.with_vector(bits)
            }
            Kind::Active => Forms { vector: Some(self.mask()), scalar: None },
            Kind::SubgroupIndex => self.constant_forms([self.subgroup as u32; LANES]),
            Kind::SubgroupCount => self.constant_forms([self.shapes.subgroups as u32; LANES]),
            Kind::Argument => self.on_scalars(Action::Argument, args),
            Kind::PrivateBase => {
                self.on_scalars(Action::PrivateBase(self.subgroup as u32 * self.function.private_words), args)
            }
            Kind::Pointer(op) => self.on_scalars(Action::Pointer(op), args),
            Kind::LoadPtr { disp, .. } => self.on_scalars(Action::LoadPointer { disp }, args),
            Kind::Table(index) => {
                let address = self.function.tables[index as usize].as_ptr().expose_provenance();
                Forms { vector: None, scalar: Some(self.scalar_constant(address as u64)) }
            }
            Kind::Part(index) => self.parts[&(args[0], self.subgroup)][index as usize],
            _ => {
                self.statement(value, *kind, args);
                Forms::default()
            }
        }
    }

    fn read_first(&mut self, value: Value) -> Forms {
        if self.is_all_ones(self.mask()) {
            return self.on_vectors(Action::Swizzle([0; LANES]), &[value], UNIFORM);
        }
        let bits = self.scalar_step(Action::SignBits, &[self.mask()]);
        let lane = self.scalar_step(Action::LowestBit, &[bits]);
        let lane = self.vector_step(Action::Splat, &[lane]);
        let first = self.vector_step(Action::Shuffle, &[self.vector(value), lane]);
        self.with_scalar(first, UNIFORM)
    }

    fn read_any(&mut self, value: Value) -> Forms {
        let is_uniform = self.shapes.of(value) == UNIFORM;
        if is_uniform && !self.shapes.is_per_subgroup(value) {
            return self.forms(value);
        }
        let mut firsts = Vec::new();
        self.one_subgroup_after_another(|this| {
            firsts.push(if is_uniform { this.forms(value) } else { this.read_first(value) })
        });
        let [Forms { scalar: Some(first), .. }, Forms { scalar: Some(second), .. }] = firsts[..] else {
            return firsts[0];
        };
        let (active, zero) = (self.scalar_step(Action::SignBits, &[self.masks[0]]), self.scalar_constant(0));
        let is_idle = self.scalar_step(Action::Scalar(Op::IEq), &[active, zero]);
        let word = self.scalar_step(Action::Scalar(Op::Select), &[is_idle, second, first]);
        self.with_vector(word)
    }

    /// One call for both subgroups, in the turn of the second.
    fn call_for_both(&mut self, value: Value, function: usize, args: &[Value], results: u8) {
        let of_each =
            |&arg: &Value| [0, 1].map(|subgroup| self.forms_in(arg, subgroup).vector.expect("a word has a vector"));
        let args: Regs = self.masks.into_iter().chain(args.iter().flat_map(of_each)).collect();
        // The first result is in the place of the second mask.
        let forms = self.varying_results(Action::Call { function }, 1 + 2 * results, &args);
        let pairs: &[[Forms; 2]] = forms[1..].as_chunks().0;
        self.code.twins.extend(pairs.iter().filter_map(|[first, second]| Some([first.vector?, second.vector?])));
        self.parts
            .extend([0, 1].map(|subgroup| ((value, subgroup), pairs.iter().map(|pair| pair[subgroup]).collect())));
    }

    /// Instructions with no result of their own.
    fn statement(&mut self, value: Value, kind: Kind, args: &[Value]) {
        let parts = match kind {
            Kind::Load { memory, disp, bytes } => self.load(memory, disp, bytes, args),
            Kind::Atomic(atomic) => self.atomic(atomic, args),
            Kind::Pair => return self.pair(value, args),
            Kind::Double(op) => self.double(value, op, args),
            Kind::LoadPixels { bytes } => {
                let rows = self.scalars(args);
                self.varying_results(Action::LoadPixels { bytes }, bytes.div_ceil(4), &rows)
            }
            Kind::Call { for_both: Some(function), results, .. } if self.shapes.subgroups > 1 => {
                if self.subgroup == 1 {
                    self.call_for_both(value, function.get(), args, results);
                }
                return;
            }
            Kind::Call { function, results, .. } => {
                let args: Regs = [self.mask()].into_iter().chain(self.vectors(args)).collect();
                self.varying_results(Action::Call { function }, results, &args)
            }
            Kind::Store { private, disp, bytes } => return self.store(private, disp, bytes, args),
            Kind::StorePixels { bytes } => {
                let args: Regs = self.scalars(&args[..2]).into_iter().chain(self.vectors(&args[2..])).collect();
                return self.push(Action::StorePixels { bytes }, &[], &args);
            }
            Kind::Prefetch => {
                let args = [self.scalar(args[0]), self.vector(args[1])];
                return self.push(Action::Prefetch, &[], &args);
            }
            Kind::Fence(ordering) => return self.push(Action::Fence(ordering), &[], &[]),
            Kind::Barrier => return self.push(Action::Barrier, &[], &[]),
            Kind::Begin(label) => return self.begin(label),
            Kind::Loop(label) => return self.begin_loop(label, value, args),
            Kind::Break { label, hint } => return self.leave(label, value.index(), hint, args[0], &args[1..]),
            Kind::End(label) => return self.end(label, value),
            _ => unreachable!("the passes leave no {kind:?}"),
        };
        self.parts.insert((value, self.subgroup), parts);
    }

    /// The active lanes in which `condition` is `when`.
    pub fn masked(&mut self, condition: Value, when: bool) -> Reg {
        if let Some(opposite) = self.function.negated(condition) {
            return self.masked(opposite, !when);
        }
        let condition = self.vector(condition);
        match when {
            true if self.is_all_ones(condition) => self.mask(),
            true if self.is_all_ones(self.mask()) => condition,
            true => self.binary(Op::And, condition, self.mask()),
            false => self.binary(Op::AndNot, self.mask(), condition),
        }
    }
}
