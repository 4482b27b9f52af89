//! Talking to the qemu plugin in `examples/instruction_counter.rs`.

/// The number of a system call that no kernel has, which asks for a count.
pub const REPORT: i64 = 0x7662;

/// Starts the line with a count.
pub const PREFIX: &str = "instructions: ";

/// Has the plugin count `work`, and whatever other threads do meanwhile.
pub fn measure(work: impl FnOnce()) {
    // SAFETY: the call does nothing but fail.
    let report = || unsafe { libc::syscall(REPORT as _) };
    report();
    work();
    report();
}

/// The count of the last [`measure`] in a program's standard error.
pub fn read(stderr: &str) -> Option<u64> {
    stderr.lines().rev().find_map(|line| line.strip_prefix(PREFIX)?.parse().ok())
}
