//! The commands that step through a render pass, and `vkCmdClearAttachments`.

use ash::vk::{self, ImageAspectFlags as Aspects};
use vblank_raster::Targets;

use super::framebuffer::Framebuffer;
use super::{Reference, RenderPass, Subpass, poison};
use crate::ffi::{Command, Handle, Result, array, commands, find, handles};
use crate::image::view::ImageView;
use crate::queue::{Outcome, PassOrder, Rendering, Replay, color_resolve_mode};
use crate::recording::{Cmd, CommandStream};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCmdBeginRenderPass: begin::<vk::SubpassContents>,
    PFN_vkCmdBeginRenderPass2: begin::<&vk::SubpassBeginInfo>,
    PFN_vkCmdNextSubpass: next_subpass,
    PFN_vkCmdNextSubpass2: next_subpass2,
    PFN_vkCmdEndRenderPass: end,
    PFN_vkCmdEndRenderPass2: end2,
    PFN_vkCmdClearAttachments: clear_attachments,
};

/// The attachments and clear values that a render pass is begun with.
struct Begun<'a> {
    area: vk::Rect2D,
    layers: u32,
    attachments: &'a [Handle<ImageView>],
    clear_values: &'a [vk::ClearValue],
}

impl Begun<'_> {
    fn rendering(&self, subpass: &Subpass, order: PassOrder) -> Rendering {
        let plane = |reference: Reference, aspect| self.attachments[reference?].plane(aspect);
        let mut rendering = Rendering::new(
            Targets {
                area: self.area,
                layers: self.layers,
                view_mask: subpass.view_mask,
                colors: std::array::from_fn(|index| plane(*subpass.colors.get(index)?, Aspects::COLOR)),
                depth: plane(subpass.depth_stencil, Aspects::DEPTH),
                stencil: plane(subpass.depth_stencil, Aspects::STENCIL),
            },
            order,
        );
        for clear in &subpass.clears {
            let aspects = [Aspects::COLOR, Aspects::DEPTH, Aspects::STENCIL].into_iter();
            // There is no value if the view has none of the aspects that are cleared.
            let value = self.clear_values.get(clear.attachment).copied().unwrap_or_default();
            for aspect in aspects.filter(|&aspect| clear.aspects.contains(aspect)) {
                rendering.clear(plane(Some(clear.attachment), aspect), clear.view_mask, value);
            }
        }
        for (&from, &to) in subpass.colors.iter().zip(&subpass.color_resolves) {
            let from = plane(from, Aspects::COLOR);
            let mode = from.as_ref().map(color_resolve_mode).unwrap_or_default();
            rendering.resolve(from, plane(to, Aspects::COLOR), mode);
        }
        for (aspect, mode) in [Aspects::DEPTH, Aspects::STENCIL].into_iter().zip(subpass.resolve_modes) {
            rendering.resolve(plane(subpass.depth_stencil, aspect), plane(subpass.depth_stencil_resolve, aspect), mode);
        }
        Rendering { implicit_multisampling: subpass.implicit_multisampling, ..rendering }
    }
}

pub fn record_begin(stream: &mut CommandStream, rendering: Rendering) -> Result {
    let Rendering { targets, order, clears, resolves, implicit_multisampling } = rendering;
    let (clears, resolves) = (stream.store(clears.into_iter())?, stream.store(resolves.into_iter())?);
    stream.push(move |replay| replay.begin_pass(targets, order, &clears, &resolves))?;
    implicit_multisampling.map_or(Ok(()), |implicit| stream.push(move |replay| replay.multisample(implicit)))
}

fn record_next_subpass(stream: &mut CommandStream) -> Result {
    let next = stream.later_subpasses.pop().expect("the render pass has no further subpass");
    record_begin(stream, next)
}

/// The last parameter says only whether secondary command buffers follow.
unsafe extern "system" fn begin<Contents>(cmd: Cmd, info: &vk::RenderPassBeginInfo, _: Contents) {
    cmd.record(|stream| {
        // SAFETY: a live framebuffer, by VUID-VkRenderPassBeginInfo-framebuffer-parameter.
        let framebuffer = unsafe { Handle::<Framebuffer>::from_vk(info.framebuffer) };
        // SAFETY: the structure is valid, by VUID-vkCmdBeginRenderPass-pRenderPassBegin-parameter.
        let (pass, begun) = unsafe {
            let attachments = match find::<vk::RenderPassAttachmentBeginInfo>(info.p_next) {
                Some(given) if framebuffer.attachments.is_empty() => {
                    handles(given.p_attachments, given.attachment_count)
                }
                _ => &framebuffer.attachments,
            };
            // Values after the last one that is needed may not be there at all.
            let pass = Handle::<RenderPass>::from_vk(info.render_pass);
            let needed =
                pass.subpasses.iter().flat_map(|subpass| &subpass.clears).map(|clear| clear.attachment as u32 + 1);
            let clear_values = array(info.p_clear_values, needed.max().unwrap_or(0).min(info.clear_value_count));
            (pass, Begun { area: info.render_area, layers: framebuffer.layers, attachments, clear_values })
        };
        for (discards, &view) in pass.discards.iter().zip(begun.attachments) {
            discards.record_begin(stream, view, begun.area, begun.layers)?;
        }
        let may_write_buffers = begun.attachments.iter().any(|view| view.is_linear);
        let order = PassOrder { has_dependencies: pass.has_dependencies, may_write_buffers };
        stream.later_subpasses.extend(pass.subpasses.iter().rev().map(|subpass| begun.rendering(subpass, order)));
        record_next_subpass(stream)
    });
}

extern "system" fn next_subpass2(cmd: Cmd, info: &vk::SubpassBeginInfo, _: &vk::SubpassEndInfo) {
    next_subpass(cmd, info.contents);
}

extern "system" fn next_subpass(cmd: Cmd, _: vk::SubpassContents) {
    end(cmd);
    cmd.record(record_next_subpass);
}

extern "system" fn end2(cmd: Cmd, _: &vk::SubpassEndInfo) {
    end(cmd);
}

pub extern "system" fn end(cmd: Cmd) {
    cmd.record(|stream| {
        stream.push(Replay::end_pass)?;
        if stream.later_subpasses.is_empty() { poison::record_end(stream) } else { Ok(()) }
    });
}

unsafe extern "system" fn clear_attachments(
    cmd: Cmd,
    count: u32,
    attachments: *const vk::ClearAttachment,
    rect_count: u32,
    rects: *const vk::ClearRect,
) {
    cmd.record(|stream| {
        // SAFETY: the arrays have these lengths, by VUID-vkCmdClearAttachments-pAttachments-parameter and pRects.
        let (attachments, rects) = unsafe { (array(attachments, count), array(rects, rect_count)) };
        let rects = stream.store(rects.iter().copied())?;
        attachments
            .iter()
            .try_for_each(|&attachment| stream.push(move |replay| clear_attachment(replay, &attachment, &rects)))
    });
}

fn clear_attachment(replay: &mut Replay, attachment: &vk::ClearAttachment, rects: &[vk::ClearRect]) -> Outcome {
    if replay.condition_failed {
        return Ok(());
    }
    let Targets { colors, depth, stencil, view_mask, .. } = replay.targets;
    let color = colors.get(attachment.color_attachment as usize).copied().flatten();
    for (aspect, plane) in [(Aspects::COLOR, color), (Aspects::DEPTH, depth), (Aspects::STENCIL, stencil)] {
        let Some(plane) = plane.filter(|_| attachment.aspect_mask.contains(aspect)) else { continue };
        for rect in rects {
            let layers = rect.base_array_layer..rect.base_array_layer + rect.layer_count;
            replay.clear(plane, rect.rect, layers, view_mask, attachment.clear_value)?;
        }
    }
    Ok(())
}
