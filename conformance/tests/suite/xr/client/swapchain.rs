//! Swapchains.

use std::ptr::{null, null_mut};

use ash::vk::{self, Handle as _};
use openxr_sys::{self as xr, Handle as _};

use super::{App, SRGB, at};

impl App {
    /// `adjust` may change a request for a square sRGB swapchain of this side.
    pub fn try_swapchain(
        &self,
        side: u32,
        adjust: impl FnOnce(&mut xr::SwapchainCreateInfo),
    ) -> Result<Swapchain<'_>, xr::Result> {
        let mut info = new!(SwapchainCreateInfo {
            usage_flags: xr::SwapchainUsageFlags::TRANSFER_DST,
            format: SRGB.as_raw().into(),
            sample_count: 1,
            width: side,
            height: side,
            face_count: 1,
            array_size: 1,
            mip_count: 1,
        });
        adjust(&mut info);
        let (mut handle, mut count) = (xr::Swapchain::NULL, 0);
        match call!(self, CreateSwapchain(self.session, &info, &mut handle)) {
            xr::Result::SUCCESS => {}
            error => return Err(error),
        }
        ok!(self, EnumerateSwapchainImages(handle, 0, &mut count, null_mut()));
        let mut images = vec![new!(SwapchainImageVulkanKHR); count as usize];
        ok!(self, EnumerateSwapchainImages(handle, count, &mut count, images.as_mut_ptr().cast()));
        Ok(Swapchain {
            app: self,
            handle,
            info,
            images: images.iter().map(|image| vk::Image::from_raw(image.image)).collect(),
        })
    }

    pub fn swapchain(&self, side: u32) -> Swapchain<'_> {
        self.try_swapchain(side, |_| {}).unwrap()
    }
}

pub struct Swapchain<'a> {
    app: &'a App,
    pub handle: xr::Swapchain,
    pub info: xr::SwapchainCreateInfo,
    pub images: Vec<vk::Image>,
}

impl Swapchain<'_> {
    pub fn acquire(&self) -> Result<usize, xr::Result> {
        let mut index = u32::MAX;
        let result = call!(self.app, AcquireSwapchainImage(self.handle, null(), &mut index));
        if result.into_raw() < 0 { Err(result) } else { Ok(index as usize) }
    }

    pub fn wait(&self, timeout: xr::Duration) -> xr::Result {
        call!(self.app, WaitSwapchainImage(self.handle, &new!(SwapchainImageWaitInfo { timeout: timeout })))
    }

    pub fn release(&self) -> xr::Result {
        call!(self.app, ReleaseSwapchainImage(self.handle, null()))
    }

    /// Takes the next image through acquire, wait, `draw` and release.
    #[track_caller]
    pub fn render(&self, draw: impl FnOnce(vk::Image)) {
        let index = self.acquire().unwrap();
        is!(self.wait(xr::Duration::INFINITE), SUCCESS);
        draw(self.images[index]);
        is!(self.release(), SUCCESS);
    }

    /// All of the first array layer.
    pub fn whole(&self) -> xr::SwapchainSubImage {
        let extent = xr::Extent2Di { width: self.info.width as i32, height: self.info.height as i32 };
        let image_rect = xr::Rect2Di { extent, ..Default::default() };
        xr::SwapchainSubImage { swapchain: self.handle, image_rect, image_array_index: 0 }
    }

    /// A square of one metre, one metre ahead of the origin of `space`.
    pub fn quad(&self, space: xr::Space) -> xr::CompositionLayerQuad {
        let size = xr::Extent2Df { width: 1.0, height: 1.0 };
        new!(CompositionLayerQuad { space: space, sub_image: self.whole(), pose: at(0.0, 0.0, -1.0), size: size })
    }
}
