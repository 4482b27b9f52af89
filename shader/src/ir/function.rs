//! A function as a list of instructions, and its text.

use std::fmt;
use std::ops::Index;

use super::{Inst, Kind, Op, TRUE, Value};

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

    /// The bits of a `Pair` of constants.
    pub(crate) fn constant_pair(&self, value: Value) -> Option<u64> {
        let Inst { kind: Kind::Pair, args } = &self[value] else { return None };
        Some(u64::from(self.constant(args[1])?) << 32 | u64::from(self.constant(args[0])?))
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

impl Index<Value> for Function {
    type Output = Inst;

    fn index(&self, value: Value) -> &Inst {
        &self.insts[value.index()]
    }
}

/// Constants are written where they are used, and only values that are used get a number. So a change to the code
/// changes few lines of its text.
impl fmt::Display for Function {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        let mut is_used = vec![false; self.insts.len()];
        self.insts.iter().flat_map(|inst| &inst.args).for_each(|arg| is_used[arg.index()] = true);
        let (mut numbers, mut count, mut depth) = (vec![0; self.insts.len()], 0, 0);
        for (value, Inst { kind, args }) in self.values() {
            if matches!(kind, Kind::Nop | Kind::Const(_)) {
                continue;
            }
            depth -= usize::from(matches!(kind, Kind::End(_)));
            write!(f, "{:indent$}", "", indent = 2 * depth)?;
            depth += usize::from(matches!(kind, Kind::Begin(_) | Kind::Loop(_)));
            if is_used[value.index()] {
                count += 1;
                numbers[value.index()] = count;
                write!(f, "%{count} = ")?;
            }
            match kind {
                Kind::Op(op) => write!(f, "{op:?}")?,
                _ => write!(f, "{kind:?}")?,
            }
            for &arg in args {
                match self.constant(arg) {
                    Some(TRUE) => write!(f, " true")?,
                    Some(small @ ..0x1_0000) => write!(f, " {small}")?,
                    Some(bits) => write!(f, " {bits:#x}")?,
                    None => write!(f, " %{}", numbers[arg.index()])?,
                }
            }
            writeln!(f)?;
        }
        Ok(())
    }
}
