//! A private event queue on the application's display, and waits on it that always end.

use std::ffi::c_void;
use std::io::ErrorKind;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use vblank_guest::{error, info};
use wayland_backend::client::{Backend, ObjectId, WaylandError};
use wayland_client::protocol::wl_registry::{self, WlRegistry};
use wayland_client::protocol::wl_shm::{self, WlShm};
use wayland_client::protocol::wl_shm_pool::WlShmPool;
use wayland_client::protocol::wl_surface::WlSurface;
use wayland_client::{Connection, Dispatch, EventQueue, Proxy, QueueHandle, WEnum, delegate_noop};

use crate::backend::{LOST_AFTER, UNRESPONSIVE_AFTER, socket};
use crate::sync::now;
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

/// What the compositor has announced.
#[derive(Default)]
pub struct Globals {
    pub shm: Option<WlShm>,
    pub formats: Vec<wl_shm::Format>,
}

type Handle = QueueHandle<Globals>;

pub struct Queue {
    pub surface: WlSurface,
    pub globals: Globals,
    /// Pending while the compositor is unresponsive.
    overdue: Pending,
    queue: EventQueue<Globals>,
    connection: Connection,
}

impl Queue {
    /// # Safety
    /// The pointers are a `wl_display` and one of its `wl_surface`s, and both outlive the result.
    pub unsafe fn new(display: *mut c_void, surface: *mut c_void) -> Result<Self> {
        if !wayland_sys::client::is_lib_available() {
            error!("Wayland surfaces need libwayland-client.so.0, which cannot be loaded");
            return Err(Error::SurfaceLost);
        }
        // SAFETY: both outlive the backend and the id, which are fields of the result and destroy neither.
        let (backend, id) = unsafe {
            let interface = WlSurface::interface();
            (Backend::from_foreign_display(display.cast()), ObjectId::from_ptr(interface, surface.cast()))
        };
        let connection = Connection::from_backend(backend);
        let surface = id.and_then(|id| Proxy::from_id(&connection, id)).map_err(lost)?;
        let queue = connection.new_event_queue();
        Ok(Self { surface, globals: Globals::default(), overdue: Pending::default(), queue, connection })
    }

    pub fn handle(&self) -> Handle {
        self.queue.handle()
    }

    /// Gives `wl_shm`, with its formats known, once the compositor has shown that it reads its socket: libwayland ends
    /// the application's connection if that overflows.
    pub fn shm(&mut self) -> Result<WlShm> {
        if self.globals.shm.is_none() {
            self.connection.display().get_registry(&self.handle(), ());
            self.round_trip()?;
        }
        self.round_trip()?;
        self.globals.shm.clone().ok_or_else(|| {
            error!("the compositor has no wl_shm");
            Error::Unsupported
        })
    }

    fn round_trip(&mut self) -> Result {
        let answer = self.probe();
        if self.wait(now() + LOST_AFTER, || !answer.get())? { Ok(()) } else { Err(lost("it does not answer")) }
    }

    /// Waits until `is_done`, or until the compositor has handled every request so far or is unresponsive.
    pub fn catch_up(&mut self, is_done: impl Fn() -> bool) -> Result {
        if !is_done() && !self.is_unresponsive() {
            let answer = self.probe();
            if !self.wait(now() + UNRESPONSIVE_AFTER, || is_done() || !answer.get())? {
                info!("the compositor does not answer, so frames are dropped until it does");
                self.overdue = answer;
            }
        }
        Ok(())
    }

    pub fn is_unresponsive(&self) -> bool {
        self.overdue.get()
    }

    fn probe(&self) -> Pending {
        let answer = Pending::default();
        answer.set(true);
        self.connection.display().sync(&self.handle(), answer.clone());
        answer
    }

    /// Sends our requests and handles the events that have arrived, without waiting.
    pub fn flush(&mut self) -> Result {
        self.wait(0, || true).map(drop)
    }

    /// Handles events until `is_done` or the deadline, and says which. Those that have arrived are always handled.
    pub fn wait(&mut self, deadline: Nanos, is_done: impl Fn() -> bool) -> Result<bool> {
        let mut has_read = false;
        loop {
            self.connection.backend().dispatch_inner_queue().map_err(lost)?;
            self.queue.dispatch_pending(&mut self.globals).map_err(lost)?;
            let is_done = is_done();
            if has_read && (is_done || now() >= deadline) {
                return Ok(is_done);
            }
            self.read(if is_done { 0 } else { deadline })?;
            has_read = true;
        }
    }

    /// Sends our requests and reads what comes by the deadline.
    fn read(&mut self, deadline: Nanos) -> Result {
        let is_flushed = completed(self.connection.flush())?;
        // No guard means that another thread has read events for this queue meanwhile.
        let Some(guard) = self.queue.prepare_read() else { return Ok(()) };
        let events = if is_flushed { libc::POLLIN } else { libc::POLLIN | libc::POLLOUT };
        let timeout = deadline.saturating_sub(now()).min(100 * MILLISECOND);
        if socket::poll(guard.connection_fd(), events, timeout) & !libc::POLLOUT != 0 {
            completed(guard.read().map(drop))?;
        }
        Ok(())
    }
}

/// False if the socket is full or empty.
fn completed(result: std::result::Result<(), WaylandError>) -> Result<bool> {
    match result {
        Err(WaylandError::Io(problem)) if problem.kind() == ErrorKind::WouldBlock => Ok(false),
        other => other.map(|()| true).map_err(lost),
    }
}

fn lost(problem: impl std::fmt::Display) -> Error {
    info!("the Wayland surface is lost: {problem}");
    Error::SurfaceLost
}

impl Dispatch<WlRegistry, ()> for Globals {
    fn event(
        globals: &mut Self,
        registry: &WlRegistry,
        event: wl_registry::Event,
        _: &(),
        _: &Connection,
        queue: &Handle,
    ) {
        if let wl_registry::Event::Global { name, interface, .. } = event
            && interface == WlShm::interface().name
        {
            globals.shm.get_or_insert_with(|| registry.bind(name, 1, queue, ()));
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

/// For callbacks and buffers, which have only one event each.
impl<P: Proxy> Dispatch<P, Pending> for Globals {
    fn event(_: &mut Self, _: &P, _: P::Event, pending: &Pending, _: &Connection, _: &Handle) {
        pending.set(false);
    }
}

delegate_noop!(Globals: WlShmPool);
