//! Bad handles, structure types, sizes and settings.

use std::ptr::{null, null_mut};

use openxr_sys::{self as xr, Handle};
use vblank_conformance::Gpu;

use super::Run;
use super::client::{App, STEREO, text};

#[test]
fn stale_and_mistyped_handles_and_structures_are_refused() {
    let run = Run::new();
    run.isolated(|| {
        let gpu = Gpu::new();
        let app = App::running(Some(&gpu));
        let (swapchain, space) = (app.swapchain(8), app.view_space());
        let wait = new!(SwapchainImageWaitInfo);
        for raw in [0, 1, u64::MAX, space.into_raw(), app.session.into_raw()] {
            is!(call!(app, WaitSwapchainImage(xr::Swapchain::from_raw(raw), &wait)), ERROR_HANDLE_INVALID);
        }

        let wrong = new!(SessionBeginInfo);
        let (wrong, handle) = (&raw const wrong, swapchain.handle);
        is!(call!(app, AcquireSwapchainImage(handle, wrong.cast(), &mut 0)), ERROR_VALIDATION_FAILURE);
        is!(call!(app, AcquireSwapchainImage(handle, null(), null_mut())), ERROR_VALIDATION_FAILURE);
        assert_eq!(swapchain.acquire(), Ok(0));
        is!(call!(app, WaitSwapchainImage(handle, wrong.cast())), ERROR_VALIDATION_FAILURE);
        is!(call!(app, WaitSwapchainImage(handle, null())), ERROR_VALIDATION_FAILURE);
        ok!(app, WaitSwapchainImage(handle, &wait));
        is!(call!(app, ReleaseSwapchainImage(handle, wrong.cast())), ERROR_VALIDATION_FAILURE);
        is!(swapchain.release(), SUCCESS);

        let (mut count, mut images) = (0, [new!(SwapchainImageVulkanKHR); 3]);
        is!(
            call!(app, EnumerateSwapchainImages(handle, 2, &mut count, images.as_mut_ptr().cast())),
            ERROR_SIZE_INSUFFICIENT
        );
        assert_eq!(count, 3);
        images[1].ty = xr::SwapchainImageOpenGLKHR::TYPE;
        is!(
            call!(app, EnumerateSwapchainImages(handle, 3, &mut count, images.as_mut_ptr().cast())),
            ERROR_VALIDATION_FAILURE
        );

        // A session takes its children and its events with it.
        app.show(&[]);
        ok!(app, DestroySession(app.session));
        assert_eq!(app.events(), "");
        is!(call!(app, DestroySession(app.session)), ERROR_HANDLE_INVALID);
        is!(call!(app, DestroySpace(space)), ERROR_HANDLE_INVALID);
        assert_eq!(swapchain.acquire(), Err(xr::Result::ERROR_HANDLE_INVALID));
    })
    .succeed();
}

#[test]
fn instances_and_systems_answer_and_refuse_as_specified() {
    let run = Run::new();
    run.isolated(|| {
        is!(App::try_new(&[c"XR_KHR_opengl_enable"]).err().unwrap(), ERROR_EXTENSION_NOT_PRESENT);
        let gpu = Gpu::new();
        let mut app = App::try_new(&[c"XR_KHR_vulkan_enable"]).unwrap();
        is!(app.try_create_session(None), ERROR_GRAPHICS_DEVICE_INVALID);
        is!(app.try_create_session(Some(&gpu)), ERROR_GRAPHICS_REQUIREMENTS_CALL_MISSING);
        app.create_session(Some(&gpu));
        is!(app.try_create_session(Some(&gpu)), ERROR_LIMIT_REACHED);

        let views = |system, kind| {
            call!(app, EnumerateViewConfigurationViews(app.instance, system, kind, 0, &mut 0, null_mut()))
        };
        is!(views(xr::SystemId::NULL, STEREO), ERROR_SYSTEM_INVALID);
        is!(views(app.system, xr::ViewConfigurationType::PRIMARY_MONO), ERROR_VIEW_CONFIGURATION_TYPE_UNSUPPORTED);
        for path in [c"", c"/", c"user", c"/user/", c"/a//b", c"/a/../b", c"/User"] {
            is!(
                call!(app, StringToPath(app.instance, path.as_ptr(), &mut xr::Path::default())),
                ERROR_PATH_FORMAT_INVALID
            );
        }
        is!(call!(app, PathToString(app.instance, xr::Path::NULL, 0, &mut 0, null_mut())), ERROR_PATH_INVALID);
        for (code, expected) in
            [(1, "XR_TIMEOUT_EXPIRED"), (-777, "XR_UNKNOWN_FAILURE_-777"), (777, "XR_UNKNOWN_SUCCESS_777")]
        {
            let mut buffer = [0; xr::MAX_RESULT_STRING_SIZE];
            ok!(app, ResultToString(app.instance, xr::Result::from_raw(code), buffer.as_mut_ptr()));
            assert_eq!(text(&buffer), expected);
        }
    })
    .succeed();
}

#[test]
fn a_bad_script_or_setting_fails_instance_creation_with_its_reason() {
    let run = Run::new();
    let body = || is!(App::try_new(&[]).err().unwrap(), ERROR_INITIALIZATION_FAILED);
    let cases = [
        (run.scripted("[[step]]\ntime = 1\nevent = 'nap'", body), ": line 3: \"nap\" is not one of: focus-lost"),
        (run.isolated(body).env("VBLANK_SCRIPT", run.path("absent.toml")), "absent.toml: No such file"),
        (run.isolated(body).env("VBLANK_FAULT", "xr-wait:out-of-date"), "is not one of: timeout"),
    ];
    for (program, reason) in cases {
        let finished = program.succeed();
        assert!(finished.stderr.contains(reason), "{finished}");
    }
}
