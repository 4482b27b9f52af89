//! Reports of invalid usage, which fail a run under `--strict`.

use std::any::type_name;
use std::fmt::Display;
use std::sync::Once;

use ash::vk;
use vblank_guest::info;
use vblank_harness::{frames, misuse};

use crate::ffi::{Handle, Object};

/// As in `VkSemaphore 0x55d0c0de`.
pub fn name<H: vk::Handle>(handle: H) -> String {
    let kind = type_name::<H>().rsplit("::").next().unwrap_or_default();
    format!("Vk{kind} {:#x}", handle.as_raw())
}

pub fn report<T: Object>(rule: &str, object: Handle<T>, problem: impl Display) {
    misuse(rule, name(object.to_vk()), problem);
}

/// For a mistake that is common and seldom does harm. It is logged once, on request, and fails nothing.
pub fn remark<T: Object>(rule: &str, object: Handle<T>, problem: impl Display) {
    static REMARK: Once = Once::new();
    REMARK.call_once(|| info!("misuse: {rule}: {}, frame {}: {problem}", name(object.to_vk()), frames::upcoming()));
}

/// [`report`] for a command that fails because of the mistake. `subject` is the object or the value at fault.
pub fn refuse(rule: &str, subject: impl Display, problem: impl Display, error: vk::Result) -> vk::Result {
    misuse(rule, subject, problem);
    error
}
