//! Every extension that the driver offers.

use super::table::ExtensionTable;
use super::{images, optional, pipelines, presentation, promoted, resources, shaders};

pub static INSTANCE: ExtensionTable = ExtensionTable(&[promoted::INSTANCE, presentation::INSTANCE]);

pub static DEVICE: ExtensionTable = ExtensionTable(&[
    promoted::VULKAN_1_1,
    promoted::VULKAN_1_2,
    promoted::VULKAN_1_3,
    promoted::VULKAN_1_4,
    optional::DEVICE,
    images::DEVICE,
    resources::DEVICE,
    pipelines::DEVICE,
    shaders::DEVICE,
    presentation::DEVICE,
]);
