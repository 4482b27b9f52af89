//! Wayland surfaces, through `wl_shm`. No thread runs here: the specification allows requests on the surface only inside
//! `vkQueuePresentKHR`, and events are read whenever a call needs them.
//!
//! The display has to outlive only swapchains, so only they keep anything of it. Loaders make and destroy a surface in
//! every installed driver, and neither touches the display.

mod buffer;
mod events;
mod output;
mod queue;
mod surface;

use std::ffi::c_void;
use std::ptr;
use std::sync::{Arc, OnceLock, Weak};

use ash::vk::{CompositeAlphaFlagsKHR, Extent2D};
use queue::{Globals, Queue};
use surface::SharedSurface;
use wayland_protocols::wp::presentation_time::client::wp_presentation::WpPresentation;
use wayland_protocols::wp::tearing_control::v1::client::wp_tearing_control_manager_v1::WpTearingControlManagerV1;

use super::{Config, Opened, Properties, TRANSLUCENT, Window, WindowId};
use crate::sync::Mutex;
use crate::{PresentMode, Result};

/// A compositor may keep the frame on screen and the one that is to replace it. It gets further frames as copies, unless
/// it queues them.
const MAX_HELD: usize = 2;

pub struct WaylandWindow {
    /// The addresses of the `wl_display` and the `wl_surface`.
    display: usize,
    surface: usize,
    /// Asked for at the first query.
    globals: OnceLock<Result<Globals>>,
    /// What its swapchains share, while there are any.
    open: Mutex<Weak<SharedSurface>>,
}

impl WaylandWindow {
    /// # Safety
    /// The pointers are a `wl_display` and one of its `wl_surface`s. Both are live during each call of the window, and
    /// outlive what it opens.
    pub unsafe fn new(display: *mut c_void, surface: *mut c_void) -> Self {
        let [display, surface] = [display, surface].map(<*mut c_void>::expose_provenance);
        Self { display, surface, globals: OnceLock::new(), open: Mutex::default() }
    }

    fn globals(&self) -> Result<&Globals> {
        // SAFETY: the display is live during this call, and the queue is dropped in it.
        let ask = || unsafe { Queue::new(ptr::with_exposed_provenance_mut(self.display)) }.map(|queue| queue.globals());
        self.globals.get_or_init(ask).as_ref().map_err(|&error| error)
    }
}

impl Window for WaylandWindow {
    fn properties(&self) -> Properties {
        let has = |has: fn(&Globals) -> bool| self.globals().is_ok_and(has);
        let (can_tear, knows_display_time) =
            (has(Globals::has::<WpTearingControlManagerV1>), has(Globals::has::<WpPresentation>));
        // Continuous refresh would need commits between presents.
        let mut modes = vec![
            PresentMode::Fifo,
            PresentMode::Mailbox,
            PresentMode::FifoLatestReady,
            PresentMode::SharedDemandRefresh,
        ];
        modes.extend(can_tear.then_some(PresentMode::Immediate));
        // It takes the time of the last vblank to know that a frame has missed the next.
        modes.extend((can_tear && knows_display_time).then_some(PresentMode::FifoRelaxed));
        Properties {
            id: WindowId::Wayland { surface: self.surface },
            min_images: MAX_HELD as u32 + 1,
            modes,
            composite_alpha: CompositeAlphaFlagsKHR::OPAQUE | TRANSLUCENT,
            is_composited: true,
            knows_display_time,
            period: None,
        }
    }

    fn extent(&self) -> Result<Option<Extent2D>> {
        self.globals()?;
        let open = self.open.lock().upgrade();
        open.map_or(Ok(()), |surface| surface.queue.flush()).map(|()| None)
    }

    fn open(&self, config: Config) -> Result<Opened> {
        let [display, surface] = [self.display, self.surface].map(ptr::with_exposed_provenance_mut);
        // SAFETY: both outlive what is opened, which alone keeps the result.
        let surface = unsafe { SharedSurface::shared(display, surface) }?;
        *self.open.lock() = Arc::downgrade(&surface);
        output::open(surface, config)
    }
}
