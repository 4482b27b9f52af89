//! What the compositor tells one swapchain: which images it has released, and when frames were shown.

use std::mem;
use std::sync::Arc;

use wayland_client::{Connection, Dispatch};
use wayland_protocols::wp::presentation_time::client::wp_presentation_feedback::{self, WpPresentationFeedback};

use super::MAX_HELD;
use super::queue::{Globals, Handle, Pending};
use super::surface::SharedSurface;
use crate::backend::UNRESPONSIVE_AFTER;
use crate::engine::EventSource;
use crate::state::{Event, Serial};
use crate::sync::{Mutex, now};
use crate::{ClockOffset, Nanos, Result, SECOND};

#[derive(Default)]
struct Inbox {
    events: Vec<Event>,
    /// The images that the engine believes the compositor to hold, oldest first, each with the buffer that it waits for.
    held: Vec<(usize, Pending)>,
    /// The buffers whose images were taken back before their release.
    overdue: Vec<Pending>,
    /// The time of the last release, or when the last frame was due if that is later.
    last_progress: Nanos,
}

impl Inbox {
    fn collect_releases(&mut self) {
        self.overdue.retain(Pending::get);
        for (image, _) in self.held.extract_if(.., |(_, is_busy)| !is_busy.get()) {
            self.events.push(Event::Released(image));
            self.last_progress = self.last_progress.max(now());
        }
        // Frames queue up in a compositor with fifo-v1 or commit-timing-v1. If it stops, acquire must still end, at the
        // price of drawing over frames that are seconds late.
        if self.held.len() > MAX_HELD && now() > self.last_progress + UNRESPONSIVE_AFTER {
            for (image, is_busy) in self.held.drain(..self.held.len() - MAX_HELD) {
                self.events.push(Event::Released(image));
                self.overdue.push(is_busy);
            }
        }
    }
}

pub struct WaylandEvents {
    inbox: Arc<Mutex<Inbox>>,
    surface: Arc<SharedSurface>,
}

impl WaylandEvents {
    pub fn new(surface: Arc<SharedSurface>, follows_display: bool) -> Self {
        let events = follows_display.then(|| Event::Refresh(*surface.refresh.lock())).into_iter().collect();
        Self { inbox: Arc::new(Mutex::new(Inbox { events, ..Inbox::default() })), surface }
    }

    /// Must be called before a buffer becomes busy again, or its release would be missed.
    pub fn collect_releases(&self) {
        self.inbox.lock().collect_releases();
    }

    /// Whether the compositor works through the frames that are queued in it.
    pub fn is_draining(&self) -> bool {
        !self.inbox.lock().overdue.iter().any(Pending::get)
    }

    pub fn held_count(&self) -> usize {
        self.inbox.lock().held.iter().filter(|(_, is_busy)| is_busy.get()).count()
    }

    /// Releases `image` once its buffer is no longer busy. The frame is `due` to be shown then.
    pub fn hold(&self, image: usize, is_busy: Pending, due: Nanos) {
        let mut inbox = self.inbox.lock();
        inbox.held.push((image, is_busy));
        inbox.last_progress = inbox.last_progress.max(due);
    }

    /// Has the next commit reported on.
    pub fn request_feedback(&self, serial: Serial) {
        match &self.surface.presentation {
            Some((presentation, clock)) => {
                let request = FeedbackRequest { serial, clock: *clock, inbox: Arc::clone(&self.inbox) };
                presentation.feedback(&self.surface.proxy, &self.surface.queue.handle, request);
            }
            None => self.inbox.lock().events.push(Event::Shown(serial, None)),
        }
    }
}

impl EventSource for WaylandEvents {
    fn read(&self, deadline: Nanos, handle: &mut dyn FnMut(Vec<Event>) -> bool) -> Result {
        let take = || {
            let mut inbox = self.inbox.lock();
            inbox.collect_releases();
            for event in &inbox.events {
                if let &Event::Refresh(period) = event {
                    *self.surface.refresh.lock() = period;
                }
            }
            mem::take(&mut inbox.events)
        };
        self.surface.queue.wait(deadline, || handle(take())).map(drop)
    }
}

struct FeedbackRequest {
    serial: Serial,
    clock: libc::clockid_t,
    inbox: Arc<Mutex<Inbox>>,
}

impl Dispatch<WpPresentationFeedback, FeedbackRequest> for Globals {
    fn event(
        _: &mut Self,
        _: &WpPresentationFeedback,
        event: wp_presentation_feedback::Event,
        request: &FeedbackRequest,
        _: &Connection,
        _: &Handle,
    ) {
        let events = &mut request.inbox.lock().events;
        match event {
            wp_presentation_feedback::Event::Presented { tv_sec_hi, tv_sec_lo, tv_nsec, refresh, .. } => {
                let seconds = Nanos::from(tv_sec_hi) << 32 | Nanos::from(tv_sec_lo);
                let time = seconds.saturating_mul(SECOND).saturating_add(tv_nsec.into());
                let time = ClockOffset::of(request.clock).map(|clock| clock.to_monotonic(time));
                events.extend([Event::Refresh(refresh.into()), Event::Shown(request.serial, time)]);
            }
            wp_presentation_feedback::Event::Discarded => events.push(Event::Shown(request.serial, None)),
            _ => {}
        }
    }
}
