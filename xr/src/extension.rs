//! The instance extensions on offer.

use openxr_sys as xr;

use crate::error::{Result, entry_point, fail};
use crate::ffi::{self, Out, OutArray, Text};

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Extension {
    CompositionLayerDepth,
    ConvertTimespecTime,
    Headless,
    InputAttachment,
    LocalFloor,
    LocateSpaces,
    UserPresence,
    VulkanEnable,
    VulkanEnable2,
}

/// Each with its name and revision.
const EXTENSIONS: &[(Extension, &str, u32)] = &[
    (Extension::VulkanEnable, "XR_KHR_vulkan_enable", 8),
    (Extension::VulkanEnable2, "XR_KHR_vulkan_enable2", 2),
    (Extension::CompositionLayerDepth, "XR_KHR_composition_layer_depth", 6),
    (Extension::ConvertTimespecTime, "XR_KHR_convert_timespec_time", 1),
    (Extension::LocateSpaces, "XR_KHR_locate_spaces", 1),
    (Extension::InputAttachment, "XR_KHR_swapchain_usage_input_attachment_bit", 3),
    (Extension::LocalFloor, "XR_EXT_local_floor", 1),
    (Extension::UserPresence, "XR_EXT_user_presence", 1),
    (Extension::Headless, "XR_MND_headless", 2),
];

impl Extension {
    pub fn named(name: &str) -> Result<Self> {
        match EXTENSIONS.iter().find(|&&(_, known, _)| known == name) {
            Some(&(extension, ..)) => Ok(extension),
            None => fail!(ERROR_EXTENSION_NOT_PRESENT, "{name} is not supported"),
        }
    }
}

/// The loader answers for API layers itself, so the layer's name is not looked at.
pub extern "system" fn enumerate(
    _layer: Text,
    capacity: u32,
    count: Out<u32>,
    properties: OutArray<xr::ExtensionProperties>,
) -> xr::Result {
    entry_point("xrEnumerateInstanceExtensionProperties", || {
        properties.fill_each(capacity, &count, EXTENSIONS, |out, &(_, name, revision)| {
            out.extension_name = ffi::name(name);
            out.extension_version = revision;
        })
    })
}
