//! Injected faults, simulated events and profiles behave as the real things would.

use ash::vk;
use vblank_conformance::client::Surface;
use vblank_conformance::{Picture, X11Window, Xvfb, eventually, isolated, parameter, reply};

use super::*;

#[test]
fn a_loss_lasts_and_ends_every_wait_until_its_object_is_recreated() {
    for (name, error) in [
        ("out-of-date", vk::Result::ERROR_OUT_OF_DATE_KHR),
        ("full-screen-exclusive-lost", vk::Result::ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT),
        ("surface-lost", vk::Result::ERROR_SURFACE_LOST_KHR),
        ("device-lost", vk::Result::ERROR_DEVICE_LOST),
    ] {
        isolated(|| {
            let (gpu, error) = (gpu(), vk::Result::from_raw(parameter("ERROR")));
            let fresh_frame = |surface: &Surface| surface.swapchain(SIZE, |info| info)?.clear_frame(RED);
            let surface = gpu.headless_surface();
            assert_everything_fails(&surface.swapchain(SIZE, |info| info).unwrap(), error, || ());
            let is_device_lost = error == vk::Result::ERROR_DEVICE_LOST;
            let is_surface_lost = is_device_lost || error == vk::Result::ERROR_SURFACE_LOST_KHR;
            assert_eq!(fresh_frame(&surface).err(), is_surface_lost.then_some(error));
            assert_eq!(fresh_frame(&gpu.headless_surface()).err(), is_device_lost.then_some(error));
        })
        .env("VBLANK_FAULT", format!("present:{name}@2"))
        .env("ERROR", error.as_raw().to_string())
        .succeed();
    }
}

#[test]
fn passing_failures_change_nothing() {
    isolated(|| {
        let gpu = gpu();
        let surface = gpu.headless_surface();
        assert_eq!(surface.swapchain(SIZE, |info| info).err(), Some(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY));
        let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
        assert_eq!(swapchain.acquire(0), Err(vk::Result::NOT_READY));
        let start = monotonic_now();
        assert_eq!(swapchain.acquire(30 * MILLISECOND), Err(vk::Result::TIMEOUT));
        assert!(monotonic_now() - start >= 30 * MILLISECOND);
        assert_eq!(swapchain.acquire_painted(RED), 0);
        assert_eq!(swapchain.present(0, &[]), Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY));
        assert_eq!(swapchain.present(0, &[]), Ok(false));
        assert_eq!([(); 2].map(|()| swapchain.clear_frame(RED)), [Ok(true); 2]);
    })
    .env(
        "VBLANK_FAULT",
        "create-swapchain:out-of-device-memory@1,acquire:not-ready@1,acquire:timeout@2,\
         present:out-of-host-memory@1,acquire:suboptimal@4",
    )
    .env("VBLANK_STRICT", "1")
    .succeed();
}

#[test]
fn a_resize_event_resizes_the_real_window_and_a_minimised_one_has_no_size() {
    isolated(|| {
        let (gpu, window) = (gpu(), X11Window::open(64, 48));
        let surface = gpu.xcb_surface(&window);
        let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
        assert_eq!([(); 2].map(|()| swapchain.clear_frame(RED)), [Ok(false), Ok(true)]);
        assert_eq!(window.extent(), extent(80, 60));
        assert_eq!(surface.capabilities().unwrap().max_image_extent, extent(0, 0));
        eventually("the window is restored", || surface.capabilities().unwrap().current_extent == extent(80, 60));
        let swapchain = surface.swapchain(extent(80, 60), |info| info.old_swapchain(swapchain.handle)).unwrap();
        assert_eq!([(); 2].map(|()| swapchain.clear_frame(RED)), [Ok(false), Err(vk::Result::ERROR_OUT_OF_DATE_KHR)]);
    })
    .on(&Xvfb::start())
    .env("VBLANK_FAULT", "resize:80x60@2,minimise@3,restore@30,minimise@4")
    .succeed();
}

#[test]
fn a_frame_that_is_rotated_for_the_display_is_seen_upright() {
    isolated(|| {
        let (gpu, window, upright) = (gpu(), X11Window::open(150, 70), Picture::pattern(150, 70));
        let surface = gpu.xcb_surface(&window);
        let clockwise =
            |from: &Picture| Picture::from_fn(from.height, from.width, |x, y| from.pixel(y, from.height - 1 - x));
        let mut rotated = upright.clone();
        for quarter_turns in 1..=3 {
            rotated = clockwise(&rotated);
            let transform = surface.capabilities().unwrap().current_transform;
            assert_eq!(transform.as_raw(), 1 << quarter_turns);
            let size = extent(rotated.width, rotated.height);
            let format = vk::Format::R8G8B8A8_UNORM;
            let swapchain = surface.swapchain(size, |info| info.pre_transform(transform).image_format(format)).unwrap();
            assert_eq!([(); 2].map(|()| swapchain.show(&rotated)), [Ok(false), Ok(true)]);
            drop(swapchain);
            assert_eq!(window.screenshot(), upright);
        }
    })
    .on(&Xvfb::start())
    .env("VBLANK_PROFILE", "android")
    .env("VBLANK_FAULT", "rotate@every-2")
    .env("VBLANK_STRICT", "1")
    .succeed();
}

#[test]
fn extra_images_come_in_a_shuffled_order_that_the_seed_repeats() {
    let order = |seed| {
        let program = isolated(|| {
            let gpu = gpu();
            let surface = gpu.headless_surface();
            let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
            assert_eq!(swapchain.images.len(), 5);
            for _ in 0..20 {
                let image = swapchain.acquire_painted(RED);
                swapchain.present(image, &[]).unwrap();
                reply(&[image as u8]);
            }
        });
        program.env("VBLANK_FAULT", "shuffle,extra-images:3").env("VBLANK_SEED", seed).succeed().reply
    };
    assert_eq!(order("1"), order("1"));
    assert_ne!(order("1"), order("2"));
}

#[test]
fn a_late_acquire_signal_shows_up_an_application_that_skips_the_wait() {
    let folder = tempfile::tempdir().unwrap();
    let finished = isolated(|| {
        let gpu = gpu();
        let surface = gpu.headless_surface();
        let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
        swapchain.clear_frame(GREEN).unwrap();
        // SAFETY: the semaphore is new.
        let acquired = unsafe {
            gpu.swapchains.acquire_next_image(swapchain.handle, u64::MAX, gpu.semaphore(), vk::Fence::null())
        };
        swapchain.paint(acquired.unwrap().0, RED);
        swapchain.present(acquired.unwrap().0, &[]).unwrap();
    });
    let finished = finished
        .env("VBLANK_FAULT", "late-acquire:20@1,late-acquire:1500@2")
        .env("VBLANK_CAPTURE", folder.path())
        .succeed();
    assert_eq!(finished.stderr.matches("misuse").count(), 1, "{finished}");
    assert_eq!(Picture::load(folder.path().join("frame-000001.png")), filled(GREEN));
    assert_eq!(Picture::load(folder.path().join("frame-000002.png")), filled(BLACK));
}

#[test]
fn a_profile_can_leave_a_single_image_even_on_wayland() {
    let profile = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&profile, "version = 1\nmin_images = 1\nmax_images = 1\n").unwrap();
    isolated(|| {
        let (gpu, compositor) = (gpu(), wayland::Compositor::start(4));
        for surface in [gpu.headless_surface(), compositor.surface(&gpu)] {
            let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
            assert_eq!(swapchain.images.len(), 1);
            (0..10).for_each(|_| assert_eq!(swapchain.show(&pattern()), Ok(false)));
        }
        assert_eq!(compositor.scene().picture(), Some(pattern()));
    })
    .env("VBLANK_PROFILE", profile.path())
    .succeed();
}
