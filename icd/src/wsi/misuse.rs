//! Names the ways in which applications break the swapchain's rules.

use std::fmt::Display;
use std::sync::Once;

use ash::vk;
use vblank_guest::info;
use vblank_harness::{frames, misuse};
use vblank_wsi::{Capabilities, is_shared};

use super::acquire::Acquire;
use super::convert::present_mode;
use super::presents::Presents;
use crate::ffi::{Handle, Object};
use crate::sync::fence::FenceState;
use crate::sync::semaphore::SemaphoreState;

/// The two acquire commands have the same rules under different names.
pub(super) struct AcquireRules {
    pub retired: &'static str,
    pub no_progress: &'static str,
    no_signal: &'static str,
    semaphore_signaled: &'static str,
    semaphore_pending: &'static str,
    semaphore_timeline: &'static str,
    fence_signaled: &'static str,
    fence_pending: &'static str,
}

pub(super) const ACQUIRE: AcquireRules = AcquireRules {
    retired: "VUID-vkAcquireNextImageKHR-swapchain-01285",
    no_progress: "VUID-vkAcquireNextImageKHR-surface-07783",
    no_signal: "VUID-vkAcquireNextImageKHR-semaphore-01780",
    semaphore_signaled: "VUID-vkAcquireNextImageKHR-semaphore-01286",
    semaphore_pending: "VUID-vkAcquireNextImageKHR-semaphore-01779",
    semaphore_timeline: "VUID-vkAcquireNextImageKHR-semaphore-03265",
    fence_signaled: "VUID-vkAcquireNextImageKHR-fence-01287",
    fence_pending: "VUID-vkAcquireNextImageKHR-fence-10066",
};

pub(super) const ACQUIRE2: AcquireRules = AcquireRules {
    retired: "VUID-VkAcquireNextImageInfoKHR-swapchain-01675",
    no_progress: "VUID-vkAcquireNextImage2KHR-surface-07784",
    no_signal: "VUID-VkAcquireNextImageInfoKHR-semaphore-01782",
    semaphore_signaled: "VUID-VkAcquireNextImageInfoKHR-semaphore-01288",
    semaphore_pending: "VUID-VkAcquireNextImageInfoKHR-semaphore-01781",
    semaphore_timeline: "VUID-VkAcquireNextImageInfoKHR-semaphore-03266",
    fence_signaled: "VUID-VkAcquireNextImageInfoKHR-fence-01289",
    fence_pending: "VUID-VkAcquireNextImageInfoKHR-fence-10067",
};

fn name<H: vk::Handle>(handle: H) -> String {
    let kind = match H::TYPE {
        vk::ObjectType::SEMAPHORE => "VkSemaphore",
        vk::ObjectType::FENCE => "VkFence",
        vk::ObjectType::SURFACE_KHR => "VkSurfaceKHR",
        _ => "VkSwapchainKHR",
    };
    format!("{kind} {:#x}", handle.as_raw())
}

pub(super) fn report<T: Object>(rule: &str, object: Handle<T>, problem: impl Display) {
    misuse(rule, name(object.to_vk()), problem);
}

/// For a mistake that is common and seldom does harm. It is logged once, on request, and fails nothing.
pub(super) fn remark<T: Object>(rule: &str, object: Handle<T>, problem: impl Display) {
    static REMARK: Once = Once::new();
    REMARK.call_once(|| info!("misuse: {rule}: {}, frame {}: {problem}", name(object.to_vk()), frames::upcoming()));
}

pub(super) fn check_signals(acquire: &Acquire, rules: &AcquireRules, presents: &Presents) {
    if let Some(semaphore) = acquire.semaphore {
        let report =
            |rule, problem| report(rule, semaphore, format_args!("acquire is given a semaphore that {problem}"));
        match semaphore.state() {
            SemaphoreState::Unsignaled => presents.check_signal(rules.semaphore_pending, semaphore),
            SemaphoreState::Signaled => report(rules.semaphore_signaled, "is already signalled"),
            SemaphoreState::SignalPending => report(rules.semaphore_pending, "has a signal pending"),
            SemaphoreState::WaitPending => report(rules.semaphore_pending, "has a wait pending"),
            SemaphoreState::Timeline => report(rules.semaphore_timeline, "is not binary"),
        }
    }
    if let Some(fence) = acquire.fence {
        match fence.state() {
            FenceState::Unsignaled => {}
            FenceState::Signaled => report(rules.fence_signaled, fence, "acquire is given a fence that is signalled"),
            FenceState::Pending => report(rules.fence_pending, fence, "acquire is given a fence that is in use"),
        }
    } else if acquire.semaphore.is_none() {
        report(rules.no_signal, acquire.swapchain, "acquire is given neither a semaphore nor a fence");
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
            let member = rule.split('-').next().unwrap_or(rule);
            let problem = format_args!("the surface does not offer this {member}: {value:?}");
            misuse(&format!("VUID-VkSwapchainCreateInfoKHR-{rule}"), name(info.surface), problem);
        }
    };
    let format = vk::SurfaceFormatKHR { format: info.image_format, color_space: info.image_color_space };
    check(formats.contains(&format), "imageFormat-01273", &format);
    check(mode.is_some_and(|mode| surface.modes.contains(&mode)), "presentMode-01281", &info.present_mode);
    check(surface.transforms.contains(info.pre_transform), "preTransform-01279", &info.pre_transform);
    check(info.image_extent.width != 0 && info.image_extent.height != 0, "imageExtent-01689", &info.image_extent);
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
