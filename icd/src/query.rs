//! `VkQueryPool`, for occlusion queries and timestamps.

use std::ops::Range;
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use ash::vk;

use crate::buffer::Buffer;
use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, Status, commands, destroy, guard};
use crate::misuse;
use crate::queue::Replay;
use crate::recording::Cmd;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkCreateQueryPool: create,
    PFN_vkDestroyQueryPool: destroy::<QueryPool>,
    PFN_vkResetQueryPool: reset,
    PFN_vkGetQueryPoolResults: get_results,
    PFN_vkCmdResetQueryPool: record_reset,
    PFN_vkCmdBeginQuery: begin,
    PFN_vkCmdEndQuery: end,
    PFN_vkCmdWriteTimestamp: write_timestamp::<vk::PipelineStageFlags>,
    PFN_vkCmdWriteTimestamp2: write_timestamp::<vk::PipelineStageFlags2>,
    PFN_vkCmdCopyQueryPoolResults: copy_results,
};

#[derive(Default)]
struct Query {
    value: AtomicU64,
    available: AtomicBool,
}

impl Query {
    fn result(&self) -> Option<u64> {
        self.available.load(Ordering::Acquire).then(|| self.value.load(Ordering::Relaxed))
    }
}

struct QueryPool(Vec<Query>);

impl Object for QueryPool {
    type Vk = vk::QueryPool;
}

impl QueryPool {
    fn queries(&self, range: Range<u32>) -> &[Query] {
        &self.0[range.start as usize..range.end as usize]
    }

    fn reset(&self, range: Range<u32>) {
        self.queries(range).iter().for_each(|query| query.available.store(false, Ordering::Release));
    }

    fn are_available(&self, range: Range<u32>) -> bool {
        self.queries(range).iter().all(|query| query.result().is_some())
    }

    /// With multiview a command uses a query for each view. The first may get the whole value, and the others zero.
    fn finish(&self, replay: &Replay, first: u32, value: u64) {
        for (index, query) in self.queries(first..first + replay.view_count()).iter().enumerate() {
            query.value.store(if index == 0 { value } else { 0 }, Ordering::Relaxed);
            query.available.store(true, Ordering::Release);
        }
        replay.hub.notify();
    }

    /// Returns whether all results were available.
    ///
    /// # Safety
    /// At each `stride` from `out` there is room for what `flags` ask for.
    unsafe fn write_results(&self, range: Range<u32>, out: *mut u8, stride: u64, flags: vk::QueryResultFlags) -> bool {
        use vk::QueryResultFlags as Flags;
        let mut all_available = true;
        for (index, query) in self.queries(range).iter().enumerate() {
            // SAFETY: the record at this stride has room for the value and, if it is asked for, the availability.
            let write = |position, value: u64| unsafe {
                let record = out.add(index * stride as usize);
                if flags.contains(Flags::TYPE_64) {
                    record.cast::<u64>().add(position).write_unaligned(value);
                } else {
                    record.cast::<u32>().add(position).write_unaligned(value as u32);
                }
            };
            let result = query.result();
            all_available &= result.is_some();
            if let Some(value) = result.or(flags.contains(Flags::PARTIAL).then_some(0)) {
                write(0, value);
            }
            if flags.contains(Flags::WITH_AVAILABILITY) {
                write(1, result.is_some().into());
            }
        }
        all_available
    }
}

extern "system" fn create(
    device: Handle<Device>,
    info: &vk::QueryPoolCreateInfo,
    callbacks: Callbacks,
    out: Out<Handle<QueryPool>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        if ![vk::QueryType::OCCLUSION, vk::QueryType::TIMESTAMP].contains(&info.query_type) {
            let (rule, kind) =
                ("VUID-VkQueryPoolCreateInfo-queryType-parameter", format_args!("{:?}", info.query_type));
            return Err(misuse::refuse(
                rule,
                kind,
                "the query type is not supported",
                vk::Result::ERROR_FEATURE_NOT_PRESENT,
            ));
        }
        let mut queries = Vec::new();
        queries.try_reserve_exact(info.query_count as usize).map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
        queries.resize_with(info.query_count as usize, Query::default);
        Ok(QueryPool(queries))
    })
}

extern "system" fn reset(_: Handle<Device>, pool: Handle<QueryPool>, first: u32, count: u32) {
    guard(|| pool.reset(first..first + count));
}

unsafe extern "system" fn get_results(
    device: Handle<Device>,
    pool: Handle<QueryPool>,
    first: u32,
    count: u32,
    _size: usize,
    out: *mut u8,
    stride: u64,
    flags: vk::QueryResultFlags,
) -> vk::Result {
    guard(|| {
        let waits = flags.contains(vk::QueryResultFlags::WAIT);
        device.hub.wait(|| !waits || pool.are_available(first..first + count))?;
        // SAFETY: there is room, by VUID-vkGetQueryPoolResults-dataSize-00817.
        let all_available = unsafe { pool.write_results(first..first + count, out, stride, flags) };
        Ok(if all_available { Status::Success } else { Status::NotReady })
    })
}

extern "system" fn record_reset(cmd: Cmd, pool: Handle<QueryPool>, first: u32, count: u32) {
    cmd.set(move |_| pool.reset(first..first + count));
}

/// Counts are always precise.
extern "system" fn begin(cmd: Cmd, pool: Handle<QueryPool>, query: u32, _: vk::QueryControlFlags) {
    cmd.push(move |replay| {
        replay.flush()?;
        replay.renderer.count_samples(true);
        pool.0[query as usize].value.store(replay.renderer.samples_passed(), Ordering::Relaxed);
        Ok(())
    });
}

extern "system" fn end(cmd: Cmd, pool: Handle<QueryPool>, query: u32) {
    cmd.push(move |replay| {
        replay.flush()?;
        replay.renderer.count_samples(false);
        let before = pool.0[query as usize].value.load(Ordering::Relaxed);
        pool.finish(replay, query, replay.renderer.samples_passed() - before);
        Ok(())
    });
}

extern "system" fn write_timestamp<Stage>(cmd: Cmd, _: Stage, pool: Handle<QueryPool>, query: u32) {
    cmd.push(move |replay| {
        replay.flush()?;
        pool.finish(replay, query, replay.submission.timestamp());
        Ok(())
    });
}

extern "system" fn copy_results(
    cmd: Cmd,
    pool: Handle<QueryPool>,
    first: u32,
    count: u32,
    buffer: Handle<Buffer>,
    offset: u64,
    stride: u64,
    flags: vk::QueryResultFlags,
) {
    cmd.push(move |replay| {
        if flags.contains(vk::QueryResultFlags::WAIT) {
            replay.wait_until(move || pool.are_available(first..first + count))?;
        }
        let out = ptr::with_exposed_provenance_mut(buffer.address(offset));
        // SAFETY: there is room, by VUID-vkCmdCopyQueryPoolResults-dstBuffer-00824.
        unsafe { pool.write_results(first..first + count, out, stride, flags) };
        Ok(())
    });
}
