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

/// Twelve frames on three images, with `SEMAPHORES` present semaphores in turn. Before it reuses one, it looks for the
/// `SIGN` that its last present is over.
fn rotate_present_semaphores() {
    let gpu = gpu();
    let surface = gpu.headless_surface();
    let swapchain = surface.swapchain(SIZE, |info| info.min_image_count(3)).unwrap();
    let (count, sign) = (parameter::<usize>("SEMAPHORES"), parameter::<String>("SIGN"));
    let (semaphores, rendered): (Vec<_>, _) = ((0..count).map(|_| gpu.semaphore()).collect(), gpu.fence());
    let fences: Vec<_> = (0..12).map(|_| gpu.fence()).collect();
    for frame in 0..12_usize {
        let (image, semaphore) = (swapchain.acquire(u64::MAX).unwrap().0, [semaphores[frame % count]]);
        match (sign.as_str(), frame.checked_sub(count)) {
            ("fence", Some(last)) => gpu.wait_and_reset(fences[last]),
            ("wait", Some(last)) => swapchain.waiter(last as u64 + 1, u64::MAX)().unwrap(),
            ("wait for an older present", Some(last @ 1..)) => swapchain.waiter(last as u64, u64::MAX)().unwrap(),
            ("idle", _) | ("wait for an older present", Some(0)) => gpu.wait_idle(),
            _ => {}
        }
        gpu.submit(&[swapchain.record(image, |_, _| ())], &[], &semaphore, rendered).unwrap();
        let ids = [frame as u64 + 1];
        let next: &mut dyn vk::ExtendsPresentInfoKHR = if sign.contains("fence") {
            &mut vk::SwapchainPresentFenceInfoEXT::default().fences(&fences[frame..=frame])
        } else {
            &mut vk::PresentIdKHR::default().present_ids(&ids)
        };
        swapchain.present_with(image, &semaphore, next).unwrap();
        gpu.wait_and_reset(rendered);
    }
}

#[test]
fn a_present_semaphore_is_named_unless_its_present_is_known_to_be_over() {
    for (semaphores, sign, named) in [
        (1, "none", 1),
        (2, "none", 1),
        (3, "none", 0),
        (1, "fence", 0),
        (2, "fence", 0),
        (1, "a fence that is never read", 1),
        (2, "wait", 0),
        (1, "wait for an older present", 1),
        (1, "idle", 0),
    ] {
        let program = isolated(rotate_present_semaphores).env("SEMAPHORES", semaphores.to_string()).env("SIGN", sign);
        let finished = program.env("VBLANK_LOG", "info").succeed();
        assert_eq!(rules(&finished), vec!["00067"; named], "{semaphores} with {sign}: {finished}");
    }
}

#[test]
fn only_reusing_the_latest_presents_semaphore_fails_a_strict_run() {
    for (semaphores, named, status) in [("1", 1, 3), ("2", 0, 0)] {
        let program = isolated(rotate_present_semaphores).env("SEMAPHORES", semaphores).env("SIGN", "none");
        let finished = program.env("VBLANK_STRICT", "1").run();
        assert_eq!((rules(&finished), finished.status.code()), (vec!["00067"; named], Some(status)), "{finished}");
    }
}

#[test]
fn a_present_semaphore_that_acquire_is_given_too_early_is_named() {
    let finished = isolated(|| {
        let gpu = gpu();
        let surface = gpu.headless_surface();
        let (swapchain, semaphore) = (surface.swapchain(SIZE, |info| info).unwrap(), gpu.semaphore());
        let image = acquire(&swapchain, semaphore, vk::Fence::null()).unwrap().0;
        swapchain.present(image, &[semaphore]).unwrap();
        // This queue has finished the present by then, but another driver's need not have.
        let fence = gpu.fence();
        gpu.submit(&[], &[], &[], fence).unwrap();
        gpu.wait_and_reset(fence);
        acquire(&swapchain, semaphore, vk::Fence::null()).unwrap();
    });
    assert_eq!(rules(&finished.env("FORM", "1").succeed()), ["01779"]);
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
