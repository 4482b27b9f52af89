//! Interleaves the instructions of two subgroups.
//!
//! Shader code is mostly one long chain of dependent instructions, far longer than a processor can look ahead. Two
//! independent chains fill the idle slots. In a function that [asks for it](crate::ir::Builder::interleave), whatever
//! depends on the subgroup's index is lowered twice, and the rest is shared. The subgroups have their own masks and
//! take the same jumps, so a condition on which they can differ counts as varying.

use std::ops::Range;

use super::shape::{Shapes, UNIFORM};
use crate::MAX_SUBGROUPS;
use crate::ir::{Function, Kind, Memory};

/// Twice as much code as this would not fit the processor's cache of decoded instructions.
const MAX_INSTRUCTIONS: usize = 2500;

/// The analysis for as many subgroups as the function can have.
pub fn analyse(function: &Function) -> Shapes {
    let asks =
        function.insts.len() <= MAX_INSTRUCTIONS && function.insts.iter().any(|inst| inst.kind == Kind::SubgroupIndex);
    let paired =
        asks.then(|| Shapes::new(function, MAX_SUBGROUPS)).filter(|shapes| tolerates_idle_subgroup(function, shapes));
    paired.unwrap_or_else(|| Shapes::new(function, 1))
}

/// A subgroup with no active lane still runs beside the other, on values that mean nothing. Masks protect only the
/// offsets of lanes, so it must not have a base or a uniform address of its own.
fn tolerates_idle_subgroup(function: &Function, shapes: &Shapes) -> bool {
    function.values().all(|(value, inst)| match inst.kind {
        // Atomics keep the order that they have with one set of lanes.
        Kind::Call { .. } | Kind::Barrier | Kind::Atomic(_) => false,
        Kind::Load { memory, .. } | Kind::LoadPtr { memory, .. } => {
            let has_own_address =
                shapes.is_per_subgroup(if shapes.of(value) == UNIFORM { value } else { inst.args[0] });
            matches!(memory, Memory::Constant | Memory::Private) || !has_own_address
        }
        _ => true,
    })
}

/// The instructions from `start` on that one subgroup finishes before the other begins them. That is a single one,
/// unless pixels are read and written back: the subgroups may have the same pixels.
pub fn uninterrupted(function: &Function, start: usize) -> Range<usize> {
    let rest = &function.insts[start..];
    if !matches!(rest[0].kind, Kind::LoadPixels { .. }) {
        return start..start + 1;
    }
    let is_store = |kind: Kind| matches!(kind, Kind::StorePixels { .. });
    let straight = rest.iter().take_while(|inst| !inst.kind.has_effect() || is_store(inst.kind));
    let last = straight.enumerate().filter(|(_, inst)| is_store(inst.kind)).last();
    start..start + 1 + last.map_or(0, |(index, _)| index)
}
