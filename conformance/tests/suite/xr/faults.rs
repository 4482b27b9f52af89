//! Injected faults behave as the real events would.

use openxr_sys as xr;
use vblank_conformance::Gpu;

use super::Run;
use super::client::App;

fn with_fault(fault: &str, body: fn()) {
    let finished = Run::new().isolated(body).env("VBLANK_FAULT", fault).succeed();
    assert!(finished.stderr.contains("fault injected"), "{finished}");
}

#[test]
fn a_timeout_leaves_the_image_unwaited_but_spares_an_infinite_wait() {
    with_fault("xr-wait:timeout@1-3", || {
        let gpu = Gpu::new();
        let app = App::running(Some(&gpu));
        let swapchain = app.swapchain(8);
        assert_eq!(swapchain.acquire(), Ok(0));
        for timeout in [xr::Duration::NONE, xr::Duration::from_nanos(1_000_000)] {
            is!(swapchain.wait(timeout), TIMEOUT_EXPIRED);
            is!(swapchain.release(), ERROR_CALL_ORDER_INVALID);
        }
        is!(swapchain.wait(xr::Duration::INFINITE), SUCCESS);
        is!(swapchain.release(), SUCCESS);
    });
}

#[test]
fn a_pending_loss_has_a_grace_period_and_a_new_session_works() {
    with_fault("xr-wait:session-loss-pending@1", || {
        let gpu = Gpu::new();
        let mut app = App::running(Some(&gpu));
        let swapchain = app.swapchain(8);
        assert_eq!(swapchain.acquire(), Ok(0));
        is!(swapchain.wait(xr::Duration::NONE), SESSION_LOSS_PENDING);
        is!(swapchain.release(), SESSION_LOSS_PENDING);
        assert_eq!(app.events(), "LOSS_PENDING");
        for _ in 1..5 {
            let (result, state) = app.try_wait_frame();
            let results = [result, app.begin_frame(), app.end_frame(state.predicted_display_time, &[])];
            assert_eq!(results, [xr::Result::SESSION_LOSS_PENDING; 3]);
        }
        is!(app.try_wait_frame().0, ERROR_SESSION_LOST);
        assert_eq!(swapchain.acquire(), Err(xr::Result::ERROR_SESSION_LOST));

        ok!(app, DestroySession(app.session));
        app.create_session(Some(&gpu));
        is!(app.begin_session(), SUCCESS);
        app.swapchain(8).render(|_| {});
        app.show(&[]);
        assert_eq!(app.events(), "IDLE READY SYNCHRONIZED VISIBLE FOCUSED");
    });
}

#[test]
fn a_lost_session_stays_lost() {
    with_fault("xr-begin-frame:session-lost@1", || {
        let app = App::running(None);
        app.wait_frame();
        is!(app.begin_frame(), ERROR_SESSION_LOST);
        is!(app.try_wait_frame().0, ERROR_SESSION_LOST);
        assert_eq!(app.events(), "LOSS_PENDING");
        ok!(app, DestroySession(app.session));
    });
}

#[test]
fn a_lost_instance_says_so_and_a_new_one_works() {
    with_fault("xr-wait-frame:instance-lost@2", || {
        let app = App::running(None);
        app.show(&[]);
        is!(app.try_wait_frame().0, ERROR_INSTANCE_LOST);
        assert_eq!(app.events(), "INSTANCE_LOSS_PENDING LOSS_PENDING");
        is!(call!(app, PollEvent(app.instance, &mut new!(EventDataBuffer))), ERROR_INSTANCE_LOST);
        is!(call!(app, GetInstanceProperties(app.instance, &mut new!(InstanceProperties))), ERROR_INSTANCE_LOST);
        drop(app);
        App::running(None).show(&[]);
    });
}

#[test]
fn a_runtime_failure_passes_and_changes_nothing() {
    with_fault("xr-acquire:runtime-failure@1,xr-release:runtime-failure@1,xr-end-frame:runtime-failure@1", || {
        let gpu = Gpu::new();
        let app = App::running(Some(&gpu));
        let (swapchain, time, failure) = (app.swapchain(8), app.start_frame(), xr::Result::ERROR_RUNTIME_FAILURE);
        assert_eq!([swapchain.acquire(), swapchain.acquire()], [Err(failure), Ok(0)]);
        is!(swapchain.wait(xr::Duration::NONE), SUCCESS);
        assert_eq!([swapchain.release(), swapchain.release()], [failure, xr::Result::SUCCESS]);
        assert_eq!([app.end_frame(time, &[]), app.end_frame(time, &[])], [failure, xr::Result::SUCCESS]);
    });
}

#[test]
fn vulkan_errors_become_openxr_errors() {
    with_fault("allocate:out-of-device-memory@2,submit:device-lost@3", || {
        let gpu = Gpu::new();
        let app = App::running(Some(&gpu));
        is!(app.try_swapchain(8, |_| {}).err().unwrap(), ERROR_OUT_OF_MEMORY);
        app.swapchain(8).render(|_| {});
        app.show(&[]);
        is!(app.end_frame(app.start_frame(), &[]), ERROR_SESSION_LOST);
        assert!(app.events().ends_with("LOSS_PENDING"));
    });
}
