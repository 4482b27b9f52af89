//! The options' values, parsed and checked.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;
use std::sync::LazyLock;
use std::time::Duration;

use vblank_guest::log::{self, Level};

use crate::options::{self, Opt};
use crate::schedule::Schedule;
use crate::value::{is_blank, number, seconds, switch, version, without_unit};
use crate::{Error, Profile, Ranges, choice};

crate::choices! {
    /// How shaders run.
    #[derive(Default)]
    pub enum Simd {
        /// The fastest way that this machine allows.
        #[default]
        Auto = "auto",
        /// Without AVX-512.
        Avx2 = "avx2",
        Neon = "neon",
        Portable = "portable",
    }
}

crate::choices! {
    /// When vblanks happen.
    pub enum Clock {
        /// Every refresh period.
        Real = "real",
        /// As soon as a frame is ready.
        Free = "free",
    }
}

crate::choices! {
    /// What the application's own clocks follow.
    #[derive(Default)]
    pub enum Time {
        #[default]
        Real = "real",
        Frames = "frames",
    }
}

crate::choices! {
    /// What counts as a frame.
    #[derive(Default)]
    pub enum Source {
        #[default]
        Present = "present",
        /// A copy of an image to where the host can read it.
        Readback = "readback",
    }
}

const DEFAULT_REFRESH: f64 = 60.0;
const DEFAULT_SHADER_TIMEOUT: Duration = Duration::from_secs(60);

/// Every option of [`options::ALL`]. Paths are absolute, because the application may change its directory.
#[derive(Clone, Debug)]
pub struct Settings {
    /// `None` follows the CPU affinity and the cgroup quota: see [`Settings::thread_count`].
    pub threads: Option<NonZeroUsize>,
    pub simd: Simd,
    /// `None` is real for windows and free for headless surfaces.
    pub clock: Option<Clock>,
    /// Hertz. `None` is the display's own rate: see [`Settings::refresh_period`].
    pub refresh: Option<f64>,
    pub time: Time,
    pub source: Source,
    pub capture: Option<PathBuf>,
    /// `None` is every frame.
    pub frames: Option<Ranges>,
    pub exit_after: Option<u64>,
    pub faults: Schedule,
    pub seed: u64,
    /// The default profile changes nothing.
    pub profile: Profile,
    /// The major, minor, subminor and patch numbers that the driver reports as its `conformanceVersion`.
    pub conformance_version: [u8; 4],
    /// Whether undefined contents are filled with garbage.
    pub poison: bool,
    pub strict: bool,
    pub trace: Option<PathBuf>,
    /// Whether the trace has the tasks of the rendering threads.
    pub trace_tasks: bool,
    /// Whether generated code is named for `perf`.
    pub perf_map: bool,
    pub log: Level,
    /// How long shaders may run before the device is lost.
    pub shader_timeout: Duration,
    /// Whether the OpenXR runtime shows its frames in a window.
    pub mirror: bool,
    /// The OpenXR runtime's pose script, which it reads itself.
    pub script: Option<PathBuf>,
}

impl Default for Settings {
    fn default() -> Self {
        Self::parse(|_| None).expect("no value, so no bad value")
    }
}

impl Settings {
    /// Reads the `VBLANK_` variables.
    fn from_environment() -> Result<Self, Error> {
        Self::parse(|option| std::env::var_os(option.variable()))
            .map_err(|(option, error)| error.within(option.variable()))
    }

    /// Builds settings from the text that `lookup` gives for each option. Blank text counts as unset.
    pub fn parse(lookup: impl Fn(Opt) -> Option<OsString>) -> Result<Self, (Opt, Error)> {
        let values = Values(&lookup);
        let time = values.text(options::TIME, str::parse)?.unwrap_or_default();
        // Frames that are their own clock depend on no display, and need not wait for one.
        let is_simulated = time == Time::Frames;
        Ok(Self {
            threads: values.text(options::THREADS, |text| number(text, 1..=1024))?.and_then(NonZeroUsize::new),
            simd: values.text(options::SIMD, str::parse)?.unwrap_or_default(),
            clock: values.text(options::CLOCK, str::parse)?.or(is_simulated.then_some(Clock::Free)),
            refresh: values
                .text(options::REFRESH, |text| number(without_unit(text, "hz"), 0.1..=1e6))?
                .or(is_simulated.then_some(DEFAULT_REFRESH)),
            time,
            source: values.text(options::SOURCE, str::parse)?.unwrap_or_default(),
            capture: values.path(options::CAPTURE)?,
            frames: values.text(options::FRAMES, str::parse)?,
            exit_after: values.text(options::EXIT_AFTER, |text| number(text, 1..=u64::MAX))?,
            faults: values.text(options::FAULT, str::parse)?.unwrap_or_default(),
            seed: values.text(options::SEED, |text| number(text, 0..=u64::MAX))?.unwrap_or(0),
            profile: values.get(options::PROFILE, |value| Profile::load(&value))?.unwrap_or_default(),
            conformance_version: values.text(options::CONFORMANCE_VERSION, version)?.unwrap_or_default(),
            poison: values.text(options::POISON, switch)?.unwrap_or(false),
            strict: values.text(options::STRICT, switch)?.unwrap_or(false),
            trace: values.path(options::TRACE)?,
            trace_tasks: values
                .text(options::TRACE_TASKS, |text| match switch(text)? {
                    true if values.0(options::TRACE).is_none_or(|file| is_blank(&file)) => {
                        Err(Error(format!("{text:?} adds to the trace, so name a file with --trace or VBLANK_TRACE")))
                    }
                    is_on => Ok(is_on),
                })?
                .unwrap_or(false),
            perf_map: values.text(options::PERF_MAP, switch)?.unwrap_or(false),
            log: values
                .text(options::LOG, |text| choice::pick(text, Level::ALL.map(|level| (level.name(), level))))?
                .unwrap_or_default(),
            shader_timeout: values.text(options::SHADER_TIMEOUT, seconds)?.unwrap_or(DEFAULT_SHADER_TIMEOUT),
            mirror: values.text(options::MIRROR, switch)?.unwrap_or(false),
            script: values.path(options::SCRIPT)?,
        })
    }

    /// The number of rendering threads.
    pub fn thread_count(&self) -> usize {
        self.threads.map_or_else(vblank_guest::parallelism, NonZeroUsize::get)
    }

    /// The time between vblanks on a display that gives no rate of its own.
    pub fn refresh_period(&self) -> Duration {
        Duration::from_secs_f64(1.0 / self.refresh.unwrap_or(DEFAULT_REFRESH))
    }
}

/// The process's settings, read from the environment on first use.
pub(crate) fn checked() -> Result<&'static Settings, &'static Error> {
    static SETTINGS: LazyLock<Result<Settings, Error>> =
        LazyLock::new(|| Settings::from_environment().inspect(|settings| log::set_level(settings.log)));
    SETTINGS.as_ref()
}

/// The process's settings, or the defaults if a variable is bad, in which case no instance can be created.
pub fn settings() -> &'static Settings {
    static DEFAULTS: LazyLock<Settings> = LazyLock::new(Settings::default);
    checked().unwrap_or_else(|_| &DEFAULTS)
}

struct Values<'a>(&'a dyn Fn(Opt) -> Option<OsString>);

type Value<T> = Result<Option<T>, (Opt, Error)>;

impl Values<'_> {
    fn get<T>(&self, option: Opt, parse: impl FnOnce(OsString) -> Result<T, Error>) -> Value<T> {
        let value = self.0(option).filter(|value| !is_blank(value));
        value.map(parse).transpose().map_err(|error| (option, error))
    }

    fn text<T>(&self, option: Opt, parse: impl FnOnce(&str) -> Result<T, Error>) -> Value<T> {
        self.get(option, |value| parse(value.to_string_lossy().trim()))
    }

    fn path(&self, option: Opt) -> Value<PathBuf> {
        self.get(option, |value| std::path::absolute(&value).map_err(|error| Error(format!("{value:?}: {error}"))))
    }
}
