//! Input assembly by "Primitive Topologies": which vertices each primitive has, and which need shading.

use std::ops::Range;

use ash::vk;

use super::state::{Draw, IndexBuffer};
use crate::failure::{Failure, TryGrow};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Topology {
    #[default]
    Points,
    Lines,
    LineStrip,
    Triangles,
    TriangleStrip,
    TriangleFan,
}

impl Topology {
    /// The topologies with adjacency and patches need features that the device lacks.
    pub fn new(topology: vk::PrimitiveTopology) -> Self {
        match topology {
            vk::PrimitiveTopology::POINT_LIST => Self::Points,
            vk::PrimitiveTopology::LINE_LIST => Self::Lines,
            vk::PrimitiveTopology::LINE_STRIP => Self::LineStrip,
            vk::PrimitiveTopology::TRIANGLE_LIST => Self::Triangles,
            vk::PrimitiveTopology::TRIANGLE_STRIP => Self::TriangleStrip,
            vk::PrimitiveTopology::TRIANGLE_FAN => Self::TriangleFan,
            other => panic!("the primitive topology {other:?} is not supported"),
        }
    }

    pub fn corners(self) -> usize {
        match self {
            Self::Points => 1,
            Self::Lines | Self::LineStrip => 2,
            _ => 3,
        }
    }

    fn is_list(self) -> bool {
        matches!(self, Self::Points | Self::Lines | Self::Triangles)
    }

    pub fn primitives(self, vertices: u32) -> u32 {
        let corners = self.corners() as u32;
        if self.is_list() { vertices / corners } else { vertices.saturating_sub(corners - 1) }
    }

    /// Appends the positions of the primitives' corners in a run that starts at `first`. The provoking vertex is each
    /// primitive's first corner, or with `provoking_last` its last.
    fn positions(self, first: u32, primitives: Range<u32>, provoking_last: bool, out: &mut Vec<u32>) {
        let at = |position: u32| first.wrapping_add(position);
        let triangle = |i: u32| match (self, provoking_last) {
            (Self::TriangleStrip, false) => [i, i + 1 + i % 2, i + 2 - i % 2],
            (Self::TriangleStrip, true) => [i + i % 2, i + 1 - i % 2, i + 2],
            (_, false) => [i + 1, i + 2, 0],
            (_, true) => [0, i + 1, i + 2],
        };
        let corners = self.corners() as u32;
        match self {
            _ if self.is_list() => out.extend((primitives.start * corners..primitives.end * corners).map(at)),
            Self::LineStrip => out.extend(primitives.flat_map(|i| [at(i), at(i + 1)])),
            _ => out.extend(primitives.flat_map(|i| triangle(i).map(at))),
        }
    }
}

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

    /// The runs of a draw between restart indices, without those that are too short for a primitive.
    ///
    /// # Safety
    /// The buffer's bytes are readable.
    pub(super) unsafe fn runs(&self, draw: &Draw, topology: Topology) -> Result<Vec<Run>, Failure> {
        const CHUNK: usize = 64;
        let restart = u32::MAX >> (32 - 8 * self.index_size());
        let (mut runs, mut start, end) = (Vec::new(), draw.first, draw.first.saturating_add(draw.count));
        let mut end_run = |position: u32| {
            let run = Run { start, primitives: topology.primitives(position - start) };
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
        Ok(runs)
    }
}

/// A draw, or its part between two restart indices.
#[derive(Clone, Copy)]
pub struct Run {
    /// The first vertex, or the position of the first index.
    pub start: u32,
    pub primitives: u32,
}

/// Some consecutive primitives of one run of a draw.
pub struct Span<'a> {
    pub topology: Topology,
    pub provoking_last: bool,
    /// The index buffer and the vertex offset of an indexed draw.
    pub indices: Option<(&'a IndexBuffer, i32)>,
    pub run_start: u32,
    pub primitives: Range<u32>,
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
    /// The index in `vertices` of each corner of each primitive.
    pub corners: Vec<u32>,
    /// The latest vertex with each set of low bits, and its number. Numbers run on from span to span, so entries of
    /// earlier spans are known as such and none is ever cleared.
    cache: Box<[CacheEntry; CACHE_SIZE]>,
    /// The next number.
    shaded: u64,
}

impl Assembler {
    pub fn new() -> Self {
        Self { vertices: Vec::new(), corners: Vec::new(), cache: Box::new([CacheEntry::default(); _]), shaded: 1 }
    }

    /// Returns the number of vertices to shade.
    ///
    /// # Safety
    /// The index buffer's bytes are readable.
    pub unsafe fn assemble(&mut self, span: Span) -> usize {
        self.corners.clear();
        span.topology.positions(span.run_start, span.primitives, span.provoking_last, &mut self.corners);
        if let Some((buffer, _)) = span.indices {
            // SAFETY: the index buffer's bytes are readable, and `look_up` stays within them.
            unsafe { buffer.look_up(&mut self.corners) };
        }
        let offset = span.indices.map_or(0, |(_, offset)| offset);
        self.vertices.resize(self.corners.len(), 0);
        let (vertices, first, mut count) = (&mut self.vertices[..], self.shaded, 0);
        for corner in &mut self.corners {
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
