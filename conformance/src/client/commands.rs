//! Recording and submitting commands.

use ash::prelude::VkResult;
use ash::vk;
use bytemuck::Pod;

use super::{Buffer, Gpu, Image, Pipeline, Target};

/// A command buffer that is being recorded.
pub struct Commands<'a> {
    pub device: &'a ash::Device,
    pub handle: vk::CommandBuffer,
}

impl Gpu {
    /// Records a command buffer, which may be submitted any number of times.
    pub fn record(&self, record: impl FnOnce(&Commands)) -> vk::CommandBuffer {
        let info = vk::CommandBufferAllocateInfo::default().command_pool(self.command_pool).command_buffer_count(1);
        let begin = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::SIMULTANEOUS_USE);
        // SAFETY: the buffer is begun before it is used, and ended after.
        unsafe {
            let handle = self.device.allocate_command_buffers(&info).expect("a command buffer")[0];
            self.device.begin_command_buffer(handle, &begin).expect("a recording command buffer");
            record(&Commands { device: &self.device, handle });
            self.device.end_command_buffer(handle).expect("a finished command buffer");
            handle
        }
    }

    /// Frees a command buffer that has finished running.
    pub fn free(&self, commands: vk::CommandBuffer) {
        // SAFETY: the buffer is from this pool.
        unsafe { self.device.free_command_buffers(self.command_pool, &[commands]) };
    }

    pub fn submit(
        &self,
        commands: &[vk::CommandBuffer],
        wait: &[vk::Semaphore],
        signal: &[vk::Semaphore],
        fence: vk::Fence,
    ) -> VkResult<()> {
        let stages = vec![vk::PipelineStageFlags::ALL_COMMANDS; wait.len()];
        let info = vk::SubmitInfo::default()
            .command_buffers(commands)
            .wait_dst_stage_mask(&stages)
            .wait_semaphores(wait)
            .signal_semaphores(signal);
        // SAFETY: the submit info is valid.
        unsafe { self.device.queue_submit(self.queue, &[info], fence) }
    }

    /// Records commands, submits them and waits for them.
    #[track_caller]
    pub fn run(&self, record: impl FnOnce(&Commands)) {
        let commands = self.record(|commands| {
            record(commands);
            commands.barrier();
        });
        self.submit(&[commands], &[], &[], vk::Fence::null()).expect("a submission");
        self.wait_idle();
        self.free(commands);
    }
}

impl Commands<'_> {
    /// Makes everything before it visible to everything after it, the host included.
    pub fn barrier(&self) {
        let barrier = vk::MemoryBarrier::default()
            .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
            .dst_access_mask(vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE);
        self.pipeline_barrier(&[barrier], &[]);
    }

    pub fn transition(&self, image: &Image, from: vk::ImageLayout, to: vk::ImageLayout) {
        let barrier = vk::ImageMemoryBarrier::default()
            .image(image.handle)
            .subresource_range(Image::whole(image.format))
            .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
            .dst_access_mask(vk::AccessFlags::MEMORY_READ | vk::AccessFlags::MEMORY_WRITE)
            .old_layout(from)
            .new_layout(to);
        self.pipeline_barrier(&[], &[barrier]);
    }

    fn pipeline_barrier(&self, memory: &[vk::MemoryBarrier], images: &[vk::ImageMemoryBarrier]) {
        let all = vk::PipelineStageFlags::ALL_COMMANDS;
        let later = all | vk::PipelineStageFlags::HOST;
        // SAFETY: the buffer is recording.
        unsafe { self.device.cmd_pipeline_barrier(self.handle, all, later, Default::default(), memory, &[], images) };
    }

    pub fn clear(&self, image: &Image, color: [f32; 4]) {
        let (value, range) = (vk::ClearColorValue { float32: color }, [Image::whole(image.format)]);
        // SAFETY: the buffer is recording.
        unsafe {
            self.device.cmd_clear_color_image(self.handle, image.handle, vk::ImageLayout::GENERAL, &value, &range)
        };
    }

    /// Fills one level of a colour image from tightly packed texels.
    pub fn upload(&self, from: &Buffer, to: &Image, level: u32) {
        let (layout, region) = (vk::ImageLayout::GENERAL, [whole_level(to, level)]);
        // SAFETY: the buffer is recording.
        unsafe { self.device.cmd_copy_buffer_to_image(self.handle, from.handle, to.handle, layout, &region) };
    }

    pub fn download(&self, from: &Image, to: &Buffer) {
        let (layout, region) = (vk::ImageLayout::GENERAL, [whole_level(from, 0)]);
        // SAFETY: the buffer is recording.
        unsafe { self.device.cmd_copy_image_to_buffer(self.handle, from.handle, layout, to.handle, &region) };
    }

    /// A pass over the whole target, which starts with `color`, depth 1 and stencil 0.
    pub fn pass(&self, target: &Target, color: [f32; 4], draw: impl FnOnce()) {
        let clears = [
            vk::ClearValue { color: vk::ClearColorValue { float32: color } },
            vk::ClearValue { depth_stencil: vk::ClearDepthStencilValue { depth: 1.0, stencil: 0 } },
        ];
        let extent = target.color.extent;
        let info = vk::RenderPassBeginInfo::default()
            .render_pass(target.render_pass)
            .framebuffer(target.framebuffer)
            .render_area(extent.into())
            .clear_values(&clears);
        // SAFETY: the buffer is recording.
        unsafe { self.device.cmd_begin_render_pass(self.handle, &info, vk::SubpassContents::INLINE) };
        self.viewport([0.0, 0.0, extent.width as f32, extent.height as f32]);
        self.scissor(extent.into());
        draw();
        // SAFETY: the pass was begun above.
        unsafe { self.device.cmd_end_render_pass(self.handle) };
    }

    pub fn viewport(&self, [x, y, width, height]: [f32; 4]) {
        let viewport = vk::Viewport { x, y, width, height, min_depth: 0.0, max_depth: 1.0 };
        // SAFETY: the buffer is recording.
        unsafe { self.device.cmd_set_viewport(self.handle, 0, &[viewport]) };
    }

    pub fn scissor(&self, area: vk::Rect2D) {
        // SAFETY: the buffer is recording.
        unsafe { self.device.cmd_set_scissor(self.handle, 0, &[area]) };
    }

    /// Binds a pipeline and its descriptor set.
    pub fn bind(&self, pipeline: &Pipeline) {
        // SAFETY: the buffer is recording.
        unsafe { self.device.cmd_bind_pipeline(self.handle, pipeline.bind_point, pipeline.handle) };
        self.bind_set(pipeline);
    }

    pub fn bind_set(&self, &Pipeline { bind_point, bindings, .. }: &Pipeline) {
        // SAFETY: the buffer is recording, and the set has the layout's shape.
        unsafe {
            self.device.cmd_bind_descriptor_sets(self.handle, bind_point, bindings.layout, 0, &[bindings.set], &[])
        };
    }

    pub fn push<T: Pod>(&self, pipeline: &Pipeline, constants: &[T]) {
        let (layout, bytes) = (pipeline.bindings.layout, bytemuck::cast_slice(constants));
        // SAFETY: the buffer is recording.
        unsafe { self.device.cmd_push_constants(self.handle, layout, vk::ShaderStageFlags::ALL, 0, bytes) };
    }

    pub fn vertex_buffer(&self, binding: u32, buffer: &Buffer) {
        // SAFETY: the buffer is recording.
        unsafe { self.device.cmd_bind_vertex_buffers(self.handle, binding, &[buffer.handle], &[0]) };
    }

    pub fn draw(&self, vertices: u32, instances: u32) {
        // SAFETY: the buffer is recording.
        unsafe { self.device.cmd_draw(self.handle, vertices, instances, 0, 0) };
    }

    /// Draws all of a buffer of 32-bit indices.
    pub fn draw_indexed(&self, indices: &Buffer, instances: u32) {
        // SAFETY: the buffer is recording.
        unsafe {
            self.device.cmd_bind_index_buffer(self.handle, indices.handle, 0, vk::IndexType::UINT32);
            self.device.cmd_draw_indexed(self.handle, indices.size as u32 / 4, instances, 0, 0, 0);
        }
    }

    pub fn dispatch(&self, [x, y, z]: [u32; 3]) {
        // SAFETY: the buffer is recording.
        unsafe { self.device.cmd_dispatch(self.handle, x, y, z) };
    }
}

fn whole_level(image: &Image, level: u32) -> vk::BufferImageCopy {
    let layers = vk::ImageSubresourceLayers::default().aspect_mask(vk::ImageAspectFlags::COLOR).layer_count(1);
    let [width, height] = [image.extent.width, image.extent.height].map(|size| (size >> level).max(1));
    vk::BufferImageCopy::default().image_subresource(layers.mip_level(level)).image_extent(vk::Extent3D {
        width,
        height,
        depth: 1,
    })
}
