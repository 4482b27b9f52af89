//! Names the packages that a machine lacks.

use std::ffi::CStr;

use vblank_harness::Error;

use crate::note;

pub fn missing(what: &str, debian: &str, fedora: &str) -> Error {
    Error(format!("{what} is not installed: its package is {debian} on Debian and Ubuntu, {fedora} on Fedora"))
}

/// For after a run that did not reach the driver. Not before, because an application may bring a loader of its own.
pub fn name_missing_loaders(xr: bool) {
    if !can_load(c"libvulkan.so.1") {
        note(missing("the Vulkan loader", "libvulkan1", "vulkan-loader"));
    }
    if xr && !can_load(c"libopenxr_loader.so.1") {
        note(missing("the OpenXR loader", "libopenxr-loader1", "openxr-libs"));
    }
}

fn can_load(library: &CStr) -> bool {
    // SAFETY: the name is a C string, and the loaders' constructors are safe to run in any process.
    unsafe { !libc::dlopen(library.as_ptr(), libc::RTLD_LAZY).is_null() }
}
