//! Haptic output. The simulated controllers have no motor, so a vibration is a line in the log.

use std::fmt::Display;

use openxr_sys as xr;
use vblank_guest::lock;

use super::action::Action;
use super::profile::User;
use crate::error::Result;
use crate::ffi::In;
use crate::handle;
use crate::session::{Session, with_session};

fn output(session: &Session, info: &xr::HapticActionInfo, what: impl Display) -> Result<xr::Result> {
    let (action, focused) = (handle::get::<Action>(info.action)?, session.is_focused());
    let input = lock(&session.input);
    input.check_attached(&action)?;
    action.check_kind(xr::ActionType::VIBRATION_OUTPUT)?;
    let subaction = action.subaction(info.subaction_path)?;
    if !focused {
        return Ok(xr::Result::SESSION_NOT_FOCUSED);
    }
    for binding in input.bindings_of(action.handle) {
        let user = Some(User::Hand(binding.hand));
        if (subaction.is_none() || subaction == user) && input.state(action.handle, user).is_some() {
            vblank_guest::info!("{} {what}", binding.path());
        }
    }
    Ok(xr::Result::SUCCESS)
}

pub extern "system" fn apply(
    session: xr::Session,
    info: In<xr::HapticActionInfo>,
    vibration: In<xr::HapticVibration>,
) -> xr::Result {
    with_session("xrApplyHapticFeedback", session, |session| {
        let xr::HapticVibration { amplitude, duration, .. } = vibration.get()?;
        let milliseconds = duration.as_nanos().max(0) / 1_000_000;
        output(session, info.get()?, format_args!("vibrates at amplitude {amplitude} for {milliseconds} ms"))
    })
}

pub extern "system" fn stop(session: xr::Session, info: In<xr::HapticActionInfo>) -> xr::Result {
    with_session("xrStopHapticFeedback", session, |session| output(session, info.get()?, "stops"))
}
