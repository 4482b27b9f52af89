//! The lane-parallel IR, and the [`Builder`] that writes it.
//!
//! A function describes what one invocation does; [`LANES`](crate::LANES) invocations run it together. The compiler
//! works out which values are the same in every lane, and turns divergent control flow into masks.
//!
//! - A [`Value`] is a 32-bit word: an integer, a float, or a boolean (all ones or zero). A [`Ptr`] is a host address
//!   that is the same in every lane.
//! - Control flow is blocks and loops, left by breaks. All lanes start active, and lanes that leave a block meet
//!   again at its end.
//! - A `Value` may be used wherever the lane that uses it has passed its definition, even after the end of the block
//!   that made it. A `Ptr` may be used only inside the block that made it.
//! - Arithmetic never traps and runs in inactive lanes too. Memory is touched only by active lanes.
//! - Constants fold as the function is built. Repeated and unused values cost nothing, and what a loop does not
//!   change moves out of it, so emit code where it is needed and do not cache it.

mod arithmetic;
mod builder;
mod control;
mod fold;
mod lanes;
mod memory;
mod op;

use std::fmt;

use smallvec::SmallVec;

pub use arithmetic::{Float, Int};
pub use builder::Builder;
pub use memory::{AtomicOp, HostFn, Memory, PixelBlock};
pub(crate) use op::Op;

use crate::{LANES, Lanes};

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
pub const TRUE: u32 = u32::MAX;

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

/// What an instruction does. The comment on each lists its arguments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Kind {
    Nop,
    Const(u32),
    ConstLanes(Lanes),
    Op(Op),
    /// `[value]`: lane `i` gets lane `pattern[i]`.
    Swizzle([u8; LANES]),
    /// `[value, lane]`
    Shuffle,
    /// `[condition]`
    Ballot,
    /// `[value]`
    ReadFirst,
    Active,
    Twin,
    Twins,

    Argument,
    /// The start of the arrays that stay in memory.
    PrivateBase,
    /// The start of one of the function's tables.
    Table(u32),
    /// `[pointer, offset]`
    PtrAdd,
    /// `[low, high]`
    PtrJoin,
    /// `[pointer]`
    PtrHalf {
        high: bool,
    },
    /// `[base, offset]`
    LoadPtr {
        memory: Memory,
        disp: i32,
    },
    /// `[base, offset, condition]`; each word is a `Part`.
    Load {
        memory: Memory,
        disp: i32,
        words: u8,
    },
    /// `[base, offset, condition, words...]`; `bytes` is the size of all the words together.
    Store {
        private: bool,
        disp: i32,
        bytes: u8,
    },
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
        results: u8,
    },
    /// `[base, offset]`
    Prefetch,
    Fence,
    Barrier,
    /// `[instruction]`: one result of a load or call, or one phi of an `End` or `Loop`.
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

pub(crate) type Args = SmallVec<[Value; 4]>;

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
            || matches!(self, Kind::Twin | Kind::Twins)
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
            Kind::Const(_) | Kind::ConstLanes(_) | Kind::Op(_) | Kind::Swizzle(_) | Kind::Shuffle | Kind::Part(_) => {
                true
            }
            Kind::Argument | Kind::PrivateBase | Kind::Table(_) | Kind::PtrAdd | Kind::PtrJoin => true,
            Kind::PtrHalf { .. } | Kind::Twin | Kind::Twins => true,
            _ => false,
        }
    }

    /// Whether the instruction stays even if nothing uses its result.
    pub fn has_effect(&self) -> bool {
        use Kind::*;
        matches!(self, Store { .. } | StorePixels { .. } | Call { .. } | Prefetch | Fence | Barrier)
            || matches!(self, Begin(_) | Loop(_) | End(_) | Break { .. })
    }
}

/// A finished function, ready to compile. A [`Value`] is the index of the instruction that makes it.
#[derive(Clone, Default)]
pub struct Function {
    pub(crate) insts: Vec<Inst>,
    pub(crate) labels: usize,
    /// The length of each [`Local`].
    pub(crate) locals: Vec<u32>,
    pub(crate) tables: Vec<Vec<u32>>,
    /// Words that each lane has at `PrivateBase`.
    pub(crate) private_words: u32,
}

impl Function {
    pub(crate) fn values(&self) -> impl DoubleEndedIterator<Item = (Value, &Inst)> {
        self.insts.iter().enumerate().map(|(index, inst)| (Value(index as u32), inst))
    }

    pub(crate) fn constant(&self, value: Value) -> Option<u32> {
        match self[value].kind {
            Kind::Const(bits) => Some(bits),
            _ => None,
        }
    }

    /// The operand of `value`, if that is a negation.
    pub(crate) fn negated(&self, value: Value) -> Option<Value> {
        let Inst { kind, args } = &self[value];
        (*kind == Kind::Op(Op::Xor) && self.constant(args[1]) == Some(TRUE)).then(|| args[0])
    }

    /// The same function with only the instructions in `order`, in that order.
    pub(crate) fn reordered(mut self, order: &[Value]) -> Self {
        let mut renamed = vec![Value(0); self.insts.len()];
        for (position, value) in order.iter().enumerate() {
            renamed[value.index()] = Value(position as u32);
        }
        let take = |value: &Value| {
            let mut inst = std::mem::replace(&mut self.insts[value.index()], Inst::NOP);
            inst.args.iter_mut().for_each(|arg| *arg = renamed[arg.index()]);
            inst
        };
        self.insts = order.iter().map(take).collect();
        self
    }

    /// The same function with no instructions yet, for a pass to write again.
    pub(crate) fn emptied(&self) -> Self {
        let insts = Vec::with_capacity(self.insts.len());
        Self { insts, locals: self.locals.clone(), tables: self.tables.clone(), ..*self }
    }
}

impl std::ops::Index<Value> for Function {
    type Output = Inst;

    fn index(&self, value: Value) -> &Inst {
        &self.insts[value.index()]
    }
}

impl fmt::Debug for Value {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "%{}", self.0)
    }
}

impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut depth = 0;
        for (value, Inst { kind, args }) in self.values().filter(|(_, inst)| inst.kind != Kind::Nop) {
            depth -= usize::from(matches!(kind, Kind::End(_)));
            writeln!(f, "{:indent$}{value:?} = {kind:?} {args:?}", "", indent = 2 * depth)?;
            depth += usize::from(matches!(kind, Kind::Begin(_) | Kind::Loop(_)));
        }
        Ok(())
    }
}
