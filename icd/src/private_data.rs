//! `VkPrivateDataSlot`, and the values that any object carries.

use std::sync::atomic::{AtomicU64, Ordering};

use ash::vk;
use vblank_guest::lock;

use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, check_heap, commands, destroy, guard};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreatePrivateDataSlot: create,
    PFN_vkDestroyPrivateDataSlot: destroy::<Slot>,
    PFN_vkSetPrivateData: set,
    PFN_vkGetPrivateData: get,
};

/// Ids are never reused, so a new slot cannot see what was stored for a destroyed one.
struct Slot {
    id: u64,
}

impl Object for Slot {
    type Vk = vk::PrivateDataSlot;
}

extern "system" fn create(
    device: Handle<Device>,
    _: &vk::PrivateDataSlotCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<Slot>>,
) -> vk::Result {
    static NEXT_ID: AtomicU64 = AtomicU64::new(0);
    device.create_into(callbacks, out, || Ok(Slot { id: NEXT_ID.fetch_add(1, Ordering::Relaxed) }))
}

extern "system" fn set(
    _: Handle<Device>,
    _: vk::ObjectType,
    object: Handle<()>,
    slot: Handle<Slot>,
    value: u64,
) -> vk::Result {
    guard(|| {
        let mut values = lock(object.private_data());
        check_heap()?;
        values.retain(|&(id, _)| id != slot.id);
        values.push((slot.id, value));
        Ok(())
    })
}

extern "system" fn get(_: Handle<Device>, _: vk::ObjectType, object: Handle<()>, slot: Handle<Slot>, out: Out<u64>) {
    let values = object.private_data();
    out.write(guard(|| lock(values).iter().find(|&&(id, _)| id == slot.id).map_or(0, |&(_, value)| value)));
}
