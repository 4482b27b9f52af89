//! What the library exports to the loader, and the look-up of commands by name.

use std::ffi::{CStr, c_char};
use std::mem;

use ash::vk;

use super::{Command, EnabledExtensions, ExtensionTable, Level, extensions, optional, promoted};
use crate::device::Device;
use crate::ffi::{Handle, shield};
use crate::instance::Instance;

const INTERFACE_VERSION: u32 = 7;

pub const COMMANDS: &[Command] = &[
    Command::global("vk_icdNegotiateLoaderICDInterfaceVersion", vk_icdNegotiateLoaderICDInterfaceVersion as _),
    Command::global("vk_icdGetPhysicalDeviceProcAddr", vk_icdGetPhysicalDeviceProcAddr as _),
    Command::global("vkGetInstanceProcAddr", vk_icdGetInstanceProcAddr as _),
    Command::device("vkGetDeviceProcAddr", get_device_proc_addr as _),
];

#[unsafe(no_mangle)]
extern "system" fn vk_icdNegotiateLoaderICDInterfaceVersion(version: &mut u32) -> vk::Result {
    *version = INTERFACE_VERSION.min(*version);
    vk::Result::SUCCESS
}

/// The driver's `vkGetInstanceProcAddr`, through which a program can also use it with no loader.
///
/// # Safety
/// `instance` is null or a live instance of this driver, and `name` is a C string.
#[unsafe(no_mangle)]
pub unsafe extern "system" fn vk_icdGetInstanceProcAddr(
    instance: vk::Instance,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the caller vouches for both.
    unsafe {
        look_up(name, |name| match Handle::optional(instance) {
            Some(instance) => instance_command(&instance, name),
            None => Command::core(name).filter(|command| command.level == Level::Global),
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "system" fn vk_icdGetPhysicalDeviceProcAddr(
    instance: Handle<Instance>,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    let is_physical = |command: &Command| command.level == Level::PhysicalDevice;
    // SAFETY: the loader passes a C string.
    unsafe { look_up(name, |name| instance_command(&instance, name).filter(is_physical)) }
}

unsafe extern "system" fn get_device_proc_addr(device: Handle<Device>, name: *const c_char) -> vk::PFN_vkVoidFunction {
    // Only maintenance5 asks for this, and older programs may rely on getting commands of versions they did not request.
    let is_hidden = |name| {
        device.extensions.contains(optional::MAINTENANCE_5) && promoted::version_of(name) > device.physical.api_version
    };
    let find = |name: &str| {
        let command = Command::core(name)
            .filter(|command| !is_hidden(command.name))
            .or_else(|| enabled_command(extensions::DEVICE, &device.extensions, name));
        command.filter(|command| command.level == Level::Device)
    };
    // SAFETY: a C string, by VUID-vkGetDeviceProcAddr-pName-parameter.
    unsafe { look_up(name, find) }
}

fn instance_command(instance: &Instance, name: &str) -> Option<Command> {
    Command::core(name)
        .or_else(|| enabled_command(extensions::INSTANCE, &instance.extensions, name))
        .or_else(|| extensions::DEVICE.offered().find_map(|extension| extension.command(name)))
}

fn enabled_command(table: ExtensionTable, enabled: &EnabledExtensions, name: &str) -> Option<Command> {
    table.offered().find_map(|extension| extension.command(name).filter(|_| enabled.contains(extension.name)))
}

/// # Safety
/// `name` is a C string.
unsafe fn look_up(name: *const c_char, find: impl FnOnce(&str) -> Option<Command>) -> vk::PFN_vkVoidFunction {
    shield(|| {
        // SAFETY: the caller vouches for the string.
        let command = find(unsafe { CStr::from_ptr(name) }.to_str().ok()?)?;
        // SAFETY: the tables hold the addresses of functions, and the application casts them back by name.
        unsafe { mem::transmute::<*const (), vk::PFN_vkVoidFunction>(command.function) }
    })
}
