//! Advanced blending, depths outside 0 to 1, ordered attachment access, and multisampling into a single-sampled image.

use std::ffi::CStr;

use ash::{Device, ext, vk};
use vblank_conformance::client::{Binding, Graphics, Options, TargetSpec};
use vblank_conformance::{Gpu, Picture, isolated};

fn open<'a>(device_extensions: &'a [&'a CStr], features: Option<&'a mut dyn vk::ExtendsDeviceCreateInfo>) -> Gpu {
    Gpu::with(Options { device_extensions, features: Vec::from_iter(features), ..Options::default() })
}

#[test]
fn advanced_blending_weighs_the_overlap() {
    isolated(|| {
        let gpu = open(&[ext::blend_operation_advanced::NAME], None);
        let target = gpu.target(8, 4, TargetSpec::COLOR);
        // Half of (0.8, 0.4, 0) over an opaque (0.2, 0.6, 1).
        let fragment = "layout(location = 0) out vec4 color; void main() { color = vec4(0.4, 0.2, 0, 0.5); }";
        for (op, expected) in [
            (vk::BlendOp::MULTIPLY_EXT, [46, 107, 128, 255]),
            (vk::BlendOp::OVERLAY_EXT, [66, 143, 255, 255]),
            (vk::BlendOp::DIFFERENCE_EXT, [102, 102, 255, 255]),
            (vk::BlendOp::HSL_LUMINOSITY_EXT, [45, 147, 249, 255]),
        ] {
            let mut spec = Graphics::new(Graphics::FULL_SCREEN, fragment);
            spec.blend = spec.blend.blend_enable(true).color_blend_op(op).alpha_blend_op(op);
            let pipeline = gpu.graphics(&target, gpu.bindings(&[]), spec);
            gpu.run(|commands| {
                commands.pass(&target, [0.2, 0.6, 1.0, 1.0], || {
                    commands.bind(&pipeline);
                    commands.draw(3, 1);
                });
            });
            gpu.picture(&target.color).assert_near(&Picture::filled(8, 4, expected), 1);
        }
    })
    .succeed();
}

#[test]
fn depth_leaves_its_range_only_where_that_is_enabled() {
    isolated(|| {
        for (gpu, expected) in [(Gpu::new(), 0), (open(&[ext::depth_range_unrestricted::NAME], None), 255)] {
            let target = gpu.target(8, 4, TargetSpec::DEPTH);
            let fragment = "layout(location = 0) out vec4 color; void main() { color = vec4(1); gl_FragDepth = 3.0; }";
            let spec = Graphics::new(Graphics::FULL_SCREEN, fragment).depth_test(vk::CompareOp::GREATER);
            let pipeline = gpu.graphics(&target, gpu.bindings(&[]), spec);
            gpu.run(|commands| {
                commands.pass(&target, [0.0; 4], || {
                    commands.bind(&pipeline);
                    commands.draw(3, 1);
                });
            });
            gpu.picture(&target.color).assert_near(&Picture::filled(8, 4, [expected; 4]), 0);
        }
    })
    .succeed();
}

#[test]
fn with_ordered_access_each_primitive_reads_what_the_last_wrote() {
    isolated(|| {
        let mut features = vk::PhysicalDeviceRasterizationOrderAttachmentAccessFeaturesEXT::default()
            .rasterization_order_depth_attachment_access(true);
        let gpu = open(&[ext::rasterization_order_attachment_access::NAME], Some(&mut features));
        // One block of pixels, so that neighbouring primitives are shaded right after each other.
        let target = gpu.target(4, 2, TargetSpec { reads_depth: true, ..TargetSpec::DEPTH });
        let fragment = "
            layout(input_attachment_index = 0, binding = 0) uniform subpassInput depth;
            layout(location = 0) out vec4 color;
            void main() { color = vec4(gl_FragDepth = subpassLoad(depth).x - 1.0 / 255.0); }";
        let mut spec = Graphics::new(Graphics::FULL_SCREEN, fragment).depth_test(vk::CompareOp::ALWAYS);
        spec.depth_stencil.flags =
            vk::PipelineDepthStencilStateCreateFlags::RASTERIZATION_ORDER_ATTACHMENT_DEPTH_ACCESS_EXT;
        let pipeline = gpu.graphics(&target, gpu.bindings(&[Binding::InputAttachment(target.depth.unwrap())]), spec);
        gpu.run(|commands| {
            commands.pass(&target, [0.0; 4], || {
                commands.bind(&pipeline);
                commands.draw(3, 100);
            });
        });
        gpu.picture(&target.color).assert_near(&Picture::filled(4, 2, [155; 4]), 0);
    })
    .succeed();
}

#[test]
fn a_single_sampled_image_takes_a_multisampled_pass() {
    isolated(|| {
        let mut features = vk::PhysicalDeviceMultisampledRenderToSingleSampledFeaturesEXT::default()
            .multisampled_render_to_single_sampled(true);
        let gpu = open(&[ext::multisampled_render_to_single_sampled::NAME], Some(&mut features));
        let samples = vk::SampleCountFlags::TYPE_4;
        let vertex =
            "void main() { gl_Position = vec4(gl_VertexIndex * 0.9 - 0.8, gl_VertexIndex == 1 ? 0.9 : -0.7, 0, 1); }";
        let spec = Graphics::new(vertex, "layout(location = 0) out vec4 color; void main() { color = vec4(1); }");
        let explicit = gpu.target(32, 16, TargetSpec { samples, ..TargetSpec::COLOR });
        let mut implicit = explicit.clone();
        let (format, flags) = (explicit.color.format, vk::ImageCreateFlags::MULTISAMPLED_RENDER_TO_SINGLE_SAMPLED_EXT);
        implicit.color =
            gpu.image(format, explicit.color.extent, vk::ImageUsageFlags::COLOR_ATTACHMENT, |info| info.flags(flags));
        let general = vk::ImageLayout::GENERAL;
        let attachment = vk::AttachmentDescription2::default().format(format).samples(vk::SampleCountFlags::TYPE_1);
        let (attachments, colors) = (
            [attachment.initial_layout(general).final_layout(general)],
            [vk::AttachmentReference2::default().layout(general)],
        );
        let mut enable = vk::MultisampledRenderToSingleSampledInfoEXT::default()
            .multisampled_render_to_single_sampled_enable(true)
            .rasterization_samples(samples);
        let subpasses = [vk::SubpassDescription2::default().color_attachments(&colors).push_next(&mut enable)];
        // SAFETY: both create infos are valid.
        unsafe {
            let info = vk::RenderPassCreateInfo2::default().attachments(&attachments).subpasses(&subpasses);
            implicit.render_pass = gpu.own(gpu.device.create_render_pass2(&info, None), Device::destroy_render_pass);
            let views = [implicit.color.view];
            let info = vk::FramebufferCreateInfo::default().render_pass(implicit.render_pass).attachments(&views);
            implicit.framebuffer = gpu.own(
                gpu.device.create_framebuffer(&info.width(32).height(16).layers(1), None),
                Device::destroy_framebuffer,
            );
        }
        // The explicit pass clears to the colour that the implicit one loads.
        let background = [0.2, 0.0, 0.4, 1.0];
        let [expected, drawn] = [explicit, implicit].map(|target| {
            let pipeline = gpu.graphics(&target, gpu.bindings(&[]), spec);
            gpu.run(|commands| {
                commands.clear(&target.color, background);
                commands.barrier();
                commands.pass(&target, background, || {
                    commands.bind(&pipeline);
                    commands.draw(3, 1);
                });
            });
            gpu.picture(&target.color)
        });
        assert!(expected.share(|[_, green, ..]| (1..255).contains(&green)) > 0.03, "the edges are not smooth");
        drawn.assert_near(&expected, 0);
    })
    .succeed();
}
