//! `VkDescriptorSetLayout` and `VkPipelineLayout`. What is made from one shares its contents, and so may outlive it.

use std::sync::Arc;

use ash::vk::{self, DescriptorType as Type};
use vblank_raster::binding::{LayoutBinding, SetLayout};

pub use vblank_raster::binding::PipelineLayout;

use crate::device::Device;
use crate::ffi::{
    Callbacks, Command, Handle, Object, Out, array, commands, destroy, find, find_mut, guard, handles, optional_handles,
};
use crate::image::sampler::Sampler;
use crate::physical::limits::{MAX_DESCRIPTORS, MAX_INLINE_UNIFORM_BLOCK_SIZE};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateDescriptorSetLayout: create_set_layout,
    PFN_vkDestroyDescriptorSetLayout: destroy::<Arc<SetLayout>>,
    PFN_vkGetDescriptorSetLayoutSupport: get_support,
    PFN_vkCreatePipelineLayout: create_pipeline_layout,
    PFN_vkDestroyPipelineLayout: destroy::<PipelineLayout>,
};

impl Object for Arc<SetLayout> {
    type Vk = vk::DescriptorSetLayout;
}

impl Object for PipelineLayout {
    type Vk = vk::PipelineLayout;
}

/// # Safety
/// `info` is valid.
unsafe fn bindings(info: &vk::DescriptorSetLayoutCreateInfo) -> Vec<LayoutBinding> {
    // SAFETY: the arrays have their counts, and VUID-VkDescriptorSetLayoutBinding-descriptorType-00282 covers samplers.
    unsafe {
        let flags = find::<vk::DescriptorSetLayoutBindingFlagsCreateInfo>(info.p_next).copied().unwrap_or_default();
        let flags = array(flags.p_binding_flags, flags.binding_count);
        let mutable = find::<vk::MutableDescriptorTypeCreateInfoEXT>(info.p_next).copied().unwrap_or_default();
        let mutable = array(mutable.p_mutable_descriptor_type_lists, mutable.mutable_descriptor_type_list_count);
        let binding = |(index, binding): (usize, &vk::DescriptorSetLayoutBinding)| {
            let has_samplers = [Type::SAMPLER, Type::COMBINED_IMAGE_SAMPLER].contains(&binding.descriptor_type);
            let samplers = handles::<Sampler>(
                binding.p_immutable_samplers,
                if has_samplers { binding.descriptor_count } else { 0 },
            );
            let types = mutable
                .get(index)
                .filter(|_| binding.descriptor_type == Type::MUTABLE_EXT)
                .copied()
                .unwrap_or_default();
            LayoutBinding {
                binding: binding.binding,
                descriptor_type: binding.descriptor_type,
                count: binding.descriptor_count,
                flags: flags.get(index).copied().unwrap_or_default(),
                immutable_samplers: samplers.iter().map(|sampler| **sampler).collect(),
                mutable_types: array(types.p_descriptor_types, types.descriptor_type_count).to_vec(),
                is_in_buffer: info.flags.contains(vk::DescriptorSetLayoutCreateFlags::DESCRIPTOR_BUFFER_EXT),
            }
        };
        array(info.p_bindings, info.binding_count).iter().enumerate().map(binding).collect()
    }
}

unsafe extern "system" fn create_set_layout(
    device: Handle<Device>,
    info: &vk::DescriptorSetLayoutCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<Arc<SetLayout>>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        // SAFETY: valid, by VUID-vkCreateDescriptorSetLayout-pCreateInfo-parameter.
        let layout = SetLayout::new(unsafe { bindings(info) });
        if !layout.is_supported() {
            return Err(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY);
        }
        Ok(Arc::new(layout))
    })
}

unsafe extern "system" fn get_support(
    _: Handle<Device>,
    info: &vk::DescriptorSetLayoutCreateInfo,
    out: &mut vk::DescriptorSetLayoutSupport,
) {
    // SAFETY: both structures are valid, by the command's implicit valid usage.
    guard(|| unsafe {
        let bindings = bindings(info);
        if let Some(out) = find_mut::<vk::DescriptorSetVariableDescriptorCountLayoutSupport>(out.p_next) {
            out.max_variable_descriptor_count = match bindings.iter().find(|binding| binding.has_variable_count()) {
                Some(binding) if binding.descriptor_type == Type::INLINE_UNIFORM_BLOCK => MAX_INLINE_UNIFORM_BLOCK_SIZE,
                Some(_) => MAX_DESCRIPTORS,
                None => 0,
            };
        }
        let cannot_mutate = [Type::UNIFORM_BUFFER_DYNAMIC, Type::STORAGE_BUFFER_DYNAMIC, Type::INLINE_UNIFORM_BLOCK];
        let can_mutate =
            bindings.iter().flat_map(|binding| &binding.mutable_types).all(|kind| !cannot_mutate.contains(kind));
        out.supported = (can_mutate && SetLayout::new(bindings).is_supported()).into();
    });
}

unsafe extern "system" fn create_pipeline_layout(
    device: Handle<Device>,
    info: &vk::PipelineLayoutCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<PipelineLayout>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        // SAFETY: by VUID-VkPipelineLayoutCreateInfo-pSetLayouts-parameter.
        Ok(unsafe { pipeline_layout(&device, info.p_set_layouts, info.set_layout_count) })
    })
}

/// # Safety
/// There are `count` handles at `sets`, each null or alive.
pub unsafe fn pipeline_layout(device: &Device, sets: *const vk::DescriptorSetLayout, count: u32) -> PipelineLayout {
    // SAFETY: the caller gives `count` handles, each null or alive.
    let sets = unsafe { optional_handles::<Arc<SetLayout>>(sets, count) };
    let sets = sets.iter().map(|set| set.as_deref().cloned().unwrap_or_default()).collect();
    PipelineLayout { sets, robustness: device.robustness }
}
