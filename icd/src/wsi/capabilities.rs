//! `VkSurfaceCapabilitiesKHR`, and the structures that extend it.

use std::ffi::c_void;

use ash::vk;
use vblank_wsi::{Capabilities, PresentMode, is_shared};

use super::convert::present_mode;
use super::surface::Surface;
use crate::ffi::{Command, Enumeration, Handle, Out, commands, find, find_mut, guard};
use crate::physical::{PhysicalDevice, limits};
use crate::registry;

pub const COUNTER_COMMANDS: &[Command] =
    commands! { PFN_vkGetPhysicalDeviceSurfaceCapabilities2EXT: get_counter_capabilities };

const SMALLEST: vk::Extent2D = vk::Extent2D { width: 1, height: 1 };

pub fn largest_extent() -> vk::Extent2D {
    let side = limits::limits().max_image_dimension2_d;
    vk::Extent2D { width: side, height: side }
}

fn known_stages(surface: &Capabilities) -> u32 {
    let on_screen = registry::STAGE_FIRST_PIXEL_OUT | registry::STAGE_FIRST_PIXEL_VISIBLE;
    let handed_over = registry::STAGE_QUEUE_OPERATIONS_END | registry::STAGE_REQUEST_DEQUEUED;
    if surface.knows_display_time { handed_over | on_screen } else { handed_over }
}

pub fn basic(capabilities: &Capabilities) -> vk::SurfaceCapabilitiesKHR {
    let Capabilities { extent, .. } = *capabilities;
    vk::SurfaceCapabilitiesKHR {
        min_image_count: capabilities.min_images,
        max_image_count: capabilities.max_images.unwrap_or(0),
        current_extent: extent.unwrap_or(vk::Extent2D { width: u32::MAX, height: u32::MAX }),
        min_image_extent: extent.unwrap_or(SMALLEST),
        max_image_extent: extent.unwrap_or_else(largest_extent),
        max_image_array_layers: 1,
        supported_transforms: capabilities.transforms,
        current_transform: vk::SurfaceTransformFlagsKHR::from_raw(capabilities.transform as u32),
        supported_composite_alpha: capabilities.composite_alpha,
        supported_usage_flags: capabilities.usage,
    }
}

pub extern "system" fn get_capabilities(
    _: Handle<PhysicalDevice>,
    surface: Handle<Surface>,
    out: Out<vk::SurfaceCapabilitiesKHR>,
) -> vk::Result {
    guard(|| {
        out.write(basic(&surface.capabilities()?));
        Ok(())
    })
}

pub unsafe extern "system" fn get_capabilities2(
    _: Handle<PhysicalDevice>,
    info: &vk::PhysicalDeviceSurfaceInfo2KHR,
    out: &mut vk::SurfaceCapabilities2KHR,
) -> vk::Result {
    // SAFETY: both structures are valid, by the command's implicit valid usage.
    guard(|| unsafe {
        if let Some(protected) = find_mut::<vk::SurfaceProtectedCapabilitiesKHR>(out.p_next) {
            protected.supports_protected = vk::FALSE;
        }
        // With VK_GOOGLE_surfaceless_query, that is all that can be asked about no surface.
        let Some(surface) = Handle::<Surface>::optional(info.surface) else { return Ok(()) };
        let capabilities = surface.capabilities()?;
        let mode = find::<vk::SurfacePresentModeEXT>(info.p_next).and_then(|mode| present_mode(mode.present_mode));
        out.surface_capabilities = basic(&capabilities);
        if mode.is_some_and(is_shared) {
            (out.surface_capabilities.min_image_count, out.surface_capabilities.max_image_count) = (1, 1);
        }
        fill_mode_capabilities(out.p_next, &capabilities, mode);
        fill_timing_capabilities(out.p_next, &capabilities);
        Ok(())
    })
}

/// # Safety
/// `next` is a valid chain of output structures.
unsafe fn fill_mode_capabilities(next: *mut c_void, capabilities: &Capabilities, mode: Option<PresentMode>) {
    use vk::{PresentGravityFlagsEXT as Gravity, PresentScalingFlagsEXT as Fit};
    // SAFETY: the chain is valid by VUID-VkSurfaceCapabilities2KHR-pNext-pNext, and the modes have their count.
    unsafe {
        if let Some(shared) = find_mut::<vk::SharedPresentSurfaceCapabilitiesKHR>(next) {
            shared.shared_present_supported_usage_flags = capabilities.usage;
        }
        if let Some(out) = find_mut::<vk::SurfacePresentModeCompatibilityEXT>(next) {
            // The mode itself comes first, so that an array of any length has it.
            let switches_to = |&other: &PresentMode| mode.is_some_and(|mode| other != mode && !is_shared(mode));
            let others = capabilities.modes.iter().copied().filter(switches_to).filter(|&other| !is_shared(other));
            let modes = mode.into_iter().chain(others).map(|mode| vk::PresentModeKHR::from_raw(mode as i32));
            // A short array is not an error here.
            let _ = Enumeration::new(&mut out.present_mode_count, out.p_present_modes).fill(modes);
        }
        if let Some(out) = find_mut::<vk::SurfacePresentScalingCapabilitiesEXT>(next) {
            let (fits, gravities) = if capabilities.can_scale {
                (
                    Fit::ONE_TO_ONE | Fit::ASPECT_RATIO_STRETCH | Fit::STRETCH,
                    Gravity::MIN | Gravity::MAX | Gravity::CENTERED,
                )
            } else {
                Default::default()
            };
            out.supported_present_scaling = fits;
            (out.supported_present_gravity_x, out.supported_present_gravity_y) = (gravities, gravities);
            (out.min_scaled_image_extent, out.max_scaled_image_extent) = (SMALLEST, largest_extent());
        }
    }
}

/// # Safety
/// `next` is a valid chain of output structures.
unsafe fn fill_timing_capabilities(next: *mut c_void, capabilities: &Capabilities) {
    // SAFETY: the chain is valid, by VUID-VkSurfaceCapabilities2KHR-pNext-pNext.
    unsafe {
        if let Some(out) = find_mut::<registry::SurfaceCapabilitiesPresentId2>(next) {
            out.present_id2_supported = vk::TRUE;
        }
        if let Some(out) = find_mut::<registry::SurfaceCapabilitiesPresentWait2>(next) {
            out.present_wait2_supported = vk::TRUE;
        }
        if let Some(out) = find_mut::<registry::PresentTimingSurfaceCapabilities>(next) {
            out.present_timing_supported = vk::TRUE;
            (out.present_at_absolute_time_supported, out.present_at_relative_time_supported) = (vk::TRUE, vk::TRUE);
            out.present_stage_queries = known_stages(capabilities);
        }
    }
}

extern "system" fn get_counter_capabilities(
    _: Handle<PhysicalDevice>,
    surface: Handle<Surface>,
    out: &mut vk::SurfaceCapabilities2EXT,
) -> vk::Result {
    guard(|| {
        let capabilities = surface.capabilities()?;
        let basic = basic(&capabilities);
        let vblank = capabilities.has_vblank_counter.then_some(vk::SurfaceCounterFlagsEXT::VBLANK);
        *out = vk::SurfaceCapabilities2EXT {
            min_image_count: basic.min_image_count,
            max_image_count: basic.max_image_count,
            current_extent: basic.current_extent,
            min_image_extent: basic.min_image_extent,
            max_image_extent: basic.max_image_extent,
            max_image_array_layers: basic.max_image_array_layers,
            supported_transforms: basic.supported_transforms,
            current_transform: basic.current_transform,
            supported_composite_alpha: basic.supported_composite_alpha,
            supported_usage_flags: basic.supported_usage_flags,
            supported_surface_counters: vblank.unwrap_or_default(),
            ..*out
        };
        Ok(())
    })
}
