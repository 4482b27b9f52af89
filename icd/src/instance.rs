//! `VkInstance`.

use ash::vk;

use crate::ffi::{
    Allocator, Callbacks, Command, EnabledExtensions, Enumeration, Handle, Object, Out, Result, commands, guard,
};
use crate::physical::{PhysicalDevice, properties};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkEnumerateInstanceVersion: enumerate_version,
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

impl Instance {
    /// `api_version` is the one that the application asks for.
    pub fn create(callbacks: Callbacks, extensions: EnabledExtensions, api_version: u32) -> Result<Handle<Self>> {
        let allocator = Allocator::default().with(callbacks);
        let physical_device = allocator.create(PhysicalDevice::new(extensions.clone(), api_version))?;
        allocator.create(Self { extensions, physical_device })
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: the physical device lives only as long as its instance.
        unsafe { self.physical_device.destroy(None) };
    }
}

unsafe extern "system" fn destroy(instance: Option<Handle<Instance>>, callbacks: Callbacks) {
    // SAFETY: the application has finished with the instance.
    guard(|| instance.into_iter().for_each(|instance| unsafe { instance.destroy(callbacks) }));
}

extern "system" fn enumerate_version(out: Out<u32>) -> vk::Result {
    out.write(properties::API_VERSION);
    vk::Result::SUCCESS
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
