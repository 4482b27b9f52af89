//! `VkImageView` and `VkBufferView`.

use ash::vk::{self, ImageAspectFlags as Aspects};
use vblank_raster::binding::ImageDescriptor;
use vblank_raster::image::{Plane, View};

use super::sampler::Conversion;
use super::{Image, known_format};
use crate::buffer::Buffer;
use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, commands, destroy, find};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateImageView: create_image_view,
    PFN_vkDestroyImageView: destroy::<ImageView>,
    PFN_vkCreateBufferView: create_buffer_view,
    PFN_vkDestroyBufferView: destroy::<BufferView>,
};

pub struct ImageView {
    descriptor: ImageDescriptor,
    /// For storage descriptors, if they see only some of the slices.
    slices: Option<Box<ImageDescriptor>>,
    planes: [(Aspects, Option<Plane>); 3],
    pub is_linear: bool,
}

impl Object for ImageView {
    type Vk = vk::ImageView;
}

impl ImageView {
    pub fn descriptor_of(&self, kind: vk::DescriptorType) -> &ImageDescriptor {
        self.slices.as_deref().filter(|_| kind == vk::DescriptorType::STORAGE_IMAGE).unwrap_or(&self.descriptor)
    }

    /// One aspect as an attachment, if the format has it.
    pub fn plane(&self, aspect: Aspects) -> Option<Plane> {
        self.planes.iter().find(|(own, _)| *own == aspect)?.1
    }
}

pub struct BufferView {
    pub descriptor: ImageDescriptor,
}

impl Object for BufferView {
    type Vk = vk::BufferView;
}

unsafe extern "system" fn create_image_view(
    device: Handle<Device>,
    info: &vk::ImageViewCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<ImageView>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        // SAFETY: a valid chain, by VUID-VkImageViewCreateInfo-pNext-pNext.
        let (conversion, sliced) =
            unsafe { (Conversion::find(info.p_next), find::<vk::ImageViewSlicedCreateInfoEXT>(info.p_next)) };
        // SAFETY: a live image, by VUID-VkImageViewCreateInfo-image-parameter.
        let image = unsafe { Handle::<Image>::from_vk(info.image) };
        let view = View {
            image: image.texels(),
            view_type: info.view_type,
            format: known_format("VUID-VkImageViewCreateInfo-None-02273", info.format)?,
            components: conversion.map_or(info.components, |conversion| conversion.components),
            range: info.subresource_range,
        };
        let planes = [Aspects::COLOR, Aspects::DEPTH, Aspects::STENCIL].map(|aspect| (aspect, view.plane(aspect)));
        let slices =
            sliced.map(|sliced| Box::new(ImageDescriptor::sliced(&view, sliced.slice_offset, sliced.slice_count)));
        Ok(ImageView { descriptor: ImageDescriptor::new(&view), slices, planes, is_linear: image.is_linear })
    })
}

unsafe extern "system" fn create_buffer_view(
    device: Handle<Device>,
    info: &vk::BufferViewCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<BufferView>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        // SAFETY: a live buffer, by VUID-VkBufferViewCreateInfo-buffer-parameter.
        let bytes = unsafe { Handle::<Buffer>::from_vk(info.buffer) }.bytes(info.offset, info.range);
        let descriptor = ImageDescriptor::texel_buffer(
            known_format("VUID-VkBufferViewCreateInfo-format-08778", info.format)?,
            bytes.address,
            bytes.size,
        );
        Ok(BufferView { descriptor })
    })
}
