//! `VkInstance`.

use std::ffi::c_char;

use ash::vk;

use crate::api::{self, EnabledExtensions, ExtensionTable, extensions};
use crate::ffi::{
    Allocator, Callbacks, Command, Enumeration, Handle, Object, Out, Result, Status, array, commands, guard,
};
use crate::physical::PhysicalDevice;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateInstance: create,
    PFN_vkEnumerateInstanceVersion: enumerate_version,
    PFN_vkEnumerateInstanceExtensionProperties: enumerate_extensions,
    PFN_vkEnumerateInstanceLayerProperties: enumerate_layers,
    PFN_vkDestroyInstance: destroy,
    PFN_vkEnumeratePhysicalDevices: enumerate_physical_devices,
    PFN_vkEnumeratePhysicalDeviceGroups: enumerate_physical_device_groups,
};

pub struct Instance {
    pub extensions: EnabledExtensions,
    physical_device: Handle<PhysicalDevice>,
}

impl Object for Instance {
    type Vk = vk::Instance;
    const SCOPE: vk::SystemAllocationScope = vk::SystemAllocationScope::INSTANCE;
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: the physical device lives only as long as its instance.
        unsafe { self.physical_device.destroy(None) };
    }
}

unsafe extern "system" fn create(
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
        let allocator = Allocator::default().with(callbacks);
        let physical_device =
            allocator.create(PhysicalDevice::new(extensions.clone(), api_version.max(vk::API_VERSION_1_0)))?;
        out.write(allocator.create(Instance { extensions, physical_device })?);
        Ok(())
    })
}

unsafe extern "system" fn destroy(instance: Option<Handle<Instance>>, callbacks: Callbacks) {
    // SAFETY: the application has finished with the instance.
    guard(|| instance.into_iter().for_each(|instance| unsafe { instance.destroy(callbacks) }));
}

extern "system" fn enumerate_version(out: Out<u32>) -> vk::Result {
    out.write(api::VERSION);
    vk::Result::SUCCESS
}

unsafe extern "system" fn enumerate_extensions(
    layer: Option<&c_char>,
    count: &mut u32,
    out: *mut vk::ExtensionProperties,
) -> vk::Result {
    // SAFETY: the application gives room for `count` values.
    guard(|| list_extensions(extensions::INSTANCE, layer, unsafe { Enumeration::new(count, out) }))
}

pub fn list_extensions(
    table: ExtensionTable,
    layer: Option<&c_char>,
    out: Enumeration<vk::ExtensionProperties>,
) -> Result<Status> {
    match layer {
        Some(_) => Err(vk::Result::ERROR_LAYER_NOT_PRESENT),
        None => out.fill(table.offered().map(api::Extension::properties)),
    }
}

extern "system" fn enumerate_layers(count: Out<u32>, _: *mut vk::LayerProperties) -> vk::Result {
    count.write(0);
    vk::Result::SUCCESS
}

unsafe extern "system" fn enumerate_physical_devices(
    instance: Handle<Instance>,
    count: &mut u32,
    out: *mut vk::PhysicalDevice,
) -> vk::Result {
    // SAFETY: the application gives room for `count` values.
    guard(|| unsafe { Enumeration::new(count, out) }.fill([instance.physical_device.to_vk()]))
}

unsafe extern "system" fn enumerate_physical_device_groups(
    instance: Handle<Instance>,
    count: &mut u32,
    out: *mut vk::PhysicalDeviceGroupProperties,
) -> vk::Result {
    guard(|| {
        // SAFETY: the application gives room for `count` values.
        unsafe { Enumeration::new(count, out) }.fill_with([instance.physical_device], |group, device| {
            group.physical_device_count = 1;
            group.physical_devices.fill(vk::PhysicalDevice::null());
            group.physical_devices[0] = device.to_vk();
            group.subset_allocation = vk::FALSE;
        })
    })
}
