//! The instance's event queue.

use std::collections::VecDeque;
use std::ptr::null;
use std::sync::Mutex;

use openxr_sys as xr;
use vblank_guest::lock;

use crate::error::entry_point;
use crate::ffi::InOut;
use crate::handle;
use crate::instance::Instance;
use crate::session::Session;

#[derive(Clone, Copy)]
pub enum Event {
    InstanceLossPending(xr::Time),
    StateChanged(xr::Session, xr::SessionState, xr::Time),
    ProfileChanged(xr::Session),
    PresenceChanged(xr::Session, bool),
}

impl Event {
    fn session(self) -> Option<xr::Session> {
        match self {
            Self::InstanceLossPending(_) => None,
            Self::StateChanged(session, ..) | Self::ProfileChanged(session) | Self::PresenceChanged(session, _) => {
                Some(session)
            }
        }
    }

    fn write(self, buffer: &mut xr::EventDataBuffer) {
        macro_rules! write_as {
            ($name:ident { $($members:tt)* }) => {{
                const { assert!(size_of::<xr::$name>() <= size_of::<xr::EventDataBuffer>()) };
                let event = xr::$name { ty: xr::$name::TYPE, next: null(), $($members)* };
                // SAFETY: the buffer is large enough, and aligned for pointers like every event.
                unsafe { std::ptr::from_mut(buffer).cast::<xr::$name>().write(event) }
            }};
        }
        match self {
            Self::InstanceLossPending(loss_time) => write_as!(EventDataInstanceLossPending { loss_time }),
            Self::StateChanged(session, state, time) => {
                write_as!(EventDataSessionStateChanged { session, state, time })
            }
            Self::ProfileChanged(session) => write_as!(EventDataInteractionProfileChanged { session }),
            Self::PresenceChanged(session, present) => {
                write_as!(EventDataUserPresenceChangedEXT { session, is_user_present: present.into() })
            }
        }
    }
}

#[derive(Default)]
pub struct Events(Mutex<VecDeque<Event>>);

impl Events {
    pub fn push(&self, event: Event) {
        lock(&self.0).push_back(event);
    }

    /// Drops the events of a destroyed session, whose handle must not reach the application again.
    pub fn forget(&self, session: xr::Session) {
        lock(&self.0).retain(|event| event.session() != Some(session));
    }
}

pub extern "system" fn poll(instance: xr::Instance, mut buffer: InOut<xr::EventDataBuffer>) -> xr::Result {
    entry_point("xrPollEvent", || {
        // A lost instance still hands out its last events: they tell of the loss.
        let instance = handle::get::<Instance>(instance)?;
        let buffer = buffer.get()?;
        if let Some(event) = lock(&instance.events.0).pop_front() {
            event.write(buffer);
            return Ok(xr::Result::SUCCESS);
        }
        instance.check_alive()?;
        for session in handle::children::<Session>(instance.handle) {
            session.pass_headless_time(false);
            session.pass_idle_time();
        }
        Ok(xr::Result::EVENT_UNAVAILABLE)
    })
}
