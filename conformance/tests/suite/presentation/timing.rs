//! When frames are shown. The tests read the driver's own records and assert only lower bounds on real time.

use ash::vk;
use vblank_conformance::client::Swapchain;
use vblank_conformance::{X11Window, Xvfb, isolated};

use super::*;

const PERIOD: u64 = 10 * MILLISECOND;

/// Presents a frame for each desired time, and gives the records of those that were shown.
fn shown(swapchain: &Swapchain, desired: &[u64]) -> Vec<vk::PastPresentationTimingGOOGLE> {
    for (present_id, &desired_present_time) in (1..).zip(desired) {
        let times = [vk::PresentTimeGOOGLE { present_id, desired_present_time }];
        let mut times = vk::PresentTimesInfoGOOGLE::default().times(&times);
        swapchain.present_with(swapchain.acquire_painted(RED), &[], &mut times).unwrap();
    }
    swapchain.present_as(swapchain.acquire_painted(RED), 1).unwrap();
    swapchain.waiter(1, u64::MAX)().unwrap();
    let [records, again] = [(); 2].map(|()| swapchain.past_times());
    assert!(again.is_empty() && records.iter().all(|record| record.actual_present_time <= monotonic_now()));
    records
}

#[test]
fn fifo_shows_each_frame_at_a_vblank_of_its_own_and_never_early() {
    isolated(|| {
        let (gpu, window) = (gpu(), X11Window::open(64, 48));
        let surface = gpu.xcb_surface(&window);
        let swapchain = surface.swapchain(SIZE, |info| info).unwrap();
        let mut desired = [0; 12];
        desired[6] = monotonic_now() + 15 * PERIOD;
        let records = shown(&swapchain, &desired);
        assert!(records.iter().map(|record| record.present_id).eq(1..=12));
        assert!(records[6].actual_present_time >= desired[6]);
        for pair in records.windows(2) {
            let gap = pair[1].actual_present_time - pair[0].actual_present_time;
            assert!(gap > 0 && gap % PERIOD == 0, "{gap}");
        }
    })
    .on(&Xvfb::start())
    .env("VBLANK_REFRESH", "100")
    .succeed();
}

#[test]
fn mailbox_never_waits_for_a_vblank_and_a_replaced_frame_releases_its_waiter() {
    isolated(|| {
        let gpu = gpu();
        let surface = gpu.headless_surface();
        let swapchain = surface.swapchain(SIZE, |info| info.present_mode(vk::PresentModeKHR::MAILBOX)).unwrap();
        // One frame for each vblank would take longer than a test may.
        for id in 1..=1000 {
            swapchain.present_as(swapchain.acquire_painted(RED), id).unwrap();
        }
        swapchain.clear_frame(GREEN).unwrap();
        assert_eq!(swapchain.waiter(1000, u64::MAX)(), Ok(()));
        assert_eq!(swapchain.waiter(1001, MILLISECOND)(), Err(vk::Result::TIMEOUT));
    })
    .env("VBLANK_CLOCK", "real")
    .env("VBLANK_REFRESH", "5")
    .succeed();
}

#[test]
fn a_stalled_display_holds_a_frame_back() {
    isolated(|| {
        let gpu = gpu();
        let surface = gpu.headless_surface();
        let start = monotonic_now();
        let records = shown(&surface.swapchain(SIZE, |info| info).unwrap(), &[0; 3]);
        assert!(records[1].actual_present_time >= start + 150 * MILLISECOND);
    })
    .env("VBLANK_FAULT", "stall:150@2")
    .succeed();
}
