//! `VkSurfaceKHR`, for each kind of window.

use std::ffi::c_void;
use std::sync::Arc;

use ash::vk;
use vblank_wsi as wsi;

use super::convert::code;
use crate::ffi::{Callbacks, Command, Handle, Object, Out, Result, commands, guard};
use crate::instance::Instance;
use crate::physical::PhysicalDevice;

pub const XCB_COMMANDS: &[Command] = commands! {
    PFN_vkCreateXcbSurfaceKHR: create_xcb,
    PFN_vkGetPhysicalDeviceXcbPresentationSupportKHR: supports_xcb,
};
pub const XLIB_COMMANDS: &[Command] = commands! {
    PFN_vkCreateXlibSurfaceKHR: create_xlib,
    PFN_vkGetPhysicalDeviceXlibPresentationSupportKHR: supports_xlib,
};
pub const WAYLAND_COMMANDS: &[Command] = commands! {
    PFN_vkCreateWaylandSurfaceKHR: create_wayland,
    PFN_vkGetPhysicalDeviceWaylandPresentationSupportKHR: supports_wayland,
};
pub const HEADLESS_COMMANDS: &[Command] = commands! { PFN_vkCreateHeadlessSurfaceEXT: create_headless };

pub struct Surface(pub Arc<wsi::Surface>);

impl Object for Surface {
    type Vk = vk::SurfaceKHR;
}

impl Surface {
    pub fn capabilities(&self) -> Result<wsi::Capabilities> {
        self.0.capabilities().map_err(code)
    }
}

pub fn create(
    instance: Handle<Instance>,
    callbacks: Callbacks,
    out: Out<Handle<Surface>>,
    make: impl FnOnce() -> Arc<wsi::Surface>,
) -> vk::Result {
    instance.create_into(callbacks, out, || Ok(Surface(make())))
}

unsafe extern "system" fn create_xcb(
    instance: Handle<Instance>,
    info: &vk::XcbSurfaceCreateInfoKHR,
    callbacks: Callbacks,
    out: Out<Handle<Surface>>,
) -> vk::Result {
    // SAFETY: a valid connection, by VUID-VkXcbSurfaceCreateInfoKHR-connection-01310.
    create(instance, callbacks, out, || unsafe { wsi::Surface::xcb(info.connection, info.window) })
}

unsafe extern "system" fn create_xlib(
    instance: Handle<Instance>,
    info: &vk::XlibSurfaceCreateInfoKHR,
    callbacks: Callbacks,
    out: Out<Handle<Surface>>,
) -> vk::Result {
    // SAFETY: a valid display, by VUID-VkXlibSurfaceCreateInfoKHR-dpy-01313.
    let make = || unsafe { wsi::Surface::xcb(wsi::xcb_connection_of(info.dpy.cast()), info.window as u32) };
    create(instance, callbacks, out, make)
}

unsafe extern "system" fn create_wayland(
    instance: Handle<Instance>,
    info: &vk::WaylandSurfaceCreateInfoKHR,
    callbacks: Callbacks,
    out: Out<Handle<Surface>>,
) -> vk::Result {
    // SAFETY: both are valid, by VUID-VkWaylandSurfaceCreateInfoKHR-display-01304 and surface-01305.
    create(instance, callbacks, out, || unsafe { wsi::Surface::wayland(info.display, info.surface) })
}

extern "system" fn create_headless(
    instance: Handle<Instance>,
    _: &vk::HeadlessSurfaceCreateInfoEXT,
    callbacks: Callbacks,
    out: Out<Handle<Surface>>,
) -> vk::Result {
    create(instance, callbacks, out, wsi::Surface::headless)
}

unsafe extern "system" fn supports_xcb(
    _: Handle<PhysicalDevice>,
    _family: u32,
    connection: *mut c_void,
    visual: vk::xcb_visualid_t,
) -> vk::Bool32 {
    // SAFETY: a valid connection, by VUID-vkGetPhysicalDeviceXcbPresentationSupportKHR-connection-parameter.
    guard(|| vk::Bool32::from(unsafe { wsi::supports_visual(connection, visual) }))
}

unsafe extern "system" fn supports_xlib(
    _: Handle<PhysicalDevice>,
    _family: u32,
    display: *mut c_void,
    visual: vk::VisualID,
) -> vk::Bool32 {
    // SAFETY: a valid display, by VUID-vkGetPhysicalDeviceXlibPresentationSupportKHR-dpy-parameter.
    guard(|| vk::Bool32::from(unsafe { wsi::supports_visual(wsi::xcb_connection_of(display), visual as _) }))
}

/// Every compositor has `wl_shm`.
extern "system" fn supports_wayland(_: Handle<PhysicalDevice>, _family: u32, _display: *mut c_void) -> vk::Bool32 {
    vk::TRUE
}
