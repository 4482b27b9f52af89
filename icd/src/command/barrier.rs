//! Barriers and the commands of events.
//!
//! A queue finishes each command before it starts the next, and image layouts mean nothing. Only the draws of a render
//! pass overlap, so a dependency comes down to finishing them.

use ash::vk;

use super::{Cmd, Replay};
use crate::api::Command;
use crate::ffi::{Handle, handles};
use crate::sync::event::Event;

// The parameters that these leave out come last, and name only stages, accesses and layouts.
pub const COMMANDS: &[Command] = &[
    Command::device("vkCmdPipelineBarrier", barrier as _),
    Command::device("vkCmdPipelineBarrier2", barrier as _),
    Command::device("vkCmdSetEvent", set_event::<true> as _),
    Command::device("vkCmdSetEvent2", set_event::<true> as _),
    Command::device("vkCmdResetEvent", set_event::<false> as _),
    Command::device("vkCmdResetEvent2", set_event::<false> as _),
    Command::device("vkCmdWaitEvents", wait_events as _),
    Command::device("vkCmdWaitEvents2", wait_events as _),
];

extern "system" fn barrier(cmd: Cmd) {
    cmd.push(Replay::flush);
}

extern "system" fn set_event<const VALUE: bool>(cmd: Cmd, event: Handle<Event>) {
    cmd.set(move |replay| event.set(&replay.monitor, VALUE));
}

unsafe extern "system" fn wait_events(cmd: Cmd, count: u32, events: *const vk::Event) {
    // SAFETY: live events, by VUID-vkCmdWaitEvents-pEvents-parameter.
    for &event in unsafe { handles::<Event>(events, count) } {
        cmd.push(move |replay| replay.wait_until(|| event.is_set()));
    }
    barrier(cmd);
}
