//! Names the ways in which applications break the swapchain's rules.

use ash::vk;
use vblank_harness::misuse;
use vblank_wsi::{Capabilities, is_shared};

use super::capabilities::largest_extent;
use super::convert::present_mode;
use crate::ffi::Handle;
use crate::misuse::{name, report};
use crate::present_tracker::PresentTracker;
use crate::sync::fence::{Fence, FenceRules};
use crate::sync::semaphore::{Semaphore, SemaphoreState};

/// The two acquire commands have the same rules under different names.
pub(super) struct AcquireRules {
    pub retired: &'static str,
    pub no_progress: &'static str,
    pub no_signal: &'static str,
    semaphore_signaled: &'static str,
    semaphore_pending: &'static str,
    semaphore_timeline: &'static str,
    fence: FenceRules,
}

pub(super) const ACQUIRE: AcquireRules = AcquireRules {
    retired: "VUID-vkAcquireNextImageKHR-swapchain-01285",
    no_progress: "VUID-vkAcquireNextImageKHR-surface-07783",
    no_signal: "VUID-vkAcquireNextImageKHR-semaphore-01780",
    semaphore_signaled: "VUID-vkAcquireNextImageKHR-semaphore-01286",
    semaphore_pending: "VUID-vkAcquireNextImageKHR-semaphore-01779",
    semaphore_timeline: "VUID-vkAcquireNextImageKHR-semaphore-03265",
    fence: FenceRules {
        signaled: "VUID-vkAcquireNextImageKHR-fence-01287",
        pending: "VUID-vkAcquireNextImageKHR-fence-10066",
    },
};

pub(super) const ACQUIRE2: AcquireRules = AcquireRules {
    retired: "VUID-VkAcquireNextImageInfoKHR-swapchain-01675",
    no_progress: "VUID-vkAcquireNextImage2KHR-surface-07784",
    no_signal: "VUID-VkAcquireNextImageInfoKHR-semaphore-01782",
    semaphore_signaled: "VUID-VkAcquireNextImageInfoKHR-semaphore-01288",
    semaphore_pending: "VUID-VkAcquireNextImageInfoKHR-semaphore-01781",
    semaphore_timeline: "VUID-VkAcquireNextImageInfoKHR-semaphore-03266",
    fence: FenceRules {
        signaled: "VUID-VkAcquireNextImageInfoKHR-fence-01289",
        pending: "VUID-VkAcquireNextImageInfoKHR-fence-10067",
    },
};

pub(super) fn check_signals(
    semaphore: Option<Handle<Semaphore>>,
    fence: Option<Handle<Fence>>,
    rules: &AcquireRules,
    presents: &PresentTracker,
) {
    if let Some(semaphore) = semaphore {
        let report =
            |rule, problem| report(rule, semaphore, format_args!("acquire is given a semaphore that {problem}"));
        match semaphore.state() {
            SemaphoreState::Unsignaled => {
                presents.check_signal(rules.semaphore_pending, semaphore, &semaphore.last_present)
            }
            SemaphoreState::Signaled => report(rules.semaphore_signaled, "is already signalled"),
            SemaphoreState::SignalPending => report(rules.semaphore_pending, "has a signal pending"),
            SemaphoreState::WaitPending => report(rules.semaphore_pending, "has a wait pending"),
            SemaphoreState::Timeline => report(rules.semaphore_timeline, "is not binary"),
        }
    }
    if let Some(fence) = fence {
        fence.check_signal(&rules.fence);
    }
}

/// Catches what an application assumes instead of asking, which is what profiles are for.
pub(super) fn check_creation(
    info: &vk::SwapchainCreateInfoKHR,
    surface: &Capabilities,
    formats: &[vk::SurfaceFormatKHR],
) {
    let mode = present_mode(info.present_mode);
    let check = |holds: bool, rule: &str, value: &dyn std::fmt::Debug| {
        if !holds {
            let member = rule.split('-').next().unwrap_or(rule).replace("pNext", "imageExtent");
            let problem = format_args!("the surface does not offer this {member}: {value:?}");
            misuse(&format!("VUID-VkSwapchainCreateInfoKHR-{rule}"), name(info.surface), problem);
        }
    };
    let format = vk::SurfaceFormatKHR { format: info.image_format, color_space: info.image_color_space };
    check(formats.contains(&format), "imageFormat-01273", &format);
    check(mode.is_some_and(|mode| surface.modes.contains(&mode)), "presentMode-01281", &info.present_mode);
    check(surface.transforms.contains(info.pre_transform), "preTransform-01279", &info.pre_transform);
    check(info.image_extent.width != 0 && info.image_extent.height != 0, "imageExtent-01689", &info.image_extent);
    let (extent, largest) = (info.image_extent, largest_extent());
    check(extent.width <= largest.width && extent.height <= largest.height, "pNext-07781", &extent);
    check(info.image_array_layers == 1, "imageArrayLayers-01275", &info.image_array_layers);
    let count = info.min_image_count;
    check(surface.max_images.is_none_or(|most| count <= most), "minImageCount-01272", &count);
    if count < surface.min_images && !mode.is_some_and(is_shared) {
        let problem = format_args!("minImageCount is {count}, but the surface needs {}", surface.min_images);
        misuse("VUID-VkSwapchainCreateInfoKHR-presentMode-02839", name(info.surface), problem);
    }
    if !surface.usage.contains(info.image_usage) {
        let problem =
            format_args!("the surface does not offer this imageUsage: {:?}", info.image_usage & !surface.usage);
        misuse("VUID-VkSwapchainCreateInfoKHR-presentMode-01427", name(info.surface), problem);
    }
}
