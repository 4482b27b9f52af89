//! Session states, the frame loop and spaces.

use std::thread;
use std::time::{Duration, Instant};

use openxr_sys::{self as xr, ReferenceSpaceType as Reference, SpaceLocationFlags as Located};
use vblank_conformance::Gpu;

use super::Run;
use super::client::{App, assert_near, at};

#[test]
fn a_session_goes_through_every_state_in_order() {
    let run = Run::new();
    run.isolated(|| {
        let gpu = Gpu::new();
        let app = App::idle(Some(&gpu));
        assert_eq!(app.events(), "IDLE READY");
        is!(app.try_wait_frame().0, ERROR_SESSION_NOT_RUNNING);
        is!(app.begin_frame(), ERROR_SESSION_NOT_RUNNING);
        is!(call!(app, EndSession(app.session)), ERROR_SESSION_NOT_RUNNING);
        is!(call!(app, RequestExitSession(app.session)), ERROR_SESSION_NOT_RUNNING);
        is!(app.begin_session(), SUCCESS);
        is!(app.begin_session(), ERROR_SESSION_RUNNING);
        assert_eq!(app.events(), "");
        app.show(&[]);
        assert_eq!(app.events(), "SYNCHRONIZED VISIBLE FOCUSED");
        is!(call!(app, EndSession(app.session)), ERROR_SESSION_NOT_STOPPING);
        ok!(app, RequestExitSession(app.session));
        assert_eq!(app.events(), "VISIBLE SYNCHRONIZED STOPPING");
        assert_eq!(app.wait_frame().should_render, xr::FALSE);
        ok!(app, EndSession(app.session));
        assert_eq!(app.events(), "IDLE EXITING");
        is!(app.begin_session(), ERROR_SESSION_NOT_READY);
    })
    .succeed();
}

#[test]
fn a_script_takes_focus_and_the_headset_away_and_gives_them_back() {
    let script = "step = [
        { frame = 2, event = 'focus-lost' }, { frame = 3, event = 'hidden' },
        { frame = 4, event = 'shown' }, { frame = 4, event = 'focus-gained' },
        { frame = 5, event = 'headset-off' }, { frame = 10, event = 'headset-on' }, { frame = 11, event = 'exit' },
    ]";
    let run = Run::new();
    for clock in ["free", "real"] {
        run.scripted(script, || {
            let gpu = Gpu::new();
            let mut app = App::try_new(&[c"XR_KHR_vulkan_enable", c"XR_EXT_user_presence"]).unwrap();
            app.create_session(Some(&gpu));
            is!(app.begin_session(), SUCCESS);
            let frame = |events: &str, should_render: bool| {
                let state = app.wait_frame();
                is!(app.begin_frame(), SUCCESS);
                is!(app.end_frame(state.predicted_display_time, &[]), SUCCESS);
                assert_eq!((app.events().as_str(), state.should_render), (events, should_render.into()));
                state.predicted_display_time.as_nanos()
            };
            let first = frame("IDLE READY USER_PRESENCE_CHANGED_EXT SYNCHRONIZED VISIBLE FOCUSED", true);
            frame("VISIBLE", true);
            frame("SYNCHRONIZED", false);
            frame("VISIBLE FOCUSED", true);
            frame("USER_PRESENCE_CHANGED_EXT VISIBLE SYNCHRONIZED STOPPING", false);
            ok!(app, EndSession(app.session));
            is!(app.begin_session(), ERROR_SESSION_NOT_READY);
            assert_eq!(app.events(), "IDLE");
            vblank_conformance::eventually("the headset is put on", || app.events() == "READY");
            is!(app.begin_session(), SUCCESS);
            assert_eq!(frame("USER_PRESENCE_CHANGED_EXT SYNCHRONIZED VISIBLE FOCUSED", true), first + 9 * 10_000_000);
            frame("VISIBLE SYNCHRONIZED STOPPING", false);
            ok!(app, EndSession(app.session));
            assert_eq!(app.events(), "IDLE EXITING");
        })
        .envs([("VBLANK_CLOCK", clock), ("VBLANK_REFRESH", "100")])
        .succeed();
    }
}

#[test]
fn frame_calls_must_come_in_order() {
    let run = Run::new();
    run.isolated(|| {
        let gpu = Gpu::new();
        let app = App::running(Some(&gpu));
        is!(app.begin_frame(), ERROR_CALL_ORDER_INVALID);
        let time = app.wait_frame().predicted_display_time;
        is!(app.end_frame(time, &[]), ERROR_CALL_ORDER_INVALID);
        thread::scope(|scope| {
            let second_wait = scope.spawn(|| app.wait_frame().predicted_display_time);
            thread::sleep(Duration::from_millis(50));
            assert!(!second_wait.is_finished());
            is!(app.begin_frame(), SUCCESS);
            assert!(second_wait.join().unwrap().as_nanos() > time.as_nanos());
        });
        is!(app.begin_frame(), FRAME_DISCARDED);
        is!(app.begin_frame(), ERROR_CALL_ORDER_INVALID);
        is!(app.end_frame(time, &[]), SUCCESS);
        is!(app.end_frame(time, &[]), ERROR_CALL_ORDER_INVALID);
    })
    .succeed();
    run.isolated(|| {
        let gpu = Gpu::new();
        let app = App::running(Some(&gpu));
        app.wait_frame();
        is!(app.try_wait_frame().0, ERROR_CALL_ORDER_INVALID);
    })
    .env("VBLANK_SHADER_TIMEOUT", "0.05")
    .succeed();
}

/// Checks that display times are a period apart, even around a late frame, and gives the time that `count` frames took.
fn time_frames(count: i64, period: i64) -> Duration {
    let start = Instant::now();
    let app = App::running(None);
    let first = app.wait_frame().predicted_display_time.as_nanos();
    for index in 1..=count {
        if index == 3 {
            thread::sleep(Duration::from_millis(45));
        }
        let state = app.wait_frame();
        assert_eq!(state.predicted_display_time.as_nanos(), first + index * period);
        assert_eq!(state.predicted_display_period.as_nanos(), period);
    }
    start.elapsed()
}

#[test]
fn the_real_clock_paces_frames_and_the_free_clock_does_not() {
    let run = Run::new();
    run.isolated(|| assert!(time_frames(10, 20_000_000) >= Duration::from_millis(200)))
        .envs([("VBLANK_CLOCK", "real"), ("VBLANK_REFRESH", "50")])
        .succeed();
    // If these were paced they would outlast the test's time limit.
    run.isolated(|| _ = time_frames(1000, 1_000_000_000)).env("VBLANK_REFRESH", "1").succeed();
}

#[test]
fn spaces_and_views_follow_the_head() {
    let script = "step = [
        { time = 1, head = { position = [2, 1.6, 0], yaw = 90 } },
        { time = 2, head = { tracked = false } },
    ]";
    let run = Run::new();
    run.scripted(script, || {
        let app = App::running(None);
        let first = app.wait_frame().predicted_display_time.as_nanos();
        let after = |seconds: f64| xr::Time::from_nanos(first + (seconds * 1e9) as i64);
        let [stage, local] = [Reference::STAGE, Reference::LOCAL].map(|kind| app.space(kind, xr::Posef::IDENTITY));
        let (view, ahead) = (app.view_space(), app.space(Reference::VIEW, at(0.0, 0.0, -1.0)));

        assert_near(app.locate(local, stage, after(0.0)).0.pose.position, [0.0, 1.6, 0.0]);
        let (halfway, velocity) = app.locate(view, local, after(0.5));
        assert_near(halfway.pose.position, [1.0, 0.0, 0.0]);
        assert_near(velocity.linear_velocity, [2.0, 0.0, 0.0]);
        assert_near(velocity.angular_velocity, [0.0, std::f32::consts::FRAC_PI_2, 0.0]);
        // Having turned left, the user faces -x and has -z to the right.
        assert_near(app.locate(ahead, stage, after(1.5)).0.pose.position, [1.0, 1.6, 0.0]);
        assert_near(app.locate(stage, view, after(1.5)).0.pose.position, [0.0, -1.6, -2.0]);
        let [left, right] = app.views(stage, after(1.5));
        assert_near(left.pose.position, [2.0, 1.6, 0.032]);
        assert_near(right.pose.position, [2.0, 1.6, -0.032]);
        assert_eq!(left.fov.angle_right, std::f32::consts::FRAC_PI_4);

        assert!(halfway.location_flags.contains(Located::POSITION_TRACKED | Located::ORIENTATION_TRACKED));
        let untracked = app.locate(view, stage, xr::Time::from_nanos(i64::MAX)).0;
        assert_eq!(untracked.location_flags, Located::POSITION_VALID | Located::ORIENTATION_VALID);
        is!(
            call!(app, LocateSpace(view, stage, xr::Time::from_nanos(0), &mut new!(SpaceLocation))),
            ERROR_TIME_INVALID
        );
    })
    .succeed();
}

#[test]
fn monotonic_time_converts_both_ways() {
    let run = Run::new();
    run.isolated(|| {
        let mut app = App::try_new(&[c"XR_MND_headless", c"XR_KHR_convert_timespec_time"]).unwrap();
        app.create_session(None);
        is!(app.begin_session(), SUCCESS);
        let shown = app.wait_frame().predicted_display_time;
        let (mut timespec, mut time) = (libc::timespec { tv_sec: 0, tv_nsec: 0 }, xr::Time::from_nanos(0));
        ok!(app, ConvertTimeToTimespecTimeKHR(app.instance, shown, &mut timespec));
        timespec.tv_sec += 1;
        ok!(app, ConvertTimespecTimeToTimeKHR(app.instance, &timespec, &mut time));
        assert_eq!(time.as_nanos(), shown.as_nanos() + 1_000_000_000);
        timespec.tv_sec = i64::MAX;
        is!(call!(app, ConvertTimespecTimeToTimeKHR(app.instance, &timespec, &mut time)), ERROR_TIME_INVALID);
    })
    .succeed();
}
