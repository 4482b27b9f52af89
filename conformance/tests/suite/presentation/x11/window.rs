//! Windows that change or go, and servers that stop or die.

use std::fs;

use vblank_conformance::parameter;
use x11rb::protocol::xproto::ConnectionExt;

use super::*;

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

/// Keeps the server of this test stopped until it is dropped.
struct Stopped(libc::pid_t);

impl Stopped {
    fn new(server: libc::pid_t) -> Self {
        // SAFETY: the process is this test's own server.
        unsafe { libc::kill(server, libc::SIGSTOP) };
        eventually("the server stops", || fs::read_to_string(format!("/proc/{server}/stat")).unwrap().contains(") T "));
        Self(server)
    }
}

impl Drop for Stopped {
    fn drop(&mut self) {
        // SAFETY: the process is this test's own server.
        unsafe { libc::kill(self.0, libc::SIGCONT) };
    }
}

fn outlast_a_stopped_server() {
    // A frame of this size does not fit in the socket.
    let (gpu, size, picture) = (gpu(), extent(400, 300), Picture::pattern(400, 300));
    let [closed, window] = [(); 2].map(|()| X11Window::open(size.width, size.height));
    let (closed_surface, surface) = (gpu.xcb_surface(&closed), gpu.xcb_surface(&window));
    let closed_swapchain = closed_surface.swapchain(size, |info| info).unwrap();
    let swapchain = surface.swapchain(size, |info| info).unwrap();
    // These two frames are sent after the server has stopped.
    for swapchain in [&closed_swapchain, &swapchain] {
        let image = swapchain.acquire_painted(RED);
        let times =
            [vk::PresentTimeGOOGLE { present_id: 1, desired_present_time: monotonic_now() + 200 * MILLISECOND }];
        swapchain.present_with(image, &[], &mut vk::PresentTimesInfoGOOGLE::default().times(&times)).unwrap();
    }

    let stopped = Stopped::new(parameter("SERVER"));
    for id in 1..=10 {
        assert_eq!(swapchain.present_as(swapchain.acquire_painted(GREEN), id), Ok(false));
    }
    assert_eq!(swapchain.waiter(10, u64::MAX)(), Ok(()));
    assert_eq!(surface.capabilities().unwrap().current_extent, size);
    assert_eq!(swapchain.show(&picture), Ok(false));
    // Neither image holds that frame any more.
    let images = [(); 2].map(|()| swapchain.acquire(u64::MAX - 1).unwrap().0);
    images.into_iter().for_each(|image| swapchain.paint(image, RED));
    drop(closed_swapchain);
    drop(closed_surface);
    drop(stopped);

    eventually("the last frame shows with no further present", || window.screenshot() == picture);
    assert_eq!(swapchain.present(images[0], &[]), Ok(false));
    eventually("drawing goes on", || window.screenshot() == Picture::filled(size.width, size.height, RED));
    window.resize(50, 50);
    assert_eq!(swapchain.present(images[1], &[]), Ok(true));
    [&closed, &window].into_iter().for_each(assert_no_event);
}

#[test]
fn a_stopped_server_holds_up_no_call_and_gets_the_last_frame_when_it_goes_on() {
    thread::scope(|scope| {
        let plain = WITH_AND_WITHOUT_SHARED_MEMORY.map(|flags| Xvfb::with("400x300x24", flags));
        for server in plain.into_iter().chain([Xvfb::with_refresh(60, &[])]) {
            scope.spawn(move || {
                isolated(outlast_a_stopped_server).on(&server).env("SERVER", server.process.id().to_string()).succeed();
            });
        }
    });
}

#[test]
fn a_window_has_one_swapchain_whichever_connection_it_is_reached_through() {
    isolated(|| {
        let (gpu, window) = (gpu(), X11Window::open(64, 48));
        let same = X11Window { id: window.id, ..X11Window::open(1, 1) };
        let surfaces = [gpu.xcb_surface(&window), gpu.xcb_surface(&same)];
        let swapchains = surfaces.each_ref().map(|surface| surface.swapchain(SIZE, |info| info));
        assert_eq!(swapchains.map(Result::err).as_slice(), [None, Some(vk::Result::ERROR_NATIVE_WINDOW_IN_USE_KHR)]);
    })
    .on(&Xvfb::start())
    .succeed();
}
