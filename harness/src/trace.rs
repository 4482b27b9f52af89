//! The frame timeline, in Chrome's trace format.
//!
//! Viewers drop spans that overlap on one row, and the wait for an image or its time on screen can overlap its other
//! stages. So a swapchain has a row for each of those two, and one for each image's rendering and queueing.
//!
//! The file is valid JSON after every event, so it survives a crash. Events are added under a file lock, which lets the
//! driver and the OpenXR runtime of one process share it.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Mutex;

use serde::Serialize;
use vblank_guest::lock;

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

/// A line of the timeline.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Row {
    swapchain: u64,
    part: Part,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Part {
    Stage(Stage),
    Image(u32),
}

impl Row {
    fn of(track: Track, stage: Stage) -> Self {
        let part = match stage {
            Stage::Acquire | Stage::Display => Part::Stage(stage),
            Stage::Render | Stage::Queue => Part::Image(track.image),
        };
        Self { swapchain: track.swapchain, part }
    }

    fn name(self) -> String {
        match self.part {
            Part::Stage(stage) => format!("swapchain {:#x} {stage}", self.swapchain),
            Part::Image(image) => format!("swapchain {:#x} image {image}", self.swapchain),
        }
    }
}

/// Whether `--trace` is set.
pub fn enabled() -> bool {
    settings().trace.is_some()
}

/// The time of `CLOCK_MONOTONIC` in nanoseconds, which spans are given in.
pub fn now() -> u64 {
    let mut time = libc::timespec { tv_sec: 0, tv_nsec: 0 };
    // SAFETY: `time` is a valid place for the result.
    unsafe { libc::clock_gettime(libc::CLOCK_MONOTONIC, &mut time) };
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

/// Records that an image was in `stage` from `start` to `end`, for the frame of that number if it has one yet.
pub fn span(track: Track, stage: Stage, frame: Option<u64>, start: u64, end: u64) {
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
    match writer.and_then(|mut writer| writer.span(track, stage, frame, start, end).map(|()| writer)) {
        Ok(writer) => *state = State::Open(writer),
        Err(error) => process::fail(format_args!("trace failed: cannot write {}: {error}", path.display())),
    }
}

const END: &str = "\n]\n";

/// An entry of the trace, with the members of Chrome's "Trace Event Format". Times are in microseconds.
#[derive(Serialize)]
#[serde(tag = "ph")]
enum Event<'a> {
    #[serde(rename = "M")]
    Metadata { name: &'a str, pid: u32, tid: u64, args: Label<'a> },
    #[serde(rename = "X")]
    Complete { name: &'a str, pid: u32, tid: u64, ts: f64, dur: f64, args: Subject },
}

#[derive(Serialize)]
struct Label<'a> {
    name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    started: Option<&'a str>,
}

#[derive(Serialize)]
struct Subject {
    image: u32,
    #[serde(skip_serializing_if = "Option::is_none")]
    frame: Option<u64>,
}

struct Writer {
    file: File,
    rows: BTreeMap<Row, Thread>,
}

/// A row as the format knows it.
struct Thread {
    id: u64,
    /// When its latest span ends.
    busy_until: u64,
}

impl Writer {
    /// Starts the file afresh, unless the other library of this process has just done so.
    fn open(path: &Path) -> io::Result<Self> {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        // Process ids repeat from one container to the next; with its start time a process is unique.
        let stat = fs::read_to_string("/proc/self/stat").unwrap_or_default();
        let started = stat.rsplit(')').next().and_then(|fields| fields.split_whitespace().nth(19)).unwrap_or("");
        let args = Label { name: "vblank", started: Some(started) };
        let process = Event::Metadata { name: "process_name", pid: std::process::id(), tid: 0, args };
        let header = format!("[{}", serde_json::to_string(&process)?);
        file.lock()?;
        let mut found = vec![0; header.len()];
        if file.read_exact_at(&mut found, 0).is_err() || found != header.as_bytes() {
            file.set_len(0)?;
            file.write_all_at((header + END).as_bytes(), 0)?;
        }
        file.unlock()?;
        Ok(Self { file, rows: BTreeMap::new() })
    }

    fn span(&mut self, track: Track, stage: Stage, frame: Option<u64>, start: u64, end: u64) -> io::Result<()> {
        let pid = std::process::id();
        self.file.lock()?;
        let position = self.file.metadata()?.len().saturating_sub(END.len() as u64);
        let row = Row::of(track, stage);
        let (row_name, mut events) = (row.name(), Vec::new());
        // A position in the file is an id that the other library cannot choose as well.
        let thread = self.rows.entry(row).or_insert_with(|| {
            let args = Label { name: &row_name, started: None };
            events.push(Event::Metadata { name: "thread_name", pid, tid: position, args });
            Thread { id: position, busy_until: 0 }
        });
        // A shared image is acquired once, so each of its frames would otherwise be rendering from the start.
        // A span that another thread reports late keeps its place before the latest.
        let (tid, start) = (thread.id, if end > thread.busy_until { start.max(thread.busy_until) } else { start });
        thread.busy_until = thread.busy_until.max(end);
        let [ts, dur] = [start, end.saturating_sub(start)].map(|nanoseconds| nanoseconds as f64 / 1000.0);
        let args = Subject { image: track.image, frame };
        events.push(Event::Complete { name: stage.name(), pid, tid, ts, dur, args });
        let mut text = String::new();
        for event in &events {
            text += &format!(",\n{}", serde_json::to_string(event)?);
        }
        self.file.write_all_at((text + END).as_bytes(), position)?;
        self.file.unlock()
    }
}
