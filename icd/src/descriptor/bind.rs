//! The commands that bind descriptor sets, and push constants and descriptors.

use ash::vk;
use vblank_raster::binding::DescriptorSet;

use super::layout::PipelineLayout;
use super::update::{self, Template};
use crate::ffi::{Command, Handle, Result, array, commands};
use crate::recording::{Cmd, CommandStream};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCmdBindDescriptorSets: bind_sets,
    PFN_vkCmdPushConstants: push_constants,
};

pub const PUSH_COMMANDS: &[Command] = commands! {
    PFN_vkCmdPushDescriptorSetKHR: push_set,
    PFN_vkCmdPushDescriptorSetWithTemplateKHR: push_set_with_template,
};

unsafe extern "system" fn bind_sets(
    cmd: Cmd,
    bind_point: vk::PipelineBindPoint,
    layout: Handle<PipelineLayout>,
    first: u32,
    count: u32,
    sets: *const vk::DescriptorSet,
    offset_count: u32,
    offsets: *const u32,
) {
    cmd.record(|stream| {
        // SAFETY: the arrays have these lengths, and each set is null or alive.
        let (sets, offsets) =
            unsafe { (array(sets.cast::<Option<Handle<DescriptorSet>>>(), count), array(offsets, offset_count)) };
        let sets = stream.store(sets.iter().map(|set| set.map_or(0, |set| set.address())))?;
        let offsets = stream.store(offsets.iter().copied())?;
        let first_offset = layout.first_dynamic(first) as usize;
        stream.set(move |replay| {
            let bindings = replay.bindings(bind_point);
            bindings.sets[first as usize..][..sets.len()].copy_from_slice(&sets);
            bindings.dynamic_offsets[first_offset..][..offsets.len()].copy_from_slice(&offsets);
        })
    });
}

unsafe extern "system" fn push_constants(
    cmd: Cmd,
    _: Handle<PipelineLayout>,
    stages: vk::ShaderStageFlags,
    offset: u32,
    size: u32,
    values: *const u8,
) {
    cmd.record(|stream| {
        // SAFETY: there are `size` bytes, by VUID-vkCmdPushConstants-pValues-parameter.
        let bytes = stream.store(unsafe { array(values, size) }.iter().copied())?;
        stream.set(move |replay| {
            let graphics = (vk::ShaderStageFlags::ALL_GRAPHICS, vk::PipelineBindPoint::GRAPHICS);
            for (own_stages, bind_point) in [graphics, (vk::ShaderStageFlags::COMPUTE, vk::PipelineBindPoint::COMPUTE)]
            {
                if stages.intersects(own_stages) {
                    replay.bindings(bind_point).push_constants[offset as usize..][..bytes.len()]
                        .copy_from_slice(&bytes);
                }
            }
        })
    });
}

fn push(
    stream: &mut CommandStream,
    bind_point: vk::PipelineBindPoint,
    layout: &PipelineLayout,
    index: u32,
    write: impl FnOnce(&DescriptorSet),
) -> Result {
    let set = stream
        .pushed_sets
        .next(bind_point, &layout.sets[index as usize])
        .ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
    write(set);
    let address = set.address();
    stream.set(move |replay| replay.bindings(bind_point).sets[index as usize] = address)
}

unsafe extern "system" fn push_set(
    cmd: Cmd,
    bind_point: vk::PipelineBindPoint,
    layout: Handle<PipelineLayout>,
    index: u32,
    count: u32,
    writes: *const vk::WriteDescriptorSet,
) {
    // SAFETY: valid structures, by VUID-vkCmdPushDescriptorSet-pDescriptorWrites-parameter, and the set is new.
    let write =
        |set: &DescriptorSet| unsafe { array(writes, count).iter().for_each(|write| update::write(set, write)) };
    cmd.record(|stream| push(stream, bind_point, &layout, index, write));
}

unsafe extern "system" fn push_set_with_template(
    cmd: Cmd,
    template: Handle<Template>,
    layout: Handle<PipelineLayout>,
    index: u32,
    data: *const u8,
) {
    // SAFETY: the data fits the template, by VUID-vkCmdPushDescriptorSetWithTemplate-pData-01686, and the set is new.
    cmd.record(|stream| push(stream, template.bind_point, &layout, index, |set| unsafe { template.write(set, data) }));
}
