//! When frames were shown, and how the clocks relate. Everything but `CLOCK_MONOTONIC_RAW` is `CLOCK_MONOTONIC` here.

use ash::vk::{self, TimeDomainKHR};
use vblank_wsi::{ClockOffset, Optimality, Refresh, Timing, now};

use super::convert::{code, status};
use super::swapchain::Swapchain;
use crate::device::Device;
use crate::ffi::{Command, Enumeration, Handle, Out, Result, Status, array, array_mut, commands, guard};
use crate::physical::PhysicalDevice;
use crate::registry;

pub const PRESENT_COMMANDS: &[Command] = commands! {
    PFN_vkSetSwapchainPresentTimingQueueSizeEXT: set_queue_size,
    PFN_vkGetSwapchainTimingPropertiesEXT: get_properties,
    PFN_vkGetSwapchainTimeDomainPropertiesEXT: get_swapchain_domains,
    PFN_vkGetPastPresentationTimingEXT: get_past,
};
pub const DISPLAY_COMMANDS: &[Command] = commands! {
    PFN_vkGetRefreshCycleDurationGOOGLE: get_refresh_cycle,
    PFN_vkGetPastPresentationTimingGOOGLE: get_past_display,
};
pub const CALIBRATION_KHR_COMMANDS: &[Command] = commands! {
    PFN_vkGetPhysicalDeviceCalibrateableTimeDomainsKHR: get_domains,
    PFN_vkGetCalibratedTimestampsKHR: get_timestamps,
};
pub const CALIBRATION_EXT_COMMANDS: &[Command] = commands! {
    PFN_vkGetPhysicalDeviceCalibrateableTimeDomainsEXT: get_domains,
    PFN_vkGetCalibratedTimestampsEXT: get_timestamps,
};

/// A domain's id is its index.
const DOMAINS: [TimeDomainKHR; 5] = [
    TimeDomainKHR::CLOCK_MONOTONIC,
    TimeDomainKHR::DEVICE,
    registry::TIME_DOMAIN_PRESENT_STAGE_LOCAL,
    registry::TIME_DOMAIN_SWAPCHAIN_LOCAL,
    TimeDomainKHR::CLOCK_MONOTONIC_RAW,
];

/// Counts changes to a swapchain's time domains, which are set once.
const DOMAINS_GENERATION: u64 = 1;

/// The clock of the domain with this id.
pub fn domain_clock(id: u64) -> ClockOffset {
    let is_raw = DOMAINS.get(id as usize) == Some(&TimeDomainKHR::CLOCK_MONOTONIC_RAW);
    // Simulated clocks all agree.
    let is_raw = is_raw && vblank_harness::time::simulated().is_none();
    is_raw.then(|| ClockOffset::of(libc::CLOCK_MONOTONIC_RAW)).flatten().unwrap_or_default()
}

extern "system" fn set_queue_size(device: Handle<Device>, swapchain: Handle<Swapchain>, size: u32) -> vk::Result {
    guard(|| {
        let resized = swapchain.engine.timings(|timings| timings.resize(size as usize)).flatten();
        status(&device.hub, resized.map(|()| Optimality::Optimal))
    })
}

extern "system" fn get_properties(
    _: Handle<Device>,
    swapchain: Handle<Swapchain>,
    out: &mut registry::SwapchainTimingProperties,
    counter: Option<Out<u64>>,
) -> vk::Result {
    guard(|| {
        let Refresh { period, generation } = swapchain.engine.refresh();
        (out.refresh_duration, out.refresh_interval) = (period, period);
        counter.map(|counter| counter.write(generation));
        Ok(())
    })
}

unsafe extern "system" fn get_swapchain_domains(
    _: Handle<Device>,
    _: Handle<Swapchain>,
    out: &mut registry::SwapchainTimeDomainProperties,
    counter: Option<Out<u64>>,
) -> vk::Result {
    counter.map(|counter| counter.write(DOMAINS_GENERATION));
    // SAFETY: each array is null or has room for the count, by the structure's valid usage.
    guard(|| unsafe {
        let _ = Enumeration::new(&mut { out.time_domain_count }, out.p_time_domain_ids).fill(0..DOMAINS.len() as u64);
        Enumeration::new(&mut out.time_domain_count, out.p_time_domains).fill(DOMAINS)
    })
}

/// Counts, or moves into the application's array, the records that `take` gives up to a limit.
///
/// # Safety
/// `first` is null, or has room for `count` values.
unsafe fn hand_over<T, R>(
    count: &mut u32,
    first: *mut T,
    take: impl FnOnce(usize) -> vblank_wsi::Result<(Vec<R>, usize)>,
    write: impl FnMut(&mut T, R),
) -> Result<Status> {
    let (records, left) = take(if first.is_null() { 0 } else { *count as usize }).map_err(code)?;
    if first.is_null() {
        *count = left as u32;
        return Ok(Status::Success);
    }
    // SAFETY: `first` is not null, so it has room for `count` values.
    let status = unsafe { Enumeration::new(count, first) }.fill_with(records, write)?;
    Ok(if left == 0 { status } else { Status::Incomplete })
}

unsafe extern "system" fn get_past(
    _: Handle<Device>,
    info: &registry::PastPresentationTimingInfo,
    out: &mut registry::PastPresentationTimingProperties,
) -> vk::Result {
    // SAFETY: both structures are valid, by the command's implicit valid usage.
    guard(|| unsafe {
        let swapchain = Handle::<Swapchain>::from_vk(info.swapchain);
        let take = |limit| swapchain.engine.timings(|timings| (timings.take(limit), timings.available()));
        let write = |out: &mut _, timing| write_timing(out, timing);
        let status = hand_over(&mut out.presentation_timing_count, out.p_presentation_timings, take, write);
        out.timing_properties_counter = swapchain.engine.refresh().generation;
        out.time_domains_counter = DOMAINS_GENERATION;
        status
    })
}

/// # Safety
/// `out` has room for a time for each stage that was asked about.
unsafe fn write_timing(out: &mut registry::PastPresentationTiming, timing: Timing) {
    let Timing { present_id, query, ready, dequeued, shown } = timing;
    let stages = (0..4).map(|bit| 1 << bit).filter(|stage| query.stages & stage != 0);
    // The count is an output. The specification has the application size the array by what it asked for.
    out.present_stage_count = stages.clone().count() as u32;
    // SAFETY: the array has a slot for each stage that the present asked about.
    for (slot, stage) in unsafe { array_mut(out.p_present_stages, out.present_stage_count) }.iter_mut().zip(stages) {
        let time = match stage {
            registry::STAGE_QUEUE_OPERATIONS_END => ready,
            registry::STAGE_REQUEST_DEQUEUED => dequeued,
            _ => shown,
        };
        *slot = registry::PresentStageTime { stage, time: time.map_or(0, |time| query.clock.to_clock(time)) };
    }
    out.time_domain_id = query.time_domain_id.min(DOMAINS.len() as u64 - 1);
    out.time_domain = DOMAINS[out.time_domain_id as usize];
    (out.present_id, out.target_time, out.report_complete) = (present_id, query.target_time, vk::TRUE);
}

extern "system" fn get_refresh_cycle(
    _: Handle<Device>,
    swapchain: Handle<Swapchain>,
    out: Out<vk::RefreshCycleDurationGOOGLE>,
) -> vk::Result {
    guard(|| {
        out.write(vk::RefreshCycleDurationGOOGLE { refresh_duration: swapchain.engine.refresh().period });
        Ok(())
    })
}

unsafe extern "system" fn get_past_display(
    _: Handle<Device>,
    swapchain: Handle<Swapchain>,
    count: &mut u32,
    out: *mut vk::PastPresentationTimingGOOGLE,
) -> vk::Result {
    let take = |limit| swapchain.engine.timings(|timings| (timings.take_display(limit), timings.display_available()));
    let write = |out: &mut _, timing: vblank_wsi::DisplayTiming| {
        *out = vk::PastPresentationTimingGOOGLE {
            present_id: timing.id,
            desired_present_time: timing.desired,
            actual_present_time: timing.actual,
            earliest_present_time: timing.earliest,
            present_margin: timing.margin,
        };
    };
    // SAFETY: the application gives room for `count` values.
    guard(|| unsafe { hand_over(count, out, take, write) })
}

unsafe extern "system" fn get_domains(
    _: Handle<PhysicalDevice>,
    count: &mut u32,
    out: *mut TimeDomainKHR,
) -> vk::Result {
    // SAFETY: the application gives room for `count` values.
    guard(|| unsafe { Enumeration::new(count, out) }.fill(DOMAINS))
}

unsafe extern "system" fn get_timestamps(
    _: Handle<Device>,
    count: u32,
    infos: *const vk::CalibratedTimestampInfoKHR,
    out: *mut u64,
    max_deviation: Out<u64>,
) -> vk::Result {
    guard(|| {
        let mut raw = libc::timespec { tv_sec: 0, tv_nsec: 0 };
        let monotonic = now();
        // SAFETY: `raw` is a valid place for the result.
        unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC_RAW, &mut raw) };
        max_deviation.write(now() - monotonic + 1);
        let raw = raw.tv_sec as u64 * 1_000_000_000 + raw.tv_nsec as u64;
        // SAFETY: both arrays have `count` entries, by the command's implicit valid usage.
        for (out, info) in unsafe { array_mut(out, count).iter_mut().zip(array(infos, count)) } {
            let real = if info.time_domain == TimeDomainKHR::CLOCK_MONOTONIC_RAW { raw } else { monotonic };
            *out = vblank_harness::time::simulated().unwrap_or(real);
        }
        Ok(())
    })
}
