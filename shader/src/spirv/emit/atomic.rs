//! Atomics and barriers (Vulkan, "Memory Model"; SPIR-V, "Atomic Instructions" and "Barrier Instructions").

use ::spirv::{MemorySemantics, Op, Scope};

use super::Emitter;
use super::pointer::{Pointer, Root};
use crate::ir::{AtomicOp, Ordering, Value, Visibility};
use crate::spirv::error::{Result, require};
use crate::spirv::instruction::Instruction;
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
        let (pointer, value) = (self.pointer(pointer)?, self.scalar(value)?);
        if matches!(pointer.root, Root::Texel { .. }) {
            return self.update(&pointer, AtomicOp::Exchange, value).map(drop);
        }
        self.fence(scope, semantics)?;
        self.store(&pointer, &[value])
    }

    /// Every atomic instruction that has a result.
    pub(super) fn atomic(&self, inst: Instruction) -> Result<Value> {
        let (b, [pointer, scope, semantics]) = (self.b, inst.words()?);
        let mut pointer = self.pointer(pointer)?;
        require(pointer.ty.is_scalar(), "the pointee is not a scalar")?;
        let operand = |index| self.scalar(inst.word(index)?);
        let (op, value) = match inst.op {
            Op::AtomicLoad if matches!(pointer.root, Root::Texel { .. }) => (AtomicOp::Add, b.word(0)),
            Op::AtomicLoad => {
                if let Root::Buffer { read_only, .. } = &mut pointer.root {
                    *read_only = false;
                }
                let word = self.load(&pointer)?[0];
                return self.fence(scope, semantics).map(|()| word);
            }
            Op::AtomicIIncrement => (AtomicOp::Add, b.word(1)),
            Op::AtomicIDecrement => (AtomicOp::Add, b.word(u32::MAX)),
            Op::AtomicIAdd => (AtomicOp::Add, operand(3)?),
            Op::AtomicISub => (AtomicOp::Add, b.ineg(operand(3)?)),
            Op::AtomicSMin => (AtomicOp::SMin, operand(3)?),
            Op::AtomicUMin => (AtomicOp::UMin, operand(3)?),
            Op::AtomicSMax => (AtomicOp::SMax, operand(3)?),
            Op::AtomicUMax => (AtomicOp::UMax, operand(3)?),
            Op::AtomicAnd => (AtomicOp::And, operand(3)?),
            Op::AtomicOr => (AtomicOp::Or, operand(3)?),
            Op::AtomicXor => (AtomicOp::Xor, operand(3)?),
            Op::AtomicExchange => (AtomicOp::Exchange, operand(3)?),
            _ => (AtomicOp::CompareExchange(operand(5)?), operand(4)?),
        };
        self.update(&pointer, op, value)
    }

    fn update(&self, pointer: &Pointer, op: AtomicOp, value: Value) -> Result<Value> {
        let (b, condition) = (self.b, self.has_effects());
        if let Root::Texel { image, coordinates, sample } = pointer.root {
            return Ok(self.request(image, ImageOp::Atomic { op, sample, value, condition }, coordinates, None)?[0]);
        }
        require(pointer.ty.is_scalar(), "the pointee is not a scalar")?;
        // Whatever the shader's offsets say, the word must be aligned.
        let offset = b.and(self.runs(pointer).0, !3);
        let visibility =
            if matches!(pointer.root, Root::Workgroup) { Visibility::ThisThread } else { Visibility::AllThreads };
        self.with_writable(pointer.root, |buffer| {
            b.update(op, visibility, buffer.base, offset, value, b.and(condition, self.in_bounds(&buffer, offset, 1)))
        })
    }
}
