//! Unmodified applications: hello_xr, openxr_runtime_list and pyopenxr.

use std::fs;

use vblank_conformance::{Picture, Program, product};

use super::{Run, both_drivers, frame, sample, succeed_validated};

/// hello_xr's cubes face the viewer with their blue sides.
const BLUE: [u8; 4] = [0, 0, 255, 255];

fn hello_xr(run: &Run, graphics: &str, folder: &str) -> Program {
    run.select(Program::new("hello_xr")).args(["-g", graphics]).env("VBLANK_CAPTURE", run.path(folder))
}

/// The mean column of the blue pixels in a rectangle.
fn blue_centre(picture: &Picture, left: u32, top: u32, width: u32, height: u32) -> f64 {
    let pixels = (0..width).flat_map(|x| (0..height).map(move |y| (x, y)));
    let columns: Vec<_> =
        pixels.filter(|&(x, y)| picture.pixel(left + x, top + y) == BLUE).map(|(x, _)| f64::from(x)).collect();
    assert!(columns.len() > 500, "no cube is there");
    columns.iter().sum::<f64>() / columns.len() as f64
}

#[test]
fn hello_xr_draws_cubes_with_parallax_and_repeats_exactly() {
    let [ours, lavapipe] = both_drivers().map(|driver| {
        let run = Run::new();
        let [first, second] = ["Vulkan", "Vulkan2"].map(|graphics| {
            succeed_validated(hello_xr(&run, graphics, graphics).driver(&driver).env("VBLANK_EXIT_AFTER", "3"));
            assert_eq!(fs::read_dir(run.path(graphics)).unwrap().count(), 3);
            fs::read(run.path(graphics).join("frame-000003.png")).unwrap()
        });
        assert!(first == second, "two runs gave different files");
        frame(&run.path("Vulkan"), 3)
    });
    // A face at distance d shifts by 256 pixels x 0.064 m / d. One is 1.875 m away; the left hand's is 0.45 m.
    for ((left, top, width, height), shift) in [((200, 200, 112, 112), 8.7), ((64, 330, 192, 120), 36.4)] {
        let [in_left, in_right] = [0, 512].map(|eye| blue_centre(&ours, eye + left, top, width, height));
        assert!((in_left - in_right - shift).abs() < 1.0, "{in_left} and {in_right}");
    }
    ours.assert_psnr(&lavapipe, 35.0);
}

#[test]
fn the_stored_script_gives_its_golden_frames() {
    let run = Run::new();
    hello_xr(&run, "Vulkan2", "frames").env("VBLANK_SCRIPT", sample("v1.toml")).succeed();
    for number in [2, 5] {
        frame(&run.path("frames"), number).assert_near(&frame(&sample("v1"), number), 0);
    }
}

#[test]
fn pyopenxr_follows_the_stored_script_however_it_was_saved() {
    let run = Run::new();
    let from_windows = format!("\u{feff}{}", fs::read_to_string(sample("v1.toml")).unwrap().replace('\n', "\r\n"));
    let from_windows = run.write(&from_windows.encode_utf16().flat_map(u16::to_le_bytes).collect::<Vec<_>>());
    for script in [sample("v1.toml"), from_windows] {
        let finished =
            run.select(product::python("tests/suite/xr/follow_script.py")).env("VBLANK_SCRIPT", script).succeed();
        assert_eq!(finished.stdout, fs::read_to_string(sample("v1.txt")).unwrap());
    }
}

#[test]
fn openxr_runtime_list_finds_the_headset() {
    let run = Run::new();
    let finished = run.select(Program::without_driver("openxr_runtime_list")).succeed();
    assert!(
        ["vblank simulated headset", "XR_KHR_vulkan_enable2"].iter().all(|name| finished.stdout.contains(name)),
        "{finished}"
    );
}
