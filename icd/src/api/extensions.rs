//! Every extension that the driver offers.

use super::{ExtensionTable, optional, promoted};
use crate::wsi;

pub const INSTANCE: ExtensionTable = ExtensionTable(&[promoted::INSTANCE, wsi::INSTANCE]);

pub const DEVICE: ExtensionTable = ExtensionTable(&[promoted::DEVICE, optional::DEVICE, wsi::DEVICE]);
