//! Which formats and images are supported.

use ash::vk::{self, FormatFeatureFlags2 as Features, ImageCreateFlags as Flags, ImageUsageFlags as Usage};
use vblank_raster::format::{Format, PLANES};
use vblank_raster::image::MAX_IMAGE_BYTES;

use super::{PhysicalDevice, external, limits};
use crate::ffi::{Command, Handle, Out, Result, commands, find, find_mut, guard};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkGetPhysicalDeviceFormatProperties: get_format,
    PFN_vkGetPhysicalDeviceFormatProperties2: get_format2,
    PFN_vkGetPhysicalDeviceImageFormatProperties: get_image_format,
    PFN_vkGetPhysicalDeviceImageFormatProperties2: get_image_format2,
    PFN_vkGetPhysicalDeviceSparseImageFormatProperties: get_sparse_image_format,
    PFN_vkGetPhysicalDeviceSparseImageFormatProperties2: get_sparse_image_format2,
};

/// Those of linear images, of optimal images and of buffers.
fn features(format: vk::Format) -> [Features; 3] {
    let of = |format: Format| {
        let images = |tiling| format.image_features(tiling);
        [images(vk::ImageTiling::LINEAR), images(vk::ImageTiling::OPTIMAL), format.buffer_features()]
    };
    Format::new(format).map(of).unwrap_or_default()
}

fn allows(features: Features, usage: Usage) -> bool {
    let attachment = Features::COLOR_ATTACHMENT | Features::DEPTH_STENCIL_ATTACHMENT;
    let needs = [
        (Usage::TRANSFER_SRC, Features::TRANSFER_SRC),
        (Usage::TRANSFER_DST, Features::TRANSFER_DST),
        (Usage::HOST_TRANSFER_EXT, Features::HOST_IMAGE_TRANSFER_EXT),
        (Usage::SAMPLED, Features::SAMPLED_IMAGE),
        (Usage::STORAGE, Features::STORAGE_IMAGE),
        (Usage::COLOR_ATTACHMENT, Features::COLOR_ATTACHMENT),
        (Usage::DEPTH_STENCIL_ATTACHMENT, Features::DEPTH_STENCIL_ATTACHMENT),
        (Usage::INPUT_ATTACHMENT | Usage::TRANSIENT_ATTACHMENT | Usage::ATTACHMENT_FEEDBACK_LOOP_EXT, attachment),
    ];
    needs.into_iter().filter(|&(_, any)| features.intersects(any)).fold(usage, |left, (met, _)| left & !met).is_empty()
}

/// What any view of an image can do. With `EXTENDED_USAGE`, a usage needs only to suit a compatible format.
fn view_features(format: Format, info: &vk::PhysicalDeviceImageFormatInfo2) -> Features {
    let is_plain_color = |format: Format| {
        format.aspects() == vk::ImageAspectFlags::COLOR && !format.is_compressed() && !format.needs_conversion()
    };
    let viewed = PLANES[..format.plane_count()].iter().map(|&plane| format.plane(plane));
    let viewed =
        viewed.filter(|&viewed| is_plain_color(viewed) || info.flags.contains(Flags::BLOCK_TEXEL_VIEW_COMPATIBLE));
    let others = viewed.filter(|_| info.flags.contains(Flags::EXTENDED_USAGE)).flat_map(|viewed| {
        Format::all().filter(move |&other| is_plain_color(other) && other.bytes() == viewed.bytes())
    });
    others.chain([format]).fold(Features::empty(), |all, view| all | view.image_features(info.tiling))
}

fn image_properties(info: &vk::PhysicalDeviceImageFormatInfo2) -> Option<vk::ImageFormatProperties> {
    let format = Format::new(info.format).filter(|format| !format.image_features(info.tiling).is_empty())?;
    let absent = Flags::SPARSE_BINDING | Flags::SPARSE_RESIDENCY | Flags::SPARSE_ALIASED | Flags::PROTECTED;
    // A single plane can be disjoint only as the alias of a plane of another image.
    let may_be_disjoint = format.plane_count() > 1 || info.flags.contains(Flags::ALIAS);
    let is_absent = info.flags.intersects(absent) || (info.flags.contains(Flags::DISJOINT) && !may_be_disjoint);
    if is_absent || !allows(view_features(format, info), info.usage) {
        return None;
    }
    let limits = limits::limits();
    let is_cube = info.flags.contains(Flags::CUBE_COMPATIBLE);
    let ([width, height, depth], max_array_layers) = match info.ty {
        kind if format.needs_conversion() && (kind != vk::ImageType::TYPE_2D || is_cube) => return None,
        vk::ImageType::TYPE_1D if !format.is_compressed() => {
            ([limits.max_image_dimension1_d, 1, 1], limits.max_image_array_layers)
        }
        vk::ImageType::TYPE_2D => {
            ([limits.max_image_dimension2_d, limits.max_image_dimension2_d, 1], limits.max_image_array_layers)
        }
        vk::ImageType::TYPE_3D => ([limits.max_image_dimension3_d; 3], 1),
        _ => return None,
    };
    let can_multisample = info.ty == vk::ImageType::TYPE_2D && info.tiling == vk::ImageTiling::OPTIMAL && !is_cube;
    Some(vk::ImageFormatProperties {
        max_extent: vk::Extent3D { width, height, depth },
        max_mip_levels: if format.needs_conversion() { 1 } else { width.ilog2() + 1 },
        max_array_layers,
        sample_counts: if can_multisample { format.sample_counts() } else { vk::SampleCountFlags::TYPE_1 },
        max_resource_size: MAX_IMAGE_BYTES,
    })
}

fn report(properties: Option<vk::ImageFormatProperties>, out: &mut vk::ImageFormatProperties) -> Result {
    *out = properties.unwrap_or_default();
    properties.map(drop).ok_or(vk::Result::ERROR_FORMAT_NOT_SUPPORTED)
}

extern "system" fn get_format(_: Handle<PhysicalDevice>, format: vk::Format, out: &mut vk::FormatProperties) {
    guard(|| {
        let low_bits = |features: Features| vk::FormatFeatureFlags::from_raw(features.as_raw() as u32 & 0x7fff_ffff);
        [out.linear_tiling_features, out.optimal_tiling_features, out.buffer_features] = features(format).map(low_bits);
    });
}

unsafe extern "system" fn get_format2(
    physical: Handle<PhysicalDevice>,
    format: vk::Format,
    out: &mut vk::FormatProperties2,
) {
    get_format(physical, format, &mut out.format_properties);
    guard(|| {
        // SAFETY: a valid chain, by VUID-VkFormatProperties2-pNext-pNext.
        if let Some(out) = unsafe { find_mut::<vk::SubpassResolvePerformanceQueryEXT>(out.p_next) } {
            out.optimal = vk::TRUE;
        }
        // SAFETY: a valid chain, by VUID-VkFormatProperties2-pNext-pNext.
        if let Some(out) = unsafe { find_mut::<vk::FormatProperties3>(out.p_next) } {
            [out.linear_tiling_features, out.optimal_tiling_features, out.buffer_features] = features(format);
        }
    });
}

extern "system" fn get_image_format(
    _: Handle<PhysicalDevice>,
    format: vk::Format,
    ty: vk::ImageType,
    tiling: vk::ImageTiling,
    usage: Usage,
    flags: Flags,
    out: &mut vk::ImageFormatProperties,
) -> vk::Result {
    let info = vk::PhysicalDeviceImageFormatInfo2 { format, ty, tiling, usage, flags, ..Default::default() };
    guard(|| report(image_properties(&info), out))
}

unsafe extern "system" fn get_image_format2(
    _: Handle<PhysicalDevice>,
    info: &vk::PhysicalDeviceImageFormatInfo2,
    out: &mut vk::ImageFormatProperties2,
) -> vk::Result {
    // SAFETY: valid chains, by the command's implicit valid usage.
    guard(|| unsafe {
        let handle_type = find::<vk::PhysicalDeviceExternalImageFormatInfo>(info.p_next).map(|info| info.handle_type);
        let memory = handle_type.filter(|handle_type| !handle_type.is_empty()).map(external::memory_properties);
        let has_memory = memory.is_none_or(|memory| !memory.external_memory_features.is_empty());
        if let Some(out) = find_mut::<vk::ExternalImageFormatProperties>(out.p_next) {
            out.external_memory_properties = memory.filter(|_| has_memory).unwrap_or_default();
        }
        if let Some(out) = find_mut::<vk::SamplerYcbcrConversionImageFormatProperties>(out.p_next) {
            out.combined_image_sampler_descriptor_count = 1;
        }
        if let Some(out) = find_mut::<vk::HostImageCopyDevicePerformanceQueryEXT>(out.p_next) {
            (out.optimal_device_access, out.identical_memory_layout) = (vk::TRUE, vk::TRUE);
        }
        let stencil = find::<vk::ImageStencilUsageCreateInfo>(info.p_next).copied().unwrap_or_default();
        let properties = image_properties(&info.usage(info.usage | stencil.stencil_usage));
        report(properties.filter(|_| has_memory), &mut out.image_format_properties)
    })
}

extern "system" fn get_sparse_image_format(
    _: Handle<PhysicalDevice>,
    _: vk::Format,
    _: vk::ImageType,
    _: vk::SampleCountFlags,
    _: Usage,
    _: vk::ImageTiling,
    count: Out<u32>,
    _: *mut vk::SparseImageFormatProperties,
) {
    count.write(0);
}

extern "system" fn get_sparse_image_format2(
    _: Handle<PhysicalDevice>,
    _: &vk::PhysicalDeviceSparseImageFormatInfo2,
    count: Out<u32>,
    _: *mut vk::SparseImageFormatProperties2,
) {
    count.write(0);
}
