//! The core protocol.

use ash::vk;
use wayland_server::protocol::wl_shm::Format;

use super::*;

#[test]
fn a_frame_is_committed_within_the_present_and_in_place_where_the_compositor_takes_its_format() {
    isolated(|| {
        use vk::CompositeAlphaFlagsKHR as Alpha;
        let (gpu, compositor, picture) = (gpu(), Compositor::start(4), Picture::pattern(61, 47));
        let surface = compositor.surface(&gpu);
        assert_eq!(surface.capabilities().unwrap().current_extent, extent(u32::MAX, u32::MAX));
        let translucent = picture.map(|[red, green, blue, _]| [red / 2, green / 2, blue / 2, 128]);
        for (format, alpha, picture, expected) in [
            (vk::Format::B8G8R8A8_SRGB, Alpha::OPAQUE, &picture, Format::Xrgb8888),
            (vk::Format::R8G8B8A8_UNORM, Alpha::OPAQUE, &picture, Format::Xbgr8888),
            (vk::Format::B8G8R8A8_UNORM, Alpha::PRE_MULTIPLIED, &translucent, Format::Argb8888),
            (vk::Format::R8G8B8A8_SRGB, Alpha::PRE_MULTIPLIED, &translucent, Format::Argb8888),
        ] {
            let swapchain =
                surface.swapchain(extent(61, 47), |info| info.image_format(format).composite_alpha(alpha)).unwrap();
            (0..8).for_each(|_| assert_eq!(swapchain.show(picture), Ok(false)));
            let scene = compositor.scene();
            assert_eq!((scene.format(), scene.picture().as_ref()), (Some(expected), Some(picture)));
        }
        assert_eq!(compositor.scene().commits, 32);
    })
    .succeed();
}

#[test]
fn the_image_on_screen_is_never_handed_out() {
    isolated(|| {
        let (gpu, compositor) = (gpu(), Compositor::start(4));
        let surface = compositor.surface(&gpu);
        let swapchain = surface.swapchain(SIZE, |info| info.present_mode(vk::PresentModeKHR::MAILBOX)).unwrap();
        for _ in 0..5 {
            swapchain.clear_frame(RED).unwrap();
        }
        swapchain.acquire_painted(GREEN);
        swapchain.paint(swapchain.acquire(u64::MAX - 1).unwrap().0, GREEN);
        assert_eq!(swapchain.acquire(20 * MILLISECOND), Err(vk::Result::TIMEOUT));
        assert_eq!(compositor.scene().picture(), Some(filled(RED)));
    })
    .succeed();
}

#[test]
fn thousands_of_fifo_frames_finish_although_the_application_dispatches_nothing() {
    isolated(|| {
        let (gpu, compositor) = (gpu(), Compositor::start(4));
        let surface = compositor.surface(&gpu);
        let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
        (0..3000).for_each(|_| assert_eq!(swapchain.clear_frame(RED), Ok(false)));
        assert_eq!(compositor.scene().commits, 3000);
    })
    .succeed();
}

#[test]
fn a_hidden_window_is_paced_without_callbacks_resumes_and_can_be_torn_down() {
    isolated(|| {
        let (gpu, compositor) = (gpu(), Compositor::start(4));
        let surface = compositor.surface(&gpu);
        let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
        compositor.scene().is_hidden = true;
        let start = monotonic_now();
        (0..10).for_each(|_| assert_eq!(swapchain.clear_frame(RED), Ok(false)));
        assert!(monotonic_now() - start > 9 * 16 * MILLISECOND, "a hidden window must not spin");
        assert_eq!(compositor.scene().callbacks.len(), 1);

        compositor.scene().is_hidden = false;
        swapchain.show(&pattern()).unwrap();
        assert_eq!(compositor.scene().picture(), Some(pattern()));

        compositor.scene().is_hidden = true;
        swapchain.clear_frame(GREEN).unwrap();
        drop(swapchain);
        drop(surface);
        // A callback that comes after its surface has gone must not hurt the application's connection.
        compositor.scene().callbacks.drain(..).for_each(|callback| callback.done(0));
        assert_eq!(compositor.scene().commits, 12);
    })
    .succeed();
}

#[test]
fn damage_is_passed_on_if_the_surface_is_new_enough_to_take_it() {
    isolated(|| {
        let gpu = gpu();
        for (version, expected) in [(4, [5, 6, 7, 8]), (1, [0, 0, i32::MAX, i32::MAX])] {
            let compositor = Compositor::start(version);
            let surface = compositor.surface(&gpu);
            let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
            swapchain.clear_frame(RED).unwrap();
            swapchain.present_damage(swapchain.acquire_painted(RED), [5, 6], extent(7, 8));
            assert_eq!(compositor.scene().damage, [expected]);
        }
    })
    .succeed();
}

#[test]
fn a_shared_image_is_copied_so_that_drawing_to_it_does_not_show_early() {
    isolated(|| {
        let (gpu, compositor) = (gpu(), Compositor::start(4));
        let surface = compositor.surface(&gpu);
        let mode = vk::PresentModeKHR::SHARED_DEMAND_REFRESH;
        let swapchain = surface.swapchain(SIZE, |info| info.present_mode(mode).min_image_count(1)).unwrap();
        swapchain.present(swapchain.acquire_painted(RED), &[]).unwrap();
        swapchain.paint(0, GREEN);
        assert_eq!(compositor.scene().picture(), Some(filled(RED)));
        swapchain.present(0, &[]).unwrap();
        assert_eq!(compositor.scene().picture(), Some(filled(GREEN)));
    })
    .succeed();
}

#[test]
fn a_killed_compositor_is_a_lost_surface() {
    isolated(|| {
        let (gpu, compositor) = (gpu(), Compositor::start(4));
        let surface = compositor.surface(&gpu);
        let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
        assert_everything_fails(&swapchain, vk::Result::ERROR_SURFACE_LOST_KHR, || compositor.kill());
        assert_eq!(surface.capabilities().err(), Some(vk::Result::ERROR_SURFACE_LOST_KHR));
    })
    .succeed();
}

#[test]
fn acquire_does_not_depend_on_a_compositor_that_keeps_every_buffer() {
    isolated(|| {
        let (gpu, compositor) = (gpu(), Compositor::start(4));
        let surface = compositor.surface(&gpu);
        let swapchain = surface.swapchain(extent(61, 47), |info| info).unwrap();
        compositor.scene().is_hoarding = true;
        for frame in 0..6 {
            let picture = Picture::pattern(61, 47).map(|[red, green, ..]| [red, green, frame, 255]);
            assert_eq!(swapchain.show(&picture), Ok(false));
            assert_eq!(compositor.scene().picture(), Some(picture));
        }
    })
    .succeed();
}

#[test]
fn a_stopped_compositor_holds_up_no_call_and_its_socket_does_not_overflow() {
    isolated(|| {
        let (gpu, compositor) = (gpu(), Compositor::start(4));
        let surface = compositor.surface(&gpu);
        let mailbox = || surface.swapchain(SIZE, |info| info.present_mode(vk::PresentModeKHR::MAILBOX)).unwrap();
        let swapchain = mailbox();
        let stopped = compositor.scene();
        for id in 1..=1000 {
            assert_eq!(swapchain.present_as(swapchain.acquire_painted(RED), id), Ok(false));
        }
        assert_eq!(swapchain.waiter(1000, u64::MAX)(), Ok(()));
        drop(swapchain);
        drop(stopped);
        assert_eq!(mailbox().show(&pattern()), Ok(false));
        assert_eq!(compositor.scene().picture(), Some(pattern()));
    })
    .succeed();
}

#[test]
fn a_surface_can_be_destroyed_after_its_display() {
    isolated(|| {
        let gpu = gpu();
        for is_used in [false, true] {
            let compositor = Compositor::modern();
            let surface = compositor.surface(&gpu);
            if is_used {
                surface.swapchain(SIZE, |info| info).unwrap().clear_frame(RED).unwrap();
            }
            assert_eq!(compositor.scene().commits, usize::from(is_used));
            drop(compositor);
            drop(surface);
        }
    })
    // Freed memory is overwritten, so that using it crashes.
    .env("MALLOC_PERTURB_", "165")
    .succeed();
}

#[test]
fn a_present_does_not_wait_for_an_earlier_batch_that_is_blocked() {
    isolated(|| {
        let (gpu, compositor) = (gpu(), Compositor::start(4));
        let surface = compositor.surface(&gpu);
        let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
        let mut timeline = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
        let info = vk::SemaphoreCreateInfo::default().push_next(&mut timeline);
        // SAFETY: the create info is valid.
        let gate = [unsafe { gpu.device.create_semaphore(&info, None) }.unwrap()];
        for (value, color, rendered) in [(1, RED, &[gpu.semaphore()][..]), (2, GREEN, &[])] {
            let image = swapchain.acquire(u64::MAX).unwrap().0;
            let commands = swapchain.record(image, |commands, image| commands.clear(image, floats(color)));
            gpu.submit(&[commands], &[], rendered, vk::Fence::null()).unwrap();
            let (values, stages) = ([value], [vk::PipelineStageFlags::COMPUTE_SHADER]);
            let mut values = vk::TimelineSemaphoreSubmitInfo::default().wait_semaphore_values(&values);
            let blocked = vk::SubmitInfo::default().wait_semaphores(&gate).wait_dst_stage_mask(&stages);
            // SAFETY: the value is signalled below.
            unsafe { gpu.device.queue_submit(gpu.queue, &[blocked.push_next(&mut values)], vk::Fence::null()) }
                .unwrap();
            assert_eq!(swapchain.present(image, rendered), Ok(false));
            assert_eq!(compositor.scene().picture(), Some(filled(color)));
            let signal = vk::SemaphoreSignalInfo::default().semaphore(gate[0]).value(value);
            // SAFETY: the value is above the semaphore's.
            unsafe { gpu.device.signal_semaphore(&signal) }.unwrap();
            gpu.wait_idle();
        }
    })
    .succeed();
}

#[test]
fn a_surface_that_is_too_old_for_transforms_gets_an_upright_copy() {
    isolated(|| {
        let (gpu, compositor) = (gpu(), Compositor::start(1));
        let surface = compositor.surface(&gpu);
        for (transform, picture) in transformed(&pattern()) {
            let size = extent(picture.width, picture.height);
            surface.swapchain(size, |info| info.pre_transform(transform)).unwrap().show(&picture).unwrap();
            assert_eq!(compositor.scene().picture(), Some(pattern()), "{transform:?}");
        }
    })
    .succeed();
}

#[test]
fn post_multiplied_alpha_is_multiplied_for_the_compositor() {
    isolated(|| {
        let (gpu, compositor) = (gpu(), Compositor::start(4));
        let surface = compositor.surface(&gpu);
        let alpha = vk::CompositeAlphaFlagsKHR::POST_MULTIPLIED;
        let swapchain = surface.swapchain(SIZE, |info| info.composite_alpha(alpha)).unwrap();
        swapchain.clear_frame([255, 100, 3, 102]).unwrap();
        assert_eq!(compositor.scene().picture(), Some(filled([102, 40, 1, 102])));
    })
    .succeed();
}
