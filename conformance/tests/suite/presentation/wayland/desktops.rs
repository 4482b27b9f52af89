//! Real compositors.

use std::io::{self, BufRead as _, Write as _};

use vblank_conformance::{DisplayServer, Program, Sway, Weston, parameter};
use wayland_client::Connection;

use super::client::Window;
use super::*;

/// Shows the pattern under each transform, and waits for a line from the parent after each.
fn show_every_transform() {
    let (gpu, window) = (gpu(), Window::open(Connection::connect_to_env().unwrap(), 4));
    let surface = window.surface(&gpu);
    for (transform, picture) in transformed(&pattern()) {
        let size = extent(picture.width, picture.height);
        let swapchain = surface.swapchain(size, |info| info.pre_transform(transform)).unwrap();
        swapchain.show(&picture).unwrap();
        window.connection.roundtrip().unwrap();
        println!("shown");
        io::stdin().lock().lines().next();
    }
}

fn report_measured_times() {
    let (gpu, window) = (gpu(), Window::open(Connection::connect_to_env().unwrap(), 4));
    let surface = window.surface(&gpu);
    let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
    let (mut id, mut measured) = (0, 0);
    // A frame for which a loaded compositor takes too long has no time.
    eventually("enough frames have times", || {
        id += 1;
        let desired = monotonic_now() + 20 * MILLISECOND;
        swapchain.present_at(RED, id, desired);
        swapchain.waiter(id.into(), u64::MAX)().unwrap();
        for record in swapchain.past_times() {
            assert!(record.present_id == id && (desired..=monotonic_now()).contains(&record.actual_present_time));
            measured += 1;
        }
        id >= 5 && measured >= parameter("TIMES")
    });
}

fn check_desktop(desktop: &dyn DisplayServer, least_times: u32, window: impl Fn() -> Picture) {
    let mut client = isolated(show_every_transform).on(desktop).spawn();
    let mut next = client.take_stdin();
    for (index, (transform, _)) in transformed(&pattern()).enumerate() {
        eventually(&format!("{transform:?} is undone"), || {
            client.assert_alive();
            client.stdout().matches("shown").count() > index && window() == pattern()
        });
        writeln!(next).unwrap();
    }
    assert!(client.wait().status.success());
    isolated(report_measured_times).on(desktop).env("TIMES", least_times.to_string()).succeed();
}

#[test]
fn weston_undoes_every_transform_and_gives_times() {
    let weston = Weston::with(200, 200, &[]);
    check_desktop(&weston, 5, || weston.screenshot().trim(Weston::BACKGROUND));
}

#[test]
fn sway_undoes_every_transform_and_ends_present_waits() {
    let sway = Sway::start();
    // Without a monitor, sway 1.7 reports every frame as discarded.
    check_desktop(&sway, 0, || sway.screenshot().trim(Sway::BACKGROUND));
}

#[test]
fn vkcube_runs_on_while_weston_is_stopped_and_shows_again_afterwards() {
    let (weston, folder) = (Weston::with(200, 200, &[]), tempfile::tempdir().unwrap());
    let cube = Program::new("vkcube-wayland").args(["--width", "64", "--height", "64"]).on(&weston);
    let cube = cube.env("VBLANK_CAPTURE", folder.path()).spawn();
    let await_frames = |count| {
        let frames = || folder.path().read_dir().unwrap().count();
        let goal = frames() + count;
        eventually("vkcube presents", || {
            cube.assert_alive();
            frames() >= goal
        });
    };
    await_frames(3);
    weston.process.signal(libc::SIGSTOP);
    await_frames(20);
    weston.process.signal(libc::SIGCONT);
    await_frames(5);
    let before = weston.screenshot();
    eventually("the cube turns", || weston.screenshot() != before);
}
