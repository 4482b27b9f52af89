//! The lane-parallel IR, and the [`Builder`] that writes it.
//!
//! A function describes what one invocation does; [`LANES`](crate::LANES) invocations run it together. The compiler
//! works out which values are the same in every lane, and turns divergent control flow into masks.
//!
//! - A [`Value`] is a 32-bit word: an integer, a float, or a boolean (all ones or zero). A [`Ptr`] is a host address
//!   that is the same in every lane. A [`Number`] of another width is made of words, as its [`Scalar`] type says.
//! - Control flow is blocks and loops, left by breaks. All lanes start active, and lanes that leave a block meet
//!   again at its end.
//! - A `Value` may be used wherever the lane that uses it has passed its definition, even after the end of the block
//!   that made it. A `Ptr` may be used only inside the block that made it.
//! - Arithmetic never traps and runs in inactive lanes too. Memory is touched only by active lanes.
//! - Constants fold as the function is built. Repeated and unused values cost nothing, and what a loop does not
//!   change moves out of it, so emit code where it is needed and do not cache it.

mod arithmetic;
mod atomic;
mod builder;
mod control;
mod double;
mod fold;
mod function;
mod inst;
mod lanes;
mod memory;
mod op;
mod typed;

use std::fmt;

pub use arithmetic::{Float, Int};
pub use atomic::{Atomic, AtomicOp, AtomicUpdate, Visibility};
pub use builder::Builder;
pub(crate) use double::DoubleOp;
pub use function::Function;
pub(crate) use inst::{Args, Inst, Kind, PointerOp};
pub use memory::{HostFn, Memory, Ordering, PixelBlock};
pub(crate) use op::Op;
pub(crate) use typed::{Arithmetic, Rounding};
pub use typed::{Class, Number, Scalar};

/// A 32-bit word in each lane.
#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct Value(pub(crate) u32);

/// A host address, the same in every lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Ptr(pub(crate) Value);

/// A block or loop.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Label(pub(crate) u32);

/// An array of words that is private to each lane. It lives in registers unless an index is not a constant.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Local(pub(crate) u32);

/// A single mutable word in each lane.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Var(Local);

/// The boolean that holds.
pub(crate) const TRUE: u32 = u32::MAX;

/// The sign bit of a float.
pub(crate) const SIGN: u32 = 0x8000_0000;

impl Value {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Local {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Label {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "%{}", self.0)
    }
}
