//! The commands of `VK_EXT_transform_feedback`.

use std::ptr;

use ash::vk;
use vblank_raster::Draw;
use vblank_raster::spirv::FEEDBACK_BUFFERS;

use crate::buffer::Buffer;
use crate::ffi::{Command, Handle, array, commands, handles, optional_handles};
use crate::query;
use crate::recording::Cmd;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCmdBindTransformFeedbackBuffersEXT: bind_buffers,
    PFN_vkCmdBeginTransformFeedbackEXT: begin,
    PFN_vkCmdEndTransformFeedbackEXT: end,
    PFN_vkCmdBeginQueryIndexedEXT: query::begin_indexed,
    PFN_vkCmdEndQueryIndexedEXT: query::end_indexed,
    PFN_vkCmdDrawIndirectByteCountEXT: draw_byte_count,
};

/// For each transform feedback buffer, the buffer and offset of its counter, if it has one.
type CounterBuffers = [Option<(Handle<Buffer>, u64)>; FEEDBACK_BUFFERS];

unsafe extern "system" fn bind_buffers(
    cmd: Cmd,
    first: u32,
    count: u32,
    buffers: *const vk::Buffer,
    offsets: *const u64,
    sizes: *const u64,
) {
    // SAFETY: the buffers are alive, and each array but the optional sizes has `count` entries, by the command's
    // implicit valid usage.
    let (buffers, offsets, sizes) =
        unsafe { (handles::<Buffer>(buffers, count), array(offsets, count), array(sizes, count)) };
    for (index, (buffer, &offset)) in buffers.iter().zip(offsets).enumerate() {
        let bytes = buffer.bytes(offset, sizes.get(index).copied().unwrap_or(vk::WHOLE_SIZE));
        cmd.set(move |replay| replay.renderer.state_mut().feedback_buffers[first as usize + index] = bytes);
    }
}

/// # Safety
/// Each array is null or has `count` entries, and each buffer is null or alive.
unsafe fn counter_buffers(first: u32, count: u32, buffers: *const vk::Buffer, offsets: *const u64) -> CounterBuffers {
    // SAFETY: a null array is taken as empty, and a null handle is `None`.
    let (buffers, offsets) = unsafe { (optional_handles::<Buffer>(buffers, count), array(offsets, count)) };
    std::array::from_fn(|binding| {
        let index = binding.checked_sub(first as usize)?;
        Some(((*buffers.get(index)?)?, offsets.get(index).copied().unwrap_or(0)))
    })
}

unsafe extern "system" fn begin(cmd: Cmd, first: u32, count: u32, buffers: *const vk::Buffer, offsets: *const u64) {
    // SAFETY: the arrays are as VUID-vkCmdBeginTransformFeedbackEXT-counterBufferCount-02607 says.
    let counters = unsafe { counter_buffers(first, count, buffers, offsets) };
    cmd.set(move |replay| {
        let offsets = counters.map(|counter| counter.map_or(0, |(buffer, offset)| buffer.word(offset)));
        // SAFETY: the bound buffers outlive the pending command buffer.
        unsafe { replay.renderer.begin_feedback(offsets) };
    });
}

unsafe extern "system" fn end(cmd: Cmd, first: u32, count: u32, buffers: *const vk::Buffer, offsets: *const u64) {
    // SAFETY: the arrays are as VUID-vkCmdEndTransformFeedbackEXT-counterBufferCount-02608 says.
    let counters = unsafe { counter_buffers(first, count, buffers, offsets) };
    cmd.push(move |replay| {
        for (counter, reached) in counters.into_iter().zip(replay.renderer.end_feedback()?) {
            let Some((buffer, offset)) = counter else { continue };
            // SAFETY: there are four bytes, by VUID-vkCmdEndTransformFeedbackEXT-pCounterBufferOffsets-02378.
            unsafe { ptr::with_exposed_provenance_mut::<u32>(buffer.address(offset)).write_unaligned(reached) };
        }
        Ok(())
    });
}

extern "system" fn draw_byte_count(
    cmd: Cmd,
    instance_count: u32,
    first_instance: u32,
    buffer: Handle<Buffer>,
    buffer_offset: u64,
    counter_offset: u32,
    stride: u32,
) {
    cmd.push(move |replay| {
        let count = buffer.word(buffer_offset).saturating_sub(counter_offset).checked_div(stride).unwrap_or(0);
        replay.draw(Draw { count, instance_count, first_instance, ..Draw::default() })
    });
}
