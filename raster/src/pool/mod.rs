//! A graph of tasks, and the threads that work through it.
//!
//! The nodes are *groups* of numbered tasks. A [`Graph`] adds them, each with the earlier groups that it [`Needs`], so
//! there can be no circle. An idle thread joins the oldest group that is ready, takes tasks until none is left, and
//! looks for the next. Only joining and leaving take the pool's lock.
//!
//! The thread that owns a graph works too whenever it waits, so everything gets done even if no worker can be started.

mod graph;
mod group;
mod schedule;
#[cfg(test)]
mod tests;
mod threads;
mod trace;

pub use graph::Graph;
pub use schedule::{Chain, GroupId, Needs};
pub use threads::{Pool, ThreadBody};
pub use trace::{Activity, Clocks, Span, Times};
