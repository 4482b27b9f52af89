//! `VkFence`.

use std::os::fd::RawFd;
use std::sync::Arc;
use std::sync::atomic::Ordering;

use ash::vk;

use super::payloads::{Kind, Payloads};
use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, Result, Status, commands, destroy, find, guard, handles};
use crate::present_tracker::LastPresent;
use crate::shared_pages::invalid_handle;
use crate::wait::{Signal, WaitHub};
use crate::{faults, misuse};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateFence: create,
    PFN_vkDestroyFence: destroy::<Fence>,
    PFN_vkResetFences: reset,
    PFN_vkGetFenceStatus: get_status,
    PFN_vkWaitForFences: wait,
};

pub const FD_COMMANDS: &[Command] = commands! { PFN_vkGetFenceFdKHR: get_fd, PFN_vkImportFenceFdKHR: import_fd };

#[derive(Clone, Copy, Debug, PartialEq)]
enum FenceState {
    Unsignaled,
    /// An operation that will signal the fence has not completed.
    Pending,
    Signaled,
}

pub struct Fence {
    payloads: Payloads,
    pub last_present: LastPresent,
}

// The words of the payload. Each reset starts a new round, and a signal counts only for the round in which it was promised.
const SIGNALED: usize = 0;
const ROUND: usize = 1;
const PROMISED: usize = 2;

impl Object for Fence {
    type Vk = vk::Fence;
}

impl Fence {
    pub fn new(hub: &Arc<WaitHub>, is_signaled: bool) -> Self {
        Self::with(Payloads::local(hub, Kind::Fence), is_signaled)
    }

    fn with(payloads: Payloads, is_signaled: bool) -> Self {
        let payload = payloads.current();
        payload.words()[ROUND].store(1, Ordering::Relaxed);
        payload.words()[SIGNALED].store(is_signaled.into(), Ordering::Release);
        Self { payloads, last_present: LastPresent::default() }
    }

    fn state(&self) -> FenceState {
        let payload = self.payloads.current();
        let word = |index: usize| payload.words()[index].load(Ordering::Acquire);
        match word(ROUND) {
            round if word(SIGNALED) >= round => FenceState::Signaled,
            round if word(PROMISED) >= round => FenceState::Pending,
            _ => FenceState::Unsignaled,
        }
    }

    /// Makes the fence pending until the result fires.
    pub fn begin_signal(&self) -> Signal {
        let payload = self.payloads.current();
        let round = payload.words()[ROUND].load(Ordering::Relaxed);
        payload.words()[PROMISED].store(round, Ordering::Relaxed);
        payload.counter(SIGNALED).signal(round)
    }

    /// Whether the fence is signalled, for an answer that the application will hear.
    fn is_seen_signaled(&self, hub: &WaitHub) -> bool {
        let is_signaled = self.state() == FenceState::Signaled;
        if is_signaled {
            hub.presents.mark_complete(self.last_present.get());
        }
        is_signaled
    }
}

impl Handle<Fence> {
    /// Reports a fence that is given to a command to signal, and is not ready for that.
    pub fn check_signal(self, rules: &FenceRules) {
        match self.state() {
            FenceState::Unsignaled => {}
            FenceState::Signaled => misuse::report(rules.signaled, self, "it is used again without a reset"),
            FenceState::Pending => misuse::report(rules.pending, self, "it is used again before it has been signalled"),
        }
    }
}

/// What a command calls the rules for signalling a fence.
pub struct FenceRules {
    pub signaled: &'static str,
    pub pending: &'static str,
}

unsafe extern "system" fn create(
    device: Handle<Device>,
    info: &vk::FenceCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<Fence>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        // SAFETY: a valid chain, by VUID-VkFenceCreateInfo-pNext-pNext.
        let export = unsafe { find::<vk::ExportFenceCreateInfo>(info.p_next) };
        let payloads = match export.is_some_and(|export| !export.handle_types.is_empty()) {
            true => Payloads::exportable(&device.hub, Kind::Fence)?,
            false => Payloads::local(&device.hub, Kind::Fence),
        };
        Ok(Fence::with(payloads, info.flags.contains(vk::FenceCreateFlags::SIGNALED)))
    })
}

unsafe extern "system" fn reset(_: Handle<Device>, count: u32, fences: *const vk::Fence) -> vk::Result {
    guard(|| {
        // SAFETY: live fences, by VUID-vkResetFences-pFences-parameter.
        for &fence in unsafe { handles::<Fence>(fences, count) } {
            fence.payloads.restore();
            match fence.state() {
                FenceState::Unsignaled => {}
                FenceState::Pending => {
                    misuse::report("VUID-vkResetFences-pFences-01123", fence, "it is reset while in use")
                }
                FenceState::Signaled => _ = fence.payloads.current().words()[ROUND].fetch_add(1, Ordering::Relaxed),
            }
        }
        Ok(())
    })
}

extern "system" fn get_status(device: Handle<Device>, fence: Handle<Fence>) -> vk::Result {
    guard(|| {
        let signaled = fence.is_seen_signaled(&device.hub);
        device.hub.status()?;
        Ok(if signaled { Status::Success } else { Status::NotReady })
    })
}

unsafe extern "system" fn wait(
    device: Handle<Device>,
    count: u32,
    fences: *const vk::Fence,
    wait_all: vk::Bool32,
    timeout: u64,
) -> vk::Result {
    guard(|| {
        // SAFETY: live fences, by VUID-vkWaitForFences-pFences-parameter.
        let fences = unsafe { handles::<Fence>(fences, count) };
        let needed = if wait_all == vk::FALSE { 1 } else { fences.len() };
        let signaled = || fences.iter().filter(|fence| fence.is_seen_signaled(&device.hub));
        faults::wait(&device.hub, timeout, || signaled().count() >= needed)
    })
}

fn check_handle_type(handle_type: vk::ExternalFenceHandleTypeFlags) -> Result {
    let is_supported = handle_type == vk::ExternalFenceHandleTypeFlags::OPAQUE_FD;
    is_supported.then_some(()).ok_or_else(|| invalid_handle(format_args!("{handle_type:?} is not supported")))
}

unsafe extern "system" fn get_fd(_: Handle<Device>, info: &vk::FenceGetFdInfoKHR, out: Out<RawFd>) -> vk::Result {
    guard(|| {
        check_handle_type(info.handle_type)?;
        // SAFETY: a live fence, by VUID-VkFenceGetFdInfoKHR-fence-parameter.
        out.write(unsafe { Handle::<Fence>::from_vk(info.fence) }.payloads.export()?);
        Ok(())
    })
}

unsafe extern "system" fn import_fd(device: Handle<Device>, info: &vk::ImportFenceFdInfoKHR) -> vk::Result {
    guard(|| {
        check_handle_type(info.handle_type)?;
        let is_temporary = info.flags.contains(vk::FenceImportFlags::TEMPORARY);
        // SAFETY: a live fence, by VUID-VkImportFenceFdInfoKHR-fence-parameter. An import takes its descriptor.
        unsafe { Handle::<Fence>::from_vk(info.fence).payloads.import(&device.hub, info.fd, is_temporary) }
    })
}
