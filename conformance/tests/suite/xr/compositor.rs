//! What layers look like in the captured frame, and in the mirror window.

use ash::vk::{self, ImageLayout as Layout};
use openxr_sys::{self as xr, CompositionLayerFlags as Flags};
use vblank_conformance::{Gpu, Picture, Rgba, Xvfb, eventually};

use super::client::{App, SRGB, Swapchain, at, layer};
use super::{Run, both_drivers, frame, succeed_validated};

/// Each eye has 32 pixels to the metre at one metre, and is an eighth of a metre from the middle.
const HEADSET: &str = "headset = { width = 64, height = 64, fov = 90, ipd = 0.25 }";
const BLACK: Rgba = [0, 0, 0, 255];
const RED: Rgba = [255, 0, 0, 255];

/// Renders the next image by a transfer, from and back to the layout that the runtime promises.
fn transfer(
    gpu: &Gpu,
    swapchain: &Swapchain,
    write: impl FnOnce(vk::CommandBuffer, vk::Image, vk::ImageSubresourceRange),
) {
    let range = vk::ImageSubresourceRange::default()
        .aspect_mask(vk::ImageAspectFlags::COLOR)
        .level_count(swapchain.info.mip_count)
        .layer_count(swapchain.info.array_size);
    swapchain.render(|image| {
        let commands = gpu.record(|commands| {
            let transition = |from, to| {
                let (all, writes) = (vk::PipelineStageFlags::ALL_COMMANDS, vk::AccessFlags::MEMORY_WRITE);
                let barrier = vk::ImageMemoryBarrier::default().image(image).subresource_range(range);
                let barrier = barrier.old_layout(from).new_layout(to).src_access_mask(writes).dst_access_mask(writes);
                // SAFETY: the buffer is recording.
                unsafe {
                    gpu.device.cmd_pipeline_barrier(commands.handle, all, all, Default::default(), &[], &[], &[barrier])
                };
            };
            transition(Layout::COLOR_ATTACHMENT_OPTIMAL, Layout::GENERAL);
            write(commands.handle, image, range);
            transition(Layout::GENERAL, Layout::COLOR_ATTACHMENT_OPTIMAL);
        });
        // Not waited for: rendering may still be running when an image is released.
        gpu.submit(&[commands], &[], &[], vk::Fence::null()).unwrap();
    });
}

fn clear(gpu: &Gpu, swapchain: &Swapchain, float32: [f32; 4]) {
    transfer(gpu, swapchain, |commands, image, range| {
        // SAFETY: the buffer is recording and the image is in that layout.
        unsafe {
            gpu.device.cmd_clear_color_image(
                commands,
                image,
                Layout::GENERAL,
                &vk::ClearColorValue { float32 },
                &[range],
            )
        };
    });
}

/// The picture holds the array layers from top to bottom.
pub fn upload(gpu: &Gpu, swapchain: &Swapchain, picture: &Picture) {
    let (buffer, xr::SwapchainCreateInfo { width, height, array_size, .. }) =
        (gpu.buffer(picture.bytes()), swapchain.info);
    let layers = vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::COLOR).layer_count(array_size);
    let copy =
        vk::BufferImageCopy::default().image_subresource(layers).image_extent(vk::Extent3D { width, height, depth: 1 });
    transfer(gpu, swapchain, |commands, image, _| {
        // SAFETY: the buffer is recording and the image is in that layout.
        unsafe { gpu.device.cmd_copy_buffer_to_image(commands, buffer.handle, image, Layout::GENERAL, &[copy]) };
    });
}

fn projection_views(
    app: &App,
    space: xr::Space,
    time: xr::Time,
    image: xr::SwapchainSubImage,
) -> [xr::CompositionLayerProjectionView; 2] {
    app.views(space, time)
        .map(|view| new!(CompositionLayerProjectionView { pose: view.pose, fov: view.fov, sub_image: image }))
}

fn projection(space: xr::Space, views: &[xr::CompositionLayerProjectionView; 2]) -> xr::CompositionLayerProjection {
    new!(CompositionLayerProjection { space: space, view_count: 2, views: views.as_ptr() })
}

/// Runs `body` on both drivers, with validation, and gives its frames, which must not depend on the driver.
fn capture<const N: usize>(script: &str, body: fn()) -> [Picture; N] {
    let [ours, lavapipe] = both_drivers().map(|driver| {
        let run = Run::new();
        succeed_validated(run.scripted(script, body).driver(&driver).env("VBLANK_CAPTURE", run.path("frames")));
        std::array::from_fn::<_, N, _>(|index| frame(&run.path("frames"), index as u32 + 1))
    });
    ours.iter().zip(&lavapipe).for_each(|(ours, lavapipe)| ours.assert_near(lavapipe, 1));
    ours
}

fn eyes(frame: &Picture) -> [Picture; 2] {
    [0, 64].map(|left| frame.crop(left, 0, 64, 64))
}

fn square(left: u32, top: u32, side: u32, colour: Rgba) -> Picture {
    let inside = |x, y| (left..left + side).contains(&x) && (top..top + side).contains(&y);
    Picture::from_fn(64, 64, |x, y| if inside(x, y) { colour } else { BLACK })
}

#[test]
fn a_projection_that_matches_the_display_arrives_bit_for_bit() {
    let script = format!("{HEADSET}\nstep = [{{ frame = 2, head = {{ yaw = 37, pitch = 11, roll = 5 }} }}]");
    let [rgba, bgra, flipped, empty] = capture(&script, || {
        let gpu = Gpu::new();
        let app = App::running(Some(&gpu));
        let stage = app.space(xr::ReferenceSpaceType::STAGE, xr::Posef::IDENTITY);
        let pattern = Picture::pattern(80, 160);
        let depth = app.try_swapchain(64, |info| info.format = vk::Format::D32_SFLOAT.as_raw().into()).unwrap();
        let depth_info =
            new!(CompositionLayerDepthInfoKHR { sub_image: depth.whole(), max_depth: 1.0, near_z: 0.1, far_z: 9.0 });
        let bgra = (vk::Format::B8G8R8A8_SRGB, pattern.swap_red_and_blue(), 1.0);
        for (format, picture, up) in [(SRGB, pattern.clone(), 1.0), bgra, (SRGB, pattern, -1.0)] {
            let shape = |info: &mut xr::SwapchainCreateInfo| {
                (info.format, info.array_size, info.mip_count) = (format.as_raw().into(), 2, 3)
            };
            let swapchain = app.try_swapchain(80, shape).unwrap();
            // Only the image released last may show.
            clear(&gpu, &swapchain, [1.0; 4]);
            upload(&gpu, &swapchain, &picture);
            depth.render(|_| {});
            let time = app.start_frame();
            let mut views = projection_views(&app, stage, time, swapchain.whole());
            for (side, view) in (0..).zip(&mut views) {
                view.next = (&raw const depth_info).cast();
                view.sub_image.image_array_index = side;
                view.sub_image.image_rect =
                    xr::Rect2Di { offset: xr::Offset2Di { x: 3, y: 16 }, ..depth.whole().image_rect };
                (view.fov.angle_up, view.fov.angle_down) = (view.fov.angle_up * up, view.fov.angle_down * up);
            }
            is!(app.end_frame(time, &[layer(&projection(stage, &views))]), SUCCESS);
            ok!(app, DestroySwapchain(swapchain.handle));
        }
        app.show(&[]);
    });
    for (side, top) in [16, 96].into_iter().enumerate() {
        let expected = Picture::pattern(80, 160).crop(3, top, 64, 64);
        eyes(&rgba)[side].assert_near(&expected, 0);
        eyes(&bgra)[side].assert_near(&expected, 0);
        eyes(&flipped)[side].assert_near(&Picture::from_fn(64, 64, |x, y| expected.pixel(x, 63 - y)), 0);
    }
    empty.assert_near(&Picture::filled(128, 64, BLACK), 0);
}

#[test]
fn layers_lie_where_their_poses_say() {
    let script = format!("{HEADSET}\nstep = [{{ frame = 5, head.yaw = 0 }}, {{ frame = 6, head.yaw = 45 }}]");
    let [near, far, right_only, from_behind, fresh, stale] = capture(&script, || {
        let gpu = Gpu::new();
        let app = App::running(Some(&gpu));
        let (swapchain, local) = (app.swapchain(32), app.space(xr::ReferenceSpaceType::LOCAL, xr::Posef::IDENTITY));
        upload(&gpu, &swapchain, &Picture::pattern(32, 32));
        let quad = swapchain.quad(local);
        app.show(&[layer(&quad)]);
        clear(&gpu, &swapchain, [1.0, 0.0, 0.0, 1.0]);
        app.show(&[layer(&xr::CompositionLayerQuad { pose: at(0.0, 0.5, -2.0), ..quad })]);
        app.show(&[layer(&xr::CompositionLayerQuad { eye_visibility: xr::EyeVisibility::RIGHT, ..quad })]);
        let turned = xr::Posef { orientation: xr::Quaternionf { x: 0.0, y: 1.0, z: 0.0, w: 0.0 }, ..quad.pose };
        let facing_us_from_behind =
            xr::CompositionLayerQuad { pose: xr::Posef { position: at(0.0, 0.0, 1.0).position, ..turned }, ..quad };
        let time =
            app.show(&[layer(&xr::CompositionLayerQuad { pose: turned, ..quad }), layer(&facing_us_from_behind)]);
        let views = projection_views(&app, local, time, swapchain.whole());
        app.show(&[layer(&projection(local, &views))]);
        app.show(&[layer(&projection(local, &views))]);
    });
    for (side, shift) in [4, -4_i32].into_iter().enumerate() {
        let left = (16 + shift) as u32;
        eyes(&near)[side].crop(left, 16, 32, 32).assert_near(&Picture::pattern(32, 32), 0);
        eyes(&far)[side].assert_near(&square((24 + shift / 2) as u32, 16, 16, RED), 0);
        // The head has turned left by half the field of view, so what was rendered before fills the right half.
        assert_eq!([31, 32].map(|x| eyes(&stale)[side].pixel(x, 32)), [BLACK, RED]);
    }
    assert!(eyes(&right_only) == [Picture::filled(64, 64, BLACK), square(12, 16, 32, RED)]);
    from_behind.assert_near(&Picture::filled(128, 64, BLACK), 0);
    fresh.assert_near(&Picture::filled(128, 64, RED), 0);
}

#[test]
fn every_format_is_read_as_linear_light_and_blended_in_order() {
    let frames: [_; 10] = capture(HEADSET, || {
        let gpu = Gpu::new();
        let app = App::running(Some(&gpu));
        let (view, mut formats, mut count) = (app.view_space(), [0; 16], 0);
        ok!(app, EnumerateSwapchainFormats(app.session, 16, &mut count, formats.as_mut_ptr()));
        for (format, samples) in formats[..6].iter().map(|&format| (format, 1)).chain([(formats[0], 4)]) {
            let swapchain = app.try_swapchain(8, |info| (info.format, info.sample_count) = (format, samples)).unwrap();
            clear(&gpu, &swapchain, [1.0, 0.2, 0.0, 0.0]);
            app.show(&[layer(&swapchain.quad(view))]);
        }
        for &format in &formats[6..count as usize] {
            app.try_swapchain(8, |info| info.format = format).unwrap().render(|_| {});
        }

        let (back, front) = (app.swapchain(8), app.swapchain(8));
        clear(&gpu, &back, [1.0, 0.0, 0.0, 1.0]);
        clear(&gpu, &front, [0.0, 0.0, 0.2, 0.6]);
        let blend = Flags::BLEND_TEXTURE_SOURCE_ALPHA;
        for layer_flags in [Flags::EMPTY, blend, blend | Flags::UNPREMULTIPLIED_ALPHA] {
            app.show(&[layer(&back.quad(view)), layer(&xr::CompositionLayerQuad { layer_flags, ..front.quad(view) })]);
        }
    });
    // In sRGB, 0.12 is 97, 0.2 is 124 and 0.4 is 170.
    let expected = [[255, 124, 0, 255]; 7].into_iter().chain([[0, 0, 124, 255], [170, 0, 124, 255], [170, 0, 97, 255]]);
    for (frame, colour) in frames.iter().zip(expected) {
        eyes(frame)[0].assert_near(&square(20, 16, 32, colour), 1);
    }
}

#[test]
fn bad_layers_are_refused_and_the_frame_can_be_ended_again() {
    let run = Run::new();
    run.isolated(|| {
        let gpu = Gpu::new();
        let app = App::running(Some(&gpu));
        let (swapchain, view, time) = (app.swapchain(8), app.view_space(), app.start_frame());
        let good = swapchain.quad(view);
        is!(app.end_frame(time, &[layer(&good)]), ERROR_LAYER_INVALID);
        swapchain.render(|_| {});
        let with = |change: fn(&mut xr::CompositionLayerQuad)| {
            let mut quad = good;
            change(&mut quad);
            app.end_frame(time, &[layer(&quad)])
        };
        is!(with(|quad| quad.sub_image.image_rect.offset.x = 1), ERROR_SWAPCHAIN_RECT_INVALID);
        is!(with(|quad| quad.sub_image.image_rect.offset.y = -1), ERROR_SWAPCHAIN_RECT_INVALID);
        is!(with(|quad| quad.sub_image.image_rect.offset.y = i32::MAX), ERROR_SWAPCHAIN_RECT_INVALID);
        is!(with(|quad| quad.sub_image.image_array_index = 1), ERROR_VALIDATION_FAILURE);
        is!(with(|quad| quad.pose.orientation.w = 0.9), ERROR_POSE_INVALID);
        is!(with(|quad| quad.pose.position.x = f32::NAN), ERROR_POSE_INVALID);
        is!(with(|quad| quad.space = Default::default()), ERROR_HANDLE_INVALID);
        is!(with(|quad| quad.ty = xr::CompositionLayerCylinderKHR::TYPE), ERROR_LAYER_INVALID);
        is!(app.end_frame(time, &[std::ptr::null()]), ERROR_LAYER_INVALID);
        is!(app.end_frame(time, &[layer(&good); 17]), ERROR_LAYER_LIMIT_EXCEEDED);
        is!(app.end_frame(xr::Time::from_nanos(0), &[]), ERROR_TIME_INVALID);
        let views = projection_views(&app, view, time, swapchain.whole());
        let one_view = xr::CompositionLayerProjection { view_count: 1, ..projection(view, &views) };
        is!(app.end_frame(time, &[layer(&one_view)]), ERROR_VALIDATION_FAILURE);
        let mut degenerate = [good; 3];
        (degenerate[0].size.width, degenerate[1].size.height) = (0.0, f32::NAN);
        degenerate[2].sub_image.image_rect.extent.width = 0;
        is!(app.end_frame(time, &degenerate.each_ref().map(layer)), SUCCESS);
    })
    .env("VBLANK_CAPTURE", run.path("frames"))
    .succeed();
    frame(&run.path("frames"), 1).assert_near(&Picture::filled(1024, 512, BLACK), 0);
}

fn show_the_pattern_for_ever() {
    let gpu = Gpu::new();
    let app = App::running(Some(&gpu));
    let swapchain = app.swapchain(32);
    upload(&gpu, &swapchain, &Picture::pattern(32, 32));
    let quad = swapchain.quad(app.view_space());
    loop {
        app.show(&[layer(&quad)]);
    }
}

#[test]
fn the_mirror_shows_the_frame_and_the_application_outlives_its_display() {
    let (run, server) = (Run::new(), Xvfb::start());
    let program = run.scripted(HEADSET, show_the_pattern_for_ever).on(&server).env("VBLANK_MIRROR", "1");
    let running = program.env("VBLANK_CAPTURE", run.path("frames")).env("VBLANK_FRAMES", "1").spawn();
    eventually("the first frame is captured", || run.path("frames/frame-000001.png").exists());
    let captured = frame(&run.path("frames"), 1);
    captured.crop(20, 16, 32, 32).assert_near(&Picture::pattern(32, 32), 0);
    eventually("the window shows it", || {
        server.top_window().is_some_and(|id| server.window_screenshot(id) == captured)
    });
    drop(server);
    eventually("the loss of the window is reported", || running.stderr().contains("no mirror window"));
    running.assert_alive();
}
