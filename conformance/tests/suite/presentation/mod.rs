//! Surfaces and swapchains. As in the client, keeping to Vulkan's valid usage is each test's business, except where it
//! breaks a rule on purpose; that is what the `SAFETY` lines here rest on.

mod display;
mod faults;
mod misuse;
mod present_timing;
mod rules;
mod timing;
mod wayland;
mod x11;

use std::ffi::CStr;
use std::thread;
use std::time::Duration;

use ash::prelude::VkResult;
use ash::{ext, google, khr, vk};
use vblank_conformance::client::{Options, Swapchain};
use vblank_conformance::{Gpu, Picture, Rgba};

const SIZE: vk::Extent2D = extent(64, 48);
const MILLISECOND: u64 = 1_000_000;
const SECOND: u64 = 1000 * MILLISECOND;
const BLACK: Rgba = [0, 0, 0, 255];
const RED: Rgba = [255, 0, 0, 255];
const GREEN: Rgba = [0, 255, 0, 255];

const fn extent(width: u32, height: u32) -> vk::Extent2D {
    vk::Extent2D { width, height }
}

fn pattern() -> Picture {
    Picture::pattern(SIZE.width, SIZE.height)
}

fn filled(color: Rgba) -> Picture {
    Picture::filled(SIZE.width, SIZE.height, color)
}

/// Each `preTransform`, and what an application draws under it for the window to show `upright`.
fn transformed(upright: &Picture) -> impl Iterator<Item = (vk::SurfaceTransformFlagsKHR, Picture)> {
    let mirror = |from: &Picture| Picture::from_fn(from.width, from.height, |x, y| from.pixel(from.width - 1 - x, y));
    let turn_clockwise =
        |from: &Picture| Some(Picture::from_fn(from.height, from.width, |x, y| from.pixel(y, from.height - 1 - x)));
    let turns = move |first| std::iter::successors(Some(first), turn_clockwise).take(4);
    // In the order of the bits: four rotations, four mirrored ones, and `INHERIT`.
    let pictures = [upright.clone(), mirror(upright)].into_iter().flat_map(turns).chain([upright.clone()]);
    (0..9).map(|bit| vk::SurfaceTransformFlagsKHR::from_raw(1 << bit)).zip(pictures)
}

/// A device with the presentation extensions that `ash` knows.
fn gpu() -> Gpu {
    const INSTANCE: &[&CStr] = &[
        khr::get_surface_capabilities2::NAME,
        khr::wayland_surface::NAME,
        khr::display::NAME,
        ext::display_surface_counter::NAME,
        ext::surface_maintenance1::NAME,
    ];
    const DEVICE: &[&CStr] = &[
        khr::incremental_present::NAME,
        khr::present_id::NAME,
        khr::present_wait::NAME,
        khr::shared_presentable_image::NAME,
        ext::display_control::NAME,
        ext::swapchain_maintenance1::NAME,
        google::display_timing::NAME,
    ];
    Gpu::with(Options {
        instance_extensions: INSTANCE,
        device_extensions: DEVICE,
        features: vec![
            &mut vk::PhysicalDeviceSwapchainMaintenance1FeaturesEXT::default().swapchain_maintenance1(true),
            &mut vk::PhysicalDevicePresentIdFeaturesKHR::default().present_id(true),
            &mut vk::PhysicalDevicePresentWaitFeaturesKHR::default().present_wait(true),
            &mut vk::PhysicalDeviceTimelineSemaphoreFeatures::default().timeline_semaphore(true),
        ],
        ..Options::default()
    })
}

/// The steps of a frame, one at a time.
trait Steps {
    /// Fills an acquired image, and waits until that is done.
    fn paint(&self, image: u32, color: Rgba);
    fn acquire_painted(&self, color: Rgba) -> u32;
    fn clear_frame(&self, color: Rgba) -> VkResult<bool>;
    fn present_with(
        &self,
        image: u32,
        wait: &[vk::Semaphore],
        next: &mut dyn vk::ExtendsPresentInfoKHR,
    ) -> VkResult<bool>;
    fn present_as(&self, image: u32, id: u64) -> VkResult<bool>;
    fn present_damage(&self, image: u32, corner: [i32; 2], extent: vk::Extent2D);
    /// A whole frame, with an id for both present waits and display timing.
    fn present_at(&self, color: Rgba, id: u32, desired_time: u64);
    fn past_times(&self) -> Vec<vk::PastPresentationTimingGOOGLE>;
    fn refresh_period(&self) -> u64;
}

fn floats(color: Rgba) -> [f32; 4] {
    color.map(|channel| f32::from(channel) / 255.0)
}

impl Steps for Swapchain<'_> {
    fn paint(&self, image: u32, color: Rgba) {
        let commands = self.record(image, |commands, image| commands.clear(image, floats(color)));
        self.gpu.submit(&[commands], &[], &[], vk::Fence::null()).unwrap();
        self.gpu.wait_idle();
        self.gpu.free(commands);
    }

    fn acquire_painted(&self, color: Rgba) -> u32 {
        let image = self.acquire(u64::MAX).unwrap().0;
        self.paint(image, color);
        image
    }

    fn clear_frame(&self, color: Rgba) -> VkResult<bool> {
        self.frame(|commands, image| commands.clear(image, floats(color)))
    }

    fn present_with(
        &self,
        image: u32,
        wait: &[vk::Semaphore],
        next: &mut dyn vk::ExtendsPresentInfoKHR,
    ) -> VkResult<bool> {
        let (swapchains, images) = ([self.handle], [image]);
        let info = vk::PresentInfoKHR::default().swapchains(&swapchains).image_indices(&images).wait_semaphores(wait);
        // SAFETY: the present info is valid.
        unsafe { self.gpu.swapchains.queue_present(self.gpu.queue, &info.push_next(next)) }
    }

    fn present_as(&self, image: u32, id: u64) -> VkResult<bool> {
        self.present_with(image, &[], &mut vk::PresentIdKHR::default().present_ids(&[id]))
    }

    fn present_damage(&self, image: u32, [x, y]: [i32; 2], extent: vk::Extent2D) {
        let rects = [vk::RectLayerKHR { offset: vk::Offset2D { x, y }, extent, layer: 0 }];
        let regions = [vk::PresentRegionKHR::default().rectangles(&rects)];
        self.present_with(image, &[], &mut vk::PresentRegionsKHR::default().regions(&regions)).unwrap();
    }

    fn present_at(&self, color: Rgba, id: u32, desired_present_time: u64) {
        let (times, ids) = ([vk::PresentTimeGOOGLE { present_id: id, desired_present_time }], [id.into()]);
        let ids = vk::PresentIdKHR::default().present_ids(&ids);
        let mut times =
            vk::PresentTimesInfoGOOGLE { p_next: (&raw const ids).cast(), ..Default::default() }.times(&times);
        self.present_with(self.acquire_painted(color), &[], &mut times).unwrap();
    }

    fn past_times(&self) -> Vec<vk::PastPresentationTimingGOOGLE> {
        let functions = google::display_timing::Device::new(&self.gpu.instance, &self.gpu.device);
        // SAFETY: the swapchain is live.
        unsafe { functions.get_past_presentation_timing(self.handle) }.unwrap()
    }

    fn refresh_period(&self) -> u64 {
        let functions = google::display_timing::Device::new(&self.gpu.instance, &self.gpu.device);
        // SAFETY: the swapchain is live.
        unsafe { functions.get_refresh_cycle_duration(self.handle) }.unwrap().refresh_duration
    }
}

/// After `cause`, frames and a waiter on another thread must all end in `error`.
fn assert_everything_fails(swapchain: &Swapchain, error: vk::Result, cause: impl FnOnce()) {
    swapchain.clear_frame(RED).unwrap();
    let waiter = thread::spawn(swapchain.waiter(u64::MAX, u64::MAX));
    let image = swapchain.acquire_painted(GREEN);
    thread::sleep(Duration::from_millis(20));
    cause();
    assert_eq!(swapchain.present(image, &[]), Err(error));
    assert_eq!(swapchain.acquire(u64::MAX), Err(error));
    assert_eq!(waiter.join().unwrap(), Err(error));
}

fn monotonic_now() -> u64 {
    clock_now(libc::CLOCK_MONOTONIC)
}

fn clock_now(clock: libc::clockid_t) -> u64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is a valid place for the result.
    unsafe { libc::clock_gettime(clock, &mut time) };
    time.tv_sec as u64 * SECOND + time.tv_nsec as u64
}
