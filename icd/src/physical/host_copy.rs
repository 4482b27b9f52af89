//! The image layouts of host image copies.

use ash::vk::ImageLayout as Layout;

use crate::ffi::Enumeration;

/// An image's memory is the same in every layout, so these are all that the device has.
const LAYOUTS: [Layout; 20] = [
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
    Layout::ATTACHMENT_FEEDBACK_LOOP_OPTIMAL_EXT,
];

/// # Safety
/// `out` is null, or has room for `count` layouts.
pub unsafe fn list_layouts(count: &mut u32, out: *mut Layout) {
    // SAFETY: `out` is null or has room. A short array is no error here.
    let _ = unsafe { Enumeration::new(count, out) }.fill(LAYOUTS);
}
