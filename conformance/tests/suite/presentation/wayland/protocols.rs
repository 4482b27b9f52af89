//! presentation-time, fifo-v1, commit-timing-v1 and tearing-control-v1, with vblanks when the test says.

use ash::vk::PresentModeKHR as Mode;
use vblank_conformance::client::Surface;
use wayland_server::protocol::wl_output::Transform;

use super::scene::{CLOCK, REFRESH};
use super::*;

const BLUE: Rgba = [0, 0, 255, 255];

fn modes(surface: &Surface) -> Vec<Mode> {
    // SAFETY: the surface is live.
    unsafe { surface.gpu.surfaces.get_physical_device_surface_present_modes(surface.gpu.physical, surface.handle) }
        .unwrap()
}

#[track_caller]
fn assert_close(time: u64, expected: u64) {
    assert!(time.abs_diff(expected) < MILLISECOND, "{time} is not {expected}");
}

/// How far the compositor's clock is ahead of `CLOCK_MONOTONIC`.
fn clock_offset() -> u64 {
    (0..10).map(|_| clock_now(CLOCK) - monotonic_now()).max().unwrap()
}

#[test]
fn without_presentation_time_no_time_is_made_up() {
    isolated(|| {
        let (gpu, compositor) = (gpu(), Compositor::start(4));
        let surface = compositor.surface(&gpu);
        assert!(!modes(&surface).contains(&Mode::IMMEDIATE) && !modes(&surface).contains(&Mode::FIFO_RELAXED));
        let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
        (1..=3).for_each(|id| swapchain.present_at(RED, id, 0));
        assert_eq!(swapchain.waiter(3, 0)(), Ok(()));
        assert_eq!((swapchain.refresh_period(), swapchain.past_times().len()), (0, 0));
    })
    .succeed();
}

#[test]
fn times_are_the_compositors_and_a_discarded_frame_has_none() {
    isolated(|| {
        let (gpu, compositor) = (gpu(), Compositor::modern());
        let surface = compositor.surface(&gpu);
        let swapchain = surface.swapchain(SIZE, |info| info.present_mode(Mode::MAILBOX)).unwrap();
        compositor.scene().is_stepped = true;
        assert_eq!(swapchain.refresh_period(), 0);
        (1..=2).for_each(|id| swapchain.present_at(RED, id, 0));
        let time = clock_now(CLOCK);
        compositor.vblank(time);
        let records = swapchain.past_times();
        assert_eq!((records.len(), records[0].present_id, swapchain.refresh_period()), (1, 2, REFRESH));
        assert_close(records[0].actual_present_time, time - clock_offset());
        assert_eq!(compositor.scene().extensions, [""; 0]);
    })
    .succeed();
}

#[test]
fn a_present_wait_lasts_until_the_frame_is_shown_or_the_window_is_taken_for_hidden() {
    isolated(|| {
        let (gpu, compositor) = (gpu(), Compositor::modern());
        let surface = compositor.surface(&gpu);
        let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
        compositor.scene().is_stepped = true;
        // The target keeps the driver from giving up on the frame, however slowly the test runs.
        let target = monotonic_now() + 9 * SECOND;
        let waiter = thread::spawn(swapchain.waiter(1, u64::MAX));
        swapchain.present_at(RED, 1, target);
        assert_eq!(swapchain.waiter(1, 20 * MILLISECOND)(), Err(vk::Result::TIMEOUT));
        compositor.vblank(target + clock_offset() + MILLISECOND);
        assert_eq!((waiter.join().unwrap(), swapchain.past_times().len()), (Ok(()), 1));

        let start = monotonic_now();
        swapchain.present_at(GREEN, 2, 0);
        assert_eq!((swapchain.waiter(2, u64::MAX)(), swapchain.past_times().len()), (Ok(()), 0));
        assert!(monotonic_now() - start >= 250 * MILLISECOND);
    })
    .succeed();
}

#[test]
fn fifo_frames_queue_in_the_compositor_and_the_application_waits_in_acquire() {
    isolated(|| {
        // The second is converted, and so reaches the compositor as copies.
        for format in [vk::Format::B8G8R8A8_UNORM, vk::Format::R5G6B5_UNORM_PACK16] {
            let (gpu, compositor) = (gpu(), Compositor::modern());
            let surface = compositor.surface(&gpu);
            let swapchain = surface.swapchain(SIZE, |info| info.image_format(format)).unwrap();
            compositor.scene().is_stepped = true;
            let target = monotonic_now() + 9 * SECOND;
            for (id, color) in (1..).zip([RED, GREEN, BLUE]) {
                swapchain.present_at(color, id, if id == 1 { target } else { 0 });
            }
            assert_eq!(swapchain.acquire(MILLISECOND), Err(vk::Result::TIMEOUT));
            let timestamp = compositor.scene().queue[0].timestamp;
            assert_close(timestamp, target + clock_offset());
            compositor.vblank(timestamp - 1);
            assert_eq!(compositor.scene().picture(), None);
            for (cycle, color) in (0..).zip([RED, GREEN, BLUE]) {
                compositor.vblank(timestamp + cycle * REFRESH);
                assert_eq!(compositor.scene().picture(), Some(filled(color)));
            }
            assert_eq!((swapchain.acquire(0), swapchain.past_times().len()), (Ok((0, false)), 3));
        }
    })
    .succeed();
}

#[test]
fn a_compositor_that_stops_showing_queued_frames_holds_up_no_call_and_a_hidden_window_does_not_spin() {
    isolated(|| {
        let (gpu, compositor) = (gpu(), Compositor::modern());
        let surface = compositor.surface(&gpu);
        let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
        compositor.scene().is_stepped = true;
        (0..6).for_each(|_| assert_eq!(swapchain.clear_frame(RED), Ok(false)));
        compositor.scene().is_hidden = true;
        compositor.scene().is_stepped = false;
        let start = monotonic_now();
        (0..10).for_each(|_| assert_eq!(swapchain.clear_frame(RED), Ok(false)));
        assert!(monotonic_now() - start > 9 * 16 * MILLISECOND);
        compositor.scene().is_hidden = false;
        compositor.vblank(clock_now(CLOCK));
        swapchain.show(&pattern()).unwrap();
        assert_eq!(compositor.scene().picture(), Some(pattern()));
    })
    .succeed();
}

#[test]
fn immediate_and_late_relaxed_frames_tear_and_the_surface_is_left_as_it_was_found() {
    isolated(|| {
        let (gpu, compositor) = (gpu(), Compositor::modern());
        let surface = compositor.surface(&gpu);
        assert!(modes(&surface).contains(&Mode::IMMEDIATE) && modes(&surface).contains(&Mode::FIFO_RELAXED));
        let immediate = surface.swapchain(SIZE, |info| info.present_mode(Mode::IMMEDIATE)).unwrap();
        assert_eq!(compositor.scene().extensions, [""; 0]);
        immediate.clear_frame(RED).unwrap();
        assert!(compositor.scene().tears);
        assert_eq!(compositor.scene().transform, None);

        // Another `VkSurfaceKHR` of the window must not ask for a second object of any kind.
        let other = compositor.surface(&gpu);
        let relaxed = other.swapchain(SIZE, |info| {
            let info = info.pre_transform(vk::SurfaceTransformFlagsKHR::ROTATE_90);
            info.present_mode(Mode::FIFO_RELAXED).old_swapchain(immediate.handle)
        });
        let relaxed = relaxed.unwrap();
        relaxed.clear_frame(RED).unwrap();
        assert!(!compositor.scene().tears);
        thread::sleep(Duration::from_nanos(2 * REFRESH));
        relaxed.clear_frame(GREEN).unwrap();
        assert!(compositor.scene().tears);
        assert_eq!(compositor.scene().extensions, ["tearing", "fifo"]);
        assert_eq!(compositor.scene().transform, Some(Transform::_270));

        drop((immediate, relaxed));
        assert_eq!(compositor.scene().extensions, [""; 0]);
        assert_eq!(compositor.scene().transform, Some(Transform::Normal));
    })
    .succeed();
}

#[test]
fn a_simulated_refresh_rate_replaces_the_compositors() {
    isolated(|| {
        let (gpu, compositor) = (gpu(), Compositor::modern());
        let surface = compositor.surface(&gpu);
        let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
        compositor.scene().is_stepped = true;
        (1..=5).for_each(|id| swapchain.present_at(RED, id, 0));
        assert_eq!((swapchain.refresh_period(), swapchain.past_times().len()), (MILLISECOND, 5));
        assert_eq!(compositor.scene().extensions, [""; 0]);
    })
    .env("VBLANK_REFRESH", "1000")
    .succeed();
}
