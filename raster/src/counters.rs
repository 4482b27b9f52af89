//! What queries count.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use smallvec::SmallVec;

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
    /// Of one vertex stream, whether or not transform feedback is active.
    PrimitivesGenerated,
    /// Those of them that came while transform feedback was active.
    PrimitivesNeeded,
    /// Those of these that there was room for.
    PrimitivesWritten,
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

/// The counters that cost time in the fragment routine, and so advance only when asked to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Counting {
    pub samples_passed: bool,
    pub fragment_invocations: bool,
}

/// The totals of the draws and dispatches between the beginning and the end of one query.
#[derive(Default)]
pub struct Query {
    /// Tells it from the other active ones.
    id: usize,
    counting: Counting,
    /// The vertex stream whose primitives it counts.
    stream: u32,
    totals: [AtomicU64; Counter::PrimitivesWritten as usize + 1],
}

impl Query {
    pub fn new(id: usize, counters: impl IntoIterator<Item = Counter>, stream: u32) -> Self {
        let mut counting = Counting::default();
        for counter in counters {
            counting.samples_passed |= matches!(counter, Counter::SamplesPassed);
            counting.fragment_invocations |= matches!(counter, Counter::FragmentInvocations);
        }
        Self { id, counting, stream, ..Self::default() }
    }

    pub fn total(&self, counter: Counter) -> u64 {
        self.totals[counter as usize].load(Ordering::Relaxed)
    }

    fn add(&self, counter: Counter, count: u64) {
        self.totals[counter as usize].fetch_add(count, Ordering::Relaxed);
    }
}

/// The queries that are active at a draw or a dispatch. Its work adds to them whenever it is done, so a query need not
/// wait for the work before it.
#[derive(Clone, Default)]
pub(crate) struct ActiveQueries(SmallVec<[Arc<Query>; 2]>);

impl ActiveQueries {
    pub fn begin(&mut self, query: Query) {
        self.end(query.id);
        self.0.push(Arc::new(query));
    }

    pub fn end(&mut self, id: usize) -> Option<Arc<Query>> {
        Some(self.0.swap_remove(self.0.iter().position(|query| query.id == id)?))
    }

    pub fn counting(&self) -> Counting {
        Counting {
            samples_passed: self.0.iter().any(|query| query.counting.samples_passed),
            fragment_invocations: self.0.iter().any(|query| query.counting.fragment_invocations),
        }
    }

    #[inline]
    pub fn add(&self, counter: Counter, count: u64) {
        self.0.iter().for_each(|query| query.add(counter, count));
    }

    #[inline]
    pub fn add_to_stream(&self, stream: u32, counter: Counter, count: u64) {
        self.0.iter().filter(|query| query.stream == stream).for_each(|query| query.add(counter, count));
    }
}
