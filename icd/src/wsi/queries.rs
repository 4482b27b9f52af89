//! A surface's support, formats, present modes and device group.

use ash::vk;
use vblank_wsi::{self as wsi, PresentMode};

use super::capabilities::basic;
use super::convert::code;
use super::surface::Surface;
use crate::device::Device;
use crate::ffi::{Enumeration, Handle, Out, Result, guard};
use crate::physical::PhysicalDevice;

pub const COLOR_SPACES: &str = "VK_EXT_swapchain_colorspace";

pub extern "system" fn get_support(
    _: Handle<PhysicalDevice>,
    _family: u32,
    surface: Handle<Surface>,
    out: Out<vk::Bool32>,
) -> vk::Result {
    guard(|| {
        out.write(surface.0.is_supported().map_err(code)?.into());
        Ok(())
    })
}

/// The list is the same for every surface, and for none.
pub fn formats(physical: &PhysicalDevice, surface: Option<Handle<Surface>>) -> Result<Vec<vk::SurfaceFormatKHR>> {
    surface.map(|surface| surface.capabilities()).transpose()?;
    let formats = wsi::formats(physical.instance_extensions.contains(COLOR_SPACES)).into_iter();
    Ok(formats
        .map(|(format, color_space)| vk::SurfaceFormatKHR { format: vk::Format::from_raw(format as i32), color_space })
        .collect())
}

pub unsafe extern "system" fn get_formats(
    physical: Handle<PhysicalDevice>,
    surface: Option<Handle<Surface>>,
    count: &mut u32,
    out: *mut vk::SurfaceFormatKHR,
) -> vk::Result {
    // SAFETY: the application gives room for `count` values.
    guard(|| unsafe { Enumeration::new(count, out) }.fill(formats(&physical, surface)?))
}

pub unsafe extern "system" fn get_formats2(
    physical: Handle<PhysicalDevice>,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR,
    count: &mut u32,
    out: *mut vk::SurfaceFormat2KHR,
) -> vk::Result {
    // SAFETY: the surface is null or live, and the application gives room for `count` values.
    guard(|| unsafe {
        let formats = formats(&physical, Handle::optional(info.surface))?;
        Enumeration::new(count, out).fill_with(formats, |slot, format| slot.surface_format = format)
    })
}

pub unsafe extern "system" fn get_present_modes(
    _: Handle<PhysicalDevice>,
    surface: Option<Handle<Surface>>,
    count: &mut u32,
    out: *mut vk::PresentModeKHR,
) -> vk::Result {
    guard(|| {
        let modes =
            surface.map_or(Ok(vec![PresentMode::Fifo]), |surface| surface.capabilities().map(|all| all.modes))?;
        let modes = modes.into_iter().map(|mode| vk::PresentModeKHR::from_raw(mode as i32));
        // SAFETY: the application gives room for `count` values.
        unsafe { Enumeration::new(count, out) }.fill(modes)
    })
}

pub extern "system" fn get_group_capabilities(
    _: Handle<Device>,
    out: &mut vk::DeviceGroupPresentCapabilitiesKHR,
) -> vk::Result {
    out.present_mask.fill(0);
    out.present_mask[0] = 1;
    out.modes = vk::DeviceGroupPresentModeFlagsKHR::LOCAL;
    vk::Result::SUCCESS
}

pub extern "system" fn get_group_modes(
    _: Handle<Device>,
    surface: Handle<Surface>,
    out: Out<vk::DeviceGroupPresentModeFlagsKHR>,
) -> vk::Result {
    out.write(vk::DeviceGroupPresentModeFlagsKHR::LOCAL);
    guard(|| surface.capabilities().map(drop))
}

pub unsafe extern "system" fn get_present_rectangles(
    _: Handle<PhysicalDevice>,
    surface: Handle<Surface>,
    count: &mut u32,
    out: *mut vk::Rect2D,
) -> vk::Result {
    guard(|| {
        // This command cannot report a lost surface, which has no rectangles.
        let whole = surface.capabilities().ok().map(|capabilities| basic(&capabilities).max_image_extent.into());
        // SAFETY: the application gives room for `count` values.
        unsafe { Enumeration::new(count, out) }.fill(whole)
    })
}
