//! Copies to and from images on the application's thread: "Copying Data Between Host Memory and Images".
//!
//! What `HOST_IMAGE_COPY_MEMCPY` moves is tightly packed texels, so that flag changes nothing.

use std::ffi::c_void;

use ash::vk;
use vblank_harness::frames::{self, Frame, Output};

use super::Image;
use crate::device::Device;
use crate::ffi::{Command, Handle, array, commands, guard};
use crate::readback::Readback;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCopyMemoryToImage: memory_to_image,
    PFN_vkCopyImageToMemory: image_to_memory,
    PFN_vkCopyImageToImage: image_to_image,
    PFN_vkTransitionImageLayout: transition,
};

/// A region of either direction, as the address of a buffer and a copy from its start.
macro_rules! as_buffer_copy {
    ($region:expr) => {
        (
            ($region.p_host_pointer as *const c_void).expose_provenance(),
            vk::BufferImageCopy {
                buffer_offset: 0,
                buffer_row_length: $region.memory_row_length,
                buffer_image_height: $region.memory_image_height,
                image_subresource: $region.image_subresource,
                image_offset: $region.image_offset,
                image_extent: $region.image_extent,
            },
        )
    };
}

unsafe extern "system" fn memory_to_image(device: Handle<Device>, info: &vk::CopyMemoryToImageInfoEXT) -> vk::Result {
    // SAFETY: the image is live and idle, and the host memory has each region by VUID-VkMemoryToImageCopy-pHostPointer-09061.
    guard(|| unsafe {
        let image = Handle::<Image>::from_vk(info.dst_image).texels();
        for (address, copy) in array(info.p_regions, info.region_count).iter().map(|region| as_buffer_copy!(region)) {
            device.host_transfer(|transfer| transfer.buffer_to_image(address, &image, &copy));
        }
        Ok(())
    })
}

unsafe extern "system" fn image_to_memory(device: Handle<Device>, info: &vk::CopyImageToMemoryInfoEXT) -> vk::Result {
    // SAFETY: the image is live and idle, and the host memory has each region by VUID-VkImageToMemoryCopy-pHostPointer-09066.
    guard(|| unsafe {
        let image = Handle::<Image>::from_vk(info.src_image);
        for (address, copy) in array(info.p_regions, info.region_count).iter().map(|region| as_buffer_copy!(region)) {
            device.host_transfer(|transfer| transfer.image_to_buffer(&image.texels(), address, &copy));
            if frames::counts_readbacks() {
                Readback::of(image.texels(), &copy).finish(Frame::next(Output::Readback));
            }
        }
        Ok(())
    })
}

unsafe extern "system" fn image_to_image(device: Handle<Device>, info: &vk::CopyImageToImageInfoEXT) -> vk::Result {
    // SAFETY: both images are live and idle, and have each region by VUID-VkCopyImageToImageInfo-srcSubresource-07971.
    guard(|| unsafe {
        let [from, to] = [info.src_image, info.dst_image].map(|image| Handle::<Image>::from_vk(image).texels());
        for region in array(info.p_regions, info.region_count) {
            let vk::ImageCopy2 { src_subresource, src_offset, dst_subresource, dst_offset, extent, .. } = *region;
            let copy = vk::ImageCopy { src_subresource, src_offset, dst_subresource, dst_offset, extent };
            device.host_transfer(|transfer| transfer.copy_image(&from, &to, &copy));
        }
        Ok(())
    })
}

/// An image's memory is the same in every layout.
extern "system" fn transition(_: Handle<Device>, _: u32, _: *const vk::HostImageLayoutTransitionInfoEXT) -> vk::Result {
    vk::Result::SUCCESS
}
