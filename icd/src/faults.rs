//! The faults that `harness` schedules, as Vulkan results.

use ash::vk;
use vblank_harness::faults::{self, Call, Fault};

use crate::ffi::{Result, Status};
use crate::wait::WaitHub;

/// How long an injected timeout takes at most, in nanoseconds. Applications often pass minutes to mean "never".
const LONGEST_TIMEOUT: u64 = 5_000_000_000;

/// The error that a call returns for `fault`. An injected loss loses the device.
pub fn error(hub: &WaitHub, fault: Fault) -> vk::Result {
    match fault {
        Fault::OutOfDate => vk::Result::ERROR_OUT_OF_DATE_KHR,
        Fault::SurfaceLost => vk::Result::ERROR_SURFACE_LOST_KHR,
        Fault::OutOfHostMemory => vk::Result::ERROR_OUT_OF_HOST_MEMORY,
        Fault::OutOfDeviceMemory => vk::Result::ERROR_OUT_OF_DEVICE_MEMORY,
        Fault::FullScreenExclusiveLost => vk::Result::ERROR_FULL_SCREEN_EXCLUSIVE_MODE_LOST_EXT,
        Fault::DeviceLost => {
            hub.lose("a fault was injected");
            hub.status().expect_err("a lost device stays lost")
        }
        // The others are no errors, or only OpenXR calls get them.
        _ => vk::Result::ERROR_UNKNOWN,
    }
}

/// Fails if a fault is scheduled for this call.
pub fn inject(hub: &WaitHub, call: Call) -> Result {
    faults::inject(call).map_or(Ok(()), |fault| Err(error(hub, fault)))
}

/// A wait of the application's for `is_done`, with a timeout in nanoseconds.
pub fn wait(hub: &WaitHub, timeout: u64, is_done: impl FnMut() -> bool) -> Result<Status> {
    match faults::inject_timed(Call::Wait, timeout) {
        None => hub.wait_timeout(timeout, is_done),
        Some(Fault::Timeout) => hub.wait_timeout(timeout.min(LONGEST_TIMEOUT), || false),
        Some(fault) => Err(error(hub, fault)),
    }
}
