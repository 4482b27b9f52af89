//! `XR_KHR_vulkan_enable` and `XR_KHR_vulkan_enable2`.

use std::ffi::{c_char, c_void};
use std::sync::Mutex;

use ash::vk::{self, Handle};
use openxr_sys as xr;
use vblank_guest::lock;

use crate::error::{Result, fail};
use crate::ffi::{In, InOut, Out, OutArray};
use crate::instance::with_instance;
use crate::system::{self, with_system};

/// What the application has asked and told an instance about Vulkan.
#[derive(Default)]
pub struct Setup(Mutex<State>);

#[derive(Default)]
struct State {
    requirements_read: bool,
    /// The application's way into Vulkan if it gave one, or else the system's loader.
    entry: Option<ash::Entry>,
    /// The instance that the application last asked a device of.
    instance: vk::Instance,
}

impl Setup {
    pub fn requirements_read(&self) -> bool {
        lock(&self.0).requirements_read
    }

    /// # Safety
    /// `instance` is null or live.
    pub(super) unsafe fn functions(&self, instance: vk::Instance) -> Result<ash::Instance> {
        if instance.is_null() {
            fail!(ERROR_VALIDATION_FAILURE, "the VkInstance is null");
        }
        let mut state = lock(&self.0);
        let entry = match &mut state.entry {
            Some(entry) => entry,
            // SAFETY: this opens the Vulkan loader, which the application has initialised already.
            empty => match unsafe { ash::Entry::load() } {
                Ok(entry) => empty.insert(entry),
                Err(error) => fail!(ERROR_RUNTIME_FAILURE, "cannot open the Vulkan loader: {error}"),
            },
        };
        // SAFETY: the instance is live.
        Ok(unsafe { ash::Instance::load(entry.static_fn(), instance) })
    }

    /// The first device that can draw, in the Vulkan loader's order.
    ///
    /// # Safety
    /// `instance` is null or live.
    unsafe fn choose_device(&self, instance: *const c_void) -> Result<*const c_void> {
        let instance = vk::Instance::from_raw(instance as u64);
        // SAFETY: `instance` is null or live, which is all that `functions` needs.
        let functions = unsafe { self.functions(instance) }?;
        lock(&self.0).instance = instance;
        // SAFETY: the instance is live.
        for device in unsafe { functions.enumerate_physical_devices() }? {
            // SAFETY: the device was just enumerated.
            let families = unsafe { functions.get_physical_device_queue_family_properties(device) };
            if families.iter().any(|family| family.queue_flags.contains(vk::QueueFlags::GRAPHICS)) {
                return Ok(device.as_raw() as _);
            }
        }
        fail!(ERROR_RUNTIME_FAILURE, "no Vulkan device can draw; `vblank run --xr` provides one")
    }
}

/// # Safety
/// `function` is a `vkGetInstanceProcAddr`.
unsafe fn entry_from(function: Option<xr::platform::VkGetInstanceProcAddr>, info: *const c_void) -> Result<ash::Entry> {
    let Some(function) = function.filter(|_| !info.is_null()) else {
        fail!(ERROR_VALIDATION_FAILURE, "pfnGetInstanceProcAddr or vulkanCreateInfo is null");
    };
    // SAFETY: the two types are declarations of the same C function.
    unsafe {
        let get_instance_proc_addr =
            std::mem::transmute::<xr::platform::VkGetInstanceProcAddr, vk::PFN_vkGetInstanceProcAddr>(function);
        Ok(ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr }))
    }
}

pub extern "system" fn get_requirements(
    instance: xr::Instance,
    system: xr::SystemId,
    mut requirements: InOut<xr::GraphicsRequirementsVulkanKHR>,
) -> xr::Result {
    with_system("xrGetVulkanGraphicsRequirementsKHR", instance, system, |instance| {
        let out = requirements.get()?;
        out.min_api_version_supported = xr::Version::new(1, 0, 0);
        out.max_api_version_supported = xr::Version::new(1, 4, 0);
        lock(&instance.vulkan.0).requirements_read = true;
        Ok(())
    })
}

/// The runtime needs no instance or device extension.
pub extern "system" fn get_extensions(
    instance: xr::Instance,
    system: xr::SystemId,
    capacity: u32,
    count: Out<u32>,
    buffer: OutArray<c_char>,
) -> xr::Result {
    with_system("xrGetVulkan*ExtensionsKHR", instance, system, |_| buffer.fill_text(capacity, &count, ""))
}

pub unsafe extern "system" fn get_device(
    instance: xr::Instance,
    system: xr::SystemId,
    vulkan_instance: *const c_void,
    device: Out<*const c_void>,
) -> xr::Result {
    with_system("xrGetVulkanGraphicsDeviceKHR", instance, system, |instance| {
        // SAFETY: live, by VUID-xrGetVulkanGraphicsDeviceKHR-vkInstance-parameter.
        device.put(|| unsafe { instance.vulkan.choose_device(vulkan_instance) })
    })
}

pub extern "system" fn get_device2(
    instance: xr::Instance,
    info: In<xr::VulkanGraphicsDeviceGetInfoKHR>,
    device: Out<*const c_void>,
) -> xr::Result {
    with_instance("xrGetVulkanGraphicsDevice2KHR", instance, |instance| {
        let info = info.get()?;
        system::check(info.system_id)?;
        // SAFETY: live, by VUID-XrVulkanGraphicsDeviceGetInfoKHR-vulkanInstance-parameter.
        device.put(|| unsafe { instance.vulkan.choose_device(info.vulkan_instance) })
    })
}

pub extern "system" fn create_instance(
    instance: xr::Instance,
    info: In<xr::VulkanInstanceCreateInfoKHR>,
    created: Out<vk::Instance>,
    result: Out<vk::Result>,
) -> xr::Result {
    with_instance("xrCreateVulkanInstanceKHR", instance, |instance| {
        let info = info.get()?;
        system::check(info.system_id)?;
        // SAFETY: the member is that function, by its valid usage.
        let entry = unsafe { entry_from(info.pfn_get_instance_proc_addr, info.vulkan_create_info) }?;
        let create = entry.fp_v1_0().create_instance;
        lock(&instance.vulkan.0).entry = Some(entry);
        created.put(|| {
            let mut handle = vk::Instance::null();
            let (create_info, allocator) = (info.vulkan_create_info.cast(), info.vulkan_allocator.cast());
            // SAFETY: the application's own arguments are passed on unchanged.
            result.put(|| Ok(unsafe { create(create_info, allocator, &mut handle) }))?;
            Ok(handle)
        })
    })
}

pub extern "system" fn create_device(
    instance: xr::Instance,
    info: In<xr::VulkanDeviceCreateInfoKHR>,
    created: Out<vk::Device>,
    result: Out<vk::Result>,
) -> xr::Result {
    with_instance("xrCreateVulkanDeviceKHR", instance, |instance| {
        let info = info.get()?;
        system::check(info.system_id)?;
        let vulkan_instance = lock(&instance.vulkan.0).instance;
        let physical = vk::PhysicalDevice::from_raw(info.vulkan_physical_device as u64);
        if vulkan_instance.is_null() || physical.is_null() {
            fail!(ERROR_HANDLE_INVALID, "the physical device did not come from xrGetVulkanGraphicsDevice2KHR");
        }
        // SAFETY: the member is that function, and the instance outlives its physical device.
        let functions = unsafe {
            let entry = entry_from(info.pfn_get_instance_proc_addr, info.vulkan_create_info)?;
            ash::Instance::load(entry.static_fn(), vulkan_instance)
        };
        let create = functions.fp_v1_0().create_device;
        created.put(|| {
            let mut handle = vk::Device::null();
            let (create_info, allocator) = (info.vulkan_create_info.cast(), info.vulkan_allocator.cast());
            // SAFETY: the application's own arguments are passed on unchanged.
            result.put(|| Ok(unsafe { create(physical, create_info, allocator, &mut handle) }))?;
            Ok(handle)
        })
    })
}
