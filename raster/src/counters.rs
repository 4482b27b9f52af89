//! The running totals that queries are differences of.

use std::ops::{Index, IndexMut};

use vblank_shader::spirv::VERTEX_STREAMS;

/// A total of something that the renderer does.
#[derive(Clone, Copy, Debug)]
pub enum Counter {
    InputAssemblyVertices,
    InputAssemblyPrimitives,
    VertexInvocations,
    GeometryInvocations,
    GeometryPrimitives,
    ClippingInvocations,
    ClippingPrimitives,
    FragmentInvocations,
    ControlPatches,
    EvaluationInvocations,
    ComputeInvocations,
    SamplesPassed,
}

impl Counter {
    /// In the order of the bits of `VkQueryPipelineStatisticFlagBits`.
    pub const STATISTICS: [Self; 11] = [
        Self::InputAssemblyVertices,
        Self::InputAssemblyPrimitives,
        Self::VertexInvocations,
        Self::GeometryInvocations,
        Self::GeometryPrimitives,
        Self::ClippingInvocations,
        Self::ClippingPrimitives,
        Self::FragmentInvocations,
        Self::ControlPatches,
        Self::EvaluationInvocations,
        Self::ComputeInvocations,
    ];
}

/// The totals of one vertex stream.
#[derive(Clone, Copy, Debug, Default)]
pub struct StreamCounters {
    /// Primitives, whether or not transform feedback is active.
    pub generated: u64,
    /// Primitives that transform feedback had room for.
    pub written: u64,
    /// Primitives that came while transform feedback was active.
    pub needed: u64,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Counters {
    totals: [u64; Counter::SamplesPassed as usize + 1],
    pub streams: [StreamCounters; VERTEX_STREAMS],
}

/// The counters that cost time in the fragment routine, and so advance only when asked to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Counting {
    pub samples_passed: bool,
    pub fragment_invocations: bool,
}

impl Counters {
    pub(crate) fn plus(mut self, other: Self) -> Self {
        self.totals.iter_mut().zip(other.totals).for_each(|(total, more)| *total += more);
        for (stream, more) in self.streams.iter_mut().zip(other.streams) {
            stream.generated += more.generated;
            stream.written += more.written;
            stream.needed += more.needed;
        }
        self
    }
}

impl Index<Counter> for Counters {
    type Output = u64;

    fn index(&self, counter: Counter) -> &u64 {
        &self.totals[counter as usize]
    }
}

impl IndexMut<Counter> for Counters {
    fn index_mut(&mut self, counter: Counter) -> &mut u64 {
        &mut self.totals[counter as usize]
    }
}
