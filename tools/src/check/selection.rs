//! Which frames a check is about.

use std::collections::BTreeSet;
use std::io::ErrorKind;
use std::path::Path;

use vblank_harness::{Error, Ranges, Settings, capture, options, sequence};

use crate::options::Options;
use crate::{Context, Result};

/// A mistyped range must not produce millions of cases.
const MAX_MISSING: usize = 1000;

/// The file of a frame, in any folder.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct FrameFile {
    pub number: u64,
    /// Relative to the folder.
    pub name: String,
}

/// The frames in a folder, which need not exist, and in the subfolders of its processes and tests.
pub fn frames_in(folder: &Path) -> Result<BTreeSet<FrameFile>> {
    let entries = match folder.read_dir().and_then(Iterator::collect::<std::io::Result<Vec<_>>>) {
        Err(error) if error.kind() == ErrorKind::NotFound => Vec::new(),
        entries => entries.context(format_args!("cannot read {}", folder.display()))?,
    };
    let mut frames = BTreeSet::new();
    for name in entries.into_iter().filter_map(|entry| entry.file_name().into_string().ok()) {
        if sequence::is_folder(&name) && folder.join(&name).is_dir() {
            let inner = frames_in(&folder.join(&name))?.into_iter();
            frames.extend(inner.map(|frame| FrameFile { name: format!("{name}/{}", frame.name), ..frame }));
        } else if let Some(number) = capture::frame_of(&name) {
            frames.insert(FrameFile { number, name });
        }
    }
    Ok(frames)
}

pub struct Selection {
    /// `None` is every frame.
    frames: Option<Ranges>,
    /// Whether the user listed the frames, rather than the golden images.
    listed: bool,
    exit_after: Option<u64>,
}

impl Selection {
    pub fn new(settings: &Settings, golden: &BTreeSet<FrameFile>, update: bool) -> Result<Self> {
        let follows_golden = !(golden.is_empty() || update && settings.exit_after.is_some());
        let implied = follows_golden.then(|| golden.iter().map(|frame| frame.number).collect());
        let frames = settings.frames.clone().or(implied);
        let last = frames.as_ref().and_then(Ranges::last);
        if let Some((last, exit)) = last.zip(settings.exit_after).filter(|&(last, exit)| last > exit) {
            return Err(Error(format!("--exit-after {exit} ends the run before frame {last}; choose with --frames")));
        }
        Ok(Self { frames, listed: settings.frames.is_some(), exit_after: settings.exit_after.or(last) })
    }

    /// Whether only the application can end the run.
    pub fn is_endless(&self) -> bool {
        self.exit_after.is_none()
    }

    /// Makes a run capture these frames and end after the last.
    pub fn apply(&self, options: &mut Options) {
        if let Some(frames) = &self.frames {
            options.set(options::FRAMES, frames.to_string());
        }
        if let Some(last) = self.exit_after {
            options.set(options::EXIT_AFTER, last.to_string());
        }
    }

    pub fn includes(&self, frame: u64) -> bool {
        self.frames.as_ref().is_none_or(|frames| frames.contains(frame)) && frame <= self.exit_after.unwrap_or(u64::MAX)
    }

    /// The frames that the user listed and `found` lacks. A run with no frames at all always lacks one.
    pub fn missing(&self, found: &BTreeSet<FrameFile>) -> BTreeSet<FrameFile> {
        let parts = self.frames.as_ref().map_or(&[1..=1][..], Ranges::parts);
        let numbers: BTreeSet<_> = found.iter().map(|frame| frame.number).collect();
        let wanted = parts.iter().filter(|_| self.listed || found.is_empty()).flat_map(|part| match *part.end() {
            u64::MAX => *part.start()..=*part.start(),
            _ => part.clone(),
        });
        let missing = wanted.filter(|number| !numbers.contains(number)).take(MAX_MISSING);
        missing.map(|number| FrameFile { number, name: capture::file_name(number, 0) }).collect()
    }

    /// Every frame that a comparison must account for.
    pub fn expected(&self, golden: &BTreeSet<FrameFile>, actual: &BTreeSet<FrameFile>) -> BTreeSet<FrameFile> {
        let mut frames: BTreeSet<_> =
            golden.union(actual).filter(|frame| self.includes(frame.number)).cloned().collect();
        frames.extend(self.missing(&frames));
        frames
    }
}
