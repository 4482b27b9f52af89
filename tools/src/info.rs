//! `vblank env` and `vblank info`.

use std::fmt::Display;

use vblank_harness::options::{self, Takes};
use vblank_harness::{Error, Settings, Simd, value};
use vulkan_vblank::Backend;

use crate::libraries::{self, DRIVER, Library, TIME, XR_RUNTIME};
use crate::options::Options;
use crate::{Result, print, shell, status};

#[derive(clap::Args)]
pub struct EnvArguments {
    /// Print NAME=VALUE with no quoting, for $GITHUB_ENV and Docker's --env-file
    #[arg(long)]
    plain: bool,
    /// Also select vblank's OpenXR runtime
    #[arg(long, env = "VBLANK_XR", value_parser = value::switch)]
    xr: bool,
    #[command(flatten)]
    options: Options,
}

pub fn print_environment(arguments: &EnvArguments) -> Result<u8> {
    let time = arguments.options.settings()?.time;
    let mut text = String::new();
    for (name, value) in libraries::selection(arguments.xr, time)?.into_iter().chain(arguments.options.variables()) {
        text += &match value.to_str() {
            Some(value) if !arguments.plain => format!("export {name}={}\n", shell::quote(value)),
            Some(value) if !value.contains(['\n', '\r']) => format!("{name}={value}\n"),
            _ => return Err(Error(format!("{name}: {value:?} cannot be printed as one line of text"))),
        };
    }
    print(text).map(|()| status::SUCCESS)
}

pub fn print_info(options: &Options) -> Result<u8> {
    let settings = options.settings()?;
    let line = |name: &str, value: &dyn Display| format!("{name:<21}{value}\n");
    let place = |library: &Library| library.path().map_or_else(|error| error.0, |path| path.display().to_string());
    let mut text = format!("vblank {}\n", env!("CARGO_PKG_VERSION"));
    text += &line("CPU path", &cpu_path(&settings));
    text += &line("driver", &place(&DRIVER.library));
    text += &line("OpenXR runtime", &place(&XR_RUNTIME.library));
    text += &line("time library", &place(&TIME));
    text += "\n";
    for &option in options::ALL {
        let given = options.get(option).map(|value| value.display().to_string());
        text += &line(option.name, &given.unwrap_or_else(|| format!("{} (default)", default(option, &settings))));
    }
    print(text).map(|()| status::SUCCESS)
}

fn cpu_path(settings: &Settings) -> String {
    match (settings.simd, Backend::fastest()) {
        (Simd::Portable, _) => "portable (the interpreter)".into(),
        (Simd::Avx2, Ok(Backend::Avx512)) => "avx2 (compiled shaders)".into(),
        (_, Ok(backend)) => format!("{backend:?} (compiled shaders)").to_lowercase(),
        (_, Err(reason)) => format!("portable (the interpreter: {reason})"),
    }
}

fn default(option: options::Opt, settings: &Settings) -> String {
    match option {
        options::THREADS => settings.thread_count().to_string(),
        options::SIMD => settings.simd.to_string(),
        options::CLOCK => "real for windows, free for headless surfaces".into(),
        options::REFRESH => format!("the display's, or {:.0}", settings.refresh_period().as_secs_f64().recip()),
        options::TIME => settings.time.to_string(),
        options::SOURCE => settings.source.to_string(),
        options::FRAMES => "all".into(),
        options::SEED => settings.seed.to_string(),
        options::CONFORMANCE_VERSION => "0.0.0.0".into(),
        options::LOG => settings.log.name().to_owned(),
        options::SHADER_TIMEOUT => settings.shader_timeout.as_secs().to_string(),
        _ if option.takes == Takes::Nothing => "off".into(),
        _ => "none".into(),
    }
}
