//! The runtime is a safe guest in its process.

use std::path::PathBuf;
use std::{env, fs, thread};

use vblank_conformance::{Gpu, product};

use super::client::{App, LOADER_VARIABLE, layer};
use super::{Run, frame};

fn status(field: &str) -> String {
    let status = fs::read_to_string("/proc/thread-self/status").unwrap();
    status.lines().find_map(|line| line.strip_prefix(field)).unwrap().trim().to_owned()
}

/// Runs `round` until caches are warm, and then `rounds` times more, over which nothing may grow.
fn assert_no_growth(rounds: usize, round: impl Fn()) {
    let descriptors = || fs::read_dir("/proc/self/fd").unwrap().count();
    let threads = || status("Threads:").parse::<usize>().unwrap();
    // SAFETY: the call takes no arguments.
    let heap = || unsafe { libc::mallinfo2() }.uordblks;
    (0..rounds / 10).for_each(|_| round());
    let before = (descriptors(), threads(), heap());
    (0..rounds).for_each(|_| round());
    assert_eq!(descriptors(), before.0);
    vblank_conformance::eventually("ended threads are gone", || threads() <= before.1);
    assert!(heap() < before.2 + (64 << 10), "the heap grew from {} to {} bytes", before.2, heap());
}

/// pyopenxr's loader. Debian's 1.0.20 itself leaks over a kilobyte with each instance.
fn newer_loader() -> PathBuf {
    let python = fs::read_dir(product::repository().join("target/python/lib")).unwrap().next().unwrap().unwrap();
    python.path().join(format!("site-packages/xr/library/linux_{}/libopenxr_loader.so", env::consts::ARCH))
}

#[test]
fn loading_and_unloading_from_short_lived_threads_leaves_nothing() {
    let run = Run::new();
    run.isolated(|| {
        let round = || _ = App::running(None).show(&[]);
        assert_no_growth(1000, || thread::spawn(round).join().unwrap());
    })
    .env(LOADER_VARIABLE, newer_loader())
    .succeed();
}

#[test]
fn frames_with_new_swapchains_and_spaces_leave_nothing() {
    let run = Run::new();
    run.isolated(|| {
        let gpu = Gpu::new();
        let app = App::running(Some(&gpu));
        assert_no_growth(100, || {
            let (swapchain, space) = (app.swapchain(8), app.view_space());
            for _ in 0..30 {
                swapchain.render(|_| {});
                app.show(&[layer(&swapchain.quad(space))]);
            }
            ok!(app, DestroySwapchain(swapchain.handle));
            ok!(app, DestroySpace(space));
            gpu.wait_idle();
        });
    })
    .succeed();
}

#[test]
fn sixteen_threads_share_a_session_while_frames_run() {
    let run = Run::new();
    run.isolated(|| {
        let app = App::running(None);
        let (time, base) = (app.show(&[]), app.view_space());
        thread::scope(|scope| {
            for _ in 0..16 {
                scope.spawn(|| {
                    for round in 0..100 {
                        let (space, path) = (app.view_space(), format!("/round/{round}"));
                        assert!(!app.locate(space, base, time).0.location_flags.is_empty());
                        assert_eq!(app.path(&path), app.path(&path));
                        ok!(app, DestroySpace(space));
                        app.events();
                    }
                });
            }
            (0..500).for_each(|_| _ = app.show(&[]));
        });
    })
    .succeed();
}

#[test]
fn an_abrupt_exit_from_a_small_stack_keeps_its_captures_and_signal_handling() {
    let run = Run::new();
    let program = run.scripted("headset = { width = 16, height = 8 }", || {
        let body = || {
            let gpu = Gpu::new();
            let signals = || ["SigBlk:", "SigIgn:", "SigCgt:"].map(status);
            let before = signals();
            let app = App::running(Some(&gpu));
            let swapchain = app.swapchain(8);
            for _ in 0..5 {
                swapchain.render(|_| {});
                app.show(&[layer(&swapchain.quad(app.view_space()))]);
            }
            assert_eq!(signals(), before);
            std::process::exit(0);
        };
        thread::Builder::new().stack_size(128 << 10).spawn(body).unwrap().join().unwrap()
    });
    // With no display the mirror only warns.
    program.env("VBLANK_CAPTURE", run.path("frames")).env("VBLANK_MIRROR", "1").succeed();
    let last = frame(&run.path("frames"), 5);
    assert_eq!((last.width, last.height), (32, 8));
}
