//! Submitting batches to a queue, and waiting for it.

use ash::vk;
use vblank_guest::heap;
use vblank_harness::faults::Call;

use crate::ffi::{Command, Handle, Result, array, commands, find, guard, handles};
use crate::queue::{Batch, Queue, Submission, Work};
use crate::recording::CommandBuffer;
use crate::sync::fence::{Fence, FenceRules};
use crate::sync::semaphore::{Semaphore, SignalRules};
use crate::wait::{Signal, Wait};
use crate::{faults, misuse};

pub const COMMANDS: &[Command] = commands! {
    PFN_vkQueueSubmit: submit,
    PFN_vkQueueSubmit2: submit2,
    PFN_vkQueueWaitIdle: wait_idle,
    PFN_vkQueueBindSparse: bind_sparse,
};

/// The two submit commands have the same rules under different names.
struct Rules {
    no_signal: &'static str,
    semaphore: SignalRules,
    fence: FenceRules,
}

const SUBMIT: Rules = Rules {
    no_signal: "VUID-vkQueueSubmit-pWaitSemaphores-03238",
    semaphore: SignalRules {
        signaled: "VUID-vkQueueSubmit-pSignalSemaphores-00067",
        not_greater: "VUID-VkSubmitInfo-pSignalSemaphores-03242",
    },
    fence: FenceRules { signaled: "VUID-vkQueueSubmit-fence-00063", pending: "VUID-vkQueueSubmit-fence-00064" },
};

const SUBMIT2: Rules = Rules {
    no_signal: "VUID-vkQueueSubmit2-semaphore-03873",
    semaphore: SignalRules {
        signaled: "VUID-vkQueueSubmit2-semaphore-03868",
        not_greater: "VUID-VkSubmitInfo2-semaphore-03882",
    },
    fence: FenceRules { signaled: "VUID-vkQueueSubmit2-fence-04894", pending: "VUID-vkQueueSubmit2-fence-04895" },
};

fn play(buffers: Vec<Handle<CommandBuffer>>) -> Work {
    let submission = Submission::new(buffers.iter().map(|buffer| buffer.readbacks()).sum());
    Work::Commands(Box::new(move |replay| replay.run(submission, &buffers, |buffer, replay| buffer.play(replay))))
}

fn begin_wait(rules: &Rules, semaphore: Handle<Semaphore>, value: u64) -> Wait {
    semaphore.check_wait(rules.no_signal);
    semaphore.begin_wait(value)
}

fn begin_signal(queue: &Queue, rules: &Rules, semaphore: Handle<Semaphore>, value: u64) -> Signal {
    semaphore.check_signal(&rules.semaphore, value);
    queue.hub.presents.check_signal(rules.semaphore.signaled, semaphore, &semaphore.last_present);
    semaphore.begin_signal(value)
}

/// The batches are made only if the submission goes ahead, since making one changes its semaphores.
fn submit_batches(
    queue: &Queue,
    rules: &Rules,
    batches: impl ExactSizeIterator<Item = Batch>,
    fence: Option<Handle<Fence>>,
) -> Result {
    queue.hub.status()?;
    faults::inject(&queue.hub, Call::Submit)?;
    if heap::is_reserve_low() {
        return Err(vk::Result::ERROR_OUT_OF_HOST_MEMORY);
    }
    let count = batches.len();
    let mut fence = fence.inspect(|fence| fence.check_signal(&rules.fence)).map(|fence| fence.begin_signal());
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
        Batch {
            waits: waits.map(|(&semaphore, value)| begin_wait(&SUBMIT, semaphore, value)).collect(),
            work: play(handles(info.p_command_buffers, info.command_buffer_count).to_vec()),
            signals: signals.map(|(&semaphore, value)| begin_signal(queue, &SUBMIT, semaphore, value)).collect(),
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
        Batch {
            waits: waits.iter().map(|wait| begin_wait(&SUBMIT2, semaphore(wait), wait.value)).collect(),
            work: play(buffers.iter().map(|buffer| Handle::from_vk(buffer.command_buffer)).collect()),
            signals: signals
                .iter()
                .map(|signal| begin_signal(queue, &SUBMIT2, semaphore(signal), signal.value))
                .collect(),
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
    guard(|| unsafe {
        submit_batches(&queue, &SUBMIT, array(infos, count).iter().map(|info| batch(&queue, info)), fence)
    })
}

unsafe extern "system" fn submit2(
    queue: Handle<Queue>,
    count: u32,
    infos: *const vk::SubmitInfo2,
    fence: Option<Handle<Fence>>,
) -> vk::Result {
    // SAFETY: valid structures, by VUID-vkQueueSubmit2-pSubmits-parameter.
    guard(|| unsafe {
        submit_batches(&queue, &SUBMIT2, array(infos, count).iter().map(|info| batch2(&queue, info)), fence)
    })
}

extern "system" fn wait_idle(queue: Handle<Queue>) -> vk::Result {
    guard(|| queue.wait_idle())
}

extern "system" fn bind_sparse(queue: Handle<Queue>, _: u32, _: *const vk::BindSparseInfo, _: vk::Fence) -> vk::Result {
    guard(|| {
        misuse::report("VUID-vkQueueBindSparse-queuetype", queue, "sparse binding is not supported");
        Err::<(), _>(vk::Result::ERROR_FEATURE_NOT_PRESENT)
    })
}
