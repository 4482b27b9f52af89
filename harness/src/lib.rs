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
//! | It has created a device | [`device_created`] |
//! | A call that can be made to fail begins | [`faults::inject`] |
//! | It looks at a window, acquires, presents or creates a swapchain | the other functions of [`faults`] |
//! | It accepts a frame | [`frames::Frame::next`] |
//! | It gives the application a time | [`time::simulated`] |
//! | The application breaks a rule | [`misuse()`] |
//! | An image moves through the pipeline | [`trace::span`] |
//! | A queue has done its tasks, under `--trace-tasks` | [`trace::tasks`] |
//! | It has generated code, under `--perf-map` | [`perf_map::add`] |
//! | A swapchain, session or device is destroyed | [`capture::flush`] |

pub mod capture;
pub mod choice;
mod error;
pub mod faults;
mod file;
pub mod frames;
pub mod journal;
mod misuse;
pub mod options;
pub mod perf_map;
mod picture;
mod process;
pub mod profile;
mod ranges;
mod schedule;
pub mod sequence;
mod settings;
pub mod text;
pub mod time;
pub mod trace;
pub mod value;

use std::sync::Once;

use vblank_guest::{error, warn};

pub use error::Error;
pub use file::write_atomically;
pub use misuse::misuse;
pub use picture::Picture;
pub use process::FAILED_RUN;
pub use profile::Profile;
pub use ranges::Ranges;
pub use settings::{Clock, Settings, Simd, Source, Time, settings};

/// Reads the `VBLANK_` variables, once per process. An error has been logged, and must fail instance creation.
pub fn init() -> Result<&'static Settings, &'static Error> {
    static WARNED: Once = Once::new();
    WARNED.call_once(warn_of_misspellings);
    time::init();
    settings::checked().inspect(|_| journal::record(journal::Kind::Loaded, "")).inspect_err(|error| error!("{error}"))
}

/// Call it on the application's thread. It tells the `vblank` command that the application chose this driver.
pub fn device_created() {
    journal::record(journal::Kind::Device, "");
    time::count_device();
}

fn warn_of_misspellings() {
    for name in std::env::vars_os().filter_map(|(name, _)| name.into_string().ok()) {
        if let Some(meant) = options::misspelt_as(&name) {
            warn!("{name} is not an option and has no effect; there is {}", meant.variable());
        }
    }
}
