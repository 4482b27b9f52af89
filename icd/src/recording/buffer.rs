//! `VkCommandPool` and `VkCommandBuffer`.

use std::cell::UnsafeCell;

use ash::vk;

use super::stream::CommandStream;
use crate::device::Device;
use crate::ffi::{
    Callbacks, Children, Command, Handle, Object, Out, Result, array, array_mut, check_heap, commands, destroy, guard,
    handles,
};
use crate::queue::{Outcome, Replay};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateCommandPool: create_pool,
    PFN_vkDestroyCommandPool: destroy::<CommandPool>,
    PFN_vkResetCommandPool: reset_pool,
    PFN_vkTrimCommandPool: trim_pool,
    PFN_vkAllocateCommandBuffers: allocate,
    PFN_vkFreeCommandBuffers: free,
    PFN_vkResetCommandBuffer: reset,
    PFN_vkBeginCommandBuffer: begin,
    PFN_vkEndCommandBuffer: end,
    PFN_vkCmdExecuteCommands: execute,
    PFN_vkCmdSetDeviceMask: set_device_mask,
};

#[derive(Default)]
struct CommandPool(Children<CommandBuffer>);

impl Object for CommandPool {
    type Vk = vk::CommandPool;
}

pub struct CommandBuffer(UnsafeCell<Recording>);

struct Recording {
    stream: CommandStream,
    /// The first failure, which `vkEndCommandBuffer` reports.
    status: Result,
}

impl Object for CommandBuffer {
    type Vk = vk::CommandBuffer;
}

// SAFETY: the application synchronises the commands that change a command buffer, and calls none of them while it is
// pending, which is the only time that queues read it ("Command Buffer Lifecycle").
unsafe impl Sync for CommandBuffer {}

/// The first parameter of a `vkCmd*` entry point.
pub type Cmd = Handle<CommandBuffer>;

impl Cmd {
    /// The body of a `vkCmd*` entry point, with the panic guard. After a failure, nothing more is recorded.
    #[inline]
    pub fn record(self, body: impl FnOnce(&mut CommandStream) -> Result) {
        self.change(|recording| {
            let record = || guard(|| body(&mut recording.stream).and_then(|()| check_heap())).result();
            recording.status = recording.status.and_then(|()| record());
        });
    }

    /// [`Self::record`] for a command that only has to remember its parameters.
    #[inline]
    pub fn push(self, command: impl Fn(&mut Replay) -> Outcome + Copy + 'static) {
        self.record(|stream| stream.push(command));
    }

    /// [`Self::push`] for a command that cannot fail.
    #[inline]
    pub fn set(self, command: impl Fn(&mut Replay) + Copy + 'static) {
        self.record(|stream| stream.set(command));
    }

    pub fn readbacks(self) -> usize {
        // SAFETY: nothing changes a command buffer while it is being submitted or added to a primary one.
        unsafe { &*self.0.get() }.stream.readbacks
    }

    pub fn play(self, replay: &mut Replay) -> Outcome {
        // SAFETY: nothing changes a pending command buffer.
        unsafe { &*self.0.get() }.stream.play(replay)
    }

    #[inline]
    fn change<T>(self, change: impl FnOnce(&mut Recording) -> T) -> T {
        // SAFETY: only entry points that have the command buffer to themselves come here.
        change(unsafe { &mut *self.0.get() })
    }

    fn reset(self, release_memory: bool) {
        self.change(|recording| {
            recording.status = Ok(());
            if release_memory {
                recording.stream = CommandStream::new(self.allocator())
            } else {
                recording.stream.clear()
            }
        });
    }
}

extern "system" fn create_pool(
    device: Handle<Device>,
    _: &vk::CommandPoolCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<CommandPool>>,
) -> vk::Result {
    device.create_into(callbacks, out, || Ok(CommandPool::default()))
}

extern "system" fn reset_pool(
    _: Handle<Device>,
    pool: Handle<CommandPool>,
    flags: vk::CommandPoolResetFlags,
) -> vk::Result {
    guard(|| {
        pool.0.for_each(|buffer| buffer.reset(flags.contains(vk::CommandPoolResetFlags::RELEASE_RESOURCES)));
        Ok(())
    })
}

/// A pool keeps no memory of its own: a command buffer's is released when it is freed.
extern "system" fn trim_pool(_: Handle<Device>, _: Handle<CommandPool>, _: vk::CommandPoolTrimFlags) {}

unsafe extern "system" fn allocate(
    _: Handle<Device>,
    info: &vk::CommandBufferAllocateInfo,
    out: *mut vk::CommandBuffer,
) -> vk::Result {
    guard(|| {
        // SAFETY: a live pool, and room for the handles, by VUID-vkAllocateCommandBuffers-pCommandBuffers-parameter.
        let (pool, out) =
            unsafe { (Handle::<CommandPool>::from_vk(info.command_pool), array_mut(out, info.command_buffer_count)) };
        let make =
            |_| Ok(CommandBuffer(Recording { stream: CommandStream::new(pool.allocator()), status: Ok(()) }.into()));
        pool.0.allocate(pool.allocator(), out, make)
    })
}

unsafe extern "system" fn free(
    _: Handle<Device>,
    pool: Handle<CommandPool>,
    count: u32,
    buffers: *const vk::CommandBuffer,
) {
    // SAFETY: null or finished with, by VUID-vkFreeCommandBuffers-pCommandBuffers-00047 and 00048.
    guard(|| unsafe { pool.0.free(array(buffers, count)) });
}

extern "system" fn reset(buffer: Handle<CommandBuffer>, flags: vk::CommandBufferResetFlags) -> vk::Result {
    guard(|| {
        buffer.reset(flags.contains(vk::CommandBufferResetFlags::RELEASE_RESOURCES));
        Ok(())
    })
}

/// A secondary command buffer needs nothing from its inheritance info, because it is replayed in the primary's state.
extern "system" fn begin(buffer: Handle<CommandBuffer>, _: &vk::CommandBufferBeginInfo) -> vk::Result {
    reset(buffer, vk::CommandBufferResetFlags::empty())
}

extern "system" fn end(buffer: Handle<CommandBuffer>) -> vk::Result {
    guard(|| buffer.change(|recording| recording.status))
}

unsafe extern "system" fn execute(buffer: Handle<CommandBuffer>, count: u32, secondaries: *const vk::CommandBuffer) {
    buffer.record(|stream| {
        // SAFETY: live until the primary has run, by VUID-vkCmdExecuteCommands-pCommandBuffers-parameter.
        let secondaries = unsafe { handles::<CommandBuffer>(secondaries, count) };
        stream.readbacks += secondaries.iter().map(|secondary| secondary.readbacks()).sum::<usize>();
        secondaries.iter().try_for_each(|&secondary| stream.push(move |replay| secondary.play(replay)))
    });
}

/// A group has one device, so 1 is the only valid mask.
extern "system" fn set_device_mask(_: Handle<CommandBuffer>, _mask: u32) {}
