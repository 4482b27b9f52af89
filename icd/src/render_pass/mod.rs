//! `VkRenderPass`, worked out into what each subpass clears, draws into and resolves.

pub mod commands;
pub mod dynamic;
pub mod framebuffer;
pub mod local_read;
mod poison;

use ash::vk;
use vblank_harness::settings;

use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, array, commands, destroy, find};
use crate::queue::ImplicitMultisampling;
use poison::Discards;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateRenderPass: create,
    PFN_vkCreateRenderPass2: create2,
    PFN_vkDestroyRenderPass: destroy::<RenderPass>,
    PFN_vkGetRenderAreaGranularity: get_granularity::<Handle<RenderPass>>,
    PFN_vkGetRenderingAreaGranularity: get_granularity::<&vk::RenderingAreaInfoKHR>,
};

pub struct RenderPass {
    pub subpasses: Vec<Subpass>,
    /// For each attachment. Empty without `--poison`.
    discards: Vec<Discards>,
    has_dependencies: bool,
}

impl Object for RenderPass {
    type Vk = vk::RenderPass;
}

/// An index into the framebuffer's attachments, unless it is `ATTACHMENT_UNUSED`.
type Reference = Option<usize>;

#[derive(Default)]
pub struct Subpass {
    view_mask: u32,
    inputs: Vec<Reference>,
    colors: Vec<Reference>,
    color_resolves: Vec<Reference>,
    depth_stencil: Reference,
    depth_stencil_resolve: Reference,
    /// For depth and for stencil.
    resolve_modes: [vk::ResolveModeFlags; 2],
    implicit_multisampling: Option<ImplicitMultisampling>,
    clears: Vec<Clear>,
}

/// The load operations that come with an attachment's first use.
struct Clear {
    attachment: usize,
    aspects: vk::ImageAspectFlags,
    /// The views that use the attachment for the first time, or zero without multiview.
    view_mask: u32,
}

impl Subpass {
    pub fn has_colors(&self) -> bool {
        self.colors.iter().any(Option::is_some)
    }

    pub fn has_depth_stencil(&self) -> bool {
        self.depth_stencil.is_some()
    }
}

impl RenderPass {
    /// `cleared` has the aspects of each attachment that its load operations clear.
    fn new(
        cleared: Vec<vk::ImageAspectFlags>,
        mut discards: Vec<Discards>,
        mut subpasses: Vec<Subpass>,
        dependencies: u32,
    ) -> Self {
        let mut loaded_views = vec![0; cleared.len()];
        for subpass in &mut subpasses {
            let views = subpass.view_mask.max(1);
            // A colour resolve writes the whole render area, so a clear before it would not be seen.
            subpass.color_resolves.iter().flatten().for_each(|&attachment| loaded_views[attachment] |= views);
            let others = [&subpass.depth_stencil, &subpass.depth_stencil_resolve];
            for &attachment in subpass.inputs.iter().chain(&subpass.colors).chain(others).flatten() {
                let new_views = views & !loaded_views[attachment];
                loaded_views[attachment] |= views;
                if new_views != 0 && !cleared[attachment].is_empty() {
                    let view_mask = new_views & subpass.view_mask;
                    subpass.clears.push(Clear { attachment, aspects: cleared[attachment], view_mask });
                }
            }
        }
        let is_multiview = subpasses.iter().any(|subpass| subpass.view_mask != 0);
        for (discards, views) in discards.iter_mut().zip(loaded_views) {
            // An attachment that no subpass uses has its layout changed, but is neither loaded nor stored.
            if views == 0 {
                *discards = Discards { by_layout: discards.by_layout, ..Discards::default() };
            }
            discards.view_mask = if is_multiview { views } else { 0 };
        }
        Self { subpasses, discards, has_dependencies: dependencies > 0 }
    }
}

/// Which of these aspects an attachment really has is known when its view is.
fn cleared_aspects(load_op: vk::AttachmentLoadOp, stencil_load_op: vk::AttachmentLoadOp) -> vk::ImageAspectFlags {
    use vk::ImageAspectFlags as Aspects;
    let of = |op, aspects| if op == vk::AttachmentLoadOp::CLEAR { aspects } else { Aspects::empty() };
    of(load_op, Aspects::COLOR | Aspects::DEPTH) | of(stencil_load_op, Aspects::STENCIL)
}

fn reference(attachment: u32) -> Reference {
    (attachment != vk::ATTACHMENT_UNUSED).then_some(attachment as usize)
}

/// What the two versions of `VkSubpassDescription` share, since their members differ only in type.
macro_rules! subpass {
    ($description:ident) => {
        Subpass {
            inputs: subpass!($description.p_input_attachments, input_attachment_count),
            colors: subpass!($description.p_color_attachments, color_attachment_count),
            color_resolves: subpass!($description.p_resolve_attachments, color_attachment_count),
            depth_stencil: $description.p_depth_stencil_attachment.as_ref().and_then(|used| reference(used.attachment)),
            ..Subpass::default()
        }
    };
    ($description:ident.$first:ident, $count:ident) => {
        array($description.$first, $description.$count).iter().map(|used| reference(used.attachment)).collect()
    };
}

/// Likewise for `VkAttachmentDescription`. An attachment that may alias another is left alone, since its contents become
/// undefined only in the middle of the pass.
macro_rules! discards {
    ($descriptions:expr, $stencil_layout:expr) => {
        $descriptions
            .filter(|_| settings().poison)
            .map(|each| match each.flags.contains(vk::AttachmentDescriptionFlags::MAY_ALIAS) {
                true => Discards::default(),
                false => Discards::new(
                    [each.initial_layout, $stencil_layout(each).unwrap_or(each.initial_layout)],
                    [each.load_op, each.stencil_load_op],
                    [each.store_op, each.stencil_store_op],
                ),
            })
            .collect()
    };
}

unsafe extern "system" fn create(
    device: Handle<Device>,
    info: &vk::RenderPassCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<RenderPass>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        // SAFETY: the structure is valid, by VUID-vkCreateRenderPass-pCreateInfo-parameter.
        let pass = unsafe {
            let multiview = find::<vk::RenderPassMultiviewCreateInfo>(info.p_next).copied().unwrap_or_default();
            let view_masks = array(multiview.p_view_masks, multiview.subpass_count).iter().chain(std::iter::repeat(&0));
            let subpasses = array(info.p_subpasses, info.subpass_count).iter().zip(view_masks);
            let attachments = array(info.p_attachments, info.attachment_count).iter();
            RenderPass::new(
                attachments.clone().map(|each| cleared_aspects(each.load_op, each.stencil_load_op)).collect(),
                discards!(attachments, |_| None),
                subpasses.map(|(description, &view_mask)| Subpass { view_mask, ..subpass!(description) }).collect(),
                info.dependency_count,
            )
        };
        Ok(pass)
    })
}

/// # Safety
/// `description` is valid.
unsafe fn subpass2(description: &vk::SubpassDescription2) -> Subpass {
    // SAFETY: the arrays and the chain are valid, by VUID-VkRenderPassCreateInfo2-pSubpasses-parameter.
    unsafe {
        let resolve =
            find::<vk::SubpassDescriptionDepthStencilResolve>(description.p_next).copied().unwrap_or_default();
        let resolve_modes = [resolve.depth_resolve_mode, resolve.stencil_resolve_mode];
        Subpass {
            view_mask: description.view_mask,
            depth_stencil_resolve: resolve
                .p_depth_stencil_resolve_attachment
                .as_ref()
                .and_then(|to| reference(to.attachment)),
            resolve_modes,
            implicit_multisampling: ImplicitMultisampling::new(find(description.p_next), resolve_modes),
            ..subpass!(description)
        }
    }
}

unsafe extern "system" fn create2(
    device: Handle<Device>,
    info: &vk::RenderPassCreateInfo2,
    callbacks: Callbacks,
    out: Out<Handle<RenderPass>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        // SAFETY: the structure is valid, by VUID-vkCreateRenderPass2-pCreateInfo-parameter.
        let pass = unsafe {
            let stencil_layout = |each: &vk::AttachmentDescription2| {
                find::<vk::AttachmentDescriptionStencilLayout>(each.p_next).map(|layout| layout.stencil_initial_layout)
            };
            let attachments = array(info.p_attachments, info.attachment_count).iter();
            RenderPass::new(
                attachments.clone().map(|each| cleared_aspects(each.load_op, each.stencil_load_op)).collect(),
                discards!(attachments, stencil_layout),
                array(info.p_subpasses, info.subpass_count).iter().map(|each| subpass2(each)).collect(),
                info.dependency_count,
            )
        };
        Ok(pass)
    })
}

/// The second parameter is a render pass, or the description of a dynamic one.
extern "system" fn get_granularity<Pass>(_: Handle<Device>, _: Pass, out: Out<vk::Extent2D>) {
    out.write(vk::Extent2D { width: 1, height: 1 });
}
