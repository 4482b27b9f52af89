//! Loads and stores through each kind of pointer.

use ::spirv::MemoryAccess;

use super::Emitter;
use super::pointer::{Pointer, Root};
use crate::ir::{Local, Memory, Value};
use crate::spirv::error::{Result, invalid, require};
use crate::spirv::instruction::Instruction;
use crate::spirv::operation::Words;
use crate::spirv::types::Run;
use crate::spirv::{Buffer, Descriptor, ExecutionModel, Id};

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

    pub(super) fn load(&self, pointer: &Pointer) -> Result<Words> {
        let (b, len) = (self.b, pointer.ty.len()? as u32);
        self.count_work(pointer.ty.parts as usize)?;
        match pointer.root {
            Root::Local { local, words } => {
                Ok((0..len).map(|word| self.get(local, words, b.iadd(pointer.offset, word))).collect())
            }
            Root::Input(ports) => self.read_ports(ports, pointer, None),
            Root::Table(table) => self.load_table(table, pointer.offset, len),
            _ => {
                let (offset, runs) = self.runs(pointer);
                self.with_buffer(pointer.root, |buffer| {
                    let load = |run: &Run| {
                        let offset = b.iadd(offset, run.offset);
                        let condition = self.in_bounds(&buffer, offset, run.words);
                        b.load_words(buffer.memory, buffer.base, offset, run.words, condition)
                    };
                    runs.iter().flat_map(load).collect()
                })
            }
        }
    }

    pub(super) fn store(&self, pointer: &Pointer, words: &[Value]) -> Result<()> {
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
            // The table already holds the only value that is ever stored.
            Root::Table(_) => Ok(()),
            _ => {
                let (offset, runs) = self.runs(pointer);
                self.with_writable(pointer.root, |buffer| {
                    runs.iter().fold(words, |words, run| {
                        let (offset, (these, rest)) = (b.iadd(offset, run.offset), words.split_at(run.words as usize));
                        let condition = b.and(self.in_bounds(&buffer, offset, run.words), self.has_effects());
                        b.store_words(buffer.base, offset, these, condition);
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
            |run: Run| b.load_words(Memory::Constant, base, b.iadd(offset, run.offset), run.words, b.boolean(true));
        Ok(packed_runs(len).flat_map(load).collect())
    }

    /// The byte offset of a pointer into memory, and where the pointee's words are from there.
    pub(super) fn runs(&self, pointer: &Pointer) -> (Value, Vec<Run>) {
        if !pointer.root.is_laid_out() {
            return (self.b.shl(pointer.offset, 2), packed_runs(pointer.ty.words).collect());
        }
        let mut runs = Vec::new();
        pointer.ty.runs(0, pointer.layout, &mut runs);
        (pointer.offset, runs)
    }

    pub(super) fn in_bounds(&self, buffer: &Buffer, offset: Value, words: u32) -> Value {
        let b = self.b;
        if buffer.checked { b.ult(offset, b.smax(b.isub(buffer.size, 4 * words - 1), 0)) } else { b.boolean(true) }
    }

    pub(super) fn with_descriptor<T>(&self, descriptor: Descriptor, body: impl FnOnce(Buffer) -> T) -> Result<T> {
        self.uniformly([descriptor.index], |[index]| {
            self.resources.buffer(self.b, Descriptor { index, ..descriptor }).map(body)
        })
    }

    /// Runs `body` on the memory at `root`, once for each buffer that the lanes name.
    pub(super) fn with_buffer<T>(&self, root: Root, body: impl FnOnce(Buffer) -> T) -> Result<T> {
        let (b, memory) = (self.b, Memory::Mutable);
        match root {
            Root::PushConstants => Ok(body(self.resources.push_constants(b))),
            Root::Workgroup => {
                let base =
                    self.stage.workgroup_memory(b).ok_or_else(|| invalid("this stage has no workgroup memory"))?;
                let size = b.word(self.entry.reflection.workgroup_bytes);
                // The driver's heap is next to it, so it is checked whether or not the application asks.
                Ok(body(Buffer { base, size, memory, checked: true }))
            }
            Root::Buffer { descriptor, in_array: false, read_only } => {
                self.with_descriptor(descriptor, |mut buffer| {
                    if read_only && buffer.memory == Memory::Mutable {
                        buffer.memory = Memory::ReadOnly;
                    }
                    // Helper lanes lie outside the primitive, where a correct shader's indices may be out of range.
                    buffer.checked |= self.entry.model == ExecutionModel::Fragment;
                    body(buffer)
                })
            }
            Root::Address { low, high, size } => {
                Ok(b.for_each_distinct([low, high, size.unwrap_or(b.word(0))], |[low, high, uniform_size]| {
                    body(Buffer { base: b.ptr_join(low, high), size: uniform_size, memory, checked: size.is_some() })
                }))
            }
            _ => Err(invalid("the pointer does not lead to memory that allows this")),
        }
    }

    /// Like [`Self::with_buffer`], for memory that may be written.
    pub(super) fn with_writable<T>(&self, root: Root, body: impl FnOnce(Buffer) -> T) -> Result<T> {
        require(!matches!(root, Root::PushConstants), "push constants are written")?;
        self.with_buffer(root, body)
    }
}

fn packed_runs(words: u32) -> impl Iterator<Item = Run> {
    (0..words).step_by(4).map(move |first| Run { offset: 4 * first, words: (words - first).min(4) })
}
