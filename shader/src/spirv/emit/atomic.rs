//! Atomics and barriers (Vulkan, "Memory Model"; SPIR-V, "Atomic Instructions" and "Barrier Instructions").

use ::spirv::{MemoryAccess, MemorySemantics, Op, Scope};

use super::Emitter;
use super::pointer::{Pointer, Root};
use crate::ir::{Atomic, AtomicOp, AtomicUpdate, Class, Number, Ordering, Scalar, Visibility};
use crate::spirv::error::{Result, invalid, unsupported};
use crate::spirv::instruction::Instruction;
use crate::spirv::operation::Words;
use crate::spirv::types::Kind;
use crate::spirv::{Id, ImageOp};

const ORDERED: MemorySemantics =
    MemorySemantics::ACQUIRE.union(MemorySemantics::RELEASE).union(MemorySemantics::ACQUIRE_RELEASE);

impl Emitter<'_> {
    pub(super) fn barrier(&self, inst: Instruction) -> Result<()> {
        let is_control = inst.op == Op::ControlBarrier;
        let [scope, semantics] = inst.skip(is_control.into()).words()?;
        self.fence(scope, semantics)?;
        // The lanes of a subgroup are always at the same point.
        if is_control
            && self.entry.reflection.has_barriers
            && self.entry.globals.word(inst.word(0)?)? == Scope::Workgroup as u32
        {
            self.b.barrier();
        }
        Ok(())
    }

    /// One thread runs a whole workgroup, so only wider scopes can need a fence.
    fn fence(&self, scope: Id, semantics: Id) -> Result<()> {
        let [scope, semantics] = [self.scalar(scope)?, self.scalar(semantics)?].map(|word| self.b.constant(word));
        let is_narrow =
            matches!(scope.and_then(Scope::from_u32), Some(Scope::Workgroup | Scope::Subgroup | Scope::Invocation));
        match semantics.map_or(MemorySemantics::all(), MemorySemantics::from_bits_truncate) {
            _ if is_narrow => {}
            semantics if semantics.contains(MemorySemantics::SEQUENTIALLY_CONSISTENT) => {
                self.b.fence(Ordering::SequentiallyConsistent);
            }
            semantics if semantics.intersects(ORDERED) => self.b.fence(Ordering::AcquireRelease),
            _ => {}
        }
        Ok(())
    }

    pub(super) fn atomic_store(&self, inst: Instruction) -> Result<()> {
        let [pointer, scope, semantics, value] = inst.words()?;
        let (pointer, value) = (self.pointer(pointer)?, self.data(value)?);
        let ty = atomic_type(&pointer)?;
        if !has_plain_access(&pointer) {
            let operand = value.number(self.b, ty)?;
            return self.update(&pointer, AtomicOp::Exchange, ty, operand, operand).map(drop);
        }
        self.fence(scope, semantics)?;
        self.store(&pointer, &value.words)
    }

    /// Every atomic instruction that has a result.
    pub(super) fn atomic(&self, inst: Instruction) -> Result<Words> {
        let (b, [pointer, scope, semantics]) = (self.b, inst.words()?);
        let pointer = self.source(pointer, &[MemoryAccess::VOLATILE.bits()])?;
        let declared = atomic_type(&pointer)?;
        if inst.op == Op::AtomicLoad && has_plain_access(&pointer) {
            let words = self.load(&pointer)?;
            return self.fence(scope, semantics).map(|()| words);
        }
        let (m, operand) = (b.arithmetic(declared), |index| self.data(inst.word(index)?)?.number(b, declared));
        let (op, value) = match inst.op {
            Op::AtomicLoad => (AtomicOp::Load, m.bits(0)),
            Op::AtomicExchange => (AtomicOp::Exchange, operand(3)?),
            Op::AtomicFAddEXT => (AtomicOp::Add, operand(3)?),
            Op::AtomicFMinEXT => (AtomicOp::Min, operand(3)?),
            Op::AtomicFMaxEXT => (AtomicOp::Max, operand(3)?),
            _ if declared.is_float() => return Err(invalid("the pointee is not an integer")),
            Op::AtomicIIncrement => (AtomicOp::Add, m.bits(1)),
            Op::AtomicIDecrement => (AtomicOp::Add, m.bits(u64::MAX)),
            Op::AtomicIAdd => (AtomicOp::Add, operand(3)?),
            Op::AtomicISub => (AtomicOp::Add, m.neg(operand(3)?)),
            Op::AtomicSMin | Op::AtomicUMin => (AtomicOp::Min, operand(3)?),
            Op::AtomicSMax | Op::AtomicUMax => (AtomicOp::Max, operand(3)?),
            Op::AtomicAnd => (AtomicOp::And, operand(3)?),
            Op::AtomicOr => (AtomicOp::Or, operand(3)?),
            Op::AtomicXor => (AtomicOp::Xor, operand(3)?),
            _ => (AtomicOp::CompareExchange, operand(4)?),
        };
        let ty = match inst.op {
            _ if declared.is_float() => declared,
            Op::AtomicSMin | Op::AtomicSMax => declared.with_class(Class::Signed),
            _ => declared.with_class(Class::Unsigned),
        };
        let expected = if op == AtomicOp::CompareExchange { operand(5)? } else { m.bits(0) };
        Ok(self.update(&pointer, op, ty, value, expected)?.words(ty).collect())
    }

    fn update(&self, pointer: &Pointer, op: AtomicOp, ty: Scalar, operand: Number, expected: Number) -> Result<Number> {
        let (b, condition) = (self.b, self.has_effects());
        let visibility = if matches!(pointer.root, Root::Workgroup { .. }) {
            Visibility::ThisThread
        } else {
            Visibility::AllThreads
        };
        let update = AtomicUpdate { atomic: Atomic { op, ty, visibility }, operand, expected };
        if let Root::Texel { image, coordinates, sample } = pointer.root {
            let old = self.request(image, ImageOp::Atomic { update, sample, condition }, coordinates, None)?;
            return Ok(Number::from_words(&old[..ty.words()]));
        }
        self.with_writable(pointer.root, self.byte_offset(pointer), |buffer, offset| {
            // A misaligned atomic is slow on some processors and a fault on others.
            let offset = b.and(offset, !(pointer.ty.field_bytes() - 1));
            b.atomic(update, buffer.base, offset, b.and(condition, self.in_bounds(&buffer, offset, ty.bytes())))
        })
    }
}

fn atomic_type(pointer: &Pointer) -> Result<Scalar> {
    match pointer.ty.kind {
        Kind::Scalar(ty) if ty.bits >= 32 || ty.is_float() => Ok(ty),
        Kind::Scalar(ty) => Err(unsupported(format_args!("an atomic on a {}-bit integer", ty.bits))),
        _ => Err(invalid("the pointee is not a scalar")),
    }
}

/// Whether a plain load or store is atomic, as one of up to a word of memory is.
fn has_plain_access(pointer: &Pointer) -> bool {
    pointer.ty.words == 1 && !matches!(pointer.root, Root::Texel { .. })
}
