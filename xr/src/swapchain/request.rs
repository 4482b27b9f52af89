//! From an application's swapchain request to the Vulkan images that meet it.

use ash::vk::{self, ImageCreateFlags as Flags, ImageUsageFlags as Usage};
use openxr_sys::{self as xr, SwapchainUsageFlags as Wanted};

use crate::error::{Result, fail};
use crate::system::{MAX_IMAGE_SIDE, MAX_SAMPLES};
use crate::vulkan::{Device, ImageInfo};

const USAGES: [(Wanted, Usage); 7] = [
    (Wanted::COLOR_ATTACHMENT, Usage::COLOR_ATTACHMENT),
    (Wanted::DEPTH_STENCIL_ATTACHMENT, Usage::DEPTH_STENCIL_ATTACHMENT),
    (Wanted::UNORDERED_ACCESS, Usage::STORAGE),
    (Wanted::TRANSFER_SRC, Usage::TRANSFER_SRC),
    (Wanted::TRANSFER_DST, Usage::TRANSFER_DST),
    (Wanted::SAMPLED, Usage::SAMPLED),
    (Wanted::INPUT_ATTACHMENT, Usage::INPUT_ATTACHMENT),
];

fn check_shape(request: &xr::SwapchainCreateInfo) -> Result<()> {
    let xr::SwapchainCreateInfo { width, height, sample_count, face_count, array_size, mip_count, .. } = *request;
    if [width, height, sample_count, array_size, mip_count].contains(&0) {
        fail!(ERROR_VALIDATION_FAILURE, "width, height, sampleCount, arraySize and mipCount must all be above 0");
    }
    if width.max(height) > MAX_IMAGE_SIDE {
        fail!(ERROR_VALIDATION_FAILURE, "{width}x{height} is over the system's limit of {MAX_IMAGE_SIDE} a side");
    }
    if face_count != 1 && (face_count != 6 || width != height) {
        fail!(ERROR_VALIDATION_FAILURE, "faceCount must be 1, or 6 with square faces");
    }
    if mip_count > width.max(height).ilog2() + 1 {
        fail!(ERROR_VALIDATION_FAILURE, "a {width}x{height} image cannot have {mip_count} mip levels");
    }
    if !sample_count.is_power_of_two() || sample_count > MAX_SAMPLES || (sample_count > 1 && mip_count * face_count > 1)
    {
        fail!(ERROR_FEATURE_UNSUPPORTED, "{sample_count} samples: use 1, or {MAX_SAMPLES} with one level and one face");
    }
    Ok(())
}

pub fn image_info(device: &Device, request: &xr::SwapchainCreateInfo) -> Result<ImageInfo> {
    check_shape(request)?;
    if request.create_flags.contains(xr::SwapchainCreateFlags::PROTECTED_CONTENT) {
        fail!(ERROR_FEATURE_UNSUPPORTED, "protected content is not supported");
    }
    let Some(&format) = device.formats.iter().find(|format| i64::from(format.vulkan.as_raw()) == request.format) else {
        fail!(
            ERROR_SWAPCHAIN_FORMAT_UNSUPPORTED,
            "format {} is not one from xrEnumerateSwapchainFormats",
            request.format
        );
    };
    let wanted = USAGES.into_iter().filter(|usage| request.usage_flags.contains(usage.0));
    let flag = |flag, set| if set { flag } else { Flags::empty() };
    Ok(ImageInfo {
        format,
        flags: flag(Flags::MUTABLE_FORMAT, request.usage_flags.contains(Wanted::MUTABLE_FORMAT))
            | flag(Flags::CUBE_COMPATIBLE, request.face_count == 6),
        usage: wanted.fold(format.own_usage(), |all, usage| all | usage.1),
        width: request.width,
        height: request.height,
        layers: request.array_size.saturating_mul(request.face_count),
        levels: request.mip_count,
        samples: vk::SampleCountFlags::from_raw(request.sample_count),
    })
}
