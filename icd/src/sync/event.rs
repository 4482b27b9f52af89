//! `VkEvent`.

use std::sync::atomic::{AtomicBool, Ordering};

use ash::vk;

use super::Monitor;
use crate::api::Command;
use crate::device::Device;
use crate::ffi::{Callbacks, Handle, Object, Out, destroy, guard};

pub const COMMANDS: &[Command] = &[
    Command::device("vkCreateEvent", create as _),
    Command::device("vkDestroyEvent", destroy::<Event> as _),
    Command::device("vkGetEventStatus", get_status as _),
    Command::device("vkSetEvent", set::<true> as _),
    Command::device("vkResetEvent", set::<false> as _),
];

#[derive(Default)]
pub struct Event(AtomicBool);

impl Object for Event {
    type Vk = vk::Event;
}

impl Event {
    pub fn is_set(&self) -> bool {
        self.0.load(Ordering::Acquire)
    }

    pub fn set(&self, monitor: &Monitor, value: bool) {
        self.0.store(value, Ordering::Release);
        monitor.notify();
    }
}

extern "system" fn create(
    device: Handle<Device>,
    _: &vk::EventCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<Event>>,
) -> vk::Result {
    device.create_into(callbacks, out, || Ok(Event::default()))
}

extern "system" fn get_status(device: Handle<Device>, event: Handle<Event>) -> vk::Result {
    guard(|| {
        device.monitor.status()?;
        Err(if event.is_set() { vk::Result::EVENT_SET } else { vk::Result::EVENT_RESET })
    })
}

extern "system" fn set<const VALUE: bool>(device: Handle<Device>, event: Handle<Event>) -> vk::Result {
    guard(|| {
        event.set(&device.monitor, VALUE);
        Ok(())
    })
}
