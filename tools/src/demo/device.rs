//! The demo's Vulkan device, with its memory and its one submission.

use std::cell::RefCell;

use ash::prelude::VkResult;
use ash::vk;

type Destroy<T> = unsafe fn(&ash::Device, T, Option<&vk::AllocationCallbacks>);
type Cleanup = Box<dyn FnOnce(&ash::Device)>;

/// A device that destroys the objects it was asked to [keep](Self::keep) when it ends.
pub struct Device {
    instance: ash::Instance,
    pub raw: ash::Device,
    cleanups: RefCell<Vec<Cleanup>>,
}

pub struct Image {
    pub handle: vk::Image,
    pub view: vk::ImageView,
    pub extent: vk::Extent2D,
    pub range: vk::ImageSubresourceRange,
}

impl Device {
    pub fn open(get_instance_proc_addr: vk::PFN_vkGetInstanceProcAddr) -> VkResult<Self> {
        let application = vk::ApplicationInfo::default().api_version(vk::API_VERSION_1_3);
        let queues = [vk::DeviceQueueCreateInfo::default().queue_priorities(&[1.0])];
        let mut features = vk::PhysicalDeviceVulkan13Features::default().dynamic_rendering(true).synchronization2(true);
        let info = vk::DeviceCreateInfo::default().queue_create_infos(&queues).push_next(&mut features);
        // SAFETY: the function is a driver's, and every Vulkan 1.3 device has these features.
        unsafe {
            let entry = ash::Entry::from_static_fn(ash::StaticFn { get_instance_proc_addr });
            let instance =
                entry.create_instance(&vk::InstanceCreateInfo::default().application_info(&application), None)?;
            let device =
                instance.enumerate_physical_devices().and_then(|all| instance.create_device(all[0], &info, None));
            let raw = device.inspect_err(|_| instance.destroy_instance(None))?;
            Ok(Self { instance, raw, cleanups: RefCell::default() })
        }
    }

    pub fn keep<T: Copy + 'static>(&self, handle: T, destroy: Destroy<T>) -> T {
        // SAFETY: `drop` runs this once, when the device is idle.
        self.cleanups.borrow_mut().push(Box::new(move |device| unsafe { destroy(device, handle, None) }));
        handle
    }

    /// All of this driver's memory is host-visible and coherent, so any allowed type will do.
    fn memory(&self, needs: vk::MemoryRequirements) -> VkResult<vk::DeviceMemory> {
        let index = needs.memory_type_bits.trailing_zeros();
        let info =
            vk::MemoryAllocateInfo { allocation_size: needs.size, memory_type_index: index, ..Default::default() };
        // SAFETY: the resource allows this type.
        Ok(self.keep(unsafe { self.raw.allocate_memory(&info, None) }?, ash::Device::free_memory))
    }

    /// A buffer to copy through, which starts as `bytes`, and its mapping.
    pub fn staging(&self, bytes: &[u8]) -> VkResult<(vk::Buffer, *const u8)> {
        let usage = vk::BufferUsageFlags::TRANSFER_SRC | vk::BufferUsageFlags::TRANSFER_DST;
        let info = vk::BufferCreateInfo::default().size(bytes.len() as u64).usage(usage);
        // SAFETY: the memory is sized for the buffer, and so for the bytes.
        unsafe {
            let buffer = self.keep(self.raw.create_buffer(&info, None)?, ash::Device::destroy_buffer);
            let memory = self.memory(self.raw.get_buffer_memory_requirements(buffer))?;
            self.raw.bind_buffer_memory(buffer, memory, 0)?;
            let mapping = self.raw.map_memory(memory, 0, vk::WHOLE_SIZE, vk::MemoryMapFlags::empty())?.cast::<u8>();
            mapping.copy_from_nonoverlapping(bytes.as_ptr(), bytes.len());
            Ok((buffer, mapping))
        }
    }

    pub fn image(
        &self,
        format: vk::Format,
        extent: vk::Extent2D,
        mip_levels: u32,
        samples: vk::SampleCountFlags,
        usage: vk::ImageUsageFlags,
    ) -> VkResult<Image> {
        let info = vk::ImageCreateInfo { format, mip_levels, samples, usage, array_layers: 1, ..Default::default() };
        let info = info.image_type(vk::ImageType::TYPE_2D).extent(extent.into());
        let is_depth = usage.contains(vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT);
        let aspect = if is_depth { vk::ImageAspectFlags::DEPTH } else { vk::ImageAspectFlags::COLOR };
        let range = vk::ImageSubresourceRange::default().aspect_mask(aspect).level_count(mip_levels).layer_count(1);
        let view = vk::ImageViewCreateInfo { format, subresource_range: range, ..Default::default() };
        // SAFETY: the image has its memory before it gets a view.
        unsafe {
            let handle = self.keep(self.raw.create_image(&info, None)?, ash::Device::destroy_image);
            self.raw.bind_image_memory(handle, self.memory(self.raw.get_image_memory_requirements(handle))?, 0)?;
            let view = self.raw.create_image_view(&view.image(handle).view_type(vk::ImageViewType::TYPE_2D), None)?;
            Ok(Image { handle, view: self.keep(view, ash::Device::destroy_image_view), extent, range })
        }
    }

    /// Runs the commands that `record` adds to the buffer it is given, and waits for them.
    pub fn execute(&self, record: impl FnOnce(vk::CommandBuffer)) -> VkResult<()> {
        // SAFETY: the device was opened with this queue, and the buffer is ended before it is submitted.
        unsafe {
            let pool =
                self.keep(self.raw.create_command_pool(&Default::default(), None)?, ash::Device::destroy_command_pool);
            let info = vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1);
            let buffers = self.raw.allocate_command_buffers(&info)?;
            self.raw.begin_command_buffer(buffers[0], &Default::default())?;
            record(buffers[0]);
            self.raw.end_command_buffer(buffers[0])?;
            let submit = vk::SubmitInfo::default().command_buffers(&buffers);
            self.raw.queue_submit(self.raw.get_device_queue(0, 0), &[submit], vk::Fence::null())?;
            self.raw.device_wait_idle()
        }
    }
}

impl Drop for Device {
    fn drop(&mut self) {
        for cleanup in self.cleanups.take().into_iter().rev() {
            cleanup(&self.raw);
        }
        // SAFETY: `execute` leaves no work in flight, and the device's objects are gone.
        unsafe {
            self.raw.destroy_device(None);
            self.instance.destroy_instance(None);
        }
    }
}
