//! Interleaves the instructions of two subgroups.
//!
//! Shader code is mostly one long chain of dependent instructions, far longer than a processor can look ahead.
//! Independent chains fill the idle slots. In a function that [asks for it](crate::ir::Builder::interleave), whatever
//! depends on the subgroup's index is lowered twice, and the rest is shared. The subgroups have their own masks and
//! take the same jumps, so a condition on which they can differ counts as varying.

use std::ops::Range;

use super::inactive;
use super::shape::{Shapes, UNIFORM};
use crate::MAX_SUBGROUPS;
use crate::ir::{Function, Inst, Kind, Memory, Value};

/// Longer functions would take too long to compile twice over.
const MAX_INSTRUCTIONS: usize = 20_000;

pub struct Interleaving {
    pub shapes: Shapes,
    /// Whether a result may depend on which subgroups run together.
    pub reads_inactive_lanes: bool,
}

/// The analysis for as many subgroups as the function can have.
pub fn analyse(function: &Function) -> Interleaving {
    let asks = function.insts.iter().any(|inst| inst.kind == Kind::SubgroupIndex);
    let paired = asks.then(|| Shapes::new(function, MAX_SUBGROUPS));
    let reads_inactive_lanes = paired.as_ref().is_some_and(|shapes| inactive::are_read(function, shapes));
    let paired = paired.filter(|shapes| {
        let may_pair =
            if reads_inactive_lanes { is_simple(function) } else { function.insts.len() <= MAX_INSTRUCTIONS };
        may_pair && tolerates_idle_subgroup(function, shapes)
    });
    Interleaving { shapes: paired.unwrap_or_else(|| Shapes::new(function, 1)), reads_inactive_lanes }
}

/// Whether to interleave a function that reads inactive lanes. Stored pictures depend on this rule.
fn is_simple(function: &Function) -> bool {
    let picks_descriptors = |inst: &Inst| matches!(inst.kind, Kind::Call { .. } | Kind::ReadFirst | Kind::ReadAny);
    function.insts.len() <= 2500 && !function.insts.iter().any(picks_descriptors)
}

/// A subgroup with no active lane still runs beside the other, on values that mean nothing. Masks protect only the
/// offsets of lanes, so it must not have a base or a uniform address of its own.
fn tolerates_idle_subgroup(function: &Function, shapes: &Shapes) -> bool {
    let may_be_idle = |value: Value| {
        shapes.constructs.iter().any(|construct| construct.has_waiting(value.index()) && value.index() < construct.end)
    };
    function.values().all(|(value, inst)| match inst.kind {
        // Atomics keep the order that they have with one set of lanes.
        Kind::Atomic(_) => false,
        Kind::Call { for_both, .. } => {
            let is_own_pointer =
                |&arg: &Value| matches!(function[arg].kind, Kind::Pointer(_)) && shapes.is_per_subgroup(arg);
            for_both.is_some() && !inst.args.iter().any(is_own_pointer)
        }
        Kind::Load { memory, .. } | Kind::LoadPtr { memory, .. } => {
            let has_own_address =
                shapes.is_per_subgroup(if shapes.of(value) == UNIFORM { value } else { inst.args[0] });
            matches!(memory, Memory::Constant | Memory::Private) || !has_own_address || !may_be_idle(value)
        }
        _ => true,
    })
}

/// The instructions from `start` on that one subgroup finishes before the next begins them. That is a single one,
/// unless pixels are read and written back: the subgroups may have the same pixels.
pub fn uninterrupted(function: &Function, start: usize) -> Range<usize> {
    let rest = &function.insts[start..];
    if !matches!(rest[0].kind, Kind::LoadPixels { .. }) {
        return start..start + 1;
    }
    // A depth test has the stencil test within it, so a sequence ends once all that it has read is written.
    let (mut unwritten, mut length) = (0, 1);
    for (index, inst) in rest.iter().enumerate() {
        match inst.kind {
            Kind::LoadPixels { .. } => unwritten += 1,
            Kind::StorePixels { .. } => (unwritten, length) = (unwritten - 1, index + 1),
            kind if kind.has_effect() => break,
            _ => {}
        }
        if unwritten == 0 {
            break;
        }
    }
    start..start + length
}
