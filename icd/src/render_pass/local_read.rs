//! The attachment mappings of `VK_KHR_dynamic_rendering_local_read`.
//!
//! The renderer sends the output at each location to the attachment with that index, so mapping locations is a matter
//! of reordering the attachments and their blend states.

use ash::vk;
use vblank_raster::MAX_COLOR_ATTACHMENTS;

use crate::ffi::{Command, array, commands};
use crate::recording::Cmd;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCmdSetRenderingAttachmentLocationsKHR: set_locations,
    PFN_vkCmdSetRenderingInputAttachmentIndicesKHR: set_input_indices,
};

/// The colour attachment that each location goes to.
#[derive(Clone, Copy)]
pub struct Locations([Option<usize>; MAX_COLOR_ATTACHMENTS]);

impl Locations {
    /// # Safety
    /// `info` is valid.
    pub unsafe fn new(info: &vk::RenderingAttachmentLocationInfoKHR) -> Self {
        // SAFETY: the array has its count, or is null if each attachment has the location of its index.
        let locations = unsafe { array(info.p_color_attachment_locations, info.color_attachment_count) };
        Self(std::array::from_fn(|location| match locations {
            [] => Some(location),
            _ => locations.iter().position(|&own| own as usize == location),
        }))
    }

    pub fn reorder<T: Copy + Default>(self, by_attachment: [T; MAX_COLOR_ATTACHMENTS]) -> [T; MAX_COLOR_ATTACHMENTS] {
        self.0.map(|attachment| attachment.map(|index| by_attachment[index]).unwrap_or_default())
    }
}

unsafe extern "system" fn set_locations(cmd: Cmd, info: &vk::RenderingAttachmentLocationInfoKHR) {
    cmd.record(|stream| {
        // SAFETY: valid, by VUID-vkCmdSetRenderingAttachmentLocations-pLocationInfo-parameter.
        let locations = unsafe { Locations::new(info) };
        stream.push(move |replay| replay.draw_into(locations.reorder(replay.targets.colors)))
    });
}

/// Shaders find an input attachment by its descriptor, so its index does not matter.
extern "system" fn set_input_indices(_: Cmd, _: &vk::RenderingInputAttachmentIndexInfoKHR) {}
