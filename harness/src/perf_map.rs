//! Names for generated code, in the file where `perf` looks for them.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::OpenOptionsExt;
use std::sync::atomic::{AtomicU64, Ordering};

use vblank_guest::warn;

/// Names a routine by what it is for and a running number.
pub fn add(purpose: &str, code: &[u8]) {
    static COUNT: AtomicU64 = AtomicU64::new(0);
    let number = COUNT.fetch_add(1, Ordering::Relaxed) + 1;
    let path = format!("/tmp/perf-{}.map", std::process::id());
    let line = format!("{:x} {:x} vblank {purpose} #{number}\n", code.as_ptr().addr(), code.len());
    if let Err(error) = append(&path, &line) {
        warn!("cannot write {path}: {error}");
    }
}

/// Other compilers in the process may add to the file too, and other users can put links in its folder.
fn append(path: &str, line: &str) -> io::Result<()> {
    let flags = libc::O_NOFOLLOW | libc::O_NONBLOCK;
    File::options().append(true).create(true).mode(0o600).custom_flags(flags).open(path)?.write_all(line.as_bytes())
}
