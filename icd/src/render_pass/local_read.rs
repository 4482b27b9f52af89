//! The attachment mappings of `VK_KHR_dynamic_rendering_local_read`.

use ash::vk;

use crate::ffi::{Command, array, commands};
use crate::queue::Locations;
use crate::recording::Cmd;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCmdSetRenderingAttachmentLocations: set_locations,
    PFN_vkCmdSetRenderingInputAttachmentIndices: set_input_indices,
};

unsafe extern "system" fn set_locations(cmd: Cmd, info: &vk::RenderingAttachmentLocationInfoKHR) {
    cmd.record(|stream| {
        // SAFETY: the array has its count, or is null if each attachment has the location of its index.
        let locations =
            Locations::new(unsafe { array(info.p_color_attachment_locations, info.color_attachment_count) });
        stream.push(move |replay| replay.set_locations(locations))
    });
}

/// Shaders find an input attachment by its descriptor, so its index does not matter.
extern "system" fn set_input_indices(_: Cmd, _: &vk::RenderingInputAttachmentIndexInfoKHR) {}
