//! `VkQueryPool`, for timestamps and for the renderer's counters.

use std::ops::Range;
use std::ptr;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use ash::vk;
use vblank_raster::{Counter, Query};

use crate::buffer::Buffer;
use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, Result, Status, commands, destroy, guard};
use crate::misuse;
use crate::recording::Cmd;
use crate::wait::WaitHub;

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

/// The counters behind the values of a query. A timestamp has none.
fn counters(info: &vk::QueryPoolCreateInfo) -> Option<Vec<Counter>> {
    Some(match info.query_type {
        vk::QueryType::TIMESTAMP => Vec::new(),
        vk::QueryType::OCCLUSION => vec![Counter::SamplesPassed],
        vk::QueryType::PIPELINE_STATISTICS => {
            let is_chosen = |&(bit, _): &(u32, _)| info.pipeline_statistics.as_raw() >> bit & 1 != 0;
            (0..).zip(Counter::STATISTICS).filter(is_chosen).map(|(_, counter)| counter).collect()
        }
        vk::QueryType::TRANSFORM_FEEDBACK_STREAM_EXT => vec![Counter::PrimitivesWritten, Counter::PrimitivesNeeded],
        vk::QueryType::PRIMITIVES_GENERATED_EXT => vec![Counter::PrimitivesGenerated],
        _ => return None,
    })
}

pub struct QueryPool {
    counters: Vec<Counter>,
    available: Vec<AtomicBool>,
    /// `width` for each query.
    values: Vec<AtomicU64>,
    width: usize,
}

impl Object for QueryPool {
    type Vk = vk::QueryPool;
}

impl QueryPool {
    fn values(&self, query: u32) -> &[AtomicU64] {
        &self.values[query as usize * self.width..][..self.width]
    }

    fn reset(&self, range: Range<u32>) {
        range.for_each(|query| self.available[query as usize].store(false, Ordering::Release));
    }

    fn are_available(&self, mut range: Range<u32>) -> bool {
        range.all(|query| self.available[query as usize].load(Ordering::Acquire))
    }

    /// What the renderer knows a query by.
    fn id(&self, query: u32) -> usize {
        ptr::from_ref(&self.available[query as usize]).addr()
    }

    /// With multiview a command uses a query for each view. The first may get the whole value, and the others zero.
    fn finish(&self, hub: &WaitHub, first: u32, views: u32, values: impl IntoIterator<Item = u64>) {
        self.values(first).iter().zip(values).for_each(|(place, value)| place.store(value, Ordering::Relaxed));
        for query in first..first + views {
            if query != first {
                self.values(query).iter().for_each(|value| value.store(0, Ordering::Relaxed));
            }
            self.available[query as usize].store(true, Ordering::Release);
        }
        hub.notify();
    }

    /// Returns whether all results were available.
    ///
    /// # Safety
    /// At each `stride` from `out` there is room for what `flags` ask for.
    unsafe fn write_results(&self, range: Range<u32>, out: *mut u8, stride: u64, flags: vk::QueryResultFlags) -> bool {
        use vk::QueryResultFlags as Flags;
        let mut all_available = true;
        for (index, query) in range.enumerate() {
            // SAFETY: the record at this stride has room for the values and, if it is asked for, the availability.
            let write = |position, value: u64| unsafe {
                let record = out.add(index * stride as usize);
                if flags.contains(Flags::TYPE_64) {
                    record.cast::<u64>().add(position).write_unaligned(value);
                } else {
                    record.cast::<u32>().add(position).write_unaligned(value as u32);
                }
            };
            let is_available = self.are_available(query..query + 1);
            all_available &= is_available;
            if is_available || flags.contains(Flags::PARTIAL) {
                for (position, value) in self.values(query).iter().enumerate() {
                    write(position, if is_available { value.load(Ordering::Relaxed) } else { 0 });
                }
            }
            if flags.contains(Flags::WITH_AVAILABILITY) {
                write(self.width, is_available.into());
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
        let Some(counters) = counters(info) else {
            let (rule, kind) =
                ("VUID-VkQueryPoolCreateInfo-queryType-parameter", format_args!("{:?}", info.query_type));
            return Err(misuse::refuse(
                rule,
                kind,
                "the query type is not supported",
                vk::Result::ERROR_FEATURE_NOT_PRESENT,
            ));
        };
        let count = info.query_count as usize;
        let width = if info.query_type == vk::QueryType::TIMESTAMP { 1 } else { counters.len() };
        Ok(QueryPool { counters, available: defaults(count)?, values: defaults(count * width)?, width })
    })
}

fn defaults<T: Default>(count: usize) -> Result<Vec<T>> {
    let mut items = Vec::new();
    items.try_reserve_exact(count).map_err(|_| vk::Result::ERROR_OUT_OF_HOST_MEMORY)?;
    items.resize_with(count, T::default);
    Ok(items)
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
    cmd.push(move |replay| Ok(replay.renderer.call_after(move || pool.reset(first..first + count))?));
}

extern "system" fn begin(cmd: Cmd, pool: Handle<QueryPool>, query: u32, flags: vk::QueryControlFlags) {
    begin_indexed(cmd, pool, query, flags, 0);
}

/// Counts are always precise.
pub extern "system" fn begin_indexed(
    cmd: Cmd,
    pool: Handle<QueryPool>,
    query: u32,
    _: vk::QueryControlFlags,
    stream: u32,
) {
    cmd.push(move |replay| {
        Ok(replay.renderer.begin_query(Query::new(pool.id(query), pool.counters.iter().copied(), stream))?)
    });
}

extern "system" fn end(cmd: Cmd, pool: Handle<QueryPool>, query: u32) {
    end_indexed(cmd, pool, query, 0);
}

pub extern "system" fn end_indexed(cmd: Cmd, pool: Handle<QueryPool>, query: u32, _stream: u32) {
    cmd.push(move |replay| {
        let (hub, views) = (Arc::clone(&replay.hub), replay.view_count());
        let report = move |ended: &Query| {
            pool.finish(&hub, query, views, pool.counters.iter().map(|&counter| ended.total(counter)))
        };
        Ok(replay.renderer.end_query(pool.id(query), report)?)
    });
}

extern "system" fn write_timestamp<Stage>(cmd: Cmd, _: Stage, pool: Handle<QueryPool>, query: u32) {
    cmd.push(move |replay| {
        let (hub, views, clock) = (Arc::clone(&replay.hub), replay.view_count(), replay.submission.clock());
        replay.renderer.call_after(move || pool.finish(&hub, query, views, [clock()]))?;
        // Later draws must not be in the same batch, or their time would count too.
        Ok(replay.renderer.start()?)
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
        replay.wait_until(move || {
            !flags.contains(vk::QueryResultFlags::WAIT) || pool.are_available(first..first + count)
        })?;
        let out = ptr::with_exposed_provenance_mut(buffer.address(offset));
        // SAFETY: there is room, by VUID-vkCmdCopyQueryPoolResults-dstBuffer-00824.
        unsafe { pool.write_results(first..first + count, out, stride, flags) };
        Ok(())
    });
}
