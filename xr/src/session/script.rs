//! The script's events, as they reach a session.

use openxr_sys::SessionState as State;

use super::Session;
use super::lifecycle::Lifecycle;
use crate::script::Moment;

impl Session {
    /// Applies the script's cues up to `moment`. Each gets its own events, even if the next undoes it.
    pub(super) fn follow_script(&self, lifecycle: &mut Lifecycle, moment: Moment) {
        for &(_, cue) in self.instance.script.cues[lifecycle.cues_seen..].iter().take_while(|cue| cue.0 <= moment) {
            lifecycle.cues_seen += 1;
            lifecycle.apply(cue);
            lifecycle.settle();
        }
    }

    /// An idle session has no frames to move time, so polling for events moves it to the script's next cue.
    pub fn pass_idle_time(&self) {
        self.update(|lifecycle| {
            if lifecycle.state() == State::IDLE
                && let Some(&(moment, _)) = self.instance.script.cues.get(lifecycle.cues_seen)
                && self.instance.clock.skip_to(moment)
            {
                self.follow_script(lifecycle, moment);
            }
        });
    }
}
