//! The properties of host image copies.

use ash::vk::{self, ImageLayout as Layout};

use crate::ffi::Enumeration;

/// An image's memory is the same in every layout, so these are all that the device has.
const LAYOUTS: [Layout; 19] = [
    Layout::GENERAL,
    Layout::COLOR_ATTACHMENT_OPTIMAL,
    Layout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL,
    Layout::DEPTH_STENCIL_READ_ONLY_OPTIMAL,
    Layout::SHADER_READ_ONLY_OPTIMAL,
    Layout::TRANSFER_SRC_OPTIMAL,
    Layout::TRANSFER_DST_OPTIMAL,
    Layout::PREINITIALIZED,
    Layout::DEPTH_READ_ONLY_STENCIL_ATTACHMENT_OPTIMAL,
    Layout::DEPTH_ATTACHMENT_STENCIL_READ_ONLY_OPTIMAL,
    Layout::DEPTH_ATTACHMENT_OPTIMAL,
    Layout::DEPTH_READ_ONLY_OPTIMAL,
    Layout::STENCIL_ATTACHMENT_OPTIMAL,
    Layout::STENCIL_READ_ONLY_OPTIMAL,
    Layout::READ_ONLY_OPTIMAL,
    Layout::ATTACHMENT_OPTIMAL,
    Layout::PRESENT_SRC_KHR,
    Layout::SHARED_PRESENT_KHR,
    Layout::RENDERING_LOCAL_READ_KHR,
];

/// # Safety
/// Each array is null, or has room for its count.
pub unsafe fn fill(out: &mut vk::PhysicalDeviceHostImageCopyPropertiesEXT) {
    // SAFETY: each array is null or has room. A short one is no error here.
    unsafe {
        let _ = Enumeration::new(&mut out.copy_src_layout_count, out.p_copy_src_layouts).fill(LAYOUTS);
        let _ = Enumeration::new(&mut out.copy_dst_layout_count, out.p_copy_dst_layouts).fill(LAYOUTS);
    }
    out.optimal_tiling_layout_uuid = *b"vblank packed  1";
    out.identical_memory_type_requirements = vk::TRUE;
}
