//! The frame timeline, in Chrome's trace format.
//!
//! Viewers drop spans that overlap on one row, and the wait for an image or its time on screen can overlap its other
//! stages. So a swapchain has a row for each of those two, and one for each image's rendering and queueing.
//! Under `--trace-tasks`, each queue also has a row for each rendering thread.

mod writer;

use std::sync::Mutex;

use serde::Serialize;
use vblank_guest::lock;
use writer::{Span, Writer};

use crate::{process, settings};

crate::choices! {
    /// What a swapchain image is doing.
    pub enum Stage {
        /// The application waits for the image.
        Acquire = "acquire",
        /// From the acquire until the present's semaphores have signalled.
        Render = "render",
        /// The image is ready and waits for its vblank.
        Queue = "queue",
        /// The image is on screen.
        Display = "display",
    }
}

/// Which image a span is about.
#[derive(Clone, Copy, Debug)]
pub struct Track {
    /// Any number that is unique to the swapchain.
    pub swapchain: u64,
    pub image: u32,
}

/// A stretch of one rendering thread's work. Times are in nanoseconds.
pub struct Task {
    pub name: &'static str,
    pub thread: usize,
    pub start: u64,
    pub end: u64,
    pub cpu_time: u64,
    pub links: Links,
}

/// A [`Task`]'s place in the graph. Tasks come in numbered groups.
#[derive(Default, Serialize)]
pub struct Links {
    /// Of a task in a group.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub group: Option<u64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub index: Option<u64>,
    /// The group that a stretch of replay ends with adding.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub adds: Option<u64>,
    /// That group, or without one the replay, waits for every group before this.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub all_before: Option<u64>,
    /// It also waits for these groups,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub after: Vec<u64>,
    /// and each of its tasks for the one with its index in this group.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub follows: Option<u64>,
    /// The replay waits for this group, and works on no other.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub joins: Option<u64>,
}

#[derive(Serialize)]
#[serde(untagged)]
enum Subject {
    Image {
        image: u32,
        #[serde(skip_serializing_if = "Option::is_none")]
        frame: Option<u64>,
    },
    Task(Links),
}

/// Whether `--trace` is set.
pub fn enabled() -> bool {
    settings().trace.is_some()
}

/// The time of `CLOCK_MONOTONIC` in nanoseconds, which spans are given in.
pub fn now() -> u64 {
    read(libc::CLOCK_MONOTONIC)
}

/// The calling thread's CPU time in nanoseconds.
pub fn thread_time() -> u64 {
    read(libc::CLOCK_THREAD_CPUTIME_ID)
}

fn read(clock: libc::clockid_t) -> u64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is a valid place for the result.
    unsafe { libc::clock_gettime(clock, &mut time) };
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

/// Records that an image was in `stage` from `start` to `end`, for the frame of that number if it has one yet.
pub fn span(Track { swapchain, image }: Track, stage: Stage, frame: Option<u64>, start: u64, end: u64) {
    let row = || match stage {
        Stage::Acquire | Stage::Display => format!("swapchain {swapchain:#x} {stage}"),
        Stage::Render | Stage::Queue => format!("swapchain {swapchain:#x} image {image}"),
    };
    let subject = || Subject::Image { image, frame };
    write(&mut std::iter::once_with(|| Span {
        row: row(),
        name: stage.name(),
        start,
        end,
        cpu_time: None,
        subject: subject(),
    }));
}

/// Records the work of a queue, by any number that is unique to it.
pub fn tasks(queue: u64, tasks: impl Iterator<Item = Task>) {
    write(&mut tasks.map(|Task { name, thread, start, end, cpu_time, links }| {
        let row = format!("queue {queue} thread {thread}");
        Span { row, name, start, end, cpu_time: Some(cpu_time), subject: Subject::Task(links) }
    }));
}

fn write(spans: &mut dyn Iterator<Item = Span<Subject>>) {
    enum State {
        Unopened,
        Open(Writer),
        Failed,
    }
    static STATE: Mutex<State> = Mutex::new(State::Unopened);

    let Some(path) = &settings().trace else { return };
    let mut state = lock(&STATE);
    let writer = match std::mem::replace(&mut *state, State::Failed) {
        State::Unopened => Writer::open(path),
        State::Open(writer) => Ok(writer),
        State::Failed => return,
    };
    match writer.and_then(|mut writer| writer.add(spans).map(|()| writer)) {
        Ok(writer) => *state = State::Open(writer),
        Err(error) => process::fail(format_args!("trace failed: cannot write {}: {error}", path.display())),
    }
}
