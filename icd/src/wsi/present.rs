//! Presenting, and waiting for a present.

use ash::vk;
use vblank_wsi::{
    self as wsi, ClockOffset, Damage, DesiredTime, Error, Optimality, PendingFrame, Presented, Query, Request, Target,
};

use super::convert::{present_mode, status};
use super::swapchain::Swapchain;
use super::timing::domain_clock;
use crate::device::Device;
use crate::ffi::{Command, Handle, Return, Status, array, array_mut, commands, find, guard, handles};
use crate::misuse;
use crate::present_tracker::PresentTracker;
use crate::queue::{Batch, Queue, Work};
use crate::registry;
use crate::sync::fence::Fence;
use crate::sync::semaphore::Semaphore;

pub const WAIT_COMMANDS: &[Command] = commands! { PFN_vkWaitForPresentKHR: wait };
pub const WAIT2_COMMANDS: &[Command] = commands! { PFN_vkWaitForPresent2KHR: wait2 };

/// A `VkPresentInfoKHR` with its chain resolved. The arrays of absent structures are empty.
struct Present<'a> {
    semaphores: &'a [Handle<Semaphore>],
    swapchains: &'a [Handle<Swapchain>],
    images: &'a [u32],
    fences: Vec<Option<Handle<Fence>>>,
    modes: &'a [vk::PresentModeKHR],
    ids: &'a [u64],
    regions: Vec<&'a [vk::RectLayerKHR]>,
    display_times: &'a [vk::PresentTimeGOOGLE],
    timings: &'a [registry::PresentTimingInfo],
}

impl<'a> Present<'a> {
    /// # Safety
    /// `info` is valid.
    unsafe fn new(info: &'a vk::PresentInfoKHR) -> Self {
        // SAFETY: each array has the count beside it and each handle is alive, by VkPresentInfoKHR's valid usage.
        unsafe {
            macro_rules! chained {
                ($structure:ty, $array:ident) => {
                    find::<$structure>(info.p_next).map_or(&[][..], |found| array(found.$array, found.swapchain_count))
                };
            }
            let (ids, ids2) =
                (chained!(vk::PresentIdKHR, p_present_ids), chained!(registry::PresentId2, p_present_ids));
            let (fences, regions) =
                (chained!(vk::SwapchainPresentFenceInfoEXT, p_fences), chained!(vk::PresentRegionsKHR, p_regions));
            Self {
                semaphores: handles(info.p_wait_semaphores, info.wait_semaphore_count),
                swapchains: handles(info.p_swapchains, info.swapchain_count),
                images: array(info.p_image_indices, info.swapchain_count),
                fences: fences.iter().map(|&fence| Handle::optional(fence)).collect(),
                modes: chained!(vk::SwapchainPresentModeInfoEXT, p_present_modes),
                ids: if ids2.is_empty() { ids } else { ids2 },
                regions: regions.iter().map(|region| array(region.p_rectangles, region.rectangle_count)).collect(),
                display_times: chained!(vk::PresentTimesInfoGOOGLE, p_times),
                timings: chained!(registry::PresentTimingsInfo, p_timing_infos),
            }
        }
    }

    /// Zero means none.
    fn present_id(&self, index: usize) -> u64 {
        self.ids.get(index).copied().unwrap_or(0)
    }

    fn request(&self, index: usize) -> Request {
        let rects = self.regions.get(index).filter(|rects| !rects.is_empty());
        let rects = rects.map(|rects| rects.iter().map(|rect| vk::Rect2D { offset: rect.offset, extent: rect.extent }));
        let display_timing = self
            .display_times
            .get(index)
            .map(|time| DesiredTime { id: time.present_id, time: time.desired_present_time });
        let timing = self.timings.get(index);
        let clock = timing.map(|timing| domain_clock(timing.time_domain_id)).unwrap_or_default();
        let desired = display_timing.filter(|desired| desired.time != 0).map(|desired| Target::At(desired.time));
        Request {
            image: self.images[index] as usize,
            mode: self.modes.get(index).copied().and_then(present_mode),
            present_id: self.present_id(index),
            damage: rects.map_or(Damage::Everything, |rects| Damage::Rects(rects.collect())),
            target: timing
                .and_then(|timing| target(timing, clock, &self.swapchains[index].engine))
                .or(desired)
                .unwrap_or_default(),
            query: timing.filter(|timing| timing.present_stage_queries != 0).map(|timing| Query {
                stages: timing.present_stage_queries,
                time_domain_id: timing.time_domain_id,
                target_time: timing.target_time,
                clock,
            }),
            display_timing,
        }
    }

    fn queue_frame(&self, index: usize) -> Presented {
        let (swapchain, request) = (self.swapchains[index], self.request(index));
        if !swapchain.engine.is_acquired(request.image) {
            let problem = format_args!("image {} is presented but is not acquired", request.image);
            misuse::report("VUID-VkPresentInfoKHR-pImageIndices-01430", swapchain, problem);
            return Presented { result: Err(Error::OutOfDate), pending: None };
        }
        swapchain.engine.present(request)
    }

    /// Marks what takes part in this present, so that reusing its semaphores too early can be named.
    fn remember(&self, presents: &PresentTracker, results: &[wsi::Result<Optimality>]) {
        let number = presents.begin();
        self.fences.iter().flatten().for_each(|fence| fence.last_present.set(number));
        // A shared image or a rejected one is never acquired again, so without a fence no sign would ever come.
        let will_return = |&index: &usize| results[index].is_ok() && !self.swapchains[index].engine.is_shared();
        for index in (0..self.swapchains.len()).filter(will_return) {
            self.swapchains[index].history.presented(number, self.images[index] as usize, self.present_id(index));
            self.semaphores.iter().for_each(|semaphore| semaphore.last_present.set(number));
        }
    }

    /// Gives each swapchain's result. After an error of its own nothing has changed.
    fn run(&self, queue: &Queue) -> wsi::Result<Vec<wsi::Result<Optimality>>> {
        wsi::Swapchain::begin_presents(self.swapchains.iter().map(|swapchain| &swapchain.engine))?;
        let frames = (0..self.swapchains.len()).map(|index| self.queue_frame(index));
        let (results, mut pending): (Vec<_>, Vec<_>) = frames.map(|frame| (frame.result, frame.pending)).unzip();
        self.remember(&queue.hub.presents, &results);
        self.semaphores
            .iter()
            .for_each(|semaphore| semaphore.check_wait("VUID-vkQueuePresentKHR-pWaitSemaphores-03268"));
        let waits: Vec<_> = self.semaphores.iter().map(|semaphore| semaphore.begin_wait(0)).collect();
        // A call that waits for its frames must not wait behind a blocked batch, which the application may release only
        // after it. Other earlier batches are waited for, which spares programs that present with no semaphore.
        if self.swapchains.iter().any(|swapchain| swapchain.engine.sends_in_present()) {
            let is_ready = queue.wait_ahead(&waits).is_ok();
            pending.drain(..).flatten().filter(|_| is_ready).for_each(PendingFrame::mark_ready);
        }
        // A rejected present also consumes its semaphores and signals its fence.
        queue.enqueue(Batch {
            waits,
            work: Work::Call(Box::new(|| pending.into_iter().flatten().for_each(PendingFrame::mark_ready))),
            signals: self.fences.iter().flatten().map(|fence| fence.begin_signal()).collect(),
        });
        let finish = |(swapchain, result): (&Handle<Swapchain>, _)| swapchain.engine.finish_present().and(result);
        Ok(self.swapchains.iter().zip(results).map(finish).collect())
    }
}

/// In `CLOCK_MONOTONIC`, from the time domain's `clock`.
fn target(timing: &registry::PresentTimingInfo, clock: ClockOffset, swapchain: &wsi::Swapchain) -> Option<Target> {
    let time = Some(timing.target_time).filter(|&time| time != 0)?;
    let is_nearest = timing.flags & registry::PRESENT_AT_NEAREST_REFRESH_CYCLE != 0;
    let time = time.saturating_sub(if is_nearest { swapchain.refresh().period / 2 } else { 0 });
    let is_relative = timing.flags & registry::PRESENT_AT_RELATIVE_TIME != 0;
    Some(if is_relative { Target::After(time) } else { Target::At(clock.to_monotonic(time)) })
}

pub unsafe extern "system" fn present(queue: Handle<Queue>, info: &vk::PresentInfoKHR) -> vk::Result {
    guard(|| {
        // SAFETY: the structure is valid, by VUID-vkQueuePresentKHR-pPresentInfo-parameter.
        let (present, out) = unsafe { (Present::new(info), array_mut(info.p_results, info.swapchain_count)) };
        let results = present.run(&queue).unwrap_or_else(|error| vec![Err(error); present.swapchains.len()]);
        let status = |result| status(&queue.hub, result);
        for (out, &result) in out.iter_mut().zip(&results) {
            *out = status(result).into_raw();
        }
        // Errors sort after successes, and among themselves by the specification's priority.
        results.into_iter().max().map_or(Ok(Status::Success), status)
    })
}

extern "system" fn wait(
    device: Handle<Device>,
    swapchain: Handle<Swapchain>,
    present_id: u64,
    timeout: u64,
) -> vk::Result {
    guard(|| {
        let result = swapchain.engine.wait_for_present(present_id, timeout);
        status(&device.hub, result.inspect(|_| swapchain.history.waited(present_id)))
    })
}

extern "system" fn wait2(
    device: Handle<Device>,
    swapchain: Handle<Swapchain>,
    info: &registry::PresentWait2Info,
) -> vk::Result {
    wait(device, swapchain, info.present_id, info.timeout)
}
