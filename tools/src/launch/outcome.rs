//! How a run went.

use std::os::unix::process::ExitStatusExt;
use std::process::ExitStatus;
use std::time::Duration;

use vblank_harness::journal::{Event, Kind};
use vblank_harness::{Settings, Source};

use super::signals;
use crate::{note, status};

/// How an application's run ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Termination {
    Exited(u8),
    Signalled(i32),
    TimedOut(Duration),
}

impl From<ExitStatus> for Termination {
    fn from(status: ExitStatus) -> Self {
        status.signal().map_or(Self::Exited(status.code().unwrap_or(0) as u8), Self::Signalled)
    }
}

impl std::fmt::Display for Termination {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match *self {
            Self::Exited(status) => write!(f, "exited with status {status}"),
            Self::Signalled(signal) => write!(f, "was ended by {}", signals::name(signal)),
            Self::TimedOut(limit) => write!(f, "was still running after {:.1} s", limit.as_secs_f64()),
        }
    }
}

/// One finished run.
pub struct Run {
    pub end: Termination,
    pub time: Duration,
    /// What the libraries reported, oldest first.
    pub journal: Vec<Event>,
    /// The end of standard output and error, if they were collected.
    pub output: String,
    /// Whether processes that the application had started were still running when it ended.
    pub(super) left_processes: bool,
}

impl Run {
    /// The text of the first event of this kind.
    pub fn first(&self, kind: Kind) -> Option<&str> {
        self.journal.iter().find(|event| event.kind == kind).map(|event| event.text.as_str())
    }

    pub fn has(&self, kind: Kind) -> bool {
        self.first(kind).is_some()
    }

    /// How many frames were made, counting up to `journal::COUNTED_FRAMES` in each process.
    pub fn frames(&self) -> usize {
        self.journal.iter().filter(|event| event.kind == Kind::Frame).count()
    }

    /// Says so if the application did not draw with vblank. It may have fallen back on OpenGL, and ended well.
    pub fn explain_unused_driver(&self, settings: &Settings) {
        if self.end == Termination::Exited(status::SUCCESS) && self.left_processes && !self.has(Kind::Captured) {
            note("the application left processes in the background, which were ended; a script must wait for them");
        } else if !self.has(Kind::Loaded) {
            note(
                "the application created no instance on vblank, and so no device. Choose its Vulkan renderer, or zink for \
                 OpenGL, and keep VK_DRIVER_FILES in its environment",
            );
        } else if !self.has(Kind::Device) {
            let version = if settings.conformance_version[0] == 0 {
                "pass --conformance-version 1.4.0.0 for wgpu or SDL3, or "
            } else {
                ""
            };
            note(format_args!(
                "the application found vblank but created no device on it. If it should have, {version}look for its \
                 option that allows a CPU device, or for a missing feature in its log"
            ));
        }
    }

    /// A test whose fault never happened would otherwise pass unnoticed.
    pub fn mention_unused_faults(&self, settings: &Settings) {
        if !settings.faults.is_empty() && !self.has(Kind::Fault) {
            note("no fault was injected: the application made no call that --fault applies to");
        }
    }
}

/// What to say of an application that made no frame.
pub fn no_frame(settings: &Settings) -> &'static str {
    match settings.source {
        Source::Present => "the application presented no frame; if it renders offscreen, pass --source readback",
        Source::Readback => "the application read back no image",
    }
}
