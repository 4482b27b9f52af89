//! The rows that the tables of features and extensions are made of.

use std::ffi::{CStr, c_char};

use ash::vk;
use vblank_guest::error;

use crate::ffi::{Command, EnabledExtensions, Result, copy_text};

/// One `VkBool32` of a feature structure.
pub struct Feature {
    pub name: &'static str,
    pub offset: usize,
    pub supported: bool,
}

pub type Features = &'static [(vk::StructureType, &'static [Feature])];

/// Describes every member of a feature structure: `features!(vk::PhysicalDeviceXFeatures { x: true, y: false })`.
/// Structures with the same members are joined by `|`. One that `ash` lacks needs a `TaggedStructure` impl.
macro_rules! features {
    ($($structure:ty)|+ { $($members:tt)* }) => { $crate::api::table::features!(@each $($structure)|+, { $($members)* }) };
    (@each $($structure:ty)|+, $members:tt) => {
        &[$((
            <$structure as ash::vk::TaggedStructure>::STRUCTURE_TYPE,
            $crate::api::table::members!($structure, $members),
        )),+]
    };
}

macro_rules! members {
    ($structure:ty, { $($($member:ident).+: $supported:expr),* $(,)? }) => {
        &[$($crate::api::table::Feature {
            name: stringify!($($member).+),
            offset: std::mem::offset_of!($structure, $($member).+),
            supported: $supported,
        }),*]
    };
}

pub(crate) use {features, members};

/// An instance or device extension: `Extension::new("VK_KHR_x", 1).commands(X_COMMANDS).features(X_FEATURES)`.
#[derive(Clone, Copy)]
pub struct Extension {
    pub name: &'static str,
    version: u32,
    pub commands: &'static [Command],
    pub includes: &'static [Extension],
    pub aliases: &'static [&'static str],
    pub features: Features,
    pub is_offered: fn() -> bool,
}

impl Extension {
    pub const fn new(name: &'static str, version: u32) -> Self {
        Self { name, version, commands: &[], includes: &[], aliases: &[], features: &[], is_offered: || true }
    }

    pub const fn commands(self, commands: &'static [Command]) -> Self {
        Self { commands, ..self }
    }

    /// Other extensions whose commands this one offers too.
    pub const fn includes(self, includes: &'static [Extension]) -> Self {
        Self { includes, ..self }
    }

    /// The core commands that the extension offers with its vendor's suffix.
    pub const fn aliases(self, aliases: &'static [&'static str]) -> Self {
        Self { aliases, ..self }
    }

    /// The extension's feature structure, made with [`features!`].
    pub const fn features(self, features: Features) -> Self {
        Self { features, ..self }
    }

    /// Hides the extension in processes where `is_offered` is false.
    pub const fn only_if(self, is_offered: fn() -> bool) -> Self {
        Self { is_offered, ..self }
    }

    pub fn properties(&self) -> vk::ExtensionProperties {
        let mut properties = vk::ExtensionProperties::default().spec_version(self.version);
        copy_text(&mut properties.extension_name, self.name);
        properties
    }
}

/// The instance or the device extensions, in groups.
#[derive(Clone, Copy)]
pub struct ExtensionTable(pub &'static [&'static [Extension]]);

impl ExtensionTable {
    pub fn all(self) -> impl Iterator<Item = &'static Extension> {
        self.0.iter().copied().flatten()
    }

    pub fn offered(self) -> impl Iterator<Item = &'static Extension> {
        self.all().filter(|extension| (extension.is_offered)())
    }

    /// # Safety
    /// Each name is a C string.
    pub unsafe fn enable(self, names: &[*const c_char]) -> Result<EnabledExtensions> {
        let index_of = |&name| {
            // SAFETY: each name is a C string.
            let name = unsafe { CStr::from_ptr(name) }.to_string_lossy();
            self.offered().map(|extension| extension.name).find(|offered| *offered == name).ok_or_else(|| {
                error!("the extension {name} is not supported");
                vk::Result::ERROR_EXTENSION_NOT_PRESENT
            })
        };
        names.iter().map(index_of).collect::<Result<_>>().map(EnabledExtensions)
    }
}
