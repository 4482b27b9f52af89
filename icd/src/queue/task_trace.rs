//! `--trace-tasks`: the renderer's spans, in the terms of the trace.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use vblank_harness::settings;
use vblank_harness::trace::{self, Links, Task};
use vblank_raster::pool::{Activity, Chain, Clocks, Graph, Pool, Span, Times};

/// The rows of one queue.
pub struct TaskTrace {
    queue: u64,
}

impl TaskTrace {
    /// A queue's graph, and its trace if one is asked for.
    pub fn with_graph(pool: Arc<Pool>) -> (Option<Self>, Graph) {
        static QUEUES: AtomicU64 = AtomicU64::new(0);
        let own = settings().trace_tasks.then(|| Self { queue: QUEUES.fetch_add(1, Ordering::Relaxed) });
        let clocks: Clocks = || Times { wall: trace::now(), thread: trace::thread_time() };
        let graph = Graph::new(pool, own.as_ref().map(|_| clocks));
        (own, graph)
    }

    /// Ends a submission.
    pub fn write(&self, graph: &Graph) {
        trace::tasks(self.queue, graph.end_spans().into_iter().map(task));
    }
}

fn task(Span { thread, start, end, activity }: Span) -> Task {
    let none = Links::default();
    let (name, links) = match activity {
        Activity::Task { name, group, index } => {
            (name, Links { group: Some(group.0), index: Some(index as u64), ..none })
        }
        Activity::Adding { group, needs } => {
            let after = needs.groups.into_iter().flatten().map(|group| group.0).collect();
            let follows = if let Chain::After(previous) = needs.chain { Some(previous.0) } else { None };
            ("replay", Links { adds: Some(group.0), all_before: Some(needs.all_before.0), after, follows, ..none })
        }
        Activity::Running { group } => ("replay", Links { adds: Some(group.0), joins: Some(group.0), ..none }),
        Activity::Waiting { all_before } => ("replay", Links { all_before: Some(all_before.0), ..none }),
    };
    Task { name, thread, start: start.wall, end: end.wall, cpu_time: end.thread - start.thread, links }
}
