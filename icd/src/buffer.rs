//! `VkBuffer`.

use std::ptr;
use std::sync::atomic::{AtomicUsize, Ordering};

use ash::vk;
use vblank_raster::Bytes;

use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, array, commands, destroy, find, guard};
use crate::memory::{self, Memory};
use crate::physical::limits::MAX_ALLOCATION_SIZE;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateBuffer: create,
    PFN_vkDestroyBuffer: destroy::<Buffer>,
    PFN_vkGetBufferMemoryRequirements: get_requirements,
    PFN_vkGetBufferMemoryRequirements2: get_requirements2,
    PFN_vkGetDeviceBufferMemoryRequirements: get_device_requirements,
    PFN_vkBindBufferMemory: bind,
    PFN_vkBindBufferMemory2: bind2,
    PFN_vkGetBufferDeviceAddress: get_address,
    PFN_vkGetBufferOpaqueCaptureAddress: memory::get_opaque_capture_address::<vk::BufferDeviceAddressInfo>,
};

pub struct Buffer {
    size: u64,
    memory_size: u64,
    /// Zero until memory is bound.
    address: AtomicUsize,
}

impl Object for Buffer {
    type Vk = vk::Buffer;
}

impl Buffer {
    /// The exposed address of the byte at `offset`.
    pub fn address(&self, offset: u64) -> usize {
        self.address.load(Ordering::Relaxed) + offset as usize
    }

    /// The part of a range that is inside the buffer. `size` may be `WHOLE_SIZE`.
    pub fn bytes(&self, offset: u64, size: u64) -> Bytes {
        let offset = offset.min(self.size);
        Bytes { address: self.address(offset), size: size.min(self.size - offset) }
    }

    /// Reads a parameter of an indirect command. Outside the buffer it is zero.
    pub fn word(&self, offset: u64) -> u32 {
        let bytes = self.bytes(offset, 4);
        // SAFETY: the four bytes are inside the buffer, whose memory is bound while commands use it.
        if bytes.size == 4 { unsafe { ptr::with_exposed_provenance::<u32>(bytes.address).read_unaligned() } } else { 0 }
    }
}

/// The bytes of memory that a buffer needs.
///
/// # Safety
/// `info` has a valid chain.
unsafe fn memory_size(info: &vk::BufferCreateInfo) -> u64 {
    use vk::BufferUsageFlags as Usage;
    // SAFETY: the chain is valid.
    let external = unsafe { find::<vk::ExternalMemoryBufferCreateInfo>(info.p_next) };
    // Copies read nothing past the end. An empty usage is given in the chain.
    let is_only_copied = !info.usage.is_empty() && (Usage::TRANSFER_SRC | Usage::TRANSFER_DST).contains(info.usage);
    let handle_types = external.filter(|_| !is_only_copied).map(|external| external.handle_types);
    info.size.saturating_add(memory::external::padding(handle_types))
}

unsafe extern "system" fn create(
    device: Handle<Device>,
    info: &vk::BufferCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<Buffer>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        if info.size > MAX_ALLOCATION_SIZE {
            return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        }
        // SAFETY: a valid chain, by VUID-VkBufferCreateInfo-pNext-pNext.
        Ok(Buffer { size: info.size, memory_size: unsafe { memory_size(info) }, address: 0.into() })
    })
}

extern "system" fn get_requirements(_: Handle<Device>, buffer: Handle<Buffer>, out: Out<vk::MemoryRequirements>) {
    out.write(memory::requirements(buffer.memory_size));
}

unsafe extern "system" fn get_requirements2(
    _: Handle<Device>,
    info: &vk::BufferMemoryRequirementsInfo2,
    out: &mut vk::MemoryRequirements2,
) {
    // SAFETY: both structures are valid, by the command's implicit valid usage.
    guard(|| unsafe { memory::fill_requirements(out, Handle::<Buffer>::from_vk(info.buffer).memory_size) });
}

unsafe extern "system" fn get_device_requirements(
    _: Handle<Device>,
    info: &vk::DeviceBufferMemoryRequirements,
    out: &mut vk::MemoryRequirements2,
) {
    // SAFETY: both structures are valid, by the command's implicit valid usage.
    guard(|| unsafe { memory::fill_requirements(out, memory_size(&*info.p_create_info)) });
}

extern "system" fn bind(_: Handle<Device>, buffer: Handle<Buffer>, memory: Handle<Memory>, offset: u64) -> vk::Result {
    guard(|| {
        buffer
            .address
            .store(memory.bind("VUID-vkBindBufferMemory-None-10741", offset, buffer.memory_size)?, Ordering::Relaxed);
        Ok(())
    })
}

unsafe extern "system" fn bind2(
    device: Handle<Device>,
    count: u32,
    infos: *const vk::BindBufferMemoryInfo,
) -> vk::Result {
    // SAFETY: valid structures, by VUID-vkBindBufferMemory2-pBindInfos-parameter.
    guard(|| unsafe {
        memory::bind_each(
            array(infos, count),
            |info| info.p_next,
            |info| {
                bind(device, Handle::from_vk(info.buffer), Handle::from_vk(info.memory), info.memory_offset).result()
            },
        )
    })
}

unsafe extern "system" fn get_address(_: Handle<Device>, info: &vk::BufferDeviceAddressInfo) -> vk::DeviceAddress {
    // SAFETY: a live buffer, by VUID-VkBufferDeviceAddressInfo-buffer-parameter.
    guard(|| unsafe { Handle::<Buffer>::from_vk(info.buffer) }.address(0) as u64)
}
