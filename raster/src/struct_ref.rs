//! Lets a routine read a `#[repr(C)]` structure by the names of its fields.

use vblank_shader::ir::{Builder, Memory, Ptr, Value};

/// A part of a structure that does not change while the routine runs.
#[derive(Clone, Copy)]
pub struct StructRef<'a> {
    b: &'a Builder,
    base: Ptr,
    offset: usize,
}

/// `field!(structure, Type, name)` is that field of a reference to a `Type`.
macro_rules! field {
    ($structure:expr, $type:ty, $($name:ident).+) => {
        $structure.at(std::mem::offset_of!($type, $($name).+))
    };
}

pub(crate) use field;

impl<'a> StructRef<'a> {
    pub fn new(b: &'a Builder, base: Ptr) -> Self {
        Self { b, base, offset: 0 }
    }

    pub fn at(self, bytes: usize) -> Self {
        Self { offset: self.offset + bytes, ..self }
    }

    /// An element of an array of `T`.
    pub fn nth<T>(self, index: usize) -> Self {
        self.at(index * size_of::<T>())
    }

    pub fn word(self) -> Value {
        self.b.load(Memory::Constant, self.base, self.offset as u32)
    }

    pub fn words<const N: usize>(self) -> [Value; N] {
        std::array::from_fn(|index| self.nth::<u32>(index).word())
    }

    /// What the pointer here points at.
    pub fn follow(self) -> Self {
        Self::new(self.b, self.b.load_ptr(Memory::Constant, self.base, self.offset as u32))
    }

    /// The structure a uniform number of bytes further on.
    pub fn advanced(self, bytes: Value) -> Self {
        Self { base: self.b.ptr_add(self.base, bytes), ..self }
    }

    pub fn address(self) -> Ptr {
        self.b.ptr_add(self.base, self.offset as u32)
    }
}
