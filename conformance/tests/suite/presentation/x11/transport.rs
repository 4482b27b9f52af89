//! The ways by which pixels reach the server.

use std::fs;
use std::io::{Read, Write};
use std::net::Shutdown;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener, UnixStream};

use vblank_conformance::{Program, parameter};
use x11rb::connection::RequestConnection;
use x11rb::protocol::Event;
use x11rb::protocol::xproto::{ChangeWindowAttributesAux, ConnectionExt as _, EventMask};

use super::*;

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
        for flags in WITH_AND_WITHOUT_SHARED_MEMORY {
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
fn a_tiny_dev_shm_costs_neither_pixels_nor_shared_memory() {
    let script = r#"mount -t tmpfs -o size=4k tmpfs /dev/shm && exec "$@""#;
    let in_namespace = Program::new("unshare").args(["--map-root-user", "--mount", "sh", "-c", script]);
    let application = isolated(|| {
        assert_eq!(fs::write("/dev/shm/filler", [1; 8192]).unwrap_err().kind(), std::io::ErrorKind::StorageFull);
        let (gpu, window, picture) = (gpu(), X11Window::open(320, 200), Picture::pattern(320, 200));
        let compositor = wayland::Compositor::start(4);
        for surface in [gpu.xcb_surface(&window), compositor.surface(&gpu)] {
            assert_eq!(surface.swapchain(window.extent(), |info| info).unwrap().show(&picture), Ok(false));
        }
        assert_eq!(window.screenshot(), picture);
        assert_eq!(compositor.scene().picture(), Some(picture));
    });
    let finished = in_namespace.starting(application).on(&Xvfb::start()).env("VBLANK_LOG", "info").succeed();
    assert!(!finished.stderr.contains("its socket"), "{finished}");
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
fn replies_that_the_applications_event_thread_reads_are_not_missed() {
    let program = isolated(|| {
        let (gpu, window) = (gpu(), X11Window::open(64, 48));
        let mask = ChangeWindowAttributesAux::new().event_mask(EventMask::STRUCTURE_NOTIFY);
        window.connection.change_window_attributes(window.id, &mask).unwrap().check().unwrap();
        let surface = gpu.xcb_surface(&window);
        thread::scope(|scope| {
            let event = scope.spawn(|| window.connection.wait_for_event().unwrap());
            let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
            (0..300).for_each(|_| assert_eq!(swapchain.show(&pattern()), Ok(false)));
            drop(swapchain);
            let shown = window.screenshot();
            window.resize(50, 50);
            assert!(matches!(event.join().unwrap(), Event::ConfigureNotify(_)));
            assert_eq!(shown, pattern());
        });
    });
    program.on(&Xvfb::start()).env("VBLANK_CLOCK", "free").succeed();
}
