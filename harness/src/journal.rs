//! How the libraries tell the `vblank` command what happened, even if the application then crashes: a line for each
//! event, appended to a file that the command names. This is no public interface.

use std::fs::File;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::sync::LazyLock;
use std::sync::atomic::{AtomicBool, Ordering};

/// The variable that names the file.
pub const VARIABLE: &str = "VBLANK_JOURNAL";

crate::choices! {
    pub enum Kind {
        /// The application created an instance.
        Loaded = "loaded",
        /// The application created a Vulkan device or an OpenXR session.
        Device = "device",
        /// The first frame, or the first after a fault, was presented.
        Frame = "frame",
        Fault = "fault",
        Misuse = "misuse",
        /// The first captured frame is in its file.
        Captured = "captured",
        /// A file could not be written.
        Failure = "failure",
    }
}

pub struct Event {
    pub kind: Kind,
    pub text: String,
}

static RECORDS_NEXT_FRAME: AtomicBool = AtomicBool::new(true);

pub(crate) fn record(kind: Kind, text: &str) {
    static PATH: LazyLock<Option<PathBuf>> = LazyLock::new(|| std::env::var_os(VARIABLE).map(PathBuf::from));
    if kind == Kind::Fault {
        RECORDS_NEXT_FRAME.store(true, Ordering::Relaxed);
    }
    if let Some(mut file) = PATH.as_ref().and_then(|path| File::options().append(true).open(path).ok()) {
        let _ = file.write_all(format!("{kind} {}\n", text.replace('\n', " ")).as_bytes());
    }
}

pub(crate) fn record_frame(number: u64) {
    if RECORDS_NEXT_FRAME.swap(false, Ordering::Relaxed) {
        record(Kind::Frame, &number.to_string());
    }
}

/// The events in the file, oldest first.
pub fn read(path: &Path) -> std::io::Result<Vec<Event>> {
    let parse = |line: &str| {
        line.split_once(' ').and_then(|(kind, text)| Some(Event { kind: kind.parse().ok()?, text: text.to_owned() }))
    };
    Ok(String::from_utf8_lossy(&std::fs::read(path)?).lines().filter_map(parse).collect())
}
