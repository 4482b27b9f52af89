//! Puts the vectors of two [interleaved](super::interleave) subgroups into one register of twice the width.
//!
//! Two steps in a row that do the same for twin registers become one wide step. What the subgroups share is worked out
//! in both halves. Other steps, such as most accesses to memory, stay as they are: a `Half` before them takes out their
//! arguments, and a `Join` after them puts their results together. No lane's result changes.

use rustc_hash::FxHashMap;

use super::{Action, Code, Content, Reg, Regs, Step, sweep};
use crate::ir::Op;

/// A half that was taken out longer ago than so many steps has probably lost its register, and is taken out again.
const HALF_LIFETIME: usize = 24;

#[derive(Clone, Copy, Default, PartialEq)]
enum Role {
    /// The same for both subgroups.
    #[default]
    Shared,
    /// It names its twin.
    First(Reg),
    Second(Reg),
}

/// What has become of a vector register.
#[derive(Clone, Copy, Default)]
struct Vector {
    role: Role,
    /// Written by more than one step or edge.
    is_rewritten: bool,
    /// The wide register that has it, in its subgroup's half.
    wide: Option<Reg>,
    /// Whether no step writes the narrow register any more.
    is_only_wide: bool,
}

struct Widening {
    code: Code,
    vectors: Vec<Vector>,
    constants: FxHashMap<Reg, Reg>,
    /// For a register that is only wide, its latest `Half` and the position of that.
    halves: FxHashMap<Reg, (Reg, usize)>,
    /// What each loop carried before.
    carried: FxHashMap<usize, Regs>,
}

/// There is none if the code has one subgroup, or if the two do not write their phis alike.
pub fn run(narrow: &Code) -> Option<Code> {
    if narrow.twins.is_empty() {
        return None;
    }
    let code = Code { steps: Vec::new(), regs: narrow.regs.clone(), twins: Vec::new(), ..*narrow };
    let (constants, halves, carried) = Default::default();
    let mut widening = Widening { code, vectors: classify(narrow), constants, halves, carried };
    let mut rest = &narrow.steps[..];
    while let [step, after @ ..] = rest {
        let twin = after.first().filter(|next| widening.are_twins(step, next));
        widening.step(step, twin)?;
        rest = &after[usize::from(twin.is_some())..];
    }
    let code = sweep::run(widening.code);
    crate::dump("widen", &code);
    Some(code)
}

fn classify(code: &Code) -> Vec<Vector> {
    let mut vectors = vec![Vector::default(); code.regs.len()];
    for &[first, second] in &code.twins {
        let is_free = |reg: Reg| code.regs[reg.index()] == Content::Vector && vectors[reg.index()].role == Role::Shared;
        if first != second && is_free(first) && is_free(second) {
            (vectors[first.index()].role, vectors[second.index()].role) = (Role::First(second), Role::Second(first));
        }
    }
    let mut is_written = vec![false; code.regs.len()];
    for reg in code.steps.iter().flat_map(|step| &step.results) {
        let again = std::mem::replace(&mut is_written[reg.index()], true);
        vectors[reg.index()].is_rewritten = again && code.regs[reg.index()] == Content::Vector;
    }
    vectors
}

fn has_wide_form(action: Action) -> bool {
    match action {
        Action::Vector(op) => !matches!(op, Op::UMulHigh | Op::SMulHigh | Op::UDiv),
        Action::LoadSplat { bytes, .. } => bytes == 4,
        _ => matches!(action, Action::Move | Action::Splat | Action::Swizzle(_) | Action::Shuffle),
    }
}

impl Widening {
    fn is_vector(&self, reg: Reg) -> bool {
        !matches!(self.code.regs[reg.index()], Content::Scalar | Content::ScalarConstant(_))
    }

    fn role(&self, reg: Reg) -> Role {
        self.vectors[reg.index()].role
    }

    fn are_twins(&self, first: &Step, second: &Step) -> bool {
        let results = first.results.first().zip(second.results.first());
        first.action == second.action
            && results.is_some_and(|(&first, &second)| self.role(first) == Role::First(second))
    }

    fn step(&mut self, step: &Step, twin: Option<&Step>) -> Option<()> {
        let is_shared = || step.results.iter().chain(&step.args).all(|&reg| self.role(reg) == Role::Shared);
        match step.action {
            Action::Loop(target) => {
                self.carried.insert(target.index(), step.results.clone());
                let (results, args) = self.edge(&step.results, &step.args)?;
                self.push(step.action, results, args);
                self.halves.clear();
            }
            Action::Repeat(target) => {
                let carried = self.carried.remove(&target.index())?;
                let (_, args) = self.edge(&carried, &step.args)?;
                self.push(step.action, Regs::new(), args);
            }
            action if has_wide_form(action) && self.is_vector(step.results[0]) && (twin.is_some() || is_shared()) => {
                self.wide_step(step, twin.unwrap_or(step));
            }
            _ => {
                [Some(step), twin].into_iter().flatten().try_for_each(|step| self.narrow_step(step))?;
            }
        }
        Some(())
    }

    /// Scalar arguments are those of the first subgroup, and then those of the second if they differ.
    fn wide_step(&mut self, first: &Step, second: &Step) {
        let args = match self.is_vector(first.args[0]) {
            true => first.args.iter().zip(&second.args).map(|(&lower, &upper)| self.wide(lower, upper)).collect(),
            false if first.args == second.args => first.args.clone(),
            false => first.args.iter().chain(&second.args).copied().collect(),
        };
        let result = self.make_wide(first.results[0], second.results[0]);
        self.push(first.action, [result][..].into(), args);
    }

    /// A rewritten register has no narrow form that could be kept up to date, so a step that writes one fails.
    fn narrow_step(&mut self, Step { action, results, args }: &Step) -> Option<()> {
        let args = args.iter().map(|&arg| self.narrow(arg)).collect();
        self.push(*action, results.clone(), args);
        if let Action::Label(_) = action {
            self.halves.clear();
        }
        for &result in results {
            let first = match self.role(result) {
                _ if self.vectors[result.index()].is_rewritten => return None,
                Role::Second(first) => first,
                Role::Shared if self.is_vector(result) => result,
                _ => continue,
            };
            // The sweep removes it unless a wide step needs it.
            let joined = self.join(first, result);
            [first, result].into_iter().for_each(|reg| self.vectors[reg.index()].wide = Some(joined));
        }
        Some(())
    }

    /// The registers that a loop carries and their values, with twins as one.
    fn edge(&mut self, carried: &[Reg], values: &[Reg]) -> Option<(Regs, Regs)> {
        let mut moves = Vec::new();
        for (&reg, &value) in carried.iter().zip(values) {
            let find = |twin: Reg| carried.binary_search_by_key(&twin.0, |reg| reg.0).ok();
            match self.role(reg) {
                _ if !self.is_vector(reg) => moves.push(([reg; 2], value)),
                Role::Shared => moves.push(([reg; 2], self.wide(value, value))),
                Role::First(twin) => moves.push(([reg, twin], self.wide(value, values[find(twin)?]))),
                Role::Second(twin) => _ = find(twin)?,
            }
        }
        let widened = |([first, second], value): ([Reg; 2], Reg)| match self.is_vector(first) {
            true => (self.make_wide(first, second), value),
            false => (first, value),
        };
        Some(moves.into_iter().map(widened).unzip())
    }

    /// Turns the first register into a wide one, which is about to be written.
    fn make_wide(&mut self, first: Reg, second: Reg) -> Reg {
        self.code.regs[first.index()] = Content::Wide;
        for reg in [first, second] {
            let vector = &mut self.vectors[reg.index()];
            (vector.wide, vector.is_only_wide) = (Some(first), true);
            self.halves.remove(&reg);
        }
        first
    }

    fn wide(&mut self, lower: Reg, upper: Reg) -> Reg {
        let Vector { role, wide, .. } = self.vectors[lower.index()];
        match (self.code.regs[lower.index()], wide) {
            (Content::VectorConstant(lanes), _) if lower == upper => {
                *self.constants.entry(lower).or_insert_with(|| {
                    self.code.regs.push(Content::WideConstant(lanes));
                    Reg(self.code.regs.len() as u32 - 1)
                })
            }
            (_, Some(wide)) if role == Role::First(upper) || (role == Role::Shared && lower == upper) => wide,
            _ => self.join(lower, upper),
        }
    }

    fn join(&mut self, lower: Reg, upper: Reg) -> Reg {
        let halves = [self.narrow(lower), self.narrow(upper)];
        self.define(Content::Wide, Action::Join, &halves)
    }

    fn narrow(&mut self, reg: Reg) -> Reg {
        let Vector { role, wide: Some(wide), is_only_wide: true, .. } = self.vectors[reg.index()] else { return reg };
        let position = self.code.steps.len();
        if let Some(&(half, _)) = self.halves.get(&reg).filter(|(_, made)| position - made < HALF_LIFETIME) {
            return half;
        }
        let half = self.define(Content::Vector, Action::Half { upper: matches!(role, Role::Second(_)) }, &[wide]);
        self.halves.insert(reg, (half, position));
        half
    }

    fn define(&mut self, content: Content, action: Action, args: &[Reg]) -> Reg {
        let result = Reg(self.code.regs.len() as u32);
        self.code.regs.push(content);
        self.push(action, [result][..].into(), args.into());
        result
    }

    fn push(&mut self, action: Action, results: Regs, args: Regs) {
        self.code.steps.push(Step { action, results, args });
    }
}
