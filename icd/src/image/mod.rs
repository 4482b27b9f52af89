//! `VkImage`.

pub mod sampler;
pub mod view;

use std::sync::atomic::{AtomicUsize, Ordering};

use ash::vk;
use vblank_raster::format::Format;
use vblank_raster::image::{self as layout, ImageInfo};

use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, Result, commands, destroy, guard};
use crate::{memory, misuse};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateImage: create,
    PFN_vkDestroyImage: destroy::<Image>,
    PFN_vkGetImageMemoryRequirements: get_requirements,
    PFN_vkGetImageMemoryRequirements2: get_requirements2,
    PFN_vkGetDeviceImageMemoryRequirements: get_device_requirements,
    PFN_vkGetImageSparseMemoryRequirements: get_sparse_requirements::<Handle<Image>, vk::SparseImageMemoryRequirements>,
    PFN_vkGetImageSparseMemoryRequirements2:
        get_sparse_requirements::<&vk::ImageSparseMemoryRequirementsInfo2, vk::SparseImageMemoryRequirements2>,
    PFN_vkGetDeviceImageSparseMemoryRequirements:
        get_sparse_requirements::<&vk::DeviceImageMemoryRequirements, vk::SparseImageMemoryRequirements2>,
    PFN_vkGetImageSubresourceLayout: get_subresource_layout,
};

pub struct Image {
    info: ImageInfo,
    /// Whether it is linear and only for transfers, so that a copy into it can only be meant for the host.
    pub is_staging: bool,
    /// Zero until memory is bound.
    address: AtomicUsize,
}

impl Object for Image {
    type Vk = vk::Image;
}

/// Fails for a format that the device does not have, which `rule` forbids.
pub fn known_format(rule: &str, format: vk::Format) -> Result<Format> {
    let (problem, error) = ("the format is not supported", vk::Result::ERROR_FORMAT_NOT_SUPPORTED);
    Format::new(format).ok_or_else(|| misuse::refuse(rule, format_args!("{format:?}"), problem, error))
}

fn shape(info: &vk::ImageCreateInfo) -> Result<ImageInfo> {
    Ok(ImageInfo {
        format: known_format("VUID-VkImageCreateInfo-imageCreateMaxMipLevels-02251", info.format)?,
        image_type: info.image_type,
        extent: info.extent,
        levels: info.mip_levels,
        layers: info.array_layers,
        samples: info.samples.as_raw(),
        flags: info.flags,
    })
}

impl Image {
    /// An image with no memory yet.
    pub fn new(info: &vk::ImageCreateInfo) -> Result<Self> {
        let image = layout::Image::new(shape(info)?).ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)?;
        let transfers = vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST;
        let is_staging = info.tiling == vk::ImageTiling::LINEAR && transfers.contains(info.usage);
        Ok(Self { info: image.info, is_staging, address: 0.into() })
    }

    /// The image as the renderer sees it.
    pub fn texels(&self) -> layout::Image {
        layout::Image { info: self.info, address: self.address.load(Ordering::Relaxed) }
    }

    pub fn size(&self) -> u64 {
        self.info.size()
    }

    /// # Safety
    /// [`Self::size`] bytes at the exposed `address` are the image's for as long as commands use it, and
    /// [`memory::OVERREAD`] more can be read.
    pub unsafe fn bind(&self, address: usize) {
        self.address.store(address, Ordering::Relaxed);
    }
}

extern "system" fn create(
    device: Handle<Device>,
    info: &vk::ImageCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<Image>>,
) -> vk::Result {
    device.create_into(callbacks, out, || Image::new(info))
}

extern "system" fn get_requirements(_: Handle<Device>, image: Handle<Image>, out: &mut vk::MemoryRequirements) {
    guard(|| *out = memory::requirements(image.size()));
}

unsafe extern "system" fn get_requirements2(
    _: Handle<Device>,
    info: &vk::ImageMemoryRequirementsInfo2,
    out: &mut vk::MemoryRequirements2,
) {
    // SAFETY: both structures are valid, by the command's implicit valid usage.
    guard(|| unsafe { memory::fill_requirements(out, Handle::<Image>::from_vk(info.image).size()) });
}

unsafe extern "system" fn get_device_requirements(
    _: Handle<Device>,
    info: &vk::DeviceImageMemoryRequirements,
    out: &mut vk::MemoryRequirements2,
) {
    // SAFETY: both structures are valid, by the command's implicit valid usage.
    guard(|| unsafe { memory::fill_requirements(out, shape(&*info.p_create_info).map_or(0, |shape| shape.size())) });
}

/// No image is sparse. The second parameter names one, in any of three ways.
extern "system" fn get_sparse_requirements<Info, Item>(_: Handle<Device>, _: Info, count: Out<u32>, _: *mut Item) {
    count.write(0);
}

extern "system" fn get_subresource_layout(
    _: Handle<Device>,
    image: Handle<Image>,
    subresource: &vk::ImageSubresource,
    out: &mut vk::SubresourceLayout,
) {
    guard(|| *out = image.texels().subresource_layout(*subresource));
}

pub extern "system" fn get_subresource_layout2(
    device: Handle<Device>,
    image: Handle<Image>,
    subresource: &vk::ImageSubresource2KHR,
    out: &mut vk::SubresourceLayout2KHR,
) {
    get_subresource_layout(device, image, &subresource.image_subresource, &mut out.subresource_layout);
}

pub unsafe extern "system" fn get_device_subresource_layout(
    _: Handle<Device>,
    info: &vk::DeviceImageSubresourceInfoKHR,
    out: &mut vk::SubresourceLayout2KHR,
) {
    guard(|| {
        // SAFETY: both are valid, by VUID-vkGetDeviceImageSubresourceLayout-pInfo-parameter.
        let (image, subresource) =
            unsafe { (Image::new(&*info.p_create_info), (*info.p_subresource).image_subresource) };
        out.subresource_layout = image.map(|image| image.texels().subresource_layout(subresource)).unwrap_or_default();
    });
}
