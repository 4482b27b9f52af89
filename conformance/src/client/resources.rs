//! Buffers, images and samplers, and moving data in and out of them.

use std::slice;

use ash::{Device, vk};
use bytemuck::Pod;

use super::Gpu;
use crate::Picture;

/// A mapped buffer that allows every common use.
#[derive(Clone, Copy)]
pub struct Buffer {
    pub handle: vk::Buffer,
    pub size: usize,
    mapped: *mut u8,
}

impl Buffer {
    /// The contents, once the device has finished writing them.
    pub fn read<T: Pod>(&self) -> Vec<T> {
        // SAFETY: the mapping has this size and lasts as long as the device.
        bytemuck::pod_collect_to_vec(unsafe { slice::from_raw_parts(self.mapped, self.size) })
    }

    /// Replaces the start of the contents, while the device is not using them.
    pub fn write<T: Pod>(&self, values: &[T]) {
        let bytes: &[u8] = bytemuck::cast_slice(values);
        // SAFETY: the mapping has this size, lasts as long as the device, and no submission is using it.
        unsafe { slice::from_raw_parts_mut(self.mapped, self.size)[..bytes.len()].copy_from_slice(bytes) };
    }
}

/// A 2D image with a view of all its levels.
#[derive(Clone, Copy)]
pub struct Image {
    pub handle: vk::Image,
    pub view: vk::ImageView,
    pub format: vk::Format,
    pub extent: vk::Extent2D,
}

impl Image {
    pub(super) fn whole(format: vk::Format) -> vk::ImageSubresourceRange {
        let aspects = match format {
            vk::Format::D16_UNORM | vk::Format::D32_SFLOAT => vk::ImageAspectFlags::DEPTH,
            vk::Format::D24_UNORM_S8_UINT | vk::Format::D32_SFLOAT_S8_UINT => {
                vk::ImageAspectFlags::DEPTH | vk::ImageAspectFlags::STENCIL
            }
            _ => vk::ImageAspectFlags::COLOR,
        };
        vk::ImageSubresourceRange::default().aspect_mask(aspects).level_count(vk::REMAINING_MIP_LEVELS).layer_count(1)
    }

    /// Whether its texels are in the opposite order to a [`Picture`]'s.
    pub(super) fn is_bgra(&self) -> bool {
        matches!(self.format, vk::Format::B8G8R8A8_UNORM | vk::Format::B8G8R8A8_SRGB)
    }
}

impl Gpu {
    pub fn buffer<T: Pod>(&self, values: &[T]) -> Buffer {
        self.buffer_also_for(vk::BufferUsageFlags::empty(), values)
    }

    /// The same, for uses that need an extension too.
    pub fn buffer_also_for<T: Pod>(&self, more: vk::BufferUsageFlags, values: &[T]) -> Buffer {
        use vk::BufferUsageFlags as Usage;
        let size = size_of_val(values);
        let usage = Usage::TRANSFER_SRC | Usage::TRANSFER_DST | Usage::UNIFORM_BUFFER | Usage::STORAGE_BUFFER;
        let usage = usage | Usage::VERTEX_BUFFER | Usage::INDEX_BUFFER | Usage::INDIRECT_BUFFER;
        let info = vk::BufferCreateInfo::default().size(size as u64).usage(usage | more);
        // SAFETY: the memory is made for the buffer, and is host-visible.
        let buffer = unsafe {
            let handle = self.own(self.device.create_buffer(&info, None), Device::destroy_buffer);
            let memory = self.allocate(self.device.get_buffer_memory_requirements(handle));
            self.device.bind_buffer_memory(handle, memory, 0).expect("bound memory");
            let mapped = self.device.map_memory(memory, 0, vk::WHOLE_SIZE, Default::default()).expect("a mapping");
            Buffer { handle, size, mapped: mapped.cast() }
        };
        buffer.write(values);
        buffer
    }

    /// Host-visible, coherent memory.
    pub fn allocate(&self, needs: vk::MemoryRequirements) -> vk::DeviceMemory {
        // SAFETY: the physical device is the instance's.
        let memory = unsafe { self.instance.get_physical_device_memory_properties(self.physical) };
        let wanted = vk::MemoryPropertyFlags::HOST_VISIBLE | vk::MemoryPropertyFlags::HOST_COHERENT;
        let suits = |&index: &u32| {
            needs.memory_type_bits >> index & 1 == 1
                && memory.memory_types[index as usize].property_flags.contains(wanted)
        };
        let index = (0..memory.memory_type_count).find(suits).expect("a host-visible memory type");
        let info = vk::MemoryAllocateInfo::default().allocation_size(needs.size).memory_type_index(index);
        // SAFETY: the type is one of the device's.
        self.own(unsafe { self.device.allocate_memory(&info, None) }, Device::free_memory)
    }

    /// An image with undefined contents. `adjust` may change its levels or samples, which start at one.
    pub fn image(
        &self,
        format: vk::Format,
        extent: vk::Extent2D,
        usage: vk::ImageUsageFlags,
        adjust: impl FnOnce(vk::ImageCreateInfo) -> vk::ImageCreateInfo,
    ) -> Image {
        let info = vk::ImageCreateInfo::default()
            .image_type(vk::ImageType::TYPE_2D)
            .format(format)
            .extent(extent.into())
            .mip_levels(1)
            .array_layers(1)
            .samples(vk::SampleCountFlags::TYPE_1)
            .usage(usage | vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST);
        // SAFETY: the memory is made for the image.
        let handle = unsafe {
            let handle = self.own(self.device.create_image(&adjust(info), None), Device::destroy_image);
            let memory = self.allocate(self.device.get_image_memory_requirements(handle));
            self.device.bind_image_memory(handle, memory, 0).expect("bound memory");
            handle
        };
        let view = self.own(self.create_view(handle, format), Device::destroy_image_view);
        let image = Image { handle, view, format, extent };
        self.run(|commands| commands.transition(&image, vk::ImageLayout::UNDEFINED, vk::ImageLayout::GENERAL));
        image
    }

    /// A view of all levels, which the caller owns.
    pub fn create_view(&self, image: vk::Image, format: vk::Format) -> ash::prelude::VkResult<vk::ImageView> {
        let info = vk::ImageViewCreateInfo::default()
            .image(image)
            .view_type(vk::ImageViewType::TYPE_2D)
            .format(format)
            .subresource_range(Image::whole(format));
        // SAFETY: the image is live and may be seen in this format.
        unsafe { self.device.create_image_view(&info, None) }
    }

    /// A sampled image of a four-byte `format`, with one picture for each level.
    pub fn texture(&self, format: vk::Format, levels: &[Picture]) -> Image {
        let extent = vk::Extent2D { width: levels[0].width, height: levels[0].height };
        let image =
            self.image(format, extent, vk::ImageUsageFlags::SAMPLED, |info| info.mip_levels(levels.len() as u32));
        self.run(|commands| {
            for (level, picture) in (0..).zip(levels) {
                commands.upload(&self.buffer(&picture.pixels), &image, level);
            }
        });
        image
    }

    /// A repeating sampler that uses `filter` within and between levels.
    pub fn sampler(&self, filter: vk::Filter) -> vk::Sampler {
        let info = vk::SamplerCreateInfo::default()
            .mag_filter(filter)
            .min_filter(filter)
            .mipmap_mode(vk::SamplerMipmapMode::from_raw(filter.as_raw()))
            .max_lod(vk::LOD_CLAMP_NONE);
        // SAFETY: the create info is valid.
        self.own(unsafe { self.device.create_sampler(&info, None) }, Device::destroy_sampler)
    }

    /// Reads back a colour image with four-byte texels.
    pub fn picture(&self, image: &Image) -> Picture {
        let vk::Extent2D { width, height } = image.extent;
        let buffer = self.buffer(&vec![0u32; (width * height) as usize]);
        self.run(|commands| commands.download(image, &buffer));
        let picture = Picture { width, height, pixels: buffer.read() };
        if image.is_bgra() { picture.swap_red_and_blue() } else { picture }
    }
}
