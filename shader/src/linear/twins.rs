//! Runs two sets of lanes through a function side by side.
//!
//! Shader code is mostly one long chain of dependent instructions, far longer than a processor can look ahead. Two
//! independent chains, interleaved, fill the gaps. So a function may ask which [twin](crate::ir::Builder::twin) it is:
//! whatever depends on the answer is lowered twice, and the rest is shared. The twins have their own masks and take the
//! same jumps, so a condition on which they can differ counts as varying.

use std::ops::Range;

use super::shape::{Shapes, UNIFORM};
use crate::TWINS;
use crate::ir::{Function, Kind, Memory};

/// Twice as much code as this would not fit the processor's cache of decoded instructions.
const MOST_INSTRUCTIONS: usize = 2500;

/// The analysis for as many twins as the function can have.
pub fn analyse(function: &Function) -> Shapes {
    let asks = function.insts.len() <= MOST_INSTRUCTIONS && function.insts.iter().any(|inst| inst.kind == Kind::Twin);
    let paired = asks.then(|| Shapes::new(function, TWINS)).filter(|shapes| tolerates_idle_twin(function, shapes));
    paired.unwrap_or_else(|| Shapes::new(function, 1))
}

/// A twin with no active lane still runs beside the other, on values that mean nothing. Masks protect only the
/// offsets of lanes, so it must not have a base or a uniform address of its own.
fn tolerates_idle_twin(function: &Function, shapes: &Shapes) -> bool {
    function.values().all(|(value, inst)| match inst.kind {
        // Atomics keep the order that they have with one set of lanes.
        Kind::Call { .. } | Kind::Barrier | Kind::Atomic(_) => false,
        Kind::Load { memory, .. } | Kind::LoadPtr { memory, .. } => {
            let has_own_address = shapes.is_twinned(if shapes.of(value) == UNIFORM { value } else { inst.args[0] });
            matches!(memory, Memory::Constant | Memory::Private) || !has_own_address
        }
        _ => true,
    })
}

/// The instructions from `start` on that one twin finishes before the other begins them. That is a single one, unless
/// pixels are read and written back: the twins may have the same pixels.
pub fn turn(function: &Function, start: usize) -> Range<usize> {
    let rest = &function.insts[start..];
    if !matches!(rest[0].kind, Kind::LoadPixels { .. }) {
        return start..start + 1;
    }
    let is_store = |kind: Kind| matches!(kind, Kind::StorePixels { .. });
    let straight = rest.iter().take_while(|inst| !inst.kind.has_effect() || is_store(inst.kind));
    let last = straight.enumerate().filter(|(_, inst)| is_store(inst.kind)).last();
    start..start + 1 + last.map_or(0, |(index, _)| index)
}
