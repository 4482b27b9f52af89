//! `VK_EXT_descriptor_buffer`. A set in a buffer has the layout of one from a pool, so binding it is giving its address.

use std::ptr;
use std::sync::Arc;

use ash::vk::{self, DescriptorType as Type};
use vblank_raster::binding::{BufferDescriptor, Descriptor, ImageDescriptor, SetLayout};

use super::bind::{bind_points, change, stages_of};
use super::layout::PipelineLayout;
use super::update::read_descriptor;
use crate::device::Device;
use crate::ffi::{Command, Handle, Out, array, commands, guard};
use crate::image::known_format;
use crate::misuse;
use crate::recording::Cmd;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkGetDescriptorSetLayoutSizeEXT: get_layout_size,
    PFN_vkGetDescriptorSetLayoutBindingOffsetEXT: get_binding_offset,
    PFN_vkGetDescriptorEXT: get_descriptor,
    PFN_vkCmdBindDescriptorBuffersEXT: bind_buffers,
    PFN_vkCmdSetDescriptorBufferOffsetsEXT: set_offsets,
    PFN_vkCmdSetDescriptorBufferOffsets2EXT: set_offsets2,
    PFN_vkCmdBindDescriptorBufferEmbeddedSamplersEXT: bind_embedded_samplers,
    PFN_vkCmdBindDescriptorBufferEmbeddedSamplers2EXT: bind_embedded_samplers2,
    PFN_vkGetBufferOpaqueCaptureDescriptorDataEXT: get_capture_data::<vk::BufferCaptureDescriptorDataInfoEXT>,
    PFN_vkGetImageOpaqueCaptureDescriptorDataEXT: get_capture_data::<vk::ImageCaptureDescriptorDataInfoEXT>,
    PFN_vkGetImageViewOpaqueCaptureDescriptorDataEXT: get_capture_data::<vk::ImageViewCaptureDescriptorDataInfoEXT>,
    PFN_vkGetSamplerOpaqueCaptureDescriptorDataEXT: get_capture_data::<vk::SamplerCaptureDescriptorDataInfoEXT>,
};

extern "system" fn get_layout_size(_: Handle<Device>, layout: Handle<Arc<SetLayout>>, out: Out<u64>) {
    out.write(guard(|| layout.size(u32::MAX) as u64));
}

extern "system" fn get_binding_offset(_: Handle<Device>, layout: Handle<Arc<SetLayout>>, binding: u32, out: Out<u64>) {
    out.write(guard(|| layout.offset(binding) as u64));
}

unsafe extern "system" fn get_descriptor(
    _: Handle<Device>,
    info: &vk::DescriptorGetInfoEXT,
    _size: usize,
    out: *mut u8,
) {
    // SAFETY: the type selects the member of the union, which is null or valid by VkDescriptorGetInfoEXT's valid usage,
    // and `out` has the type's size by VUID-vkGetDescriptorEXT-dataSize-08125.
    guard(|| unsafe {
        let write = |descriptor: Descriptor| descriptor.write_to(out);
        let range = || info.data.p_uniform_buffer.as_ref().filter(|range| range.address != 0);
        match info.ty {
            Type::UNIFORM_BUFFER | Type::STORAGE_BUFFER => {
                let buffer = range().map(|range| BufferDescriptor::new(range.address as usize, range.range));
                write(Descriptor::Buffer(buffer.unwrap_or_else(BufferDescriptor::null)));
            }
            Type::UNIFORM_TEXEL_BUFFER | Type::STORAGE_TEXEL_BUFFER => {
                let view = range().and_then(|range| {
                    let format = known_format("VUID-VkDescriptorAddressInfoEXT-format-parameter", range.format).ok()?;
                    Some(ImageDescriptor::texel_buffer(format, range.address as usize, range.range))
                });
                write(Descriptor::Image(&view.unwrap_or_default()));
            }
            kind => {
                let image = match kind {
                    Type::SAMPLER => vk::DescriptorImageInfo::default().sampler(*info.data.p_sampler),
                    _ => info.data.p_sampled_image.as_ref().copied().unwrap_or_default(),
                };
                let has_sampler = matches!(kind, Type::SAMPLER | Type::COMBINED_IMAGE_SAMPLER);
                read_descriptor(kind, has_sampler, ptr::from_ref(&image).cast(), write);
            }
        }
    });
}

unsafe extern "system" fn bind_buffers(cmd: Cmd, count: u32, infos: *const vk::DescriptorBufferBindingInfoEXT) {
    cmd.record(|stream| {
        // SAFETY: by VUID-vkCmdBindDescriptorBuffersEXT-pBindingInfos-parameter.
        let addresses = stream.store(unsafe { array(infos, count) }.iter().map(|info| info.address))?;
        stream.set(move |replay| replay.descriptor_buffers[..addresses.len()].copy_from_slice(&addresses))
    });
}

unsafe extern "system" fn set_offsets2(cmd: Cmd, info: &vk::SetDescriptorBufferOffsetsInfoEXT) {
    cmd.record(|stream| {
        // SAFETY: by VUID-VkSetDescriptorBufferOffsetsInfoEXT-pBufferIndices-parameter and pOffsets-parameter.
        let (buffers, offsets) =
            unsafe { (array(info.p_buffer_indices, info.set_count), array(info.p_offsets, info.set_count)) };
        let places = stream.store(buffers.iter().copied().zip(offsets.iter().copied()))?;
        let (first, stages) = (info.first_set as usize, info.stage_flags);
        stream.set(move |replay| {
            for (index, &(buffer, offset)) in (first..).zip(places.iter()) {
                let address = (replay.descriptor_buffers[buffer as usize] + offset) as usize;
                bind_points(stages).for_each(|bind_point| replay.bindings(bind_point).sets[index] = address);
            }
        })
    });
}

unsafe extern "system" fn set_offsets(
    cmd: Cmd,
    bind_point: vk::PipelineBindPoint,
    layout: vk::PipelineLayout,
    first_set: u32,
    set_count: u32,
    p_buffer_indices: *const u32,
    p_offsets: *const u64,
) {
    let info = vk::SetDescriptorBufferOffsetsInfoEXT {
        layout,
        first_set,
        set_count,
        p_buffer_indices,
        p_offsets,
        ..Default::default()
    };
    // SAFETY: the two forms have the same valid usage.
    unsafe { set_offsets2(cmd, &info.stage_flags(stages_of(bind_point))) }
}

unsafe extern "system" fn bind_embedded_samplers2(cmd: Cmd, info: &vk::BindDescriptorBufferEmbeddedSamplersInfoEXT) {
    cmd.record(|stream| {
        // SAFETY: a live layout, by VUID-VkBindDescriptorBufferEmbeddedSamplersInfoEXT-layout-parameter.
        let (layout, index) = (unsafe { Handle::<PipelineLayout>::from_vk(info.layout) }, info.set as usize);
        let address =
            stream.pushed_sets.embed(&layout.sets[index]).ok_or(vk::Result::ERROR_OUT_OF_HOST_MEMORY)?.address();
        change(stream, info.stage_flags, move |bindings| bindings.sets[index] = address)
    });
}

unsafe extern "system" fn bind_embedded_samplers(
    cmd: Cmd,
    bind_point: vk::PipelineBindPoint,
    layout: vk::PipelineLayout,
    set: u32,
) {
    let info = vk::BindDescriptorBufferEmbeddedSamplersInfoEXT::default().layout(layout).set(set);
    // SAFETY: the two forms have the same valid usage.
    unsafe { bind_embedded_samplers2(cmd, &info.stage_flags(stages_of(bind_point))) }
}

extern "system" fn get_capture_data<Info>(device: Handle<Device>, _: &Info, _: *mut u8) -> vk::Result {
    guard(|| {
        let rule = "VUID-vkGetBufferOpaqueCaptureDescriptorDataEXT-None-08072";
        misuse::report(rule, device, "descriptorBufferCaptureReplay is not supported");
        Err::<(), _>(vk::Result::ERROR_FEATURE_NOT_PRESENT)
    })
}
