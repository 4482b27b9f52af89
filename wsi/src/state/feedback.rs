//! Frames that have been sent to the window, until it is known when they were shown.
//!
//! Under a simulated clock that is known at once. A window system says it later, in an [`Event`], or never.

use std::collections::VecDeque;

use super::{DisplayTiming, Owner, Serial, State, Timing};
use crate::{MILLISECOND, Nanos};

/// A hidden window may never get feedback. After this long without any, a frame's display time is unknown.
pub const FEEDBACK_TIMEOUT: Nanos = 250 * MILLISECOND;

/// What a window system reports.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Event {
    /// It has finished reading an image that was [`super::Outcome::Held`].
    Released(usize),
    /// When a frame reached the screen. `None` if it was discarded, or the window system does not say.
    Shown(Serial, Option<Nanos>),
    /// The period of the display's vblanks, or zero if it has no fixed one.
    Refresh(Nanos),
}

pub(super) struct Sent {
    pub serial: Serial,
    /// The highest present id of this frame and of those that it replaced.
    pub present_id: u64,
    /// When it was sent, or its target time if that is later.
    pub due: Nanos,
    /// `Some` once the window system has reported on it.
    pub report: Option<Option<Nanos>>,
    /// The records that wait for its display time. Their times are still those of sending.
    pub timing: Option<Timing>,
    pub display_timing: Option<DisplayTiming>,
}

#[derive(Default)]
pub(super) struct Feedback {
    /// Oldest first.
    sent: VecDeque<Sent>,
    last_report: Nanos,
    event_count: u64,
}

impl<T> State<T> {
    pub fn handle(&mut self, event: Event, now: Nanos) {
        self.feedback.event_count += 1;
        match event {
            Event::Released(image) => self.images.pass(image, Owner::Screen, Owner::Free),
            Event::Refresh(period) => self.timings.set_refresh(period),
            Event::Shown(serial, time) => {
                self.feedback.last_report = now;
                let frame = self.feedback.sent.iter_mut().find(|frame| frame.serial == serial);
                frame.into_iter().for_each(|frame| frame.report = Some(time));
                self.settle();
            }
        }
    }

    /// How many events have been handled, by which a thread sees that another has handled the one that it waits for.
    pub fn event_count(&self) -> u64 {
        self.feedback.event_count
    }

    pub fn awaits_feedback(&self) -> bool {
        !self.feedback.sent.is_empty()
    }

    /// When the oldest frame's feedback is given up.
    pub fn feedback_deadline(&self) -> Option<Nanos> {
        self.feedback.sent.front().map(|frame| frame.due.max(self.feedback.last_report) + FEEDBACK_TIMEOUT)
    }

    /// Gives up the feedback that is overdue. Every event up to `now` must have been handled.
    pub fn expire_feedback(&mut self, now: Nanos) {
        while self.feedback_deadline().is_some_and(|deadline| deadline <= now) {
            self.feedback.sent[0].report = Some(None);
            self.settle();
        }
    }

    /// No feedback will come, and whoever waits for these frames gets the error.
    pub(super) fn abandon_feedback(&mut self) {
        self.feedback.sent.clear();
    }

    pub(super) fn record_sent(&mut self, frame: Sent) {
        self.feedback.sent.push_back(frame);
        self.settle();
    }

    /// Completes frames in the order of their presents. A frame can be discarded before an earlier one is shown.
    fn settle(&mut self) {
        while let Some(frame) = self.feedback.sent.pop_front_if(|frame| frame.report.is_some()) {
            let shown = frame.report.flatten();
            self.shown_id = self.shown_id.max(frame.present_id);
            self.last_shown = self.last_shown.max(shown);
            if let Some(timing) = frame.timing {
                self.timings.complete(frame.serial, Timing { shown, ..timing });
            }
            if let (Some(sent), Some(actual)) = (frame.display_timing, shown) {
                // A display shows a frame that is sent earlier only whole periods earlier.
                let (delay, period) = (sent.actual - sent.earliest, self.timings.refresh().period);
                let slack = if self.clock.is_external() { delay.checked_rem(period).unwrap_or(0) } else { 0 };
                let earliest = actual.saturating_sub(delay - slack);
                self.timings.record_display(frame.serial, DisplayTiming { actual, earliest, ..sent });
            }
        }
    }
}
