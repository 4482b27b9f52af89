//! The tables of commands, extensions and features. A module offers its own as constants, and they are listed here or
//! in [`extensions`].

mod core_features;
pub mod extensions;
pub mod features;
mod index;
pub mod loader;
mod optional;
mod promoted;

use std::ffi::{CStr, c_char};

use ash::vk;
use vblank_guest::error;

use crate::ffi::{Command, Result, copy_text};
use crate::{
    buffer, command, descriptor, device, image, instance, memory, physical, pipeline, private_data, query, queue,
    render_pass, sync,
};
use features::Features;

/// The version of Vulkan that the instance and the device support.
pub const VERSION: u32 = vk::make_api_version(0, 1, 3, vk::HEADER_VERSION);

/// The commands of Vulkan 1.0 to 1.3.
const CORE_COMMANDS: &[&[Command]] = &[
    buffer::COMMANDS,
    command::barrier::COMMANDS,
    command::buffer::COMMANDS,
    command::draw::COMMANDS,
    command::state::COMMANDS,
    command::transfer::COMMANDS,
    descriptor::bind::COMMANDS,
    descriptor::layout::COMMANDS,
    descriptor::pool::COMMANDS,
    descriptor::update::COMMANDS,
    device::COMMANDS,
    image::COMMANDS,
    image::sampler::COMMANDS,
    image::view::COMMANDS,
    instance::COMMANDS,
    memory::COMMANDS,
    physical::COMMANDS,
    physical::formats::COMMANDS,
    pipeline::COMMANDS,
    pipeline::cache::COMMANDS,
    pipeline::shader::COMMANDS,
    private_data::COMMANDS,
    query::COMMANDS,
    queue::COMMANDS,
    render_pass::COMMANDS,
    render_pass::commands::COMMANDS,
    render_pass::dynamic::COMMANDS,
    render_pass::framebuffer::COMMANDS,
    sync::event::COMMANDS,
    sync::fence::COMMANDS,
    sync::semaphore::COMMANDS,
];

/// An instance or device extension: `Extension::new("VK_KHR_x", 1).commands(X_COMMANDS).features(X_FEATURES)`.
#[derive(Clone, Copy)]
pub struct Extension {
    name: &'static str,
    version: u32,
    commands: &'static [Command],
    aliases: &'static [&'static str],
    features: Features,
    is_offered: fn() -> bool,
}

impl Extension {
    pub const fn new(name: &'static str, version: u32) -> Self {
        Self { name, version, commands: &[], aliases: &[], features: &[], is_offered: || true }
    }

    pub const fn commands(self, commands: &'static [Command]) -> Self {
        Self { commands, ..self }
    }

    /// The core commands that the extension offers with its vendor's suffix.
    pub const fn aliases(self, aliases: &'static [&'static str]) -> Self {
        Self { aliases, ..self }
    }

    /// The extension's feature structure, made with [`features!`](features::features).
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
pub struct ExtensionTable(&'static [&'static [Extension]]);

impl ExtensionTable {
    fn all(self) -> impl Iterator<Item = &'static Extension> {
        self.0.iter().copied().flatten()
    }

    pub fn offered(self) -> impl Iterator<Item = &'static Extension> {
        self.all().filter(|extension| (extension.is_offered)())
    }

    /// # Safety
    /// Each name is a C string.
    pub unsafe fn enable(self, names: &[*const c_char]) -> Result<EnabledExtensions> {
        let index_of = |&name| {
            // SAFETY: the caller vouches for the string.
            let name = unsafe { CStr::from_ptr(name) }.to_string_lossy();
            self.offered().map(|extension| extension.name).find(|offered| *offered == name).ok_or_else(|| {
                error!("the extension {name} is not supported");
                vk::Result::ERROR_EXTENSION_NOT_PRESENT
            })
        };
        names.iter().map(index_of).collect::<Result<_>>().map(EnabledExtensions)
    }
}

/// The extensions that an instance or a device was created with.
#[derive(Clone)]
pub struct EnabledExtensions(Vec<&'static str>);

impl EnabledExtensions {
    pub fn contains(&self, name: &str) -> bool {
        self.0.contains(&name)
    }
}
