//! The swapchain's state machine. It neither blocks nor reads a clock, and every backend shares it.
//!
//! ```text
//!         acquire                present           shown in place
//! Free -------------> Application -------> Queue ----------------> Screen
//!  ^  <-------------                         |                       |
//!  |      release                            | copied or dropped     | the compositor releases it
//!  +-----------------------------------------+-----------------------+
//! ```
//!
//! A frame outlives its image's time in the queue: once sent, it waits for [feedback](feedback) on when it was shown.

mod clock;
mod feedback;
mod images;
#[cfg(test)]
mod properties;
mod schedule;
mod timings;

use std::collections::VecDeque;
use std::mem;

pub use clock::{Clock, Vblanks};
pub use feedback::Event;
use feedback::Feedback;
use images::Images;
pub use images::Owner;
pub use schedule::{Action, Outcome, Show};
pub use timings::{DesiredTime, DisplayTiming, Query, Refresh, Timing, Timings};

use crate::{Damage, Error, Nanos, PresentMode, Result, is_shared};

/// Counts a swapchain's presents.
pub type Serial = u64;

/// The earliest time at which a frame may be shown.
#[derive(Clone, Copy, Debug, Default)]
pub enum Target {
    #[default]
    Any,
    At(Nanos),
    /// This long after the frame before it.
    After(Nanos),
}

/// One swapchain's part of a present.
#[derive(Clone, Debug, Default)]
pub struct Request {
    pub image: usize,
    /// The mode of this and later frames, if it changes.
    pub mode: Option<PresentMode>,
    /// Zero means none.
    pub present_id: u64,
    /// What differs from the frame before.
    pub damage: Damage,
    pub target: Target,
    pub query: Option<Query>,
    pub display_timing: Option<DesiredTime>,
}

struct Frame<T> {
    serial: Serial,
    request: Request,
    mode: PresentMode,
    /// Set for a present that failed. It only waits to give its image back.
    is_rejected: bool,
    /// The highest present id of the frames that were dropped in its favour.
    replaced_id: u64,
    /// When its semaphores had signalled, and its payload.
    ready: Option<(Nanos, T)>,
}

/// A frame that has left the queue.
pub struct Ended<T> {
    pub payload: T,
    pub shown: Option<Nanos>,
}

/// A `T` stays with each frame from [`State::ready`] to [`State::take_ended`].
pub struct State<T> {
    clock: Clock,
    mode: PresentMode,
    images: Images,
    queue: VecDeque<Frame<T>>,
    /// The frame that the backend is busy with, and its vblank.
    showing: Option<(Frame<T>, Nanos)>,
    feedback: Feedback,
    next_serial: Serial,
    last_shown: Option<Nanos>,
    frames_shown: u64,
    stalled_until: Nanos,
    /// What the window lacks because frames were dropped.
    damage: Damage,
    /// The highest present id that is on screen, or was replaced by what is.
    shown_id: u64,
    failure: Option<Error>,
    /// Whether the latest frame was [`Outcome::Deferred`].
    has_deferred: bool,
    is_flushing: bool,
    is_closed: bool,
    ended: Vec<Ended<T>>,
    pub timings: Timings,
}

impl<T> State<T> {
    pub fn new(image_count: usize, mode: PresentMode, clock: Clock) -> Self {
        Self {
            clock,
            mode,
            images: Images::new(image_count),
            queue: VecDeque::new(),
            showing: None,
            feedback: Feedback::default(),
            next_serial: 0,
            last_shown: None,
            frames_shown: 0,
            stalled_until: 0,
            damage: Damage::Everything,
            shown_id: 0,
            failure: None,
            has_deferred: false,
            is_flushing: false,
            is_closed: false,
            ended: Vec::new(),
            timings: Timings::new(if clock.is_external() { 0 } else { clock.period }),
        }
    }

    pub fn status(&self) -> Result {
        self.failure.map_or(Ok(()), Err)
    }

    /// The one place where the status changes. Failures stick, and only one of higher priority replaces another.
    pub fn fail(&mut self, error: Error) {
        self.failure = self.failure.max(Some(error));
        if error.is_loss() {
            self.abandon_feedback();
        }
        self.drop_obsolete();
    }

    /// From now on nothing waits for a vblank, so that the window soon shows the last frame.
    pub fn flush(&mut self) {
        self.is_flushing = true;
        self.drop_obsolete();
    }

    pub fn close(&mut self) {
        self.is_closed = true;
    }

    pub fn is_closed(&self) -> bool {
        self.is_closed
    }

    pub fn is_lost(&self) -> bool {
        self.failure.is_some_and(Error::is_loss)
    }

    /// Whether every frame has been sent or dropped.
    pub fn is_idle(&self) -> bool {
        self.queue.is_empty() && self.showing.is_none()
    }

    pub fn owner(&self, image: usize) -> Option<Owner> {
        self.images.owner(image)
    }

    pub fn acquired_count(&self) -> usize {
        self.images.acquired_count()
    }

    /// Whether a compositor holds an image.
    pub fn awaits_release(&self) -> bool {
        self.images.any_on_screen()
    }

    pub fn frames_shown(&self) -> u64 {
        self.frames_shown
    }

    /// `None` means that the caller must wait.
    pub fn acquire(&mut self, shuffle: Option<usize>) -> Option<Result<usize>> {
        match self.failure {
            Some(error) => Some(Err(error)),
            None => self.images.acquire(shuffle).or(is_shared(self.mode).then_some(0)).map(Ok),
        }
    }

    /// The application gives an image back unpresented.
    pub fn release(&mut self, image: usize) {
        self.images.pass(image, Owner::Application, Owner::Free);
    }

    /// Queues an image that the application holds. The caller owes a [`Self::ready`], even if [`Self::status`] says that
    /// the frame is rejected. After an error the application still holds the image.
    pub fn present(&mut self, request: Request) -> Result<Serial> {
        let serial = self.next_serial;
        let is_rejected = self.failure.is_some();
        if request.query.is_some() && !is_rejected {
            self.timings.reserve(serial)?;
        }
        self.next_serial += 1;
        if !is_shared(self.mode) {
            self.mode = request.mode.filter(|&mode| !is_shared(mode)).unwrap_or(self.mode);
            self.images.pass(request.image, Owner::Application, Owner::Queue);
        }
        self.queue.push_back(Frame { serial, request, mode: self.mode, is_rejected, replaced_id: 0, ready: None });
        Ok(serial)
    }

    /// The semaphores of a present have signalled.
    pub fn ready(&mut self, serial: Serial, now: Nanos, payload: T) {
        if let Some(frame) = self.queue.iter_mut().find(|frame| frame.serial == serial) {
            frame.ready = Some((now, payload));
        }
        self.drop_obsolete();
    }

    /// Nothing is shown before `time`.
    pub fn stall_until(&mut self, time: Nanos) {
        self.stalled_until = self.stalled_until.max(time);
    }

    /// The result of waiting for a present id, or `None` while the wait goes on.
    pub fn wait_result(&self, present_id: u64) -> Option<Result> {
        if self.shown_id >= present_id {
            return Some(Ok(()));
        }
        // A swapchain that is merely out of date still shows the frames that it accepted.
        self.failure.filter(|error| error.is_loss() || (self.is_idle() && !self.awaits_feedback())).map(Err)
    }

    pub fn take_ended(&mut self) -> Vec<Ended<T>> {
        mem::take(&mut self.ended)
    }

    fn end(&mut self, frame: Frame<T>, shown: Option<Nanos>, owner: Owner) {
        self.images.pass(frame.request.image, Owner::Queue, owner);
        self.ended.extend(frame.ready.map(|(_, payload)| Ended { payload, shown }));
    }
}

impl<T> Frame<T> {
    /// Its record for `VK_EXT_present_timing`, if that was asked for, with no display time yet.
    fn timing(&self, dequeued: Option<Nanos>) -> Option<Timing> {
        let (Request { present_id, query, .. }, ready) = (&self.request, self.ready.as_ref().map(|&(time, _)| time));
        query.map(|query| Timing { present_id: *present_id, query, ready, dequeued, shown: None })
    }
}
