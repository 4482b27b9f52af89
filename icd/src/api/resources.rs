//! The device extensions for descriptors, memory and queues, and the later maintenance extensions.

use ash::vk;

use super::table::{Extension, Features, features};
use crate::descriptor::buffer;
use crate::{memory, registry};

const MUTABLE_DESCRIPTORS: Features =
    features!(vk::PhysicalDeviceMutableDescriptorTypeFeaturesEXT { mutable_descriptor_type: true });

pub const DEVICE: &[Extension] = &[
    Extension::new("VK_KHR_maintenance7", 1).features(features!(registry::Maintenance7Features { maintenance7: true })),
    Extension::new("VK_KHR_maintenance8", 1).features(features!(registry::Maintenance8Features { maintenance8: true })),
    Extension::new("VK_EXT_global_priority", 2),
    Extension::new("VK_EXT_global_priority_query", 1),
    Extension::new("VK_KHR_unified_image_layouts", 1).features(features!(registry::UnifiedImageLayoutsFeatures {
        unified_image_layouts: true,
        unified_image_layouts_video: false,
    })),
    Extension::new("VK_EXT_descriptor_buffer", 1).commands(buffer::COMMANDS).features(features!(
        vk::PhysicalDeviceDescriptorBufferFeaturesEXT {
            descriptor_buffer: true,
            descriptor_buffer_capture_replay: false,
            descriptor_buffer_image_layout_ignored: true,
            descriptor_buffer_push_descriptors: true,
        }
    )),
    Extension::new("VK_EXT_mutable_descriptor_type", 1).features(MUTABLE_DESCRIPTORS),
    Extension::new("VK_VALVE_mutable_descriptor_type", 1).features(MUTABLE_DESCRIPTORS),
    Extension::new("VK_EXT_legacy_vertex_attributes", 1)
        .features(features!(registry::LegacyVertexAttributesFeatures { legacy_vertex_attributes: true })),
    Extension::new("VK_EXT_memory_priority", 1)
        .features(features!(vk::PhysicalDeviceMemoryPriorityFeaturesEXT { memory_priority: true })),
    Extension::new("VK_EXT_pageable_device_local_memory", 1).commands(memory::PRIORITY_COMMANDS).features(features!(
        vk::PhysicalDevicePageableDeviceLocalMemoryFeaturesEXT { pageable_device_local_memory: true }
    )),
    Extension::new("VK_EXT_nested_command_buffer", 1).features(features!(
        vk::PhysicalDeviceNestedCommandBufferFeaturesEXT {
            nested_command_buffer: true,
            nested_command_buffer_rendering: true,
            nested_command_buffer_simultaneous_use: true,
        }
    )),
];
