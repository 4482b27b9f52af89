//! Finds the variables that need a phi at each block and loop.
//!
//! A variable is a word of a local, or a value that is used after the end of the block that made it. Such a value
//! needs a phi because lanes leave a loop in different iterations, and each must keep the value that it last saw.

use crate::ir::{Function, Kind, Label, Local, PointerOp, Value};

pub type Variable = usize;

#[derive(Clone, Default)]
pub struct Construct {
    pub begin: usize,
    pub end: usize,
    parent: Option<Label>,
    /// Declared outside, set inside, and perhaps read afterwards.
    pub variables: Vec<Variable>,
}

#[derive(Clone, Default)]
struct Span {
    declared: usize,
    last_read: usize,
    last_set: usize,
}

pub struct Scopes {
    pub constructs: Vec<Construct>,
    /// The variable behind each value that outlives its block.
    pub escaped: Vec<Option<Variable>>,
    /// The variables of each local that is still used.
    pub locals: Vec<std::ops::Range<Variable>>,
    spans: Vec<Span>,
}

impl Scopes {
    pub fn new(function: &Function) -> Self {
        let mut scopes = Self {
            constructs: vec![Construct::default(); function.labels],
            escaped: vec![None; function.insts.len()],
            locals: vec![0..0; function.locals.len()],
            spans: Vec::new(),
        };
        scopes.find_spans(function);
        scopes.find_phis(function);
        scopes
    }

    pub fn variables(&self) -> usize {
        self.spans.len()
    }

    /// The variable that a `Get` or `Set` names.
    pub fn variable(&self, function: &Function, local: Local, index: Value) -> Variable {
        let words = &self.locals[local.index()];
        words.start + (function.constant(index).unwrap_or(0) as usize).min(words.len() - 1)
    }

    fn find_spans(&mut self, function: &Function) {
        let mut open = None;
        let mut made_in: Vec<Option<Label>> = Vec::with_capacity(function.insts.len());
        for (position, inst) in function.insts.iter().enumerate() {
            made_in.push(open);
            for &arg in inst.args.iter().filter(|&&arg| can_escape(&function[arg].kind)) {
                if let Some(declared) = self.outermost_closed(made_in[arg.index()]) {
                    let variable = *self.escaped[arg.index()].get_or_insert_with(|| {
                        self.spans.push(Span::default());
                        self.spans.len() - 1
                    });
                    self.spans[variable] = Span { declared, last_read: position, last_set: 0 };
                }
            }
            match inst.kind {
                Kind::Begin(label) | Kind::Loop(label) => {
                    self.constructs[label.index()] =
                        Construct { begin: position, parent: open, ..Construct::default() };
                    open = Some(label);
                }
                Kind::End(label) => {
                    self.constructs[label.index()].end = position;
                    open = self.constructs[label.index()].parent;
                }
                Kind::Declare(local) => {
                    let words = self.spans.len()..self.spans.len() + function.locals[local.index()] as usize;
                    self.spans.resize(words.end, Span { declared: position, ..Span::default() });
                    self.locals[local.index()] = words;
                }
                Kind::Get(local) => {
                    let variable = self.variable(function, local, inst.args[0]);
                    self.spans[variable].last_read = position;
                }
                _ => {}
            }
        }
    }

    /// Where the outermost construct begins that is `inner` or around it, and has ended.
    fn outermost_closed(&self, inner: Option<Label>) -> Option<usize> {
        std::iter::successors(inner, |label| self.constructs[label.index()].parent)
            .map(|label| &self.constructs[label.index()])
            .take_while(|construct| construct.end != 0)
            .last()
            .map(|construct| construct.begin)
    }

    fn find_phis(&mut self, function: &Function) {
        let (mut open, mut loops) = (Vec::new(), Vec::new());
        for (position, inst) in function.insts.iter().enumerate() {
            let set = match inst.kind {
                Kind::Begin(label) | Kind::Loop(label) => {
                    open.push(label);
                    loops.extend(matches!(inst.kind, Kind::Loop(_)).then_some(position));
                    None
                }
                Kind::End(label) => {
                    open.pop();
                    loops.pop_if(|begin| *begin == self.constructs[label.index()].begin);
                    None
                }
                Kind::Set(local) => Some(self.variable(function, local, inst.args[0])),
                _ => self.escaped[position],
            };
            let Some(variable) = set else { continue };
            let span = &mut self.spans[variable];
            // Inside this loop even an earlier read can follow the write.
            let around = loops.iter().copied().find(|&begin| begin >= span.declared).filter(|&at| span.last_read > at);
            for label in open.iter().rev() {
                let construct = &mut self.constructs[label.index()];
                if construct.begin < span.declared.max(span.last_set) {
                    break;
                }
                if span.last_read > construct.end || around.is_some_and(|begin| begin <= construct.begin) {
                    construct.variables.push(variable);
                }
            }
            span.last_set = position;
        }
    }
}

fn can_escape(kind: &Kind) -> bool {
    !kind.is_global() && !matches!(kind, Kind::Pointer(PointerOp::Add | PointerOp::Join) | Kind::LoadPtr { .. })
}
