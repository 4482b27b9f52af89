//! A private event queue on the application's display, and waits on it that always end.
//!
//! Several threads may wait at once, as a present and a present wait do. None holds a lock while it sleeps.

use std::ffi::c_void;
use std::io::ErrorKind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use vblank_guest::{error, info};
use wayland_backend::client::{Backend, WaylandError};
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::protocol::wl_shm::{self, WlShm};
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle, WEnum};
use wayland_protocols::wp::presentation_time::client::wp_presentation::{self, WpPresentation};

use crate::backend::{LOST_AFTER, UNRESPONSIVE_AFTER, socket};
use crate::sync::{Mutex, now};
use crate::{Error, MILLISECOND, Nanos, Result};

/// Says whether a callback has yet to fire, or a buffer has yet to be released.
#[derive(Clone, Default)]
pub struct Pending(Arc<AtomicBool>);

impl Pending {
    pub fn set(&self, is_pending: bool) {
        self.0.store(is_pending, Ordering::Release);
    }

    pub fn get(&self) -> bool {
        self.0.load(Ordering::Acquire)
    }
}

/// The user data of an object whose events, if it has any, are ignored.
pub struct NoEvents;

/// What the compositor has announced.
#[derive(Clone, Default)]
pub struct Globals {
    /// The number and the interface of each.
    list: Vec<(u32, String)>,
    pub formats: Vec<wl_shm::Format>,
    /// The clock of presentation times.
    pub clock: Option<libc::clockid_t>,
}

impl Globals {
    fn find<P: Proxy>(&self) -> Option<u32> {
        self.list.iter().find(|(_, interface)| interface == P::interface().name).map(|&(number, _)| number)
    }

    pub fn has<P: Proxy>(&self) -> bool {
        self.find::<P>().is_some()
    }
}

pub type Handle = QueueHandle<Globals>;

pub struct Queue {
    pub handle: Handle,
    registry: WlRegistry,
    /// Pending while the compositor is unresponsive.
    overdue: Mutex<Pending>,
    events: Mutex<(EventQueue<Globals>, Globals)>,
    pub connection: Connection,
}

impl Queue {
    /// Returns once the compositor has listed its globals.
    ///
    /// # Safety
    /// `display` is a `wl_display` that outlives the result.
    pub unsafe fn new(display: *mut c_void) -> Result<Self> {
        if !wayland_sys::client::is_lib_available() {
            error!("Wayland surfaces need libwayland-client.so.0, which cannot be loaded");
            return Err(Error::SurfaceLost);
        }
        // SAFETY: the display outlives the backend, which is a field of the result and does not disconnect it.
        let connection = Connection::from_backend(unsafe { Backend::from_foreign_display(display.cast()) });
        let events = connection.new_event_queue();
        let handle = events.handle();
        let registry = connection.display().get_registry(&handle, ());
        let events = Mutex::new((events, Globals::default()));
        let queue = Self { handle, registry, overdue: Mutex::default(), events, connection };
        queue.round_trip().map(|()| queue)
    }

    pub fn globals(&self) -> Globals {
        self.events.lock().1.clone()
    }

    /// Binds the first version of a global, if the compositor has it.
    pub fn bind<P: Proxy + 'static, Data: Send + Sync + 'static>(&self, data: Data) -> Option<P>
    where
        Globals: Dispatch<P, Data>,
    {
        let number = self.events.lock().1.find::<P>()?;
        Some(self.registry.bind(number, 1, &self.handle, data))
    }

    pub fn round_trip(&self) -> Result {
        let answer = self.probe();
        if self.wait(now() + LOST_AFTER, || !answer.get())? { Ok(()) } else { Err(lost("it does not answer")) }
    }

    /// Waits until `is_done`, or until the compositor has handled every request so far or is unresponsive.
    pub fn catch_up(&self, is_done: impl Fn() -> bool) -> Result {
        if !is_done() && !self.is_unresponsive() {
            let answer = self.probe();
            if !self.wait(now() + UNRESPONSIVE_AFTER, || is_done() || !answer.get())? {
                info!("the compositor does not answer, so frames are dropped until it does");
                *self.overdue.lock() = answer;
            }
        }
        Ok(())
    }

    pub fn is_unresponsive(&self) -> bool {
        self.overdue.lock().get()
    }

    fn probe(&self) -> Pending {
        let answer = Pending::default();
        answer.set(true);
        self.connection.display().sync(&self.handle, answer.clone());
        answer
    }

    /// Sends our requests and handles the events that have arrived, without waiting.
    pub fn flush(&self) -> Result {
        self.wait(0, || true).map(drop)
    }

    /// Handles events until `is_done` or the deadline, and says which. Those that have arrived are always handled.
    /// No two threads are in their `is_done` at once.
    pub fn wait(&self, deadline: Nanos, mut is_done: impl FnMut() -> bool) -> Result<bool> {
        let mut has_read = false;
        loop {
            // Nobody reads the socket while a guard is held, so no event can slip in between the check and the sleep.
            // There is none if events are waiting to be dispatched.
            let guard = self.connection.prepare_read();
            let is_done = {
                let (queue, globals) = &mut *self.events.lock();
                self.connection.backend().dispatch_inner_queue().map_err(lost)?;
                queue.dispatch_pending(globals).map_err(lost)?;
                is_done()
            };
            if has_read && (is_done || now() >= deadline) {
                return Ok(is_done);
            }
            let is_flushed = completed(self.connection.flush())?;
            let Some(guard) = guard else { continue };
            let events = if is_flushed { libc::POLLIN } else { libc::POLLIN | libc::POLLOUT };
            let timeout = if is_done { 0 } else { deadline.saturating_sub(now()).min(100 * MILLISECOND) };
            if socket::poll(guard.connection_fd(), events, timeout) & !libc::POLLOUT != 0 {
                completed(guard.read().map(drop))?;
            }
            has_read = true;
        }
    }
}

/// False if the socket is full or empty.
fn completed(result: std::result::Result<(), WaylandError>) -> Result<bool> {
    match result {
        Err(WaylandError::Io(problem)) if problem.kind() == ErrorKind::WouldBlock => Ok(false),
        other => other.map(|()| true).map_err(lost),
    }
}

pub fn lost(problem: impl std::fmt::Display) -> Error {
    info!("the Wayland surface is lost: {problem}");
    Error::SurfaceLost
}

impl Dispatch<WlRegistry, ()> for Globals {
    fn event(globals: &mut Self, _: &WlRegistry, event: wl_registry::Event, _: &(), _: &Connection, _: &Handle) {
        match event {
            wl_registry::Event::Global { name, interface, .. } => globals.list.push((name, interface)),
            wl_registry::Event::GlobalRemove { name } => globals.list.retain(|&(number, _)| number != name),
            _ => {}
        }
    }
}

impl Dispatch<WlShm, ()> for Globals {
    fn event(globals: &mut Self, _: &WlShm, event: wl_shm::Event, _: &(), _: &Connection, _: &Handle) {
        if let wl_shm::Event::Format { format: WEnum::Value(format) } = event {
            globals.formats.push(format);
        }
    }
}

impl Dispatch<WpPresentation, ()> for Globals {
    fn event(
        globals: &mut Self,
        _: &WpPresentation,
        event: wp_presentation::Event,
        _: &(),
        _: &Connection,
        _: &Handle,
    ) {
        if let wp_presentation::Event::ClockId { clk_id } = event {
            globals.clock = Some(clk_id as libc::clockid_t);
        }
    }
}

/// For callbacks and buffers, which have only one event each.
impl<P: Proxy> Dispatch<P, Pending> for Globals {
    fn event(_: &mut Self, _: &P, _: P::Event, pending: &Pending, _: &Connection, _: &Handle) {
        pending.set(false);
    }
}

impl<P: Proxy> Dispatch<P, NoEvents> for Globals {
    fn event(_: &mut Self, _: &P, _: P::Event, _: &NoEvents, _: &Connection, _: &Handle) {}
}
