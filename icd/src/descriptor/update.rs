//! Writing and copying descriptors, and `VkDescriptorUpdateTemplate`.

use ash::vk::{self, DescriptorType as Type};
use vblank_raster::binding::{BufferDescriptor, Descriptor, DescriptorSet, Element, ImageDescriptor};

use crate::buffer::Buffer;
use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, array, commands, destroy, find, guard};
use crate::image::sampler::Sampler;
use crate::image::view::{BufferView, ImageView};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkUpdateDescriptorSets: update,
    PFN_vkCreateDescriptorUpdateTemplate: create_template,
    PFN_vkDestroyDescriptorUpdateTemplate: destroy::<Template>,
    PFN_vkUpdateDescriptorSetWithTemplate: update_with_template,
};

pub struct Template {
    entries: Vec<vk::DescriptorUpdateTemplateEntry>,
    /// Only for templates that push descriptors.
    pub bind_point: vk::PipelineBindPoint,
}

impl Object for Template {
    type Vk = vk::DescriptorUpdateTemplate;
}

impl Template {
    /// # Safety
    /// As for [`write_entry`], for each entry.
    pub unsafe fn write(&self, set: &DescriptorSet, data: *const u8) {
        // SAFETY: `data` holds what each entry describes.
        self.entries.iter().for_each(|entry| unsafe { write_entry(set, entry, data) });
    }
}

/// # Safety
/// `data` holds what `entry` describes, the handles in it that are not ignored are null or alive, and no other thread
/// uses the descriptors.
unsafe fn write_entry(set: &DescriptorSet, entry: &vk::DescriptorUpdateTemplateEntry, data: *const u8) {
    // SAFETY: the entry's offset and stride stay inside `data`, and this thread has the descriptors to itself.
    unsafe {
        let first = data.add(entry.offset);
        if entry.descriptor_type == Type::INLINE_UNIFORM_BLOCK {
            return set.write_inline(entry.dst_binding, entry.dst_array_element, array(first, entry.descriptor_count));
        }
        let has_samplers = matches!(entry.descriptor_type, Type::SAMPLER | Type::COMBINED_IMAGE_SAMPLER)
            && !set.layout().has_immutable_samplers(entry.dst_binding);
        for index in 0..entry.descriptor_count {
            let write =
                |descriptor: Descriptor| set.write(entry.dst_binding, entry.dst_array_element + index, descriptor);
            read_descriptor(entry.descriptor_type, has_samplers, first.add(index as usize * entry.stride), write);
        }
    }
}

/// # Safety
/// `source` points at the structure or handle that describes a descriptor of type `kind`. It may be misaligned.
pub unsafe fn read_descriptor(kind: Type, has_sampler: bool, source: *const u8, write: impl FnOnce(Descriptor)) {
    let null = ImageDescriptor::default();
    // SAFETY: `source` has the structure for `kind`, and only the handles that `kind` uses are followed.
    unsafe {
        match kind {
            Type::UNIFORM_BUFFER
            | Type::STORAGE_BUFFER
            | Type::UNIFORM_BUFFER_DYNAMIC
            | Type::STORAGE_BUFFER_DYNAMIC => {
                let info = source.cast::<vk::DescriptorBufferInfo>().read_unaligned();
                let bytes = Handle::<Buffer>::optional(info.buffer).map(|buffer| buffer.bytes(info.offset, info.range));
                write(Descriptor::Buffer(
                    bytes.map_or(BufferDescriptor::null(), |bytes| BufferDescriptor::new(bytes.address, bytes.size)),
                ));
            }
            Type::UNIFORM_TEXEL_BUFFER | Type::STORAGE_TEXEL_BUFFER => {
                let view = Handle::<BufferView>::optional(source.cast::<vk::BufferView>().read_unaligned());
                write(Descriptor::Image(view.as_ref().map_or(&null, |view| &view.descriptor)));
            }
            _ => {
                let info = source.cast::<vk::DescriptorImageInfo>().read_unaligned();
                let sampler = has_sampler.then(|| Handle::<Sampler>::optional(info.sampler)).flatten();
                let view = (kind != Type::SAMPLER).then(|| Handle::<ImageView>::optional(info.image_view)).flatten();
                let image = view.as_ref().map_or(&null, |view| view.descriptor_of(kind));
                write(
                    sampler.as_ref().map_or(Descriptor::Image(image), |sampler| Descriptor::Combined(image, sampler)),
                );
            }
        }
    }
}

/// # Safety
/// `write` is valid but for its `dstSet`, and no other thread uses the descriptors.
pub unsafe fn write(set: &DescriptorSet, write: &vk::WriteDescriptorSet) {
    fn packed<T>(first: *const T) -> (*const u8, usize) {
        (first.cast(), size_of::<T>())
    }
    let (data, stride) = match write.descriptor_type {
        Type::UNIFORM_BUFFER | Type::STORAGE_BUFFER | Type::UNIFORM_BUFFER_DYNAMIC | Type::STORAGE_BUFFER_DYNAMIC => {
            packed(write.p_buffer_info)
        }
        Type::UNIFORM_TEXEL_BUFFER | Type::STORAGE_TEXEL_BUFFER => packed(write.p_texel_buffer_view),
        Type::INLINE_UNIFORM_BLOCK => {
            // SAFETY: the chain has the block, by VUID-VkWriteDescriptorSet-descriptorType-02221.
            let block = unsafe { find::<vk::WriteDescriptorSetInlineUniformBlock>(write.p_next) };
            packed(block.copied().unwrap_or_default().p_data.cast::<u8>())
        }
        _ => packed(write.p_image_info),
    };
    let entry = vk::DescriptorUpdateTemplateEntry {
        dst_binding: write.dst_binding,
        dst_array_element: write.dst_array_element,
        descriptor_count: write.descriptor_count,
        descriptor_type: write.descriptor_type,
        offset: 0,
        stride,
    };
    // SAFETY: the entry describes the array that the type selects.
    unsafe { write_entry(set, &entry, data) };
}

unsafe extern "system" fn update(
    _: Handle<Device>,
    write_count: u32,
    writes: *const vk::WriteDescriptorSet,
    copy_count: u32,
    copies: *const vk::CopyDescriptorSet,
) {
    // SAFETY: the structures are valid, and the descriptors not in use, by VUID-vkUpdateDescriptorSets-None-03047.
    guard(|| unsafe {
        let set = |set| Handle::<DescriptorSet>::from_vk(set);
        array(writes, write_count).iter().for_each(|each| write(&set(each.dst_set), each));
        for copy in array(copies, copy_count) {
            let to = Element { binding: copy.dst_binding, index: copy.dst_array_element };
            let from = Element { binding: copy.src_binding, index: copy.src_array_element };
            set(copy.dst_set).copy(to, &set(copy.src_set), from, copy.descriptor_count);
        }
    });
}

unsafe extern "system" fn create_template(
    device: Handle<Device>,
    info: &vk::DescriptorUpdateTemplateCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<Template>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        // SAFETY: by VUID-VkDescriptorUpdateTemplateCreateInfo-pDescriptorUpdateEntries-parameter.
        let entries = unsafe { array(info.p_descriptor_update_entries, info.descriptor_update_entry_count) }.to_vec();
        Ok(Template { entries, bind_point: info.pipeline_bind_point })
    })
}

unsafe extern "system" fn update_with_template(
    _: Handle<Device>,
    set: Handle<DescriptorSet>,
    template: Handle<Template>,
    data: *const u8,
) {
    // SAFETY: the data fits the template, by VUID-vkUpdateDescriptorSetWithTemplate-pData-01685.
    guard(|| unsafe { template.write(&set, data) });
}
