//! Each broken rule gets one line, and no hang.

use ash::vk;
use vblank_conformance::client::Swapchain;
use vblank_conformance::{Finished, isolated, parameter};

use super::*;

/// The last part of each VUID that was reported.
fn rules(finished: &Finished) -> Vec<&str> {
    let vuids = finished.stderr.lines().filter_map(|line| line.split_once("misuse: VUID-")?.1.split_once(": Vk"));
    vuids.filter_map(|(vuid, _)| vuid.rsplit('-').next()).collect()
}

fn acquire(swapchain: &Swapchain, semaphore: vk::Semaphore, fence: vk::Fence) -> VkResult<(u32, bool)> {
    let info = vk::AcquireNextImageInfoKHR::default().swapchain(swapchain.handle).timeout(u64::MAX).device_mask(1);
    // SAFETY: the handles are live, and this driver defines what the broken rules do.
    unsafe {
        match parameter("FORM") {
            1 => swapchain.gpu.swapchains.acquire_next_image(swapchain.handle, u64::MAX, semaphore, fence),
            _ => swapchain.gpu.swapchains.acquire_next_image2(&info.semaphore(semaphore).fence(fence)),
        }
    }
}

fn misuse_acquire() {
    let gpu = gpu();
    let surface = gpu.headless_surface();
    let swapchain = surface.swapchain(SIZE, |info| info.min_image_count(8)).unwrap();
    let (no_semaphore, no_fence) = (vk::Semaphore::null(), vk::Fence::null());
    let (semaphore, fence) = (gpu.semaphore(), gpu.fence());
    acquire(&swapchain, semaphore, fence).unwrap();
    acquire(&swapchain, semaphore, fence).unwrap();
    acquire(&swapchain, no_semaphore, no_fence).unwrap();

    let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
    let (pending, fence, stages) = ([gpu.semaphore()], gpu.fence(), [vk::PipelineStageFlags::ALL_COMMANDS]);
    // SAFETY: the structures are valid.
    unsafe {
        let timeline = gpu.device.create_semaphore(&vk::SemaphoreCreateInfo::default().push_next(&mut kind), None);
        let timeline = [gpu.own(timeline, ash::Device::destroy_semaphore)];
        acquire(&swapchain, timeline[0], no_fence).unwrap();
        let mut values = vk::TimelineSemaphoreSubmitInfo::default().wait_semaphore_values(&[1]);
        let blocked = vk::SubmitInfo::default().wait_semaphores(&timeline).wait_dst_stage_mask(&stages);
        gpu.device
            .queue_submit(gpu.queue, &[blocked.signal_semaphores(&pending).push_next(&mut values)], fence)
            .unwrap();
        acquire(&swapchain, pending[0], fence).unwrap();
        gpu.device.signal_semaphore(&vk::SemaphoreSignalInfo::default().semaphore(timeline[0]).value(1)).unwrap();
    }

    for _ in 0..3 {
        acquire(&swapchain, no_semaphore, gpu.fence()).unwrap();
    }
    assert_eq!(acquire(&swapchain, no_semaphore, gpu.fence()), Err(vk::Result::TIMEOUT));
    let _successor = surface.swapchain(SIZE, |info| info.old_swapchain(swapchain.handle)).unwrap();
    assert_eq!(acquire(&swapchain, no_semaphore, gpu.fence()), Err(vk::Result::ERROR_OUT_OF_DATE_KHR));
}

#[test]
fn both_acquire_commands_name_their_own_rules() {
    let [first, second] = ["1", "2"].map(|form| isolated(misuse_acquire).env("FORM", form).succeed());
    assert_eq!(rules(&first), ["01286", "01287", "01780", "03265", "01779", "10066", "07783", "01285"], "{first}");
    assert_eq!(rules(&second), ["01288", "01289", "01782", "03266", "01781", "10067", "07784", "01675"], "{second}");
}

#[test]
fn presenting_an_image_that_is_not_acquired_fails_a_strict_run() {
    let finished = isolated(|| {
        let gpu = gpu();
        let surface = gpu.headless_surface();
        let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
        assert_eq!([1, 99].map(|image| swapchain.present(image, &[])), [Err(vk::Result::ERROR_OUT_OF_DATE_KHR); 2]);
        assert_eq!(swapchain.clear_frame(RED), Ok(false));
        vblank_conformance::reply(b"done");
    });
    let finished = finished.env("VBLANK_STRICT", "1").run();
    assert_eq!((rules(&finished), &finished.reply[..]), (vec!["01430"], &b"done"[..]));
    assert!(!finished.status.success());
}

#[test]
fn one_present_semaphore_for_all_images_is_named_and_one_for_each_is_not() {
    let program = |count: &str| {
        let program = isolated(|| {
            let gpu = gpu();
            let surface = gpu.headless_surface();
            let swapchain = surface.swapchain(SIZE, |info| info.min_image_count(3)).unwrap();
            let semaphores: Vec<_> = (0..parameter("SEMAPHORES")).map(|_: usize| gpu.semaphore()).collect();
            let fence = gpu.fence();
            for _ in 0..10 {
                let image = swapchain.acquire(u64::MAX).unwrap().0;
                let rendered = [semaphores[image as usize % semaphores.len()]];
                gpu.submit(&[swapchain.record(image, |_, _| ())], &[], &rendered, fence).unwrap();
                swapchain.present(image, &rendered).unwrap();
                gpu.wait_and_reset(fence);
            }
        });
        program.env("SEMAPHORES", count).succeed()
    };
    assert_eq!(rules(&program("1")), ["00067"]);
    assert_eq!(program("3").stderr, "");
}

#[test]
fn assuming_what_a_profile_lacks_is_named() {
    let finished = isolated(|| {
        let gpu = gpu();
        let (surface, format) = (gpu.headless_surface(), vk::Format::R8G8B8A8_UNORM);
        let mode = vk::PresentModeKHR::MAILBOX;
        surface.swapchain(SIZE, |info| info.image_format(format).present_mode(mode).min_image_count(3)).unwrap();
    });
    assert_eq!(rules(&finished.env("VBLANK_PROFILE", "minimal").succeed()), ["01273", "01281", "01272", "01427"]);
}
