//! The window-system extensions.

use std::ffi::c_void;
use std::sync::LazyLock;

use ash::vk;

use super::table::{Extension, Features, features};
use crate::ffi::{Command, commands, destroy};
use crate::registry;
use crate::wsi::{acquire, capabilities, display, present, queries, surface, swapchain, timing};

const SURFACE: &[Command] = commands! {
    PFN_vkDestroySurfaceKHR: destroy::<surface::Surface>,
    PFN_vkGetPhysicalDeviceSurfaceSupportKHR: queries::get_support,
    PFN_vkGetPhysicalDeviceSurfaceCapabilitiesKHR: capabilities::get_capabilities,
    PFN_vkGetPhysicalDeviceSurfaceFormatsKHR: queries::get_formats,
    PFN_vkGetPhysicalDeviceSurfacePresentModesKHR: queries::get_present_modes,
};
const CAPABILITIES_2: &[Command] = commands! {
    PFN_vkGetPhysicalDeviceSurfaceCapabilities2KHR: capabilities::get_capabilities2,
    PFN_vkGetPhysicalDeviceSurfaceFormats2KHR: queries::get_formats2,
};
const SWAPCHAIN: &[Command] = commands! {
    PFN_vkCreateSwapchainKHR: swapchain::create,
    PFN_vkDestroySwapchainKHR: destroy::<swapchain::Swapchain>,
    PFN_vkGetSwapchainImagesKHR: swapchain::get_images,
    PFN_vkAcquireNextImageKHR: acquire::acquire,
    PFN_vkAcquireNextImage2KHR: acquire::acquire2,
    PFN_vkQueuePresentKHR: present::present,
    PFN_vkGetDeviceGroupPresentCapabilitiesKHR: queries::get_group_capabilities,
    PFN_vkGetDeviceGroupSurfacePresentModesKHR: queries::get_group_modes,
    PFN_vkGetPhysicalDevicePresentRectanglesKHR: queries::get_present_rectangles,
};

pub const INSTANCE: &[Extension] = &[
    Extension::new("VK_KHR_surface", 25).commands(SURFACE),
    Extension::new("VK_KHR_xcb_surface", 6).commands(surface::XCB_COMMANDS),
    Extension::new("VK_KHR_xlib_surface", 6).commands(surface::XLIB_COMMANDS),
    Extension::new("VK_KHR_wayland_surface", 6).commands(surface::WAYLAND_COMMANDS),
    Extension::new("VK_EXT_headless_surface", 1).commands(surface::HEADLESS_COMMANDS),
    Extension::new("VK_KHR_get_surface_capabilities2", 1).commands(CAPABILITIES_2),
    Extension::new("VK_KHR_surface_protected_capabilities", 1),
    Extension::new("VK_KHR_surface_maintenance1", 1),
    Extension::new("VK_EXT_surface_maintenance1", 1),
    Extension::new(queries::COLOR_SPACES, 5),
    Extension::new("VK_GOOGLE_surfaceless_query", 2).only_if(loader_takes_null_surfaces),
    Extension::new("VK_KHR_display", 23).commands(display::COMMANDS),
    Extension::new("VK_KHR_get_display_properties2", 1).commands(display::PROPERTIES2_COMMANDS),
    Extension::new("VK_EXT_display_surface_counter", 1).commands(capabilities::COUNTER_COMMANDS),
];

const MAINTENANCE1: Features =
    features!(vk::PhysicalDeviceSwapchainMaintenance1FeaturesEXT { swapchain_maintenance1: true });
const LATEST_READY: Features = features!(registry::FifoLatestReadyFeatures { present_mode_fifo_latest_ready: true });

pub const DEVICE: &[Extension] = &[
    Extension::new("VK_KHR_swapchain", 70).commands(SWAPCHAIN),
    Extension::new("VK_KHR_swapchain_mutable_format", 1),
    Extension::new("VK_KHR_swapchain_maintenance1", 1).commands(acquire::RELEASE_KHR_COMMANDS).features(MAINTENANCE1),
    Extension::new("VK_EXT_swapchain_maintenance1", 1).commands(acquire::RELEASE_EXT_COMMANDS).features(MAINTENANCE1),
    Extension::new("VK_KHR_incremental_present", 2),
    Extension::new("VK_KHR_shared_presentable_image", 1).commands(swapchain::STATUS_COMMANDS),
    Extension::new("VK_KHR_present_mode_fifo_latest_ready", 1).features(LATEST_READY),
    Extension::new("VK_EXT_present_mode_fifo_latest_ready", 1).features(LATEST_READY),
    Extension::new("VK_EXT_hdr_metadata", 3).commands(swapchain::HDR_COMMANDS),
    Extension::new("VK_KHR_present_id", 1)
        .features(features!(vk::PhysicalDevicePresentIdFeaturesKHR { present_id: true })),
    Extension::new("VK_KHR_present_id2", 1).features(features!(registry::PresentId2Features { present_id2: true })),
    Extension::new("VK_KHR_present_wait", 1)
        .commands(present::WAIT_COMMANDS)
        .features(features!(vk::PhysicalDevicePresentWaitFeaturesKHR { present_wait: true })),
    Extension::new("VK_KHR_present_wait2", 1)
        .commands(present::WAIT2_COMMANDS)
        .features(features!(registry::PresentWait2Features { present_wait2: true })),
    Extension::new("VK_EXT_present_timing", 3).commands(timing::PRESENT_COMMANDS).features(features!(
        registry::PresentTimingFeatures {
            present_timing: true,
            present_at_absolute_time: true,
            present_at_relative_time: true
        }
    )),
    Extension::new("VK_GOOGLE_display_timing", 1).commands(timing::DISPLAY_COMMANDS),
    Extension::new("VK_KHR_calibrated_timestamps", 1).commands(timing::CALIBRATION_KHR_COMMANDS),
    Extension::new("VK_EXT_calibrated_timestamps", 2).commands(timing::CALIBRATION_EXT_COMMANDS),
    Extension::new("VK_KHR_display_swapchain", 10).commands(swapchain::DISPLAY_COMMANDS),
    Extension::new("VK_EXT_display_control", 1).commands(display::CONTROL_COMMANDS),
];

/// Loaders before 1.4.305 read through the null surface before the driver is called.
fn loader_takes_null_surfaces() -> bool {
    // SAFETY: the names are C strings, the loader stays open while it is used, and the function has its Vulkan type.
    static VERSION: LazyLock<u32> = LazyLock::new(|| unsafe {
        let mut version = 0;
        // Not `libloading`: the library must be open already, and the handle lives for three calls.
        let loader = libc::dlopen(c"libvulkan.so.1".as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        if !loader.is_null() {
            // Asking makes a loader scan its layers, which one that lacks the commands of 1.4 is spared.
            let is_recent = !libc::dlsym(loader, c"vkCmdPushDescriptorSet".as_ptr()).is_null();
            let ask = libc::dlsym(loader, c"vkEnumerateInstanceVersion".as_ptr());
            let ask = std::mem::transmute::<*mut c_void, Option<vk::PFN_vkEnumerateInstanceVersion>>(ask);
            let _ = ask.filter(|_| is_recent).map(|ask| ask(&mut version));
            libc::dlclose(loader);
        }
        version
    });
    *VERSION >= vk::make_api_version(0, 1, 4, 305)
}
