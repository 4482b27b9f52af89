//! A server with a real refresh rate, and a window manager.

use vblank_conformance::{Program, parameter};
use x11rb::protocol::xproto::{ClientMessageEvent, ConnectionExt, CreateWindowAux, EventMask, MapState, WindowClass};

use super::*;

#[test]
fn frames_follow_the_vblanks_of_a_server_that_has_a_refresh_rate() {
    const PERIOD: u64 = 25 * MILLISECOND;
    for flags in WITH_AND_WITHOUT_SHARED_MEMORY {
        isolated(|| {
            let (gpu, window) = (gpu(), X11Window::open(64, 48));
            let surface = gpu.xcb_surface(&window);
            let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
            assert_eq!(swapchain.refresh_period(), PERIOD);
            let (start, mut records, mut id) = (monotonic_now(), Vec::new(), 0);
            // A frame for which a loaded server takes too long has no time.
            eventually("eight frames have times", || {
                id += 1;
                swapchain.present_at(GREEN, id, 0);
                records.extend(swapchain.past_times());
                records.len() >= 8
            });
            let times: Vec<_> = records.iter().map(|record| record.actual_present_time).collect();
            // The server's timer may be late for one vblank and on time for the next.
            assert!(times.is_sorted() && times[0] >= start && times[7] <= monotonic_now(), "{times:?}");
            assert!(times[7] - times[0] > 6 * PERIOD, "{times:?}");
            swapchain.show(&pattern()).unwrap();
            drop(swapchain);
            eventually("the last frame shows", || window.screenshot() == pattern());
            let immediate = surface.swapchain(SIZE, |info| info.present_mode(vk::PresentModeKHR::IMMEDIATE)).unwrap();
            (0..50).for_each(|_| assert_eq!(immediate.clear_frame(RED), Ok(false)));
            eventually("a frame that tears shows", || window.screenshot() == filled(RED));
            assert_no_event(&window);
            let destroy = || window.connection.destroy_window(window.id).unwrap().check().unwrap();
            assert_everything_fails(&immediate, vk::Result::ERROR_SURFACE_LOST_KHR, destroy);
        })
        .on(&Xvfb::with_refresh(40, flags))
        .succeed();
    }
}

/// A real server gives a window that is on no monitor one vblank a second.
#[test]
fn a_window_that_gets_hardly_any_vblanks_keeps_its_pace() {
    isolated(|| {
        let (gpu, window) = (gpu(), X11Window::open(64, 48));
        let surface = gpu.xcb_surface(&window);
        let (swapchain, start) = (surface.swapchain(SIZE, |info| info).unwrap(), monotonic_now());
        // One frame for each vblank would take longer than a test may.
        (1..=125).for_each(|id| swapchain.present_at(RED, id, 0));
        assert_eq!(swapchain.waiter(125, u64::MAX)(), Ok(()));
        assert!(monotonic_now() - start > 100 * 16 * MILLISECOND, "a hidden window must not spin");
        assert_eq!(window.screenshot(), filled(RED));
    })
    .on(&Xvfb::with_refresh(1, &[]))
    .succeed();
}

#[test]
fn the_simulated_clock_stays_without_a_refresh_rate_and_wins_when_asked_for() {
    let check = || {
        isolated(|| {
            let (gpu, window) = (gpu(), X11Window::open(64, 48));
            let surface = gpu.xcb_surface(&window);
            let (swapchain, period) = (surface.swapchain(SIZE, |info| info).unwrap(), parameter("PERIOD"));
            swapchain.present_at(RED, 1, 0);
            swapchain.waiter(1, u64::MAX)().unwrap();
            assert_eq!(
                (swapchain.refresh_period(), swapchain.past_times()[0].actual_present_time % period),
                (period, 0)
            );
        })
    };
    check().on(&Xvfb::start()).env("PERIOD", "16666667").succeed();
    check().on(&Xvfb::with_refresh(40, &[])).env("VBLANK_REFRESH", "100").env("PERIOD", "10000000").succeed();
}

/// Asks the window manager for something, in the manner of the ICCCM and the EWMH.
fn ask_manager(window: &X11Window, message: &str, first: u32, state: Option<&str>) {
    let connection = &window.connection;
    let atom = |name: &str| connection.intern_atom(false, name.as_bytes()).unwrap().reply().unwrap().atom;
    let event = ClientMessageEvent::new(32, window.id, atom(message), [first, state.map_or(0, atom), 0, 0, 0]);
    let mask = EventMask::SUBSTRUCTURE_REDIRECT | EventMask::SUBSTRUCTURE_NOTIFY;
    connection.send_event(false, connection.setup().roots[0].root, mask, event).unwrap().check().unwrap();
}

fn live_under_a_window_manager() {
    const ICONIC: u32 = 3;
    let (gpu, window) = (gpu(), X11Window::open(64, 48));
    let (connection, surface) = (&window.connection, gpu.xcb_surface(&window));
    let is_viewable =
        || connection.get_window_attributes(window.id).unwrap().reply().unwrap().map_state == MapState::VIEWABLE;
    // Every frame is red all over, and says that only one pixel has changed.
    let frame = |swapchain: &Swapchain| swapchain.present_damage(swapchain.acquire_painted(RED), [0, 0], extent(1, 1));
    let shows_whole = |what, swapchain: &Swapchain| {
        let vk::Extent2D { width, height } = swapchain.images[0].extent;
        eventually(what, || {
            frame(swapchain);
            window.try_screenshot() == Some(Picture::filled(width, height, RED))
        });
    };
    let mut swapchain = surface.swapchain(SIZE, |info| info).unwrap();
    shows_whole("the window opens", &swapchain);

    ask_manager(&window, "WM_CHANGE_STATE", ICONIC, None);
    eventually("the window is minimised", || !is_viewable());
    (0..5).for_each(|_| frame(&swapchain));
    connection.map_window(window.id).unwrap().check().unwrap();
    shows_whole("the window is restored", &swapchain);

    let (cover, root) = (connection.generate_id().unwrap(), connection.setup().roots[0].root);
    let (class, values) = (WindowClass::INPUT_OUTPUT, CreateWindowAux::new().background_pixel(0).override_redirect(1));
    connection.create_window(0, cover, root, 0, 0, 400, 300, 0, class, 0, &values).unwrap().check().unwrap();
    connection.map_window(cover).unwrap().check().unwrap();
    frame(&swapchain);
    connection.destroy_window(cover).unwrap().check().unwrap();
    shows_whole("the window is uncovered", &swapchain);

    let resize = || window.resize(100, 80);
    let fill_screen = || ask_manager(&window, "_NET_WM_STATE", 1, Some("_NET_WM_STATE_FULLSCREEN"));
    for (change, size) in [(&resize as &dyn Fn(), extent(100, 80)), (&fill_screen, extent(400, 300))] {
        change();
        eventually("the window has its new size", || surface.capabilities().unwrap().current_extent == size);
        assert_eq!(swapchain.clear_frame(RED), Ok(true));
        swapchain = surface.swapchain(size, |info| info.old_swapchain(swapchain.handle)).unwrap();
        shows_whole("the window is filled", &swapchain);
    }
    assert_no_event(&window);
}

#[test]
fn a_managed_window_is_whole_after_it_was_minimised_covered_resized_and_made_full_screen() {
    for server in [Xvfb::with("400x300x24", &[]), Xvfb::with_refresh(100, &[])] {
        let manager = Program::without_driver("openbox").args(["--sm-disable", "--startup", "echo ready"]);
        let manager = manager.on(&server).spawn();
        eventually("openbox runs", || {
            manager.assert_alive();
            manager.stdout().contains("ready")
        });
        isolated(live_under_a_window_manager).on(&server).succeed();
    }
}
