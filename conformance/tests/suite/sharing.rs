//! Memory, semaphores and fences that are shared with another process, and memory of the host's.

use std::fs::File;
use std::os::fd::{AsRawFd, RawFd};
use std::{ptr, slice};

use ash::prelude::VkResult;
use ash::{Device, ext, khr, vk};
use vblank_conformance::client::Options;
use vblank_conformance::{Gpu, eventually, isolated, parameter};

const SIZE: u64 = 4096;
const OPAQUE: vk::ExternalMemoryHandleTypeFlags = vk::ExternalMemoryHandleTypeFlags::OPAQUE_FD;
const HOST: vk::ExternalMemoryHandleTypeFlags = vk::ExternalMemoryHandleTypeFlags::HOST_ALLOCATION_EXT;
const INVALID: vk::Result = vk::Result::ERROR_INVALID_EXTERNAL_HANDLE;

fn gpu() -> Gpu {
    Gpu::with(Options {
        device_extensions: &[
            khr::external_memory_fd::NAME,
            khr::external_semaphore_fd::NAME,
            khr::external_fence_fd::NAME,
            ext::external_memory_host::NAME,
        ],
        features: vec![&mut vk::PhysicalDeviceTimelineSemaphoreFeatures::default().timeline_semaphore(true)],
        ..Options::default()
    })
}

fn allocate(gpu: &Gpu, size: u64, next: &mut dyn vk::ExtendsMemoryAllocateInfo) -> VkResult<vk::DeviceMemory> {
    // SAFETY: the driver checks what is imported.
    let memory = unsafe {
        gpu.device.allocate_memory(&vk::MemoryAllocateInfo::default().allocation_size(size).push_next(next), None)
    };
    Ok(gpu.own(Ok(memory?), Device::free_memory))
}

fn exported_memory(gpu: &Gpu) -> (vk::DeviceMemory, RawFd) {
    let memory = allocate(gpu, SIZE, &mut vk::ExportMemoryAllocateInfo::default().handle_types(OPAQUE)).unwrap();
    let info = vk::MemoryGetFdInfoKHR::default().memory(memory).handle_type(OPAQUE);
    // SAFETY: the memory is exportable.
    (memory, unsafe { khr::external_memory_fd::Device::new(&gpu.instance, &gpu.device).get_memory_fd(&info) }.unwrap())
}

fn import_memory(gpu: &Gpu, size: u64, descriptor: RawFd) -> VkResult<vk::DeviceMemory> {
    allocate(gpu, size, &mut vk::ImportMemoryFdInfoKHR::default().handle_type(OPAQUE).fd(descriptor))
}

fn exported_semaphore(gpu: &Gpu, kind: vk::SemaphoreType) -> (vk::Semaphore, RawFd) {
    let handle_type = vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD;
    let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(kind);
    let mut export = vk::ExportSemaphoreCreateInfo::default().handle_types(handle_type);
    let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind).push_next(&mut export);
    // SAFETY: the semaphore is made exportable.
    unsafe {
        let semaphore = gpu.own(gpu.device.create_semaphore(&info, None), Device::destroy_semaphore);
        let info = vk::SemaphoreGetFdInfoKHR::default().semaphore(semaphore).handle_type(handle_type);
        (
            semaphore,
            khr::external_semaphore_fd::Device::new(&gpu.instance, &gpu.device).get_semaphore_fd(&info).unwrap(),
        )
    }
}

fn import_semaphore(gpu: &Gpu, kind: vk::SemaphoreType, descriptor: RawFd) -> VkResult<vk::Semaphore> {
    let semaphore = exported_semaphore(gpu, kind).0;
    let info = vk::ImportSemaphoreFdInfoKHR::default().handle_type(vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD);
    let functions = khr::external_semaphore_fd::Device::new(&gpu.instance, &gpu.device);
    // SAFETY: the driver checks what is imported.
    unsafe { functions.import_semaphore_fd(&info.semaphore(semaphore).fd(descriptor)) }.map(|()| semaphore)
}

fn exported_fence(gpu: &Gpu, flags: vk::FenceCreateFlags) -> (vk::Fence, RawFd) {
    let handle_type = vk::ExternalFenceHandleTypeFlags::OPAQUE_FD;
    let mut export = vk::ExportFenceCreateInfo::default().handle_types(handle_type);
    let info = vk::FenceCreateInfo::default().flags(flags).push_next(&mut export);
    // SAFETY: the fence is made exportable.
    unsafe {
        let fence = gpu.own(gpu.device.create_fence(&info, None), Device::destroy_fence);
        let info = vk::FenceGetFdInfoKHR::default().fence(fence).handle_type(handle_type);
        (fence, khr::external_fence_fd::Device::new(&gpu.instance, &gpu.device).get_fence_fd(&info).unwrap())
    }
}

fn import_fence(gpu: &Gpu, flags: vk::FenceImportFlags, descriptor: RawFd) -> VkResult<vk::Fence> {
    let fence = gpu.fence();
    let info =
        vk::ImportFenceFdInfoKHR::default().handle_type(vk::ExternalFenceHandleTypeFlags::OPAQUE_FD).flags(flags);
    let functions = khr::external_fence_fd::Device::new(&gpu.instance, &gpu.device);
    // SAFETY: the driver checks what is imported.
    unsafe { functions.import_fence_fd(&info.fence(fence).fd(descriptor)) }.map(|()| fence)
}

fn buffer_in(gpu: &Gpu, memory: vk::DeviceMemory, handle_type: vk::ExternalMemoryHandleTypeFlags) -> vk::Buffer {
    let mut external = vk::ExternalMemoryBufferCreateInfo::default().handle_types(handle_type);
    let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
    let info = vk::BufferCreateInfo::default().size(SIZE).usage(usage).push_next(&mut external);
    // SAFETY: the memory has this size.
    unsafe {
        let buffer = gpu.own(gpu.device.create_buffer(&info, None), Device::destroy_buffer);
        gpu.device.bind_buffer_memory(buffer, memory, 0).unwrap();
        buffer
    }
}

/// Submits commands between a wait and a signal. A timeline semaphore's value is 1 in the first and 2 in the second.
fn submit(
    gpu: &Gpu,
    wait: vk::Semaphore,
    record: impl FnOnce(vk::CommandBuffer),
    signal: vk::Semaphore,
    fence: vk::Fence,
) {
    let (commands, wait, signal) = ([gpu.record(|commands| record(commands.handle))], [wait], [signal]);
    let mut values =
        vk::TimelineSemaphoreSubmitInfo::default().wait_semaphore_values(&[1]).signal_semaphore_values(&[2]);
    let info =
        vk::SubmitInfo::default().wait_semaphores(&wait).wait_dst_stage_mask(&[vk::PipelineStageFlags::TRANSFER]);
    let info = info.command_buffers(&commands).signal_semaphores(&signal).push_next(&mut values);
    // SAFETY: the submit info is valid.
    unsafe { gpu.device.queue_submit(gpu.queue, &[info], fence) }.unwrap();
}

/// Copies the first word to the second once the other process has written it.
fn second_process() {
    let gpu = gpu();
    let buffer = buffer_in(&gpu, import_memory(&gpu, SIZE, parameter("MEMORY")).unwrap(), OPAQUE);
    let written = import_semaphore(&gpu, vk::SemaphoreType::BINARY, parameter("BINARY")).unwrap();
    let timeline = import_semaphore(&gpu, vk::SemaphoreType::TIMELINE, parameter("TIMELINE")).unwrap();
    let fence = import_fence(&gpu, Default::default(), parameter("FENCE")).unwrap();
    let region = vk::BufferCopy { src_offset: 0, dst_offset: 4, size: 4 };
    // SAFETY: the two words are in the buffer.
    submit(
        &gpu,
        written,
        |commands| unsafe { gpu.device.cmd_copy_buffer(commands, buffer, buffer, &[region]) },
        timeline,
        fence,
    );
    println!("submitted");
    gpu.wait_idle();
}

#[test]
fn two_processes_take_turns_on_one_buffer() {
    isolated(|| {
        let gpu = gpu();
        let ((memory, memory_fd), (fence, fence_fd)) =
            (exported_memory(&gpu), exported_fence(&gpu, Default::default()));
        let [(written, binary_fd), (timeline, timeline_fd)] =
            [vk::SemaphoreType::BINARY, vk::SemaphoreType::TIMELINE].map(|kind| exported_semaphore(&gpu, kind));
        let buffer = buffer_in(&gpu, memory, OPAQUE);
        // SAFETY: the word is in the buffer.
        let fill = |commands| unsafe { gpu.device.cmd_fill_buffer(commands, buffer, 0, 4, 42) };
        submit(&gpu, timeline, fill, written, vk::Fence::null());
        let descriptors =
            [("MEMORY", memory_fd), ("BINARY", binary_fd), ("TIMELINE", timeline_fd), ("FENCE", fence_fd)];
        // SAFETY: the descriptors are open. Their duplicates are inherited.
        let inherited = descriptors.map(|(name, descriptor)| (name, unsafe { libc::dup(descriptor) }.to_string()));
        let other = isolated(second_process).envs(inherited).env("VBLANK_STRICT", "1").spawn();
        eventually("the other process submits", || {
            other.assert_alive();
            other.stdout().contains("submitted")
        });
        // SAFETY: the objects are live, and the memory is read once both processes have finished with it.
        unsafe {
            assert_eq!(gpu.device.wait_for_fences(&[fence], true, 10_000_000), Err(vk::Result::TIMEOUT));
            gpu.device.signal_semaphore(&vk::SemaphoreSignalInfo::default().semaphore(timeline).value(1)).unwrap();
            gpu.device
                .wait_semaphores(&vk::SemaphoreWaitInfo::default().semaphores(&[timeline]).values(&[2]), u64::MAX)
                .unwrap();
            gpu.wait_and_reset(fence);
            let words = gpu.device.map_memory(memory, 0, SIZE, Default::default()).unwrap();
            assert_eq!(slice::from_raw_parts(words.cast::<u32>(), 3), [42, 42, 0]);
        }
        assert!(other.wait().status.success());
    })
    .succeed();
}

#[test]
fn a_temporary_payload_lasts_until_the_fence_is_reset() {
    isolated(|| {
        let gpu = gpu();
        let (original, descriptor) = exported_fence(&gpu, vk::FenceCreateFlags::SIGNALED);
        let fence = import_fence(&gpu, vk::FenceImportFlags::TEMPORARY, descriptor).unwrap();
        gpu.wait_and_reset(fence);
        // SAFETY: both fences are live.
        assert_eq!([fence, original].map(|fence| unsafe { gpu.device.get_fence_status(fence) }), [Ok(false), Ok(true)]);
    })
    .succeed();
}

#[test]
fn a_bad_import_is_an_error_and_leaves_the_descriptor_to_its_owner() {
    isolated(|| {
        let (gpu, file) = (gpu(), tempfile::tempfile().unwrap());
        file.set_len(2 * SIZE).unwrap();
        let is_open = |descriptor: RawFd| File::open(format!("/proc/self/fdinfo/{descriptor}")).is_ok();
        let (memory, timeline) = (exported_memory(&gpu).1, exported_semaphore(&gpu, vk::SemaphoreType::TIMELINE).1);
        for descriptor in [-1, 1000, file.as_raw_fd(), timeline, memory] {
            assert_eq!(import_memory(&gpu, 2 * SIZE, descriptor), Err(INVALID));
            assert_eq!(import_semaphore(&gpu, vk::SemaphoreType::BINARY, descriptor), Err(INVALID));
            assert_eq!(import_fence(&gpu, Default::default(), descriptor), Err(INVALID));
        }
        assert!([file.as_raw_fd(), timeline, memory].into_iter().all(is_open));
        // SAFETY: the call takes no pointers.
        assert_eq!(unsafe { libc::ftruncate(memory, 0) }, -1);
        assert!(import_memory(&gpu, SIZE, memory).is_ok());
        // SAFETY: the call takes no pointers.
        assert_eq!(unsafe { libc::fcntl(memory, libc::F_GETFD) }, -1);
    })
    .succeed();
}

#[test]
fn host_memory_is_used_in_place_and_a_range_that_is_not_mapped_is_refused() {
    isolated(|| {
        let gpu = gpu();
        // SAFETY: the pages are this test's own, and outlive the memory. The device has finished when they are read.
        unsafe {
            let (access, flags) = (libc::PROT_READ | libc::PROT_WRITE, libc::MAP_PRIVATE | libc::MAP_ANONYMOUS);
            let page = libc::sysconf(libc::_SC_PAGESIZE) as usize;
            let pages = libc::mmap(ptr::null_mut(), 2 * page, access, flags, -1, 0);
            libc::munmap(pages.byte_add(page), page);
            let import = |pointer, size| {
                allocate(
                    &gpu,
                    size,
                    &mut vk::ImportMemoryHostPointerInfoEXT::default().handle_type(HOST).host_pointer(pointer),
                )
            };
            for (pointer, size) in [(pages, 2 * page as u64), (pages.byte_add(8), SIZE), (ptr::null_mut(), SIZE)] {
                assert_eq!(import(pointer, size), Err(INVALID));
            }
            let buffer = buffer_in(&gpu, import(pages, SIZE).unwrap(), HOST);
            gpu.run(|commands| gpu.device.cmd_fill_buffer(commands.handle, buffer, 0, SIZE, 7));
            assert_eq!(slice::from_raw_parts(pages.cast::<u32>(), SIZE as usize / 4), [7; SIZE as usize / 4]);
        }
    })
    .succeed();
}
