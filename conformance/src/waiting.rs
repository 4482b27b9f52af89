//! Waiting without depending on how fast the machine is.

use std::thread;
use std::time::{Duration, Instant};

/// Only a hang should reach this limit, however loaded the machine is.
pub(crate) const PATIENCE: Duration = Duration::from_secs(120);

/// Waits until `condition` holds, and panics with `what` if it never does.
#[track_caller]
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < PATIENCE / 2, "gave up waiting until {what}");
        thread::sleep((start.elapsed() / 4).clamp(Duration::from_millis(5), Duration::from_millis(500)));
    }
}
