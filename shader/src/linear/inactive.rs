//! Finds whether a function can see what an inactive lane holds after a merge.
//!
//! That depends on which blocks were jumped over, and so on the other lanes and subgroups. SPIR-V leaves it undefined,
//! but shaders do take derivatives in divergent control flow, and their pictures must not change.

use super::shape::{Shape, Shapes};
use crate::ir::{Function, Kind};

pub fn are_read(function: &Function, shapes: &Shapes) -> bool {
    let is_split = split_quads(function, shapes);
    // Whether each value may come from a merge at which a part of a quad was inactive, and whether it has then crossed
    // to another lane. A loop's phi is such a merge, so one pass is enough.
    let (mut is_merged, mut has_crossed) = (vec![false; is_split.len()], vec![false; is_split.len()]);
    for (value, inst) in function.values() {
        let (at, any) = (value.index(), |flags: &[bool]| inst.args.iter().any(|arg| flags[arg.index()]));
        let first_is_merged = inst.args.first().is_some_and(|arg| is_merged[arg.index()]);
        let crosses = matches!(inst.kind, Kind::Swizzle(_) | Kind::Shuffle) && first_is_merged;
        has_crossed[at] = crosses || any(&has_crossed);
        if has_crossed[at] && inst.kind.has_effect() && inst.kind != Kind::Prefetch {
            return true;
        }
        let is_phi = matches!(inst.kind, Kind::Part(_))
            && matches!(function[inst.args[0]].kind, Kind::End(_) | Kind::Loop(_))
            && shapes.of(value) == Shape::Varying;
        is_merged[at] = is_split[at] && (is_phi || any(&is_merged));
    }
    false
}

/// Whether only some lanes of a quad may be active at each instruction. A hint never leaves such a quad to a function
/// that looks across it.
fn split_quads(function: &Function, shapes: &Shapes) -> Vec<bool> {
    let (mut is_split, mut loops, mut marked) = (vec![false; function.insts.len()], Vec::new(), 0..0);
    for (position, inst) in function.insts.iter().enumerate() {
        match inst.kind {
            Kind::Loop(label) => loops.push((label, position)),
            Kind::End(label) => _ = loops.pop_if(|open| open.0 == label),
            Kind::Break { label, hint: false } if shapes.of(inst.args[0]) == Shape::Varying => {
                let target = &shapes.constructs[label.index()];
                let from = loops.iter().map(|open| open.1).find(|&begin| begin > target.begin).unwrap_or(position);
                if from < marked.start || target.end > marked.end {
                    marked = from..target.end;
                    is_split[marked.clone()].fill(true);
                }
            }
            _ => {}
        }
    }
    is_split
}
