//! `VkDisplayKHR`: the one virtual display, its one plane, its modes and its events.

use ash::vk::{self, Handle as _};
use vblank_guest::lock;
use vblank_wsi::display::{self, VblankEvent};

use super::convert::code;
use super::surface::{self, Surface};
use super::swapchain::Swapchain;
use crate::device::Device;
use crate::ffi::{Callbacks, Command, Enumeration, Handle, Out, commands, guard};
use crate::instance::Instance;
use crate::physical::PhysicalDevice;
use crate::sync::fence::Fence;

pub const COMMANDS: &[Command] = commands! {
    PFN_vkGetPhysicalDeviceDisplayPropertiesKHR: get_displays,
    PFN_vkGetPhysicalDeviceDisplayPlanePropertiesKHR: get_planes,
    PFN_vkGetDisplayPlaneSupportedDisplaysKHR: get_plane_displays,
    PFN_vkGetDisplayModePropertiesKHR: get_modes,
    PFN_vkCreateDisplayModeKHR: create_mode,
    PFN_vkGetDisplayPlaneCapabilitiesKHR: get_plane_capabilities,
    PFN_vkCreateDisplayPlaneSurfaceKHR: create_surface,
};
pub const PROPERTIES2_COMMANDS: &[Command] = commands! {
    PFN_vkGetPhysicalDeviceDisplayProperties2KHR: get_displays2,
    PFN_vkGetPhysicalDeviceDisplayPlaneProperties2KHR: get_planes2,
    PFN_vkGetDisplayModeProperties2KHR: get_modes2,
    PFN_vkGetDisplayPlaneCapabilities2KHR: get_plane_capabilities2,
};
pub const CONTROL_COMMANDS: &[Command] = commands! {
    PFN_vkDisplayPowerControlEXT: set_power,
    PFN_vkRegisterDeviceEventEXT: register_hotplug,
    PFN_vkRegisterDisplayEventEXT: register_vblank,
    PFN_vkGetSwapchainCounterEXT: get_counter,
};

type Physical = Handle<PhysicalDevice>;

fn display() -> vk::DisplayKHR {
    vk::DisplayKHR::from_raw(1)
}

/// Modes cannot be destroyed, so a handle holds its mode's parameters and takes no memory.
fn mode_handle(mode: vk::DisplayModeParametersKHR) -> vk::DisplayModeKHR {
    let vk::Extent2D { width, height } = mode.visible_region;
    vk::DisplayModeKHR::from_raw(u64::from(width) << 48 | u64::from(height) << 32 | u64::from(mode.refresh_rate))
}

fn mode_parameters(mode: vk::DisplayModeKHR) -> vk::DisplayModeParametersKHR {
    let bits = mode.as_raw();
    let visible_region = vk::Extent2D { width: (bits >> 48) as u32, height: (bits >> 32) as u32 & 0xffff };
    vk::DisplayModeParametersKHR { visible_region, refresh_rate: bits as u32 }
}

fn displays() -> [vk::DisplayPropertiesKHR<'static>; 1] {
    [vk::DisplayPropertiesKHR::default()
        .display(display())
        .display_name(c"vblank virtual display")
        // Millimetres, at 96 pixels an inch.
        .physical_dimensions(vk::Extent2D { width: 508, height: 286 })
        .physical_resolution(display::RESOLUTION)
        .supported_transforms(vk::SurfaceTransformFlagsKHR::IDENTITY)]
}

fn planes() -> [vk::DisplayPlanePropertiesKHR; 1] {
    [vk::DisplayPlanePropertiesKHR { current_display: display(), current_stack_index: 0 }]
}

fn modes() -> [vk::DisplayModePropertiesKHR; 3] {
    display::modes()
        .map(|parameters| vk::DisplayModePropertiesKHR { display_mode: mode_handle(parameters), parameters })
}

/// The plane always covers the whole mode.
fn plane_capabilities(mode: vk::DisplayModeKHR) -> vk::DisplayPlaneCapabilitiesKHR {
    let extent = mode_parameters(mode).visible_region;
    vk::DisplayPlaneCapabilitiesKHR::default()
        .supported_alpha(vk::DisplayPlaneAlphaFlagsKHR::OPAQUE)
        .min_src_extent(extent)
        .max_src_extent(extent)
        .min_dst_extent(extent)
        .max_dst_extent(extent)
}

unsafe extern "system" fn get_displays(_: Physical, count: &mut u32, out: *mut vk::DisplayPropertiesKHR) -> vk::Result {
    // SAFETY: the application gives room for `count` values.
    guard(|| unsafe { Enumeration::new(count, out) }.fill(displays()))
}

unsafe extern "system" fn get_displays2(
    _: Physical,
    count: &mut u32,
    out: *mut vk::DisplayProperties2KHR,
) -> vk::Result {
    // SAFETY: the application gives room for `count` values.
    guard(|| unsafe { Enumeration::new(count, out) }.fill_with(displays(), |out, one| out.display_properties = one))
}

unsafe extern "system" fn get_planes(
    _: Physical,
    count: &mut u32,
    out: *mut vk::DisplayPlanePropertiesKHR,
) -> vk::Result {
    // SAFETY: the application gives room for `count` values.
    guard(|| unsafe { Enumeration::new(count, out) }.fill(planes()))
}

unsafe extern "system" fn get_planes2(
    _: Physical,
    count: &mut u32,
    out: *mut vk::DisplayPlaneProperties2KHR,
) -> vk::Result {
    // SAFETY: the application gives room for `count` values.
    guard(|| unsafe { Enumeration::new(count, out) }.fill_with(planes(), |out, one| out.display_plane_properties = one))
}

unsafe extern "system" fn get_plane_displays(
    _: Physical,
    _plane: u32,
    count: &mut u32,
    out: *mut vk::DisplayKHR,
) -> vk::Result {
    // SAFETY: the application gives room for `count` values.
    guard(|| unsafe { Enumeration::new(count, out) }.fill([display()]))
}

unsafe extern "system" fn get_modes(
    _: Physical,
    _: vk::DisplayKHR,
    count: &mut u32,
    out: *mut vk::DisplayModePropertiesKHR,
) -> vk::Result {
    // SAFETY: the application gives room for `count` values.
    guard(|| unsafe { Enumeration::new(count, out) }.fill(modes()))
}

unsafe extern "system" fn get_modes2(
    _: Physical,
    _: vk::DisplayKHR,
    count: &mut u32,
    out: *mut vk::DisplayModeProperties2KHR,
) -> vk::Result {
    // SAFETY: the application gives room for `count` values.
    guard(|| unsafe { Enumeration::new(count, out) }.fill_with(modes(), |out, one| out.display_mode_properties = one))
}

extern "system" fn create_mode(
    _: Physical,
    _: vk::DisplayKHR,
    info: &vk::DisplayModeCreateInfoKHR,
    _: Callbacks,
    out: Out<vk::DisplayModeKHR>,
) -> vk::Result {
    guard(|| {
        if !display::supports(info.parameters) {
            vblank_guest::info!("the virtual display has no mode like {:?}", info.parameters);
            return Err(vk::Result::ERROR_INITIALIZATION_FAILED);
        }
        out.write(mode_handle(info.parameters));
        Ok(())
    })
}

extern "system" fn get_plane_capabilities(
    _: Physical,
    mode: vk::DisplayModeKHR,
    _plane: u32,
    out: Out<vk::DisplayPlaneCapabilitiesKHR>,
) -> vk::Result {
    out.write(plane_capabilities(mode));
    vk::Result::SUCCESS
}

extern "system" fn get_plane_capabilities2(
    _: Physical,
    info: &vk::DisplayPlaneInfo2KHR,
    out: &mut vk::DisplayPlaneCapabilities2KHR,
) -> vk::Result {
    out.capabilities = plane_capabilities(info.mode);
    vk::Result::SUCCESS
}

extern "system" fn create_surface(
    instance: Handle<Instance>,
    info: &vk::DisplaySurfaceCreateInfoKHR,
    callbacks: Callbacks,
    out: Out<Handle<Surface>>,
) -> vk::Result {
    let make = || vblank_wsi::Surface::display(mode_parameters(info.display_mode), info.image_extent);
    surface::create(instance, callbacks, out, make)
}

extern "system" fn set_power(_: Handle<Device>, _: vk::DisplayKHR, info: &vk::DisplayPowerInfoEXT) -> vk::Result {
    display::set_power(info.power_state == vk::DisplayPowerStateEXT::ON);
    vk::Result::SUCCESS
}

/// The display is never unplugged, so the fence never signals.
extern "system" fn register_hotplug(
    device: Handle<Device>,
    _: &vk::DeviceEventInfoEXT,
    callbacks: Callbacks,
    out: Out<Handle<Fence>>,
) -> vk::Result {
    device.create_into(callbacks, out, || Ok(Fence::new(&device.hub, false)))
}

extern "system" fn register_vblank(
    device: Handle<Device>,
    _: vk::DisplayKHR,
    _: &vk::DisplayEventInfoEXT,
    callbacks: Callbacks,
    out: Out<Handle<Fence>>,
) -> vk::Result {
    device.create_into(callbacks, out, || {
        let fence = Fence::new(&device.hub, false);
        let signal = fence.begin_signal();
        let event = VblankEvent::new(|| signal.fire()).map_err(code)?;
        let mut events = lock(&device.vblank_events);
        events.retain(|event| !event.has_fired());
        events.push(event);
        Ok(fence)
    })
}

extern "system" fn get_counter(
    device: Handle<Device>,
    swapchain: Handle<Swapchain>,
    _: vk::SurfaceCounterFlagsEXT,
    out: Out<u64>,
) -> vk::Result {
    guard(|| {
        out.write(swapchain.engine.vblank_count());
        device.hub.status()
    })
}
