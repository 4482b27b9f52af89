//! The code that every back end runs: steps on virtual registers, with explicit masks and jumps.
//!
//! Everything that decides a result is settled here, down to what inactive lanes hold, so the back ends cannot differ.

mod atomic;
mod control;
mod double;
mod forms;
mod inactive;
pub mod interleave;
#[cfg_attr(
    not(any(all(target_arch = "x86_64", unix), all(target_arch = "aarch64", target_os = "linux"))),
    expect(dead_code, reason = "the interpreter needs only a part")
)]
pub mod liveness;
mod lower;
mod memory;
mod shape;
mod steps;
mod sweep;
#[cfg(any(all(target_arch = "x86_64", unix), all(target_arch = "aarch64", target_os = "linux")))]
pub mod widen;

use std::fmt;

use smallvec::SmallVec;

pub use lower::lower;

use crate::ir::{Atomic, DoubleOp, Op, Ordering, PointerOp};
use crate::{LANES, Lanes};

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Reg(pub u32);

/// What a register holds. Constants are registers that no step writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Content {
    Vector,
    /// An address, or a word extended with zeros.
    Scalar,
    VectorConstant(Lanes),
    ScalarConstant(u64),
    /// A vector of each subgroup. Only [`widen`] makes these.
    Wide,
    /// The same in both halves.
    WideConstant(Lanes),
}

/// A place to jump to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Target(pub u32);

/// What a step does. The comment on each lists its arguments.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Action {
    #[default]
    Nop,
    Vector(Op),
    /// `Select` also picks between addresses.
    Scalar(Op),
    /// `[source]`, of the same class. Only this and the steps that merge lanes write a register more than once.
    Move,
    /// `[scalar]`
    Splat,
    /// `[vector]`
    FirstLane,
    /// `[vector]`: a bit for the top bit of each lane.
    SignBits,
    /// `[scalar]`: the count of trailing zeros.
    LowestBit,
    /// `[vector]`
    Swizzle([u8; LANES]),
    /// `[vector, lanes]`
    Shuffle,
    /// `[doubles...]`: on the four doubles that each vector holds.
    Double(DoubleOp),
    /// `[low words, high words]`: the doubles of lanes 0, 1, 4 and 5, or if `upper` of lanes 2, 3, 6 and 7.
    Zip {
        upper: bool,
    },
    /// `[what Zip gives, what it gives if upper]`: the low or the high word of each lane.
    Unzip {
        high: bool,
    },
    /// `[wide vector]`
    Half {
        upper: bool,
    },
    /// `[lower half, upper half]`
    Join,

    Argument,
    /// The address of this vector of the private arrays.
    PrivateBase(u32),
    Pointer(PointerOp),
    /// `[base, offset]`
    LoadPointer {
        disp: i32,
    },
    /// `[base, offset]`
    LoadScalar {
        disp: i32,
    },
    /// `[base, offset]`: one, two or four bytes, extended with zeros.
    LoadSplat {
        disp: i32,
        bytes: u8,
    },
    /// `[base, offset, mask]`. Only a load of four bytes may have a mask that is not all ones, and then only with a
    /// stride of four or none. Lanes that are off get zero.
    Load {
        at: Lanewise,
        bytes: u8,
    },
    /// `[base, offset, mask, words...]`
    Store {
        at: Lanewise,
        bytes: u8,
    },
    /// `[base, offsets, mask, the operand's words..., the expected words...]`, lane after lane. Lanes that are off get
    /// their operand.
    Atomic(Atomic),
    /// `[upper row, lower row]`
    LoadPixels {
        bytes: u8,
    },
    /// `[upper row, lower row, words...]`
    StorePixels {
        bytes: u8,
    },
    /// `[mask, arguments...]`
    Call {
        function: usize,
    },
    /// `[base, offsets]`
    Prefetch,
    Fence(Ordering),
    Barrier,

    /// Jumps to it come from earlier steps.
    Label(Target),
    Jump(Target),
    /// `[a, b]`: jumps if the scalar comparison gives `when`.
    Branch {
        compare: Op,
        when: bool,
        to: Target,
    },
    /// `[first values...]`: the results are the registers that the loop carries.
    Loop(Target),
    /// `[next values...]`: the loop's last step.
    Repeat(Target),
}

/// How the lanes of an access find their addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Lanewise {
    pub disp: i32,
    /// With a stride the offset is a scalar, that of the first lane. Without one it is a vector.
    pub stride: Option<i32>,
}

pub type Regs = SmallVec<[Reg; 4]>;

#[derive(Clone, Debug, Default)]
pub struct Step {
    pub action: Action,
    pub results: Regs,
    pub args: Regs,
}

#[derive(Default)]
pub struct Code {
    pub steps: Vec<Step>,
    pub regs: Vec<Content>,
    pub targets: usize,
    /// Vectors at `PrivateBase`.
    pub private_slots: usize,
    /// Registers that stand for the same value in the first and the second subgroup.
    pub twins: Vec<[Reg; 2]>,
}

impl Content {
    pub fn is_variable(self) -> bool {
        matches!(self, Content::Vector | Content::Scalar | Content::Wide)
    }
}

impl Reg {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Target {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

impl Step {
    /// The vectors that a call exchanges with its function.
    pub fn io_len(&self) -> usize {
        self.args.len().max(1 + self.results.len())
    }
}

/// The row and column of a lane in a block of pixels.
pub fn pixel_of(lane: usize) -> (usize, usize) {
    (lane >> 1 & 1, (lane >> 2) * 2 + (lane & 1))
}

impl fmt::Debug for Reg {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "r{}", self.0)
    }
}

impl fmt::Display for Code {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        for Step { action, results, args } in &self.steps {
            write!(f, "{results:?} = {action:?}")?;
            for &arg in args {
                match self.regs[arg.index()] {
                    Content::Vector | Content::Scalar | Content::Wide => write!(f, " {arg:?}")?,
                    Content::ScalarConstant(bits) => write!(f, " {bits:#x}")?,
                    Content::VectorConstant(lanes) | Content::WideConstant(lanes) => match lanes == [lanes[0]; LANES] {
                        true => write!(f, " {:#x}", lanes[0])?,
                        false => write!(f, " {lanes:x?}")?,
                    },
                }
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
