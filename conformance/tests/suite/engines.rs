//! Real clients: wgpu under pygfx, Direct3D 12 through vkd3d, and OpenGL through zink.

use vblank_conformance::applications::through_zink;
use vblank_conformance::{Driver, Picture, Program, Xvfb, eventually, product};

/// The share of the picture in which red, green and blue each outshine the other two.
fn primaries(picture: &Picture) -> [f64; 3] {
    [0, 1, 2].map(|channel| {
        picture.share(|pixel| {
            pixel[channel] > 60 && pixel[channel] / 2 > pixel[(channel + 1) % 3].max(pixel[(channel + 2) % 3])
        })
    })
}

/// The screen once the program shows a red, a green and a blue part, such as three gears.
fn first_colorful_screen(program: Program, flags: &[&str]) -> Picture {
    let server = Xvfb::with("640x640x24", flags);
    let running = program.on(&server).spawn();
    eventually("red, green and blue show", || {
        running.assert_alive();
        primaries(&server.screenshot()).iter().all(|&share| share > 0.002)
    });
    server.screenshot()
}

/// Gears turn with the time, but cover nearly the same area at any angle.
fn assert_same_gears(program: fn() -> Program, flags: &[&str]) {
    let [ours, theirs] = [Driver::under_test(), Driver::lavapipe()]
        .map(|driver| first_colorful_screen(program().driver(&driver), flags));
    for (our_share, their_share) in primaries(&ours).into_iter().zip(primaries(&theirs)) {
        assert!((our_share / their_share - 1.0).abs() < 0.1, "{:?}, not {:?}", primaries(&ours), primaries(&theirs));
    }
    ours.assert_psnr(&theirs, 20.0);
}

#[test]
fn pygfx_draws_what_it_draws_on_lavapipe() {
    const SCENES: [&str; 5] = ["meshes", "lines", "points", "text", "volume"];
    let [ours, theirs] = [Driver::under_test(), Driver::lavapipe()].map(|driver| {
        let script = product::python("clients/pygfx_scenes.py").args(["--compute", "--size", "320", "240"]);
        script.args(SCENES).driver(&driver).spawn()
    });
    let [ours, theirs] = [ours, theirs].map(|script| {
        let finished = script.wait();
        assert!(finished.status.success(), "{finished}");
        Picture::from_bytes(320, 240 * SCENES.len() as u32, &finished.reply)
    });
    for (index, scene) in (0..).zip(SCENES) {
        let [ours, theirs] = [&ours, &theirs].map(|all| all.crop(0, index * 240, 320, 240));
        assert!(ours.share(|pixel| pixel != ours.pixel(0, 0)) > 0.02, "the {scene} scene is empty");
        ours.assert_psnr(&theirs, 40.0);
    }
}

#[test]
fn vkd3d_draws_its_triangle() {
    let screen = |driver: Driver| first_colorful_screen(Program::without_driver("vkd3d-triangle").driver(&driver), &[]);
    screen(Driver::under_test()).assert_psnr(&screen(Driver::lavapipe()), 40.0);
}

#[test]
fn vkd3d_draws_its_gears() {
    assert_same_gears(|| Program::without_driver("vkd3d-gears"), &[]);
}

#[test]
fn zink_draws_glxgears() {
    assert_same_gears(|| through_zink(Program::without_driver("glxgears")), &["+extension", "GLX"]);
}

#[test]
fn glmark2_validates_through_zink() {
    let server = Xvfb::with("1024x768x24", &["+extension", "GLX"]);
    let finished = through_zink(Program::new("glmark2")).arg("--validate").on(&server).succeed();
    assert!(finished.stdout.contains("zink Vulkan 1.4(vblank"), "{finished}");
    // glmark2 knows no right answer for its other scenes.
    assert_eq!(finished.stdout.matches("Validation: Success").count(), 27, "{finished}");
}
