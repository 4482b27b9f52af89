//! Barriers and the commands of events.
//!
//! The renderer itself finds what each command must wait for, and image layouts mean nothing. So the scopes of a dependency
//! are not looked at. Under `--poison`, a transition from `UNDEFINED` overwrites the image.

use ash::vk;
use vblank_harness::settings;

use crate::ffi::{Command, Handle, array, commands, handles};
use crate::image::Image;
use crate::queue::Replay;
use crate::recording::Cmd;
use crate::sync::event::Event;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCmdPipelineBarrier: barrier,
    PFN_vkCmdPipelineBarrier2: barrier2,
    PFN_vkCmdSetEvent: set_event::<true, Stages>,
    PFN_vkCmdSetEvent2: set_event::<true, &vk::DependencyInfo>,
    PFN_vkCmdResetEvent: set_event::<false, Stages>,
    PFN_vkCmdResetEvent2: set_event::<false, vk::PipelineStageFlags2>,
    PFN_vkCmdWaitEvents: wait_events,
    PFN_vkCmdWaitEvents2: wait_events2,
};

type Stages = vk::PipelineStageFlags;

/// Records the poison of image barriers of either version.
macro_rules! poison {
    ($cmd:ident, $first:expr, $count:expr) => {
        if settings().poison {
            let is_discarded = |old, new| old == vk::ImageLayout::UNDEFINED && new != old;
            for barrier in array($first, $count).iter().filter(|each| is_discarded(each.old_layout, each.new_layout)) {
                record_poison($cmd, Handle::from_vk(barrier.image), barrier.subresource_range);
            }
        }
    };
}

fn record_poison(cmd: Cmd, image: Handle<Image>, range: vk::ImageSubresourceRange) {
    cmd.push(Replay::flush);
    // SAFETY: the image outlives the pending command buffer, and all earlier commands have finished.
    cmd.set(move |_| unsafe { image.texels().poison(range) });
}

unsafe extern "system" fn barrier(
    cmd: Cmd,
    _source: Stages,
    _destination: Stages,
    _: vk::DependencyFlags,
    _memory_count: u32,
    _: *const vk::MemoryBarrier,
    _buffer_count: u32,
    _: *const vk::BufferMemoryBarrier,
    image_count: u32,
    images: *const vk::ImageMemoryBarrier,
) {
    cmd.push(Replay::barrier);
    // SAFETY: valid barriers, by VUID-vkCmdPipelineBarrier-pImageMemoryBarriers-parameter.
    unsafe { poison!(cmd, images, image_count) }
}

unsafe extern "system" fn barrier2(cmd: Cmd, info: &vk::DependencyInfo) {
    cmd.push(Replay::barrier);
    // SAFETY: valid barriers, by VUID-VkDependencyInfo-pImageMemoryBarriers-parameter.
    unsafe { poison!(cmd, info.p_image_memory_barriers, info.image_memory_barrier_count) }
}

extern "system" fn set_event<const VALUE: bool, Scope>(cmd: Cmd, event: Handle<Event>, _: Scope) {
    cmd.push(Replay::flush);
    cmd.set(move |replay| event.set(&replay.hub, VALUE));
}

unsafe extern "system" fn wait_events(
    cmd: Cmd,
    count: u32,
    events: *const vk::Event,
    _source: Stages,
    _destination: Stages,
    _memory_count: u32,
    _: *const vk::MemoryBarrier,
    _buffer_count: u32,
    _: *const vk::BufferMemoryBarrier,
    image_count: u32,
    images: *const vk::ImageMemoryBarrier,
) {
    // SAFETY: live events, by VUID-vkCmdWaitEvents-pEvents-parameter.
    wait_for(cmd, unsafe { handles(events, count) });
    // SAFETY: valid barriers, by VUID-vkCmdWaitEvents-pImageMemoryBarriers-parameter.
    unsafe { poison!(cmd, images, image_count) }
}

unsafe extern "system" fn wait_events2(
    cmd: Cmd,
    count: u32,
    events: *const vk::Event,
    infos: *const vk::DependencyInfo,
) {
    // SAFETY: live events, by VUID-vkCmdWaitEvents2-pEvents-parameter.
    wait_for(cmd, unsafe { handles(events, count) });
    // SAFETY: a valid dependency for each event, by VUID-vkCmdWaitEvents2-pDependencyInfos-parameter.
    unsafe {
        for info in array(infos, count) {
            poison!(cmd, info.p_image_memory_barriers, info.image_memory_barrier_count);
        }
    }
}

fn wait_for(cmd: Cmd, events: &[Handle<Event>]) {
    for &event in events {
        cmd.push(move |replay| replay.wait_until(move || event.is_set()));
    }
    cmd.push(Replay::barrier);
}
