//! The command line, with the text of `--help` and the man pages.

use clap::{Arg, CommandFactory, FromArgMatches, Parser};
use vblank_harness::value::is_blank;

use crate::options::Options;
use crate::{check, demo, info, install, launch, stress};

/// A Vulkan driver that needs no GPU, and makes unmodified applications testable
#[derive(Parser)]
#[command(name = "vblank", version, max_term_width = 110, after_help = EXAMPLES)]
pub struct Cli {
    #[command(subcommand)]
    pub subcommand: Subcommand,
}

impl Cli {
    /// Parses this process's command line, or exits with a message. A blank variable counts as unset.
    pub fn from_process() -> Self {
        let ignore_blank = |argument: Arg| match argument.get_env().and_then(std::env::var_os) {
            Some(value) if is_blank(&value) => argument.env(None),
            _ => argument,
        };
        let matches = Self::command().mut_subcommands(|subcommand| subcommand.mut_args(ignore_blank)).get_matches();
        Self::from_arg_matches(&matches).unwrap_or_else(|error| error.exit())
    }
}

#[derive(clap::Subcommand)]
pub enum Subcommand {
    /// Render a scene to a PNG file, with no display and no Vulkan loader
    #[command(after_help = "Examples:\n  vblank demo\n  vblank demo --out knot.png --threads 1")]
    Demo(demo::Arguments),
    /// Run an application on the driver and return its exit status
    #[command(after_help = RUN_EXAMPLES)]
    Run(launch::Arguments),
    /// Compare an application's frames with golden images
    #[command(after_help = CHECK_EXAMPLES)]
    Check(check::Arguments),
    /// Run an application under each fault and profile in turn
    #[command(after_help = STRESS_EXAMPLES)]
    Stress(stress::Arguments),
    /// Print the variables that select the driver
    #[command(after_help = ENV_EXAMPLES)]
    Env(info::EnvArguments),
    /// Print the version, the CPU path and the settings
    #[command(after_help = "Examples:\n  vblank info\n  vblank info --profile my-phone.toml")]
    Info(Options),
    /// Put the command, the libraries and their manifests in place
    #[command(after_help = "Examples:\n  vblank install\n  vblank install --prefix /opt/vblank")]
    Install(install::Arguments),
    /// Print a shell's completion script
    #[command(after_help = "Examples:\n  source <(vblank completions bash)")]
    Completions {
        /// The shell
        #[arg(ignore_case = true)]
        shell: clap_complete::Shell,
    },
    /// Print a man page
    #[command(after_help = "Examples:\n  vblank man check | man -l -")]
    Man {
        /// The subcommand to describe
        command: Option<String>,
    },
}

const EXAMPLES: &str = "\
Examples:
  vblank run -- vkcube --c 100
  vblank run --capture shots --frames 1,10-12 --exit-after 12 -- vkcube
  vblank check --golden golden --frames 10 --update -- vkcube
  vblank stress -- vkcube

Each option --some-name of the driver is also the variable VBLANK_SOME_NAME.";

const RUN_EXAMPLES: &str = "\
Examples:
  vblank run -- vkcube --c 100
  vblank run --display wayland -- vkcube-wayland --c 100
  vblank run --fault acquire:out-of-date@5,resize:800x600@30 -- vkcube --c 60
  sleep 9 | vblank run --xr --capture shots --exit-after 3 -- hello_xr -g Vulkan2

The exit status is the application's, or 128 plus the signal that ended it. It is 3 after misuse
under --strict or a failed capture, and 2 if the application could not be started.";

const CHECK_EXAMPLES: &str = "\
Examples:
  vblank check --golden golden --frames 1,30 --update -- vkcube
  vblank check --golden golden --report report -- vkcube

Without --frames, the frames are those that have golden images. The application is ended after the
last one. The exit status is 0 for a match, 1 for a different or missing frame, and 2 for an error.";

const STRESS_EXAMPLES: &str = "\
Examples:
  vblank stress --report report -- vkcube
  vblank stress --only out-of-date --only profile -- vkcube
  vblank stress --xr -- hello_xr -g Vulkan2

The exit status is 1 if the application crashed, hung, broke a rule of the API, showed undefined
contents, or gave up on an event that it should survive; 2 if it does not run even without faults; and otherwise 0.";

const ENV_EXAMPLES: &str = "\
Examples:
  eval \"$(vblank env --clock free)\"
  vblank env --plain >> \"$GITHUB_ENV\"";
