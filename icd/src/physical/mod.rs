//! `VkPhysicalDevice`: what the driver says about itself.

mod available;
pub mod extension_properties;
pub mod external;
mod fill;
pub mod formats;
pub mod heap;
mod host_copy;
pub mod limits;
pub mod properties;

use std::sync::Arc;

use ash::vk;

use crate::ffi::{Command, EnabledExtensions, Enumeration, Handle, Object, Out, commands, find_mut, guard};
use crate::queue::QUEUE_COUNT;
use heap::Heap;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkEnumerateDeviceLayerProperties: enumerate_nothing::<vk::LayerProperties>,
    PFN_vkGetPhysicalDeviceToolProperties: enumerate_nothing::<vk::PhysicalDeviceToolProperties>,
    PFN_vkGetPhysicalDeviceProperties: get_properties,
    PFN_vkGetPhysicalDeviceProperties2: get_properties2,
    PFN_vkGetPhysicalDeviceQueueFamilyProperties: get_queue_families,
    PFN_vkGetPhysicalDeviceQueueFamilyProperties2: get_queue_families2,
    PFN_vkGetPhysicalDeviceMemoryProperties: get_memory,
    PFN_vkGetPhysicalDeviceMemoryProperties2: get_memory2,
};

/// The only queue family. Its queues do everything, and can all present.
pub const QUEUE_FAMILY: vk::QueueFamilyProperties = vk::QueueFamilyProperties {
    queue_flags: vk::QueueFlags::from_raw(
        vk::QueueFlags::GRAPHICS.as_raw() | vk::QueueFlags::COMPUTE.as_raw() | vk::QueueFlags::TRANSFER.as_raw(),
    ),
    queue_count: QUEUE_COUNT as u32,
    timestamp_valid_bits: 64,
    min_image_transfer_granularity: vk::Extent3D { width: 1, height: 1, depth: 1 },
};

/// A priority promises no share of time, and batches run in the order of submission whichever a queue has.
const GLOBAL_PRIORITIES: [vk::QueueGlobalPriorityKHR; 4] = {
    use vk::QueueGlobalPriorityKHR as Priority;
    [Priority::LOW, Priority::MEDIUM, Priority::HIGH, Priority::REALTIME]
};

pub struct PhysicalDevice {
    pub heap: Arc<Heap>,
    pub instance_extensions: EnabledExtensions,
    /// The version that the application asked the instance for.
    pub api_version: u32,
}

impl Object for PhysicalDevice {
    type Vk = vk::PhysicalDevice;
    const SCOPE: vk::SystemAllocationScope = vk::SystemAllocationScope::INSTANCE;
}

impl PhysicalDevice {
    pub fn new(instance_extensions: EnabledExtensions, api_version: u32) -> Self {
        Self { heap: Arc::new(Heap::of_machine()), instance_extensions, api_version }
    }

    fn memory_properties(&self) -> vk::PhysicalDeviceMemoryProperties {
        use vk::MemoryPropertyFlags as Flags;
        let property_flags = Flags::DEVICE_LOCAL | Flags::HOST_VISIBLE | Flags::HOST_COHERENT | Flags::HOST_CACHED;
        vk::PhysicalDeviceMemoryProperties::default()
            .memory_types(&[vk::MemoryType { property_flags, heap_index: 0 }])
            .memory_heaps(&[vk::MemoryHeap { size: self.heap.size(), flags: vk::MemoryHeapFlags::DEVICE_LOCAL }])
    }
}

extern "system" fn enumerate_nothing<Item>(_: Handle<PhysicalDevice>, count: Out<u32>, _: *mut Item) -> vk::Result {
    count.write(0);
    vk::Result::SUCCESS
}

extern "system" fn get_properties(_: Handle<PhysicalDevice>, out: &mut vk::PhysicalDeviceProperties) {
    guard(|| properties::fill_base(out));
}

unsafe extern "system" fn get_properties2(_: Handle<PhysicalDevice>, out: &mut vk::PhysicalDeviceProperties2) {
    guard(|| {
        properties::fill_base(&mut out.properties);
        // SAFETY: a valid chain, by VUID-vkGetPhysicalDeviceProperties2-pProperties-parameter.
        unsafe { properties::fill(out.p_next) };
    });
}

unsafe extern "system" fn get_queue_families(
    _: Handle<PhysicalDevice>,
    count: &mut u32,
    out: *mut vk::QueueFamilyProperties,
) {
    // SAFETY: the application gives room for `count` values.
    let _ = guard(|| unsafe { Enumeration::new(count, out) }.fill([QUEUE_FAMILY]));
}

unsafe extern "system" fn get_queue_families2(
    _: Handle<PhysicalDevice>,
    count: &mut u32,
    out: *mut vk::QueueFamilyProperties2,
) {
    let _ = guard(|| {
        // SAFETY: the application gives room for `count` values.
        let out = unsafe { Enumeration::new(count, out) };
        out.fill_with([QUEUE_FAMILY], |slot, family| {
            slot.queue_family_properties = family;
            // SAFETY: a valid chain, by VUID-VkQueueFamilyProperties2-pNext-pNext.
            if let Some(out) = unsafe { find_mut::<vk::QueueFamilyGlobalPriorityPropertiesKHR>(slot.p_next) } {
                out.priority_count = GLOBAL_PRIORITIES.len() as u32;
                out.priorities[..GLOBAL_PRIORITIES.len()].copy_from_slice(&GLOBAL_PRIORITIES);
            }
        })
    });
}

extern "system" fn get_memory(physical: Handle<PhysicalDevice>, out: &mut vk::PhysicalDeviceMemoryProperties) {
    guard(|| *out = physical.memory_properties());
}

unsafe extern "system" fn get_memory2(physical: Handle<PhysicalDevice>, out: &mut vk::PhysicalDeviceMemoryProperties2) {
    guard(|| {
        out.memory_properties = physical.memory_properties();
        // SAFETY: a valid chain, by VUID-VkPhysicalDeviceMemoryProperties2-pNext-pNext.
        if let Some(budget) = unsafe { find_mut::<vk::PhysicalDeviceMemoryBudgetPropertiesEXT>(out.p_next) } {
            (budget.heap_budget, budget.heap_usage) = Default::default();
            (budget.heap_budget[0], budget.heap_usage[0]) = (physical.heap.budget(), physical.heap.used());
        }
    });
}
