//! The `vblank` command, and the options that work without it.

mod capture;
mod check;
mod install;
mod offscreen;
mod poison;
mod profiling;
mod run;
mod sample;
mod stress;
mod time;

use std::path::Path;

use vblank_conformance::{Finished, Program, product};

/// The command with these space-separated arguments, in `folder`, which also holds its cache.
fn vblank(folder: impl AsRef<Path>, arguments: &str) -> Program {
    let folder = folder.as_ref();
    product::vblank().args(arguments.split(' ')).current_dir(folder).env("XDG_CACHE_HOME", folder.join(".cache"))
}

fn folder() -> tempfile::TempDir {
    tempfile::tempdir().expect("a temporary folder")
}

/// The sorted names in a folder.
fn names(folder: impl AsRef<Path>) -> Vec<String> {
    let entries = folder.as_ref().read_dir().expect("a folder");
    let mut names: Vec<_> = entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

/// Runs a program that must exit with `status` and print `text` on either stream.
#[track_caller]
fn expect(program: Program, status: i32, text: &str) -> Finished {
    let finished = program.run();
    assert_eq!(finished.status.code(), Some(status), "{finished}");
    assert!(finished.stdout.contains(text) || finished.stderr.contains(text), "no {text:?} in {finished}");
    finished
}

/// Runs Python code with `file` as its argument, to read it with a parser that is not ours.
fn python(code: &str, file: &Path) -> String {
    Program::without_driver(product::python_path()).args(["-c", code]).arg(file).succeed().stdout
}
