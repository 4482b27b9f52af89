//! The state machine behind a lock, and every wait on it.

use super::sync::{Condvar, Mutex, now};
use crate::state::{Action, Ended, Event, Outcome, Show, State};
use crate::{Error, MILLISECOND, NEVER, Nanos, Result};

/// How often a thread that sleeps on the window system's socket checks whether another has made the swapchain fail.
const SOCKET_SLICE: Nanos = 50 * MILLISECOND;

/// Data that stays with a frame while it is queued.
pub trait Payload {
    /// Called, with no lock held, once the frame has been shown or dropped.
    fn end(self, shown: Option<Nanos>);
}

/// A window system's events for one swapchain. They are read by whichever threads need them, several at once.
pub trait EventSource: Send + Sync {
    /// Gives `handle` the events as they arrive, until it returns true or the deadline passes. It is also called, with
    /// none, before any sleep and whenever another thread may have taken some. No two calls of it overlap.
    fn read(&self, deadline: Nanos, handle: &mut dyn FnMut(Vec<Event>) -> bool) -> Result;
}

/// `None` if there are no events, or if another thread is there to read them.
pub type Events<'a> = Option<&'a dyn EventSource>;

pub struct Engine<T> {
    state: Mutex<State<T>>,
    /// Wakes the application's threads.
    changed: Condvar,
    /// Wakes the thread that shows frames, which most changes do not concern.
    work: Condvar,
}

impl<T: Payload> Engine<T> {
    pub fn new(state: State<T>) -> Self {
        Self { state: Mutex::new(state), changed: Condvar::default(), work: Condvar::default() }
    }

    /// For calls that can neither end a frame nor end a wait.
    pub fn inspect<R>(&self, act: impl FnOnce(&mut State<T>) -> R) -> R {
        act(&mut self.state.lock())
    }

    /// Changes the state and wakes whoever that may concern.
    pub fn update<R>(&self, act: impl FnOnce(&mut State<T>) -> R) -> R {
        let mut state = self.state.lock();
        let result = act(&mut state);
        let (ended, has_work) = (state.take_ended(), state.has_work() || state.is_closed());
        drop(state);
        self.changed.notify_all();
        if has_work {
            self.work.notify_all();
        }
        ended.into_iter().for_each(|Ended { payload, shown }| payload.end(shown));
        result
    }

    /// Waits until `poll` gives something. `None` means that the whole time has passed.
    pub fn wait<R>(&self, deadline: Nanos, mut poll: impl FnMut(&mut State<T>) -> Option<R>) -> Option<R> {
        let mut state = self.state.lock();
        loop {
            let result = poll(&mut state);
            if result.is_some() || now() >= deadline {
                return result;
            }
            state = self.changed.wait_until(state, deadline);
        }
    }

    /// Like [`Self::wait`], but reads the window system's events while `needs_events`.
    fn wait_reading<R>(
        &self,
        events: Events,
        deadline: Nanos,
        needs_events: fn(&State<T>) -> bool,
        mut poll: impl FnMut(&mut State<T>) -> Option<R>,
    ) -> Option<R> {
        let Some(source) = events else { return self.wait(deadline, poll) };
        self.read_arrived(events);
        loop {
            let result_or_need = self.wait(deadline, |state| {
                let need = |state: &State<T>| Err((state.event_count(), state.feedback_deadline().unwrap_or(NEVER)));
                poll(state).map(Ok).or_else(|| needs_events(state).then(|| need(state)))
            });
            match result_or_need? {
                Ok(result) => return Some(result),
                Err(_) if now() >= deadline => return None,
                Err((count, expiry)) => self.read(source, deadline.min(expiry).min(now() + SOCKET_SLICE), count),
            }
        }
    }

    /// Handles the events that have arrived, without waiting.
    pub fn read_arrived(&self, events: Events) {
        events.inspect(|&source| self.read(source, 0, 0));
    }

    /// Handles events until the deadline, or until [`State::event_count`] is above `count`.
    fn read(&self, source: &dyn EventSource, deadline: Nanos, count: u64) {
        let start = now();
        let result = source.read(deadline, &mut |events| {
            if !events.is_empty() {
                self.update(|state| events.into_iter().for_each(|event| state.handle(event, now())));
            }
            self.inspect(|state| state.event_count() > count)
        });
        self.update(|state| match result {
            Ok(()) => state.expire_feedback(start),
            Err(error) => state.fail(error),
        });
    }

    fn await_feedback(&self, events: Events) {
        self.wait_reading(events, NEVER, State::awaits_feedback, |state| (!state.awaits_feedback()).then_some(()));
    }

    pub fn acquire(&self, events: Events, deadline: Nanos, shuffle: Option<usize>) -> Result<usize> {
        let image = self.wait_reading(events, deadline, State::awaits_release, |state| state.acquire(shuffle));
        image.unwrap_or(Err(Error::Timeout))
    }

    pub fn wait_for_present(&self, events: Events, present_id: u64, deadline: Nanos) -> Result {
        let result = self.wait_reading(events, deadline, State::awaits_feedback, |state| state.wait_result(present_id));
        result.unwrap_or(Err(Error::Timeout))
    }

    /// Shows frames as they fall due until the state is closed. With `refreshes`, [`State::refresh`] is also shown between
    /// presents.
    pub fn run(&self, events: Events, refreshes: bool, mut show: impl FnMut(&Show) -> Result<Outcome>) {
        let mut last_refresh = 0;
        let mut state = self.state.lock();
        loop {
            let time = now();
            let refresh = state.refresh().filter(|_| refreshes);
            let refresh_due = if refresh.is_some() { state.next_refresh(last_refresh) } else { NEVER };
            let frame = match (state.step(time), refresh) {
                (Action::Show(frame), _) => frame,
                (Action::AwaitFeedback, _) => {
                    drop(state);
                    self.await_feedback(events);
                    state = self.state.lock();
                    continue;
                }
                _ if state.is_closed() => return,
                (_, Some(frame)) if refresh_due <= time => {
                    last_refresh = time;
                    frame
                }
                (Action::Wait(due), _) => {
                    state = self.work.wait_until(state, due.min(refresh_due));
                    continue;
                }
            };
            drop(state);
            self.show(&frame, &mut show);
            state = self.state.lock();
        }
    }

    /// Shows what is left at once, waiting until `deadline` for frames that are not ready, and then ends [`Self::run`].
    pub fn close(&self, deadline: Nanos) {
        self.update(State::flush);
        self.wait(deadline, |state| (state.is_idle() || state.is_lost()).then_some(()));
        self.update(State::close);
    }

    /// Shows frames on this thread until the queue is empty.
    pub fn drain(&self, events: Events, mut show: impl FnMut(&Show) -> Result<Outcome>) {
        self.read_arrived(events);
        let mut state = self.state.lock();
        while !state.is_idle() && !state.is_lost() {
            state = match state.step(now()) {
                Action::Wait(due) => self.changed.wait_until(state, due),
                Action::AwaitFeedback => {
                    drop(state);
                    self.await_feedback(events);
                    self.state.lock()
                }
                Action::Show(frame) => {
                    drop(state);
                    self.show(&frame, &mut show);
                    self.state.lock()
                }
            };
        }
    }

    fn show(&self, frame: &Show, show: impl FnOnce(&Show) -> Result<Outcome>) {
        // The step may have dropped frames, whose images can be used while this one is shown.
        self.update(|_| ());
        let outcome = show(frame);
        self.update(|state| {
            let outcome = outcome.inspect_err(|&error| state.fail(error));
            state.finish(outcome.unwrap_or(Outcome::Skipped), now());
        });
    }
}
