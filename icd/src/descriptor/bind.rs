//! The commands that bind descriptor sets, and push constants and descriptors.

use std::sync::Arc;

use ash::vk;
use vblank_raster::binding::{DescriptorSet, SetLayout};

use super::layout::PipelineLayout;
use super::update::{self, Template};
use crate::command::{Cmd, Tape};
use crate::ffi::{Command, Handle, Result, array, commands};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCmdBindDescriptorSets: bind_sets,
    PFN_vkCmdPushConstants: push_constants,
};

pub const PUSH_COMMANDS: &[Command] = commands! {
    PFN_vkCmdPushDescriptorSetKHR: push_set,
    PFN_vkCmdPushDescriptorSetWithTemplateKHR: push_set_with_template,
};

/// The sets that a command buffer has pushed, oldest first. Each push makes a new one, since draws read the old ones.
#[derive(Default)]
pub struct PushedSets([Vec<DescriptorSet>; 2]);

impl PushedSets {
    pub fn clear(&mut self) {
        self.0.iter_mut().for_each(Vec::clear);
    }

    /// A set with the descriptors that were pushed before, if they had the same layout.
    fn next(&mut self, bind_point: vk::PipelineBindPoint, layout: &Arc<SetLayout>) -> Option<&DescriptorSet> {
        let sets = &mut self.0[usize::from(bind_point == vk::PipelineBindPoint::COMPUTE)];
        let set = match sets.last().filter(|last| is_same(last.layout(), layout)) {
            Some(last) => last.try_clone()?,
            None => DescriptorSet::new(Arc::clone(layout), 0)?,
        };
        sets.try_reserve(1).ok()?;
        sets.push(set);
        sets.last()
    }
}

/// Layouts that are defined alike are compatible, even if they are different objects.
fn is_same(one: &Arc<SetLayout>, other: &Arc<SetLayout>) -> bool {
    Arc::ptr_eq(one, other) || one.bindings().eq(other.bindings())
}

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
    cmd.record(|tape| {
        // SAFETY: the arrays have these lengths, and each set is null or alive.
        let (sets, offsets) =
            unsafe { (array(sets.cast::<Option<Handle<DescriptorSet>>>(), count), array(offsets, offset_count)) };
        let sets = tape.keep(sets.iter().map(|set| set.map_or(0, |set| set.address())))?;
        let offsets = tape.keep(offsets.iter().copied())?;
        let first_offset = layout.first_dynamic(first) as usize;
        tape.set(move |replay| {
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
    cmd.record(|tape| {
        // SAFETY: there are `size` bytes, by VUID-vkCmdPushConstants-pValues-parameter.
        let bytes = tape.keep(unsafe { array(values, size) }.iter().copied())?;
        tape.set(move |replay| {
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
    tape: &mut Tape,
    bind_point: vk::PipelineBindPoint,
    layout: &PipelineLayout,
    index: u32,
    write: impl FnOnce(&DescriptorSet),
) -> Result {
    let set =
        tape.pushed_sets.next(bind_point, &layout.sets[index as usize]).ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
    write(set);
    let address = set.address();
    tape.set(move |replay| replay.bindings(bind_point).sets[index as usize] = address)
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
    cmd.record(|tape| push(tape, bind_point, &layout, index, write));
}

unsafe extern "system" fn push_set_with_template(
    cmd: Cmd,
    template: Handle<Template>,
    layout: Handle<PipelineLayout>,
    index: u32,
    data: *const u8,
) {
    // SAFETY: the data fits the template, by VUID-vkCmdPushDescriptorSetWithTemplate-pData-01686, and the set is new.
    cmd.record(|tape| push(tape, template.bind_point, &layout, index, |set| unsafe { template.write(set, data) }));
}
