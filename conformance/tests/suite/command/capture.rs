//! Capture and the trace, through the variables alone.

use std::fs;

use ash::vk;
use vblank_conformance::{Gpu, Picture, Program, X11Window, Xvfb, isolated};

use super::sample::{Flaw, sample};
use super::{expect, folder, names, python};

const EXTENT: vk::Extent2D = vk::Extent2D { width: 33, height: 17 };

#[test]
fn every_format_is_captured_as_the_window_shows_it() {
    const FORMATS: [vk::Format; 7] = [
        vk::Format::B8G8R8A8_UNORM,
        vk::Format::B8G8R8A8_SRGB,
        vk::Format::R8G8B8A8_UNORM,
        vk::Format::R8G8B8A8_SRGB,
        vk::Format::R5G6B5_UNORM_PACK16,
        vk::Format::A2B10G10R10_UNORM_PACK32,
        vk::Format::R16G16B16A16_SFLOAT,
    ];
    let (folder, server) = (folder(), Xvfb::start());
    let application = isolated(|| {
        let (gpu, window) = (Gpu::new(), X11Window::open(EXTENT.width, EXTENT.height));
        let surface = gpu.xcb_surface(&window);
        for (format, frame) in FORMATS.into_iter().zip(1..) {
            let swapchain = surface.swapchain(EXTENT, |info| info.image_format(format)).unwrap();
            // Alternating colours tell each frame from the one before.
            let blue = (frame % 2) as f32;
            swapchain.frame(|commands, image| commands.clear(image, [1.0 - blue, 0.25, blue, 1.0])).unwrap();
            let shows = || window.screenshot().pixel(0, 0)[if blue == 1.0 { 2 } else { 0 }] == 255;
            vblank_conformance::eventually("the frame shows", shows);
            window.screenshot().save(format!("shown-{frame}.png"));
        }
    });
    application.on(&server).current_dir(&folder).env("VBLANK_CAPTURE", ".").succeed();
    for (format, frame) in FORMATS.into_iter().zip(1..) {
        let captured = Picture::load(folder.path().join(format!("frame-{frame:06}.png")));
        assert!(captured == Picture::load(folder.path().join(format!("shown-{frame}.png"))), "{format:?}");
        let is_linear = matches!(format, vk::Format::B8G8R8A8_SRGB | vk::Format::R8G8B8A8_SRGB);
        let green = captured.pixel(32, 16)[1];
        assert!(green.abs_diff(if is_linear { 137 } else { 64 }) <= 1, "{format:?} has green {green}");
    }
}

#[test]
fn later_windows_get_a_suffix_and_an_abrupt_exit_loses_nothing() {
    let folder = folder();
    let application = isolated(|| {
        let gpu = Gpu::new();
        let surfaces = [gpu.headless_surface(), gpu.headless_surface()];
        let swapchains = surfaces.each_ref().map(|surface| surface.swapchain(EXTENT, |info| info).unwrap());
        for swapchain in swapchains.iter().cycle().take(3) {
            swapchain.show(&Picture::pattern(EXTENT.width, EXTENT.height)).unwrap();
        }
        std::process::exit(0);
    });
    application.env("VBLANK_CAPTURE", folder.path()).succeed();
    assert_eq!(names(&folder), ["frame-000001.png", "frame-000002-window2.png", "frame-000003.png"]);
    for name in names(&folder) {
        Picture::load(folder.path().join(name)).assert_near(&Picture::pattern(EXTENT.width, EXTENT.height), 0);
    }
}

#[test]
fn captures_are_the_same_bytes_on_any_threads_and_either_path() {
    let server = Xvfb::start();
    let captures = [("1", "auto"), ("5", "auto"), ("2", "portable")].map(|(threads, simd)| {
        let folder = folder();
        let cube = Program::new("vkcube").args(["--width", "150", "--height", "130"]).on(&server);
        let cube = cube.envs([("VBLANK_THREADS", threads), ("VBLANK_SIMD", simd), ("VBLANK_FRAMES", "2-")]);
        cube.env("VBLANK_EXIT_AFTER", "3").env("VBLANK_CAPTURE", folder.path()).succeed();
        assert_eq!(names(&folder), ["frame-000002.png", "frame-000003.png"]);
        names(&folder).iter().map(|name| fs::read(folder.path().join(name)).unwrap()).collect::<Vec<_>>()
    });
    assert!(captures[0][0] != captures[0][1], "the cube turns");
    assert!(captures[0] == captures[1] && captures[0] == captures[2]);
}

#[test]
fn a_file_that_cannot_be_written_fails_the_run() {
    expect(sample(Flaw::None, 2).env("VBLANK_CAPTURE", "/dev/null/shots"), 3, "capture failed");
    expect(
        sample(Flaw::None, 9).envs([("VBLANK_CAPTURE", "/dev/null/shots"), ("VBLANK_EXIT_AFTER", "2")]),
        3,
        "capture",
    );
    expect(sample(Flaw::None, 2).env("VBLANK_TRACE", "/dev/null/trace.json"), 3, "trace failed");

    // A limit on file sizes stands in for a disk that fills in mid-file.
    let folder = folder();
    let limited = Program::new("sh").args(["-c", "trap '' XFSZ; ulimit -f 2; exec \"$@\""]);
    expect(limited.starting(sample(Flaw::None, 1)).env("VBLANK_CAPTURE", folder.path()), 3, "File too large");
    assert_eq!(names(&folder), [""; 0]);
}

#[test]
fn the_trace_has_every_stage_of_every_image_and_no_overlap_for_a_viewer_to_drop() {
    let folder = folder();
    let trace = folder.path().join("trace.json");
    fs::write(&trace, "left by an earlier run ".repeat(1000)).unwrap();
    // On the real clock the application waits for an image that is still on its way to the screen.
    let application = isolated(|| {
        let gpu = Gpu::new();
        let surface = gpu.headless_surface();
        let swapchain = surface.swapchain(EXTENT, |info| info).unwrap();
        (0..12).for_each(|_| _ = swapchain.frame(|commands, image| commands.clear(image, [1.0; 4])).unwrap());
    });
    application.env("VBLANK_TRACE", &trace).env("VBLANK_CLOCK", "real").succeed();
    let code = "
import decimal, itertools, json, sys
events = json.load(open(sys.argv[1]), parse_float=decimal.Decimal)
spans = sorted((event for event in events if event['ph'] == 'X'), key=lambda span: (span['ts'], span['dur']))
for row in {span['tid'] for span in spans}:
    for first, second in itertools.pairwise(span for span in spans if span['tid'] == row):
        assert first['ts'] + first['dur'] <= second['ts'], (first, second)
for image in {span['args']['image'] for span in spans}:
    print(*sorted({span['name'] for span in spans if span['args']['image'] == image}))";
    let images = python(code, &trace);
    assert!(
        images.lines().count() >= 2 && images.lines().all(|line| line == "acquire display queue render"),
        "{images}"
    );
}
