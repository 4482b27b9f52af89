//! What makes an unmodified application testable: settings, fault schedules, profiles, capture and the trace.
//!
//! Of the workspace this crate depends only on `guest`, and it knows no Vulkan or OpenXR type. The driver and the OpenXR
//! runtime each link their own copy, so its state is per library; [`frames`] and [`trace`] say how two copies in one
//! process share their files.
//!
//! A library calls [`init`] when an instance is created, and then:
//!
//! | When | Call |
//! |---|---|
//! | It needs an option or the profile | [`settings()`] |
//! | A call that can be made to fail begins | [`faults::inject`] |
//! | It looks at a window, acquires, presents or creates a swapchain | the other functions of [`faults`] |
//! | It accepts a frame | [`frames::Frame::next`] |
//! | The application breaks a rule | [`misuse()`] |
//! | An image moves through the pipeline | [`trace::span`] |
//! | A swapchain, session or device is destroyed | [`capture::flush`] |

pub mod capture;
pub mod choice;
pub mod faults;
mod file;
pub mod frames;
pub mod journal;
mod misuse;
pub mod options;
mod picture;
mod process;
pub mod profile;
mod ranges;
mod settings;
pub mod text;
pub mod trace;
pub mod value;

use std::fmt;
use std::sync::{LazyLock, Once};

use vblank_guest::{error, log, warn};

pub use file::write_atomically;
pub use misuse::misuse;
pub use picture::Picture;
pub use process::FAILED_RUN;
pub use profile::Profile;
pub use ranges::Ranges;
pub use settings::{Clock, Settings, Simd};

/// A complete sentence for the user about a bad setting or file.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Error(pub String);

impl Error {
    /// Puts the name of the setting or file in front.
    pub fn within(self, place: impl fmt::Display) -> Self {
        Self(format!("{place}: {}", self.0))
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        f.write_str(&self.0)
    }
}

impl std::error::Error for Error {}

static SETTINGS: LazyLock<Result<Settings, Error>> =
    LazyLock::new(|| Settings::from_environment().inspect(|settings| log::set_level(settings.log)));

/// Reads the `VBLANK_` variables, once per process. An error has been logged, and must fail instance creation.
pub fn init() -> Result<&'static Settings, &'static Error> {
    static WARNED: Once = Once::new();
    WARNED.call_once(warn_of_misspellings);
    SETTINGS.as_ref().inspect(|_| journal::record(journal::Kind::Loaded, "")).inspect_err(|error| error!("{error}"))
}

fn warn_of_misspellings() {
    for name in std::env::vars_os().filter_map(|(name, _)| name.into_string().ok()) {
        if let Some(meant) = options::misspelt_as(&name) {
            warn!("{name} is not an option and has no effect; there is {}", meant.variable());
        }
    }
}

/// The process's settings, or the defaults where [`init`] fails.
pub fn settings() -> &'static Settings {
    static DEFAULTS: LazyLock<Settings> = LazyLock::new(Settings::default);
    SETTINGS.as_ref().unwrap_or_else(|_| &DEFAULTS)
}
