//! Pixels on real X servers, however awkward.

use std::io::{Read, Write};
use std::net::Shutdown;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};
use std::{fs, thread};

use ash::vk::{self, PresentGravityFlagsEXT as Gravity, PresentScalingFlagsEXT as Fit};
use vblank_conformance::{Picture, Program, X11Window, Xvfb, eventually, isolated, parameter};
use x11rb::connection::{Connection, RequestConnection};
use x11rb::protocol::xproto::{ColormapAlloc, ConnectionExt, CreateWindowAux, ImageFormat, WindowClass};
use x11rb::wrapper::ConnectionExt as _;

use super::*;

fn assert_no_event(window: &X11Window) {
    window.connection.sync().unwrap();
    let event = window.connection.poll_for_event().unwrap();
    assert!(event.is_none(), "the application got {event:?}");
}

/// Shows an odd-sized pattern from both byte orders, and a colour from every other format.
fn showing_every_format(tolerance: u8) -> Program {
    isolated(|| {
        use vk::Format;
        let (gpu, window, picture) = (gpu(), X11Window::open(61, 47), Picture::pattern(61, 47));
        let (surface, tolerance) = (gpu.xcb_surface(&window), parameter::<u8>("TOLERANCE"));
        let swapchain = |format| surface.swapchain(window.extent(), |info| info.image_format(format)).unwrap();
        let colours = [
            (Format::R5G6B5_UNORM_PACK16, [255, 130, 0, 255]),
            (Format::A2B10G10R10_UNORM_PACK32, [10, 200, 90, 255]),
            (Format::R16G16B16A16_SFLOAT, [200, 30, 128, 255]),
        ];
        let patterns = [Format::B8G8R8A8_SRGB, Format::R8G8B8A8_UNORM, Format::R8G8B8A8_SRGB];
        for (format, (other, colour)) in patterns.into_iter().zip(colours) {
            assert_eq!(swapchain(format).show(&picture), Ok(false));
            window.screenshot().assert_near(&picture, tolerance);
            assert_eq!(swapchain(other).clear_frame(colour), Ok(false));
            window.screenshot().assert_near(&Picture::filled(61, 47, colour), tolerance);
        }
        assert_no_event(&window);
    })
    .env("TOLERANCE", tolerance.to_string())
    .env("VBLANK_LOG", "info")
}

#[test]
fn every_format_shows_at_every_depth_with_and_without_shared_memory() {
    for (screen, tolerance) in [("200x200x24", 0), ("200x200x16", 4), ("200x200x30", 0)] {
        for flags in [&[][..], &["-extension", "MIT-SHM"]] {
            let finished = showing_every_format(tolerance).on(&Xvfb::with(screen, flags)).succeed();
            assert_eq!(finished.stderr.contains("its socket"), !flags.is_empty(), "{finished}");
        }
    }
}

/// Starts a relay to `server` that drops descriptors, as ssh does, and gives its `DISPLAY`.
fn relay(server: &Xvfb) -> String {
    fn copy(mut from: &UnixStream, mut to: &UnixStream) {
        let mut bytes = [0; 1 << 16];
        while from.read(&mut bytes).is_ok_and(|count| count > 0 && to.write_all(&bytes[..count]).is_ok()) {}
        to.shutdown(Shutdown::Both).ok();
    }
    let address = |number: &str| SocketAddr::from_abstract_name(format!("/tmp/.X11-unix/X{number}")).unwrap();
    let bind = |number: u32| Some((number, UnixListener::bind_addr(&address(&number.to_string())).ok()?));
    let (number, listener) = (20_000..21_000).find_map(bind).unwrap();
    let upstream = UnixStream::connect_addr(&address(&server.display()[1..])).unwrap();
    thread::spawn(move || {
        let client = listener.accept().unwrap().0;
        thread::scope(|scope| {
            scope.spawn(|| copy(&client, &upstream));
            copy(&upstream, &client);
        });
    });
    format!(":{number}")
}

#[test]
fn shared_memory_that_is_advertised_and_then_refused_is_done_without() {
    let server = Xvfb::start();
    let finished = showing_every_format(0).env("DISPLAY", relay(&server)).succeed();
    assert!(finished.stderr.contains("cannot share memory with the X server"), "{finished}");
}

#[test]
fn the_server_maps_the_images_themselves_and_nothing_lies_in_dev_shm() {
    let server = Xvfb::start();
    isolated(|| {
        let (gpu, window) = (gpu(), X11Window::open(64, 48));
        let surface = gpu.xcb_surface(&window);
        let swapchain = surface.swapchain(SIZE, |info| info.min_image_count(3)).unwrap();
        swapchain.show(&pattern()).unwrap();
        eventually("the frame shows", || window.screenshot() == pattern());
        let maps = |process: &str| fs::read_to_string(format!("/proc/{process}/maps")).unwrap();
        let images = |process: &str| maps(process).matches("memfd:vblank-image").count();
        let server: String = parameter("SERVER");
        assert_eq!((images("self"), images(&server)), (3, 3));
        assert!(!maps("self").contains("/dev/shm"));
        drop(swapchain);
        assert_eq!((images("self"), images(&server)), (0, 0));
    })
    .on(&server)
    .env("SERVER", server.process.id().to_string())
    .succeed();
}

#[test]
fn a_frame_larger_than_the_largest_request_arrives_whole() {
    isolated(|| {
        let (gpu, window, picture) = (gpu(), X11Window::open(2200, 2000), Picture::pattern(2200, 2000));
        assert!(window.connection.maximum_request_bytes() < picture.bytes().len());
        gpu.xcb_surface(&window).swapchain(window.extent(), |info| info).unwrap().show(&picture).unwrap();
        assert_eq!(window.screenshot(), picture);
        assert_no_event(&window);
    })
    .on(&Xvfb::with("2200x2000x24", &["-extension", "MIT-SHM"]))
    .succeed();
}

#[test]
fn a_window_with_alpha_gets_it_only_when_asked() {
    isolated(|| {
        use vk::CompositeAlphaFlagsKHR as Alpha;
        let (gpu, mut window) = (gpu(), X11Window::open(64, 48));
        let connection = &window.connection;
        let screen = &connection.setup().roots[0];
        let visual = screen.allowed_depths.iter().find(|depth| depth.depth == 32).unwrap().visuals[0].visual_id;
        let [colormap, id] = [(); 2].map(|()| connection.generate_id().unwrap());
        connection.create_colormap(ColormapAlloc::NONE, colormap, screen.root, visual).unwrap().check().unwrap();
        let (class, values) = (WindowClass::INPUT_OUTPUT, CreateWindowAux::new().border_pixel(0).colormap(colormap));
        connection
            .create_window(32, id, screen.root, 0, 0, 64, 48, 0, class, visual, &values)
            .unwrap()
            .check()
            .unwrap();
        connection.map_window(id).unwrap().check().unwrap();
        window.id = id;
        let surface = gpu.xcb_surface(&window);
        assert!(surface.capabilities().unwrap().supported_composite_alpha.contains(Alpha::PRE_MULTIPLIED));
        for (alpha, expected) in [(Alpha::PRE_MULTIPLIED, 100), (Alpha::OPAQUE, 255)] {
            surface
                .swapchain(SIZE, |info| info.composite_alpha(alpha))
                .unwrap()
                .clear_frame([10, 20, 30, 100])
                .unwrap();
            let pixel =
                window.connection.get_image(ImageFormat::Z_PIXMAP, id, 5, 5, 1, 1, !0).unwrap().reply().unwrap();
            assert_eq!(pixel.data, [30, 20, 10, expected]);
        }
    })
    .on(&Xvfb::start())
    .succeed();
}

#[test]
fn every_scaling_and_gravity_is_drawn() {
    isolated(|| {
        let (gpu, window, picture) = (gpu(), X11Window::open(64, 48), Picture::pattern(16, 8));
        let surface = gpu.xcb_surface(&window);
        let gravities = [Gravity::MIN, Gravity::CENTERED, Gravity::MAX];
        // The window, the behaviour, and the size that the image must get.
        let cases = [
            ([64, 48], Fit::STRETCH, [64, 48]),
            ([64, 48], Fit::ASPECT_RATIO_STRETCH, [64, 32]),
            ([64, 16], Fit::ASPECT_RATIO_STRETCH, [32, 16]),
            ([64, 48], Fit::ONE_TO_ONE, [16, 8]),
            ([8, 4], Fit::ONE_TO_ONE, [16, 8]),
            ([8, 4], Fit::STRETCH, [8, 4]),
        ];
        for (([width, height], fit, size), place) in
            cases.into_iter().flat_map(|case| (0..9).map(move |place| (case, place)))
        {
            window.resize(width, height);
            let mut scaling = vk::SwapchainPresentScalingCreateInfoEXT::default()
                .scaling_behavior(fit)
                .present_gravity_x(gravities[place % 3])
                .present_gravity_y(gravities[place / 3]);
            let swapchain = surface.swapchain(extent(16, 8), |info| info.push_next(&mut scaling)).unwrap();
            assert_eq!(swapchain.show(&picture), Ok(false));
            drop(swapchain);
            let source = |position: u32, window: u32, size: u32, halves: usize, length: f64| {
                let start = (f64::from(window) - f64::from(size)) * halves as f64 / 2.0;
                let share = (f64::from(position) + 0.5 - start) / f64::from(size);
                (0.0..1.0).contains(&share).then_some((share * length) as u32)
            };
            let expected = Picture::from_fn(width, height, |x, y| {
                let from = source(x, width, size[0], place % 3, 16.0).zip(source(y, height, size[1], place / 3, 8.0));
                from.map_or(BLACK, |(x, y)| picture.pixel(x, y))
            });
            assert_eq!(window.screenshot(), expected, "{fit:?} in {width}x{height} at {place}");
        }
    })
    .on(&Xvfb::start())
    .succeed();
}

#[test]
fn an_incremental_present_sends_only_the_damage() {
    for flags in [&[][..], &["-extension", "MIT-SHM"]] {
        isolated(|| {
            let (gpu, window) = (gpu(), X11Window::open(64, 48));
            let surface = gpu.xcb_surface(&window);
            for format in [vk::Format::B8G8R8A8_UNORM, vk::Format::R8G8B8A8_UNORM] {
                let swapchain = surface.swapchain(SIZE, |info| info.image_format(format)).unwrap();
                swapchain.clear_frame(RED).unwrap();
                eventually("the first frame shows", || window.screenshot() == filled(RED));
                swapchain.present_damage(swapchain.acquire_painted(GREEN), [5, 40], extent(7, 8));
                drop(swapchain);
                let expected =
                    Picture::from_fn(64, 48, |x, y| if (5..12).contains(&x) && y >= 40 { GREEN } else { RED });
                assert_eq!(window.screenshot(), expected);
                window.connection.clear_area(false, window.id, 0, 0, 0, 0).unwrap().check().unwrap();
            }
        })
        .on(&Xvfb::with("200x200x24", flags))
        .succeed();
    }
}

#[test]
fn a_continuously_refreshed_image_shows_without_further_presents() {
    isolated(|| {
        let (gpu, window) = (gpu(), X11Window::open(64, 48));
        let surface = gpu.xcb_surface(&window);
        let mode = vk::PresentModeKHR::SHARED_CONTINUOUS_REFRESH;
        let swapchain = surface.swapchain(SIZE, |info| info.present_mode(mode).min_image_count(1)).unwrap();
        assert_eq!(swapchain.images.len(), 1);
        swapchain.present(swapchain.acquire_painted(RED), &[]).unwrap();
        eventually("the present shows", || window.screenshot() == filled(RED));
        swapchain.paint(0, GREEN);
        eventually("the later drawing shows", || window.screenshot() == filled(GREEN));
    })
    .on(&Xvfb::start())
    .succeed();
}

#[test]
fn a_window_that_is_resized_all_the_time_ends_up_right() {
    isolated(|| {
        let (gpu, window) = (gpu(), X11Window::open(64, 48));
        let surface = gpu.xcb_surface(&window);
        let stale_extent = surface.capabilities().unwrap().current_extent;
        window.resize(50, 50);
        let mut swapchain = surface.swapchain(stale_extent, |info| info).unwrap();
        assert_eq!(swapchain.clear_frame(RED), Ok(true));
        for frame in 0..2000 {
            window.resize(20 + frame % 41, 20 + frame % 29);
            let matches = window.extent() == swapchain.images[0].extent;
            assert!(swapchain.clear_frame(RED).unwrap() || matches);
            if frame % 10 == 9 {
                swapchain = surface.swapchain(window.extent(), |info| info.old_swapchain(swapchain.handle)).unwrap();
            }
        }
        let picture = Picture::pattern(window.extent().width, window.extent().height);
        assert_eq!(swapchain.show(&picture), Ok(false));
        eventually("the last frame shows", || window.screenshot() == picture);
        assert_no_event(&window);
    })
    .on(&Xvfb::start())
    .env("VBLANK_CLOCK", "free")
    .succeed();
}

#[test]
fn a_destroyed_window_is_a_lost_surface() {
    isolated(|| {
        let (gpu, window) = (gpu(), X11Window::open(64, 48));
        let surface = gpu.xcb_surface(&window);
        let destroy = || window.connection.destroy_window(window.id).unwrap().check().unwrap();
        assert_everything_fails(
            &surface.swapchain(SIZE, |info| info).unwrap(),
            vk::Result::ERROR_SURFACE_LOST_KHR,
            destroy,
        );
        assert_eq!(surface.capabilities().err(), Some(vk::Result::ERROR_SURFACE_LOST_KHR));
        assert!(window.connection.poll_for_event().unwrap().is_none());
    })
    .on(&Xvfb::start())
    .succeed();
}

#[test]
fn a_killed_server_is_a_lost_surface() {
    let server = Xvfb::start();
    isolated(|| {
        let (gpu, window) = (gpu(), X11Window::open(64, 48));
        let surface = gpu.xcb_surface(&window);
        let kill = || {
            // SAFETY: the process is this test's own server. SIGTERM lets it remove its socket.
            unsafe { libc::kill(parameter("SERVER"), libc::SIGTERM) };
            eventually("the server is gone", || {
                window.connection.get_input_focus().map_or(true, |sent| sent.reply().is_err())
            });
        };
        assert_everything_fails(
            &surface.swapchain(SIZE, |info| info).unwrap(),
            vk::Result::ERROR_SURFACE_LOST_KHR,
            kill,
        );
        assert_eq!(gpu.xcb_surface(&window).capabilities().err(), Some(vk::Result::ERROR_SURFACE_LOST_KHR));
    })
    .on(&server)
    .env("SERVER", server.process.id().to_string())
    .succeed();
}
