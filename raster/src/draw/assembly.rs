//! Input assembly: from a draw and its indices to primitives, and to the vertices that need shading.

use std::ops::Range;

use ash::vk;

use super::prepared::Prepared;
use super::shading::Tag;
use super::state::{Draw, IndexBuffer};
use super::topology::{Run, Topology, own_corners};
use super::vertices::Primitives;
use crate::failure::{Failure, TryGrow};

impl IndexBuffer {
    fn index_size(&self) -> u32 {
        match self.index_type {
            vk::IndexType::UINT32 => 4,
            vk::IndexType::UINT16 => 2,
            _ => 1,
        }
    }

    /// Replaces each position with the index there, or with zero if it is past the end.
    ///
    /// # Safety
    /// The buffer's bytes are readable.
    unsafe fn look_up(&self, positions: &mut [u32]) {
        unsafe fn look_up<T: Into<u32>>(buffer: &IndexBuffer, positions: &mut [u32]) {
            let indices = std::ptr::with_exposed_provenance::<T>(buffer.bytes.address);
            let len = buffer.bytes.size / size_of::<T>() as u64;
            for position in positions {
                // SAFETY: the position is within the buffer.
                let read = || unsafe { indices.add(*position as usize).read_unaligned() }.into();
                *position = if u64::from(*position) < len { read() } else { 0 };
            }
        }
        // SAFETY: the type is that of the indices, and their bytes are readable.
        unsafe {
            match self.index_size() {
                4 => look_up::<u32>(self, positions),
                2 => look_up::<u16>(self, positions),
                _ => look_up::<u8>(self, positions),
            }
        }
    }

    /// Appends the indices at a range of positions, if the buffer has them all.
    ///
    /// # Safety
    /// The buffer's bytes are readable.
    unsafe fn read(&self, positions: Range<u32>, to: &mut Vec<u32>) -> bool {
        let size = self.index_size() as usize;
        if u64::from(positions.end) * size as u64 > self.bytes.size {
            return false;
        }
        let first = std::ptr::with_exposed_provenance(self.bytes.address + positions.start as usize * size);
        // SAFETY: the positions are within the buffer, which nothing writes while a draw reads it.
        let bytes: &[u8] = unsafe { std::slice::from_raw_parts(first, positions.len() * size) };
        match size {
            4 => to.extend(bytes.as_chunks().0.iter().map(|&index| u32::from_ne_bytes(index))),
            2 => to.extend(bytes.as_chunks().0.iter().map(|&index| u32::from(u16::from_ne_bytes(index)))),
            _ => to.extend(bytes.iter().map(|&index| u32::from(index))),
        }
        true
    }

    /// The runs of a draw between restart indices, without those that are too short for a primitive, and the
    /// number of other indices.
    ///
    /// # Safety
    /// The buffer's bytes are readable.
    pub(super) unsafe fn runs(&self, draw: &Draw, topology: Topology) -> Result<(Vec<Run>, u32), Failure> {
        const CHUNK: usize = 64;
        let restart = u32::MAX >> (32 - 8 * self.index_size());
        let (mut runs, mut start, end) = (Vec::new(), draw.first, draw.first.saturating_add(draw.count));
        let (mut first_id, mut vertices) = (0, 0);
        let mut end_run = |position: u32| {
            let run = Run { start, primitives: topology.primitives(position - start), first_id };
            (first_id, vertices) = (first_id + run.primitives, vertices + (position - start));
            start = position.wrapping_add(1);
            if run.primitives > 0 { runs.try_push(run) } else { Ok(()) }
        };
        for chunk in (draw.first..end).step_by(CHUNK) {
            let mut indices: [u32; CHUNK] = std::array::from_fn(|i| chunk.wrapping_add(i as u32));
            let indices = &mut indices[..CHUNK.min((end - chunk) as usize)];
            // SAFETY: the buffer's bytes are readable, and `look_up` stays within them.
            unsafe { self.look_up(indices) };
            for (position, _) in (chunk..end).zip(indices).filter(|(_, index)| **index == restart) {
                end_run(position)?;
            }
        }
        end_run(end)?;
        Ok((runs, vertices))
    }
}

/// Consecutive primitives of one run of a draw, in consecutive instances.
#[derive(Clone)]
pub struct Span {
    pub run: Run,
    pub primitives: Range<u32>,
    pub instances: Range<u32>,
}

impl Span {
    /// The primitives of all its instances.
    pub fn count(&self) -> u32 {
        (self.primitives.len() * self.instances.len()) as u32
    }
}

/// Hands out the primitives of a draw in their order, as spans.
pub struct Spans<'a> {
    /// None is empty.
    runs: &'a [Run],
    instances: Range<u32>,
    /// The next run and primitive of the first instance.
    run: usize,
    primitive: u32,
}

impl<'a> Spans<'a> {
    pub fn new(runs: &'a [Run], instance_count: u32) -> Self {
        Self { runs, instances: 0..if runs.is_empty() { 0 } else { instance_count }, run: 0, primitive: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.instances.is_empty()
    }

    /// The next `room` primitives, or as many as are left.
    pub fn take_all(&mut self, mut room: u32) -> Vec<Span> {
        let next = || (room > 0 && !self.is_empty()).then(|| self.take(room)).inspect(|span| room -= span.count());
        std::iter::from_fn(next).collect()
    }

    /// The next span, of at most `room` primitives. There must be one, and room for one.
    pub fn take(&mut self, room: u32) -> Span {
        let (run, first, instance) = (self.runs[self.run], self.primitive, self.instances.start);
        let count = room.min(run.primitives - first);
        let is_whole_instance = self.runs.len() == 1 && count == run.primitives;
        let repeats = if is_whole_instance { (room / count).min(self.instances.len() as u32) } else { 1 };
        self.primitive += count;
        if self.primitive == run.primitives {
            (self.run, self.primitive) = (self.run + 1, 0);
        }
        if self.run == self.runs.len() {
            (self.run, self.instances.start) = (0, instance + repeats);
        }
        Span { run, primitives: first..first + count, instances: instance..instance + repeats }
    }
}

/// How many recent vertices the assembler remembers.
const CACHE_SIZE: usize = 1024;

#[derive(Clone, Copy, Default)]
struct CacheEntry {
    vertex: u32,
    number: u64,
}

/// Finds the different vertices of a span, so that each is shaded once.
pub struct Assembler {
    /// The vertices to shade. Copies of the last fill up the final set of lanes.
    pub vertices: Vec<u32>,
    /// Of one instance. Their corners are indices in `vertices`.
    pub primitives: Primitives,
    /// The latest vertex with each set of low bits, and its number. Numbers run on from span to span, so entries of
    /// earlier spans are known as such and none is ever cleared.
    cache: Box<[CacheEntry; CACHE_SIZE]>,
    /// The next number.
    shaded: u64,
}

impl Default for Assembler {
    fn default() -> Self {
        let cache = Box::new([CacheEntry::default(); _]);
        Self { vertices: Vec::new(), primitives: Primitives::default(), cache, shaded: 1 }
    }
}

impl Assembler {
    /// Assembles one instance of a span, and returns the number of vertices to shade. An indexed draw has a
    /// `vertex_offset`.
    ///
    /// # Safety
    /// The index buffer's bytes are readable.
    pub unsafe fn assemble(&mut self, span: &Span, state: &Prepared, vertex_offset: Option<i32>) -> usize {
        self.primitives.clear();
        let (Primitives { corners, tags }, topology) = (&mut self.primitives, state.topology);
        // SAFETY: the index buffer's bytes are readable, and both ways of reading it stay within them.
        unsafe {
            let is_read = vertex_offset.is_some()
                && topology
                    .range(span.run, span.primitives.clone())
                    .is_some_and(|at| state.index_buffer.read(at, corners));
            if !is_read {
                topology.positions(
                    span.run,
                    span.primitives.clone(),
                    state.rasterization.provoking_vertex_last,
                    corners,
                );
                vertex_offset.inspect(|_| state.index_buffer.look_up(corners));
            }
        }
        if state.drops_adjacency {
            let (size, own) = (topology.corners(), own_corners(topology.corners()));
            let count = span.primitives.len() * own.len();
            (0..count).for_each(|index| corners[index] = corners[index / own.len() * size + own[index % own.len()]]);
            corners.truncate(count);
        }
        if state.tags_primitives {
            let tag = |primitive| Tag { id: span.run.first_id + primitive, continues: topology.continues(primitive) };
            tags.extend(span.primitives.clone().map(tag));
        }
        let offset = vertex_offset.unwrap_or(0);
        self.vertices.resize(corners.len(), 0);
        let (vertices, first, mut count) = (&mut self.vertices[..], self.shaded, 0);
        for corner in corners {
            let vertex = corner.wrapping_add_signed(offset);
            let cache = &mut self.cache[vertex as usize % CACHE_SIZE];
            let is_known = (cache.vertex == vertex) & (cache.number >= first);
            let number = std::hint::select_unpredictable(is_known, cache.number, first + count as u64);
            vertices[count] = vertex;
            count += usize::from(!is_known);
            (*cache, *corner) = (CacheEntry { vertex, number }, (number - first) as u32);
        }
        self.shaded += count as u64;
        self.vertices.truncate(count);
        self.vertices.resize(count.next_multiple_of(vblank_shader::LANES), self.vertices.last().copied().unwrap_or(0));
        count
    }
}
