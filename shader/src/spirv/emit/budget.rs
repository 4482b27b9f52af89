//! Counts the work of a translation against the limits and the memory that there is.

use super::Emitter;
use crate::ir::Kind;
use crate::passes;
use crate::spirv::error::Result;
use crate::spirv::{headroom, limits};

/// Breaks times instructions bounds the carried values. Below this product they are too few to be worth counting.
const COUNT_CARRIED_FROM: usize = 1 << 17;

impl Emitter<'_> {
    /// Called before `work` operations or words are emitted.
    pub(super) fn count_work(&self, work: usize) -> Result<()> {
        self.work.set(self.work.get() + work);
        limits::WORK.check(self.work.get())?;
        limits::INSTRUCTIONS.check(self.instructions())?;
        self.headroom.ensure(self.bytes_needed() + work * headroom::PER_INSTRUCTION)
    }

    pub(super) fn check_carried(&self) -> Result<()> {
        let is_break = |kind| matches!(kind, Kind::Break { .. });
        let breaks = self.b.function().insts[self.start..].iter().filter(|inst| is_break(inst.kind)).count();
        if breaks.saturating_mul(self.instructions()) < COUNT_CARRIED_FROM {
            return Ok(());
        }
        let carried = passes::carried_values(self.b.snapshot());
        limits::CARRIED.check(carried)?;
        self.headroom.ensure(self.bytes_needed() + carried * headroom::PER_CARRIED)
    }

    fn instructions(&self) -> usize {
        self.b.size() - self.start
    }

    fn bytes_needed(&self) -> usize {
        self.entry.module.words() * headroom::PER_WORD
            + self.variable_words.get() as usize * headroom::PER_STORED_WORD
            + self.instructions() * headroom::PER_INSTRUCTION
    }
}
