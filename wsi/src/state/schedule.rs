//! Present modes: which frame is shown when, and which are dropped.

use std::mem;

use super::{DesiredTime, DisplayTiming, Frame, Owner, State, Target};
use crate::{Damage, NEVER, Nanos, PresentMode, SECOND};

/// A target time holds a frame for no longer than this, so that a wrong one cannot stop the application for good.
const LONGEST_HOLD: Nanos = 10 * SECOND;

/// What whoever drives the backend does next.
#[derive(Debug)]
pub enum Action {
    /// Show this, and then call [`State::finish`].
    Show(Show),
    /// Nothing until this time, or until the state changes.
    Wait(Nanos),
}

#[derive(Debug)]
pub struct Show {
    /// `None` for another try at the frame that was [`Outcome::Deferred`].
    pub image: Option<usize>,
    pub mode: PresentMode,
    pub damage: Damage,
}

/// What the backend did with a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Copied,
    /// The compositor reads the image until [`State::release_from_screen`].
    Held,
    /// The window system is unresponsive. The image is free, and a copy is tried at each vblank until it or a later
    /// frame shows.
    Deferred,
    Skipped,
}

/// Whether a frame gives way to the next as soon as that is rendered.
fn is_replaceable(mode: PresentMode) -> bool {
    !matches!(mode, PresentMode::Fifo | PresentMode::FifoRelaxed | PresentMode::FifoLatestReady)
}

/// Whether a frame gives way to a later one that is due at the same vblank.
fn is_skippable(mode: PresentMode) -> bool {
    is_replaceable(mode) || mode == PresentMode::FifoLatestReady
}

impl<T> State<T> {
    /// Whether [`Self::step`] has something to show, now or later, with no further call.
    pub fn has_work(&self) -> bool {
        self.queue.front().is_some_and(|frame| frame.ready.is_some())
    }

    pub fn step(&mut self, now: Nanos) -> Action {
        let front = self.queue.front().filter(|_| self.showing.is_none());
        let Some((due, is_synchronised)) = front.and_then(|frame| Some(self.due(frame, self.earliest(frame)?))) else {
            return Action::Wait(NEVER);
        };
        if due > now && !self.is_flushing {
            return Action::Wait(due);
        }
        let vblank = if is_synchronised && !self.is_flushing { self.clock.last_vblank_by(now) } else { now };
        while self.front_gives_way(is_skippable, |next| self.earliest(next).is_some_and(|time| time <= vblank)) {
            self.drop_front();
        }
        let Some(mut frame) = self.queue.pop_front() else { return Action::Wait(NEVER) };
        let mut damage = mem::replace(&mut self.damage, Damage::NOTHING);
        damage.add(mem::take(&mut frame.request.damage));
        let show = Show { image: Some(frame.request.image), mode: frame.mode, damage };
        self.showing = Some((frame, vblank));
        self.drop_obsolete();
        Action::Show(show)
    }

    /// Ends the [`Action::Show`] that is under way.
    pub fn finish(&mut self, outcome: Outcome) {
        self.has_deferred = outcome == Outcome::Deferred;
        let Some((frame, vblank)) = self.showing.take() else { return };
        // Unless the window is lost, a frame that is not shown is over all the same, and must strand no waiter.
        if outcome != Outcome::Skipped || !self.is_lost() {
            self.shown_id = self.shown_id.max(frame.request.present_id).max(frame.replaced_id);
        }
        if outcome == Outcome::Deferred {
            self.last_shown = Some(vblank);
        }
        if matches!(outcome, Outcome::Deferred | Outcome::Skipped) {
            self.damage = Damage::Everything;
            return self.end(frame, None, Owner::Free);
        }
        self.record_display_timing(&frame, vblank);
        self.last_shown = Some(vblank);
        self.frames_shown += 1;
        self.end(frame, Some(vblank), if outcome == Outcome::Held { Owner::Screen } else { Owner::Free });
    }

    /// Shows every frame that is due on a display that has no pixels to move.
    pub fn run_offscreen(&mut self, now: Nanos) {
        while let Action::Show(_) = self.step(now) {
            self.finish(Outcome::Copied);
        }
    }

    /// What is shown between presents, if anything: a continuously refreshed image, or a deferred frame.
    pub fn refresh(&self) -> Option<Show> {
        let is_continuous = self.mode == PresentMode::SharedContinuousRefresh && self.failure.is_none();
        let show = Show { image: is_continuous.then_some(0), mode: self.mode, damage: Damage::Everything };
        (is_continuous || (self.has_deferred && !self.is_lost())).then_some(show)
    }

    /// When [`Self::refresh`] is next due, given when it last was.
    pub fn next_refresh(&self, last_refresh: Nanos) -> Nanos {
        self.last_shown
            .map_or(NEVER, |shown| self.clock.first_vblank_from(shown.max(last_refresh).max(self.stalled_until) + 1))
    }

    /// Drops the frames that will never be shown, as early as that is known, so that their images can be used again.
    pub(super) fn drop_obsolete(&mut self) {
        while let Some(front) = self.queue.front().filter(|front| front.ready.is_some()) {
            let is_waiting = |next: &Frame<T>| next.ready.is_some() && !next.is_rejected;
            let is_untimed = |next: &Frame<T>| is_waiting(next) && matches!(next.request.target, Target::Any);
            let is_replaced = if self.is_flushing {
                self.front_gives_way(|_| true, is_waiting)
            } else {
                self.front_gives_way(is_replaceable, is_untimed)
            };
            if !(front.is_rejected || self.is_lost() || is_replaced) {
                break;
            }
            self.drop_front();
        }
    }

    fn front_gives_way(&self, in_mode: impl Fn(PresentMode) -> bool, to: impl Fn(&Frame<T>) -> bool) -> bool {
        self.queue.get(1).is_some_and(|next| in_mode(self.queue[0].mode) && in_mode(next.mode) && to(next))
    }

    fn drop_front(&mut self) {
        let Some(mut frame) = self.queue.pop_front() else { return };
        self.damage.add(mem::take(&mut frame.request.damage));
        // Whoever waits for this frame is released by the one that replaces it.
        if let Some(next) = self.queue.front_mut().filter(|_| !frame.is_rejected) {
            next.replaced_id = frame.replaced_id.max(frame.request.present_id);
        }
        self.end(frame, None, Owner::Free);
    }

    /// The time from which a frame could be shown if it needed no vblank. `None` while it is rendered.
    fn earliest(&self, frame: &Frame<T>) -> Option<Nanos> {
        let &(ready, _) = frame.ready.as_ref().filter(|_| !frame.is_rejected)?;
        let target = match frame.request.target {
            Target::Any => 0,
            Target::At(time) => time,
            Target::After(delay) => self.last_shown.map_or(0, |shown| shown.saturating_add(delay)),
        };
        Some(ready.max(target.min(ready + LONGEST_HOLD)).max(self.stalled_until))
    }

    /// When a frame that could be shown from `earliest` is shown, and whether that is at a vblank.
    fn due(&self, frame: &Frame<T>, earliest: Nanos) -> (Nanos, bool) {
        let next_vblank = self.last_shown.map_or(0, |shown| self.clock.first_vblank_from(shown + 1));
        let tears = match frame.mode {
            PresentMode::Immediate => true,
            PresentMode::FifoRelaxed => earliest > next_vblank,
            PresentMode::Fifo => false,
            _ => self.clock.is_composited,
        };
        if tears || self.clock.is_free {
            // No two frames share a time, so that their order can be told from their times.
            (earliest.max(self.last_shown.map_or(0, |shown| shown + 1)), false)
        } else {
            (self.clock.first_vblank_from(earliest).max(next_vblank), true)
        }
    }

    fn record_display_timing(&mut self, frame: &Frame<T>, actual: Nanos) {
        if let (Some(DesiredTime { id, time: desired }), Some((ready, _))) =
            (frame.request.display_timing, &frame.ready)
        {
            let earliest = self.due(frame, *ready).0.min(actual);
            let margin = earliest.saturating_sub(*ready);
            self.timings.record_display(DisplayTiming { id, desired, actual, earliest, margin });
        }
    }
}
