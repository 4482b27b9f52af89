//! `VkFence`.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use ash::vk;

use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, Status, commands, destroy, guard, handles};
use crate::present_tracker::LastPresent;
use crate::wait::{Counter, Signal, WaitHub};
use crate::{faults, misuse};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateFence: create,
    PFN_vkDestroyFence: destroy::<Fence>,
    PFN_vkResetFences: reset,
    PFN_vkGetFenceStatus: get_status,
    PFN_vkWaitForFences: wait,
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum FenceState {
    Unsignaled,
    /// An operation that will signal the fence has not completed.
    Pending,
    Signaled,
}

/// Each reset starts a new round, and a signal counts only for the round in which it was promised.
pub struct Fence {
    round: AtomicU64,
    promised: AtomicU64,
    signaled: Counter,
    pub last_present: LastPresent,
}

impl Object for Fence {
    type Vk = vk::Fence;
}

impl Fence {
    pub fn new(hub: &Arc<WaitHub>, is_signaled: bool) -> Self {
        let signaled = Counter::new(hub, is_signaled.into());
        Self { round: 1.into(), promised: 0.into(), signaled, last_present: LastPresent::default() }
    }

    fn state(&self) -> FenceState {
        let round = self.round.load(Ordering::Relaxed);
        if self.signaled.value() >= round {
            FenceState::Signaled
        } else if self.promised.load(Ordering::Relaxed) >= round {
            FenceState::Pending
        } else {
            FenceState::Unsignaled
        }
    }

    /// Makes the fence pending until the result fires.
    pub fn begin_signal(&self) -> Signal {
        let round = self.round.load(Ordering::Relaxed);
        self.promised.store(round, Ordering::Relaxed);
        self.signaled.signal(round)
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

extern "system" fn create(
    device: Handle<Device>,
    info: &vk::FenceCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<Fence>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        let fence = Fence::new(&device.hub, info.flags.contains(vk::FenceCreateFlags::SIGNALED));
        Ok(fence)
    })
}

unsafe extern "system" fn reset(_: Handle<Device>, count: u32, fences: *const vk::Fence) -> vk::Result {
    guard(|| {
        // SAFETY: live fences, by VUID-vkResetFences-pFences-parameter.
        for &fence in unsafe { handles::<Fence>(fences, count) } {
            match fence.state() {
                FenceState::Unsignaled => {}
                FenceState::Pending => {
                    misuse::report("VUID-vkResetFences-pFences-01123", fence, "it is reset while in use")
                }
                FenceState::Signaled => _ = fence.round.fetch_add(1, Ordering::Relaxed),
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
