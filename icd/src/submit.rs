//! Submitting batches to a queue, and waiting for it.

use ash::vk;
use vblank_guest::{error, heap};
use vblank_harness::faults::Call;

use crate::faults;
use crate::ffi::{Command, Handle, Result, array, commands, find, guard, handles};
use crate::queue::{Batch, Queue, Work};
use crate::recording::CommandBuffer;
use crate::sync::fence::Fence;
use crate::sync::semaphore::Semaphore;
use crate::wait::Signal;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkQueueSubmit: submit,
    PFN_vkQueueSubmit2: submit2,
    PFN_vkQueueWaitIdle: wait_idle,
    PFN_vkQueueBindSparse: bind_sparse,
};

fn play(buffers: Vec<Handle<CommandBuffer>>) -> Work {
    Work::Commands(Box::new(move |replay| replay.run(&buffers, |buffer, replay| buffer.play(replay))))
}

fn begin_signal(queue: &Queue, rule: &str, semaphore: Handle<Semaphore>, value: u64) -> Signal {
    queue.hub.presents.check_signal(rule, semaphore, &semaphore.last_present);
    semaphore.begin_signal(value)
}

/// The batches are made only if the submission goes ahead, since making one changes its semaphores.
fn submit_batches(
    queue: &Queue,
    batches: impl ExactSizeIterator<Item = Batch>,
    fence: Option<Handle<Fence>>,
) -> Result {
    queue.hub.status()?;
    faults::inject(&queue.hub, Call::Submit)?;
    if heap::is_reserve_low() {
        return Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY);
    }
    let count = batches.len();
    let mut fence = fence.map(|fence| fence.begin_signal());
    for (index, mut batch) in batches.enumerate() {
        batch.signals.extend(fence.take_if(|_| index + 1 == count));
        queue.enqueue(batch);
    }
    if let Some(fence) = fence {
        queue.enqueue(Batch { waits: Vec::new(), work: Work::Nothing, signals: vec![fence] });
    }
    Ok(())
}

/// # Safety
/// `info` is valid.
unsafe fn batch(queue: &Queue, info: &vk::SubmitInfo) -> Batch {
    // SAFETY: the structure is valid, by VUID-vkQueueSubmit-pSubmits-parameter.
    unsafe {
        let values = find::<vk::TimelineSemaphoreSubmitInfo>(info.p_next).copied().unwrap_or_default();
        let with_values = |semaphores, count, values, value_count| {
            let values = array(values, value_count).iter().copied().chain(std::iter::repeat(0));
            handles::<Semaphore>(semaphores, count).iter().zip(values)
        };
        let waits = with_values(
            info.p_wait_semaphores,
            info.wait_semaphore_count,
            values.p_wait_semaphore_values,
            values.wait_semaphore_value_count,
        );
        let signals = with_values(
            info.p_signal_semaphores,
            info.signal_semaphore_count,
            values.p_signal_semaphore_values,
            values.signal_semaphore_value_count,
        );
        let rule = "VUID-vkQueueSubmit-pSignalSemaphores-00067";
        Batch {
            waits: waits.map(|(semaphore, value)| semaphore.begin_wait(value)).collect(),
            work: play(handles(info.p_command_buffers, info.command_buffer_count).to_vec()),
            signals: signals.map(|(&semaphore, value)| begin_signal(queue, rule, semaphore, value)).collect(),
        }
    }
}

/// # Safety
/// `info` is valid.
unsafe fn batch2(queue: &Queue, info: &vk::SubmitInfo2) -> Batch {
    // SAFETY: the structure is valid, by VUID-vkQueueSubmit2-pSubmits-parameter.
    unsafe {
        let semaphore = |info: &vk::SemaphoreSubmitInfo| Handle::<Semaphore>::from_vk(info.semaphore);
        let waits = array(info.p_wait_semaphore_infos, info.wait_semaphore_info_count);
        let buffers = array(info.p_command_buffer_infos, info.command_buffer_info_count);
        let signals = array(info.p_signal_semaphore_infos, info.signal_semaphore_info_count);
        let rule = "VUID-vkQueueSubmit2-semaphore-03868";
        Batch {
            waits: waits.iter().map(|wait| semaphore(wait).begin_wait(wait.value)).collect(),
            work: play(buffers.iter().map(|buffer| Handle::from_vk(buffer.command_buffer)).collect()),
            signals: signals.iter().map(|signal| begin_signal(queue, rule, semaphore(signal), signal.value)).collect(),
        }
    }
}

unsafe extern "system" fn submit(
    queue: Handle<Queue>,
    count: u32,
    infos: *const vk::SubmitInfo,
    fence: Option<Handle<Fence>>,
) -> vk::Result {
    // SAFETY: valid structures, by VUID-vkQueueSubmit-pSubmits-parameter.
    guard(|| unsafe { submit_batches(&queue, array(infos, count).iter().map(|info| batch(&queue, info)), fence) })
}

unsafe extern "system" fn submit2(
    queue: Handle<Queue>,
    count: u32,
    infos: *const vk::SubmitInfo2,
    fence: Option<Handle<Fence>>,
) -> vk::Result {
    // SAFETY: valid structures, by VUID-vkQueueSubmit2-pSubmits-parameter.
    guard(|| unsafe { submit_batches(&queue, array(infos, count).iter().map(|info| batch2(&queue, info)), fence) })
}

extern "system" fn wait_idle(queue: Handle<Queue>) -> vk::Result {
    guard(|| queue.wait_idle())
}

extern "system" fn bind_sparse(_: Handle<Queue>, _: u32, _: *const vk::BindSparseInfo, _: vk::Fence) -> vk::Result {
    guard(|| {
        error!("sparse binding is not supported");
        Err::<(), _>(vk::Result::ERROR_FEATURE_NOT_PRESENT)
    })
}
