//! The application's `wl_surface`, and the protocol objects that extend it.
//!
//! A surface can have only one object of each kind, and the application may want it. So each is made by the first frame
//! that needs it, shared by the surface's swapchains, and destroyed with the last of them.

use std::ffi::c_void;
use std::sync::{Arc, Weak};

use ash::vk::Rect2D;
use vblank_guest::error;
use wayland_backend::client::ObjectId;
use wayland_client::Proxy;
use wayland_client::protocol::wl_buffer::WlBuffer;
use wayland_client::protocol::wl_output::Transform;
use wayland_client::protocol::wl_shm::WlShm;
use wayland_client::protocol::wl_surface::{self, WlSurface};
use wayland_protocols::wp::commit_timing::v1::client::wp_commit_timer_v1::WpCommitTimerV1;
use wayland_protocols::wp::commit_timing::v1::client::wp_commit_timing_manager_v1::WpCommitTimingManagerV1;
use wayland_protocols::wp::fifo::v1::client::wp_fifo_manager_v1::WpFifoManagerV1;
use wayland_protocols::wp::fifo::v1::client::wp_fifo_v1::WpFifoV1;
use wayland_protocols::wp::presentation_time::client::wp_presentation::WpPresentation;
use wayland_protocols::wp::tearing_control::v1::client::wp_tearing_control_manager_v1::WpTearingControlManagerV1;
use wayland_protocols::wp::tearing_control::v1::client::wp_tearing_control_v1::{PresentationHint, WpTearingControlV1};

use super::queue::{NoEvents, Queue, lost};
use crate::sync::Mutex;
use crate::{ClockOffset, Error, Nanos, PreTransform, Result, SECOND};

/// The surfaces that have swapchains, by their address.
static SURFACES: Mutex<Vec<(usize, Weak<SharedSurface>)>> = Mutex::new(Vec::new());

/// What one commit sets.
pub struct Commit<'a> {
    pub buffer: &'a WlBuffer,
    /// In the buffer's pixels.
    pub damage: Vec<Rect2D>,
    pub transform: PreTransform,
    /// Whether the compositor must show it for a whole refresh cycle, through fifo-v1.
    pub sets_barrier: bool,
    pub target: Option<Nanos>,
    pub tears: bool,
}

/// What our commits have left on the surface.
#[derive(Default)]
struct Extensions {
    fifo: Option<WpFifoV1>,
    timer: Option<WpCommitTimerV1>,
    tearing: Option<WpTearingControlV1>,
    has_barrier: bool,
    tears: bool,
    transform: PreTransform,
}

pub struct SharedSurface {
    pub proxy: WlSurface,
    pub shm: WlShm,
    pub presentation: Option<(WpPresentation, libc::clockid_t)>,
    /// The refresh period in the latest feedback, or zero.
    pub refresh: Mutex<Nanos>,
    extensions: Mutex<Extensions>,
    pub queue: Queue,
}

impl SharedSurface {
    /// Returns once the compositor has shown that it reads its socket: libwayland ends the application's connection if
    /// that overflows.
    ///
    /// # Safety
    /// The pointers are a `wl_display` and one of its `wl_surface`s, and both outlive the result.
    pub unsafe fn shared(display: *mut c_void, surface: *mut c_void) -> Result<Arc<Self>> {
        let is_same = |&(address, _): &&(usize, _)| *address == surface.addr();
        let known = SURFACES.lock().iter().filter(is_same).find_map(|(_, known)| known.upgrade());
        if let Some(known) = known {
            return known.queue.round_trip().map(|()| known);
        }
        // SAFETY: both outlive the queue and the id, which are fields of the result and destroy neither.
        let (queue, id) = unsafe { (Queue::new(display)?, ObjectId::from_ptr(WlSurface::interface(), surface.cast())) };
        let proxy = id.and_then(|id| Proxy::from_id(&queue.connection, id)).map_err(lost)?;
        let shm = queue.bind(()).ok_or_else(|| {
            error!("the compositor has no wl_shm");
            Error::Unsupported
        })?;
        let presentation = queue.bind(());
        queue.round_trip()?;
        let presentation = presentation.zip(queue.globals().clock.filter(|&clock| ClockOffset::of(clock).is_some()));
        let (refresh, extensions) = Default::default();
        let new = Arc::new(Self { proxy, shm, presentation, refresh, extensions, queue });
        let mut surfaces = SURFACES.lock();
        surfaces.retain(|(_, known)| known.strong_count() > 0);
        surfaces.push((surface.addr(), Arc::downgrade(&new)));
        Ok(new)
    }

    pub fn has_fifo(&self) -> bool {
        self.queue.globals().has::<WpFifoManagerV1>()
    }

    /// Whether [`Commit::target`] can be honoured.
    pub fn has_timer(&self) -> bool {
        self.presentation.is_some() && self.queue.globals().has::<WpCommitTimingManagerV1>()
    }

    pub fn can_transform(&self) -> bool {
        self.proxy.version() >= wl_surface::REQ_SET_BUFFER_TRANSFORM_SINCE
    }

    pub fn commit(&self, commit: Commit) -> Result {
        let mut extensions = self.extensions.lock();
        self.set_transform(&mut extensions, commit.transform);
        self.set_barrier(&mut extensions, commit.sets_barrier);
        self.set_tearing(&mut extensions, commit.tears);
        commit.target.inspect(|&target| self.set_target(&mut extensions, target));
        self.proxy.attach(Some(commit.buffer), 0, 0);
        if self.proxy.version() >= wl_surface::REQ_DAMAGE_BUFFER_SINCE {
            for Rect2D { offset, extent } in commit.damage {
                self.proxy.damage_buffer(offset.x, offset.y, extent.width as i32, extent.height as i32);
            }
        } else {
            // This takes surface coordinates, and the application's scale and transform are unknown here.
            self.proxy.damage(0, 0, i32::MAX, i32::MAX);
        }
        self.proxy.commit();
        self.queue.flush()
    }

    /// Without a transform of ours, the application's own stays in force.
    fn set_transform(&self, extensions: &mut Extensions, transform: PreTransform) {
        // Wayland turns anticlockwise, and Vulkan clockwise.
        const TRANSFORMS: [[Transform; 4]; 2] = [
            [Transform::Normal, Transform::_270, Transform::_180, Transform::_90],
            [Transform::Flipped, Transform::Flipped270, Transform::Flipped180, Transform::Flipped90],
        ];
        if std::mem::replace(&mut extensions.transform, transform) != transform {
            self.proxy
                .set_buffer_transform(TRANSFORMS[usize::from(transform.is_mirrored)][transform.quarter_turns as usize]);
        }
    }

    /// The frame after a FIFO frame also waits, whatever its own mode.
    fn set_barrier(&self, extensions: &mut Extensions, sets_barrier: bool) {
        if sets_barrier && extensions.fifo.is_none() {
            extensions.fifo = self.queue.bind(NoEvents).map(|manager: WpFifoManagerV1| {
                let fifo = manager.get_fifo(&self.proxy, &self.queue.handle, NoEvents);
                manager.destroy();
                fifo
            });
        }
        let Some(fifo) = &extensions.fifo else { return };
        if std::mem::replace(&mut extensions.has_barrier, sets_barrier) || sets_barrier {
            fifo.wait_barrier();
        }
        if sets_barrier {
            fifo.set_barrier();
        }
    }

    fn set_tearing(&self, extensions: &mut Extensions, tears: bool) {
        if tears && extensions.tearing.is_none() {
            extensions.tearing = self.queue.bind(NoEvents).map(|manager: WpTearingControlManagerV1| {
                let control = manager.get_tearing_control(&self.proxy, &self.queue.handle, NoEvents);
                manager.destroy();
                control
            });
        }
        let Some(control) = &extensions.tearing else { return };
        if std::mem::replace(&mut extensions.tears, tears) != tears {
            control.set_presentation_hint(if tears { PresentationHint::Async } else { PresentationHint::Vsync });
        }
    }

    fn set_target(&self, extensions: &mut Extensions, target: Nanos) {
        if extensions.timer.is_none() {
            extensions.timer = self.queue.bind(NoEvents).map(|manager: WpCommitTimingManagerV1| {
                let timer = manager.get_timer(&self.proxy, &self.queue.handle, NoEvents);
                manager.destroy();
                timer
            });
        }
        let clock = self.presentation.as_ref().and_then(|&(_, clock)| ClockOffset::of(clock));
        if let (Some(timer), Some(time)) = (&extensions.timer, clock.map(|clock| clock.to_clock(target))) {
            let seconds = time / SECOND;
            timer.set_timestamp((seconds >> 32) as u32, seconds as u32, (time % SECOND) as u32);
        }
    }
}

impl Drop for SharedSurface {
    fn drop(&mut self) {
        let mut extensions = self.extensions.lock();
        // This takes effect with the next commit, whoever makes it.
        self.set_transform(&mut extensions, PreTransform::IDENTITY);
        extensions.fifo.iter().for_each(WpFifoV1::destroy);
        extensions.timer.iter().for_each(WpCommitTimerV1::destroy);
        extensions.tearing.iter().for_each(WpTearingControlV1::destroy);
        self.presentation.iter().for_each(|(presentation, _)| presentation.destroy());
        self.queue.flush().ok();
    }
}
