//! `XrTime` beside real time.

use std::time::Duration;

use openxr_sys as xr;
use vblank_conformance::eventually;

use super::Run;
use super::client::App;

fn headless() -> App {
    let mut app = App::try_new(&[c"XR_MND_headless", c"XR_KHR_convert_timespec_time"]).unwrap();
    app.create_session(None);
    is!(app.begin_session(), SUCCESS);
    app
}

fn now(app: &App) -> i64 {
    let (mut timespec, mut time) = (libc::timespec { tv_sec: 0, tv_nsec: 0 }, xr::Time::from_nanos(0));
    // SAFETY: the call writes only to `timespec`.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &mut timespec) };
    ok!(app, ConvertTimespecTimeToTimeKHR(app.instance, &timespec, &mut time));
    time.as_nanos()
}

#[test]
fn time_never_runs_backwards_after_a_slow_frame() {
    let run = Run::new();
    run.isolated(|| {
        let app = headless();
        let mut times = Vec::new();
        for milliseconds in [0, 60, 0, 5, 40] {
            let shown = app.wait_frame().predicted_display_time.as_nanos();
            times.push(now(&app));
            assert!(times.last() <= Some(&shown), "a frame is predicted in the past");
            std::thread::sleep(Duration::from_millis(milliseconds));
            times.push(now(&app));
        }
        assert!(times.is_sorted(), "{times:?}");
    })
    .succeed();
}

#[test]
fn a_headless_session_with_no_frames_follows_real_time_and_its_script() {
    let script = "[[step]]\ntime = 0.2\nevent = 'exit'";
    let run = Run::new();
    run.scripted(script, || {
        let app = headless();
        eventually("the session stops", || app.events().contains("STOPPING"));
    })
    .succeed();
    run.isolated(|| {
        let app = headless();
        let start = now(&app);
        std::thread::sleep(Duration::from_millis(100));
        assert!(now(&app) - start >= 100_000_000);
    })
    .succeed();
}

#[test]
fn a_frame_outside_a_running_session_is_misuse() {
    let run = Run::new();
    let strict = run.isolated(|| is!(App::idle(None).try_wait_frame().0, ERROR_SESSION_NOT_RUNNING));
    let finished = strict.env("VBLANK_STRICT", "1").run();
    assert_eq!(finished.status.code(), Some(3), "{finished}");
    assert!(finished.stderr.contains("misuse: XR_ERROR_SESSION_NOT_RUNNING: xrWaitFrame"), "{finished}");
}
