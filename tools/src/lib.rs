//! The `vblank` command: it runs applications on the driver, checks and stresses them, and installs the libraries.
//!
//! It shares settings with the libraries through `harness`, and talks to them only through variables and files.
//! The driver is linked in only for `demo`, which calls it through Vulkan, and to tell `info` which back end can run.

mod check;
mod cli;
mod demo;
mod info;
mod install;
mod launch;
mod libraries;
mod manual;
mod options;
mod report;
mod run;
mod shell;
mod stress;

use std::fmt::Display;
use std::io::Write;
use std::process::ExitCode;

use cli::{Cli, Subcommand};
use vblank_harness::Error;

type Result<T, E = Error> = std::result::Result<T, E>;

/// The exit statuses of the command's own verdicts.
mod status {
    pub const SUCCESS: u8 = 0;
    /// A frame differs, or the application did not survive a fault.
    pub const FAILURE: u8 = 1;
    /// No verdict was reached.
    pub const ERROR: u8 = 2;
}

/// Runs the command line of this process.
pub fn main() -> ExitCode {
    vblank_harness::time::keep_real();
    let outcome = match Cli::from_process().subcommand {
        Subcommand::Demo(arguments) => demo::run(&arguments),
        Subcommand::Run(arguments) => run::run(&arguments),
        Subcommand::Check(arguments) => check::run(&arguments),
        Subcommand::Stress(arguments) => stress::run(&arguments),
        Subcommand::Env(arguments) => info::print_environment(&arguments),
        Subcommand::Info(options) => info::print_info(&options),
        Subcommand::Install(arguments) => install::run(&arguments),
        Subcommand::Completions { shell } => print(manual::completions(shell)).map(|()| status::SUCCESS),
        Subcommand::Man { command } => manual::print_page(command.as_deref()),
    };
    let status = outcome.unwrap_or_else(|error| {
        note(format_args!("error: {error}"));
        launch::interruption().unwrap_or(status::ERROR)
    });
    launch::pass_on_interrupt(status);
    ExitCode::from(status)
}

/// Writes to standard output. A reader that has left, such as `head`, is not an error.
fn print(text: impl AsRef<[u8]>) -> Result<()> {
    match std::io::stdout().write_all(text.as_ref()) {
        Err(error) if error.kind() == std::io::ErrorKind::BrokenPipe => Ok(()),
        written => written.context("cannot write to standard output"),
    }
}

/// Writes one line to standard error.
fn note(message: impl Display) {
    let _ = writeln!(std::io::stderr(), "vblank: {message}");
}

/// Says what was being done when an error happened.
trait Context<T> {
    fn context(self, action: impl Display) -> Result<T>;
}

impl<T, E: Display> Context<T> for Result<T, E> {
    fn context(self, action: impl Display) -> Result<T> {
        self.map_err(|error| Error(format!("{action}: {error}")))
    }
}

/// Creates a folder and proves that it takes files, so that a long run does not end with nowhere to put its results.
fn prepare_folder(folder: &std::path::Path) -> Result<()> {
    if folder.is_file() {
        return Err(Error(format!("{} is a file, not a folder", folder.display())));
    }
    let probe = std::fs::create_dir_all(folder).and_then(|()| tempfile::tempfile_in(folder));
    probe.map(drop).context(format_args!("cannot write to {}", folder.display()))
}
