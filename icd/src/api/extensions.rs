//! Every extension that the driver offers.

use super::{ExtensionTable, optional, promoted};
use crate::wsi;

pub const INSTANCE: ExtensionTable = ExtensionTable(&[promoted::INSTANCE, wsi::INSTANCE]);

pub const DEVICE: ExtensionTable =
    ExtensionTable(&[promoted::VULKAN_1_1, promoted::VULKAN_1_2, promoted::VULKAN_1_3, optional::DEVICE, wsi::DEVICE]);
