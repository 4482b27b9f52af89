//! The list of options, shared by the libraries, which read variables, and the command, which takes flags.

/// One option: the flag `--some-name` and the variable `VBLANK_SOME_NAME`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Opt {
    pub name: &'static str,
    /// What help calls the value. A switch has none.
    pub value: Option<&'static str>,
    pub help: &'static str,
}

impl Opt {
    /// The name of the environment variable.
    pub fn variable(&self) -> String {
        format!("VBLANK_{}", self.name.to_uppercase().replace('-', "_"))
    }
}

macro_rules! options {
    ($($id:ident = $name:literal, $value:expr, $help:literal;)+) => {
        $(#[doc = $help] pub const $id: Opt = Opt { name: $name, value: $value, help: $help };)+
        /// Every option, in the order of the manual.
        pub const ALL: &[Opt] = &[$($id),+];
    };
}

options! {
    THREADS = "threads", Some("COUNT"), "Rendering threads (default: the CPUs that the process may use)";
    SIMD = "simd", Some("PATH"), "How shaders run: auto, avx2 or portable";
    CLOCK = "clock", Some("CLOCK"), "real paces frames at the refresh rate; free never sleeps";
    REFRESH = "refresh", Some("HERTZ"), "Refresh rate (default: the display's, or 60)";
    CAPTURE = "capture", Some("DIR"), "Write presented frames to DIR/frame-000001.png and so on";
    FRAMES = "frames", Some("LIST"), "The frames to capture, such as 1,10-12 (default: all)";
    EXIT_AFTER = "exit-after", Some("FRAME"), "End the application after this frame, with status 0";
    FAULT = "fault", Some("LIST"), "Faults to inject, such as acquire:out-of-date@5,resize:800x600@30";
    SEED = "seed", Some("NUMBER"), "Seed of random faults (default: 0)";
    PROFILE = "profile", Some("PROFILE"), "Imitate a platform: android, windows, macos, wayland, minimal or a TOML file";
    STRICT = "strict", None, "Fail the run if the application misuses a swapchain";
    TRACE = "trace", Some("FILE"), "Write the frame timeline in Chrome's trace format";
    LOG = "log", Some("LEVEL"), "What to log: error, warn (default), info or debug";
    SHADER_TIMEOUT = "shader-timeout", Some("SECONDS"), "Lose the device when shaders run this long (default: 60)";
    MIRROR = "mirror", None, "OpenXR: show the headset's frames in a window";
    SCRIPT = "script", Some("FILE"), "OpenXR: a TOML file of timed poses, buttons and session events";
}
