//! Waiting without depending on how fast the machine is.

use std::time::{Duration, Instant};
use std::{env, thread};

/// Only a hang should reach this limit, however loaded the machine is.
/// `CONFORMANCE_PATIENCE` gives more seconds, for an emulator.
pub(crate) fn patience() -> Duration {
    let seconds = env::var("CONFORMANCE_PATIENCE").map_or(120, |text| text.parse().expect("a number of seconds"));
    Duration::from_secs(seconds)
}

/// Waits until `condition` holds, and panics with `what` if it never does.
#[track_caller]
pub fn eventually(what: &str, mut condition: impl FnMut() -> bool) {
    let start = Instant::now();
    while !condition() {
        assert!(start.elapsed() < patience() / 2, "gave up waiting until {what}");
        thread::sleep((start.elapsed() / 4).clamp(Duration::from_millis(5), Duration::from_millis(500)));
    }
}
