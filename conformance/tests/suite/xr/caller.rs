//! The calling thread's floating-point mode, signal handling and stack are its own business.

use std::{fs, thread};

use vblank_conformance::{Gpu, Xvfb, eventually};

use super::client::{App, layer};
use super::guest::status;
use super::{Run, frame};

#[cfg(any(target_arch = "x86_64", target_arch = "aarch64"))]
#[test]
fn frames_and_poses_do_not_depend_on_the_callers_floating_point_mode_and_leave_it_alone() {
    use openxr_sys as xr;
    use vblank_conformance::float_mode::{self, DEFAULT, INEXACT, UNUSUAL, UPWARDS};
    use vblank_conformance::{Picture, parameter, reply};

    /// Runs `body`, which does no arithmetic of its own, in the mode under test. No flag may be raised but the one
    /// for inexact results, which the loader's own hash tables raise.
    fn in_mode<T>(body: impl FnOnce() -> T) -> T {
        let mode = parameter("MODE");
        // SAFETY: the default mode is back before any arithmetic.
        unsafe {
            float_mode::set(mode);
            let (result, after) = (body(), float_mode::get());
            float_mode::set(DEFAULT);
            assert_eq!(after & !INEXACT, mode);
            result
        }
    }

    let script = "headset = { width = 48, height = 40, fov = 97 }
        step = [{ time = 0.07, head = { position = [0.1, 1.7, 0.3], yaw = 17, pitch = -7, roll = 3 } }]";
    let body = || {
        let gpu = Gpu::new();
        let app = in_mode(|| App::running(Some(&gpu)));
        let (swapchain, view) = (app.swapchain(16), app.view_space());
        let local = app.space(xr::ReferenceSpaceType::LOCAL, xr::Posef::IDENTITY);
        super::compositor::upload(&gpu, &swapchain, &Picture::pattern(16, 16));
        // A quad with no width makes the compositor divide by zero.
        let mut quads = [swapchain.quad(local); 2];
        quads[1].size.width = 0.0;
        for _ in 0..3 {
            let time = in_mode(|| app.show(&quads.each_ref().map(layer)));
            let (views, (_, velocity)) = in_mode(|| (app.views(local, time), app.locate(view, local, time)));
            let eyes = views.map(|view| (view.pose, view.fov));
            reply(format!("{time:?} {eyes:?} {:?}\n", velocity.angular_velocity).as_bytes());
        }
        in_mode(|| ok!(app, DestroySession(app.session)));
    };
    let [expected, others @ ..] = [DEFAULT, UPWARDS, UNUSUAL].map(|mode| {
        let run = Run::new();
        let program = run.scripted(script, body).env("MODE", mode.to_string());
        let poses = String::from_utf8(program.env("VBLANK_CAPTURE", run.path("frames")).succeed().reply).unwrap();
        (poses, frame(&run.path("frames"), 3))
    });
    assert!(expected.0.lines().count() == 3 && expected.1.share(|pixel| pixel != [0, 0, 0, 255]) > 0.1);
    for (poses, picture) in others {
        assert_eq!(poses, expected.0);
        picture.assert_near(&expected.1, 0);
    }
}

#[test]
fn signals_stay_the_applications() {
    let (run, server) = (Run::new(), Xvfb::start());
    let program = run.isolated(|| {
        let gpu = Gpu::new();
        let handling = || ["SigBlk:", "SigIgn:", "SigCgt:"].map(status);
        let before = handling();
        let app = App::running(Some(&gpu));
        app.show(&[]);
        assert_eq!(handling(), before);
        eventually("the mirror's thread takes faults and no other signal", || {
            let tasks = fs::read_dir("/proc/self/task").unwrap();
            let mut statuses = tasks.filter_map(|task| fs::read_to_string(task.ok()?.path().join("status")).ok());
            let mirror = statuses.find(|status| status.contains("vblank-mirror")).expect("the mirror's thread");
            let mask = mirror.lines().find_map(|line| line.strip_prefix("SigBlk:")).unwrap();
            let blocks = |signal: i32| u64::from_str_radix(mask.trim(), 16).unwrap() >> (signal - 1) & 1 == 1;
            [libc::SIGINT, libc::SIGTERM, libc::SIGCHLD, libc::SIGPIPE].into_iter().all(blocks)
                && !blocks(libc::SIGSEGV)
        });
    });
    program.on(&server).env("VBLANK_MIRROR", "1").env("VBLANK_CAPTURE", run.path("frames")).succeed();
}

/// musl's default, which is the smallest in common use.
fn on_a_small_stack(body: fn()) {
    thread::Builder::new().stack_size(128 << 10).spawn(body).unwrap().join().unwrap();
}

#[test]
fn a_small_stack_is_enough_and_an_abrupt_exit_keeps_its_captures() {
    let run = Run::new();
    let program = run.scripted("headset = { width = 16, height = 8 }", || {
        on_a_small_stack(|| {
            let gpu = Gpu::new();
            let app = App::running(Some(&gpu));
            let swapchain = app.swapchain(8);
            for _ in 0..5 {
                swapchain.render(|_| {});
                app.show(&[layer(&swapchain.quad(app.view_space()))]);
            }
            std::process::exit(0);
        })
    });
    // With no display the mirror only warns.
    program.env("VBLANK_CAPTURE", run.path("frames")).env("VBLANK_MIRROR", "1").succeed();
    let last = frame(&run.path("frames"), 5);
    assert_eq!((last.width, last.height), (32, 8));
}

#[test]
fn a_deeply_nested_script_or_profile_is_refused_on_a_small_stack() {
    let run = Run::new();
    let body = || on_a_small_stack(|| is!(App::try_new(&[]).err().unwrap(), ERROR_INITIALIZATION_FAILED));
    for (variable, depth) in [("VBLANK_SCRIPT", 79), ("VBLANK_SCRIPT", 10_000), ("VBLANK_PROFILE", 79)] {
        let file = run.write(format!("step = {}1{}", "{ a = ".repeat(depth), " }".repeat(depth)).as_bytes());
        let finished = run.isolated(body).env(variable, file).succeed();
        assert!(finished.stderr.contains("line 1: "), "{finished}");
    }
}
