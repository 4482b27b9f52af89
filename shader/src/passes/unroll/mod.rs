//! Unrolls short counted loops. Their counters become constants, which keeps the arrays that they index in registers
//! and turns addresses into displacements.

mod copier;

use std::ops::Range;

use crate::ir::{Function, Inst, Kind, Op, Value};

/// Each round unrolls the innermost loops that are left.
const MAX_NESTED: usize = 3;

pub fn run(mut function: Function) -> Function {
    for _ in 0..MAX_NESTED {
        let Some(unrolled) = copier::unroll(&function, &counted_loops(&function)) else { break };
        function = unrolled;
    }
    function
}

/// The bodies of the innermost loops that compare a variable with a constant, in order.
fn counted_loops(function: &Function) -> Vec<Range<usize>> {
    let is_counter = |value: Value| match &function[value] {
        Inst { kind: Kind::Op(Op::IAdd), args } => matches!(function[args[0]].kind, Kind::Get(_)),
        inst => matches!(inst.kind, Kind::Get(_)),
    };
    let is_bound = |x: Value, y: Value| is_counter(x) && function.constant(y).is_some();
    let (mut loops, mut innermost, mut counts) = (Vec::new(), None, false);
    for (position, Inst { kind, args }) in function.insts.iter().enumerate() {
        match *kind {
            Kind::Loop(label) => (innermost, counts) = (Some((label, position + 1)), false),
            Kind::Op(Op::IEq | Op::SLt | Op::ULt | Op::FLt | Op::FLe) => {
                counts |= is_bound(args[0], args[1]) || is_bound(args[1], args[0]);
            }
            Kind::End(label) => {
                loops.extend(innermost.filter(|open| open.0 == label && counts).map(|(_, start)| start..position));
            }
            _ => {}
        }
    }
    loops
}
