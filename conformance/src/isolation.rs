//! Runs a function of the test binary in a child process with an environment of its own.
//!
//! The child is the same executable, so a function is at the same distance from [`run_isolated_body`] in both
//! processes. Passing that distance lets the child run the body alone, without repeating the test around it.

use std::fs::OpenOptions;
use std::io::Write;
use std::str::FromStr;
use std::{env, mem};

use crate::Program;
use crate::program::REPLY_VARIABLE;

const BODY_VARIABLE: &str = "CONFORMANCE_BODY";

/// A program that runs `body`, and fails if it panics.
///
/// The body captures nothing: hand it values with [`Program::env`] and [`parameter`], and results back with [`reply`].
pub fn isolated(body: fn()) -> Program {
    let distance = (body as usize).wrapping_sub(anchor());
    Program::new(env::current_exe().expect("the path of the test binary"))
        .args(["--exact", "isolated_body", "--ignored", "--nocapture", "--quiet"])
        .env(BODY_VARIABLE, distance.to_string())
}

/// The child's side of [`isolated`], which the test binary calls from an ignored test named `isolated_body`.
#[inline(never)]
pub fn run_isolated_body() {
    if env::var_os(BODY_VARIABLE).is_none() {
        return;
    }
    let address = anchor().wrapping_add(parameter(BODY_VARIABLE));
    // SAFETY: `isolated` measured this distance to a `fn()` in the same executable.
    let body = unsafe { mem::transmute::<usize, fn()>(address) };
    body();
}

fn anchor() -> usize {
    run_isolated_body as fn() as usize
}

/// In a body, the value that its parent set with [`Program::env`].
pub fn parameter<T: FromStr>(name: &str) -> T {
    let text = env::var(name).unwrap_or_else(|_| panic!("{name} is not set"));
    text.parse().unwrap_or_else(|_| panic!("{name} has the unexpected value {text:?}"))
}

/// In a child, appends to what its parent gets as [`Finished::reply`](crate::Finished::reply).
pub fn reply(bytes: &[u8]) {
    let path: String = parameter(REPLY_VARIABLE);
    let mut file = OpenOptions::new().append(true).open(path).expect("the reply file");
    file.write_all(bytes).expect("a writable reply file");
}
