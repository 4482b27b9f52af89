//! Finds the memory behind a pointer, and checks accesses against its size (Vulkan, "Robust Buffer Access").

use super::Emitter;
use super::pointer::Root;
use crate::ir::{Memory, Value};
use crate::spirv::error::{Result, invalid, require};
use crate::spirv::{Buffer, Descriptor, ExecutionModel};

/// Lanes whose physical addresses differ only in this many low bits share one access.
const WINDOW_BITS: u32 = 24;

impl Emitter<'_> {
    pub(super) fn in_bounds(&self, buffer: &Buffer, offset: Value, bytes: u32) -> Value {
        let b = self.b;
        if buffer.checked { b.ult(offset, b.smax(b.isub(buffer.size, bytes - 1), 0)) } else { b.boolean(true) }
    }

    pub(super) fn with_descriptor<T>(&self, descriptor: Descriptor, body: impl FnOnce(Buffer) -> T) -> Result<T> {
        self.uniformly([descriptor.index], |[index]| {
            self.resources.buffer(self.b, Descriptor { index, ..descriptor }).map(body)
        })
    }

    /// Runs `body` once for each buffer that the lanes name. It gets the buffer, and where in that the byte is that
    /// lies `offset` bytes from `root`.
    pub(super) fn with_buffer<T>(&self, root: Root, offset: Value, body: impl FnOnce(Buffer, Value) -> T) -> Result<T> {
        let (b, memory) = (self.b, Memory::Mutable);
        match root {
            Root::PushConstants => Ok(body(self.resources.push_constants(b), offset)),
            Root::Workgroup { .. } => {
                let base =
                    self.stage.workgroup_memory(b).ok_or_else(|| invalid("this stage has no workgroup memory"))?;
                let size = b.word(self.entry.reflection.workgroup_bytes);
                // The driver's heap is next to it, so it is checked whether or not the application asks.
                Ok(body(Buffer { base, size, memory, checked: true }, offset))
            }
            Root::Buffer { descriptor, in_array: false, read_only } => {
                self.with_descriptor(descriptor, |mut buffer| {
                    if read_only && buffer.memory == Memory::Mutable {
                        buffer.memory = Memory::ReadOnly;
                    }
                    // Helper lanes lie outside the primitive, where a correct shader's indices may be out of range.
                    buffer.checked |= self.entry.model == ExecutionModel::Fragment;
                    body(buffer, offset)
                })
            }
            Root::Address { low, high, size: Some(size) } => Ok(b
                .for_each_distinct([low, high, size], |[low, high, size]| {
                    body(Buffer { base: b.ptr_join(low, high), size, memory, checked: true }, offset)
                })),
            Root::Address { low, high, size: None } => {
                Ok(b.for_each_distinct([b.ushr(low, WINDOW_BITS), high], |[_, high]| {
                    let first = b.read_first(low);
                    let buffer = Buffer { base: b.ptr_join(first, high), size: b.word(0), memory, checked: false };
                    body(buffer, b.iadd(b.isub(low, first), offset))
                }))
            }
            _ => Err(invalid("the pointer does not lead to memory that allows this")),
        }
    }

    /// Like [`Self::with_buffer`], for memory that may be written.
    pub(super) fn with_writable<T>(
        &self,
        root: Root,
        offset: Value,
        body: impl FnOnce(Buffer, Value) -> T,
    ) -> Result<T> {
        require(!matches!(root, Root::PushConstants), "push constants are written")?;
        self.with_buffer(root, offset, body)
    }
}
