//! The Present extension: the server copies a pixmap to the window at a vblank, and says when.
//!
//! Its events come on a queue of their own inside libxcb, which the application never sees.

use std::os::fd::AsFd as _;
use std::sync::Arc;
use std::time::Duration;
use std::{mem, thread};

use x11rb::connection::Connection as _;
use x11rb::cookie::VoidCookie;
use x11rb::protocol::present::{self, CompleteMode, CompleteNotifyEvent, ConnectionExt as _, EventMask};
use x11rb::x11_utils::TryParse as _;
use x11rb::{NONE, protocol};

use super::library::SpecialEvents;
use super::randr::refresh_period;
use super::server::{Server, Timeout, XError, XResult};
use crate::backend::socket;
use crate::engine::EventSource;
use crate::state::{Event, Serial};
use crate::sync::{Mutex, now};
use crate::{Error, MILLISECOND, Nanos, Result, SECOND};

/// A thread of the application's may take an event off the socket before ours has woken, so no sleep is longer than this.
const LONGEST_SLEEP: Nanos = 2 * MILLISECOND;
/// How often the refresh period is asked for again, since the window may move to another monitor.
const REFRESH_AGE: Nanos = SECOND;

struct Progress {
    /// The frame that the server has yet to show, and when it was sent.
    pending: Option<(Serial, Nanos)>,
    events: Vec<Event>,
    refresh_asked_at: Nanos,
}

pub struct Present {
    window: u32,
    event_id: u32,
    progress: Mutex<Progress>,
    queue: SpecialEvents,
    /// Dropped after the queue.
    server: Arc<Server>,
}

impl Present {
    /// `None` unless the server has the extension, shares our clock, and shows the window on a monitor with a refresh rate.
    pub fn new(server: &Arc<Server>, window: u32) -> XResult<Option<Self>> {
        let has = |name| server.has_extension(name);
        if !server.peer.is_unix || !has(present::X11_EXTENSION_NAME)? || !has(protocol::randr::X11_EXTENSION_NAME)? {
            return Ok(None);
        }
        let period = refresh_period(server, window, Timeout::Long)?;
        if period == 0 {
            return Ok(None);
        }
        let event_id = server.connection.generate_id()?;
        // SAFETY: the connection is that of `server`, which the result keeps for longer than the queue.
        let Some(queue) = (unsafe { SpecialEvents::of_present(&server.connection, event_id) }) else { return Ok(None) };
        let progress = Progress { pending: None, events: vec![Event::Refresh(period)], refresh_asked_at: now() };
        let present = Self { window, event_id, progress: Mutex::new(progress), queue, server: Arc::clone(server) };
        let mask = EventMask::COMPLETE_NOTIFY;
        server.run(Timeout::Long, |connection| connection.present_select_input(event_id, window, mask))?;
        Ok(Some(present))
    }

    /// Whether the server still has a frame to show. It takes up to a second for a window that is on no monitor.
    pub fn is_busy(&self) -> bool {
        let mut progress = self.progress.lock();
        self.collect(&mut progress);
        progress.pending.is_some()
    }

    /// Spaces the frames that are drawn directly while the server is busy.
    pub fn pace(&self, period: Nanos) {
        if self.is_busy() {
            thread::sleep(Duration::from_nanos(period - now() % period));
        }
    }

    /// Has the server show `pixmap` at the next vblank, or at once if it `tears`.
    pub fn show(&self, pixmap: u32, serial: Serial, tears: bool) -> XResult {
        let options = if tears { present::Option::COPY | present::Option::ASYNC } else { present::Option::COPY };
        let (window, number, options, sent) = (self.window, serial as u32, options.into(), now());
        self.server.run(Timeout::Short, |connection| {
            connection.present_pixmap(window, pixmap, number, NONE, NONE, 0, 0, NONE, NONE, NONE, options, 0, 0, 0, &[])
        })?;
        let mut progress = self.progress.lock();
        progress.pending = Some((serial, sent));
        if sent > progress.refresh_asked_at + REFRESH_AGE {
            progress.refresh_asked_at = sent;
            progress.events.extend(refresh_period(&self.server, window, Timeout::Short).ok().map(Event::Refresh));
        }
        Ok(())
    }

    /// For a frame that was drawn directly.
    pub fn report_unknown(&self, serial: Serial) {
        self.progress.lock().events.push(Event::Shown(serial, None));
    }

    fn collect(&self, progress: &mut Progress) {
        while let Some(bytes) = self.queue.poll() {
            let Ok((event, _)) = CompleteNotifyEvent::try_parse(&bytes) else { continue };
            let is_ours = |&mut (serial, _): &mut (Serial, Nanos)| serial as u32 == event.serial;
            if let Some((serial, sent)) = progress.pending.take_if(is_ours) {
                // A frame that tears is given the time of the vblank before it, which is not when it was shown.
                let is_plausible = |time: &Nanos| (sent - sent % 1000..now() + SECOND).contains(time);
                let time = Some(event.ust.saturating_mul(1000)).filter(is_plausible);
                progress.events.push(Event::Shown(serial, time.filter(|_| event.mode != CompleteMode::SKIP)));
            }
        }
    }
}

impl EventSource for Present {
    fn read(&self, deadline: Nanos, handle: &mut dyn FnMut(Vec<Event>) -> bool) -> Result {
        loop {
            let mut progress = self.progress.lock();
            self.collect(&mut progress);
            if let Some(problem) = self.server.connection.has_error() {
                return Err(Error::from(XError::from(problem)));
            }
            if handle(mem::take(&mut progress.events)) || now() >= deadline {
                return Ok(());
            }
            drop(progress);
            socket::poll(
                self.server.connection.as_fd(),
                libc::POLLIN,
                deadline.saturating_sub(now()).min(LONGEST_SLEEP),
            );
        }
    }
}

impl Drop for Present {
    fn drop(&mut self) {
        let Self { window, event_id, server, .. } = self;
        server
            .connection
            .present_select_input(*event_id, *window, EventMask::NO_EVENT)
            .map(VoidCookie::ignore_error)
            .ok();
        // An event that arrived without the queue would go to the application.
        if matches!(server.complete(Timeout::Short, Vec::new()), Err(XError::Unresponsive)) {
            self.queue.leak();
        }
    }
}
