//! The session's state machine. It only decides; the session reads the script for it and sends its events.

use openxr_sys::SessionState as State;

use crate::error::{Result, fail};
use crate::script::ScriptEvent;

/// A session whose loss is pending is lost after this many more frames: few, so that a short run shows up an
/// application that ignores the warning.
const FRAMES_UNTIL_LOSS: u32 = 5;

/// Something that the application must be told.
#[derive(Clone, Copy)]
pub enum Change {
    State(State),
    Presence(bool),
}

pub struct Lifecycle {
    state: State,
    /// From `xrBeginSession` to `xrEndSession`.
    running: bool,
    /// Whether the frame loop has started in this run.
    synchronized: bool,
    worn: bool,
    shown: bool,
    focused: bool,
    exiting: bool,
    /// Once the loss is announced: the frames until it happens.
    frames_until_loss: Option<u32>,
    /// Whether a frame has been waited for and not yet begun.
    frame_waited: bool,
    frame_begun: bool,
    /// How many of the script's events have been applied.
    pub events_applied: usize,
    pub changes: Vec<Change>,
}

impl Lifecycle {
    pub fn new() -> Self {
        Self {
            state: State::IDLE,
            running: false,
            synchronized: false,
            worn: true,
            shown: true,
            focused: true,
            exiting: false,
            frames_until_loss: None,
            frame_waited: false,
            frame_begun: false,
            events_applied: 0,
            changes: vec![Change::State(State::IDLE)],
        }
    }

    pub fn state(&self) -> State {
        self.state
    }

    pub fn is_running(&self) -> bool {
        self.running
    }

    /// Walks the specification's graph, an edge at a time, to the state that fits the conditions.
    pub fn advance(&mut self) {
        let stop = self.exiting || !self.worn;
        loop {
            let next = match self.state {
                State::IDLE if self.exiting => State::EXITING,
                State::IDLE if self.worn => State::READY,
                State::READY if self.running && (self.synchronized || stop) => State::SYNCHRONIZED,
                State::SYNCHRONIZED if stop => State::STOPPING,
                State::SYNCHRONIZED if self.shown => State::VISIBLE,
                State::VISIBLE if stop || !self.shown => State::SYNCHRONIZED,
                State::VISIBLE if self.focused => State::FOCUSED,
                State::FOCUSED if stop || !self.shown || !self.focused => State::VISIBLE,
                _ => return,
            };
            self.enter(next);
        }
    }

    pub fn apply(&mut self, event: ScriptEvent) {
        let was_worn = self.worn;
        match event {
            ScriptEvent::FocusLost | ScriptEvent::FocusGained => self.focused = event == ScriptEvent::FocusGained,
            ScriptEvent::Hidden | ScriptEvent::Shown => self.shown = event == ScriptEvent::Shown,
            ScriptEvent::HeadsetOff | ScriptEvent::HeadsetOn => self.worn = event == ScriptEvent::HeadsetOn,
            ScriptEvent::Exit => self.exiting = true,
        }
        if self.running && self.worn != was_worn {
            self.changes.push(Change::Presence(self.worn));
        }
    }

    /// A headless session needs no frame loop to be synchronized.
    pub fn begin(&mut self, headless: bool) -> Result<()> {
        if self.running {
            fail!(ERROR_SESSION_RUNNING, "the session has begun already");
        }
        if !matches!(self.state, State::READY | State::LOSS_PENDING) {
            fail!(ERROR_SESSION_NOT_READY, "the session is {:?}", self.state);
        }
        (self.running, self.synchronized) = (true, headless);
        self.changes.push(Change::Presence(self.worn));
        Ok(())
    }

    pub fn end(&mut self) -> Result<()> {
        self.check_running()?;
        match self.state {
            State::STOPPING => self.enter(State::IDLE),
            State::LOSS_PENDING => {}
            state => fail!(ERROR_SESSION_NOT_STOPPING, "the session is {state:?}; call xrRequestExitSession first"),
        }
        (self.running, self.frame_waited, self.frame_begun) = (false, false, false);
        Ok(())
    }

    pub fn check_running(&self) -> Result<()> {
        if !self.running {
            fail!(ERROR_SESSION_NOT_RUNNING, "the session has not begun, or has ended");
        }
        Ok(())
    }

    /// Whether `xrWaitFrame` must block until another thread calls `xrBeginFrame`.
    pub fn blocks_wait(&self) -> bool {
        self.frame_waited && self.frames_until_loss != Some(0)
    }

    pub fn wait_frame(&mut self) -> Result<()> {
        self.check_running()?;
        self.frames_until_loss = self.frames_until_loss.map(|frames| frames.saturating_sub(1));
        self.check_not_lost()?;
        (self.frame_waited, self.synchronized) = (true, true);
        Ok(())
    }

    /// Says whether a frame that was begun earlier is discarded.
    pub fn begin_frame(&mut self) -> Result<bool> {
        self.check_running()?;
        if !std::mem::take(&mut self.frame_waited) {
            fail!(ERROR_CALL_ORDER_INVALID, "each xrBeginFrame needs an xrWaitFrame before it");
        }
        Ok(std::mem::replace(&mut self.frame_begun, true))
    }

    pub fn check_frame_begun(&self) -> Result<()> {
        self.check_running()?;
        if !self.frame_begun {
            fail!(ERROR_CALL_ORDER_INVALID, "each xrEndFrame needs an xrBeginFrame before it");
        }
        Ok(())
    }

    pub fn end_frame(&mut self) {
        self.frame_begun = false;
    }

    pub fn announce_loss(&mut self) {
        if self.frames_until_loss.is_none() {
            self.frames_until_loss = Some(FRAMES_UNTIL_LOSS);
            self.enter(State::LOSS_PENDING);
        }
    }

    pub fn lose(&mut self) {
        self.announce_loss();
        self.frames_until_loss = Some(0);
    }

    pub fn check_not_lost(&self) -> Result<()> {
        if self.frames_until_loss == Some(0) {
            fail!(ERROR_SESSION_LOST, "the session is lost; destroy it and create another");
        }
        Ok(())
    }

    fn enter(&mut self, state: State) {
        self.state = state;
        self.changes.push(Change::State(state));
    }
}
