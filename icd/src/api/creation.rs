//! Listing the extensions and features, and creating an instance or a device with some of them.

use std::ffi::c_char;

use ash::vk;
use vblank_raster::binding::Robustness;

use super::table::{Extension, ExtensionTable};
use super::{extensions, features};
use crate::device::Device;
use crate::ffi::{Callbacks, Command, Enumeration, Handle, Out, Result, Status, array, commands, find, guard};
use crate::instance::Instance;
use crate::physical::PhysicalDevice;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkEnumerateInstanceExtensionProperties: enumerate_instance_extensions,
    PFN_vkCreateInstance: create_instance,
    PFN_vkEnumerateDeviceExtensionProperties: enumerate_device_extensions,
    PFN_vkGetPhysicalDeviceFeatures: get_features,
    PFN_vkGetPhysicalDeviceFeatures2: get_features2,
    PFN_vkCreateDevice: create_device,
};

unsafe extern "system" fn create_instance(
    info: &vk::InstanceCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<Instance>>,
) -> vk::Result {
    guard(|| {
        vblank_harness::init().map_err(|_| vk::Result::ERROR_INITIALIZATION_FAILED)?;
        // SAFETY: C strings, by VUID-VkInstanceCreateInfo-ppEnabledExtensionNames-parameter.
        let extensions = unsafe {
            extensions::INSTANCE.enable(array(info.pp_enabled_extension_names, info.enabled_extension_count))
        }?;
        // SAFETY: null or valid, by VUID-VkInstanceCreateInfo-pApplicationInfo-parameter.
        let api_version = unsafe { info.p_application_info.as_ref() }.map_or(0, |application| application.api_version);
        out.write(Instance::create(callbacks, extensions, api_version.max(vk::API_VERSION_1_0))?);
        Ok(())
    })
}

unsafe extern "system" fn enumerate_instance_extensions(
    layer: Option<&c_char>,
    count: &mut u32,
    out: *mut vk::ExtensionProperties,
) -> vk::Result {
    // SAFETY: the application gives room for `count` values.
    guard(|| list_extensions(extensions::INSTANCE, layer, unsafe { Enumeration::new(count, out) }))
}

fn list_extensions(
    table: ExtensionTable,
    layer: Option<&c_char>,
    out: Enumeration<vk::ExtensionProperties>,
) -> Result<Status> {
    match layer {
        Some(_) => Err(vk::Result::ERROR_LAYER_NOT_PRESENT),
        None => out.fill(table.offered().map(Extension::properties)),
    }
}

unsafe extern "system" fn enumerate_device_extensions(
    _: Handle<PhysicalDevice>,
    layer: Option<&c_char>,
    count: &mut u32,
    out: *mut vk::ExtensionProperties,
) -> vk::Result {
    // SAFETY: the application gives room for `count` values.
    guard(|| list_extensions(extensions::DEVICE, layer, unsafe { Enumeration::new(count, out) }))
}

extern "system" fn get_features(_: Handle<PhysicalDevice>, out: &mut vk::PhysicalDeviceFeatures) {
    guard(|| *out = features::base());
}

unsafe extern "system" fn get_features2(_: Handle<PhysicalDevice>, out: &mut vk::PhysicalDeviceFeatures2) {
    guard(|| {
        out.features = features::base();
        // SAFETY: a valid chain, by VUID-vkGetPhysicalDeviceFeatures2-pFeatures-parameter.
        unsafe { features::fill(out.p_next) };
    });
}

unsafe extern "system" fn create_device(
    physical: Handle<PhysicalDevice>,
    info: &vk::DeviceCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<Device>>,
) -> vk::Result {
    physical.create_into(callbacks, out, || {
        // SAFETY: the structure is valid, by VUID-vkCreateDevice-pCreateInfo-parameter.
        let (extensions, features, robustness2, families) = unsafe {
            (
                extensions::DEVICE.enable(array(info.pp_enabled_extension_names, info.enabled_extension_count))?,
                features::check(info)?,
                find::<vk::PhysicalDeviceRobustness2FeaturesEXT>(info.p_next).copied().unwrap_or_default(),
                array(info.p_queue_create_infos, info.queue_create_info_count),
            )
        };
        // A null buffer is one of no size, so it too needs accesses to be checked.
        let robustness =
            Robustness { buffers: features.robust_buffer_access | robustness2.null_descriptor != vk::FALSE };
        Device::new(
            physical,
            callbacks,
            extensions,
            robustness,
            families.first().map_or(0, |family| family.queue_count),
        )
    })
}
