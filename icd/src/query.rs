//! `VkQueryPool`, for timestamps and for differences of the renderer's counters.

use std::ops::Range;
use std::ptr;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use ash::vk;
use vblank_raster::{Counter, Counters, Counting};

use crate::buffer::Buffer;
use crate::device::Device;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, Result, Status, commands, destroy, guard};
use crate::misuse;
use crate::queue::{Outcome, Replay};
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

/// What a pool's queries measure.
#[derive(Clone, Copy)]
enum Kind {
    Timestamp,
    Occlusion,
    Statistics(vk::QueryPipelineStatisticFlags),
    Feedback,
    Generated,
}

impl Kind {
    fn new(info: &vk::QueryPoolCreateInfo) -> Option<Self> {
        Some(match info.query_type {
            vk::QueryType::TIMESTAMP => Self::Timestamp,
            vk::QueryType::OCCLUSION => Self::Occlusion,
            vk::QueryType::PIPELINE_STATISTICS => Self::Statistics(info.pipeline_statistics),
            vk::QueryType::TRANSFORM_FEEDBACK_STREAM_EXT => Self::Feedback,
            vk::QueryType::PRIMITIVES_GENERATED_EXT => Self::Generated,
            _ => return None,
        })
    }

    /// A query's values are how much each of these has grown between its beginning and its end. A timestamp
    /// has one value, and no total behind it.
    fn totals(self, counters: &Counters, stream: u32) -> Vec<u64> {
        let stream = counters.streams[stream as usize];
        match self {
            Self::Timestamp => vec![0],
            Self::Occlusion => vec![counters[Counter::SamplesPassed]],
            Self::Feedback => vec![stream.written, stream.needed],
            Self::Generated => vec![stream.generated],
            Self::Statistics(flags) => {
                let chosen =
                    Counter::STATISTICS.into_iter().enumerate().filter(|(bit, _)| flags.as_raw() >> bit & 1 != 0);
                chosen.map(|(_, counter)| counters[counter]).collect()
            }
        }
    }

    /// Only one query of a kind is active at a time.
    fn set_active(self, counting: &mut Counting, is_active: bool) {
        match self {
            Self::Occlusion => counting.samples_passed = is_active,
            Self::Statistics(flags) if flags.contains(vk::QueryPipelineStatisticFlags::FRAGMENT_SHADER_INVOCATIONS) => {
                counting.fragment_invocations = is_active;
            }
            _ => {}
        }
    }
}

pub struct QueryPool {
    kind: Kind,
    available: Vec<AtomicBool>,
    /// `width` for each query. An active query has the totals at its beginning.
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

    /// Finishes earlier commands, and replaces each of a query's values by a function of it and its present total.
    fn update(&self, replay: &mut Replay, query: u32, stream: u32, new: fn(u64, u64) -> u64) -> Outcome {
        replay.flush()?;
        for (value, total) in self.values(query).iter().zip(self.kind.totals(&replay.renderer.counters(), stream)) {
            value.store(new(value.load(Ordering::Relaxed), total), Ordering::Relaxed);
        }
        Ok(())
    }

    /// With multiview a command uses a query for each view. The first may get the whole value, and the others zero.
    fn finish(&self, replay: &Replay, first: u32) {
        for query in first..first + replay.view_count() {
            if query != first {
                self.values(query).iter().for_each(|value| value.store(0, Ordering::Relaxed));
            }
            self.available[query as usize].store(true, Ordering::Release);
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
        let Some(kind) = Kind::new(info) else {
            let (rule, kind) =
                ("VUID-VkQueryPoolCreateInfo-queryType-parameter", format_args!("{:?}", info.query_type));
            return Err(misuse::refuse(
                rule,
                kind,
                "the query type is not supported",
                vk::Result::ERROR_FEATURE_NOT_PRESENT,
            ));
        };
        let (count, width) = (info.query_count as usize, kind.totals(&Counters::default(), 0).len());
        Ok(QueryPool { kind, available: defaults(count)?, values: defaults(count * width)?, width })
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
    cmd.set(move |_| pool.reset(first..first + count));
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
        pool.kind.set_active(replay.renderer.counting_mut(), true);
        pool.update(replay, query, stream, |_, total| total)
    });
}

extern "system" fn end(cmd: Cmd, pool: Handle<QueryPool>, query: u32) {
    end_indexed(cmd, pool, query, 0);
}

pub extern "system" fn end_indexed(cmd: Cmd, pool: Handle<QueryPool>, query: u32, stream: u32) {
    cmd.push(move |replay| {
        pool.kind.set_active(replay.renderer.counting_mut(), false);
        pool.update(replay, query, stream, |before, total| total.wrapping_sub(before))
            .map(|()| pool.finish(replay, query))
    });
}

extern "system" fn write_timestamp<Stage>(cmd: Cmd, _: Stage, pool: Handle<QueryPool>, query: u32) {
    cmd.push(move |replay| {
        replay.flush()?;
        pool.values(query)[0].store(replay.submission.timestamp(), Ordering::Relaxed);
        pool.finish(replay, query);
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
