//! Errors, and the edge where they and panics become an `XrResult`.

use std::panic::{AssertUnwindSafe, catch_unwind};

use ash::vk;
use openxr_sys as xr;
use vblank_guest::{debug, error, heap, warn};
use vblank_harness::misuse;

use crate::float;

#[derive(Debug)]
pub struct Error {
    pub code: xr::Result,
    pub why: String,
}

pub type Result<T> = std::result::Result<T, Error>;

/// Returns an error code, with the reason for the log.
macro_rules! fail {
    ($code:ident, $($why:tt)+) => {
        return Err($crate::error::Error { code: openxr_sys::Result::$code, why: format!($($why)+) })
    };
}
pub(crate) use fail;

/// For commands that make something that lasts, which would use up the heap's reserve.
pub fn check_memory() -> Result<()> {
    if heap::has_run_out() {
        fail!(ERROR_OUT_OF_MEMORY, "the process has no memory left");
    }
    Ok(())
}

impl From<vk::Result> for Error {
    fn from(result: vk::Result) -> Self {
        let code = match result {
            vk::Result::ERROR_DEVICE_LOST => xr::Result::ERROR_SESSION_LOST,
            vk::Result::ERROR_OUT_OF_HOST_MEMORY | vk::Result::ERROR_OUT_OF_DEVICE_MEMORY => {
                xr::Result::ERROR_OUT_OF_MEMORY
            }
            _ => xr::Result::ERROR_RUNTIME_FAILURE,
        };
        Self { code, why: format!("Vulkan returned VK_{result:?}") }
    }
}

impl Error {
    fn report(&self, command: &str) {
        use xr::Result as Code;
        let Self { code, why } = self;
        match *code {
            // Asking is how an application finds these out.
            Code::ERROR_FUNCTION_UNSUPPORTED | Code::ERROR_SIZE_INSUFFICIENT => debug!("{command}: {why}"),
            Code::ERROR_CALL_ORDER_INVALID
            | Code::ERROR_HANDLE_INVALID
            | Code::ERROR_VALIDATION_FAILURE
            | Code::ERROR_LAYER_INVALID
            | Code::ERROR_POSE_INVALID
            | Code::ERROR_SWAPCHAIN_RECT_INVALID
            | Code::ERROR_ACTIONSETS_ALREADY_ATTACHED
            | Code::ERROR_ACTIONSET_NOT_ATTACHED
            | Code::ERROR_ACTION_TYPE_MISMATCH
            | Code::ERROR_ENVIRONMENT_BLEND_MODE_UNSUPPORTED
            | Code::ERROR_GRAPHICS_DEVICE_INVALID
            | Code::ERROR_GRAPHICS_REQUIREMENTS_CALL_MISSING
            | Code::ERROR_LAYER_LIMIT_EXCEEDED
            | Code::ERROR_LOCALIZED_NAME_DUPLICATED
            | Code::ERROR_LOCALIZED_NAME_INVALID
            | Code::ERROR_NAME_DUPLICATED
            | Code::ERROR_NAME_INVALID
            | Code::ERROR_PATH_FORMAT_INVALID
            | Code::ERROR_PATH_INVALID
            | Code::ERROR_SESSION_NOT_READY
            | Code::ERROR_SESSION_NOT_RUNNING
            | Code::ERROR_SESSION_NOT_STOPPING
            | Code::ERROR_SESSION_RUNNING
            | Code::ERROR_SYSTEM_INVALID
            | Code::ERROR_TIME_INVALID => misuse(&format!("XR_{code:?}"), command, why),
            // The rest say what this runtime lacks or has lost, which a correct application can run into.
            _ => warn!("{command}: XR_{code:?}: {why}"),
        }
    }
}

/// What a command's body gives when it succeeds.
pub trait Outcome {
    fn code(self) -> xr::Result;
}

impl Outcome for () {
    fn code(self) -> xr::Result {
        xr::Result::SUCCESS
    }
}

impl Outcome for xr::Result {
    fn code(self) -> xr::Result {
        self
    }
}

/// Runs the body of an entry point.
pub fn entry_point<T: Outcome>(command: &str, body: impl FnOnce() -> Result<T>) -> xr::Result {
    let run = || body().inspect_err(|error| error.report(command)).map_or_else(|error| error.code, T::code);
    catch_unwind(AssertUnwindSafe(|| float::in_default_mode(run))).unwrap_or_else(|_| {
        error!("{command} failed inside the runtime");
        xr::Result::ERROR_RUNTIME_FAILURE
    })
}
