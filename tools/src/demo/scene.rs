//! The demo's frame: a shadow pass, then a multisampled pass with a reflecting floor.

use std::slice;

use ash::prelude::VkResult;
use ash::vk::{self, ImageUsageFlags as Usage};
use vblank_harness::Picture;

use super::device::{Device, Image};
use super::pipeline::{COLOR_FORMAT, DEPTH_FORMAT, Pipelines, SAMPLES, STAGES};
use super::texture;

const SCREEN: vk::Extent2D = vk::Extent2D { width: 1280, height: 720 };
const SHADOW_MAP: vk::Extent2D = vk::Extent2D { width: 1024, height: 1024 };
const NIGHT: [f32; 4] = [0.008, 0.011, 0.024, 1.0];
const LAYOUT: vk::ImageLayout = vk::ImageLayout::GENERAL;

#[derive(Clone, Copy)]
enum Shape {
    Knot,
    Ball,
    Floor,
}

#[derive(Clone, Copy)]
enum View {
    Camera,
    Reflection,
    Sun,
}

pub fn render(device: &Device) -> VkResult<Picture> {
    let (one, texture_size) =
        (vk::SampleCountFlags::TYPE_1, vk::Extent2D { width: texture::SIZE, height: texture::SIZE });
    let pattern =
        device.image(COLOR_FORMAT, texture_size, texture::LEVELS, one, Usage::SAMPLED | Usage::TRANSFER_DST)?;
    let shadows = device.image(DEPTH_FORMAT, SHADOW_MAP, 1, one, Usage::DEPTH_STENCIL_ATTACHMENT | Usage::SAMPLED)?;
    let color = device.image(COLOR_FORMAT, SCREEN, 1, SAMPLES, Usage::COLOR_ATTACHMENT)?;
    let depth = device.image(DEPTH_FORMAT, SCREEN, 1, SAMPLES, Usage::DEPTH_STENCIL_ATTACHMENT)?;
    let resolved = device.image(COLOR_FORMAT, SCREEN, 1, one, Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC)?;
    let pipelines = Pipelines::new(device, &pattern, &shadows, SCREEN)?;
    let levels = texture::levels().iter().map(|texels| Ok(device.staging(texels)?.0)).collect::<VkResult<Vec<_>>>()?;
    let stride = SCREEN.width as usize * 4;
    let size = stride * SCREEN.height as usize;
    let (output, pixels) = device.staging(&vec![0; size])?;

    device.execute(|commands| {
        let frame = Frame { device: &device.raw, commands, pipelines: &pipelines };
        frame.barrier(&[&pattern, &shadows, &color, &depth, &resolved]);
        frame.upload(&levels, &pattern);
        frame.pass(pipelines.shadow, &[], &shadows, &[(Shape::Knot, View::Sun), (Shape::Ball, View::Sun)]);
        frame.barrier(&[]);
        let target = attachment(&color, vk::ClearValue { color: vk::ClearColorValue { float32: NIGHT } })
            .resolve_mode(vk::ResolveModeFlags::AVERAGE)
            .resolve_image_view(resolved.view)
            .resolve_image_layout(LAYOUT);
        let reflections = [Shape::Knot, Shape::Ball].map(|shape| (shape, View::Reflection));
        let objects = [Shape::Knot, Shape::Ball, Shape::Floor].map(|shape| (shape, View::Camera));
        frame.pass(pipelines.lit, &[target], &depth, &[&reflections[..], &objects].concat());
        frame.barrier(&[]);
        frame.download(&resolved, output);
        frame.barrier(&[]);
    })?;
    // SAFETY: the buffer has this size, and the copy into it has finished.
    Ok(Picture::from_rgba(SCREEN.width, SCREEN.height, stride, unsafe { slice::from_raw_parts(pixels, size) }))
}

fn attachment(image: &Image, clear: vk::ClearValue) -> vk::RenderingAttachmentInfo<'static> {
    let info = vk::RenderingAttachmentInfo::default().image_view(image.view).image_layout(LAYOUT);
    info.load_op(vk::AttachmentLoadOp::CLEAR).clear_value(clear)
}

fn region(image: &Image, mip_level: u32) -> [vk::BufferImageCopy; 1] {
    let aspect_mask = image.range.aspect_mask;
    [vk::BufferImageCopy {
        image_subresource: vk::ImageSubresourceLayers { aspect_mask, mip_level, base_array_layer: 0, layer_count: 1 },
        image_extent: vk::Extent2D { width: image.extent.width >> mip_level, height: image.extent.height >> mip_level }
            .into(),
        ..Default::default()
    }]
}

/// A command buffer while it is recording.
struct Frame<'a> {
    device: &'a ash::Device,
    commands: vk::CommandBuffer,
    pipelines: &'a Pipelines,
}

impl Frame<'_> {
    /// Orders everything before it against everything after it, and gives `new` images their layout.
    fn barrier(&self, new: &[&Image]) {
        let all = vk::PipelineStageFlags2::ALL_COMMANDS | vk::PipelineStageFlags2::HOST;
        let any = vk::AccessFlags2::MEMORY_READ | vk::AccessFlags2::MEMORY_WRITE;
        let memory = vk::MemoryBarrier2::default().src_stage_mask(all).src_access_mask(any);
        let memory = [memory.dst_stage_mask(all).dst_access_mask(any)];
        let first_use = vk::ImageMemoryBarrier2::default().new_layout(LAYOUT).dst_stage_mask(all).dst_access_mask(any);
        let images: Vec<_> =
            new.iter().map(|image| first_use.image(image.handle).subresource_range(image.range)).collect();
        let info = vk::DependencyInfo::default().memory_barriers(&memory).image_memory_barriers(&images);
        // SAFETY: the buffer is recording, outside a pass.
        unsafe { self.device.cmd_pipeline_barrier2(self.commands, &info) };
    }

    fn upload(&self, levels: &[vk::Buffer], image: &Image) {
        for (level, &buffer) in (0..).zip(levels) {
            // SAFETY: each buffer holds its whole level.
            unsafe {
                self.device.cmd_copy_buffer_to_image(self.commands, buffer, image.handle, LAYOUT, &region(image, level))
            };
        }
    }

    fn download(&self, image: &Image, buffer: vk::Buffer) {
        // SAFETY: the buffer has room for the image.
        unsafe { self.device.cmd_copy_image_to_buffer(self.commands, image.handle, LAYOUT, buffer, &region(image, 0)) };
    }

    fn pass(
        &self,
        pipeline: vk::Pipeline,
        colors: &[vk::RenderingAttachmentInfo],
        depth: &Image,
        draws: &[(Shape, View)],
    ) {
        let far =
            attachment(depth, vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth: 1.0, stencil: 0 } });
        let info = vk::RenderingInfo::default().render_area(depth.extent.into()).layer_count(1);
        let (graphics, &Pipelines { layout, set, .. }) = (vk::PipelineBindPoint::GRAPHICS, self.pipelines);
        // SAFETY: the pipeline was made for these attachments and this layout.
        unsafe {
            self.device.cmd_begin_rendering(self.commands, &info.color_attachments(colors).depth_attachment(&far));
            self.device.cmd_bind_pipeline(self.commands, graphics, pipeline);
            self.device.cmd_bind_descriptor_sets(self.commands, graphics, layout, 0, &[set], &[]);
            for &(shape, view) in draws {
                let (columns, rows, instances) = match shape {
                    Shape::Knot => (320, 32, 1),
                    Shape::Ball => (64, 32, 5),
                    Shape::Floor => (1, 1, 1),
                };
                let constants = [shape as u32, view as u32, columns, rows].map(u32::to_ne_bytes);
                self.device.cmd_push_constants(self.commands, layout, STAGES, 0, constants.as_flattened());
                self.device.cmd_draw(self.commands, columns * rows * 6, instances, 0, 0);
            }
            self.device.cmd_end_rendering(self.commands);
        }
    }
}
