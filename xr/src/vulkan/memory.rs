//! Device memory, and buffers that the compositor reads on the host.

use std::sync::Arc;

use ash::vk::{self, MemoryPropertyFlags as Flags};

use super::Device;
use crate::error::{Result, fail};

impl Device {
    /// Allocates from a type that has the first of `choices` that any has.
    pub(super) fn allocate(&self, needs: vk::MemoryRequirements, choices: [Flags; 2]) -> Result<vk::DeviceMemory> {
        let types = self.memory.memory_types_as_slice();
        let with = |flags| {
            (0..types.len()).find(|&i| needs.memory_type_bits >> i & 1 == 1 && types[i].property_flags.contains(flags))
        };
        let Some(index) = choices.into_iter().find_map(with) else {
            fail!(ERROR_RUNTIME_FAILURE, "the device has no suitable memory type");
        };
        let info = vk::MemoryAllocateInfo::default().allocation_size(needs.size).memory_type_index(index as u32);
        // SAFETY: the type is one of this device's.
        Ok(unsafe { self.raw.allocate_memory(&info, None) }?)
    }
}

/// A buffer that an image is copied to.
pub struct Readback {
    device: Arc<Device>,
    pub(super) buffer: vk::Buffer,
    memory: vk::DeviceMemory,
    mapping: *const u8,
    size: usize,
}

// SAFETY: the mapping belongs to no thread, and the host only reads it.
unsafe impl Send for Readback {}
// SAFETY: shared references only read the mapping.
unsafe impl Sync for Readback {}

impl Readback {
    pub(super) fn new(device: &Arc<Device>, size: usize) -> Result<Self> {
        let raw = &device.raw;
        let info = vk::BufferCreateInfo::default().size(size as u64).usage(vk::BufferUsageFlags::TRANSFER_DST);
        let visible = Flags::HOST_VISIBLE | Flags::HOST_COHERENT;
        // SAFETY: a new buffer is bound to new memory that meets its requirements. `Drop` undoes a half-made one.
        unsafe {
            let buffer = raw.create_buffer(&info, None)?;
            let memory = vk::DeviceMemory::null();
            let mut this = Self { device: device.clone(), buffer, memory, mapping: std::ptr::null(), size };
            this.memory =
                device.allocate(raw.get_buffer_memory_requirements(buffer), [visible | Flags::HOST_CACHED, visible])?;
            raw.bind_buffer_memory(buffer, this.memory, 0)?;
            this.mapping = raw.map_memory(this.memory, 0, vk::WHOLE_SIZE, vk::MemoryMapFlags::empty())?.cast();
            Ok(this)
        }
    }

    /// # Safety
    /// The submission that fills the buffer has finished.
    pub unsafe fn bytes(&self) -> &[u8] {
        // SAFETY: the memory is mapped and coherent, and the device no longer writes it.
        unsafe { std::slice::from_raw_parts(self.mapping, self.size) }
    }
}

impl Drop for Readback {
    fn drop(&mut self) {
        // SAFETY: a submission keeps what it uses alive until it has finished.
        unsafe {
            self.device.raw.destroy_buffer(self.buffer, None);
            self.device.raw.free_memory(self.memory, None);
        }
    }
}
