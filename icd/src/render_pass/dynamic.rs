//! Dynamic rendering.

use ash::vk::{self, ImageAspectFlags as Aspects};
use vblank_raster::Targets;
use vblank_raster::image::Plane;

use crate::command::Cmd;
use crate::ffi::{Command, Handle, array, commands};
use crate::image::view::ImageView;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCmdBeginRendering: begin,
    PFN_vkCmdEndRendering: super::commands::end,
};

#[derive(Clone, Copy, Default)]
struct Attachment {
    plane: Option<Plane>,
    clear: Option<vk::ClearValue>,
    resolve_to: Option<Plane>,
    resolve_mode: vk::ResolveModeFlags,
}

impl Attachment {
    /// An instance that is split by suspending it loads in its first part, and resolves in its last.
    ///
    /// # Safety
    /// `info` is valid.
    unsafe fn new(info: &vk::RenderingAttachmentInfo, aspect: Aspects, flags: vk::RenderingFlags) -> Self {
        // SAFETY: the caller vouches for the views that are not ignored.
        let plane = |view| unsafe { Handle::<ImageView>::optional(view) }?.plane(aspect);
        let Some(own) = plane(info.image_view) else { return Self::default() };
        let clears = info.load_op == vk::AttachmentLoadOp::CLEAR && !flags.contains(vk::RenderingFlags::RESUMING);
        let resolves = !info.resolve_mode.is_empty() && !flags.contains(vk::RenderingFlags::SUSPENDING);
        Self {
            plane: Some(own),
            clear: clears.then_some(info.clear_value),
            resolve_to: resolves.then(|| plane(info.resolve_image_view)).flatten(),
            resolve_mode: info.resolve_mode,
        }
    }
}

unsafe extern "system" fn begin(cmd: Cmd, info: &vk::RenderingInfo) {
    cmd.record(|tape| {
        // SAFETY: the structure is valid, by VUID-vkCmdBeginRendering-pRenderingInfo-parameter.
        let (colors, [depth, stencil]) = unsafe {
            let colors = array(info.p_color_attachments, info.color_attachment_count).iter();
            let others = [(info.p_depth_attachment, Aspects::DEPTH), (info.p_stencil_attachment, Aspects::STENCIL)];
            (
                tape.keep(colors.map(|color| Attachment::new(color, Aspects::COLOR, info.flags)))?,
                others.map(|(other, aspect)| {
                    other.as_ref().map(|other| Attachment::new(other, aspect, info.flags)).unwrap_or_default()
                }),
            )
        };
        let (area, layers, view_mask) =
            (info.render_area, if info.view_mask == 0 { info.layer_count } else { 1 }, info.view_mask);
        tape.push(move |replay| {
            let planes = std::array::from_fn(|index| colors.get(index)?.plane);
            replay.begin_pass(Targets {
                area,
                layers,
                view_mask,
                colors: planes,
                depth: depth.plane,
                stencil: stencil.plane,
            })?;
            for attachment in colors.iter().chain([&depth, &stencil]) {
                if let (Some(plane), Some(value)) = (attachment.plane, attachment.clear) {
                    replay.clear(plane, area, 0..layers, view_mask, value)?;
                }
                replay.resolve_at_end(attachment.plane, attachment.resolve_to, attachment.resolve_mode);
            }
            Ok(())
        })
    });
}
