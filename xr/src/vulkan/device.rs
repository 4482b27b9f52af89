//! The application's device, borrowed for the life of a session.

use std::sync::Mutex;

use ash::vk::{self, Handle};
use openxr_sys as xr;

use super::enable::Setup;
use super::format::{FORMATS, Format};
use crate::error::{Result, fail};

pub struct Device {
    pub(super) instance: ash::Instance,
    pub(super) physical: vk::PhysicalDevice,
    pub(super) raw: ash::Device,
    pub(super) queue_family: u32,
    pub(super) queue: Mutex<vk::Queue>,
    pub(super) memory: vk::PhysicalDeviceMemoryProperties,
    /// The swapchain formats that this device can render to.
    pub formats: Vec<Format>,
}

impl Device {
    /// # Safety
    /// The binding's handles are null or stay live for as long as the result and all that is made from it.
    pub unsafe fn borrow(setup: &Setup, binding: &xr::GraphicsBindingVulkanKHR) -> Result<Self> {
        if [binding.instance, binding.physical_device, binding.device].iter().any(|handle| handle.is_null()) {
            fail!(ERROR_GRAPHICS_DEVICE_INVALID, "the graphics binding has a null handle");
        }
        let physical = vk::PhysicalDevice::from_raw(binding.physical_device as u64);
        let queue_family = binding.queue_family_index;
        // SAFETY: the handles are live, and the physical device and the queue's numbers are checked before their use.
        unsafe {
            let instance = setup.functions(vk::Instance::from_raw(binding.instance as u64))?;
            if !instance.enumerate_physical_devices()?.contains(&physical) {
                fail!(ERROR_GRAPHICS_DEVICE_INVALID, "the physical device is not one of the VkInstance's");
            }
            let families = instance.get_physical_device_queue_family_properties(physical);
            if !families.get(queue_family as usize).is_some_and(|family| {
                family.queue_flags.contains(vk::QueueFlags::GRAPHICS) && binding.queue_index < family.queue_count
            }) {
                fail!(
                    ERROR_GRAPHICS_DEVICE_INVALID,
                    "family {queue_family} has no graphics queue {}",
                    binding.queue_index
                );
            }
            let raw = ash::Device::load(instance.fp_v1_0(), vk::Device::from_raw(binding.device as u64));
            let renderable =
                vk::FormatFeatureFlags::COLOR_ATTACHMENT | vk::FormatFeatureFlags::DEPTH_STENCIL_ATTACHMENT;
            let formats = FORMATS.iter().copied().filter(|format| {
                let properties = instance.get_physical_device_format_properties(physical, format.vulkan);
                properties.optimal_tiling_features.intersects(renderable)
            });
            Ok(Self {
                formats: formats.collect(),
                queue: Mutex::new(raw.get_device_queue(queue_family, binding.queue_index)),
                memory: instance.get_physical_device_memory_properties(physical),
                instance,
                physical,
                raw,
                queue_family,
            })
        }
    }
}
