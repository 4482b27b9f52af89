//! How the libraries tell the `vblank` command what happened, even if the application then crashes: a line for each
//! event, appended to a file that the command names. This is no public interface.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

/// The variable that names the file.
pub const VARIABLE: &str = "VBLANK_JOURNAL";

/// Frames beyond these are not recorded one by one, since a run may have millions.
pub const COUNTED_FRAMES: u64 = 64;

crate::choices! {
    pub enum Kind {
        /// The application created an instance.
        Loaded = "loaded",
        /// The application created a Vulkan device or an OpenXR session.
        Device = "device",
        /// The application asked for a swapchain.
        Swapchain = "swapchain",
        /// A frame was made: one of the first [`COUNTED_FRAMES`], or the first after a fault.
        Frame = "frame",
        Fault = "fault",
        Misuse = "misuse",
        /// A captured frame is in its file, whose name follows if it is in the capture folder itself.
        Captured = "captured",
        /// A file could not be written, or an option could not take effect.
        Failure = "failure",
        /// A process, or a test, took the name of a [sequence](crate::sequence).
        Process = "process",
        Test = "test",
        /// From the command: all processes share the capture folder, as they did for golden images of release 0.1.0.
        OneFolder = "one-folder",
    }
}

pub struct Event {
    pub kind: Kind,
    pub text: String,
}

static RECORDS_NEXT_FRAME: AtomicBool = AtomicBool::new(false);
static PATH: LazyLock<Option<PathBuf>> = LazyLock::new(|| std::env::var_os(VARIABLE).map(PathBuf::from));

/// The text that stands for an event in the file.
pub fn line(kind: Kind, text: &str) -> String {
    format!("{kind} {}\n", text.replace('\n', " "))
}

fn open() -> Option<File> {
    File::options().append(true).open(PATH.as_ref()?).ok()
}

pub(crate) fn record(kind: Kind, text: &str) {
    if kind == Kind::Fault {
        RECORDS_NEXT_FRAME.store(true, Ordering::Relaxed);
    }
    if let Some(mut file) = open() {
        let _ = file.write_all(line(kind, text).as_bytes());
    }
}

pub(crate) fn record_frame(number: u64) {
    if RECORDS_NEXT_FRAME.swap(false, Ordering::Relaxed) || number <= COUNTED_FRAMES {
        record(Kind::Frame, &number.to_string());
    }
}

/// Records an event, and gives the texts of those of its kind that any process of the run recorded before it.
pub(crate) fn record_in_turn(kind: Kind, text: &str) -> Vec<String> {
    let _locked = open().filter(|file| file.lock().is_ok());
    let earlier = texts(kind);
    record(kind, text);
    earlier
}

pub(crate) fn has(kind: Kind) -> bool {
    !texts(kind).is_empty()
}

fn texts(kind: Kind) -> Vec<String> {
    let events = PATH.as_ref().and_then(|path| read(path).ok()).unwrap_or_default();
    events.into_iter().filter(|event| event.kind == kind).map(|event| event.text).collect()
}

/// The events in the file, oldest first.
pub fn read(path: &Path) -> std::io::Result<Vec<Event>> {
    let parse = |line: &str| {
        line.split_once(' ').and_then(|(kind, text)| Some(Event { kind: kind.parse().ok()?, text: text.to_owned() }))
    };
    Ok(String::from_utf8_lossy(&std::fs::read(path)?).lines().filter_map(parse).collect())
}
