//! Removes the bounds checks that cannot fail. Every access to workgroup memory has one, and most of them go here.
//!
//! What is known of a value comes from the arithmetic that made it, and from the comparisons that the active lanes
//! have passed. It says nothing of the other lanes, so only accesses that stay in place and keep their mask qualify.

mod interval;

use interval::Interval;

use crate::ir::{Function, Inst, Kind, Label, Memory, Op, TRUE, Value};

/// The most instructions that are looked at to find one interval.
const MAX_VISITED: u32 = 64;
/// The argument of a load, store or atomic that holds its condition.
const CONDITION: usize = 2;

pub fn run(mut function: Function) -> Function {
    if !function.insts.iter().any(|inst| check_of(&function, inst).is_some()) {
        return function;
    }
    let safe = Prover::new(&function).safe_accesses();
    let always = Value(function.insts.len() as u32);
    let order: Vec<Value> = [always].into_iter().chain(function.values().map(|(value, _)| value)).collect();
    function.insts.push(Inst { kind: Kind::Const(TRUE), ..Inst::NOP });
    safe.into_iter().for_each(|access| function.insts[access.index()].args[CONDITION] = always);
    function.reordered(&order)
}

/// The condition `offset < limit`.
struct Check {
    offset: Value,
    limit: u32,
}

fn check_of(function: &Function, inst: &Inst) -> Option<Check> {
    if !matches!(inst.kind, Kind::Load { memory: Memory::Mutable, .. } | Kind::Store { .. } | Kind::Atomic(_)) {
        return None;
    }
    let Inst { kind: Kind::Op(Op::ULt), args } = &function[inst.args[CONDITION]] else { return None };
    Some(Check { offset: args[0], limit: function.constant(args[1])? })
}

/// A change to what is known, which can be taken back.
struct Change {
    value: Value,
    before: Interval,
    made_at: Value,
}

struct Prover<'a> {
    function: &'a Function,
    /// What comparisons have shown of each value, in the lanes that are active here.
    known: Vec<Interval>,
    changes: Vec<Change>,
    /// The instruction that is being looked at.
    here: Value,
    /// For each label, the first break to it so far.
    first_breaks: Vec<Option<Value>>,
    /// For each label, the last break to it. Of a loop, that is the back edge.
    last_breaks: Vec<Option<Value>>,
}

impl<'a> Prover<'a> {
    fn new(function: &'a Function) -> Self {
        let mut last_breaks = vec![None; function.labels];
        for (value, inst) in function.values() {
            if let Kind::Break { label, .. } = inst.kind {
                last_breaks[label.index()] = Some(value);
            }
        }
        let (known, first_breaks) = (vec![Interval::ANY; function.insts.len()], vec![None; function.labels]);
        Self { function, known, changes: Vec::new(), here: Value(0), first_breaks, last_breaks }
    }

    fn safe_accesses(mut self) -> Vec<Value> {
        let (function, mut safe) = (self.function, Vec::new());
        // The loop that has just begun: no lane can go round it without passing the next break.
        let mut entered = None;
        for (value, inst) in function.values() {
            self.here = value;
            match inst.kind {
                Kind::Loop(_) => entered = Some(value),
                Kind::Begin(_) => entered = None,
                Kind::Break { label, hint } => {
                    self.first_breaks[label.index()].get_or_insert(value);
                    let entered = entered.take();
                    if !hint {
                        self.pass(inst.args[0], entered);
                    }
                }
                Kind::End(label) => self.rejoin(label),
                _ => {
                    let holds = |check: Check| self.interval(check.offset).is_below(check.limit);
                    safe.extend(check_of(function, inst).is_some_and(holds).then_some(value));
                }
            }
        }
        safe
    }

    /// Learns from the lanes that stay at a break, in which `condition` is false.
    fn pass(&mut self, condition: Value, entered: Option<Value>) {
        let negated = self.function.negated(condition);
        let Inst { kind: Kind::Op(op @ (Op::SLt | Op::ULt)), args } = &self.function[negated.unwrap_or(condition)]
        else {
            return;
        };
        // `low + gap <= high`
        let (low, high, gap) = if negated.is_some() { (args[0], args[1], 1) } else { (args[1], args[0], 0) };
        let limit = self.interval(high);
        match op {
            Op::SLt => self.narrow(low, Interval { max: limit.max - gap, ..Interval::ANY }),
            _ if limit.min >= 0 => self.narrow(low, Interval { min: 0, max: limit.max - gap }),
            _ => return,
        }
        if let Some(min) = entered.and_then(|head| self.least_count(head, low)) {
            self.narrow(low, Interval { min, ..Interval::ANY });
        }
        self.narrow(high, Interval { min: self.interval(low).min + gap, ..Interval::ANY });
    }

    /// Where `counter` starts, if it is a phi of the loop at `head` that counts up and cannot overflow from here.
    fn least_count(&self, head: Value, counter: Value) -> Option<i64> {
        let function = self.function;
        let (Kind::Loop(label), Kind::Part(phi)) = (function[head].kind, function[counter].kind) else { return None };
        if function[counter].args[0] != head {
            return None;
        }
        let next = &function[function[self.last_breaks[label.index()]?].args[1 + phi as usize]];
        if next.kind != Kind::Op(Op::IAdd) || next.args[0] != counter {
            return None;
        }
        let step = i64::from(function.constant(next.args[1])? as i32);
        let rises = step >= 0 && self.interval(counter).max + step <= Interval::ANY.max;
        rises.then(|| self.interval(function[head].args[phi as usize]).min)
    }

    fn narrow(&mut self, value: Value, to: Interval) {
        let known = &mut self.known[value.index()];
        self.changes.push(Change { value, before: *known, made_at: self.here });
        *known = known.intersection(to);
    }

    /// The lanes that broke to `label` are active again, and they have not passed the comparisons since.
    fn rejoin(&mut self, label: Label) {
        let Some(first) = self.first_breaks[label.index()] else { return };
        while let Some(change) = self.changes.pop_if(|change| change.made_at >= first) {
            self.known[change.value.index()] = change.before;
        }
    }

    fn interval(&self, value: Value) -> Interval {
        self.visit(value, &mut { MAX_VISITED })
    }

    fn visit(&self, value: Value, budget: &mut u32) -> Interval {
        let Inst { kind, args } = &self.function[value];
        let made = match *kind {
            Kind::Const(bits) => Interval::of(&[bits]),
            Kind::ConstLanes(words) => Interval::of(&words),
            Kind::Op(op) if *budget > 0 => {
                *budget -= 1;
                Interval::after(op, |index| self.visit(args[index], budget))
            }
            _ => Interval::ANY,
        };
        made.intersection(self.known[value.index()])
    }
}
