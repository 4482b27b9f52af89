//! Which external handles are supported.
//!
//! Opaque descriptors are, for memory, semaphores and fences. A dma-buf or a sync file would have to come from a kernel
//! driver.

use ash::vk::{self, ExternalMemoryFeatureFlags as Feature, ExternalMemoryHandleTypeFlags as HandleType};

use super::PhysicalDevice;
use crate::ffi::{Command, Handle, commands};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkGetPhysicalDeviceExternalBufferProperties: get_buffer,
    PFN_vkGetPhysicalDeviceExternalFenceProperties: get_fence,
    PFN_vkGetPhysicalDeviceExternalSemaphoreProperties: get_semaphore,
};

pub const HOST_POINTER_ALIGNMENT: u64 = 4096;

/// The same for every buffer and image. It has no features if the type is not supported.
pub fn memory_properties(handle_type: HandleType) -> vk::ExternalMemoryProperties {
    let properties = vk::ExternalMemoryProperties::default().compatible_handle_types(handle_type);
    match handle_type {
        HandleType::OPAQUE_FD => properties
            .external_memory_features(Feature::EXPORTABLE | Feature::IMPORTABLE)
            .export_from_imported_handle_types(handle_type),
        HandleType::HOST_ALLOCATION_EXT => properties.external_memory_features(Feature::IMPORTABLE),
        _ => properties,
    }
}

extern "system" fn get_buffer(
    _: Handle<PhysicalDevice>,
    info: &vk::PhysicalDeviceExternalBufferInfo,
    out: &mut vk::ExternalBufferProperties,
) {
    out.external_memory_properties = memory_properties(info.handle_type);
    // Every flag but that for capturing addresses asks for a sparse or protected buffer.
    if !(info.flags & !vk::BufferCreateFlags::DEVICE_ADDRESS_CAPTURE_REPLAY).is_empty() {
        out.external_memory_properties =
            vk::ExternalMemoryProperties::default().compatible_handle_types(info.handle_type);
    }
}

extern "system" fn get_fence(
    _: Handle<PhysicalDevice>,
    info: &vk::PhysicalDeviceExternalFenceInfo,
    out: &mut vk::ExternalFenceProperties,
) {
    use vk::ExternalFenceFeatureFlags as Feature;
    *out = vk::ExternalFenceProperties { p_next: out.p_next, ..Default::default() };
    if info.handle_type == vk::ExternalFenceHandleTypeFlags::OPAQUE_FD {
        (out.compatible_handle_types, out.export_from_imported_handle_types) = (info.handle_type, info.handle_type);
        out.external_fence_features = Feature::EXPORTABLE | Feature::IMPORTABLE;
    }
}

extern "system" fn get_semaphore(
    _: Handle<PhysicalDevice>,
    info: &vk::PhysicalDeviceExternalSemaphoreInfo,
    out: &mut vk::ExternalSemaphoreProperties,
) {
    use vk::ExternalSemaphoreFeatureFlags as Feature;
    *out = vk::ExternalSemaphoreProperties { p_next: out.p_next, ..Default::default() };
    if info.handle_type == vk::ExternalSemaphoreHandleTypeFlags::OPAQUE_FD {
        (out.compatible_handle_types, out.export_from_imported_handle_types) = (info.handle_type, info.handle_type);
        out.external_semaphore_features = Feature::EXPORTABLE | Feature::IMPORTABLE;
    }
}
