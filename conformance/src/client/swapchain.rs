//! Surfaces and swapchains.

use ash::prelude::VkResult;
use ash::{ext, khr, vk};

use super::{Commands, Gpu, Image};
use crate::{Picture, X11Window};

/// A surface, destroyed when this is dropped.
pub struct Surface<'a> {
    pub gpu: &'a Gpu,
    pub handle: vk::SurfaceKHR,
}

/// A swapchain, destroyed when this is dropped.
pub struct Swapchain<'a> {
    pub gpu: &'a Gpu,
    pub handle: vk::SwapchainKHR,
    pub images: Vec<Image>,
    acquired: vk::Fence,
    /// One for each image: only acquiring an image again shows that its last present has used its semaphore.
    rendered: Vec<vk::Semaphore>,
}

impl Gpu {
    pub fn headless_surface(&self) -> Surface<'_> {
        let functions = ext::headless_surface::Instance::new(&self.entry, &self.instance);
        // SAFETY: the extension is enabled.
        let handle = unsafe { functions.create_headless_surface(&Default::default(), None) };
        Surface { gpu: self, handle: handle.expect("a headless surface") }
    }

    pub fn xcb_surface<'a>(&'a self, window: &'a X11Window) -> Surface<'a> {
        let functions = khr::xcb_surface::Instance::new(&self.entry, &self.instance);
        let connection = window.connection.get_raw_xcb_connection();
        let info = vk::XcbSurfaceCreateInfoKHR::default().connection(connection).window(window.id);
        // SAFETY: the extension is enabled, and the connection outlives the surface.
        Surface { gpu: self, handle: unsafe { functions.create_xcb_surface(&info, None) }.expect("an xcb surface") }
    }
}

impl Surface<'_> {
    pub fn capabilities(&self) -> VkResult<vk::SurfaceCapabilitiesKHR> {
        // SAFETY: the surface is live.
        unsafe { self.gpu.surfaces.get_physical_device_surface_capabilities(self.gpu.physical, self.handle) }
    }

    /// A FIFO swapchain of the fewest `B8G8R8A8_UNORM` images, unless `adjust` says otherwise.
    pub fn swapchain<'info>(
        &self,
        extent: vk::Extent2D,
        adjust: impl FnOnce(vk::SwapchainCreateInfoKHR<'info>) -> vk::SwapchainCreateInfoKHR<'info>,
    ) -> VkResult<Swapchain<'_>> {
        use vk::ImageUsageFlags as Usage;
        let gpu = self.gpu;
        let info = adjust(
            vk::SwapchainCreateInfoKHR::default()
                .surface(self.handle)
                .min_image_count(self.capabilities()?.min_image_count)
                .image_format(vk::Format::B8G8R8A8_UNORM)
                .image_extent(extent)
                .image_array_layers(1)
                .image_usage(Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC | Usage::TRANSFER_DST)
                .pre_transform(vk::SurfaceTransformFlagsKHR::IDENTITY)
                .composite_alpha(vk::CompositeAlphaFlagsKHR::OPAQUE)
                .present_mode(vk::PresentModeKHR::FIFO)
                .clipped(true),
        );
        // SAFETY: the create info is valid.
        let handle = unsafe { gpu.swapchains.create_swapchain(&info, None) }?;
        let mut swapchain = Swapchain { gpu, handle, images: Vec::new(), acquired: gpu.fence(), rendered: Vec::new() };
        // SAFETY: the swapchain was just created.
        for handle in unsafe { gpu.swapchains.get_swapchain_images(handle) }? {
            let (format, extent) = (info.image_format, info.image_extent);
            swapchain.images.push(Image { handle, view: gpu.create_view(handle, format)?, format, extent });
            swapchain.rendered.push(gpu.semaphore());
        }
        Ok(swapchain)
    }
}

impl Drop for Surface<'_> {
    fn drop(&mut self) {
        // SAFETY: its swapchains borrow the surface, so they have ended.
        unsafe { self.gpu.surfaces.destroy_surface(self.handle, None) };
    }
}

impl Swapchain<'_> {
    /// Acquires an image and waits until it is free. Gives its index, and whether the swapchain is suboptimal.
    pub fn acquire(&self, timeout: u64) -> VkResult<(u32, bool)> {
        // SAFETY: the fence is unsignalled between calls.
        let acquired = unsafe {
            self.gpu.swapchains.acquire_next_image(self.handle, timeout, vk::Semaphore::null(), self.acquired)
        }?;
        self.gpu.wait_and_reset(self.acquired);
        Ok(acquired)
    }

    /// Presents an image that is in the present layout, and tells whether the swapchain is suboptimal.
    pub fn present(&self, index: u32, wait: &[vk::Semaphore]) -> VkResult<bool> {
        let (swapchains, indices) = ([self.handle], [index]);
        let info = vk::PresentInfoKHR::default().swapchains(&swapchains).image_indices(&indices).wait_semaphores(wait);
        // SAFETY: the present info is valid.
        unsafe { self.gpu.swapchains.queue_present(self.gpu.queue, &info) }
    }

    /// A wait for a present id, which any thread can run. The device needs `VK_KHR_present_wait`.
    pub fn waiter(&self, id: u64, timeout: u64) -> impl FnOnce() -> VkResult<()> + Send + use<> {
        let (functions, handle) = (khr::present_wait::Device::new(&self.gpu.instance, &self.gpu.device), self.handle);
        // SAFETY: tests join their waiters before they destroy the swapchain.
        move || unsafe { functions.wait_for_present(handle, id, timeout) }
    }

    /// Records commands that get an image in the `GENERAL` layout, with undefined contents, and leave it presentable.
    pub fn record(&self, index: u32, draw: impl FnOnce(&Commands, &Image)) -> vk::CommandBuffer {
        let image = &self.images[index as usize];
        self.gpu.record(|commands| {
            commands.transition(image, vk::ImageLayout::UNDEFINED, vk::ImageLayout::GENERAL);
            draw(commands, image);
            commands.transition(image, vk::ImageLayout::GENERAL, vk::ImageLayout::PRESENT_SRC_KHR);
        })
    }

    /// Acquires, draws, presents and waits for the queue. Tells whether either call said suboptimal.
    pub fn frame(&self, draw: impl FnOnce(&Commands, &Image)) -> VkResult<bool> {
        let (index, suboptimal) = self.acquire(u64::MAX)?;
        let (commands, rendered) = (self.record(index, draw), [self.rendered[index as usize]]);
        self.gpu.submit(&[commands], &[], &rendered, vk::Fence::null())?;
        let presented = self.present(index, &rendered);
        // SAFETY: the queue is live.
        unsafe { self.gpu.device.queue_wait_idle(self.gpu.queue) }?;
        self.gpu.free(commands);
        Ok(presented? || suboptimal)
    }

    /// A frame that shows `picture`, on an 8-bit RGBA or BGRA swapchain of the same size.
    pub fn show(&self, picture: &Picture) -> VkResult<bool> {
        let texels = if self.images[0].is_bgra() { &picture.swap_red_and_blue() } else { picture };
        let buffer = self.gpu.buffer(&texels.pixels);
        self.frame(|commands, image| commands.upload(&buffer, image, 0))
    }
}

impl Drop for Swapchain<'_> {
    fn drop(&mut self) {
        // SAFETY: once the device is idle or lost, nothing uses the images.
        unsafe {
            let _ = self.gpu.device.device_wait_idle();
            self.images.iter().for_each(|image| self.gpu.device.destroy_image_view(image.view, None));
            self.gpu.swapchains.destroy_swapchain(self.handle, None);
        }
    }
}
