//! The presentation engine's results and present modes, to and from Vulkan's.

use ash::vk;
use vblank_harness::faults::Fault;
use vblank_wsi::{Error, Optimality, PresentMode};

use crate::ffi::{Result, Status};
use crate::wait::WaitHub;
use crate::{faults, registry};

pub fn code(error: Error) -> vk::Result {
    match error {
        // Only calls that can be made to wait get these, and they go through `status`.
        Error::NotReady | Error::Timeout => vk::Result::ERROR_UNKNOWN,
        Error::ExclusiveModeLost => vk::Result::ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT,
        Error::TimingQueueFull => registry::ERROR_PRESENT_TIMING_QUEUE_FULL,
        Error::OutOfDate => vk::Result::ERROR_OUT_OF_DATE_KHR,
        Error::SurfaceLost => vk::Result::ERROR_SURFACE_LOST_KHR,
        Error::DeviceLost => vk::Result::ERROR_DEVICE_LOST,
        Error::OutOfHostMemory => vk::Result::ERROR_OUT_OF_HOST_MEMORY,
        Error::OutOfDeviceMemory => vk::Result::ERROR_OUT_OF_DEVICE_MEMORY,
        Error::WindowInUse => vk::Result::ERROR_NATIVE_WINDOW_IN_USE_KHR,
        Error::Unsupported => vk::Result::ERROR_INITIALIZATION_FAILED,
    }
}

/// [`code`] for calls that may find the device lost, or inject its loss. Its queues have stopped before they say so.
pub fn device_code(hub: &WaitHub, error: Error) -> vk::Result {
    if error == Error::DeviceLost { faults::error(hub, Fault::DeviceLost) } else { code(error) }
}

/// What a call that reports on a swapchain returns.
pub fn status(hub: &WaitHub, result: vblank_wsi::Result<Optimality>) -> Result<Status> {
    match result {
        Ok(Optimality::Optimal) => Ok(Status::Success),
        Ok(Optimality::Suboptimal) => Ok(Status::Suboptimal),
        Err(Error::NotReady) => Ok(Status::NotReady),
        Err(Error::Timeout) => Ok(Status::Timeout),
        Err(error) => Err(device_code(hub, error)),
    }
}

pub fn present_mode(mode: vk::PresentModeKHR) -> Option<PresentMode> {
    PresentMode::ALL.iter().copied().find(|&known| known as i32 == mode.as_raw())
}
