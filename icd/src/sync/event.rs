//! `VkEvent`.

use std::sync::atomic::{AtomicBool, Ordering};

use ash::vk;

use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, Status, commands, destroy, guard};
use crate::wait::WaitHub;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateEvent: create,
    PFN_vkDestroyEvent: destroy::<Event>,
    PFN_vkGetEventStatus: get_status,
    PFN_vkSetEvent: set::<true>,
    PFN_vkResetEvent: set::<false>,
};

#[derive(Default)]
pub struct Event(AtomicBool);

impl Object for Event {
    type Vk = vk::Event;
}

impl Event {
    pub fn is_set(&self) -> bool {
        self.0.load(Ordering::Acquire)
    }

    pub fn set(&self, hub: &WaitHub, value: bool) {
        self.0.store(value, Ordering::Release);
        hub.notify();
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
        device.hub.status()?;
        Ok(if event.is_set() { Status::EventSet } else { Status::EventReset })
    })
}

extern "system" fn set<const VALUE: bool>(device: Handle<Device>, event: Handle<Event>) -> vk::Result {
    guard(|| {
        event.set(&device.hub, VALUE);
        Ok(())
    })
}
