//! The runtime is a safe guest in its process: it leaks nothing, and survives threads, forks and a lack of memory.

use std::path::PathBuf;
use std::process::Command;
use std::{env, fs, thread};

use openxr_sys as xr;
use vblank_conformance::{Gpu, Xvfb, product};

use super::client::{App, LOADER_VARIABLE, layer};
use super::swapchains::{gpu_with_timelines, stall};
use super::{Run, frame};
use crate::guest::heap::{with_one_heap, with_room};

pub fn status(field: &str) -> String {
    let status = fs::read_to_string("/proc/thread-self/status").unwrap();
    status.lines().find_map(|line| line.strip_prefix(field)).unwrap().trim().to_owned()
}

fn descriptors() -> usize {
    fs::read_dir("/proc/self/fd").unwrap().count()
}

/// The descriptors that a new program finds open.
fn inherited() -> Vec<u8> {
    Command::new("ls").arg("/proc/self/fd").output().unwrap().stdout
}

/// Runs `round` until caches are warm, and then `rounds` times more, over which nothing may grow.
fn assert_no_growth(rounds: usize, round: impl Fn()) {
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
fn children_inherit_no_descriptors_and_leave_the_frames_to_their_parent() {
    let (run, server) = (Run::new(), Xvfb::start());
    let program = run.scripted("headset = { width = 16, height = 8 }", || {
        let before = inherited();
        let gpu = gpu_with_timelines();
        let app = App::running(Some(&gpu));
        let swapchain = app.swapchain(8);
        swapchain.render(|_| {});
        let quad = swapchain.quad(app.view_space());
        app.show(&[layer(&quad)]);
        let resume = stall(&gpu);
        app.show(&[layer(&quad)]);
        assert_eq!(inherited(), before);
        let mut status = -1;
        // SAFETY: the child does what one that returns from `main` does, which is what is being tested.
        unsafe {
            match libc::fork() {
                0 => {
                    drop(app);
                    libc::exit(0)
                }
                child => libc::waitpid(child, &mut status, 0),
            };
        }
        assert_eq!(status, 0);
        resume();
        app.show(&[layer(&quad)]);
    });
    let program = program.env("VBLANK_TRACE", run.path("trace.json")).env("VBLANK_CAPTURE", run.path("frames"));
    let finished = program.env("VBLANK_FRAMES", "1,3").succeed();
    assert_eq!(finished.stderr, "");
    assert!(frame(&run.path("frames"), 1) == frame(&run.path("frames"), 3));

    let mirrored = run.isolated(|| {
        let (before, gpu) = (inherited(), Gpu::new());
        let (app, open) = (App::running(Some(&gpu)), descriptors());
        app.show(&[]);
        vblank_conformance::eventually("the mirror has its connection", || descriptors() > open);
        assert_eq!(inherited(), before);
    });
    mirrored.on(&server).env("VBLANK_MIRROR", "1").succeed();
}

#[test]
fn without_memory_nothing_is_created_and_frames_go_on() {
    let run = Run::new();
    let program = run.isolated(|| {
        let app = App::running(None);
        let (create, intern) = (command!(app, CreateReferenceSpace), command!(app, StringToPath));
        let wait = command!(app, WaitFrame);
        let info = new!(ReferenceSpaceCreateInfo {
            reference_space_type: xr::ReferenceSpaceType::VIEW,
            pose_in_reference_space: xr::Posef::IDENTITY,
        });
        // SAFETY: the handles and pointers are live.
        let attempt = || unsafe {
            [
                create(app.session, &info, &mut xr::Space::default()),
                intern(app.instance, c"/new".as_ptr(), &mut xr::Path::default()),
                wait(app.session, std::ptr::null(), &mut new!(FrameState)),
            ]
        };
        // The first allocation that is refused is how the runtime finds out.
        let results = with_room(0, || [attempt(), attempt()]);
        let refused = [xr::Result::ERROR_OUT_OF_MEMORY, xr::Result::ERROR_PATH_COUNT_EXCEEDED, xr::Result::SUCCESS];
        assert_eq!([results[1], attempt()], [refused, [xr::Result::SUCCESS; 3]]);
    });
    with_one_heap(program).succeed();
}

#[test]
fn a_frame_too_large_for_the_memory_left_fails_its_capture_and_not_the_application() {
    let run = Run::new();
    let program = run.scripted("headset = { width = 4096, height = 4096 }", || {
        let gpu = Gpu::new();
        let app = App::running(Some(&gpu));
        with_room(48 << 20, || app.show(&[]));
    });
    let finished = with_one_heap(program).env("VBLANK_CAPTURE", run.path("frames")).run();
    assert!(finished.status.code() == Some(3) && finished.stderr.contains("no memory for frame 1"), "{finished}");
}
