//! `VkSwapchainKHR` and its images.

use std::sync::Arc;

use ash::vk;
use vblank_guest::{debug, error};
use vblank_wsi::{self as wsi, Description, Format, ImageLayout, PreTransform, Scaling};

use super::convert::{device_code, present_mode, status};
use super::history::History;
use super::surface::Surface;
use super::{capabilities, queries, rules};
use crate::device::Device;
use crate::ffi::{
    Callbacks, Command, Enumeration, Handle, Object, Out, Result, array, array_mut, commands, find, guard,
};
use crate::image::Image;
use crate::memory::OVERREAD;
use crate::misuse;

pub const STATUS_COMMANDS: &[Command] = commands! { PFN_vkGetSwapchainStatusKHR: get_status };
pub const HDR_COMMANDS: &[Command] = commands! { PFN_vkSetHdrMetadataEXT: set_hdr_metadata };
pub const DISPLAY_COMMANDS: &[Command] = commands! { PFN_vkCreateSharedSwapchainsKHR: create_shared };

pub struct Swapchain {
    pub(super) engine: wsi::Swapchain,
    pub(super) history: History,
    images: Vec<Handle<Image>>,
    _on_device_loss: Arc<dyn Fn() + Send + Sync>,
}

impl Object for Swapchain {
    type Vk = vk::SwapchainKHR;
}

impl Drop for Swapchain {
    fn drop(&mut self) {
        // SAFETY: presentable images live only as long as their swapchain.
        self.images.drain(..).for_each(|image| unsafe { image.destroy(None) });
    }
}

impl Swapchain {
    /// # Safety
    /// `info` is valid.
    unsafe fn new(device: Handle<Device>, info: &vk::SwapchainCreateInfoKHR, callbacks: Callbacks) -> Result<Self> {
        // SAFETY: by VUID-VkSwapchainCreateInfoKHR-surface-parameter, oldSwapchain-parameter and pNext-pNext.
        let (surface, old, scaling) = unsafe {
            (Handle::<Surface>::from_vk(info.surface), Handle::<Self>::optional(info.old_swapchain), find(info.p_next))
        };
        // The old swapchain is retired even if the new one cannot be made.
        old.inspect(|old| old.engine.retire());
        device.hub.status()?;
        let capabilities = surface.capabilities()?;
        rules::check_creation(info, &capabilities, &queries::formats(&device.physical, None)?);
        let description = describe(info, scaling)?;
        let engine = wsi::Swapchain::new(&surface.0, &description).map_err(|error| device_code(&device.hub, error))?;
        let loss_notifier = engine.loss_notifier();
        let on_device_loss: Arc<dyn Fn() + Send + Sync> = Arc::new(move || loss_notifier.notify());
        device.hub.on_loss(&on_device_loss);
        let mut swapchain = Self {
            history: History::new(&device.hub, engine.images().len()),
            engine,
            images: Vec::new(),
            _on_device_loss: on_device_loss,
        };
        for index in 0..swapchain.engine.images().len() {
            let image = new_image(info)?;
            swapchain.bind(&image, index as u32)?;
            swapchain.images.push(device.create(callbacks, image)?);
        }
        device.hub.status().map(|()| swapchain)
    }

    /// Gives `image` the memory of the presentable image at `index`.
    pub fn bind(&self, image: &Image, index: u32) -> Result {
        let memory = self.engine.images().get(index as usize);
        let Some(memory) = memory.filter(|memory| image.size(None) as usize + OVERREAD <= memory.size()) else {
            let (rule, subject) = ("VUID-VkBindImageMemoryInfo-pNext-01631", format_args!("swapchain image {index}"));
            let problem = "an image that does not match it is bound to it";
            return Err(misuse::refuse(rule, subject, problem, vk::Result::ERROR_VALIDATION_FAILED_EXT));
        };
        // SAFETY: the memory is large enough, and the image may be used only while the swapchain lives.
        unsafe { image.bind(None, memory.address().expose_provenance()) };
        Ok(())
    }
}

fn new_image(info: &vk::SwapchainCreateInfoKHR) -> Result<Image> {
    let is_mutable = info.flags.contains(vk::SwapchainCreateFlagsKHR::MUTABLE_FORMAT);
    let flags = is_mutable.then_some(vk::ImageCreateFlags::MUTABLE_FORMAT | vk::ImageCreateFlags::EXTENDED_USAGE);
    let info = vk::ImageCreateInfo::default()
        .flags(flags.unwrap_or_default())
        .image_type(vk::ImageType::TYPE_2D)
        .format(info.image_format)
        .extent(info.image_extent.into())
        .mip_levels(1)
        .array_layers(1)
        .samples(vk::SampleCountFlags::TYPE_1)
        .usage(info.image_usage);
    // SAFETY: the chain is empty.
    unsafe { Image::new(&info) }
}

fn describe(
    info: &vk::SwapchainCreateInfoKHR,
    scaling: Option<&vk::SwapchainPresentScalingCreateInfoEXT>,
) -> Result<Description> {
    let refuse = |what: &dyn std::fmt::Debug| {
        error!("cannot create a swapchain with {what:?}");
        vk::Result::ERROR_INITIALIZATION_FAILED
    };
    let format = Format::ALL.iter().copied().find(|&format| format as i32 == info.image_format.as_raw());
    let format = format.ok_or_else(|| refuse(&info.image_format))?;
    let (extent, largest) = (info.image_extent, capabilities::largest_extent());
    if !(1..=largest.width).contains(&extent.width) || !(1..=largest.height).contains(&extent.height) {
        return Err(refuse(&extent));
    }
    if info.image_array_layers > 1 {
        return Err(refuse(&format_args!("{} layers", info.image_array_layers)));
    }
    let image = new_image(info)?;
    let row_pitch = image.texels().plane(vk::ImageAspectFlags::COLOR, 0).row_pitch as usize;
    Ok(Description {
        layout: ImageLayout { extent, row_pitch, size: image.size(None) as usize + OVERREAD },
        format,
        color_space: info.image_color_space,
        min_images: info.min_image_count,
        mode: present_mode(info.present_mode).ok_or_else(|| refuse(&info.present_mode))?,
        transform: PreTransform::new(info.pre_transform).ok_or_else(|| refuse(&info.pre_transform))?,
        composite_alpha: info.composite_alpha,
        scaling: scaling.filter(|scaling| !scaling.scaling_behavior.is_empty()).map(|scaling| Scaling {
            fit: scaling.scaling_behavior,
            gravity: [scaling.present_gravity_x, scaling.present_gravity_y],
        }),
    })
}

pub unsafe extern "system" fn create(
    device: Handle<Device>,
    info: &vk::SwapchainCreateInfoKHR,
    callbacks: Callbacks,
    out: Out<Handle<Swapchain>>,
) -> vk::Result {
    // SAFETY: the structure is valid, by VUID-vkCreateSwapchainKHR-pCreateInfo-parameter.
    device.create_into(callbacks, out, || unsafe { Swapchain::new(device, info, callbacks) })
}

unsafe extern "system" fn create_shared(
    device: Handle<Device>,
    count: u32,
    infos: *const vk::SwapchainCreateInfoKHR,
    callbacks: Callbacks,
    out: *mut std::mem::MaybeUninit<Handle<Swapchain>>,
) -> vk::Result {
    // SAFETY: both arrays have `count` entries, by the command's implicit valid usage.
    guard(|| unsafe {
        match (array(infos, count), array_mut(out, count)) {
            ([info], [out]) => create(device, info, callbacks, out).result(),
            _ => {
                error!("swapchains cannot share images: there is one display, with one plane");
                Err(vk::Result::ERROR_INCOMPATIBLE_DISPLAY_KHR)
            }
        }
    })
}

pub unsafe extern "system" fn get_images(
    _: Handle<Device>,
    swapchain: Handle<Swapchain>,
    count: &mut u32,
    out: *mut vk::Image,
) -> vk::Result {
    // SAFETY: the application gives room for `count` values.
    guard(|| unsafe { Enumeration::new(count, out) }.fill(swapchain.images.iter().map(|image| image.to_vk())))
}

extern "system" fn get_status(device: Handle<Device>, swapchain: Handle<Swapchain>) -> vk::Result {
    guard(|| status(&device.hub, swapchain.engine.status()))
}

/// The metadata is a hint for HDR displays, and every window here has the standard range.
unsafe extern "system" fn set_hdr_metadata(
    _: Handle<Device>,
    count: u32,
    _: *const vk::SwapchainKHR,
    metadata: *const vk::HdrMetadataEXT,
) {
    // SAFETY: the array has `count` entries, by VUID-vkSetHdrMetadataEXT-pMetadata-parameter.
    guard(|| debug!("HDR metadata has no effect on a standard-range window: {:?}", unsafe { array(metadata, count) }));
}
