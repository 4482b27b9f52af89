//! `VkDescriptorPool` and `VkDescriptorSet`. Each set has memory of its own, so a pool never fragments, and limits
//! only how many sets there are.

use std::sync::Arc;

use ash::vk;
use vblank_raster::binding::{DescriptorSet, SetLayout};

use crate::device::Device;
use crate::ffi::{
    Callbacks, Children, Command, Handle, Object, Out, array, array_mut, commands, destroy, find, guard, handles,
};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateDescriptorPool: create,
    PFN_vkDestroyDescriptorPool: destroy::<DescriptorPool>,
    PFN_vkResetDescriptorPool: reset,
    PFN_vkAllocateDescriptorSets: allocate,
    PFN_vkFreeDescriptorSets: free,
};

struct DescriptorPool {
    sets: Children<DescriptorSet>,
    max_sets: usize,
}

impl Object for DescriptorPool {
    type Vk = vk::DescriptorPool;
}

impl Object for DescriptorSet {
    type Vk = vk::DescriptorSet;
}

extern "system" fn create(
    device: Handle<Device>,
    info: &vk::DescriptorPoolCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<DescriptorPool>>,
) -> vk::Result {
    let max_sets = info.max_sets as usize;
    device.create_into(callbacks, out, || Ok(DescriptorPool { sets: Children::default(), max_sets }))
}

unsafe extern "system" fn reset(
    _: Handle<Device>,
    pool: Handle<DescriptorPool>,
    _: vk::DescriptorPoolResetFlags,
) -> vk::Result {
    guard(|| {
        // SAFETY: the sets are finished with, by VUID-vkResetDescriptorPool-descriptorPool-00313.
        unsafe { pool.sets.free_all() };
        Ok(())
    })
}

unsafe extern "system" fn allocate(
    _: Handle<Device>,
    info: &vk::DescriptorSetAllocateInfo,
    out: *mut vk::DescriptorSet,
) -> vk::Result {
    // SAFETY: the structure is valid and there is room for the handles, by the command's implicit valid usage.
    guard(|| unsafe {
        let pool = Handle::<DescriptorPool>::from_vk(info.descriptor_pool);
        let layouts = handles::<Arc<SetLayout>>(info.p_set_layouts, info.descriptor_set_count);
        let counts =
            find::<vk::DescriptorSetVariableDescriptorCountAllocateInfo>(info.p_next).copied().unwrap_or_default();
        let counts = array(counts.p_descriptor_counts, counts.descriptor_set_count);
        let room = pool.max_sets - pool.sets.count();
        pool.sets.allocate(pool.allocator(), array_mut(out, info.descriptor_set_count), |index| {
            if index >= room {
                return Err(vk::Result::ERROR_OUT_OF_POOL_MEMORY);
            }
            let set = DescriptorSet::new(Arc::clone(&layouts[index]), counts.get(index).copied().unwrap_or(0));
            set.ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)
        })
    })
}

unsafe extern "system" fn free(
    _: Handle<Device>,
    pool: Handle<DescriptorPool>,
    count: u32,
    sets: *const vk::DescriptorSet,
) -> vk::Result {
    guard(|| {
        // SAFETY: null or finished with, by VUID-vkFreeDescriptorSets-pDescriptorSets-00309 and 00310.
        unsafe { pool.sets.free(array(sets, count)) };
        Ok(())
    })
}
