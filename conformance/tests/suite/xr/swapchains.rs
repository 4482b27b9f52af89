//! Acquire, wait and release.

use std::thread;
use std::time::{Duration, Instant};

use ash::vk;
use openxr_sys as xr;
use vblank_conformance::Gpu;
use vblank_conformance::client::Options;

use super::client::{App, Swapchain, layer};
use super::{Run, both_drivers};

const OUT_OF_ORDER: xr::Result = xr::Result::ERROR_CALL_ORDER_INVALID;
const FOREVER: xr::Duration = xr::Duration::INFINITE;

pub fn gpu_with_timelines() -> Gpu {
    let mut feature = vk::PhysicalDeviceTimelineSemaphoreFeatures::default().timeline_semaphore(true);
    Gpu::with(Options { features: vec![&mut feature], ..Options::default() })
}

/// Stalls the queue, as a slow frame would, until the returned function is called.
pub fn stall(gpu: &Gpu) -> impl FnOnce() + Send {
    let mut kind = vk::SemaphoreTypeCreateInfo::default().semaphore_type(vk::SemaphoreType::TIMELINE);
    let info = vk::SemaphoreCreateInfo::default().push_next(&mut kind);
    // SAFETY: timeline semaphores are enabled.
    let semaphore = [gpu.own(unsafe { gpu.device.create_semaphore(&info, None) }, ash::Device::destroy_semaphore)];
    let mut value = vk::TimelineSemaphoreSubmitInfo::default().wait_semaphore_values(&[1]);
    let stage = [vk::PipelineStageFlags::ALL_COMMANDS];
    let submit =
        vk::SubmitInfo::default().wait_semaphores(&semaphore).wait_dst_stage_mask(&stage).push_next(&mut value);
    // SAFETY: a timeline semaphore may be waited on before it is signalled.
    unsafe { gpu.device.queue_submit(gpu.queue, &[submit], vk::Fence::null()) }.unwrap();
    let signal = vk::SemaphoreSignalInfo::default().semaphore(semaphore[0]).value(1);
    // SAFETY: the semaphore is live and at 0.
    move || unsafe { gpu.device.signal_semaphore(&signal) }.unwrap()
}

/// Shows image 0 on a stalled queue, and comes round to hold images 0 and 1.
fn hold_an_image_that_is_being_read(app: &App, swapchain: &Swapchain) {
    swapchain.render(|_| {});
    app.show(&[layer(&swapchain.quad(app.view_space()))]);
    // No frame reads these two, so waiting for them does not depend on the queue.
    swapchain.render(|_| {});
    swapchain.render(|_| {});
    assert_eq!([swapchain.acquire(), swapchain.acquire()], [Ok(0), Ok(1)]);
}

#[test]
fn a_wait_times_out_until_the_compositor_has_read_the_image() {
    let run = Run::new();
    for driver in both_drivers() {
        run.isolated(|| {
            let gpu = gpu_with_timelines();
            let app = App::running(Some(&gpu));
            let swapchain = app.swapchain(16);
            let resume = stall(&gpu);
            hold_an_image_that_is_being_read(&app, &swapchain);

            is!(swapchain.wait(xr::Duration::NONE), TIMEOUT_EXPIRED);
            assert_eq!(swapchain.release(), OUT_OF_ORDER);
            // Image 1 is free, so timing out again shows that the wait is still for image 0.
            let start = Instant::now();
            is!(swapchain.wait(xr::Duration::from_nanos(50_000_000)), TIMEOUT_EXPIRED);
            assert!(start.elapsed() >= Duration::from_millis(50));
            is!(swapchain.wait(xr::Duration::from_nanos(-1)), TIMEOUT_EXPIRED);

            thread::scope(|scope| {
                let start = Instant::now();
                scope.spawn(|| {
                    thread::sleep(Duration::from_millis(50));
                    resume();
                });
                is!(swapchain.wait(FOREVER), SUCCESS);
                assert!(start.elapsed() >= Duration::from_millis(50));
            });
            is!(swapchain.release(), SUCCESS);
            is!(swapchain.wait(xr::Duration::NONE), SUCCESS);
            is!(swapchain.release(), SUCCESS);
        })
        .driver(&driver)
        .succeed();
    }
}

#[test]
fn an_infinite_wait_on_a_stuck_queue_loses_the_session() {
    let run = Run::new();
    for driver in both_drivers() {
        let finished = run
            .isolated(|| {
                let gpu = gpu_with_timelines();
                let app = App::running(Some(&gpu));
                let swapchain = app.swapchain(16);
                let resume = stall(&gpu);
                hold_an_image_that_is_being_read(&app, &swapchain);
                is!(swapchain.wait(FOREVER), ERROR_SESSION_LOST);
                assert!(app.events().ends_with("LOSS_PENDING"));
                ok!(app, DestroySession(app.session));
                resume();
            })
            .driver(&driver)
            .env("VBLANK_SHADER_TIMEOUT", "0.2")
            .succeed();
        assert!(finished.stderr.contains("has not finished a frame in 200ms"), "{finished}");
    }
}

#[test]
fn every_wrong_order_is_refused_and_changes_nothing() {
    let body = || {
        let gpu = Gpu::new();
        let app = App::running(Some(&gpu));
        let swapchain = app.swapchain(16);
        assert_eq!([swapchain.wait(FOREVER), swapchain.release()], [OUT_OF_ORDER; 2]);
        for _ in 0..2 {
            assert_eq!([(); 4].map(|()| swapchain.acquire()), [Ok(0), Ok(1), Ok(2), Err(OUT_OF_ORDER)]);
            for _ in 0..3 {
                assert_eq!(swapchain.release(), OUT_OF_ORDER);
                is!(swapchain.wait(FOREVER), SUCCESS);
                assert_eq!(swapchain.wait(FOREVER), OUT_OF_ORDER);
                is!(swapchain.release(), SUCCESS);
                app.show(&[layer(&swapchain.quad(app.view_space()))]);
            }
        }

        let still = app.try_swapchain(16, |info| info.create_flags = xr::SwapchainCreateFlags::STATIC_IMAGE).unwrap();
        assert_eq!(still.images.len(), 1);
        still.render(|_| {});
        assert_eq!(still.acquire(), Err(OUT_OF_ORDER));
    };
    let run = Run::new();
    let finished = run.isolated(body).succeed();
    assert!(
        finished.stderr.contains("misuse: XR_ERROR_CALL_ORDER_INVALID: xrWaitSwapchainImage, frame 1"),
        "{finished}"
    );
    assert_eq!(run.isolated(body).env("VBLANK_STRICT", "1").run().status.code(), Some(3));
}

#[test]
fn impossible_swapchains_are_refused() {
    let run = Run::new();
    run.isolated(|| {
        let gpu = Gpu::new();
        let app = App::running(Some(&gpu));
        let error = |adjust: fn(&mut xr::SwapchainCreateInfo)| app.try_swapchain(16, adjust).err().unwrap();
        is!(error(|info| info.format = 1), ERROR_SWAPCHAIN_FORMAT_UNSUPPORTED);
        is!(error(|info| info.format += 1 << 32), ERROR_SWAPCHAIN_FORMAT_UNSUPPORTED);
        is!(error(|info| info.width = 0), ERROR_VALIDATION_FAILURE);
        is!(error(|info| info.height = u32::MAX), ERROR_VALIDATION_FAILURE);
        is!(error(|info| info.face_count = 2), ERROR_VALIDATION_FAILURE);
        is!(error(|info| info.mip_count = 6), ERROR_VALIDATION_FAILURE);
        is!(error(|info| info.array_size = u32::MAX), ERROR_FEATURE_UNSUPPORTED);
        is!(error(|info| info.sample_count = 3), ERROR_FEATURE_UNSUPPORTED);
        is!(error(|info| info.create_flags = xr::SwapchainCreateFlags::PROTECTED_CONTENT), ERROR_FEATURE_UNSUPPORTED);
        is!(
            error(|info| info.usage_flags = xr::SwapchainUsageFlags::DEPTH_STENCIL_ATTACHMENT),
            ERROR_FEATURE_UNSUPPORTED
        );
    })
    .succeed();
}
