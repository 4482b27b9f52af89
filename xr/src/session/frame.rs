//! The frame loop.

use std::sync::PoisonError;

use openxr_sys::{self as xr, SessionState as State};
use vblank_guest::lock;
use vblank_harness::faults::Call;
use vblank_harness::frames::{Frame, Output};

use super::lifecycle::Lifecycle;
use super::{Session, with_session};
use crate::clock;
use crate::compositor::Scene;
use crate::error::{Result, fail};
use crate::ffi::{In, InOut};

impl Session {
    /// Blocks until the frame from the previous `xrWaitFrame` has been begun, which another thread may do.
    fn await_begin(&self) -> Result<()> {
        let limit = clock::time_limit();
        let waited = self.changed.wait_timeout_while(lock(&self.lifecycle), limit, |lifecycle| lifecycle.blocks_wait());
        if waited.unwrap_or_else(PoisonError::into_inner).1.timed_out() {
            fail!(ERROR_CALL_ORDER_INVALID, "the previous xrWaitFrame has had no xrBeginFrame for {limit:?}");
        }
        self.instance.check_alive()
    }

    fn is_visible(&self) -> bool {
        self.compositor.is_some() && matches!(self.state(), State::VISIBLE | State::FOCUSED)
    }
}

pub extern "system" fn wait(
    session: xr::Session,
    info: In<xr::FrameWaitInfo>,
    mut state: InOut<xr::FrameState>,
) -> xr::Result {
    with_session("xrWaitFrame", session, |session| {
        info.check_optional()?;
        let (state, clock) = (state.get()?, &session.instance.clock);
        session.inject(Call::XrWaitFrame)?;
        // A headless session may use this call for its pace alone, and never begin a frame.
        if session.compositor.is_some() {
            session.await_begin()?;
        }
        lock(&session.lifecycle).check_running()?;
        clock.tick();
        let moment = clock.now();
        session.update(|lifecycle| lifecycle.wait_frame().map(|()| session.follow_script(lifecycle, moment)))?;
        state.predicted_display_time = moment.time();
        state.predicted_display_period = xr::Duration::from_nanos(clock.period);
        state.should_render = session.is_visible().into();
        Ok(())
    })
}

pub extern "system" fn begin(session: xr::Session, info: In<xr::FrameBeginInfo>) -> xr::Result {
    with_session("xrBeginFrame", session, |session| {
        info.check_optional()?;
        session.inject(Call::XrBeginFrame)?;
        let discarded = session.update(Lifecycle::begin_frame)?;
        Ok(if discarded { xr::Result::FRAME_DISCARDED } else { xr::Result::SUCCESS })
    })
}

pub extern "system" fn end(session: xr::Session, info: In<xr::FrameEndInfo>) -> xr::Result {
    with_session("xrEndFrame", session, |session| {
        let info = info.get()?;
        lock(&session.lifecycle).check_frame_begun()?;
        // SAFETY: the structure is the application's, so its pointers are as its valid usage says.
        let scene = unsafe { Scene::read(session, info) }?;
        session.inject(Call::XrEndFrame)?;
        match &session.compositor {
            Some(compositor) => compositor.submit(scene)?,
            // There is no picture, but the frame counts for `--exit-after`.
            None => drop(Frame::next(Output::Headset)),
        }
        session.update(Lifecycle::end_frame);
        Ok(())
    })
}
