//! A window as the application sees it: the backend's answers, altered by the profile and by simulated events.

use std::ffi::c_void;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};

use ash::vk::{self, ColorSpaceKHR, Extent2D};
use vblank_harness::profile::{Extent, Usage};
use vblank_harness::{faults, settings};

use crate::backend::offscreen::Offscreen;
use crate::backend::wayland::WaylandWindow;
use crate::backend::x11::X11Window;
use crate::backend::{Properties, Window, WindowId};
use crate::state::Vblanks;
use crate::sync::Mutex;
use crate::{Error, Format, Nanos, PreTransform, PresentMode, Result, Transform, display};

/// The size of a window that has none, under a profile whose windows do.
const SIMULATED_EXTENT: Extent2D = Extent2D { width: 1280, height: 720 };

/// What every surface offers, best first. `extended` adds the colour spaces of `VK_EXT_swapchain_colorspace`.
pub fn formats(extended: bool) -> Vec<(Format, ColorSpaceKHR)> {
    let formats = settings().profile.formats.as_deref().unwrap_or(Format::ALL);
    let in_space = |space| formats.iter().map(move |&format| (format, space));
    let linear = in_space(ColorSpaceKHR::EXTENDED_SRGB_LINEAR_EXT).filter(|&(format, _)| format == Format::Rgba16Float);
    let others = linear.chain(in_space(ColorSpaceKHR::PASS_THROUGH_EXT)).filter(|_| extended);
    in_space(ColorSpaceKHR::SRGB_NONLINEAR).chain(others).collect()
}

#[derive(Clone, Debug)]
pub struct Capabilities {
    pub min_images: u32,
    pub max_images: Option<u32>,
    /// `None` if the swapchain decides.
    pub extent: Option<Extent2D>,
    pub transform: Transform,
    pub transforms: vk::SurfaceTransformFlagsKHR,
    pub composite_alpha: vk::CompositeAlphaFlagsKHR,
    pub usage: vk::ImageUsageFlags,
    pub modes: Vec<PresentMode>,
    pub can_scale: bool,
    /// Whether the time at which a frame reaches the screen is known, and not only when it was handed over.
    pub knows_display_time: bool,
    pub has_vblank_counter: bool,
}

/// The window at one moment.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Geometry {
    /// Zero while it is minimised, and `None` if it has no size of its own.
    pub extent: Option<Extent2D>,
    pub transform: Transform,
}

pub struct Surface {
    /// An error if the connection was unusable from the start.
    window: Result<Box<dyn Window>>,
    is_lost: AtomicBool,
    /// How many simulated `resize` events have been applied to the real window.
    resizes: AtomicU64,
    /// The number of the newest swapchain that has shown a frame, locked while one is shown.
    pub(crate) on_screen: Mutex<u64>,
}

impl Surface {
    fn new(window: Result<impl Window + 'static>) -> Arc<Self> {
        let window = window.map(|window| Box::new(window) as _);
        Arc::new(Self { window, is_lost: false.into(), resizes: 0.into(), on_screen: Mutex::new(0) })
    }

    pub fn headless() -> Arc<Self> {
        Self::new(Ok(Offscreen::headless()))
    }

    /// The plane of the [`display`], in a mode that it supports, for images of this size.
    pub fn display(mode: vk::DisplayModeParametersKHR, extent: Extent2D) -> Arc<Self> {
        Self::new(Ok(Offscreen::display(extent, display::period(mode))))
    }

    /// # Safety
    /// `connection` is null, or an `xcb_connection_t` that outlives the surface and its swapchains.
    pub unsafe fn xcb(connection: *mut c_void, window: u32) -> Arc<Self> {
        // SAFETY: the connection outlives the window and its outputs, which the surface and its swapchains own.
        Self::new(unsafe { X11Window::new(connection, window) })
    }

    /// # Safety
    /// The pointers are a `wl_display` and one of its `wl_surface`s. Both are live during each query of the surface, and
    /// outlive its swapchains. Making and dropping the surface touch neither.
    pub unsafe fn wayland(display: *mut c_void, surface: *mut c_void) -> Arc<Self> {
        // SAFETY: the window is queried only through the surface, and its outputs belong to swapchains.
        Self::new(Ok(unsafe { WaylandWindow::new(display, surface) }))
    }

    pub(crate) fn window(&self) -> Result<&dyn Window> {
        let window = self.window.as_deref().map_err(|&error| error)?;
        if self.is_lost.load(Ordering::Relaxed) { Err(Error::SurfaceLost) } else { Ok(window) }
    }

    pub(crate) fn lose(&self) {
        self.is_lost.store(true, Ordering::Relaxed);
    }

    pub fn is_supported(&self) -> Result<bool> {
        self.window()?.is_supported()
    }

    /// Asks the window system, and lets simulated events that are due take place.
    pub(crate) fn geometry(&self) -> Result<Geometry> {
        let (window, simulated) = (self.window()?, faults::window());
        let size = simulated.size.map(|[width, height]| Extent2D { width, height });
        let is_real = matches!(window.properties().id, WindowId::X11 { .. });
        if let Some(size) =
            size.filter(|_| self.resizes.swap(simulated.resizes, Ordering::Relaxed) != simulated.resizes)
        {
            window.resize(size)?;
        }
        let own = window.extent().inspect_err(|_| self.lose())?;
        let by_profile = (settings().profile.extent == Some(Extent::Window)).then_some(SIMULATED_EXTENT);
        let extent = if simulated.minimised {
            Some(Extent2D::default())
        } else {
            size.filter(|_| !is_real).or(own).or(by_profile)
        };
        Ok(Geometry { extent, transform: simulated.transform })
    }

    pub fn capabilities(&self) -> Result<Capabilities> {
        let (Geometry { extent, transform }, properties) = (self.geometry()?, self.window()?.properties());
        let profile = &settings().profile;
        let transforms =
            bits(&profile.transforms, |transform| transform as u32).unwrap_or(PreTransform::SUPPORTED.as_raw());
        let alpha = bits(&profile.composite_alpha, |alpha| alpha as u32);
        let usage = bits(&profile.usage, |usage| usage as u32);
        let all_usage = Usage::ALL.iter().map(|&usage| usage as u32).sum();
        let modes = profile.present_modes.as_deref().unwrap_or(&properties.modes);
        Ok(Capabilities {
            min_images: profile.min_images.unwrap_or(properties.min_images.min(profile.max_images.unwrap_or(u32::MAX))),
            max_images: profile.max_images,
            extent: extent.filter(|extent| profile.extent != Some(Extent::Swapchain) || extent.width == 0),
            transform,
            transforms: vk::SurfaceTransformFlagsKHR::from_raw(transforms | transform as u32),
            composite_alpha: alpha.map_or(properties.composite_alpha, vk::CompositeAlphaFlagsKHR::from_raw),
            usage: vk::ImageUsageFlags::from_raw(usage.unwrap_or(all_usage)),
            modes: modes.iter().copied().filter(|mode| properties.modes.contains(mode)).collect(),
            can_scale: !properties.is_composited,
            knows_display_time: properties.knows_display_time || !properties.follows_display(),
            has_vblank_counter: properties.id == WindowId::Display,
        })
    }
}

fn bits<T: Copy>(list: &Option<Vec<T>>, bit: impl Fn(T) -> u32) -> Option<u32> {
    list.as_ref().map(|list| list.iter().map(|&item| bit(item)).sum())
}

impl Properties {
    /// The simulated vblanks, for a window system that has none or is not followed.
    pub(crate) fn simulated_vblanks(&self) -> Vblanks {
        let is_headless = matches!(self.id, WindowId::Headless(_));
        let is_free = settings().clock.map_or(is_headless, |clock| clock == vblank_harness::Clock::Free);
        if is_free { Vblanks::Free } else { Vblanks::Periodic }
    }

    pub(crate) fn simulated_period(&self) -> Nanos {
        self.period.unwrap_or(settings().refresh_period().as_nanos() as Nanos).max(1)
    }

    /// Whether the settings leave the timing of frames to the window system.
    pub(crate) fn follows_display(&self) -> bool {
        self.simulated_vblanks() != Vblanks::Free && settings().refresh.is_none()
    }
}
