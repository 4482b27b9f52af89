//! Sequences of frames, which keep the captures of a run's processes and tests apart.
//!
//! The first process to make a frame writes into the capture folder itself. Each later one gets a subfolder that is named
//! after its command line, and the command then moves the first one's files likewise. A parallel test runner gives its
//! processes other tests in each run, so there each test has a subfolder and counts its own frames.

use std::collections::BTreeMap;
use std::env;
use std::path::PathBuf;
use std::sync::{LazyLock, Mutex};

use vblank_guest::lock;

use crate::capture;
use crate::journal::{self, Kind};

/// The variable with which any runner, or a test itself, names the current test.
pub const TEST_VARIABLE: &str = "VBLANK_TEST";
/// Well below the 255 bytes of a file name.
const LONGEST_NAME: usize = 120;

#[derive(Default)]
struct Sequence {
    folder: PathBuf,
    frames: u64,
    /// The outputs, in the order of their first frames.
    outputs: Vec<Option<u64>>,
}

/// A frame's place in its sequence.
pub(crate) struct Place {
    pub number: u64,
    pub is_in_test: bool,
    /// Relative to the capture folder.
    pub file: PathBuf,
}

/// Places the process's frame `number`, which is shown in `window` or in none.
pub(crate) fn place(number: u64, window: Option<u64>) -> Place {
    static SEQUENCES: Mutex<BTreeMap<Option<String>, Sequence>> = Mutex::new(BTreeMap::new());
    static HAS_ONE_FOLDER: LazyLock<bool> = LazyLock::new(|| journal::has(Kind::OneFolder));
    let test = current_test().filter(|_| !*HAS_ONE_FOLDER);
    let (is_in_test, mut sequences) = (test.is_some(), lock(&SEQUENCES));
    let sequence = sequences.entry(test).or_insert_with_key(|test| {
        let folder = match test {
            _ if *HAS_ONE_FOLDER => None,
            Some(test) => Some(claim(Kind::Test, test, test).0),
            None => Some(claim_for_process()).filter(|&(_, is_first)| !is_first).map(|(folder, _)| folder),
        };
        Sequence { folder: folder.unwrap_or_default().into(), ..Sequence::default() }
    });
    sequence.frames += 1;
    let number = if is_in_test { sequence.frames } else { number };
    let output = sequence.outputs.iter().position(|&known| known == window).unwrap_or_else(|| {
        sequence.outputs.push(window);
        sequence.outputs.len() - 1
    });
    Place { number, is_in_test, file: sequence.folder.join(capture::file_name(number, output)) }
}

fn current_test() -> Option<String> {
    let variable = |name| env::var(name).ok().filter(|value| !value.is_empty());
    let of_nextest = || Some(format!("{}::{}", variable("NEXTEST_BINARY_ID")?, variable("NEXTEST_TEST_NAME")?));
    // pytest adds the phase, as in " (call)". Without workers it is a program of one process.
    let of_pytest = || {
        let test = variable("PYTEST_XDIST_WORKER").and_then(|_| variable("PYTEST_CURRENT_TEST"))?;
        Some(test.rsplit_once(" (").map_or(&*test, |(name, _)| name).to_owned())
    };
    variable(TEST_VARIABLE).or_else(of_nextest).or_else(of_pytest)
}

fn claim_for_process() -> (String, bool) {
    let line = std::fs::read("/proc/self/cmdline").unwrap_or_default();
    let line = String::from_utf8_lossy(&line);
    // Folders differ from one checkout to the next.
    let words: Vec<_> = line.split('\0').map(|word| word.rsplit('/').next().unwrap_or(word)).collect();
    claim(Kind::Process, words[0], &words.join("\0"))
}

/// A subfolder that no other sequence of the run has, and whether it is the first of its kind.
fn claim(kind: Kind, name: &str, identity: &str) -> (String, bool) {
    let plain = name.replace(|c: char| !(c.is_ascii_alphanumeric() || "._-".contains(c)), "_");
    let plain = plain[plain.len().saturating_sub(LONGEST_NAME)..].trim_start_matches(['.', '-']);
    // FNV-1a. Golden folders keep these names, so it must never change.
    let hash = identity.bytes().fold(0x811c_9dc5_u32, |hash, byte| (hash ^ u32::from(byte)).wrapping_mul(0x0100_0193));
    let folder = format!("{plain}@{hash:08x}");
    let earlier = journal::record_in_turn(kind, &folder);
    match earlier.iter().filter(|&other| *other == folder).count() {
        0 => (folder, earlier.is_empty()),
        twins => (format!("{folder}-{}", twins + 1), false),
    }
}

/// Whether a subfolder has the name of a sequence.
pub fn is_folder(name: &str) -> bool {
    let Some((_, suffix)) = name.rsplit_once('@') else { return false };
    let (hash, twin) = suffix.split_once('-').unwrap_or((suffix, "2"));
    hash.len() == 8 && u32::from_str_radix(hash, 16).is_ok() && twin.parse::<u32>().is_ok()
}
