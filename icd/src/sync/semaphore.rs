//! `VkSemaphore`, binary and timeline.

use std::os::fd::RawFd;
use std::sync::atomic::Ordering;

use ash::vk;

use super::payloads::{Kind, Payloads};
use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, Result, array, commands, destroy, find, guard, handles};
use crate::present_tracker::LastPresent;
use crate::shared_pages::invalid_handle;
use crate::wait::{Signal, Wait};
use crate::{faults, misuse};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateSemaphore: create,
    PFN_vkDestroySemaphore: destroy::<Semaphore>,
    PFN_vkGetSemaphoreCounterValue: get_value,
    PFN_vkSignalSemaphore: signal,
    PFN_vkWaitSemaphores: wait,
};

pub const FD_COMMANDS: &[Command] =
    commands! { PFN_vkGetSemaphoreFdKHR: get_fd, PFN_vkImportSemaphoreFdKHR: import_fd };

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
    payloads: Payloads,
    pub last_present: LastPresent,
}

// The words of the payload. A binary semaphore's signal operations are numbered as they are submitted, and a wait is
// for the latest one.
/// A timeline semaphore's value, or the number of the last signal operation of a binary one that has completed.
const SIGNALED: usize = 0;
const LAST_SIGNAL: usize = 1;
const LAST_WAIT: usize = 2;
const WAITED: usize = 3;

impl Object for Semaphore {
    type Vk = vk::Semaphore;
}

impl Semaphore {
    fn is_timeline(&self) -> bool {
        self.payloads.kind == Kind::TimelineSemaphore
    }

    fn value(&self) -> u64 {
        self.payloads.current().words()[SIGNALED].load(Ordering::Acquire)
    }

    pub fn state(&self) -> SemaphoreState {
        let payload = self.payloads.current();
        let word = |index: usize| payload.words()[index].load(Ordering::Acquire);
        match word(LAST_SIGNAL) {
            _ if self.is_timeline() => SemaphoreState::Timeline,
            last_signal if word(WAITED) >= last_signal => SemaphoreState::Unsignaled,
            last_signal if word(LAST_WAIT) >= last_signal => SemaphoreState::WaitPending,
            last_signal if word(SIGNALED) >= last_signal => SemaphoreState::Signaled,
            _ => SemaphoreState::SignalPending,
        }
    }

    /// Submits a signal operation. A binary semaphore ignores `value`.
    pub fn begin_signal(&self, value: u64) -> Signal {
        let payload = self.payloads.current();
        let next_number = || payload.words()[LAST_SIGNAL].fetch_add(1, Ordering::Relaxed).wrapping_add(1);
        payload.counter(SIGNALED).signal(if self.is_timeline() { value } else { next_number() })
    }

    /// Submits a wait operation. A binary semaphore ignores `value`.
    pub fn begin_wait(&self, value: u64) -> Wait {
        let payload = self.payloads.current();
        if self.is_timeline() {
            return Wait::new(&payload.counter(SIGNALED), value, None);
        }
        self.payloads.restore();
        let value = payload.words()[LAST_SIGNAL].load(Ordering::Relaxed);
        payload.words()[LAST_WAIT].store(value, Ordering::Relaxed);
        Wait::new(&payload.counter(SIGNALED), value, Some(payload.counter(WAITED).signal(value)))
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
            SemaphoreState::Timeline if value <= self.value() => {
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
        let (kind, export) = unsafe {
            (find::<vk::SemaphoreTypeCreateInfo>(info.p_next), find::<vk::ExportSemaphoreCreateInfo>(info.p_next))
        };
        let timeline = kind.filter(|kind| kind.semaphore_type == vk::SemaphoreType::TIMELINE);
        let kind = if timeline.is_some() { Kind::TimelineSemaphore } else { Kind::BinarySemaphore };
        let payloads = match export.is_some_and(|export| !export.handle_types.is_empty()) {
            true => Payloads::exportable(&device.hub, kind)?,
            false => Payloads::local(&device.hub, kind),
        };
        payloads.current().words()[SIGNALED]
            .store(timeline.map_or(0, |timeline| timeline.initial_value), Ordering::Release);
        Ok(Semaphore { payloads, last_present: LastPresent::default() })
    })
}

extern "system" fn get_value(device: Handle<Device>, semaphore: Handle<Semaphore>, out: Out<u64>) -> vk::Result {
    guard(|| {
        out.write(semaphore.value());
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
        let reached = || semaphores.iter().zip(values).filter(|&(semaphore, &value)| semaphore.value() >= value);
        faults::wait(&device.hub, timeout, || reached().count() >= needed)
    })
}

fn check_handle_type(handle_type: vk::ExternalSemaphoreHandleTypeFlags) -> Result {
    let is_supported = handle_type == vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD;
    is_supported.then_some(()).ok_or_else(|| invalid_handle(format_args!("{handle_type:?} is not supported")))
}

unsafe extern "system" fn get_fd(_: Handle<Device>, info: &vk::SemaphoreGetFdInfoKHR, out: Out<RawFd>) -> vk::Result {
    guard(|| {
        check_handle_type(info.handle_type)?;
        // SAFETY: a live semaphore, by VUID-VkSemaphoreGetFdInfoKHR-semaphore-parameter.
        out.write(unsafe { Handle::<Semaphore>::from_vk(info.semaphore) }.payloads.export()?);
        Ok(())
    })
}

unsafe extern "system" fn import_fd(device: Handle<Device>, info: &vk::ImportSemaphoreFdInfoKHR) -> vk::Result {
    guard(|| {
        check_handle_type(info.handle_type)?;
        let is_temporary = info.flags.contains(vk::SemaphoreImportFlags::TEMPORARY);
        // SAFETY: a live semaphore, by VUID-VkImportSemaphoreFdInfoKHR-semaphore-parameter. An import takes its descriptor.
        unsafe { Handle::<Semaphore>::from_vk(info.semaphore).payloads.import(&device.hub, info.fd, is_temporary) }
    })
}
