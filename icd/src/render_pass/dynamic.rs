//! Dynamic rendering.

use ash::vk::{self, ImageAspectFlags as Aspects};
use smallvec::SmallVec;
use vblank_harness::settings;
use vblank_raster::image::Plane;
use vblank_raster::{MAX_COLOR_ATTACHMENTS, Targets};

use super::commands::{end, record_begin};
use super::poison::Discards;
use crate::ffi::{Command, Handle, array, commands, find};
use crate::image::view::ImageView;
use crate::queue::{ImplicitMultisampling, PassOrder, Rendering};
use crate::recording::Cmd;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCmdBeginRendering: begin,
    PFN_vkCmdEndRendering: end,
};

#[derive(Clone, Copy, Default)]
struct Attachment {
    plane: Option<Plane>,
    clear: Option<vk::ClearValue>,
    resolve_to: Option<Plane>,
    resolve_mode: vk::ResolveModeFlags,
    is_linear: bool,
    /// Only under `--poison`.
    discards: Option<(Handle<ImageView>, Discards)>,
}

impl Attachment {
    /// An instance that is split by suspending it loads in its first part, and resolves in its last.
    ///
    /// # Safety
    /// `info` is valid.
    unsafe fn new(info: &vk::RenderingAttachmentInfo, aspect: Aspects, flags: vk::RenderingFlags) -> Self {
        // SAFETY: a view is null or alive, and the resolve view is read only when there is a resolve mode.
        let view = |view| unsafe { Handle::<ImageView>::optional(view) };
        let (plane, is_linear) =
            (|handle| view(handle)?.plane(aspect), |handle| view(handle).is_some_and(|view| view.is_linear));
        let Some(own) = plane(info.image_view) else { return Self::default() };
        let clears = info.load_op == vk::AttachmentLoadOp::CLEAR && !flags.contains(vk::RenderingFlags::RESUMING);
        let resolves = !info.resolve_mode.is_empty() && !flags.contains(vk::RenderingFlags::SUSPENDING);
        let only_if =
            |is_discarded, part| if is_discarded && !flags.contains(part) { aspect } else { Aspects::empty() };
        let discards = Discards {
            by_load: only_if(info.load_op == vk::AttachmentLoadOp::DONT_CARE, vk::RenderingFlags::RESUMING),
            by_store: only_if(info.store_op == vk::AttachmentStoreOp::DONT_CARE, vk::RenderingFlags::SUSPENDING),
            ..Discards::default()
        };
        Self {
            // SAFETY: the view is alive, since it has a plane.
            discards: settings().poison.then(|| (unsafe { Handle::from_vk(info.image_view) }, discards)),
            plane: Some(own),
            clear: clears.then_some(info.clear_value),
            resolve_to: resolves.then(|| plane(info.resolve_image_view)).flatten(),
            resolve_mode: info.resolve_mode,
            is_linear: is_linear(info.image_view) || (resolves && is_linear(info.resolve_image_view)),
        }
    }
}

unsafe extern "system" fn begin(cmd: Cmd, info: &vk::RenderingInfo) {
    cmd.record(|stream| {
        // SAFETY: the structure is valid, by VUID-vkCmdBeginRendering-pRenderingInfo-parameter.
        let (colors, [depth, stencil]) = unsafe {
            let colors = array(info.p_color_attachments, info.color_attachment_count).iter();
            let others = [(info.p_depth_attachment, Aspects::DEPTH), (info.p_stencil_attachment, Aspects::STENCIL)];
            (
                colors
                    .map(|color| Attachment::new(color, Aspects::COLOR, info.flags))
                    .collect::<SmallVec<[_; MAX_COLOR_ATTACHMENTS]>>(),
                others.map(|(other, aspect)| {
                    other.as_ref().map(|other| Attachment::new(other, aspect, info.flags)).unwrap_or_default()
                }),
            )
        };
        let may_write_buffers = colors.iter().chain([&depth, &stencil]).any(|attachment| attachment.is_linear);
        let mut rendering = Rendering::new(
            Targets {
                area: info.render_area,
                layers: if info.view_mask == 0 { info.layer_count } else { 1 },
                view_mask: info.view_mask,
                colors: std::array::from_fn(|index| colors.get(index)?.plane),
                depth: depth.plane,
                stencil: stencil.plane,
            },
            PassOrder { has_dependencies: false, may_write_buffers },
        );
        for attachment in colors.iter().chain([&depth, &stencil]) {
            if let Some((view, discards)) = attachment.discards {
                Discards { view_mask: info.view_mask, ..discards }.record_begin(
                    stream,
                    view,
                    info.render_area,
                    info.layer_count,
                )?;
            }
            if let Some(value) = attachment.clear {
                rendering.clear(attachment.plane, info.view_mask, value);
            }
            rendering.resolve(attachment.plane, attachment.resolve_to, attachment.resolve_mode);
        }
        // SAFETY: a valid chain, by VUID-VkRenderingInfo-pNext-pNext.
        let implicit = unsafe { find(info.p_next) };
        rendering.implicit_multisampling =
            ImplicitMultisampling::new(implicit, [depth.resolve_mode, stencil.resolve_mode]);
        record_begin(stream, rendering)
    });
}
