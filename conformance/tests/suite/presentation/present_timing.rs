//! `VK_EXT_present_timing`, which is newer than `ash`.

use std::{mem, ptr};

use vblank_conformance::isolated;

use super::*;

const ALL_STAGES: u32 = 0xf;

/// `sType` and `pNext`, and then the members of one of the extension's structures.
#[repr(C)]
struct Tagged<T>(i32, usize, T);

fn tagged<T>(index: i32, members: T) -> Tagged<T> {
    Tagged(1_000_208_000 + index, 0, members)
}

#[repr(C)]
struct Array<T>(u32, *mut T);
#[repr(C)]
struct Domains(u32, *mut vk::TimeDomainKHR, *mut u64);
#[repr(C)]
struct Request(u32, u64, u64, u32, u32);
#[repr(C)]
struct PastInfo(u32, vk::SwapchainKHR);
#[repr(C)]
struct Past([u64; 2], Array<Tagged<Record>>);
#[repr(C)]
struct Record([u64; 2], Array<StageTime>, vk::TimeDomainKHR, u64, vk::Bool32);
#[repr(C)]
#[derive(Clone, Copy)]
struct StageTime(u32, u64);

// SAFETY: only a `VkPresentTimingsInfoEXT` is chained to a present.
unsafe impl vk::ExtendsPresentInfoKHR for Tagged<Array<Tagged<Request>>> {}

/// # Safety
/// The command takes a device and then these two, and reads no further parameter but a pointer that may be null.
unsafe fn call<A, B>(gpu: &Gpu, name: &CStr, first: A, second: B) {
    type Command<A, B> = unsafe extern "system" fn(vk::Device, A, B, usize) -> vk::Result;
    // SAFETY: the command exists and has this type, but perhaps for the last parameter, which is passed in a register.
    unsafe {
        let command = gpu.instance.get_device_proc_addr(gpu.device.handle(), name.as_ptr()).unwrap();
        let command = mem::transmute::<unsafe extern "system" fn(), Command<A, B>>(command);
        assert_eq!(command(gpu.device.handle(), first, second, 0), vk::Result::SUCCESS);
    }
}

#[test]
fn targets_and_the_times_of_all_stages_are_in_the_domain_that_was_asked_for() {
    isolated(|| {
        let extensions = [c"VK_EXT_present_timing", c"VK_KHR_present_id2", c"VK_KHR_calibrated_timestamps"];
        let gpu = Gpu::with(Options { device_extensions: &extensions, ..Options::default() });
        let surface = gpu.headless_surface();
        let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
        let (mut domains, mut ids) = ([vk::TimeDomainKHR::DEVICE; 8], [0; 8]);
        let mut listed = tagged(2, Domains(8, domains.as_mut_ptr(), ids.as_mut_ptr()));
        // SAFETY: the parameters are those of the registry.
        unsafe {
            call(&gpu, c"vkSetSwapchainPresentTimingQueueSizeEXT", swapchain.handle, 1_u32);
            call(&gpu, c"vkGetSwapchainTimeDomainPropertiesEXT", swapchain.handle, &mut listed);
        }
        for (domain, clock) in [
            (vk::TimeDomainKHR::CLOCK_MONOTONIC, libc::CLOCK_MONOTONIC),
            (vk::TimeDomainKHR::CLOCK_MONOTONIC_RAW, libc::CLOCK_MONOTONIC_RAW),
        ] {
            let id = ids[domains.iter().position(|&listed| listed == domain).unwrap()];
            let (image, start) = (swapchain.acquire_painted(RED), clock_now(clock));
            let target = start + 30 * MILLISECOND;
            let mut request = tagged(4, Request(0, target, id, ALL_STAGES, 0));
            swapchain.present_with(image, &[], &mut tagged(3, Array(1, &raw mut request))).unwrap();
            let mut stages = [StageTime(0, 0); 4];
            let mut record = tagged(7, Record([0; 2], Array(4, stages.as_mut_ptr()), Default::default(), 0, 0));
            vblank_conformance::eventually("the frame is shown", || {
                let mut past = tagged(6, Past([0; 2], Array(1, ptr::from_mut(&mut record))));
                // SAFETY: the parameters are those of the registry.
                unsafe {
                    call(&gpu, c"vkGetPastPresentationTimingEXT", &tagged(5, PastInfo(0, swapchain.handle)), &mut past)
                };
                past.2.1.0 == 1
            });
            let times = stages.map(|StageTime(_, time)| time);
            assert_eq!((record.2.2, stages.map(|StageTime(stage, _)| stage)), (domain, [1, 2, 4, 8]));
            // The two clocks drift apart by up to a microsecond in two milliseconds.
            let (start, end) = (start - MILLISECOND, clock_now(clock) + MILLISECOND);
            assert!(times.is_sorted() && start <= times[0] && target <= times[1] && times[3] <= end, "{times:?}");
        }
    })
    .succeed();
}
