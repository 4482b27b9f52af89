//! Draws and dispatches, direct and indirect, and the condition that can turn them off.

use ash::vk;
use vblank_raster::Draw;

use crate::buffer::Buffer;
use crate::ffi::{Command, Handle, commands};
use crate::queue::{Outcome, Replay};
use crate::recording::Cmd;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCmdDraw: draw,
    PFN_vkCmdDrawIndexed: draw_indexed,
    PFN_vkCmdDrawIndirect: draw_indirect::<vk::DrawIndirectCommand>,
    PFN_vkCmdDrawIndexedIndirect: draw_indirect::<vk::DrawIndexedIndirectCommand>,
    PFN_vkCmdDrawIndirectCount: draw_indirect_count::<vk::DrawIndirectCommand>,
    PFN_vkCmdDrawIndexedIndirectCount: draw_indirect_count::<vk::DrawIndexedIndirectCommand>,
    PFN_vkCmdDispatch: dispatch,
    PFN_vkCmdDispatchBase: dispatch_base,
    PFN_vkCmdDispatchIndirect: dispatch_indirect,
};

pub const MULTI_DRAW_COMMANDS: &[Command] = commands! {
    PFN_vkCmdDrawMultiEXT: draw_multi,
    PFN_vkCmdDrawMultiIndexedEXT: draw_multi_indexed,
};

pub const CONDITION_COMMANDS: &[Command] = commands! {
    PFN_vkCmdBeginConditionalRenderingEXT: begin_condition,
    PFN_vkCmdEndConditionalRenderingEXT: end_condition,
};

/// The parameters of a draw, as they lie in an indirect buffer.
trait Parameters: Copy + 'static {
    fn draw(word: impl Fn(usize) -> u32) -> Draw;
}

impl Parameters for vk::DrawIndirectCommand {
    fn draw(word: impl Fn(usize) -> u32) -> Draw {
        Draw { count: word(0), instance_count: word(1), first: word(2), first_instance: word(3), ..Draw::default() }
    }
}

impl Parameters for vk::DrawIndexedIndirectCommand {
    fn draw(word: impl Fn(usize) -> u32) -> Draw {
        Draw { vertex_offset: Some(word(3) as i32), first_instance: word(4), ..vk::DrawIndirectCommand::draw(&word) }
    }
}

extern "system" fn draw(cmd: Cmd, count: u32, instance_count: u32, first: u32, first_instance: u32) {
    cmd.push(move |replay| replay.draw(Draw { count, instance_count, first, first_instance, ..Draw::default() }));
}

extern "system" fn draw_indexed(
    cmd: Cmd,
    count: u32,
    instance_count: u32,
    first: u32,
    offset: i32,
    first_instance: u32,
) {
    cmd.push(move |replay| {
        replay.draw(Draw { count, instance_count, first, vertex_offset: Some(offset), first_instance, draw_index: 0 })
    });
}

/// Records a draw for each of `count` structures that lie `stride` bytes apart.
///
/// # Safety
/// The structures can be read.
unsafe fn draw_each<Info>(cmd: Cmd, count: u32, infos: *const Info, stride: u32, draw: impl Fn(Info) -> Draw) {
    cmd.record(|stream| {
        let draws = stream.store((0..count).map(|draw_index| {
            // SAFETY: the index is below the count of structures.
            let info = unsafe { infos.byte_add(draw_index as usize * stride as usize).read_unaligned() };
            Draw { draw_index, ..draw(info) }
        }))?;
        stream.push(move |replay| draws.iter().try_for_each(|&draw| replay.draw(draw)))
    });
}

unsafe extern "system" fn draw_multi(
    cmd: Cmd,
    count: u32,
    infos: *const vk::MultiDrawInfoEXT,
    instance_count: u32,
    first_instance: u32,
    stride: u32,
) {
    let draw = |vk::MultiDrawInfoEXT { first_vertex: first, vertex_count: count }| Draw {
        count,
        instance_count,
        first,
        first_instance,
        ..Draw::default()
    };
    // SAFETY: there are that many structures, by VUID-vkCmdDrawMultiEXT-drawCount-04935.
    unsafe { draw_each(cmd, count, infos, stride, draw) }
}

unsafe extern "system" fn draw_multi_indexed(
    cmd: Cmd,
    count: u32,
    infos: *const vk::MultiDrawIndexedInfoEXT,
    instance_count: u32,
    first_instance: u32,
    stride: u32,
    common_offset: Option<&i32>,
) {
    let draw = |first, count, offset| Draw {
        count,
        instance_count,
        first,
        vertex_offset: Some(offset),
        first_instance,
        draw_index: 0,
    };
    // SAFETY: there are that many structures, by VUID-vkCmdDrawMultiIndexedEXT-drawCount-04940.
    unsafe {
        match common_offset {
            // The structures' own offsets are not read: applications pack them so closely that the last has none.
            Some(&offset) => {
                draw_each(cmd, count, infos.cast(), stride, |[first, count]: [u32; 2]| draw(first, count, offset))
            }
            None => draw_each(cmd, count, infos, stride, |info| {
                draw(info.first_index, info.index_count, info.vertex_offset)
            }),
        }
    }
}

fn replay_indirect<P: Parameters>(
    replay: &mut Replay,
    buffer: &Buffer,
    offset: u64,
    count: u32,
    stride: u32,
) -> Outcome {
    (0..count).try_for_each(|draw_index| {
        let start = offset + u64::from(draw_index) * u64::from(stride);
        replay.draw(Draw { draw_index, ..P::draw(|index| buffer.word(start + 4 * index as u64)) })
    })
}

extern "system" fn draw_indirect<P: Parameters>(
    cmd: Cmd,
    buffer: Handle<Buffer>,
    offset: u64,
    count: u32,
    stride: u32,
) {
    cmd.push(move |replay| replay_indirect::<P>(replay, &buffer, offset, count, stride));
}

extern "system" fn draw_indirect_count<P: Parameters>(
    cmd: Cmd,
    buffer: Handle<Buffer>,
    offset: u64,
    count_buffer: Handle<Buffer>,
    count_offset: u64,
    max_count: u32,
    stride: u32,
) {
    cmd.push(move |replay| {
        replay_indirect::<P>(replay, &buffer, offset, count_buffer.word(count_offset).min(max_count), stride)
    });
}

extern "system" fn dispatch(cmd: Cmd, x: u32, y: u32, z: u32) {
    dispatch_base(cmd, 0, 0, 0, x, y, z);
}

extern "system" fn dispatch_base(cmd: Cmd, base_x: u32, base_y: u32, base_z: u32, x: u32, y: u32, z: u32) {
    cmd.push(move |replay| replay.dispatch([base_x, base_y, base_z], [x, y, z]));
}

extern "system" fn dispatch_indirect(cmd: Cmd, buffer: Handle<Buffer>, offset: u64) {
    cmd.push(move |replay| replay.dispatch([0; 3], [0, 4, 8].map(|member| buffer.word(offset + member))));
}

unsafe extern "system" fn begin_condition(cmd: Cmd, info: &vk::ConditionalRenderingBeginInfoEXT) {
    cmd.record(|stream| {
        // SAFETY: a live buffer, by VUID-VkConditionalRenderingBeginInfoEXT-buffer-parameter.
        let (buffer, offset) = (unsafe { Handle::<Buffer>::from_vk(info.buffer) }, info.offset);
        let inverted = info.flags.contains(vk::ConditionalRenderingFlagsEXT::INVERTED);
        stream.set(move |replay| replay.condition_failed = (buffer.word(offset) != 0) == inverted)
    });
}

extern "system" fn end_condition(cmd: Cmd) {
    cmd.set(|replay| replay.condition_failed = false);
}
