//! `VkImage`.

pub mod host_copy;
pub mod sampler;
pub mod view;

use std::sync::atomic::{AtomicUsize, Ordering};

use ash::vk;
use vblank_raster::format::{Format, plane_index};
use vblank_raster::image::{self as layout, ImageInfo};

use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, Result, commands, destroy, find, find_mut, guard};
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
    PFN_vkGetImageSubresourceLayout2: get_subresource_layout2,
    PFN_vkGetDeviceImageSubresourceLayout: get_device_subresource_layout,
};

pub struct Image {
    info: ImageInfo,
    pub is_linear: bool,
    /// Whether it is linear and only for transfers, so that a copy into it can only be meant for the host.
    pub is_staging: bool,
    /// The bytes that each binding needs beyond its texels.
    padding: u64,
    /// Zero until memory is bound. Only a disjoint image uses more than the first.
    addresses: [AtomicUsize; 3],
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
    ///
    /// # Safety
    /// `info` has a valid chain.
    pub unsafe fn new(info: &vk::ImageCreateInfo) -> Result<Self> {
        // SAFETY: the chain is valid.
        let image = unsafe { Self::of_any_size(info) }?;
        layout::Image::new(image.info).map(|_| image).ok_or(vk::Result::ERROR_OUT_OF_DEVICE_MEMORY)
    }

    /// Only its size may be asked for.
    ///
    /// # Safety
    /// `info` has a valid chain.
    unsafe fn of_any_size(info: &vk::ImageCreateInfo) -> Result<Self> {
        // SAFETY: the chain is valid.
        let external = unsafe { find::<vk::ExternalMemoryImageCreateInfo>(info.p_next) };
        let padding = memory::external::padding(external.map(|external| external.handle_types));
        let transfers = vk::ImageUsageFlags::TRANSFER_SRC | vk::ImageUsageFlags::TRANSFER_DST;
        let is_linear = info.tiling != vk::ImageTiling::OPTIMAL;
        let is_staging = info.tiling == vk::ImageTiling::LINEAR && transfers.contains(info.usage);
        Ok(Self { info: shape(info)?, is_linear, is_staging, padding, addresses: Default::default() })
    }

    /// The image as the renderer sees it.
    pub fn texels(&self) -> layout::Image {
        let [address, disjoint @ ..] = self.addresses.each_ref().map(|address| address.load(Ordering::Relaxed));
        layout::Image { info: self.info, address, disjoint }
    }

    /// The bytes of memory that the image needs, or one `plane` of a disjoint one.
    pub fn size(&self, plane: Option<vk::ImageAspectFlags>) -> u64 {
        let plane = plane.filter(|_| self.info.is_disjoint());
        plane.map_or(self.info.size(), |plane| self.info.plane_size(plane)).saturating_add(self.padding)
    }

    /// # Safety
    /// [`Self::size`] bytes at the exposed `address` are the image's for as long as commands use it, and
    /// [`memory::OVERREAD`] bytes after its texels can be read.
    pub unsafe fn bind(&self, plane: Option<vk::ImageAspectFlags>, address: usize) {
        let index = plane.filter(|_| self.info.is_disjoint()).map_or(0, plane_index);
        self.addresses[index].store(address, Ordering::Relaxed);
    }
}

unsafe extern "system" fn create(
    device: Handle<Device>,
    info: &vk::ImageCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<Image>>,
) -> vk::Result {
    // SAFETY: a valid chain, by VUID-VkImageCreateInfo-pNext-pNext.
    device.create_into(callbacks, out, || unsafe { Image::new(info) })
}

extern "system" fn get_requirements(_: Handle<Device>, image: Handle<Image>, out: &mut vk::MemoryRequirements) {
    guard(|| *out = memory::requirements(image.size(None)));
}

unsafe extern "system" fn get_requirements2(
    _: Handle<Device>,
    info: &vk::ImageMemoryRequirementsInfo2,
    out: &mut vk::MemoryRequirements2,
) {
    // SAFETY: both structures are valid, by the command's implicit valid usage.
    guard(|| unsafe {
        let plane = find::<vk::ImagePlaneMemoryRequirementsInfo>(info.p_next).map(|info| info.plane_aspect);
        memory::fill_requirements(out, Handle::<Image>::from_vk(info.image).size(plane));
    });
}

unsafe extern "system" fn get_device_requirements(
    _: Handle<Device>,
    info: &vk::DeviceImageMemoryRequirements,
    out: &mut vk::MemoryRequirements2,
) {
    // SAFETY: both structures are valid, by the command's implicit valid usage.
    guard(|| unsafe {
        memory::fill_requirements(
            out,
            Image::of_any_size(&*info.p_create_info).map_or(0, |image| image.size(Some(info.plane_aspect))),
        )
    });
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

/// # Safety
/// `out` has a valid chain.
unsafe fn fill_subresource_layout(
    image: &Image,
    subresource: vk::ImageSubresource,
    out: &mut vk::SubresourceLayout2KHR,
) {
    out.subresource_layout = image.texels().subresource_layout(subresource);
    // SAFETY: the chain is valid.
    if let Some(out) = unsafe { find_mut::<vk::SubresourceHostMemcpySizeEXT>(out.p_next) } {
        out.size = image.texels().packed_size(subresource);
    }
}

unsafe extern "system" fn get_subresource_layout2(
    _: Handle<Device>,
    image: Handle<Image>,
    subresource: &vk::ImageSubresource2KHR,
    out: &mut vk::SubresourceLayout2KHR,
) {
    // SAFETY: a valid chain, by VUID-VkSubresourceLayout2-pNext-pNext.
    guard(|| unsafe { fill_subresource_layout(&image, subresource.image_subresource, out) });
}

unsafe extern "system" fn get_device_subresource_layout(
    _: Handle<Device>,
    info: &vk::DeviceImageSubresourceInfoKHR,
    out: &mut vk::SubresourceLayout2KHR,
) {
    // SAFETY: both structures are valid, by the command's implicit valid usage.
    guard(|| unsafe {
        match Image::new(&*info.p_create_info) {
            Ok(image) => fill_subresource_layout(&image, (*info.p_subresource).image_subresource, out),
            Err(_) => out.subresource_layout = Default::default(),
        }
    });
}
