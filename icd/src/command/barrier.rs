//! Barriers and the commands of events.
//!
//! A queue finishes each command before it starts the next, and image layouts mean nothing. Only the draws of a render
//! pass overlap, so a dependency comes down to finishing them.

use ash::vk;

use crate::ffi::{Command, Handle, commands, handles};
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

extern "system" fn barrier(
    cmd: Cmd,
    _source: Stages,
    _destination: Stages,
    _: vk::DependencyFlags,
    _memory_count: u32,
    _: *const vk::MemoryBarrier,
    _buffer_count: u32,
    _: *const vk::BufferMemoryBarrier,
    _image_count: u32,
    _: *const vk::ImageMemoryBarrier,
) {
    cmd.push(Replay::flush);
}

extern "system" fn barrier2(cmd: Cmd, _: &vk::DependencyInfo) {
    cmd.push(Replay::flush);
}

extern "system" fn set_event<const VALUE: bool, Scope>(cmd: Cmd, event: Handle<Event>, _: Scope) {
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
    _image_count: u32,
    _: *const vk::ImageMemoryBarrier,
) {
    // SAFETY: live events, by VUID-vkCmdWaitEvents-pEvents-parameter.
    wait_for(cmd, unsafe { handles(events, count) });
}

unsafe extern "system" fn wait_events2(cmd: Cmd, count: u32, events: *const vk::Event, _: *const vk::DependencyInfo) {
    // SAFETY: live events, by VUID-vkCmdWaitEvents2-pEvents-parameter.
    wait_for(cmd, unsafe { handles(events, count) });
}

fn wait_for(cmd: Cmd, events: &[Handle<Event>]) {
    for &event in events {
        cmd.push(move |replay| replay.wait_until(move || event.is_set()));
    }
    cmd.push(Replay::flush);
}
