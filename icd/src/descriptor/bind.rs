//! The commands that bind descriptor sets, and push constants and descriptors.
//!
//! Their `2` forms name stages in place of a bind point, and are the ones that do the work.

use std::ffi::c_void;

use ash::vk::{self, PipelineBindPoint as BindPoint, ShaderStageFlags as Stages};
use vblank_raster::binding::{Bindings, DescriptorSet};

use super::layout::PipelineLayout;
use super::update::{self, Template};
use crate::ffi::{Command, Handle, Result, array, commands, optional_handles};
use crate::recording::{Cmd, CommandStream};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCmdBindDescriptorSets: bind_sets,
    PFN_vkCmdPushConstants: push_constants,
    PFN_vkCmdPushDescriptorSet: push_set,
    PFN_vkCmdPushDescriptorSetWithTemplate: push_set_with_template,
    PFN_vkCmdBindDescriptorSets2: bind_sets2,
    PFN_vkCmdPushConstants2: push_constants2,
    PFN_vkCmdPushDescriptorSet2: push_set2,
    PFN_vkCmdPushDescriptorSetWithTemplate2: push_set_with_template2,
};

const BIND_POINTS: [(BindPoint, Stages); 2] =
    [(BindPoint::GRAPHICS, Stages::ALL_GRAPHICS), (BindPoint::COMPUTE, Stages::COMPUTE)];

pub fn stages_of(bind_point: BindPoint) -> Stages {
    BIND_POINTS.iter().find(|(own, _)| *own == bind_point).map_or(Stages::empty(), |&(_, stages)| stages)
}

#[inline]
pub fn bind_points(stages: Stages) -> impl Iterator<Item = BindPoint> {
    BIND_POINTS.into_iter().filter(move |(_, own)| stages.intersects(*own)).map(|(bind_point, _)| bind_point)
}

/// Records a change to what is bound for `stages`.
#[inline]
pub fn change(stream: &mut CommandStream, stages: Stages, change: impl Fn(&mut Bindings) + Copy + 'static) -> Result {
    stream.set(move |replay| bind_points(stages).for_each(|bind_point| change(replay.bindings(bind_point))))
}

unsafe extern "system" fn bind_sets2(cmd: Cmd, info: &vk::BindDescriptorSetsInfoKHR) {
    cmd.record(|stream| {
        // SAFETY: the arrays have their counts, and each set is null or alive, by
        // VUID-vkCmdBindDescriptorSets-pDescriptorSets-06563.
        let (sets, offsets) = unsafe {
            let sets = optional_handles::<DescriptorSet>(info.p_descriptor_sets, info.descriptor_set_count);
            (sets, array(info.p_dynamic_offsets, info.dynamic_offset_count))
        };
        // Routines read an offset for each dynamic buffer, so there must be that many whatever the application gave.
        let count = |set: &Option<Handle<DescriptorSet>>| set.map_or(0, |set| set.layout().dynamic_buffers as usize);
        let offsets =
            stream.store((0..sets.iter().map(count).sum()).map(|index| offsets.get(index).copied().unwrap_or(0)))?;
        let mut next = offsets.as_ptr();
        let sets = stream.store(sets.iter().map(|set| {
            let own = next;
            next = own.wrapping_add(count(set));
            set.map(|set| (set.address(), if next == own { 0 } else { own.expose_provenance() }))
        }))?;
        let first = info.first_set as usize;
        change(stream, info.stage_flags, move |bindings| {
            for (index, set) in (first..).zip(sets.iter()) {
                (bindings.sets[index], bindings.dynamic_offsets[index]) = set.unwrap_or_default();
            }
        })
    });
}

unsafe extern "system" fn bind_sets(
    cmd: Cmd,
    bind_point: BindPoint,
    layout: vk::PipelineLayout,
    first_set: u32,
    descriptor_set_count: u32,
    p_descriptor_sets: *const vk::DescriptorSet,
    dynamic_offset_count: u32,
    p_dynamic_offsets: *const u32,
) {
    let info = vk::BindDescriptorSetsInfoKHR {
        stage_flags: stages_of(bind_point),
        layout,
        first_set,
        descriptor_set_count,
        p_descriptor_sets,
        dynamic_offset_count,
        p_dynamic_offsets,
        ..Default::default()
    };
    // SAFETY: the two forms have the same valid usage.
    unsafe { bind_sets2(cmd, &info) }
}

unsafe extern "system" fn push_constants2(cmd: Cmd, info: &vk::PushConstantsInfoKHR) {
    cmd.record(|stream| {
        // SAFETY: there are `size` bytes, by VUID-VkPushConstantsInfo-pValues-parameter.
        let bytes = stream.store(unsafe { array(info.p_values.cast::<u8>(), info.size) }.iter().copied())?;
        let offset = info.offset as usize;
        change(stream, info.stage_flags, move |bindings| {
            bindings.push_constants[offset..][..bytes.len()].copy_from_slice(&bytes);
        })
    });
}

unsafe extern "system" fn push_constants(
    cmd: Cmd,
    layout: vk::PipelineLayout,
    stage_flags: Stages,
    offset: u32,
    size: u32,
    p_values: *const c_void,
) {
    // SAFETY: the two forms have the same valid usage.
    unsafe {
        push_constants2(
            cmd,
            &vk::PushConstantsInfoKHR { layout, stage_flags, offset, size, p_values, ..Default::default() },
        )
    }
}

fn push(
    stream: &mut CommandStream,
    bind_point: BindPoint,
    layout: &PipelineLayout,
    index: u32,
    write: impl FnOnce(&DescriptorSet),
) -> Result {
    let set = stream.pushed_sets.next(bind_point, &layout.sets[index as usize]);
    let set = set.ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
    write(set);
    let address = set.address();
    stream.set(move |replay| replay.bindings(bind_point).sets[index as usize] = address)
}

unsafe extern "system" fn push_set2(cmd: Cmd, info: &vk::PushDescriptorSetInfoKHR) {
    // SAFETY: the layout and the writes are valid, by VUID-vkCmdPushDescriptorSet2-pPushDescriptorSetInfo-parameter, and
    // the set is new.
    cmd.record(|stream| unsafe {
        let (layout, writes) = (
            Handle::<PipelineLayout>::from_vk(info.layout),
            array(info.p_descriptor_writes, info.descriptor_write_count),
        );
        let write = |set: &DescriptorSet| writes.iter().for_each(|write| update::write(set, write));
        bind_points(info.stage_flags).try_for_each(|bind_point| push(stream, bind_point, &layout, info.set, write))
    });
}

unsafe extern "system" fn push_set(
    cmd: Cmd,
    bind_point: BindPoint,
    layout: vk::PipelineLayout,
    set: u32,
    descriptor_write_count: u32,
    p_descriptor_writes: *const vk::WriteDescriptorSet,
) {
    let info =
        vk::PushDescriptorSetInfoKHR { layout, set, descriptor_write_count, p_descriptor_writes, ..Default::default() };
    // SAFETY: the two forms have the same valid usage.
    unsafe { push_set2(cmd, &info.stage_flags(stages_of(bind_point))) }
}

unsafe extern "system" fn push_set_with_template2(cmd: Cmd, info: &vk::PushDescriptorSetWithTemplateInfoKHR) {
    // SAFETY: the handles are alive and the data fits the template, by
    // VUID-VkPushDescriptorSetWithTemplateInfo-pData-01686, and the set is new.
    cmd.record(|stream| unsafe {
        let template = Handle::<Template>::from_vk(info.descriptor_update_template);
        let layout = Handle::<PipelineLayout>::from_vk(info.layout);
        push(stream, template.bind_point, &layout, info.set, |set| template.write(set, info.p_data.cast()))
    });
}

unsafe extern "system" fn push_set_with_template(
    cmd: Cmd,
    descriptor_update_template: vk::DescriptorUpdateTemplate,
    layout: vk::PipelineLayout,
    set: u32,
    p_data: *const c_void,
) {
    let info = vk::PushDescriptorSetWithTemplateInfoKHR {
        descriptor_update_template,
        layout,
        set,
        p_data,
        ..Default::default()
    };
    // SAFETY: the two forms have the same valid usage.
    unsafe { push_set_with_template2(cmd, &info) }
}
