//! The passes over the structured IR, in the order in which they run. Each takes time about linear in the size of
//! the function times the depth of its nesting.

mod arrays;
mod bounds;
mod dead_code;
mod hoist;
mod promote;
mod scopes;
mod unroll;

use crate::ir::{Function, Kind};

type Pass = fn(Function) -> Function;

const PASSES: &[(&str, Pass)] = &[
    ("unroll", unroll::run),
    ("arrays", arrays::run),
    ("promote", promote::run),
    ("bounds", bounds::run),
    ("dead_code", dead_code::run),
    ("hoist", hoist::run),
];

pub fn run(function: Function) -> Function {
    PASSES.iter().fold(function, |function, (name, pass)| {
        let function = pass(function);
        crate::dump(name, &function);
        function
    })
}

/// How many values the breaks of `function` will carry, all together. This is the one cost of compiling that can grow
/// with the square of the size: a loop may have many exits, and many variables that outlive it.
pub fn carried_values(function: Function) -> usize {
    let function = arrays::run(function);
    let scopes = scopes::Scopes::new(&function);
    let carried = |kind: Kind| match kind {
        Kind::Break { label, .. } => scopes.constructs[label.index()].variables.len(),
        _ => 0,
    };
    function.insts.iter().map(|inst| carried(inst.kind)).sum()
}
