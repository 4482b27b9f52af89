//! The file of the trace.
//!
//! It is valid JSON after every addition, so it survives a crash. Events are added under a file lock, which lets the
//! driver and the OpenXR runtime of one process share it.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io;
use std::os::unix::fs::FileExt;
use std::path::Path;

use serde::Serialize;

const END: &str = "\n]\n";

/// Times are in nanoseconds.
pub struct Span<S> {
    /// The name of its line of the timeline.
    pub row: String,
    pub name: &'static str,
    pub start: u64,
    pub end: u64,
    pub cpu_time: Option<u64>,
    pub subject: S,
}

/// An entry of the trace, with the members of Chrome's "Trace Event Format". Times are in microseconds.
#[derive(Serialize)]
#[serde(tag = "ph")]
enum Event<'a, S> {
    #[serde(rename = "M")]
    Metadata { name: &'a str, pid: u32, tid: u64, args: Label<'a> },
    #[serde(rename = "X")]
    Complete {
        name: &'a str,
        pid: u32,
        tid: u64,
        ts: f64,
        dur: f64,
        #[serde(skip_serializing_if = "Option::is_none")]
        tdur: Option<f64>,
        args: S,
    },
}

#[derive(Serialize)]
struct Label<'a> {
    name: &'a str,
    #[serde(skip_serializing_if = "Option::is_none")]
    started: Option<&'a str>,
}

pub struct Writer {
    file: File,
    rows: BTreeMap<String, Thread>,
}

/// A row as the format knows it.
struct Thread {
    id: u64,
    /// When its latest span ends.
    busy_until: u64,
}

impl Writer {
    /// Starts the file afresh, unless the other library of this process has just done so.
    pub fn open(path: &Path) -> io::Result<Self> {
        path.parent().map_or(Ok(()), fs::create_dir_all)?;
        let file = File::options().read(true).write(true).create(true).truncate(false).open(path)?;
        // Process ids repeat from one container to the next; with its start time a process is unique.
        let stat = fs::read_to_string("/proc/self/stat").unwrap_or_default();
        let started = stat.rsplit(')').next().and_then(|fields| fields.split_whitespace().nth(19)).unwrap_or("");
        let args = Label { name: "vblank", started: Some(started) };
        let process: Event<()> = Event::Metadata { name: "process_name", pid: std::process::id(), tid: 0, args };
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

    pub fn add<S: Serialize>(&mut self, spans: impl Iterator<Item = Span<S>>) -> io::Result<()> {
        let pid = std::process::id();
        self.file.lock()?;
        let (position, mut text) = (self.file.metadata()?.len().saturating_sub(END.len() as u64), String::new());
        for Span { row, name, start, end, cpu_time, subject: args } in spans {
            let mut naming = None;
            // A position in the file is an id that the other library cannot choose as well.
            let thread = self.rows.entry(row.clone()).or_insert_with(|| {
                let (tid, args) = (position + text.len() as u64, Label { name: &row, started: None });
                naming = Some(Event::Metadata { name: "thread_name", pid, tid, args });
                Thread { id: tid, busy_until: 0 }
            });
            // A shared image is acquired once, so each of its frames would otherwise be rendering from the start.
            // A span that another thread reports late keeps its place before the latest.
            let (tid, start) = (thread.id, if end > thread.busy_until { start.max(thread.busy_until) } else { start });
            thread.busy_until = thread.busy_until.max(end);
            let microseconds = |nanoseconds: u64| nanoseconds as f64 / 1000.0;
            let ([ts, dur], tdur) = ([start, end.saturating_sub(start)].map(microseconds), cpu_time.map(microseconds));
            for event in naming.into_iter().chain([Event::Complete { name, pid, tid, ts, dur, tdur, args }]) {
                text += &format!(",\n{}", serde_json::to_string(&event)?);
            }
        }
        self.file.write_all_at((text + END).as_bytes(), position)?;
        self.file.unlock()
    }
}
