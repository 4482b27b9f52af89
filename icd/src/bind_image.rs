//! Binding an image to memory: that of an allocation, or of a swapchain.

use ash::vk;

use crate::device::Device;
use crate::ffi::{Command, Handle, Result, array, commands, find, guard};
use crate::image::Image;
use crate::memory::{self, Memory};
use crate::wsi::swapchain::Swapchain;

pub const COMMANDS: &[Command] = commands! { PFN_vkBindImageMemory: bind, PFN_vkBindImageMemory2: bind2 };

/// `plane` is that of a disjoint image.
fn bind_plane(image: &Image, plane: Option<vk::ImageAspectFlags>, memory: Handle<Memory>, offset: u64) -> Result {
    let address = memory.bind("VUID-vkBindImageMemory-None-10737", offset, image.size(plane))?;
    memory.prefer_huge_pages(offset, image.size(plane));
    // SAFETY: the range is inside the memory, which the application keeps while it uses the image.
    unsafe { image.bind(plane, address) };
    Ok(())
}

extern "system" fn bind(_: Handle<Device>, image: Handle<Image>, memory: Handle<Memory>, offset: u64) -> vk::Result {
    guard(|| bind_plane(&image, None, memory, offset))
}

unsafe extern "system" fn bind2(_: Handle<Device>, count: u32, infos: *const vk::BindImageMemoryInfo) -> vk::Result {
    // SAFETY: valid structures, by VUID-vkBindImageMemory2-pBindInfos-parameter.
    guard(|| unsafe {
        memory::bind_each(
            array(infos, count),
            |info| info.p_next,
            |info| {
                let image = Handle::<Image>::from_vk(info.image);
                let plane = find::<vk::BindImagePlaneMemoryInfo>(info.p_next).map(|info| info.plane_aspect);
                let presentable = find::<vk::BindImageMemorySwapchainInfoKHR>(info.p_next);
                match presentable.and_then(|to| Some((Handle::<Swapchain>::optional(to.swapchain)?, to.image_index))) {
                    Some((swapchain, index)) => swapchain.bind(&image, index),
                    None => bind_plane(&image, plane, Handle::from_vk(info.memory), info.memory_offset),
                }
            },
        )
    })
}
