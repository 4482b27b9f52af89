//! What makes an unmodified application testable: settings, fault schedules, profiles, capture and the event log.
//!
//! This crate depends on no other crate of the workspace and knows no Vulkan or OpenXR type. The driver and the OpenXR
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
//! | It needs a thread | [`Threads::spawn`] |
//! | It has made something that lasts | [`heap::has_run_out`] |
//! | The application breaks a rule | [`misuse()`] |
//! | An image moves through the pipeline | [`trace::span`] |
//! | A swapchain, session or device is destroyed | [`capture::flush`] |

pub mod capture;
pub mod choice;
pub mod faults;
pub mod frames;
pub mod heap;
pub mod journal;
pub mod log;
mod misuse;
pub mod options;
mod picture;
mod process;
pub mod profile;
mod ranges;
mod settings;
pub mod text;
mod threads;
pub mod trace;

use std::fmt;
use std::sync::{LazyLock, Mutex, MutexGuard, PoisonError};

pub use misuse::misuse;
pub use picture::{Picture, write_atomically};
pub use process::FAILED_RUN;
pub use profile::Profile;
pub use ranges::Ranges;
pub use settings::{Clock, Settings, Simd, seconds};
pub use threads::Threads;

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

static SETTINGS: LazyLock<Result<Settings, Error>> = LazyLock::new(Settings::from_environment);

/// Reads the `VBLANK_` variables, once per process. An error has been logged, and must fail instance creation.
pub fn init() -> Result<&'static Settings, &'static Error> {
    SETTINGS.as_ref().inspect(|_| journal::record(journal::Kind::Loaded, "")).inspect_err(|error| error!("{error}"))
}

/// The process's settings, or the defaults where [`init`] fails.
pub fn settings() -> &'static Settings {
    static DEFAULTS: LazyLock<Settings> = LazyLock::new(Settings::default);
    SETTINGS.as_ref().unwrap_or_else(|_| &DEFAULTS)
}

/// No state here is left half-changed by a panic, so a poisoned lock is still good.
fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
