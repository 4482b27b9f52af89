//! The thread that writes captured frames. It exists only while there is something to write.

use std::collections::VecDeque;
use std::path::PathBuf;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Duration;

use vblank_guest::lock;

use crate::{Picture, journal, process, settings};

/// Beyond this many bytes of waiting pictures, rendering waits for the disk.
const MAX_BACKLOG: usize = 64 << 20;
/// How long an exit waits for a frame that was presented but is still being rendered.
const RENDER_TIMEOUT: Duration = Duration::from_secs(10);

struct Queue {
    /// The process that the rest belongs to.
    process: u32,
    pictures: VecDeque<(PathBuf, Picture)>,
    writing: bool,
    /// Frames that will be captured once they are rendered.
    pending: usize,
}

static CHANGED: Condvar = Condvar::new();

/// Locks the queue. A forked child has no writer thread, so it leaves what it inherited to its parent.
fn queue() -> MutexGuard<'static, Queue> {
    const EMPTY: Queue = Queue { process: 0, pictures: VecDeque::new(), writing: false, pending: 0 };
    static QUEUE: Mutex<Queue> = Mutex::new(EMPTY);
    let (mut queue, process) = (lock(&QUEUE), std::process::id());
    if queue.process != process {
        *queue = Queue { process, ..EMPTY };
    }
    queue
}

/// The file of a frame shown in the process's `window`-th window, from 0.
pub fn file_name(frame: u64, window: usize) -> String {
    match window {
        0 => format!("frame-{frame:06}.png"),
        _ => format!("frame-{frame:06}-window{}.png", window + 1),
    }
}

/// The frame number in a name that [`file_name`] made.
pub fn frame_of(file_name: &str) -> Option<u64> {
    let stem = file_name.strip_prefix("frame-")?.strip_suffix(".png")?;
    let (frame, window) = stem.split_once("-window").unwrap_or((stem, "1"));
    let (frame, window) = (frame.parse().ok()?, window.parse::<usize>().ok()?.checked_sub(1)?);
    (frame > 0 && self::file_name(frame, window) == file_name).then_some(frame)
}

/// A frame that will be captured once it is rendered. The process's exit waits for it.
#[derive(Debug)]
pub(crate) struct PendingCapture(PathBuf);

impl PendingCapture {
    pub(crate) fn new(path: PathBuf) -> Self {
        process::before_exit(complete);
        queue().pending += 1;
        Self(path)
    }

    pub(crate) fn deliver(mut self, picture: Picture) {
        let is_full = |queue: &mut Queue| {
            queue.pictures.iter().map(|(_, picture)| picture.rgb.len()).sum::<usize>() > MAX_BACKLOG
        };
        let mut queue = CHANGED.wait_while(queue(), is_full).unwrap_or_else(PoisonError::into_inner);
        queue.pictures.push_back((std::mem::take(&mut self.0), picture));
        let has_writer = std::mem::replace(&mut queue.writing, true);
        drop(queue);
        if !has_writer && vblank_guest::Threads::PLAIN.spawn("vblank-capture", write_all).is_err() {
            write_all();
        }
    }
}

impl Drop for PendingCapture {
    fn drop(&mut self) {
        let mut queue = queue();
        queue.pending = queue.pending.saturating_sub(1);
        CHANGED.notify_all();
    }
}

fn write_all() {
    loop {
        let mut queue = queue();
        let next = queue.pictures.pop_front();
        queue.writing = next.is_some();
        drop(queue);
        CHANGED.notify_all();
        let Some((path, picture)) = next else { return };
        match picture.save(&path) {
            Ok(()) => {
                let name = path.file_name().filter(|_| path.parent() == settings().capture.as_deref());
                journal::record(journal::Kind::Captured, &name.unwrap_or_default().to_string_lossy());
            }
            Err(error) => process::fail(format_args!("capture failed: {error}")),
        }
    }
}

/// Waits until every picture handed over so far is in its file.
pub fn flush() {
    // In a forked child the lock may be held by a thread that is gone.
    if process::is_watched() {
        drop(CHANGED.wait_while(queue(), |queue| queue.writing));
    }
}

/// Like [`flush`], but first waits for the frames that are still being rendered.
fn complete() {
    let waited = CHANGED.wait_timeout_while(queue(), RENDER_TIMEOUT, |queue| queue.pending > 0);
    let missing = waited.unwrap_or_else(PoisonError::into_inner).0.pending;
    if missing > 0 {
        process::fail(format_args!("capture failed: the process ended before {missing} frames were rendered"));
    }
    flush();
}
