//! Reports of an application that breaks a rule of the API.

use std::collections::BTreeMap;
use std::fmt::Display;
use std::sync::Mutex;

use vblank_guest::lock;
use vblank_guest::log::Level;

use crate::{frames, journal, process, settings};

/// A mistake in a frame loop repeats for ever, so each rule is reported for only this many objects.
const OBJECTS_PER_RULE: usize = 8;

/// Logs one line with the rule, the object and the frame. Under `--strict` the run will fail.
///
/// `vuid` is whole, as in `VUID-vkAcquireNextImageKHR-semaphore-01286`; `object` is like `VkSemaphore 0x55d0c0de`.
pub fn misuse(vuid: &str, object: impl Display, problem: impl Display) {
    static REPORTED: Mutex<BTreeMap<String, Vec<String>>> = Mutex::new(BTreeMap::new());
    let object = object.to_string();
    let mut reported = lock(&REPORTED);
    let objects = reported.entry(vuid.to_owned()).or_default();
    if objects.len() == OBJECTS_PER_RULE || objects.contains(&object) {
        return;
    }
    let line = format!("{vuid}: {object}, frame {}: {problem}", frames::upcoming());
    objects.push(object);
    drop(reported);

    let strict = settings().strict;
    vblank_guest::log!(if strict { Level::Error } else { Level::Warn }, "misuse: {line}");
    journal::record(journal::Kind::Misuse, &line);
    if strict {
        process::mark_failed();
    }
}
