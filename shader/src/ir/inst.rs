//! The instructions, and what passes may assume about each.

use std::num::NonZeroUsize;

use smallvec::SmallVec;

use super::{Atomic, DoubleOp, Label, Local, Memory, Op, Ordering, Value};
use crate::{LANES, Lanes};

/// What an instruction does. The comment on each lists its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Kind {
    Nop,
    Const(u32),
    ConstLanes(Lanes),
    Op(Op),
    /// `[low, high]`: an operand of `Double`, and of nothing else.
    Pair,
    /// `[pairs...]`; each word is a `Part`.
    Double(DoubleOp),
    /// `[value]`: lane `i` gets lane `pattern[i]`.
    Swizzle([u8; LANES]),
    /// `[value, lane]`
    Shuffle,
    /// `[condition]`
    Ballot,
    /// `[value]`
    ReadFirst,
    /// `[value]`: the same, but one word for all the subgroups that run together.
    ReadAny,
    Active,
    SubgroupIndex,
    SubgroupCount,

    Argument,
    /// The start of the arrays that stay in memory.
    PrivateBase,
    /// The start of one of the function's tables.
    Table(u32),
    Pointer(PointerOp),
    /// `[base, offset]`
    LoadPtr {
        memory: Memory,
        disp: i32,
    },
    /// `[base, offset, condition]`; each word is a `Part`.
    Load {
        memory: Memory,
        disp: i32,
        bytes: u8,
    },
    /// `[base, offset, condition, words...]`; `bytes` is the size of all the words together.
    Store {
        private: bool,
        disp: i32,
        bytes: u8,
    },
    /// `[base, offset, condition, the operand's words..., the expected words...]`; each old word is a `Part`.
    Atomic(Atomic),
    /// `[upper row, lower row]`; each word is a `Part`.
    LoadPixels {
        bytes: u8,
    },
    /// `[upper row, lower row, words...]`
    StorePixels {
        bytes: u8,
    },
    /// `[arguments...]`; each result is a `Part`.
    Call {
        function: usize,
        /// What to call instead, once, where two subgroups run together.
        for_both: Option<NonZeroUsize>,
        results: u8,
    },
    /// `[base, offset]`
    Prefetch,
    Fence(Ordering),
    Barrier,
    /// `[instruction]`: one of its results, or one phi of an `End` or `Loop`.
    Part(u32),

    Declare(Local),
    /// `[index]`
    Get(Local),
    /// `[index, value]`
    Set(Local),

    Begin(Label),
    /// `[the first value of each phi...]`
    Loop(Label),
    End(Label),
    /// `[condition, the value of each phi...]`. Aimed at a loop it is the back edge, and the loop's last instruction.
    /// A `hint` only saves work: what it skips would be safe to run.
    Break {
        label: Label,
        hint: bool,
    },
}

/// Arithmetic on addresses. The comment on each lists its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum PointerOp {
    /// `[pointer, signed offset]`
    Add,
    /// `[low, high]`
    Join,
    /// `[pointer]`
    Low,
    /// `[pointer]`
    High,
}

pub type Args = SmallVec<[Value; 4]>;

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Inst {
    pub(crate) kind: Kind,
    pub(crate) args: Args,
}

impl Inst {
    pub(crate) const NOP: Inst = Inst { kind: Kind::Nop, args: SmallVec::new_const() };
}

impl Kind {
    /// Whether the instruction has no arguments and the same result everywhere, so that its position means nothing.
    pub fn is_global(&self) -> bool {
        matches!(self, Kind::Const(_) | Kind::ConstLanes(_) | Kind::Argument | Kind::PrivateBase | Kind::Table(_))
            || matches!(self, Kind::SubgroupIndex | Kind::SubgroupCount)
    }

    /// Whether the instruction is pure and may also run where control would not have reached it.
    pub fn is_speculable(&self) -> bool {
        match self {
            Kind::Load { memory, .. } | Kind::LoadPtr { memory, .. } => *memory == Memory::Constant,
            _ => self.is_pure(),
        }
    }

    /// Whether the result depends on the arguments alone, so that it may be shared and moved.
    pub fn is_pure(&self) -> bool {
        match self {
            Kind::Load { memory, .. } | Kind::LoadPtr { memory, .. } => memory.is_unchanging(),
            Kind::Op(_) | Kind::Swizzle(_) | Kind::Shuffle | Kind::Part(_) | Kind::Pointer(_) => true,
            Kind::Pair | Kind::Double(_) => true,
            _ => self.is_global(),
        }
    }

    /// Whether the instruction stays even if nothing uses its result.
    pub fn has_effect(&self) -> bool {
        use Kind::*;
        matches!(self, Store { .. } | StorePixels { .. } | Self::Atomic(_) | Call { .. } | Prefetch | Fence(_))
            || matches!(self, Barrier | Begin(_) | Loop(_) | End(_) | Break { .. })
    }
}

impl PointerOp {
    /// The result for these scalars. A word is extended with zeros.
    pub fn eval(self, a: u64, b: u64) -> u64 {
        match self {
            PointerOp::Add => a.wrapping_add_signed((b as i32).into()),
            PointerOp::Join => b << 32 | a,
            PointerOp::Low => a & 0xffff_ffff,
            PointerOp::High => a >> 32,
        }
    }
}
