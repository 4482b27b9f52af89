//! Loads and stores through each kind of pointer.

use ::spirv::MemoryAccess;

use super::Emitter;
use super::pointer::{Pointer, Root};
use crate::ir::{Local, Memory, Value};
use crate::spirv::Id;
use crate::spirv::error::{Result, invalid, require};
use crate::spirv::instruction::Instruction;
use crate::spirv::layout::Run;
use crate::spirv::operation::Words;

/// A variable of up to this many words stays in registers even if its index is not a constant.
const MAX_SELECTED: u32 = 4;

impl<'a> Emitter<'a> {
    /// The pointer that a load with the memory operands `access` reads.
    pub(super) fn source(&self, id: Id, access: &[u32]) -> Result<Pointer<'a>> {
        let mut pointer = self.pointer(id)?;
        let shared = MemoryAccess::VOLATILE | MemoryAccess::NON_PRIVATE_POINTER;
        if let (Root::Buffer { read_only, .. }, Some(mask)) = (&mut pointer.root, access.first()) {
            *read_only &= mask & shared.bits() == 0;
        }
        Ok(pointer)
    }

    /// SPIR-V, "OpCopyMemory": of two sets of memory operands the second is the source's, and a single one serves both.
    pub(super) fn copy_memory(&self, inst: Instruction) -> Result<()> {
        let ([target, source], first) = (inst.words()?, inst.rest(2));
        let with_operand =
            MemoryAccess::ALIGNED | MemoryAccess::MAKE_POINTER_AVAILABLE | MemoryAccess::MAKE_POINTER_VISIBLE;
        let second =
            first.first().map_or(first, |mask| inst.rest(3 + (mask & with_operand.bits()).count_ones() as usize));
        let source = self.source(source, if second.is_empty() { first } else { second })?;
        self.store(&self.pointer(target)?, &self.load(&source)?)
    }

    pub(super) fn load(&self, pointer: &Pointer<'a>) -> Result<Words> {
        let (b, len) = (self.b, pointer.ty.len()? as u32);
        self.count_work(pointer.ty.parts as usize)?;
        match pointer.root {
            Root::Local { local, words } => {
                Ok((0..len).map(|word| self.get(local, words, b.iadd(pointer.offset, word))).collect())
            }
            Root::Input(ports) => self.read_ports(ports, pointer, None),
            Root::Row { .. } => self.load_row(pointer),
            Root::Table(table) => self.load_table(table, pointer.offset, len),
            _ => {
                let runs = runs(pointer);
                self.with_buffer(pointer.root, self.byte_offset(pointer), |buffer, offset| {
                    let load = |run: &Run| {
                        let offset = b.iadd(offset, run.offset);
                        let condition = self.in_bounds(&buffer, offset, run.bytes);
                        let words = b.load_bytes(buffer.memory, buffer.base, offset, run.bytes, condition);
                        if run.fields() == 1 { words } else { b.unpack_fields(&words, run.field_bytes, run.fields()) }
                    };
                    runs.iter().flat_map(load).collect()
                })
            }
        }
    }

    pub(super) fn store(&self, pointer: &Pointer<'a>, words: &[Value]) -> Result<()> {
        let b = self.b;
        require(words.len() == pointer.ty.len()?, "the value does not fit the pointer's type")?;
        self.count_work(pointer.ty.parts as usize)?;
        match pointer.root {
            Root::Local { local, words: len } => {
                (0u32..)
                    .zip(words)
                    .for_each(|(index, &word)| self.set(local, len, b.iadd(pointer.offset, index), word));
                Ok(())
            }
            Root::Row { .. } => self.store_row(pointer, words),
            // The table already holds the only value that is ever stored.
            Root::Table(_) => Ok(()),
            _ => {
                let runs = runs(pointer);
                self.with_writable(pointer.root, self.byte_offset(pointer), |buffer, offset| {
                    runs.iter().fold(words, |words, run| {
                        let (offset, (these, rest)) = (b.iadd(offset, run.offset), words.split_at(run.fields()));
                        let condition = b.and(self.in_bounds(&buffer, offset, run.bytes), self.has_effects());
                        let packed = b.pack_fields(these, run.field_bytes);
                        b.store(false, run.bytes as u8, buffer.base, offset, &packed, condition);
                        rest
                    });
                })
            }
        }
    }

    pub(super) fn get(&self, local: Local, len: u32, index: Value) -> Value {
        let b = self.b;
        if len > MAX_SELECTED || b.constant(index).is_some() {
            return b.get_at(local, index);
        }
        (1..len).fold(b.get_at(local, 0), |found, at| b.select(b.ieq(index, at), b.get_at(local, at), found))
    }

    fn set(&self, local: Local, len: u32, index: Value, word: Value) {
        let b = self.b;
        if len > MAX_SELECTED || b.constant(index).is_some() {
            return b.set_at(local, index, word);
        }
        (0..len).for_each(|at| b.set_at(local, at, b.select(b.ieq(index, at), word, b.get_at(local, at))));
    }

    fn load_table(&self, table: &[u32], first: Value, len: u32) -> Result<Words> {
        let b = self.b;
        let last =
            (table.len() as u32).checked_sub(len).ok_or_else(|| invalid("a constant does not fit its variable"))?;
        let first = b.umin(first, last);
        if let Some(first) = b.constant(first) {
            return Ok(table[first as usize..][..len as usize].iter().map(|&word| b.word(word)).collect());
        }
        self.count_work(table.len() / 16)?;
        let (base, offset) = (b.table(table), b.shl(first, 2));
        let load =
            |run: Run| b.load_bytes(Memory::Constant, base, b.iadd(offset, run.offset), run.bytes, b.boolean(true));
        Ok(Run::covering(0, len, 4).flat_map(load).collect())
    }

    pub(super) fn byte_offset(&self, pointer: &Pointer) -> Value {
        if pointer.root.is_laid_out() { pointer.offset } else { self.b.shl(pointer.offset, 2) }
    }
}

/// Where the pointee's words are, from the pointer's byte offset.
fn runs(pointer: &Pointer) -> Vec<Run> {
    if !pointer.root.is_laid_out() {
        return Run::covering(0, pointer.ty.words, 4).collect();
    }
    let mut runs = Vec::new();
    pointer.ty.runs(0, pointer.layout, &mut runs);
    runs
}
