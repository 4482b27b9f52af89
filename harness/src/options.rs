//! The list of options, shared by the libraries, which read variables, and the command, which takes flags.

use vblank_guest::log::Level;

use crate::choice::fold;
use crate::{Clock, Simd, Source, Time};

/// What an option takes. Where there is a string, it is what help calls the value.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Takes {
    /// It is a switch.
    Nothing,
    Number(&'static str),
    OneOf(&'static str, &'static [&'static str]),
    /// Items with commas between them.
    List,
    Folder,
    File,
    /// A built-in profile's name, or a file.
    Profile,
}

/// One option: the flag `--some-name` and the variable `VBLANK_SOME_NAME`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Opt {
    pub name: &'static str,
    pub takes: Takes,
    pub help: &'static str,
}

impl Opt {
    /// The name of the environment variable.
    pub fn variable(&self) -> String {
        format!("VBLANK_{}", self.name.to_uppercase().replace('-', "_"))
    }
}

/// The option that an unknown variable was probably meant to be, as with `VBLANK_FAULTS` or `VBLANK_CAPTURE_DIR`.
pub fn misspelt_as(variable: &str) -> Option<Opt> {
    let stem = variable.strip_prefix("VBLANK_")?;
    // `--timeout` is the command's own.
    if stem.len() < 4 || stem == "TIMEOUT" || ALL.iter().any(|option| option.variable() == variable) {
        return None;
    }
    let resembles = |name: String| name.starts_with(&fold(stem)) || fold(stem).starts_with(&name);
    ALL.iter().copied().find(|option| resembles(fold(option.name)))
}

macro_rules! options {
    ($($id:ident = $name:literal, $takes:expr, $help:literal;)+) => {
        $(#[doc = $help] pub const $id: Opt = Opt { name: $name, takes: $takes, help: $help };)+
        /// Every option, in the order of the manual.
        pub const ALL: &[Opt] = &[$($id),+];
    };
}

options! {
    THREADS = "threads", Takes::Number("COUNT"), "Rendering threads (default: the CPUs that the process may use)";
    SIMD = "simd", Takes::OneOf("PATH", Simd::NAMES), "How shaders run: auto, avx2, neon or portable";
    CLOCK = "clock", Takes::OneOf("CLOCK", Clock::NAMES), "real paces frames at the refresh rate; free never sleeps";
    REFRESH = "refresh", Takes::Number("HERTZ"), "Refresh rate (default: the display's, or 60)";
    TIME = "time", Takes::OneOf("TIME", Time::NAMES), "frames makes the application's clocks follow its frames (default: real)";
    SOURCE = "source", Takes::OneOf("SOURCE", Source::NAMES), "What a frame is: a present (default), or a readback of an image";
    CAPTURE = "capture", Takes::Folder, "Write frames to DIR/frame-000001.png and so on";
    FRAMES = "frames", Takes::List, "The frames to capture, such as 1,10-12 (default: all)";
    EXIT_AFTER = "exit-after", Takes::Number("FRAME"), "End the application after this frame, with status 0";
    FAULT = "fault", Takes::List, "Faults to inject, such as acquire:out-of-date@5,resize:800x600@30";
    SEED = "seed", Takes::Number("NUMBER"), "Seed of random faults, and of the application under --time frames (default: 0)";
    PROFILE = "profile", Takes::Profile, "Imitate a platform: android, windows, macos, wayland, minimal or a TOML file";
    CONFORMANCE_VERSION = "conformance-version", Takes::Number("VERSION"),
        "Simulate a certified driver, as wgpu and SDL3 require, such as 1.4.0.0 (default: 0.0.0.0)";
    POISON = "poison", Takes::Nothing, "Fill whatever Vulkan leaves undefined with loud garbage";
    STRICT = "strict", Takes::Nothing, "Fail the run if the application breaks a rule that the driver checks";
    TRACE = "trace", Takes::File, "Write the frame timeline in Chrome's trace format";
    TRACE_TASKS = "trace-tasks", Takes::Nothing, "Add the tasks of the rendering threads to the trace";
    PERF_MAP = "perf-map", Takes::Nothing, "Name compiled shaders for perf, in /tmp/perf-PID.map";
    LOG = "log", Takes::OneOf("LEVEL", Level::NAMES), "What to log: error, warn (default), info or debug";
    SHADER_TIMEOUT = "shader-timeout", Takes::Number("SECONDS"), "Lose the device when shaders run this long (default: 60)";
    MIRROR = "mirror", Takes::Nothing, "OpenXR: show the headset's frames in a window";
    SCRIPT = "script", Takes::File, "OpenXR: a TOML file of timed poses, buttons and session events";
}
