//! Appends instructions to a function.

use std::cell::{Ref, RefCell, RefMut};
use std::hash::{Hash, Hasher};

use rustc_hash::{FxBuildHasher, FxHashMap, FxHasher};

use super::{Function, Inst, Kind, Label, Value};
use crate::short;

/// Writes one [`Function`]. Its methods take `&self` so that calls nest: `b.fadd(b.fmul(x, x), 1.0)`.
#[derive(Default)]
pub struct Builder {
    function: RefCell<Function>,
    constants: RefCell<FxHashMap<u32, Value>>,
    /// Pure instructions that may be used again. Only a rebuild shares them: it knows which ones dominate.
    shared: Option<RefCell<Shared>>,
    pub(super) open: RefCell<Vec<Label>>,
    /// Those of the open constructs that are loops.
    pub(super) loops: RefCell<Vec<Label>>,
}

struct Shared {
    /// By a hash of the instruction, which is far smaller. Of two with one hash, only the later is shared.
    values: FxHashMap<u64, Value>,
    order: Vec<(Value, u64)>,
}

impl Builder {
    pub fn new() -> Self {
        Self::default()
    }

    pub(crate) fn continuing(function: Function) -> Self {
        Self { function: RefCell::new(function), ..Self::default() }
    }

    /// A builder that goes on from `function` and gives equal pure instructions one value.
    pub(crate) fn sharing(function: Function) -> Self {
        let size = function.insts.capacity();
        let shared = Shared { values: FxHashMap::with_capacity_and_hasher(size / 2, FxBuildHasher), order: Vec::new() };
        Self { shared: Some(RefCell::new(shared)), ..Self::continuing(function) }
    }

    /// # Panics
    /// If a block or loop is still open.
    pub fn finish(self) -> Function {
        assert!(self.open.borrow().is_empty(), "a block was never ended");
        self.function.into_inner()
    }

    /// A copy of the function so far, with its open blocks and loops ended.
    pub(crate) fn snapshot(&self) -> Function {
        let copy = Self::continuing(self.function().clone());
        self.open.borrow().iter().rev().for_each(|&label| _ = copy.push(Kind::End(label), &[]));
        copy.finish()
    }

    /// The number of instructions so far, for callers that limit a function's size.
    pub fn size(&self) -> usize {
        self.function().insts.len()
    }

    /// A constant with these bits.
    pub fn word(&self, bits: u32) -> Value {
        *self.constants.borrow_mut().entry(bits).or_insert_with(|| self.push(Kind::Const(bits), &[]))
    }

    pub fn float(&self, value: f32) -> Value {
        self.word(value.to_bits())
    }

    pub fn boolean(&self, holds: bool) -> Value {
        self.word(if holds { super::TRUE } else { 0 })
    }

    /// The bits of `value`, if it is a constant.
    pub fn constant(&self, value: Value) -> Option<u32> {
        self.function().constant(value)
    }

    pub(crate) fn function(&self) -> Ref<'_, Function> {
        self.function.borrow()
    }

    pub(crate) fn function_mut(&self) -> RefMut<'_, Function> {
        self.function.borrow_mut()
    }

    pub(crate) fn emit(&self, kind: Kind, args: &[Value]) -> Value {
        let Some(shared) = self.shared.as_ref().filter(|_| kind.is_pure()) else {
            return self.push(kind, args);
        };
        let Shared { values, order } = &mut *shared.borrow_mut();
        let mut hasher = FxHasher::default();
        kind.hash(&mut hasher);
        args.iter().for_each(|arg| arg.hash(&mut hasher));
        let (hash, new) = (hasher.finish(), Value(self.size() as u32));
        let value = values.entry(hash).or_insert(new);
        if !self.function().insts.get(value.index()).is_some_and(|old| old.kind == kind && old.args[..] == *args) {
            *value = self.push(kind, args);
            order.push((new, hash));
        }
        *value
    }

    /// Stops sharing the values from `first` on, because control may have gone past them.
    pub(crate) fn forget_from(&self, first: Value) {
        let Some(shared) = &self.shared else { return };
        let Shared { values, order } = &mut *shared.borrow_mut();
        while let Some((_, hash)) = order.pop_if(|(value, _)| *value >= first) {
            values.remove(&hash);
        }
    }

    /// Takes back the instructions from `size` on, in a builder that does not share.
    pub(crate) fn truncate(&self, size: usize) {
        for inst in self.function_mut().insts.drain(size..) {
            if let Kind::Const(bits) = inst.kind {
                self.constants.borrow_mut().remove(&bits);
            }
        }
    }

    fn push(&self, kind: Kind, args: &[Value]) -> Value {
        let insts = &mut self.function_mut().insts;
        insts.push(Inst { kind, args: short::copy(args) });
        Value(insts.len() as u32 - 1)
    }
}
