//! `VkDeviceMemory`, which is pages of the process.

pub mod external;

use std::ffi::c_void;
use std::ptr;
use std::sync::Arc;

use ash::vk;
use memmap2::{Advice, MmapOptions, MmapRaw};
use vblank_guest::warn;
use vblank_harness::faults::Call;
use vblank_harness::settings;
use vblank_raster::image::POISON;

use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, Result, Return, commands, destroy, find, find_mut, guard};
use crate::physical::heap::Heap;
use crate::physical::limits::MAX_ALLOCATION_SIZE;
use crate::shared_pages::{self, SharedPages};
use crate::{faults, misuse};
use external::Source;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkAllocateMemory: allocate,
    PFN_vkFreeMemory: destroy::<Memory>,
    PFN_vkMapMemory: map,
    PFN_vkUnmapMemory: unmap,
    PFN_vkFlushMappedMemoryRanges: synchronize_ranges,
    PFN_vkInvalidateMappedMemoryRanges: synchronize_ranges,
    PFN_vkGetDeviceMemoryCommitment: get_commitment,
    PFN_vkGetDeviceMemoryOpaqueCaptureAddress: get_opaque_capture_address::<vk::DeviceMemoryOpaqueCaptureAddressInfo>,
    PFN_vkMapMemory2: map2,
    PFN_vkUnmapMemory2: unmap2,
};

pub const PRIORITY_COMMANDS: &[Command] = commands! { PFN_vkSetDeviceMemoryPriorityEXT: set_priority };

const HUGE_PAGE: usize = 2 << 20;

/// The bytes after any memory that the renderer is given must be readable, because its SIMD loads read over the end.
pub const OVERREAD: usize = 64;

pub struct Memory {
    backing: Backing,
    /// The exposed address of the first byte. Large allocations start on a huge page.
    start: usize,
    size: u64,
    /// What it takes from the heap. Imported memory was counted where it was allocated.
    charge: u64,
    heap: Arc<Heap>,
}

enum Backing {
    Private(MmapRaw),
    Shared(SharedPages),
    /// The application's own pages.
    Host,
}

impl Object for Memory {
    type Vk = vk::DeviceMemory;
}

impl Memory {
    fn new(heap: &Arc<Heap>, size: u64, source: Source) -> Result<Self> {
        let no_room = || {
            warn!("there is no room for {size} more bytes of device memory");
            vk::Result::ERROR_OUT_OF_DEVICE_MEMORY
        };
        let readable = (size <= MAX_ALLOCATION_SIZE).then(|| size as usize + OVERREAD).ok_or_else(no_room)?;
        let shared = |pages: SharedPages| (pages.map.as_mut_ptr().expose_provenance(), Backing::Shared(pages));
        let ((start, backing), charge) = match source {
            Source::Private => {
                let alignment = if size >= HUGE_PAGE as u64 { HUGE_PAGE } else { 1 };
                let pages =
                    MmapRaw::from(MmapOptions::new().len(readable + alignment - 1).map_anon().map_err(|_| no_room())?);
                ((pages.as_mut_ptr().expose_provenance().next_multiple_of(alignment), Backing::Private(pages)), size)
            }
            Source::Exportable => (shared(SharedPages::new(readable).map_err(|_| no_room())?), size),
            Source::Descriptor(descriptor) => (shared(SharedPages::import(descriptor, readable)?), 0),
            Source::HostPointer(pointer) => {
                external::check_host_range(pointer, size as usize)?;
                ((pointer.expose_provenance(), Backing::Host), 0)
            }
        };
        let memory = heap
            .take(charge)
            .then(|| Self { backing, start, size, charge, heap: Arc::clone(heap) })
            .ok_or_else(no_room)?;
        if settings().poison && matches!(source, Source::Private | Source::Exportable) {
            let words = ptr::slice_from_raw_parts_mut(
                ptr::with_exposed_provenance_mut::<u32>(start),
                size.div_ceil(4) as usize,
            );
            // SAFETY: the pages are new and aligned, and `OVERREAD` covers a last word that is only partly inside.
            unsafe { (*words).fill(POISON) };
        }
        Ok(memory)
    }

    /// Asks for huge pages where they fit inside an image. A tile or a texture lookup touches many rows, and with small
    /// pages each row costs a miss in the TLB. Other memory stays in small pages, so that what is unused takes no room.
    pub fn prefer_huge_pages(&self, offset: u64, size: u64) {
        let (start, end) =
            (self.address(offset).next_multiple_of(HUGE_PAGE), self.address(offset + size) / HUGE_PAGE * HUGE_PAGE);
        if let Backing::Private(pages) = &self.backing
            && start < end
        {
            // It is only advice, which a kernel may lack or refuse.
            let _ = pages.advise_range(Advice::HugePage, start - pages.as_ptr().addr(), end - start);
        }
    }

    /// The exposed address of the byte at `offset`.
    fn address(&self, offset: u64) -> usize {
        self.start + offset as usize
    }
}

impl Handle<Memory> {
    /// The address for a resource of `size` bytes at `offset`. One that stuck out, against `rule`, could overwrite the
    /// process's memory.
    pub fn bind(self, rule: &str, offset: u64, size: u64) -> Result<usize> {
        if offset.saturating_add(size) > self.size {
            let problem =
                format_args!("cannot bind {size} bytes at offset {offset} of an allocation of {} bytes", self.size);
            misuse::report(rule, self, problem);
            return Err(vk::Result::ERROR_VALIDATION_FAILED_EXT);
        }
        Ok(self.address(offset))
    }
}

impl Drop for Memory {
    fn drop(&mut self) {
        self.heap.release(self.charge);
    }
}

/// What a buffer or an image of `size` bytes asks of its memory.
///
/// # Safety
/// `out` has a valid chain.
pub unsafe fn fill_requirements(out: &mut vk::MemoryRequirements2, size: u64) {
    out.memory_requirements = requirements(size);
    // SAFETY: a valid chain, by VUID-VkMemoryRequirements2-pNext-pNext.
    if let Some(dedicated) = unsafe { find_mut::<vk::MemoryDedicatedRequirements>(out.p_next) } {
        (dedicated.prefers_dedicated_allocation, dedicated.requires_dedicated_allocation) = (vk::FALSE, vk::FALSE);
    }
}

pub fn requirements(size: u64) -> vk::MemoryRequirements {
    vk::MemoryRequirements { size, alignment: 64, memory_type_bits: 1 }
}

unsafe extern "system" fn allocate(
    device: Handle<Device>,
    info: &vk::MemoryAllocateInfo,
    callbacks: Callbacks,
    out: Out<Handle<Memory>>,
) -> vk::Result {
    let mut source = Source::Private;
    let result = device.create_into(callbacks, out, || {
        faults::inject(&device.hub, Call::Allocate)?;
        // SAFETY: a valid chain, by VUID-VkMemoryAllocateInfo-pNext-pNext.
        source = unsafe { Source::of(info) }?;
        Memory::new(&device.physical.heap, info.allocation_size, source)
    });
    if let (vk::Result::SUCCESS, Source::Descriptor(descriptor)) = (result, source) {
        // SAFETY: a successful import transfers the descriptor.
        unsafe { shared_pages::consume(descriptor) };
    }
    result
}

extern "system" fn map(
    _: Handle<Device>,
    memory: Handle<Memory>,
    offset: u64,
    _size: u64,
    _: vk::MemoryMapFlags,
    out: Out<*mut c_void>,
) -> vk::Result {
    guard(|| {
        out.write(ptr::with_exposed_provenance_mut(memory.address(offset)));
        Ok(())
    })
}

unsafe extern "system" fn map2(
    device: Handle<Device>,
    info: &vk::MemoryMapInfoKHR,
    out: Out<*mut c_void>,
) -> vk::Result {
    // SAFETY: live memory, by VUID-VkMemoryMapInfo-memory-parameter.
    guard(|| map(device, unsafe { Handle::from_vk(info.memory) }, info.offset, info.size, info.flags, out).result())
}

/// Memory stays mapped for as long as it lives.
extern "system" fn unmap(_: Handle<Device>, _: Handle<Memory>) {}

extern "system" fn unmap2(_: Handle<Device>, _: &vk::MemoryUnmapInfoKHR) -> vk::Result {
    vk::Result::SUCCESS
}

/// All memory is coherent.
extern "system" fn synchronize_ranges(_: Handle<Device>, _: u32, _: *const vk::MappedMemoryRange) -> vk::Result {
    vk::Result::SUCCESS
}

/// A priority says what should stay in faster memory, and there is only one kind.
extern "system" fn set_priority(_: Handle<Device>, _: Handle<Memory>, _priority: f32) {}

extern "system" fn get_commitment(_: Handle<Device>, memory: Handle<Memory>, out: Out<u64>) {
    out.write(memory.size);
}

/// Zero means that no address is needed for replay: `bufferDeviceAddressCaptureReplay` is not supported.
pub extern "system" fn get_opaque_capture_address<Info>(_: Handle<Device>, _: &Info) -> u64 {
    0
}

/// Makes every binding of a `vkBind*Memory2`, and gives the first failure. `next` is each one's chain, which may ask for
/// its own result.
///
/// # Safety
/// The chains are valid.
pub unsafe fn bind_each<Info>(
    infos: &[Info],
    next: fn(&Info) -> *const c_void,
    bind: impl Fn(&Info) -> Result,
) -> Result {
    let results = infos.iter().map(|info| {
        let result = bind(info);
        // SAFETY: there is a place for the result, by VUID-VkBindMemoryStatus-pResult-parameter.
        unsafe {
            find::<vk::BindMemoryStatusKHR>(next(info)).inspect(|status| status.p_result.write(result.into_raw()))
        };
        result
    });
    results.reduce(Result::and).unwrap_or(Ok(()))
}
