//! The state machine behind a lock, and every wait on it.

use super::sync::{Condvar, Mutex, now};
use crate::state::{Action, Ended, Outcome, Show, State};
use crate::{Error, NEVER, Nanos, Result};

/// Data that stays with a frame while it is queued.
pub trait Payload {
    /// Called, with no lock held, once the frame has been shown or dropped.
    fn end(self, shown: Option<Nanos>);
}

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

    pub fn acquire(&self, deadline: Nanos, shuffle: Option<usize>) -> Result<usize> {
        self.wait(deadline, |state| state.acquire(shuffle)).unwrap_or(Err(Error::Timeout))
    }

    pub fn wait_for_present(&self, present_id: u64, deadline: Nanos) -> Result {
        self.wait(deadline, |state| state.wait_result(present_id)).unwrap_or(Err(Error::Timeout))
    }

    /// Shows frames as they fall due until the state is closed. With `refreshes`, [`State::refresh`] is also shown between
    /// presents.
    pub fn run(&self, refreshes: bool, mut show: impl FnMut(&Show) -> Result<Outcome>) {
        let mut last_refresh = 0;
        let mut state = self.state.lock();
        loop {
            let time = now();
            let refresh = state.refresh().filter(|_| refreshes);
            let refresh_due = if refresh.is_some() { state.next_refresh(last_refresh) } else { NEVER };
            let frame = match (state.step(time), refresh) {
                (Action::Show(frame), _) => frame,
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
    pub fn drain(&self, mut show: impl FnMut(&Show) -> Result<Outcome>) {
        let mut state = self.state.lock();
        while !state.is_idle() && !state.is_lost() {
            state = match state.step(now()) {
                Action::Wait(due) => self.changed.wait_until(state, due),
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
            state.finish(outcome.unwrap_or(Outcome::Skipped));
        });
    }
}
