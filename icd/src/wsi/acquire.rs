//! Acquiring images, and giving them back unpresented.

use ash::vk;

use super::convert::status;
use super::rules::{self, AcquireRules};
use super::swapchain::Swapchain;
use crate::device::Device;
use crate::ffi::{Command, Handle, Out, Result, Status, array, commands, guard};
use crate::misuse;
use crate::sync::fence::Fence;
use crate::sync::semaphore::{Semaphore, SemaphoreState};

pub const RELEASE_KHR_COMMANDS: &[Command] = commands! { PFN_vkReleaseSwapchainImagesKHR: release };
pub const RELEASE_EXT_COMMANDS: &[Command] = commands! { PFN_vkReleaseSwapchainImagesEXT: release };

/// How long an acquire waits in place of for ever, if it might never end. In nanoseconds.
const NO_PROGRESS_TIMEOUT: u64 = 1_000_000_000;

/// The parameters that both acquire commands have.
struct Acquire {
    swapchain: Handle<Swapchain>,
    timeout: u64,
    semaphore: Option<Handle<Semaphore>>,
    fence: Option<Handle<Fence>>,
}

impl Acquire {
    fn run(self, device: &Device, rules: &AcquireRules, out: Out<u32>) -> Result<Status> {
        device.hub.status()?;
        let Self { swapchain, semaphore, fence, .. } = self;
        rules::check_signals(semaphore, fence, rules, &device.hub.presents);
        if semaphore.is_none() && fence.is_none() {
            misuse::report(rules.no_signal, swapchain, "acquire is given neither a semaphore nor a fence");
        }
        if swapchain.engine.is_retired() {
            misuse::report(rules.retired, swapchain, "an image is acquired from a retired swapchain");
            return Err(vk::Result::ERROR_OUT_OF_DATE_KHR);
        }
        let mut timeout = self.timeout;
        if timeout == u64::MAX && !swapchain.engine.guarantees_progress() {
            misuse::report(rules.no_progress, swapchain, "acquire has no time limit while too many images are held");
            timeout = NO_PROGRESS_TIMEOUT;
        }
        let begin_signals = || {
            let binary = semaphore.filter(|semaphore| semaphore.state() != SemaphoreState::Timeline);
            let signals = (binary.map(|semaphore| semaphore.begin_signal(0)), fence.map(|fence| fence.begin_signal()));
            move || drop(signals)
        };
        let acquired = swapchain.engine.acquire(timeout, begin_signals).map(|acquired| {
            swapchain.history.acquired(acquired.image);
            out.write(acquired.image as u32);
            acquired.optimality
        });
        status(&device.hub, acquired)
    }
}

pub extern "system" fn acquire(
    device: Handle<Device>,
    swapchain: Handle<Swapchain>,
    timeout: u64,
    semaphore: Option<Handle<Semaphore>>,
    fence: Option<Handle<Fence>>,
    out: Out<u32>,
) -> vk::Result {
    guard(|| Acquire { swapchain, timeout, semaphore, fence }.run(&device, &rules::ACQUIRE, out))
}

pub unsafe extern "system" fn acquire2(
    device: Handle<Device>,
    info: &vk::AcquireNextImageInfoKHR,
    out: Out<u32>,
) -> vk::Result {
    guard(|| {
        // SAFETY: the handles are valid, by VUID-vkAcquireNextImage2KHR-pAcquireInfo-parameter.
        let (swapchain, semaphore, fence) = unsafe {
            (Handle::from_vk(info.swapchain), Handle::optional(info.semaphore), Handle::optional(info.fence))
        };
        Acquire { swapchain, timeout: info.timeout, semaphore, fence }.run(&device, &rules::ACQUIRE2, out)
    })
}

unsafe extern "system" fn release(_: Handle<Device>, info: &vk::ReleaseSwapchainImagesInfoEXT) -> vk::Result {
    guard(|| {
        // SAFETY: the structure is valid, by VUID-vkReleaseSwapchainImagesKHR-pReleaseInfo-parameter.
        let (swapchain, images) = unsafe {
            (Handle::<Swapchain>::from_vk(info.swapchain), array(info.p_image_indices, info.image_index_count))
        };
        for &image in images {
            if !swapchain.engine.is_acquired(image as usize) {
                let rule = "VUID-VkReleaseSwapchainImagesInfoKHR-pImageIndices-07785";
                misuse::report(rule, swapchain, format_args!("image {image} is released but is not acquired"));
            }
            swapchain.engine.release(image as usize);
        }
        Ok(())
    })
}
