//! Moves what a loop does not change out of it. The pixel loop is such a loop, so this is also what keeps the work
//! of a draw away from each pixel.

use crate::ir::{Function, Kind, Label, Value};

pub fn run(function: Function) -> Function {
    // The instructions of the function itself and of each open loop, outermost first.
    let mut bodies: Vec<Vec<Value>> = vec![Vec::new()];
    let mut loops: Vec<Label> = Vec::new();
    // The open blocks that a break has aimed at, each with the depth of loops at that break.
    let mut guards: Vec<(Label, usize)> = Vec::new();
    let mut depths = Vec::with_capacity(function.insts.len());
    for (value, inst) in function.values() {
        match inst.kind {
            Kind::Loop(label) => {
                loops.push(label);
                bodies.push(Vec::new());
            }
            Kind::Break { label, hint: false } if !guards.contains(&(label, loops.len())) => {
                guards.push((label, loops.len()));
            }
            Kind::End(label) => guards.retain(|&(guard, _)| guard != label),
            _ => {}
        }
        let needed = || inst.args.iter().map(|arg| depths[arg.index()]).max().unwrap_or(0);
        let depth = if inst.kind.is_speculable() {
            needed()
        } else if inst.kind.is_pure() {
            // A load stays in the innermost loop that might not reach it.
            guards.iter().map(|&(_, depth)| depth).fold(needed(), usize::max).min(loops.len())
        } else {
            loops.len()
        };
        depths.push(depth);
        bodies[depth].push(value);
        if loops.pop_if(|label| inst.kind == Kind::End(*label)).is_some() {
            let body = bodies.pop().unwrap_or_default();
            bodies[loops.len()].extend(body);
        }
    }
    function.reordered(&bodies[0])
}
