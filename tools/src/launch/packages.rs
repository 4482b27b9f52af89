//! Names the packages that a machine lacks.

use vblank_harness::Error;

use crate::note;

pub fn missing(what: &str, debian: &str, fedora: &str) -> Error {
    Error(format!("{what} is not installed: its package is {debian} on Debian and Ubuntu, {fedora} on Fedora"))
}

/// For after a run that did not reach the driver. Not before, because an application may bring a loader of its own.
pub fn name_missing_loaders(xr: bool) {
    if !can_load("libvulkan.so.1") {
        note(missing("the Vulkan loader", "libvulkan1", "vulkan-loader"));
    }
    if xr && !can_load("libopenxr_loader.so.1") {
        note(missing("the OpenXR loader", "libopenxr-loader1", "openxr-libs"));
    }
}

fn can_load(library: &str) -> bool {
    // SAFETY: the Khronos loaders' constructors and destructors only set up and free their own state.
    unsafe { libloading::Library::new(library) }.is_ok()
}
