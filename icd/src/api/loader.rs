//! What the library exports to the loader, and the look-up of commands by name.

use std::ffi::{CStr, c_char};
use std::sync::LazyLock;

use ash::vk;

use super::index::{Index, Source};
use super::promoted;
use crate::device::Device;
use crate::ffi::{Command, Handle, Level, commands, guard};
use crate::instance::Instance;

const INTERFACE_VERSION: u32 = 7;

/// These are found with no instance, although two take one.
const LOOK_UPS: &[Command] = commands! {
    PFN_vk_icdNegotiateLoaderICDInterfaceVersion: vk_icdNegotiateLoaderICDInterfaceVersion,
    PFN_vk_icdGetPhysicalDeviceProcAddr: vk_icdGetPhysicalDeviceProcAddr,
    PFN_vkGetInstanceProcAddr: vk_icdGetInstanceProcAddr,
};
const DEVICE_LOOK_UP: &[Command] = commands! { PFN_vkGetDeviceProcAddr: get_device_proc_addr };

static INDEX: LazyLock<Index> = LazyLock::new(|| {
    let global = LOOK_UPS.iter().map(|&command| Command { level: Level::Global, ..command });
    Index::new(global.chain(DEVICE_LOOK_UP.iter().copied()))
});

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
    // SAFETY: by VUID-vkGetInstanceProcAddr-instance-parameter and pName-parameter.
    unsafe {
        look_up(name, |command, source| match Handle::<Instance>::optional(instance) {
            Some(instance) => instance_has(&instance, source),
            None => command.level == Level::Global,
        })
    }
}

#[unsafe(no_mangle)]
unsafe extern "system" fn vk_icdGetPhysicalDeviceProcAddr(
    instance: Handle<Instance>,
    name: *const c_char,
) -> vk::PFN_vkVoidFunction {
    // SAFETY: the loader passes a C string.
    unsafe {
        look_up(name, |command, source| command.level == Level::PhysicalDevice && instance_has(&instance, source))
    }
}

unsafe extern "system" fn get_device_proc_addr(device: Handle<Device>, name: *const c_char) -> vk::PFN_vkVoidFunction {
    // SAFETY: a C string, by VUID-vkGetDeviceProcAddr-pName-parameter.
    unsafe { look_up(name, |command, source| command.level == Level::Device && device_has(&device, command, source)) }
}

fn instance_has(instance: &Instance, source: Source) -> bool {
    match source {
        Source::Core => true,
        Source::Instance(extension) => instance.extensions.contains(extension.name),
        Source::Device(extension) => (extension.is_offered)(),
    }
}

fn device_has(device: &Device, command: &Command, source: Source) -> bool {
    match source {
        // Without maintenance5, a program may rely on getting the commands of versions that it did not ask for.
        Source::Core => {
            !device.extensions.contains(promoted::MAINTENANCE_5)
                || promoted::version_of(command.name) <= device.physical.api_version
        }
        Source::Instance(_) => false,
        Source::Device(extension) => device.extensions.contains(extension.name),
    }
}

/// # Safety
/// `name` is a C string.
unsafe fn look_up(name: *const c_char, is_visible: impl Fn(&Command, Source) -> bool) -> vk::PFN_vkVoidFunction {
    // SAFETY: `name` is a C string.
    guard(|| Some(INDEX.find(unsafe { CStr::from_ptr(name) }.to_str().ok()?, is_visible)?.function))
}
