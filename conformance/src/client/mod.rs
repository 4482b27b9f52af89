//! A compact Vulkan client that goes through the real loader.
//!
//! Objects are plain handles that live until the [`Gpu`] is dropped; only a [`Swapchain`] and its [`Surface`] end sooner.
//! Every image but a swapchain's stays in the `GENERAL` layout. The wrappers are safe to call so that tests read well:
//! as in C, keeping to Vulkan's valid usage is the test's business, and that is what each `SAFETY` line here rests on.
//! For anything else, use the `ash` objects in the public fields.

mod commands;
mod pipeline;
mod resources;
mod swapchain;
mod target;
mod widths;

use std::ffi::{CStr, c_char};
use std::sync::Mutex;
use std::{env, iter};

use ash::{ext, khr, vk};
pub use commands::Commands;
pub use pipeline::{Binding, Bindings, Graphics, Pipeline};
pub use resources::{Buffer, Image};
pub use swapchain::{Surface, Swapchain};
pub use target::{Target, TargetSpec};

type Destructor = Box<dyn FnOnce(&ash::Device) + Send>;

/// An instance and a device, with its first queue. Use it in an [`isolated`](crate::isolated) body.
pub struct Gpu {
    pub entry: ash::Entry,
    pub instance: ash::Instance,
    pub physical: vk::PhysicalDevice,
    pub device: ash::Device,
    pub queue: vk::Queue,
    pub surfaces: khr::surface::Instance,
    pub swapchains: khr::swapchain::Device,
    command_pool: vk::CommandPool,
    destructors: Mutex<Vec<Destructor>>,
}

/// What to enable beyond the defaults: every 1.0 feature but robust buffer access, the swapchain extension, and the
/// headless and xcb surfaces.
#[derive(Default)]
pub struct Options<'a> {
    pub instance_extensions: &'a [&'a CStr],
    pub device_extensions: &'a [&'a CStr],
    /// Feature structures for the device's `pNext` chain.
    pub features: Vec<&'a mut dyn vk::ExtendsDeviceCreateInfo>,
    pub robust_buffer_access: bool,
    /// How many queues to create after the first.
    pub extra_queues: usize,
    /// A loader other than the system's, such as [`NEWER_LOADER`](crate::NEWER_LOADER).
    pub loader: Option<&'a str>,
}

impl Gpu {
    #[expect(clippy::new_without_default, reason = "opening a device is not a default value")]
    pub fn new() -> Self {
        Self::with(Options::default())
    }

    pub fn with(options: Options) -> Self {
        assert!(env::var_os("VK_ICD_FILENAMES").is_some(), "no driver is selected: use `isolated`");
        // SAFETY: the library is a Vulkan loader.
        let entry = unsafe { ash::Entry::load_from(options.loader.unwrap_or("libvulkan.so.1")) }.expect("a loader");
        let instance = create_instance(&entry, options.instance_extensions);
        // SAFETY: the instance is live.
        let physical = unsafe { instance.enumerate_physical_devices() }.expect("a device")[0];
        let device = create_device(&instance, physical, options);
        // SAFETY: the device was created with this queue.
        let (queue, pool) = unsafe {
            (device.get_device_queue(0, 0), device.create_command_pool(&vk::CommandPoolCreateInfo::default(), None))
        };
        Self {
            surfaces: khr::surface::Instance::new(&entry, &instance),
            swapchains: khr::swapchain::Device::new(&instance, &device),
            command_pool: pool.expect("a command pool"),
            destructors: Mutex::default(),
            entry,
            instance,
            physical,
            device,
            queue,
        }
    }

    /// Takes a new object, and destroys it with `destroy`, such as `Device::destroy_event`, when the `Gpu` ends.
    #[track_caller]
    pub fn own<T: Copy + Send + 'static>(
        &self,
        created: ash::prelude::VkResult<T>,
        destroy: unsafe fn(&ash::Device, T, Option<&vk::AllocationCallbacks>),
    ) -> T {
        let handle = created.expect("a new Vulkan object");
        // SAFETY: destructors run once, on an idle device.
        self.destructors.lock().unwrap().push(Box::new(move |device| unsafe { destroy(device, handle, None) }));
        handle
    }

    pub fn semaphore(&self) -> vk::Semaphore {
        // SAFETY: the default create info is valid.
        self.own(unsafe { self.device.create_semaphore(&Default::default(), None) }, ash::Device::destroy_semaphore)
    }

    /// An unsignalled fence.
    pub fn fence(&self) -> vk::Fence {
        // SAFETY: the default create info is valid.
        self.own(unsafe { self.device.create_fence(&Default::default(), None) }, ash::Device::destroy_fence)
    }

    /// Waits for a fence, then resets it.
    #[track_caller]
    pub fn wait_and_reset(&self, fence: vk::Fence) {
        // SAFETY: the fence is live, and not pending after the wait.
        unsafe {
            self.device.wait_for_fences(&[fence], true, u64::MAX).expect("a signalled fence");
            self.device.reset_fences(&[fence]).expect("a reset fence");
        }
    }

    #[track_caller]
    pub fn wait_idle(&self) {
        // SAFETY: the queue is live.
        unsafe { self.device.queue_wait_idle(self.queue) }.expect("an idle queue");
    }
}

impl Drop for Gpu {
    fn drop(&mut self) {
        // SAFETY: once the device is idle or lost nothing uses its objects, which end in reverse order of creation.
        unsafe {
            let _ = self.device.device_wait_idle();
            self.device.destroy_command_pool(self.command_pool, None);
            self.destructors.get_mut().unwrap().drain(..).rev().for_each(|destroy| destroy(&self.device));
            self.device.destroy_device(None);
            self.instance.destroy_instance(None);
        }
    }
}

fn pointers<'a>(names: impl Iterator<Item = &'a CStr>) -> Vec<*const c_char> {
    let mut names: Vec<_> = names.collect();
    names.sort();
    names.dedup();
    names.into_iter().map(CStr::as_ptr).collect()
}

fn create_instance(entry: &ash::Entry, extensions: &[&CStr]) -> ash::Instance {
    let defaults = [khr::surface::NAME, ext::headless_surface::NAME, khr::xcb_surface::NAME];
    let extensions = pointers(defaults.iter().chain(extensions).copied());
    let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
    let info = vk::InstanceCreateInfo::default().application_info(&application).enabled_extension_names(&extensions);
    // SAFETY: the create info is valid.
    unsafe { entry.create_instance(&info, None) }.expect("an instance")
}

fn create_device(instance: &ash::Instance, physical: vk::PhysicalDevice, options: Options) -> ash::Device {
    let extensions = pointers(iter::once(khr::swapchain::NAME).chain(options.device_extensions.iter().copied()));
    // SAFETY: the physical device is the instance's.
    let features = unsafe { instance.get_physical_device_features(physical) };
    let features = features.robust_buffer_access(options.robust_buffer_access);
    let priorities = vec![1.0; 1 + options.extra_queues];
    let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&priorities)];
    let mut info = vk::DeviceCreateInfo::default()
        .queue_create_infos(&queues)
        .enabled_extension_names(&extensions)
        .enabled_features(&features);
    for feature in options.features {
        info = info.push_next(feature);
    }
    // SAFETY: the create info is valid.
    unsafe { instance.create_device(physical, &info, None) }.expect("a device")
}
