//! Allocation callbacks, the look-up of commands, features, pools and private data.

use std::ffi::{CStr, c_void};
use std::ptr;
use std::sync::atomic::{AtomicIsize, Ordering::Relaxed};

use ash::prelude::VkResult;
use ash::{Device, khr, vk};
use vblank_conformance::client::Options;
use vblank_conformance::{Gpu, isolated};

/// Allocations that may still succeed, and those that have not been freed.
static BUDGET: AtomicIsize = AtomicIsize::new(0);
static LIVE: AtomicIsize = AtomicIsize::new(0);

fn callbacks() -> vk::AllocationCallbacks<'static> {
    type Pointer = *mut c_void;
    unsafe extern "system" fn allocate(
        _: Pointer,
        size: usize,
        alignment: usize,
        _: vk::SystemAllocationScope,
    ) -> Pointer {
        if BUDGET.fetch_sub(1, Relaxed) <= 0 {
            return ptr::null_mut();
        }
        LIVE.fetch_add(1, Relaxed);
        // SAFETY: Vulkan's alignments are powers of two.
        unsafe { libc::memalign(alignment, size) }
    }
    unsafe extern "system" fn free(_: Pointer, memory: Pointer) {
        LIVE.fetch_sub((!memory.is_null()).into(), Relaxed);
        // SAFETY: it is null or from `allocate`.
        unsafe { libc::free(memory) }
    }
    vk::AllocationCallbacks::default().pfn_allocation(Some(allocate)).pfn_free(Some(free))
}

/// Fails each allocation of `cycle` in turn, and gives how many it needs.
fn fail_each_allocation(cycle: impl Fn(Option<&vk::AllocationCallbacks>) -> VkResult<()>) -> isize {
    let succeeds = |&budget: &isize| {
        BUDGET.store(budget, Relaxed);
        let result = cycle(Some(&callbacks()));
        assert_eq!(LIVE.load(Relaxed), 0, "a leak when allocation {budget} fails");
        assert!(matches!(result, Ok(()) | Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY)), "{result:?}");
        result.is_ok()
    };
    (0..1000).find(succeeds).expect("success with enough memory")
}

#[test]
fn objects_live_in_the_callbacks_memory_and_survive_each_failure() {
    isolated(|| {
        let gpu = Gpu::new();
        let device = &gpu.device;
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0; 3])];
        // SAFETY: the create infos are valid, and each object is destroyed once.
        unsafe {
            let fence = |with: Option<&vk::AllocationCallbacks>| {
                device.create_fence(&Default::default(), with).map(|fence| device.destroy_fence(fence, with))
            };
            assert_eq!(fail_each_allocation(fence), 1);

            let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues);
            let devices = fail_each_allocation(|with| {
                gpu.instance.create_device(gpu.physical, &info, with).map(|device| device.destroy_device(with))
            });
            assert!(devices >= 4);

            let recordings = fail_each_allocation(|with| {
                let pool = device.create_command_pool(&Default::default(), with)?;
                let info = vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(3);
                let result = device.allocate_command_buffers(&info).and_then(|buffers| {
                    device.begin_command_buffer(buffers[1], &Default::default())?;
                    (0..10_000).for_each(|_| device.cmd_set_line_width(buffers[1], 1.0));
                    device.end_command_buffer(buffers[1])
                });
                device.destroy_command_pool(pool, with);
                result
            });
            assert!((5..16).contains(&recordings), "{recordings} allocations");
        }
    })
    .succeed();
}

#[test]
fn an_extensions_commands_exist_only_when_it_is_enabled() {
    isolated(|| {
        let gpu = Gpu::with(Options { device_extensions: &[khr::synchronization2::NAME], ..Options::default() });
        // SAFETY: the device is live.
        let has =
            |name: &CStr| unsafe { gpu.instance.get_device_proc_addr(gpu.device.handle(), name.as_ptr()) }.is_some();
        assert!([c"vkQueueSubmit2", c"vkQueueSubmit2KHR", c"vkCmdBeginRendering"].into_iter().all(has));
        assert!(![c"vkQueueSubmit2EXT", c"vkCmdBeginRenderingKHR", c"vkCmdPushDescriptorSetKHR"].into_iter().any(has));
    })
    .succeed();
}

#[test]
fn an_absent_feature_is_refused_by_name() {
    let finished = isolated(|| {
        let gpu = Gpu::new();
        let mut features = vk::PhysicalDeviceVulkan11Features::default().multiview(true).protected_memory(true);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues).push_next(&mut features);
        // SAFETY: the create info is valid.
        let created = unsafe { gpu.instance.create_device(gpu.physical, &info, None) };
        assert_eq!(created.err(), Some(vk::Result::ERROR_FEATURE_NOT_PRESENT));
    })
    .succeed();
    assert!(finished.stderr.contains("protected_memory"), "{}", finished.stderr);
}

#[test]
fn private_data_ends_with_its_object() {
    isolated(|| {
        let mut features = vk::PhysicalDeviceVulkan13Features::default().private_data(true);
        let gpu = Gpu::with(Options { features: vec![&mut features], ..Options::default() });
        let device = &gpu.device;
        // SAFETY: each object is used only while it lives.
        unsafe {
            let slot =
                gpu.own(device.create_private_data_slot(&Default::default(), None), Device::destroy_private_data_slot);
            // The second event is likely to get the first one's handle.
            for value in [7, 8] {
                let event = device.create_event(&Default::default(), None).unwrap();
                assert_eq!(device.get_private_data(event, slot), 0);
                device.set_private_data(event, slot, value).unwrap();
                assert_eq!(device.get_private_data(event, slot), value);
                device.destroy_event(event, None);
            }
        }
    })
    .succeed();
}

#[test]
fn a_resource_that_sticks_out_of_its_memory_is_refused() {
    let finished = isolated(|| {
        let gpu = Gpu::new();
        let info = vk::BufferCreateInfo::default().size(256).usage(vk::BufferUsageFlags::TRANSFER_DST);
        // SAFETY: only the first offset is invalid, and that is what is being tested.
        unsafe {
            let buffer = gpu.own(gpu.device.create_buffer(&info, None), Device::destroy_buffer);
            let memory = gpu.allocate(gpu.device.get_buffer_memory_requirements(buffer));
            assert_eq!(gpu.device.bind_buffer_memory(buffer, memory, 64), Err(vk::Result::ERROR_VALIDATION_FAILED_EXT));
            assert_eq!(gpu.device.bind_buffer_memory(buffer, memory, 0), Ok(()));
        }
    })
    .succeed();
    assert!(finished.stderr.contains("cannot bind 256 bytes at offset 64"), "{}", finished.stderr);
}
