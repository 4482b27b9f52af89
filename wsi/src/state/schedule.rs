//! Present modes: which frame is shown when, and which are dropped.

use std::mem;

use super::feedback::Sent;
use super::{DesiredTime, DisplayTiming, Frame, Owner, Serial, State, Target, Vblanks};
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
    /// Nothing until the window system's events have been read.
    AwaitFeedback,
}

#[derive(Debug)]
pub struct Show {
    /// `None` for another try at the frame that was [`Outcome::Deferred`].
    pub image: Option<usize>,
    /// Set if the backend owes an [`super::Event::Shown`] for the frame, should it send it.
    pub feedback: Option<Serial>,
    pub mode: PresentMode,
    /// Whether it should not wait for the window system's vblank.
    pub tears: bool,
    /// The time before which the window system must not show it.
    pub target: Option<Nanos>,
    pub damage: Damage,
}

impl Show {
    /// Whether it needs a vblank of its own.
    pub fn is_fifo(&self) -> bool {
        !is_skippable(self.mode) && !self.tears
    }
}

/// What the backend did with a frame.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outcome {
    Copied,
    /// The compositor reads the image until [`super::Event::Released`].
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
        if self.needs_feedback() {
            return Action::AwaitFeedback;
        }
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
        let show = Show {
            image: Some(frame.request.image),
            feedback: self.clock.is_external().then_some(frame.serial),
            mode: frame.mode,
            tears: self.tears(&frame, due),
            target: self.target(&frame).filter(|&time| time > now && !self.is_flushing),
            damage,
        };
        self.showing = Some((frame, vblank));
        self.drop_obsolete();
        Action::Show(show)
    }

    /// Whether the next frame must wait until those before it are known to have been shown. A relative target counts from
    /// then, and a window system that is not a compositor takes one frame at a time.
    fn needs_feedback(&self) -> bool {
        let is_relative = |frame: &Frame<T>| matches!(frame.request.target, Target::After(_));
        self.awaits_feedback() && (!self.clock.is_composited || self.queue.front().is_some_and(is_relative))
    }

    /// Ends the [`Action::Show`] that is under way.
    pub fn finish(&mut self, outcome: Outcome, now: Nanos) {
        self.has_deferred = outcome == Outcome::Deferred;
        let Some((frame, vblank)) = self.showing.take() else { return };
        let shown = matches!(outcome, Outcome::Copied | Outcome::Held).then_some(vblank);
        let is_known = shown.is_none() || !self.clock.is_external();
        let sent = Sent {
            serial: frame.serial,
            present_id: frame.request.present_id.max(frame.replaced_id),
            due: self.target(&frame).unwrap_or(0).max(now),
            report: is_known.then_some(shown),
            timing: frame.timing(shown),
            display_timing: self.display_timing(&frame, vblank),
        };
        if outcome != Outcome::Skipped {
            self.last_shown = self.last_shown.max(Some(vblank));
        }
        // Unless the window is lost, a frame that is not shown still ends the waits for it.
        if outcome != Outcome::Skipped || !self.is_lost() {
            self.record_sent(sent);
        }
        match shown {
            Some(_) => self.frames_shown += 1,
            None => self.damage = Damage::Everything,
        }
        self.end(frame, shown, if outcome == Outcome::Held { Owner::Screen } else { Owner::Free });
    }

    /// Shows every frame that is due on a display that has no pixels to move.
    pub fn run_offscreen(&mut self, now: Nanos) {
        while let Action::Show(_) = self.step(now) {
            self.finish(Outcome::Copied, now);
        }
    }

    /// What is shown between presents, if anything: a continuously refreshed image, or a deferred frame.
    pub fn refresh(&self) -> Option<Show> {
        let is_continuous = self.mode == PresentMode::SharedContinuousRefresh && self.failure.is_none();
        let (image, damage) = (is_continuous.then_some(0), Damage::Everything);
        let show = Show { image, feedback: None, mode: self.mode, tears: false, target: None, damage };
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
        if let Some(timing) = frame.timing(None) {
            self.timings.complete(frame.serial, timing);
        }
        self.end(frame, None, Owner::Free);
    }

    /// The time from which a frame could be shown if it needed no vblank. `None` while it is rendered.
    fn earliest(&self, frame: &Frame<T>) -> Option<Nanos> {
        let &(ready, _) = frame.ready.as_ref().filter(|_| !frame.is_rejected)?;
        let is_held_here = self.clock.vblanks != Vblanks::External { takes_targets: true };
        Some(ready.max(self.target(frame).filter(|_| is_held_here).unwrap_or(0)).max(self.stalled_until))
    }

    /// The target time of a rendered frame, if it has one.
    fn target(&self, frame: &Frame<T>) -> Option<Nanos> {
        let target = match frame.request.target {
            Target::Any => return None,
            Target::At(time) => time,
            Target::After(delay) => self.last_shown?.saturating_add(delay),
        };
        frame.ready.as_ref().map(|(ready, _)| target.min(ready + LONGEST_HOLD))
    }

    /// The first simulated vblank after the last frame.
    fn next_vblank(&self) -> Nanos {
        self.last_shown.map_or(0, |shown| self.clock.first_vblank_from(shown + 1))
    }

    /// Whether a frame that could be shown from `earliest` does not wait for a vblank.
    fn tears(&self, frame: &Frame<T>, earliest: Nanos) -> bool {
        let period = self.timings.refresh().period;
        match frame.mode {
            PresentMode::Immediate => true,
            PresentMode::FifoRelaxed if self.clock.is_external() => {
                let shown = self.last_shown.filter(|_| period != 0 && !self.awaits_feedback());
                shown.is_some_and(|shown| earliest > shown + period)
            }
            PresentMode::FifoRelaxed => earliest > self.next_vblank(),
            _ => false,
        }
    }

    /// When a frame that could be shown from `earliest` is sent, and whether that is at a simulated vblank.
    fn due(&self, frame: &Frame<T>, earliest: Nanos) -> (Nanos, bool) {
        let is_picked_later = self.clock.is_composited && is_skippable(frame.mode);
        if self.clock.vblanks != Vblanks::Periodic || is_picked_later || self.tears(frame, earliest) {
            // No two frames share a time, so that their order can be told from their times.
            (earliest.max(self.last_shown.map_or(0, |shown| shown + 1)), false)
        } else {
            (self.clock.first_vblank_from(earliest).max(self.next_vblank()), true)
        }
    }

    /// A frame's record for `VK_GOOGLE_display_timing`, if that was asked for, as if it were shown when it is `sent`.
    fn display_timing(&self, frame: &Frame<T>, sent: Nanos) -> Option<DisplayTiming> {
        let (DesiredTime { id, time: desired }, &(ready, _)) = (frame.request.display_timing?, frame.ready.as_ref()?);
        let earliest = self.due(frame, ready).0.min(sent);
        let actual = self.target(frame).unwrap_or(0).max(sent);
        Some(DisplayTiming { id, desired, actual, earliest, margin: earliest.saturating_sub(ready) })
    }
}
