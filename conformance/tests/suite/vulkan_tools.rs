//! vkcube and vulkaninfo, unmodified.

use std::time::Duration;

use vblank_conformance::{Driver, Picture, Program, Weston, Xvfb, eventually};

/// Whether the picture is vkcube's: grey up to every corner, around a cube with a teal logo.
fn shows_cube(picture: &Picture) -> bool {
    let is_grey = |[red, green, blue, _]: [u8; 4]| red == green && green == blue && red > 40;
    let is_teal = |[red, green, blue, _]: [u8; 4]| green.min(blue) > red.saturating_add(20);
    let (right, bottom) = (picture.width.saturating_sub(1), picture.height.saturating_sub(1));
    picture.share(is_teal) > 0.01
        && [(0, 0), (right, 0), (0, bottom), (right, bottom)].iter().all(|&(x, y)| is_grey(picture.pixel(x, y)))
}

#[test]
fn vkcube_draws_the_same_cube_as_on_swiftshader() {
    let server = Xvfb::with("640x640x24", &[]);
    server.keep_last_frames();
    // lavapipe would not do, since it may drop its last frames at exit.
    let [ours, theirs] = [Driver::under_test(), Driver::named("swiftshader").unwrap()].map(|driver| {
        Program::without_driver("vkcube").args(["--c", "10"]).driver(&driver).on(&server).succeed();
        server.screenshot()
    });
    assert!(shows_cube(&ours.trim([0, 0, 0, 255])));
    ours.assert_psnr(&theirs, 40.0);
}

#[test]
fn vkcube_follows_its_x11_window_and_is_valid() {
    let server = Xvfb::start();
    let cube = Program::new("vkcube").arg("--validate").on(&server).spawn();
    eventually("vkcube opens a window", || {
        cube.assert_alive();
        server.top_window().is_some()
    });
    let window = server.top_window().unwrap();
    for (width, height) in [(500, 500), (701, 333), (97, 120), (640, 480)] {
        server.resize(window, width, height);
        eventually("the cube fills its window", || {
            cube.assert_alive();
            shows_cube(&server.window_screenshot(window))
        });
    }
    let finished = cube.stop();
    // Its swapchain can be a step behind the window, which no application can help.
    let mut complaints = finished.stdout.lines().chain(finished.stderr.lines()).filter(|line| line.contains("VUID"));
    assert!(complaints.all(|line| line.contains("imageExtent-01274")), "{finished}");
}

#[test]
fn vkcube_shows_on_wayland_before_and_after_a_resize() {
    // A headless Weston has no pointer to drag a window's edge with, so the driver plays the user.
    for (faults, size) in [(None, (500, 500)), (Some(("VBLANK_FAULT", "resize:320x200@3")), (320, 200))] {
        let weston = Weston::with(700, 600, &[]);
        let cube = Program::new("vkcube-wayland").envs(faults).on(&weston).spawn();
        eventually("the cube shows", || {
            cube.assert_alive();
            let window = weston.screenshot().trim(Weston::BACKGROUND);
            (window.width, window.height) == size && shows_cube(&window)
        });
    }
}

#[test]
fn vkcube_runs_to_its_end_with_no_complaint_from_validation() {
    let (xvfb, weston) = (Xvfb::start(), Weston::start());
    for cube in [Program::new("vkcube").on(&xvfb), Program::new("vkcube-wayland").on(&weston)] {
        let finished = cube.args(["--validate", "--c", "10"]).merge_output().succeed();
        assert!(finished.stdout.lines().all(|line| line.starts_with("Selected GPU")), "{finished}");
    }
}

#[test]
fn fifo_is_paced_by_the_real_clock_and_not_by_the_free_one() {
    let server = Xvfb::start();
    let cube = || Program::new("vkcube").args(["--c", "120", "--width", "64", "--height", "64"]).on(&server);
    // The last few frames may still be queued at exit.
    let paced = cube().succeed().elapsed;
    assert!(paced > Duration::from_millis(1900), "120 frames at 60 Hz took {paced:?}");
    // Paced at one hertz, this would take twice its limit.
    cube().env("VBLANK_CLOCK", "free").env("VBLANK_REFRESH", "1").limit(Duration::from_secs(60)).succeed();
}

#[test]
fn vulkaninfo_describes_the_device_and_its_surfaces() {
    let (xvfb, weston) = (Xvfb::start(), Weston::start());
    let finished = Program::new("vulkaninfo").on(&xvfb).on(&weston).succeed();
    let text = finished.stdout.split_whitespace().collect::<Vec<_>>().join(" ");
    for fact in ["deviceName = vblank", "apiVersion = 1.4.", "PHYSICAL_DEVICE_TYPE_CPU", "PRESENT_MODE_MAILBOX_KHR"] {
        assert!(text.contains(fact), "no {fact} in {finished}");
    }
}
