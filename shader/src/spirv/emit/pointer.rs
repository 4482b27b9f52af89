//! Pointers, and the arithmetic on them.
//!
//! A pointer is a root that is known as the shader is emitted, and an offset that may differ between lanes. It becomes
//! words only where the shader selects, stores or compares it.

use ::spirv::{Op, StorageClass};

use super::image::Handle;
use super::{Emitter, Object};
use crate::ir::{Local, Scalar, Value};
use crate::spirv::error::{Result, invalid, require};
use crate::spirv::instruction::Instruction;
use crate::spirv::interface::Port;
use crate::spirv::layout::Layout;
use crate::spirv::operation::{Data, Words};
use crate::spirv::types::{Kind, Type};
use crate::spirv::{Area, Descriptor, Id};

#[derive(Clone, Copy)]
pub struct Pointer<'a> {
    pub root: Root<'a>,
    /// The pointee.
    pub ty: &'a Type,
    /// In bytes if the root [is laid out](Root::is_laid_out), and otherwise in words.
    pub offset: Value,
    pub layout: Layout,
    /// The stride of the last array that was indexed, for pointer types that give none.
    stride: u32,
}

#[derive(Clone, Copy)]
pub enum Root<'a> {
    Local {
        local: Local,
        words: u32,
    },
    /// A variable that only ever holds these words.
    Table(&'a [u32]),
    Input(&'a [Port]),
    /// An input or output that invocations share. There is no `vertex` until it has been picked from the array.
    Row {
        ports: &'a [Port],
        area: Area,
        vertex: Option<Value>,
    },
    /// `has_blocks` if the shader lays the memory out.
    Workgroup {
        has_blocks: bool,
    },
    PushConstants,
    /// `in_array` holds until the block has been picked from the array of descriptors.
    Buffer {
        descriptor: Descriptor,
        in_array: bool,
        read_only: bool,
    },
    /// A buffer whose address may differ between lanes. A physical pointer has no size.
    Address {
        low: Value,
        high: Value,
        size: Option<Value>,
    },
    /// Images or samplers.
    Opaque(Descriptor),
    Texel {
        image: Handle<'a>,
        coordinates: [Value; 4],
        sample: Value,
    },
}

impl Root<'_> {
    /// Whether the shader's decorations say where things are. Elsewhere words are packed.
    pub fn is_laid_out(&self) -> bool {
        matches!(
            self,
            Root::PushConstants | Root::Buffer { .. } | Root::Address { .. } | Root::Workgroup { has_blocks: true }
        )
    }
}

impl<'a> Pointer<'a> {
    pub fn new(root: Root<'a>, ty: &'a Type, offset: Value) -> Self {
        Self { root, ty, offset, layout: Layout::default(), stride: ty.words.wrapping_mul(ty.field_bytes()) }
    }
}

impl<'a> Emitter<'a> {
    pub(super) fn pointer(&self, id: Id) -> Result<Pointer<'a>> {
        self.typed_pointer(id).map(|(_, pointer)| pointer)
    }

    fn typed_pointer(&self, id: Id) -> Result<(&'a Type, Pointer<'a>)> {
        match self.object(id)? {
            Object::Pointer(ty, pointer) => Ok((ty, pointer)),
            Object::Data(data) => Ok((data.ty, self.decode(&data)?)),
            _ => Err(invalid("a pointer is expected")),
        }
    }

    /// A pointer as a value, in which all zeros are the null pointer.
    pub(super) fn encode(&self, &Pointer { root, offset, .. }: &Pointer) -> Result<Words> {
        let b = self.b;
        Ok(match root {
            Root::Workgroup { .. } => [b.iadd(offset, 1)][..].into(),
            Root::Address { low, high, size: None } => {
                let sum = b.iadd(low, offset);
                [sum, b.isub(b.iadd(high, b.sshr(offset, 31)), b.ult(sum, low))][..].into()
            }
            Root::Address { low, high, size: Some(size) } => [offset, low, high, size].into(),
            Root::Buffer { descriptor, in_array: false, .. } => self.with_descriptor(descriptor, |buffer| {
                let [low, high] = b.ptr_split(buffer.base);
                [offset, low, high, buffer.size].into()
            })?,
            _ => return Err(invalid("a pointer of this storage class is used as a value")),
        })
    }

    fn decode(&self, data: &Data<'a>) -> Result<Pointer<'a>> {
        let (class, ty) = self.entry.globals.pointee(data.ty)?;
        let (root, offset) = match (class, &*data.words) {
            (StorageClass::Workgroup, &[word]) => {
                (Root::Workgroup { has_blocks: self.entry.has_workgroup_blocks }, self.b.isub(word, 1))
            }
            (_, &[low, high]) => (Root::Address { low, high, size: None }, self.b.word(0)),
            (_, &[offset, low, high, size]) => (Root::Address { low, high, size: Some(size) }, offset),
            _ => return Err(invalid("a pointer of this storage class is made from a value")),
        };
        Ok(Pointer::new(root, ty, offset))
    }

    pub(super) fn chain(&self, inst: Instruction) -> Result<Pointer<'a>> {
        let (ty, mut pointer) = self.typed_pointer(inst.word(0)?)?;
        let mut indices = inst.rest(1);
        if inst.op == Op::PtrAccessChain {
            let element = self.data(inst.word(1)?)?.number(self.b, Scalar::I32)?.low;
            pointer.offset = self.b.iadd(pointer.offset, self.b.imul(element, element_stride(ty, &pointer)));
            indices = inst.rest(2);
        }
        indices.iter().try_fold(pointer, |pointer, &index| self.index(pointer, self.scalar(index)?))
    }

    pub(super) fn index(&self, mut pointer: Pointer<'a>, index: Value) -> Result<Pointer<'a>> {
        let (b, laid_out) = (self.b, pointer.root.is_laid_out());
        let Some((element, len)) = pointer.ty.elements() else {
            let index = b.constant(index).ok_or_else(|| invalid("the index of a member is not a constant"))?;
            let member = pointer.ty.member(index)?;
            let offset = b.iadd(pointer.offset, if laid_out { member.offset } else { member.first_word });
            return Ok(Pointer { ty: &member.ty, offset, layout: member.layout, ..pointer });
        };
        match &mut pointer.root {
            Root::Row { vertex: vertex @ None, .. } => *vertex = Some(index),
            Root::Opaque(descriptor) | Root::Buffer { descriptor, in_array: true, .. } => {
                descriptor.index = b.iadd(b.imul(descriptor.index, len.unwrap_or(0)), index);
            }
            _ => {
                pointer.stride = if laid_out { pointer.ty.stride(pointer.layout) } else { element.words };
                pointer.offset = b.iadd(pointer.offset, b.imul(index, pointer.stride));
            }
        }
        if let Root::Buffer { in_array, .. } = &mut pointer.root {
            *in_array &= element.elements().is_some();
        }
        Ok(Pointer { ty: element, ..pointer })
    }

    pub(super) fn array_length(&self, inst: Instruction) -> Result<Value> {
        let b = self.b;
        let array = self.index(self.pointer(inst.word(0)?)?, b.word(inst.word(1)?))?;
        require(array.root.is_laid_out(), "the array is not in a buffer")?;
        let size = self.with_buffer(array.root, array.offset, |buffer, _| buffer.size)?;
        Ok(b.udiv(b.smax(b.isub(size, array.offset), 0), array.ty.stride(array.layout)))
    }

    pub(super) fn difference(&self, inst: Instruction) -> Result<Value> {
        let (ty, first) = self.typed_pointer(inst.word(0)?)?;
        let distance = self.b.isub(self.encode(&first)?[0], self.encode(&self.pointer(inst.word(1)?)?)?[0]);
        Ok(self.b.sdiv(distance, element_stride(ty, &first)))
    }
}

/// What one step of `OpPtrAccessChain` adds to the offset of `pointer`, whose type is `ty`.
fn element_stride(ty: &Type, pointer: &Pointer) -> u32 {
    match ty.kind {
        _ if !pointer.root.is_laid_out() => pointer.ty.words,
        Kind::Pointer { stride: stride @ 1.., .. } => stride,
        _ => pointer.stride,
    }
}
