//! `--source readback`, and runs of several processes.

use std::fs;

use ash::vk::{self, Format};
use vblank_conformance::{Gpu, Picture, Program, isolated, parameter, product};

use super::sample::{Flaw, sample};
use super::stress::row;
use super::{expect, folder, names, vblank};

const EXTENT: vk::Extent2D = vk::Extent2D { width: 8, height: 4 };

/// Uploads texels of `words` words each, and reads them back `frames` times. The bits of `flip` are inverted in
/// the last word.
fn round_trip(format: Format, words: u32, flip: u32, frames: u32) -> Program {
    let program = isolated(|| {
        let gpu = Gpu::new();
        let image = gpu.image(Format::from_raw(parameter("FORMAT")), EXTENT, vk::ImageUsageFlags::empty(), |info| info);
        let mut texels = vec![0x3e80_3400_u32; 32 * parameter::<usize>("WORDS")];
        *texels.last_mut().unwrap() ^= parameter::<u32>("FLIP");
        let buffer = gpu.buffer(&texels);
        for _ in 0..parameter::<u32>("FRAMES") {
            gpu.run(|commands| {
                commands.upload(&buffer, &image, 0);
                commands.barrier();
                commands.download(&image, &buffer);
            });
        }
    });
    program.envs(
        [("FORMAT", format.as_raw() as u32), ("WORDS", words), ("FLIP", flip), ("FRAMES", frames)]
            .map(|(name, value)| (name, value.to_string())),
    )
}

#[test]
fn one_changed_bit_is_found_in_any_format() {
    for (format, words, bit, height, first_pixel) in [
        (Format::R8G8B8A8_UNORM, 1, 1 << 24, 4, [0, 0x34, 0x80, 0x3e]),
        (Format::B8G8R8A8_SRGB, 1, 1, 4, [0x80, 0x34, 0, 0x3e]),
        (Format::A2B10G10R10_UNORM_PACK32, 1, 1, 12, [0, 3, 249, 255]),
        (Format::R16G16B16A16_SFLOAT, 2, 1 << 16, 16, [64, 255, 64, 255]),
        (Format::R32G32B32A32_SFLOAT, 4, 1, 28, [64, 64, 64, 255]),
        (Format::R32_UINT, 1, 1 << 31, 12, [255; 4]),
    ] {
        let folder = folder();
        let check = |options| vblank(&folder, &format!("check --display none --source readback --golden .{options}"));
        expect(check(" --update --frames 2").starting(round_trip(format, words, 0, u32::MAX)), 0, "recorded 1 of 1");
        let picture = Picture::load(folder.path().join("frame-000002.png"));
        assert_eq!((picture.height, picture.pixel(0, 0)), (height, first_pixel), "{format:?}");
        expect(check("").starting(round_trip(format, words, 0, 2)), 0, "1 of 1 frames match");
        expect(check("").starting(round_trip(format, words, bit, 2)), 1, "differs: 1 of");
    }
}

#[test]
fn depth_and_copies_to_a_linear_image_are_frames_but_presents_are_not() {
    let folder = folder();
    let application = isolated(|| {
        let gpu = Gpu::new();
        let surface = gpu.headless_surface();
        surface.swapchain(EXTENT, |info| info).unwrap().frame(|_, _| {}).unwrap();
        let none = vk::ImageUsageFlags::empty();
        let [source, optimal, linear] = [vk::ImageTiling::OPTIMAL, vk::ImageTiling::OPTIMAL, vk::ImageTiling::LINEAR]
            .map(|tiling| gpu.image(Format::R8G8B8A8_UNORM, EXTENT, none, |info| info.tiling(tiling)));
        let (depth, buffer) = (gpu.image(Format::D32_SFLOAT, EXTENT, none, |info| info), gpu.buffer(&[0.5_f32; 32]));
        let layers = |aspect| vk::ImageSubresourceLayers::default().aspect_mask(aspect).layer_count(1);
        let (color, general) = (layers(vk::ImageAspectFlags::COLOR), vk::ImageLayout::GENERAL);
        let corners = [vk::Offset3D::default(), vk::Offset3D { x: 4, y: 2, z: 1 }];
        let copy = [vk::ImageCopy::default().src_subresource(color).dst_subresource(color).extent(EXTENT.into())];
        let blit = [vk::ImageBlit {
            src_subresource: color,
            dst_subresource: color,
            src_offsets: corners,
            dst_offsets: corners,
        }];
        let whole = [vk::BufferImageCopy::default()
            .image_subresource(layers(vk::ImageAspectFlags::DEPTH))
            .image_extent(EXTENT.into())];
        // SAFETY: the regions are inside the images, which are in the general layout.
        gpu.run(|commands| unsafe {
            commands.clear(&source, [1.0, 0.0, 0.0, 1.0]);
            gpu.device.cmd_copy_buffer_to_image(commands.handle, buffer.handle, depth.handle, general, &whole);
            for target in [optimal, linear] {
                commands.barrier();
                gpu.device.cmd_copy_image(commands.handle, source.handle, general, target.handle, general, &copy);
            }
            commands.barrier();
            gpu.device.cmd_blit_image(
                commands.handle,
                source.handle,
                general,
                linear.handle,
                general,
                &blit,
                vk::Filter::NEAREST,
            );
            gpu.device.cmd_copy_image_to_buffer(commands.handle, depth.handle, general, buffer.handle, &whole);
        });
    });
    vblank(&folder, "run --display none --source readback --capture shots").starting(application).succeed();
    let frames = Vec::from_iter(
        names(folder.path().join("shots")).iter().map(|name| Picture::load(folder.path().join("shots").join(name))),
    );
    let [copied, blitted, depth] = &frames[..] else { panic!("{} frames", frames.len()) };
    copied.assert_near(&Picture::filled(8, 4, [255, 0, 0, 255]), 0);
    blitted.assert_near(&Picture::filled(4, 2, [255, 0, 0, 255]), 0);
    assert_eq!([0, 4, 8].map(|y| depth.pixel(0, y)), [[128, 128, 128, 255], [0, 0, 0, 255], [0x3f, 0, 0, 255]]);
}

#[test]
fn an_offscreen_program_is_stressed_with_the_faults_that_apply() {
    let folder = folder();
    let program = || round_trip(Format::R8G8B8A8_UNORM, 1, 0, 1);
    let finished = expect(
        vblank(&folder, "stress --display none --timeout 60").starting(program()),
        0,
        "readbacks count as frames",
    );
    assert_eq!(row(&finished, "no fault")[..2], ["ok", "recovered"]);
    assert_eq!(row(&finished, "submit:device-lost")[..2], ["ok", "exited with an error"]);
    assert_eq!(row(&finished, "poison")[..2], ["ok", "unchanged"]);
    assert!(!finished.stdout.contains("acquire"), "{finished}");
    expect(
        vblank(&folder, "check --display none --golden . --update").starting(program()),
        1,
        "pass --source readback",
    );
}

#[test]
fn each_process_has_its_own_frames() {
    let folder = folder();
    let check = |options, script| {
        let shell = Program::new("sh").args(["-c", script]).starting(sample(Flaw::None, 2));
        vblank(&folder, &format!("check --display none --golden golden{options}")).starting(shell)
    };
    let three = r#""$@" & "$@" --test-threads 1 & "$@"; wait"#;
    // Release 0.1.0 recorded one set of files, whatever the number of processes.
    expect(check(" --update", r#""$@""#), 0, "recorded 2 of 2");
    expect(check("", three), 0, "2 of 2 frames match");

    expect(check(" --update", three), 0, "recorded 6 of 6");
    let golden = names(folder.path().join("golden"));
    assert!(golden.len() == 3 && golden.iter().all(|name| name.starts_with("suite-")), "{golden:?}");
    expect(check("", r#""$@" --test-threads 1; "$@"; "$@""#), 0, "6 of 6 frames match");
    expect(check("", r#""$@" --test-threads 1; "$@""#), 1, "-2/frame-000001.png: missing");
}

#[test]
fn a_pygfx_suite_is_recorded_and_checked_with_any_number_of_workers() {
    let folder = folder();
    fs::copy(product::repository().join("conformance/clients/pygfx_suite.py"), folder.path().join("test_scenes.py"))
        .unwrap();
    let check = |options, workers| {
        let pytest = Program::without_driver(product::python_path()).args(["-m", "pytest", "-q", "-n", workers]);
        let options =
            format!("check --display none --conformance-version 1.4.0.0 --source readback --golden golden{options}");
        vblank(&folder, &options).starting(pytest)
    };
    expect(check(" --update", "2"), 0, "recorded 4 of 4");
    let golden = names(folder.path().join("golden"));
    assert_eq!(golden[0], "test_scenes.py__test_a_box_turns@01e64141");
    let picture = Picture::load(folder.path().join("golden").join(&golden[1]).join("frame-000001.png"));
    assert_eq!(picture.pixel(32, 24), [0, 0, 255, 255]);
    let finished = expect(check("", "1"), 0, "4 of 4 frames match");
    assert!(finished.stderr.contains("3 passed"), "{finished}");
}

#[test]
fn a_fallback_from_vblank_is_named() {
    let folder = folder();
    let looks = || {
        isolated(|| {
            // SAFETY: the library is the Vulkan loader, and the default create info is valid.
            unsafe { ash::Entry::load().unwrap().create_instance(&Default::default(), None) }.unwrap();
        })
    };
    for (command, status) in [("run", 0), ("check --golden . --update", 1), ("stress", 2)] {
        let program = vblank(&folder, &format!("{command} --display none")).starting(looks());
        expect(program, status, "created no device on it. If it should have, pass --conformance-version");
    }
    expect(vblank(&folder, "run --display none -- true"), 0, "created no instance on vblank");
}
