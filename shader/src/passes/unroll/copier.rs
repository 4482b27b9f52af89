//! Builds a function again while it follows the variables that hold constants. At a loop that is to be unrolled, the
//! body is copied until its end cannot be reached; if that takes too long, the copies are discarded.

use std::ops::Range;

use crate::ir::{Args, Builder, Function, Inst, Kind, Label, Local, Value, Var};

/// The most instructions that a loop may become.
const MAX_PLAIN: usize = 512;
/// The same for a loop that indexes an array with its counter, where far more is gained.
const MAX_INDEXING: usize = 4096;
/// The most instructions that one round may copy, kept or not, beyond the size of the function.
const MAX_COPIED: usize = 16_384;

/// The function with those of `loops` unrolled that can be, unless there is none.
pub fn unroll(function: &Function, loops: &[Range<usize>]) -> Option<Function> {
    if loops.is_empty() {
        return None;
    }
    let mut copier = Copier::new(function, loops);
    copier.copy(0..function.insts.len(), loops);
    copier.has_unrolled.then(|| copier.b.finish())
}

struct Copier<'a> {
    old: &'a Function,
    b: Builder,
    /// By old label: the position of its end, and what it is now.
    constructs: Vec<Construct>,
    renamed: Vec<Value>,
    locals: Vec<Local>,
    live_out: Vec<Option<LiveOut>>,
    /// The constant in each old local of one word, if it is known.
    known: Vec<Option<Value>>,
    /// The old locals that have been set, in order.
    sets: Vec<Local>,
    reachable: bool,
    attempt: Attempt,
    /// The instructions that may still be copied.
    budget: usize,
    has_unrolled: bool,
}

#[derive(Clone, Copy)]
struct Construct {
    end: usize,
    label: Label,
    /// The length of `sets` at the first break.
    first_break: Option<usize>,
}

/// A value that is used after its loop has several copies, so it goes through a variable.
#[derive(Clone, Copy)]
struct LiveOut {
    var: Var,
    loop_end: usize,
}

/// What the copies of a loop have shown so far.
#[derive(Default)]
struct Attempt {
    /// The position of the loop's end.
    end: usize,
    /// In the latest copy, the condition of a break became a constant.
    counted: bool,
    has_other_exits: bool,
    /// The index of an array became a constant.
    indexes: bool,
}

impl Attempt {
    fn allows(&self, instructions: usize) -> bool {
        if self.indexes { instructions <= MAX_INDEXING } else { !self.has_other_exits && instructions <= MAX_PLAIN }
    }
}

impl<'a> Copier<'a> {
    fn new(old: &'a Function, loops: &[Range<usize>]) -> Self {
        let b = Builder::continuing(old.emptied());
        let mut constructs = vec![Construct { end: 0, label: Label(0), first_break: None }; old.labels];
        let mut last_use = vec![0; old.insts.len()];
        for (position, inst) in old.insts.iter().enumerate() {
            inst.args.iter().for_each(|arg| last_use[arg.index()] = position);
            if let Kind::End(label) = inst.kind {
                constructs[label.index()].end = position;
            }
        }
        let mut live_out = vec![None; old.insts.len()];
        for body in loops {
            for position in body.clone().filter(|&at| last_use[at] > body.end && !old.insts[at].kind.is_global()) {
                live_out[position] = Some(LiveOut { var: b.var(0), loop_end: body.end });
            }
        }
        Self {
            old,
            constructs,
            renamed: vec![b.word(0); old.insts.len()],
            locals: (0..old.locals.len() as u32).map(Local).collect(),
            live_out,
            known: vec![None; old.locals.len()],
            sets: Vec::new(),
            reachable: true,
            attempt: Attempt::default(),
            budget: old.insts.len() + MAX_COPIED,
            has_unrolled: false,
            b,
        }
    }

    /// Copies what can be reached in `range`, and tries to unroll `loops`.
    fn copy(&mut self, range: Range<usize>, loops: &[Range<usize>]) {
        let (mut position, mut ends) = (range.start, Vec::new());
        while position < range.end {
            let body = loops.binary_search_by_key(&(position + 1), |body| body.start).map(|index| &loops[index]);
            match (body, self.old.insts[position].kind) {
                (Ok(body), _) if self.unroll(body) => position = body.end,
                (_, kind) => {
                    self.visit(position);
                    match kind {
                        Kind::Begin(label) | Kind::Loop(label) => ends.push(self.constructs[label.index()].end),
                        Kind::End(_) => drop(ends.pop()),
                        _ => {}
                    }
                }
            }
            let next = if self.reachable { position + 1 } else { ends.last().copied().unwrap_or(range.end) };
            self.renamed[position + 1..next].fill(self.b.word(0));
            position = next;
        }
    }

    fn unroll(&mut self, body: &Range<usize>) -> bool {
        let (start, sets) = (self.b.size(), self.sets.len());
        let mut walked = 0;
        self.attempt = Attempt { end: body.end, counted: true, ..Attempt::default() };
        let fits = |this: &Self| this.attempt.allows(this.b.size() - start);
        while self.reachable && self.attempt.counted && fits(self) && walked < self.budget.min(4 * MAX_INDEXING) {
            self.attempt.counted = false;
            self.copy(body.clone(), &[]);
            walked += body.len();
        }
        self.budget = self.budget.saturating_sub(walked);
        let is_unrolled = !self.reachable && fits(self);
        if !is_unrolled {
            self.b.truncate(start);
            self.forget_from(sets);
            self.reachable = true;
        }
        self.has_unrolled |= is_unrolled;
        is_unrolled
    }

    fn visit(&mut self, position: usize) {
        let (b, old) = (&self.b, self.old);
        let Inst { kind, args: old_args } = &old.insts[position];
        let mut args: Args = old_args.iter().map(|&arg| self.value(arg, position)).collect();
        let kind = match *kind {
            _ if kind.is_global() => return,
            Kind::Declare(local) => {
                self.locals[local.index()] = b.local(old.locals[local.index()]);
                return self.note(local, b.word(0));
            }
            Kind::Get(local) if let Some(constant) = self.known[local.index()] => {
                return self.define(position, constant);
            }
            Kind::Get(local) | Kind::Set(local) => {
                self.attempt.indexes |= old.constant(old_args[0]).is_none() && b.constant(args[0]).is_some();
                args.get(1).into_iter().for_each(|&value| self.note(local, value));
                let local = self.locals[local.index()];
                if args.len() == 1 { Kind::Get(local) } else { Kind::Set(local) }
            }
            Kind::Begin(label) => Kind::Begin(self.begin(label)),
            Kind::Loop(label) => {
                for inst in &old.insts[position..self.constructs[label.index()].end] {
                    if let Kind::Set(local) = inst.kind {
                        self.known[local.index()] = None;
                    }
                }
                Kind::Loop(self.begin(label))
            }
            Kind::Break { label, hint } => match self.leave(label, args[0], old.constant(old_args[0]).is_none()) {
                Some(label) => Kind::Break { label, hint },
                None => return,
            },
            Kind::End(label) => Kind::End(self.end(label)),
            kind => kind,
        };
        self.define(position, self.b.rebuild(kind, &mut args));
    }

    fn value(&self, old: Value, position: usize) -> Value {
        match self.live_out[old.index()] {
            Some(LiveOut { var, loop_end }) if position > loop_end => self.b.get(var),
            _ if self.old[old].kind.is_global() => self.b.rebuild(self.old[old].kind, &mut []),
            _ => self.renamed[old.index()],
        }
    }

    fn define(&mut self, position: usize, value: Value) {
        self.renamed[position] = value;
        self.live_out[position].into_iter().for_each(|live_out| self.b.set(live_out.var, value));
    }

    fn note(&mut self, local: Local, value: Value) {
        if self.old.locals[local.index()] == 1 {
            self.known[local.index()] = self.b.constant(value).map(|_| value);
            self.sets.push(local);
        }
    }

    fn forget_from(&mut self, first_set: usize) {
        self.sets[first_set..].iter().for_each(|local| self.known[local.index()] = None);
    }

    fn begin(&mut self, label: Label) -> Label {
        let construct = &mut self.constructs[label.index()];
        (construct.label, construct.first_break) = (self.b.new_label(), None);
        construct.label
    }

    /// The new target of a break, unless that is never taken.
    fn leave(&mut self, label: Label, condition: Value, is_conditional: bool) -> Option<Label> {
        let (target, condition) = (&mut self.constructs[label.index()], self.b.constant(condition));
        match condition {
            Some(_) => self.attempt.counted |= is_conditional,
            None => self.attempt.has_other_exits |= target.end > self.attempt.end,
        }
        if condition == Some(0) {
            return None;
        }
        target.first_break.get_or_insert(self.sets.len());
        self.reachable = condition.is_none();
        Some(target.label)
    }

    /// The ways into the end of a block agree on what was set before the first of them.
    fn end(&mut self, label: Label) -> Label {
        let Construct { label, first_break, .. } = self.constructs[label.index()];
        if let Some(first_set) = first_break {
            self.forget_from(first_set);
            self.reachable = true;
        }
        label
    }
}
