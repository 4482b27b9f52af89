//! Wayland surfaces, through `wl_shm`. No thread runs here: the specification allows requests on the surface only inside
//! `vkQueuePresentKHR`, and events are read whenever a call needs them.

mod link;
mod output;

use std::ffi::c_void;
use std::sync::Arc;

use ash::vk::{CompositeAlphaFlagsKHR, Extent2D};
use link::Link;

use super::{Opened, Traits, Window, WindowId};
use crate::pixels::Appearance;
use crate::sync::Mutex;
use crate::{PresentMode, Result};

/// The others would need tearing, or commits between presents.
const MODES: &[PresentMode] =
    &[PresentMode::Fifo, PresentMode::Mailbox, PresentMode::FifoLatestReady, PresentMode::SharedDemandRefresh];

/// A compositor may keep the frame on screen and the one that is to replace it. It gets further frames as copies.
const MAX_HELD: usize = 2;

pub struct WaylandWindow {
    link: Arc<Mutex<Link>>,
    id: WindowId,
}

impl WaylandWindow {
    /// # Safety
    /// The pointers are a `wl_display` and one of its `wl_surface`s, and both outlive the result and its outputs.
    pub unsafe fn new(display: *mut c_void, surface: *mut c_void) -> Result<Self> {
        // SAFETY: the caller vouches for both.
        let link = unsafe { Link::new(display, surface) }?;
        Ok(Self { link: Arc::new(Mutex::new(link)), id: WindowId::Wayland { surface: surface.addr() } })
    }
}

impl Window for WaylandWindow {
    fn traits(&self) -> Traits {
        Traits {
            id: self.id,
            min_images: MAX_HELD as u32 + 1,
            modes: MODES,
            composite_alpha: CompositeAlphaFlagsKHR::OPAQUE | CompositeAlphaFlagsKHR::PRE_MULTIPLIED,
            is_composited: true,
            period: None,
        }
    }

    fn extent(&self) -> Result<Option<Extent2D>> {
        self.link.lock().flush().map(|()| None)
    }

    fn open(&self, appearance: Appearance, count: usize, may_hold: bool) -> Result<Opened> {
        output::open(Arc::clone(&self.link), appearance, count, may_hold)
    }
}
