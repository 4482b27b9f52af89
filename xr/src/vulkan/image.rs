//! Swapchain images, and the commands that prepare and read them.

use std::sync::Arc;

use ash::vk::{self, ImageLayout as Layout};

use super::format::Format;
use super::{Commands, Device, Readback};
use crate::error::{Result, fail};

#[derive(Clone, Copy)]
pub struct ImageInfo {
    pub format: Format,
    pub flags: vk::ImageCreateFlags,
    pub usage: vk::ImageUsageFlags,
    pub width: u32,
    pub height: u32,
    pub layers: u32,
    pub levels: u32,
    pub samples: vk::SampleCountFlags,
}

/// A rectangle inside the first level of one array layer.
#[derive(Clone, Copy)]
pub struct Region {
    pub x: u32,
    pub y: u32,
    pub width: u32,
    pub height: u32,
    pub layer: u32,
}

impl Region {
    fn parts(self) -> (vk::ImageSubresourceLayers, vk::Offset3D, vk::Extent3D) {
        let aspect_mask = vk::ImageAspectFlags::COLOR;
        (
            vk::ImageSubresourceLayers { aspect_mask, mip_level: 0, base_array_layer: self.layer, layer_count: 1 },
            vk::Offset3D { x: self.x as i32, y: self.y as i32, z: 0 },
            vk::Extent3D { width: self.width, height: self.height, depth: 1 },
        )
    }

    fn range(self) -> vk::ImageSubresourceRange {
        vk::ImageSubresourceRange::default()
            .aspect_mask(vk::ImageAspectFlags::COLOR)
            .level_count(1)
            .base_array_layer(self.layer)
            .layer_count(1)
    }
}

pub struct Image {
    device: Arc<Device>,
    info: ImageInfo,
    pub raw: vk::Image,
    memory: vk::DeviceMemory,
}

impl Image {
    pub fn new(device: &Arc<Device>, info: ImageInfo) -> Result<Arc<Self>> {
        let create_info = vk::ImageCreateInfo::default()
            .flags(info.flags)
            .image_type(vk::ImageType::TYPE_2D)
            .format(info.format.vulkan)
            .extent(vk::Extent3D { width: info.width, height: info.height, depth: 1 })
            .mip_levels(info.levels)
            .array_layers(info.layers)
            .samples(info.samples)
            .usage(info.usage);
        check_support(device, &create_info)?;
        let choices = [vk::MemoryPropertyFlags::DEVICE_LOCAL, vk::MemoryPropertyFlags::empty()];
        // SAFETY: the device supports this image, and the memory meets its requirements. `Drop` undoes a half-made one.
        unsafe {
            let raw = device.raw.create_image(&create_info, None)?;
            let mut this = Self { device: device.clone(), info, raw, memory: vk::DeviceMemory::null() };
            this.memory = device.allocate(device.raw.get_image_memory_requirements(raw), choices)?;
            device.raw.bind_image_memory(raw, this.memory, 0)?;
            Ok(Arc::new(this))
        }
    }

    fn transition(&self, commands: &Commands, range: vk::ImageSubresourceRange, from: Layout, to: Layout) {
        commands.barrier(&[vk::ImageMemoryBarrier::default()
            .image(self.raw)
            .subresource_range(range)
            .old_layout(from)
            .new_layout(to)
            .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
            .dst_access_mask(vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE)
            .src_queue_family_index(vk::QUEUE_FAMILY_IGNORED)
            .dst_queue_family_index(vk::QUEUE_FAMILY_IGNORED)]);
    }

    /// Puts a new image in its attachment layout. It is zeroed too, so that parts never drawn are the same in every run.
    pub fn prepare(self: &Arc<Self>, commands: &mut Commands) {
        let ImageInfo { format, levels, layers, .. } = self.info;
        let range =
            vk::ImageSubresourceRange::default().aspect_mask(format.aspects).level_count(levels).layer_count(layers);
        let (raw, layout) = (&self.device.raw, Layout::TRANSFER_DST_OPTIMAL);
        commands.keep(self.clone());
        self.transition(commands, range, Layout::UNDEFINED, layout);
        // SAFETY: the buffer is recording, and the image is in that layout and has transfer usage.
        unsafe {
            if format.is_colour() {
                raw.cmd_clear_color_image(commands.buffer, self.raw, layout, &Default::default(), &[range]);
            } else {
                raw.cmd_clear_depth_stencil_image(commands.buffer, self.raw, layout, &Default::default(), &[range]);
            }
        }
        self.transition(commands, range, layout, format.attachment_layout());
    }

    /// Copies a region of a colour image to the host, with rows packed, and leaves the image in its attachment layout.
    pub fn read(self: &Arc<Self>, commands: &mut Commands, region: Region, texel_size: usize) -> Result<Arc<Readback>> {
        let size = region.width as usize * region.height as usize * texel_size;
        let readback = Arc::new(Readback::new(&self.device, size)?);
        let (resting, source) = (self.info.format.attachment_layout(), Layout::TRANSFER_SRC_OPTIMAL);
        commands.keep(self.clone());
        commands.keep(readback.clone());
        self.transition(commands, region.range(), resting, source);
        let (image, from) = if self.info.samples == vk::SampleCountFlags::TYPE_1 {
            (self.raw, region)
        } else {
            self.resolve(commands, region)?
        };
        let (image_subresource, image_offset, image_extent) = from.parts();
        let copy = vk::BufferImageCopy { image_subresource, image_offset, image_extent, ..Default::default() };
        // SAFETY: the region lies inside the image, which is in that layout, and the buffer has room for it.
        unsafe { self.device.raw.cmd_copy_image_to_buffer(commands.buffer, image, source, readback.buffer, &[copy]) };
        self.transition(commands, region.range(), source, resting);
        Ok(readback)
    }

    /// Resolves a region into an image that lives as long as the commands, ready to be copied from.
    fn resolve(&self, commands: &mut Commands, region: Region) -> Result<(vk::Image, Region)> {
        let (Region { width, height, .. }, samples) = (region, vk::SampleCountFlags::TYPE_1);
        let target = Self::new(&self.device, ImageInfo { width, height, layers: 1, levels: 1, samples, ..self.info })?;
        let whole = Region { x: 0, y: 0, layer: 0, width, height };
        let (src_subresource, src_offset, extent) = region.parts();
        let (dst_subresource, dst_offset, _) = whole.parts();
        let resolve = vk::ImageResolve { src_subresource, src_offset, dst_subresource, dst_offset, extent };
        let (source, destination) = (Layout::TRANSFER_SRC_OPTIMAL, Layout::TRANSFER_DST_OPTIMAL);
        target.transition(commands, whole.range(), Layout::UNDEFINED, destination);
        // SAFETY: both images have this format and these layouts, and hold their regions.
        unsafe {
            self.device.raw.cmd_resolve_image(commands.buffer, self.raw, source, target.raw, destination, &[resolve])
        };
        target.transition(commands, whole.range(), destination, source);
        commands.keep(target.clone());
        Ok((target.raw, whole))
    }
}

impl Drop for Image {
    fn drop(&mut self) {
        // SAFETY: our submissions keep the image alive, and the application's have finished before it destroys a swapchain.
        unsafe {
            self.device.raw.destroy_image(self.raw, None);
            self.device.raw.free_memory(self.memory, None);
        }
    }
}

fn check_support(device: &Device, info: &vk::ImageCreateInfo) -> Result<()> {
    let vk::ImageCreateInfo { format, image_type, tiling, usage, flags, samples, array_layers, mip_levels, .. } = *info;
    // SAFETY: a query with valid enumerants and a usage that is not empty.
    let limits = unsafe {
        device.instance.get_physical_device_image_format_properties(
            device.physical,
            format,
            image_type,
            tiling,
            usage,
            flags,
        )
    };
    let fits = limits.is_ok_and(|limits| {
        limits.sample_counts.contains(samples)
            && array_layers <= limits.max_array_layers
            && mip_levels <= limits.max_mip_levels
    });
    if !fits {
        fail!(
            ERROR_FEATURE_UNSUPPORTED,
            "the device has no {format:?} image for {usage:?} with {} samples, {array_layers} layers and {mip_levels} levels",
            samples.as_raw()
        );
    }
    Ok(())
}
