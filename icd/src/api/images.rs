//! The device extensions for images, and for sharing with other processes.

use ash::vk;

use super::table::{Extension, features};
use crate::memory::external;
use crate::sync::{fence, semaphore};

pub const DEVICE: &[Extension] = &[
    Extension::new("VK_KHR_external_fence_fd", 1).commands(fence::FD_COMMANDS),
    Extension::new("VK_KHR_external_memory_fd", 1).commands(external::FD_COMMANDS),
    Extension::new("VK_KHR_external_semaphore_fd", 1).commands(semaphore::FD_COMMANDS),
    Extension::new("VK_EXT_external_memory_host", 1).commands(external::HOST_COMMANDS),
    Extension::new("VK_EXT_image_sliced_view_of_3d", 1)
        .features(features!(vk::PhysicalDeviceImageSlicedViewOf3DFeaturesEXT { image_sliced_view_of3_d: true })),
    Extension::new("VK_EXT_ycbcr_2plane_444_formats", 1)
        .features(features!(vk::PhysicalDeviceYcbcr2Plane444FormatsFeaturesEXT { ycbcr2plane444_formats: true })),
    Extension::new("VK_EXT_ycbcr_image_arrays", 1)
        .features(features!(vk::PhysicalDeviceYcbcrImageArraysFeaturesEXT { ycbcr_image_arrays: true })),
];
