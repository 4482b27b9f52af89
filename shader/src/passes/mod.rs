//! The passes over the structured IR, in the order in which they run. Each takes time about linear in the size of
//! the function times the depth of its nesting.

mod arrays;
mod dead_code;
mod hoist;
mod promote;
mod scopes;
mod unroll;

use crate::ir::Function;

type Pass = fn(Function) -> Function;

const PASSES: &[(&str, Pass)] = &[
    ("unroll", unroll::run),
    ("arrays", arrays::run),
    ("promote", promote::run),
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
