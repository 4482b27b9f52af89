//! Sessions.

mod faults;
pub mod frame;
mod lifecycle;
mod script;

use std::sync::{Arc, Condvar, Mutex};

use openxr_sys::{self as xr, SessionState as State};
use vblank_guest::lock;

use crate::compositor::Compositor;
use crate::error::{Outcome, Result, entry_point, fail};
use crate::event::Event;
use crate::extension::Extension;
use crate::ffi::{In, Out};
use crate::handle::{self, Object};
use crate::input::sync::Input;
use crate::instance::{Instance, with_instance};
use crate::script::ScriptEvent;
use crate::system;
use crate::vulkan::Device;
use lifecycle::{Change, Lifecycle};

pub struct Session {
    pub handle: xr::Session,
    pub instance: Arc<Instance>,
    /// `None` in a headless session.
    pub compositor: Option<Compositor>,
    pub input: Mutex<Input>,
    lifecycle: Mutex<Lifecycle>,
    changed: Condvar,
}

impl Object for Session {
    type Handle = xr::Session;
    const NAME: &str = "XrSession";
}

impl Session {
    /// Runs the body of a command on this session or one of its children, with the rules for lost sessions around it.
    pub fn run<T: Outcome>(self: &Arc<Self>, body: impl FnOnce(&Arc<Self>) -> Result<T>) -> Result<xr::Result> {
        self.instance.check_alive()?;
        lock(&self.lifecycle).check_not_lost()?;
        let outcome = body(self).inspect_err(|error| {
            if error.code == xr::Result::ERROR_SESSION_LOST {
                self.update(Lifecycle::lose);
            }
        })?;
        Ok(if self.is_being_lost() { xr::Result::SESSION_LOSS_PENDING } else { outcome.code() })
    }

    /// The one way to change the lifecycle: it sends the events and wakes a blocked `xrWaitFrame`.
    fn update<T>(&self, change: impl FnOnce(&mut Lifecycle) -> T) -> T {
        let mut lifecycle = lock(&self.lifecycle);
        let result = change(&mut lifecycle);
        lifecycle.advance();
        for change in lifecycle.changes.drain(..) {
            match change {
                Change::State(state) => {
                    vblank_guest::info!("the session is {state:?}");
                    self.instance.events.push(Event::StateChanged(
                        self.handle,
                        state,
                        self.instance.clock.now().time(),
                    ));
                }
                Change::Presence(present) if self.instance.has(Extension::UserPresence) => {
                    self.instance.events.push(Event::PresenceChanged(self.handle, present));
                }
                Change::Presence(_) => {}
            }
        }
        self.changed.notify_all();
        result
    }

    fn state(&self) -> State {
        lock(&self.lifecycle).state()
    }

    pub fn is_focused(&self) -> bool {
        self.state() == State::FOCUSED
    }

    pub fn is_being_lost(&self) -> bool {
        self.state() == State::LOSS_PENDING
    }

    pub fn check_owns(&self, owner: &Self, kind: &str) -> Result<()> {
        if owner.handle != self.handle {
            fail!(ERROR_VALIDATION_FAILURE, "the {kind} belongs to another session");
        }
        Ok(())
    }

    /// Completes the frames in flight and their captures.
    pub fn finish_frames(&self) {
        if let Some(compositor) = &self.compositor {
            compositor.finish();
        }
    }
}

/// Runs a command on a session.
pub fn with_session<T: Outcome>(
    command: &str,
    session: xr::Session,
    body: impl FnOnce(&Arc<Session>) -> Result<T>,
) -> xr::Result {
    entry_point(command, || handle::get::<Session>(session)?.run(body))
}

fn create_compositor(
    instance: &Instance,
    binding: Option<&xr::GraphicsBindingVulkanKHR>,
) -> Result<Option<Compositor>> {
    let Some(binding) = binding else {
        if !instance.has(Extension::Headless) {
            fail!(ERROR_GRAPHICS_DEVICE_INVALID, "a session needs a Vulkan graphics binding, or XR_MND_headless");
        }
        return Ok(None);
    };
    if !instance.vulkan.requirements_read() {
        fail!(ERROR_GRAPHICS_REQUIREMENTS_CALL_MISSING, "call xrGetVulkanGraphicsRequirementsKHR or its 2 form first");
    }
    // SAFETY: the specification has the application keep these handles alive until it has destroyed the session.
    let device = unsafe { Device::borrow(&instance.vulkan, binding) }?;
    Ok(Some(Compositor::new(device, instance.script.headset)))
}

pub extern "system" fn create(
    instance: xr::Instance,
    info: In<xr::SessionCreateInfo>,
    session: Out<xr::Session>,
) -> xr::Result {
    with_instance("xrCreateSession", instance, |instance| {
        system::check(info.get()?.system_id)?;
        if !handle::children::<Session>(instance.handle).is_empty() {
            fail!(ERROR_LIMIT_REACHED, "an instance has one session at a time");
        }
        session.put(|| {
            let compositor = create_compositor(instance, info.chained())?;
            let session = handle::create(instance.handle, |handle| Session {
                handle,
                instance: instance.clone(),
                compositor,
                input: Mutex::default(),
                lifecycle: Mutex::new(Lifecycle::new()),
                changed: Condvar::new(),
            })?;
            session.update(|lifecycle| session.follow_script(lifecycle, instance.clock.now()));
            vblank_harness::device_created();
            Ok(session.handle)
        })
    })
}

pub extern "system" fn destroy(session: xr::Session) -> xr::Result {
    entry_point("xrDestroySession", || {
        let session = handle::get::<Session>(session)?;
        session.finish_frames();
        handle::destroy::<Session>(session.handle)?;
        session.instance.events.forget(session.handle);
        Ok(())
    })
}

pub extern "system" fn begin(session: xr::Session, info: In<xr::SessionBeginInfo>) -> xr::Result {
    with_session("xrBeginSession", session, |session| {
        let (info, headless) = (info.get()?, session.compositor.is_none());
        if !headless {
            system::check_view_configuration(info.primary_view_configuration_type)?;
        }
        session.update(|lifecycle| lifecycle.begin(headless).map(|()| session.instance.clock.restart()))
    })
}

pub extern "system" fn end(session: xr::Session) -> xr::Result {
    with_session("xrEndSession", session, |session| session.update(Lifecycle::end).map(|()| session.finish_frames()))
}

pub extern "system" fn request_exit(session: xr::Session) -> xr::Result {
    with_session("xrRequestExitSession", session, |session| {
        session.update(|lifecycle| lifecycle.check_running().map(|()| lifecycle.apply(ScriptEvent::Exit)))
    })
}
