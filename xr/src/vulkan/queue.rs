//! Work on the application's queue.

use std::any::Any;
use std::sync::Arc;
use std::time::Duration;

use ash::vk;
use vblank_guest::lock;

use super::Device;
use crate::clock;
use crate::error::{Result, fail};

/// A command buffer that is being recorded.
pub struct Commands {
    device: Arc<Device>,
    pub(super) buffer: vk::CommandBuffer,
    /// Each has a pool to itself, so that any thread can free it without a lock.
    pool: vk::CommandPool,
    fence: vk::Fence,
    used: Vec<Arc<dyn Any + Send + Sync>>,
}

impl Commands {
    pub fn begin(device: &Arc<Device>) -> Result<Self> {
        let raw = &device.raw;
        let pool_info = vk::CommandPoolCreateInfo::default().queue_family_index(device.queue_family);
        let begin_info = vk::CommandBufferBeginInfo::default().flags(vk::CommandBufferUsageFlags::ONE_TIME_SUBMIT);
        // SAFETY: the objects are new and nobody else has them. `Drop` undoes a half-made set.
        unsafe {
            let pool = raw.create_command_pool(&pool_info, None)?;
            let (buffer, fence) = Default::default();
            let mut this = Self { device: device.clone(), buffer, pool, fence, used: Vec::new() };
            this.fence = raw.create_fence(&vk::FenceCreateInfo::default(), None)?;
            let buffer_info = vk::CommandBufferAllocateInfo::default().command_pool(pool).command_buffer_count(1);
            this.buffer = raw.allocate_command_buffers(&buffer_info)?[0];
            raw.begin_command_buffer(this.buffer, &begin_info)?;
            Ok(this)
        }
    }

    /// Keeps `resource` alive until the commands have run.
    pub(super) fn keep(&mut self, resource: Arc<dyn Any + Send + Sync>) {
        self.used.push(resource);
    }

    /// Orders everything before on the queue, the application's rendering included, ahead of everything after.
    pub(super) fn barrier(&self, transitions: &[vk::ImageMemoryBarrier]) {
        let all = vk::PipelineStageFlags::ALL_COMMANDS;
        let to_host = vk::MemoryBarrier::default()
            .src_access_mask(vk::AccessFlags::MEMORY_WRITE)
            .dst_access_mask(vk::AccessFlags::HOST_READ);
        let (after, flags) = (all | vk::PipelineStageFlags::HOST, vk::DependencyFlags::empty());
        // SAFETY: the buffer is recording, outside a render pass.
        unsafe { self.device.raw.cmd_pipeline_barrier(self.buffer, all, after, flags, &[to_host], &[], transitions) };
    }

    /// Only `xrBeginFrame`, `xrEndFrame`, `xrAcquireSwapchainImage` and `xrReleaseSwapchainImage` may call this: at any
    /// other time the application may be using the queue.
    pub fn submit(self) -> Result<Submission> {
        let buffers = [self.buffer];
        let info = vk::SubmitInfo::default().command_buffers(&buffers);
        // SAFETY: the buffer is recording, the fence is unused, and the queue is ours during this call.
        unsafe {
            self.device.raw.end_command_buffer(self.buffer)?;
            self.device.raw.queue_submit(*lock(&self.device.queue), &[info], self.fence)?;
        }
        Ok(Submission(Some(self)))
    }
}

impl Drop for Commands {
    fn drop(&mut self) {
        // SAFETY: the commands were never submitted, or `Submission` has seen them finish.
        unsafe {
            self.device.raw.destroy_command_pool(self.pool, None);
            self.device.raw.destroy_fence(self.fence, None);
        }
    }
}

/// Commands on the queue. Its fence also covers all that the application submitted before.
pub struct Submission(Option<Commands>);

impl Submission {
    /// Whether the commands finished within `timeout`.
    pub fn wait(&self, timeout: Duration) -> Result<bool> {
        let Some(commands) = &self.0 else { return Ok(true) };
        let timeout = u64::try_from(timeout.as_nanos()).unwrap_or(u64::MAX);
        let (raw, fence) = (&commands.device.raw, commands.fence);
        // SAFETY: the fence is live and is never reset.
        let status = unsafe {
            match raw.get_fence_status(fence) {
                Ok(false) if timeout > 0 => raw.wait_for_fences(&[fence], true, timeout).map(|()| true),
                status => status,
            }
        };
        if status == Err(vk::Result::TIMEOUT) { Ok(false) } else { Ok(status?) }
    }

    /// Waits until the commands have finished. A queue that is stuck for the whole time limit loses the session.
    pub fn finish(&self) -> Result<()> {
        let limit = clock::time_limit();
        if !self.wait(limit)? {
            fail!(ERROR_SESSION_LOST, "the Vulkan queue has not finished a frame in {limit:?} (--shader-timeout)");
        }
        Ok(())
    }
}

impl Drop for Submission {
    fn drop(&mut self) {
        // What a stuck queue may yet use is leaked rather than freed under it. A lost device uses nothing.
        if matches!(self.wait(Duration::ZERO), Ok(false)) {
            std::mem::forget(self.0.take());
        }
    }
}
