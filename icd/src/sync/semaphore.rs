//! `VkSemaphore`, binary and timeline.

use std::sync::atomic::{AtomicU64, Ordering};

use ash::vk;

use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, array, commands, destroy, find, guard, handles};
use crate::present_tracker::LastPresent;
use crate::wait::{Counter, Signal, Wait};
use crate::{faults, misuse};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateSemaphore: create,
    PFN_vkDestroySemaphore: destroy::<Semaphore>,
    PFN_vkGetSemaphoreCounterValue: get_value,
    PFN_vkSignalSemaphore: signal,
    PFN_vkWaitSemaphores: wait,
};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum SemaphoreState {
    /// Unsignalled, with no operation pending.
    Unsignaled,
    /// A signal operation has not completed, and no wait for it has been submitted.
    SignalPending,
    /// Signalled, and no wait has been submitted.
    Signaled,
    /// A wait has been submitted for the last signal, and has not completed.
    WaitPending,
    Timeline,
}

pub struct Semaphore {
    /// A timeline semaphore's value, or the number of the last signal operation of a binary one that has completed.
    signaled: Counter,
    binary: Option<Binary>,
    pub last_present: LastPresent,
}

/// Signal operations are numbered as they are submitted, and a wait is for the latest one.
struct Binary {
    last_signal: AtomicU64,
    last_wait: AtomicU64,
    waited: Counter,
}

impl Object for Semaphore {
    type Vk = vk::Semaphore;
}

impl Semaphore {
    pub fn state(&self) -> SemaphoreState {
        let Some(binary) = &self.binary else { return SemaphoreState::Timeline };
        let last_signal = binary.last_signal.load(Ordering::Relaxed);
        if binary.waited.value() >= last_signal {
            SemaphoreState::Unsignaled
        } else if binary.last_wait.load(Ordering::Relaxed) >= last_signal {
            SemaphoreState::WaitPending
        } else if self.signaled.value() >= last_signal {
            SemaphoreState::Signaled
        } else {
            SemaphoreState::SignalPending
        }
    }

    /// Submits a signal operation. A binary semaphore ignores `value`.
    pub fn begin_signal(&self, value: u64) -> Signal {
        let number = self.binary.as_ref().map(|binary| binary.last_signal.fetch_add(1, Ordering::Relaxed) + 1);
        self.signaled.signal(number.unwrap_or(value))
    }

    /// Submits a wait operation. A binary semaphore ignores `value`.
    pub fn begin_wait(&self, value: u64) -> Wait {
        let Some(binary) = &self.binary else { return Wait::new(&self.signaled, value, None) };
        let value = binary.last_signal.load(Ordering::Relaxed);
        binary.last_wait.store(value, Ordering::Relaxed);
        Wait::new(&self.signaled, value, Some(binary.waited.signal(value)))
    }
}

impl Handle<Semaphore> {
    /// Reports a wait operation for which no signal was submitted. It would hang a GPU; here it ends at once.
    pub fn check_wait(self, rule: &str) {
        if matches!(self.state(), SemaphoreState::Unsignaled | SemaphoreState::WaitPending) {
            misuse::report(rule, self, "it is waited for, but nothing will signal it");
        }
    }

    /// Reports a signal operation with `value` that breaks `rules`.
    pub fn check_signal(self, rules: &SignalRules, value: u64) {
        match self.state() {
            SemaphoreState::Signaled | SemaphoreState::SignalPending => {
                misuse::report(rules.signaled, self, "it is signalled again before anything has waited for it");
            }
            SemaphoreState::Timeline if value <= self.signaled.value() => {
                misuse::report(
                    rules.not_greater,
                    self,
                    format_args!("it is signalled with {value}, which it has reached"),
                );
            }
            _ => {}
        }
    }
}

/// What a command calls the rules for signalling a semaphore.
pub struct SignalRules {
    /// A binary semaphore must be unsignalled.
    pub signaled: &'static str,
    /// A timeline semaphore's value must grow.
    pub not_greater: &'static str,
}

unsafe extern "system" fn create(
    device: Handle<Device>,
    info: &vk::SemaphoreCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<Semaphore>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        // SAFETY: a valid chain, by VUID-VkSemaphoreCreateInfo-pNext-pNext.
        let kind = unsafe { find::<vk::SemaphoreTypeCreateInfo>(info.p_next) };
        let timeline = kind.filter(|kind| kind.semaphore_type == vk::SemaphoreType::TIMELINE);
        let counter = |value| Counter::new(&device.hub, value);
        let binary =
            timeline.is_none().then(|| Binary { last_signal: 0.into(), last_wait: 0.into(), waited: counter(0) });
        let signaled = counter(timeline.map_or(0, |timeline| timeline.initial_value));
        Ok(Semaphore { signaled, binary, last_present: LastPresent::default() })
    })
}

extern "system" fn get_value(device: Handle<Device>, semaphore: Handle<Semaphore>, out: Out<u64>) -> vk::Result {
    guard(|| {
        out.write(semaphore.signaled.value());
        device.hub.status()
    })
}

unsafe extern "system" fn signal(_: Handle<Device>, info: &vk::SemaphoreSignalInfo) -> vk::Result {
    guard(|| {
        // SAFETY: a live semaphore, by VUID-VkSemaphoreSignalInfo-semaphore-parameter.
        let semaphore = unsafe { Handle::<Semaphore>::from_vk(info.semaphore) };
        const RULES: SignalRules = SignalRules {
            signaled: "VUID-VkSemaphoreSignalInfo-semaphore-03257",
            not_greater: "VUID-VkSemaphoreSignalInfo-value-03258",
        };
        semaphore.check_signal(&RULES, info.value);
        semaphore.begin_signal(info.value).fire();
        Ok(())
    })
}

unsafe extern "system" fn wait(device: Handle<Device>, info: &vk::SemaphoreWaitInfo, timeout: u64) -> vk::Result {
    guard(|| {
        let count = info.semaphore_count;
        // SAFETY: the arrays have `count` entries, by VUID-VkSemaphoreWaitInfo-pSemaphores-parameter and pValues.
        let (semaphores, values) =
            unsafe { (handles::<Semaphore>(info.p_semaphores, count), array(info.p_values, count)) };
        let needed = if info.flags.contains(vk::SemaphoreWaitFlags::ANY) { 1 } else { semaphores.len() };
        let reached =
            || semaphores.iter().zip(values).filter(|&(semaphore, &value)| semaphore.signaled.value() >= value);
        faults::wait(&device.hub, timeout, || reached().count() >= needed)
    })
}
