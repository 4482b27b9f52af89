//! Turns variables into SSA values. The function is built again as that happens, so the same walk propagates
//! constants, shares equal values, and drops the control flow that turns out to do nothing.
//!
//! Afterwards every way into the end of a block is a `Break`, and a loop goes round by a `Break` to its own label.

use super::scopes::{Scopes, Variable};
use crate::ir::{Builder, Function, Inst, Kind, Label, TRUE, Value};
use crate::short;

/// The most instructions that may run needlessly so that two breaks become one.
const MAX_SPECULATED: usize = 8;

pub fn run(function: Function) -> Function {
    let scopes = Scopes::new(&function);
    let b = Builder::sharing(function.emptied());
    let zero = b.word(0);
    let mut promoter = Promoter {
        renamed: vec![zero; function.insts.len()],
        current: vec![zero; scopes.variables()],
        old: &function,
        scopes: &scopes,
        b,
        open: Vec::new(),
        closed_loops: Vec::new(),
        last_break: None,
        reachable: true,
    };
    let mut position = 0;
    while position < function.insts.len() {
        promoter.visit(position);
        position = match promoter.open.last() {
            _ if promoter.reachable => position + 1,
            Some(open) => scopes.constructs[open.label.index()].end,
            None => break,
        };
    }
    promoter.b.finish()
}

struct Promoter<'a> {
    old: &'a Function,
    scopes: &'a Scopes,
    b: Builder,
    renamed: Vec<Value>,
    /// The value that each variable has here.
    current: Vec<Value>,
    open: Vec<Open>,
    /// The first and last instructions of the outermost loops that have ended, in order.
    closed_loops: Vec<(Value, Value)>,
    /// The latest unconditional break and its target, unless an end has come since.
    last_break: Option<(Value, Label)>,
    reachable: bool,
}

struct Open {
    label: Label,
    begin: Value,
    is_loop: bool,
    edges: Vec<Edge>,
}

struct Edge {
    inst: Value,
    /// The values of the construct's variables.
    values: Vec<Value>,
}

impl<'a> Promoter<'a> {
    fn visit(&mut self, position: usize) {
        let Inst { kind, args } = &self.old.insts[position];
        let variable = |local| self.scopes.variable(self.old, local, args[0]);
        let result = match *kind {
            _ if kind.is_global() => return,
            Kind::Declare(local) => {
                return self.current[self.scopes.locals[local.index()].clone()].fill(self.b.word(0));
            }
            Kind::Set(local) => return self.current[variable(local)] = self.value(args[1]),
            Kind::Get(local) => self.current[variable(local)],
            Kind::Begin(label) => return self.begin(label, false),
            Kind::Loop(label) => return self.begin(label, true),
            Kind::Break { label, hint } => return self.leave(self.value(args[0]), label, hint),
            Kind::End(label) => return self.end(label),
            kind => self.b.rebuild(kind, &mut short::map(args, |arg| self.value(arg))),
        };
        self.renamed[position] = result;
        if let Some(variable) = self.scopes.escaped[position] {
            self.current[variable] = result;
        }
    }

    fn value(&self, old: Value) -> Value {
        match self.scopes.escaped[old.index()] {
            Some(variable) => self.current[variable],
            None if self.old[old].kind.is_global() => self.b.rebuild(self.old[old].kind, &mut []),
            None => self.renamed[old.index()],
        }
    }

    fn variables(&self, label: Label) -> &'a [Variable] {
        &self.scopes.constructs[label.index()].variables
    }

    fn snapshot(&self, label: Label) -> Vec<Value> {
        self.variables(label).iter().map(|&variable| self.current[variable]).collect()
    }

    fn begin(&mut self, label: Label, is_loop: bool) {
        let begin = if is_loop {
            self.b.emit(Kind::Loop(label), &self.snapshot(label))
        } else {
            self.b.emit(Kind::Begin(label), &[])
        };
        if is_loop {
            for (phi, &variable) in self.variables(label).iter().enumerate() {
                self.current[variable] = self.b.emit(Kind::Part(phi as u32), &[begin]);
            }
        }
        self.open.push(Open { label, begin, is_loop, edges: Vec::new() });
    }

    fn leave(&mut self, condition: Value, label: Label, hint: bool) {
        if self.b.constant(condition) == Some(0) {
            return;
        }
        let always = self.b.constant(condition).is_some();
        let condition = if always { self.b.word(TRUE) } else { condition };
        let edge = Edge { inst: self.b.emit(Kind::Break { label, hint }, &[condition]), values: self.snapshot(label) };
        if always {
            (self.reachable, self.last_break) = (false, Some((edge.inst, label)));
        }
        self.target(label).edges.push(edge);
    }

    fn target(&mut self, label: Label) -> &mut Open {
        self.open.iter_mut().rfind(|open| open.label == label).expect("a break names an open block")
    }

    fn end(&mut self, label: Label) {
        if self.reachable {
            self.leave(self.b.word(TRUE), label, false);
        }
        let open = self.open.pop().expect("an end follows its beginning");
        if open.is_loop {
            return self.end_loop(&open);
        }
        self.reachable = !open.edges.is_empty();
        match &open.edges[..] {
            [] => self.remove(open.begin),
            [edge] if self.last_break == Some((edge.inst, label)) || self.invert(edge) => {
                self.remove(open.begin);
                self.remove(edge.inst);
                self.last_break = None;
                self.variables(label).iter().zip(&edge.values).for_each(|(&variable, &v)| self.current[variable] = v);
            }
            _ => self.end_block(&open),
        }
    }

    fn remove(&self, inst: Value) {
        self.b.function_mut().insts[inst.index()] = Inst::NOP;
    }

    /// Rewrites `{ break unless c; break outer }` as `break outer if c`, and says whether it could.
    fn invert(&mut self, edge: &Edge) -> bool {
        let Some((last, outer)) = self.last_break else { return false };
        let (condition, kind) = (self.b.function()[edge.inst].args[0], self.b.function()[edge.inst].kind);
        let between = edge.inst.index() + 1..last.index();
        let harmless = |inst: &Inst| inst.kind == Kind::Nop || inst.kind.is_speculable();
        if between.len() > MAX_SPECULATED || !self.b.function().insts[between].iter().all(harmless) {
            return false;
        }
        self.remove(last);
        let hint = matches!(kind, Kind::Break { hint: true, .. });
        let inst = self.b.emit(Kind::Break { label: outer, hint }, &[self.b.not(condition)]);
        self.target(outer).edges.last_mut().expect("the last break made an edge").inst = inst;
        true
    }

    fn end_loop(&mut self, open: &Open) {
        for edge in &open.edges {
            self.b.function_mut().insts[edge.inst.index()].args.extend_from_slice(&edge.values);
        }
        let end = self.b.emit(Kind::End(open.label), &[]);
        self.b.forget_from(open.begin);
        self.closed_loops.truncate(self.closed_loops.partition_point(|&(begin, _)| begin < open.begin));
        self.closed_loops.push((open.begin, end));
        self.last_break = None;
    }

    fn end_block(&mut self, Open { label, edges, .. }: &Open) {
        self.b.forget_from(edges[0].inst);
        let end = self.b.emit(Kind::End(*label), &[]);
        self.last_break = None;
        let mut phis = 0;
        for (index, &variable) in self.variables(*label).iter().enumerate() {
            let first = edges[0].values[index];
            if edges.iter().all(|edge| edge.values[index] == first) && !self.is_from_closed_loop(first) {
                self.current[variable] = first;
                continue;
            }
            for edge in edges {
                self.b.function_mut().insts[edge.inst.index()].args.push(edge.values[index]);
            }
            self.current[variable] = self.b.emit(Kind::Part(phis), &[end]);
            phis += 1;
        }
    }

    fn is_from_closed_loop(&self, value: Value) -> bool {
        let next = self.closed_loops.partition_point(|&(_, end)| end < value);
        self.closed_loops.get(next).is_some_and(|&(begin, _)| begin < value)
            && !self.b.function()[value].kind.is_global()
    }
}
