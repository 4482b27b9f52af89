//! Every extension that the driver offers.

use super::{ExtensionTable, optional, promoted};

pub const INSTANCE: ExtensionTable = ExtensionTable(&[promoted::INSTANCE]);

pub const DEVICE: ExtensionTable = ExtensionTable(&[promoted::DEVICE, optional::DEVICE]);
