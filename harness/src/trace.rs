//! The frame timeline, in Chrome's trace format: a track for each swapchain image.
//!
//! The file is valid JSON after every event, so it survives a crash. Events are added under a file lock, which lets the
//! driver and the OpenXR runtime of one process share it.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Mutex;

use crate::{lock, process, settings};

crate::choices! {
    /// The stretches of an image's round trip.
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
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Track {
    /// Any number that is unique to the swapchain.
    pub swapchain: u64,
    pub image: u32,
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

struct Writer {
    file: File,
    /// The trace's thread id for each track.
    tracks: BTreeMap<Track, u64>,
}

impl Writer {
    /// Starts the file afresh, unless the other library of this process has just done so.
    fn open(path: &Path) -> io::Result<Self> {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        // Process ids repeat from one container to the next; with its start time a process is unique.
        let stat = fs::read_to_string("/proc/self/stat").unwrap_or_default();
        let started = stat.rsplit(')').next().and_then(|fields| fields.split_whitespace().nth(19)).unwrap_or("");
        let header = format!(
            r#"[{{"ph":"M","name":"process_name","pid":{},"args":{{"name":"vblank","started":"{started}"}}}}"#,
            std::process::id()
        );
        file.lock()?;
        let mut found = vec![0; header.len()];
        if file.read_exact_at(&mut found, 0).is_err() || found != header.as_bytes() {
            file.set_len(0)?;
            file.write_all_at((header + END).as_bytes(), 0)?;
        }
        file.unlock()?;
        Ok(Self { file, tracks: BTreeMap::new() })
    }

    fn span(&mut self, track: Track, stage: Stage, frame: Option<u64>, start: u64, end: u64) -> io::Result<()> {
        let pid = std::process::id();
        self.file.lock()?;
        let position = self.file.metadata()?.len().saturating_sub(END.len() as u64);
        let mut events = String::new();
        // A position in the file is an id that the other library cannot choose as well.
        let tid = *self.tracks.entry(track).or_insert_with(|| {
            let name = format!("swapchain {:#x} image {}", track.swapchain, track.image);
            events = format!(
                ",\n{{\"ph\":\"M\",\"name\":\"thread_name\",\"pid\":{pid},\"tid\":{position},\"args\":{{\"name\":\"{name}\"}}}}"
            );
            position
        });
        let microseconds = |time: u64| format!("{}.{:03}", time / 1000, time % 1000);
        let (ts, dur) = (microseconds(start), microseconds(end.saturating_sub(start)));
        let args = frame.map(|frame| format!("\"frame\":{frame}")).unwrap_or_default();
        events += &format!(
            ",\n{{\"ph\":\"X\",\"name\":\"{stage}\",\"pid\":{pid},\"tid\":{tid},\"ts\":{ts},\"dur\":{dur},\"args\":{{{args}}}}}{END}"
        );
        self.file.write_all_at(events.as_bytes(), position)?;
        self.file.unlock()
    }
}
