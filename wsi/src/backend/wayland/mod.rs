//! Wayland surfaces, through `wl_shm`. No thread runs here: the specification allows requests on the surface only inside
//! `vkQueuePresentKHR`, and events are read whenever a call needs them.

mod output;
mod queue;

use std::ffi::c_void;
use std::sync::Arc;

use ash::vk::{CompositeAlphaFlagsKHR, Extent2D};
use queue::Queue;

use super::{Opened, Properties, Window, WindowId};
use crate::pixels::Appearance;
use crate::sync::Mutex;
use crate::{PresentMode, Result};

/// The others would need tearing, or commits between presents.
const MODES: &[PresentMode] =
    &[PresentMode::Fifo, PresentMode::Mailbox, PresentMode::FifoLatestReady, PresentMode::SharedDemandRefresh];

/// A compositor may keep the frame on screen and the one that is to replace it. It gets further frames as copies.
const MAX_HELD: usize = 2;

pub struct WaylandWindow {
    queue: Arc<Mutex<Queue>>,
    id: WindowId,
}

impl WaylandWindow {
    /// # Safety
    /// The pointers are a `wl_display` and one of its `wl_surface`s, and both outlive the result and its outputs.
    pub unsafe fn new(display: *mut c_void, surface: *mut c_void) -> Result<Self> {
        // SAFETY: both outlive the queue, which only this window and its outputs hold.
        let queue = unsafe { Queue::new(display, surface) }?;
        Ok(Self { queue: Arc::new(Mutex::new(queue)), id: WindowId::Wayland { surface: surface.addr() } })
    }
}

impl Window for WaylandWindow {
    fn properties(&self) -> Properties {
        Properties {
            id: self.id,
            min_images: MAX_HELD as u32 + 1,
            modes: MODES,
            composite_alpha: CompositeAlphaFlagsKHR::OPAQUE | CompositeAlphaFlagsKHR::PRE_MULTIPLIED,
            is_composited: true,
            period: None,
        }
    }

    fn extent(&self) -> Result<Option<Extent2D>> {
        self.queue.lock().flush().map(|()| None)
    }

    fn open(&self, appearance: Appearance, count: usize, may_hold: bool) -> Result<Opened> {
        output::open(Arc::clone(&self.queue), appearance, count, may_hold)
    }
}
