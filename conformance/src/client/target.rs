//! Render passes with their framebuffers.

use ash::{Device, vk};

use super::{Gpu, Image};

/// The attachments beside the colour image.
#[derive(Clone, Copy)]
pub struct TargetSpec {
    pub depth: Option<vk::Format>,
    /// Makes the depth attachment input attachment 0 too.
    pub reads_depth: bool,
    /// Stores the depth attachment, and lets it be sampled.
    pub keeps_depth: bool,
    /// With more than one, the pass resolves into the colour image.
    pub samples: vk::SampleCountFlags,
}

impl TargetSpec {
    pub const COLOR: Self =
        Self { depth: None, reads_depth: false, keeps_depth: false, samples: vk::SampleCountFlags::TYPE_1 };
    pub const DEPTH: Self = Self { depth: Some(vk::Format::D32_SFLOAT), ..Self::COLOR };

    fn resolves(&self) -> bool {
        self.samples != vk::SampleCountFlags::TYPE_1
    }
}

/// A pass that clears its attachments, draws, and leaves `color` in the `GENERAL` layout.
#[derive(Clone)]
pub struct Target {
    pub color: Image,
    pub depth: Option<Image>,
    pub render_pass: vk::RenderPass,
    pub framebuffer: vk::Framebuffer,
    pub(super) spec: TargetSpec,
    /// The colour attachment, then the depth attachment and the resolve attachment where there are such.
    views: Vec<vk::ImageView>,
}

impl Gpu {
    /// A target with a new `R8G8B8A8_UNORM` image.
    pub fn target(&self, width: u32, height: u32, spec: TargetSpec) -> Target {
        let (format, usage) = (vk::Format::R8G8B8A8_UNORM, vk::ImageUsageFlags::COLOR_ATTACHMENT);
        self.target_on(self.image(format, vk::Extent2D { width, height }, usage, |info| info), spec)
    }

    pub fn target_on(&self, color: Image, spec: TargetSpec) -> Target {
        let transient = |format, usage| self.image(format, color.extent, usage, |info| info.samples(spec.samples));
        let describe = |image: Image, samples, load, store| {
            let description = vk::AttachmentDescription::default()
                .format(image.format)
                .samples(samples)
                .load_op(load)
                .stencil_load_op(load)
                .store_op(store)
                .stencil_store_op(store)
                .final_layout(vk::ImageLayout::GENERAL);
            (image.view, description)
        };
        let (clear, one) = (vk::AttachmentLoadOp::CLEAR, vk::SampleCountFlags::TYPE_1);
        let (store, discard) = (vk::AttachmentStoreOp::STORE, vk::AttachmentStoreOp::DONT_CARE);
        let mut attachments = vec![if spec.resolves() {
            describe(transient(color.format, vk::ImageUsageFlags::COLOR_ATTACHMENT), spec.samples, clear, discard)
        } else {
            describe(color, one, clear, store)
        }];
        let usage = vk::ImageUsageFlags::DEPTH_STENCIL_ATTACHMENT | vk::ImageUsageFlags::INPUT_ATTACHMENT;
        let (usage, depth_store) =
            if spec.keeps_depth { (usage | vk::ImageUsageFlags::SAMPLED, store) } else { (usage, discard) };
        let depth = spec.depth.map(|format| transient(format, usage));
        attachments.extend(depth.map(|depth| describe(depth, spec.samples, clear, depth_store)));
        if spec.resolves() {
            attachments.push(describe(color, one, vk::AttachmentLoadOp::DONT_CARE, store));
        }
        let (views, descriptions): (Vec<_>, Vec<_>) = attachments.into_iter().unzip();
        let render_pass = self.render_pass(&descriptions, spec);
        let framebuffer = self.framebuffer(render_pass, &views, color.extent);
        Target { color, depth, render_pass, framebuffer, spec, views }
    }

    /// The same pass and other attachments on another colour image, such as the next one of a swapchain.
    pub fn retarget(&self, target: &Target, color: Image) -> Target {
        let replace = |&view| if view == target.color.view { color.view } else { view };
        let views: Vec<_> = target.views.iter().map(replace).collect();
        Target { color, framebuffer: self.framebuffer(target.render_pass, &views, color.extent), views, ..*target }
    }

    fn render_pass(&self, attachments: &[vk::AttachmentDescription], spec: TargetSpec) -> vk::RenderPass {
        let reference =
            |index: usize| [vk::AttachmentReference { attachment: index as u32, layout: vk::ImageLayout::GENERAL }];
        let (first, second, last) = (reference(0), reference(1), reference(attachments.len() - 1));
        let mut subpass = vk::SubpassDescription::default().color_attachments(&first);
        if spec.depth.is_some() {
            subpass = subpass.depth_stencil_attachment(&second[0]);
        }
        if spec.reads_depth {
            subpass = subpass.input_attachments(&second);
        }
        if spec.resolves() {
            subpass = subpass.resolve_attachments(&last);
        }
        let subpasses = [subpass];
        let info = vk::RenderPassCreateInfo::default().attachments(attachments).subpasses(&subpasses);
        // SAFETY: every reference is to one of the attachments.
        self.own(unsafe { self.device.create_render_pass(&info, None) }, Device::destroy_render_pass)
    }

    fn framebuffer(&self, pass: vk::RenderPass, views: &[vk::ImageView], extent: vk::Extent2D) -> vk::Framebuffer {
        let info = vk::FramebufferCreateInfo::default().render_pass(pass).attachments(views);
        let info = info.width(extent.width).height(extent.height).layers(1);
        // SAFETY: the views match the pass's attachments.
        self.own(unsafe { self.device.create_framebuffer(&info, None) }, Device::destroy_framebuffer)
    }
}
