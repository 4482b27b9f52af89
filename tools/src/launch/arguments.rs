//! The arguments that `run`, `check` and `stress` have in common.

use std::ffi::OsString;
use std::path::Path;

use clap::ValueHint;
use vblank_harness::{Error, Settings, value};

use super::display::Display;
use crate::options::{Options, Suggesting};
use crate::{Result, note, prepare_folder, shell};

#[derive(clap::Args)]
#[group(skip)]
pub struct Arguments {
    /// x11 or wayland starts a private Xvfb or Weston; none hides any display; auto is x11 unless one is set
    #[arg(long, env = "VBLANK_DISPLAY", value_name = "KIND", default_value = "auto", hide_possible_values = true)]
    #[arg(value_parser = Suggesting(str::parse::<Display>, Display::NAMES))]
    pub(super) display: Display,
    /// Also select vblank's OpenXR runtime
    #[arg(long, env = "VBLANK_XR", value_parser = value::switch)]
    pub xr: bool,
    #[command(flatten)]
    pub options: Options,
    /// The application and its arguments
    #[arg(required = true, trailing_var_arg = true, value_name = "APP", value_hint = ValueHint::CommandWithArguments)]
    pub application: Vec<OsString>,
}

impl Arguments {
    /// Checks the options, and that the files they ask for can be written.
    pub fn settings(&self) -> Result<Settings> {
        self.check_application()?;
        let settings = self.options.settings()?;
        if let Some(trace) = settings.trace.as_ref().filter(|trace| trace.exists() && !trace.is_file()) {
            return Err(Error(format!("--trace: {} is a folder or a device, not a file", trace.display())));
        }
        let trace_folder = settings.trace.as_deref().and_then(Path::parent);
        settings.capture.as_deref().into_iter().chain(trace_folder).try_for_each(prepare_folder)?;
        if (settings.script.is_some() || settings.mirror) && !self.xr && std::env::var_os("XR_RUNTIME_JSON").is_none() {
            note("--script and --mirror have no effect without --xr");
        }
        Ok(settings)
    }

    /// `--strict true -- APP` would run the program `true`, and pass.
    fn check_application(&self) -> Result<()> {
        let program = self.application[0].to_string_lossy();
        if value::switch(&program).is_ok() && self.application.iter().any(|word| word == "--") {
            return Err(Error(format!("{program:?} would be the application; a switch such as --strict stands alone")));
        }
        Ok(())
    }

    /// The `vblank run` command that runs the application with `options`.
    pub fn command_line(&self, options: &Options) -> String {
        let mut words: Vec<OsString> = vec!["vblank".into(), "run".into()];
        words.extend(self.xr.then(|| "--xr".into()));
        if self.display != Display::Auto {
            words.extend(["--display".into(), self.display.name().into()]);
        }
        shell::join(words.iter().chain(&options.flags()).chain([&"--".into()]).chain(&self.application))
    }
}
