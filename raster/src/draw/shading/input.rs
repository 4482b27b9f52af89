//! How control and geometry routines read their input primitives.

use vblank_shader::ir::{Builder, Memory, Value};
use vblank_shader::spirv::Row;

use super::Tag;
use super::{InputPrimitives, Varyings};
use crate::struct_ref::{StructRef, field};

/// One primitive in each lane.
pub struct InputPrimitive<'a> {
    /// An [`InputPrimitives`].
    pub primitives: StructRef<'a>,
    pub layout: &'a Varyings,
    /// It is in range in every lane.
    pub index: Value,
}

impl<'a> InputPrimitive<'a> {
    pub fn corner_count(&self) -> Value {
        field!(self.primitives, InputPrimitives, corner_count).word()
    }

    pub fn id(&self, b: &Builder) -> Value {
        let tags = field!(self.primitives, InputPrimitives, tags).follow();
        b.load(Memory::Constant, field!(tags, Tag, id).address(), b.imul(self.index, size_of::<Tag>() as u32))
    }

    pub fn row(&self, b: &Builder, corner: Value) -> Row<'a> {
        let corner = b.iadd(b.imul(self.index, self.corner_count()), b.umin(corner, b.isub(self.corner_count(), 1)));
        let corners = field!(self.primitives, InputPrimitives, corners).follow().address();
        Row {
            base: field!(self.primitives, InputPrimitives, varyings).follow().address(),
            offset: b.imul(b.load(Memory::Constant, corners, b.shl(corner, 2)), 4 * self.layout.stride as u32),
            words: &self.layout.words,
            memory: Memory::Constant,
        }
    }
}
