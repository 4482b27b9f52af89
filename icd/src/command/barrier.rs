//! Barriers and the commands of events.
//!
//! A queue finishes each command before it starts the next, and image layouts mean nothing. Only the draws of a render
//! pass overlap, so a dependency mostly comes down to finishing them.

use ash::vk;

use super::{Cmd, Replay, Tape};
use crate::api::Command;
use crate::ffi::{Handle, Result, array, handles};
use crate::image::Image;
use crate::sync::event::Event;

// The last parameter of the commands that set and reset events, which names stages, is left out.
pub const COMMANDS: &[Command] = &[
    Command::device("vkCmdPipelineBarrier", barrier as _),
    Command::device("vkCmdPipelineBarrier2", barrier2 as _),
    Command::device("vkCmdSetEvent", set_event::<true> as _),
    Command::device("vkCmdSetEvent2", set_event::<true> as _),
    Command::device("vkCmdResetEvent", set_event::<false> as _),
    Command::device("vkCmdResetEvent2", set_event::<false> as _),
    Command::device("vkCmdWaitEvents", wait_events as _),
    Command::device("vkCmdWaitEvents2", wait_events2 as _),
];

/// Shaders read a compressed image from a decoded copy, which goes stale if they write the blocks through a view.
///
/// # Safety
/// `image` is alive, with its memory, until the command has run.
unsafe fn image_barrier(
    tape: &mut Tape,
    image: vk::Image,
    old_layout: vk::ImageLayout,
    range: vk::ImageSubresourceRange,
) -> Result {
    // SAFETY: the caller vouches for the image.
    unsafe {
        let texels = Handle::<Image>::from_vk(image).texels();
        if old_layout != vk::ImageLayout::UNDEFINED
            && texels.info.flags.contains(vk::ImageCreateFlags::BLOCK_TEXEL_VIEW_COMPATIBLE)
        {
            tape.set(move |replay| replay.transfer.decode(&texels, range))?;
        }
    }
    Ok(())
}

unsafe extern "system" fn barrier(
    cmd: Cmd,
    _source: vk::PipelineStageFlags,
    _destination: vk::PipelineStageFlags,
    _: vk::DependencyFlags,
    _memory_count: u32,
    _: *const vk::MemoryBarrier,
    _buffer_count: u32,
    _: *const vk::BufferMemoryBarrier,
    count: u32,
    images: *const vk::ImageMemoryBarrier,
) {
    // SAFETY: valid structures, by VUID-vkCmdPipelineBarrier-pImageMemoryBarriers-parameter.
    cmd.record(|tape| unsafe {
        tape.push(Replay::flush)?;
        array(images, count)
            .iter()
            .try_for_each(|each| image_barrier(tape, each.image, each.old_layout, each.subresource_range))
    });
}

unsafe extern "system" fn barrier2(cmd: Cmd, info: &vk::DependencyInfo) {
    // SAFETY: a valid structure, by VUID-vkCmdPipelineBarrier2-pDependencyInfo-parameter.
    cmd.record(|tape| unsafe {
        tape.push(Replay::flush)?;
        let mut images = array(info.p_image_memory_barriers, info.image_memory_barrier_count).iter();
        images.try_for_each(|each| image_barrier(tape, each.image, each.old_layout, each.subresource_range))
    });
}

extern "system" fn set_event<const VALUE: bool>(cmd: Cmd, event: Handle<Event>) {
    cmd.set(move |replay| event.set(&replay.monitor, VALUE));
}

fn wait_for(cmd: Cmd, events: &[Handle<Event>]) {
    events.iter().for_each(|&event| cmd.push(move |replay| replay.wait_until(|| event.is_set())));
}

unsafe extern "system" fn wait_events(
    cmd: Cmd,
    count: u32,
    events: *const vk::Event,
    source: vk::PipelineStageFlags,
    destination: vk::PipelineStageFlags,
    memory_count: u32,
    memory: *const vk::MemoryBarrier,
    buffer_count: u32,
    buffers: *const vk::BufferMemoryBarrier,
    image_count: u32,
    images: *const vk::ImageMemoryBarrier,
) {
    let flags = vk::DependencyFlags::empty();
    // SAFETY: live events and valid barriers, by the command's implicit valid usage.
    unsafe {
        wait_for(cmd, handles(events, count));
        barrier(cmd, source, destination, flags, memory_count, memory, buffer_count, buffers, image_count, images);
    }
}

unsafe extern "system" fn wait_events2(
    cmd: Cmd,
    count: u32,
    events: *const vk::Event,
    infos: *const vk::DependencyInfo,
) {
    // SAFETY: live events and valid barriers, by the command's implicit valid usage.
    unsafe {
        wait_for(cmd, handles(events, count));
        array(infos, count).iter().for_each(|info| barrier2(cmd, info));
    }
}
