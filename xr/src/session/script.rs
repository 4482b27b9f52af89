//! The script's events, as they reach a session.

use openxr_sys::SessionState as State;

use super::Session;
use super::lifecycle::Lifecycle;
use crate::script::Moment;

impl Session {
    /// Applies the script's events up to `moment`. Each changes the session's state, even if the next undoes it.
    pub(super) fn follow_script(&self, lifecycle: &mut Lifecycle, moment: Moment) {
        for &(_, event) in
            self.instance.script.events[lifecycle.events_applied..].iter().take_while(|event| event.0 <= moment)
        {
            lifecycle.events_applied += 1;
            lifecycle.apply(event);
            lifecycle.advance();
        }
    }

    /// A running headless session may have no frames to move time, so the calls that depend on time move it.
    pub fn pass_headless_time(&self, reads_real_time: bool) {
        self.update(|lifecycle| {
            if self.compositor.is_none() && lifecycle.is_running() {
                self.instance.clock.pass_without_frames(reads_real_time);
                self.follow_script(lifecycle, self.instance.clock.now());
            }
        });
    }

    /// An idle session has no frames to move time, so polling for events moves it to the script's next event.
    pub fn pass_idle_time(&self) {
        self.update(|lifecycle| {
            if lifecycle.state() == State::IDLE
                && let Some(&(moment, _)) = self.instance.script.events.get(lifecycle.events_applied)
                && self.instance.clock.skip_to(moment)
            {
                self.follow_script(lifecycle, moment);
            }
        });
    }
}
