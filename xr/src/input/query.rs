//! Commands that read what the last sync found.

use std::ffi::c_char;

use openxr_sys::{self as xr, ActionType as Kind, InputSourceLocalizedNameFlags as NameFlags};
use vblank_guest::lock;

use super::action::{Action, user_among};
use super::profile::{Profile, User};
use super::sync::SyncedState;
use crate::error::{Result, fail};
use crate::ffi::{In, InOut, Out, OutArray};
use crate::handle;
use crate::session::{Session, with_session};

fn state(session: &Session, info: &In<xr::ActionStateGetInfo>, kind: Kind) -> Result<Option<SyncedState>> {
    let info = info.get()?;
    let action = handle::get::<Action>(info.action)?;
    let input = lock(&session.input);
    input.check_attached(&action)?;
    action.check_kind(kind)?;
    Ok(input.state(action.handle, action.subaction(info.subaction_path)?))
}

/// The three structures that hold a value differ in its type alone.
macro_rules! getter {
    ($name:ident, $command:literal, $structure:ident, $kind:ident, $convert:expr) => {
        pub extern "system" fn $name(
            session: xr::Session,
            info: In<xr::ActionStateGetInfo>,
            mut out: InOut<xr::$structure>,
        ) -> xr::Result {
            with_session($command, session, |session| {
                let (out, state) = (out.get()?, state(session, &info, Kind::$kind)?);
                out.is_active = state.is_some().into();
                out.current_state = $convert(state.map_or([0.0_f32; 2], |state| state.value));
                out.changed_since_last_sync = state.is_some_and(|state| state.changed).into();
                out.last_change_time = state.map_or(xr::Time::from_nanos(0), |state| state.last_change);
                Ok(())
            })
        }
    };
}

getter!(get_boolean, "xrGetActionStateBoolean", ActionStateBoolean, BOOLEAN_INPUT, |[x, _]: [f32; 2]| (x != 0.0)
    .into());
getter!(get_float, "xrGetActionStateFloat", ActionStateFloat, FLOAT_INPUT, |[x, _]: [f32; 2]| x);
getter!(get_vector, "xrGetActionStateVector2f", ActionStateVector2f, VECTOR2F_INPUT, |[x, y]: [f32; 2]| xr::Vector2f {
    x,
    y
});

pub extern "system" fn get_pose(
    session: xr::Session,
    info: In<xr::ActionStateGetInfo>,
    mut out: InOut<xr::ActionStatePose>,
) -> xr::Result {
    with_session("xrGetActionStatePose", session, |session| {
        out.get()?.is_active = state(session, &info, Kind::POSE_INPUT)?.is_some().into();
        Ok(())
    })
}

pub extern "system" fn get_current_profile(
    session: xr::Session,
    user: xr::Path,
    mut out: InOut<xr::InteractionProfileState>,
) -> xr::Result {
    with_session("xrGetCurrentInteractionProfile", session, |session| {
        let (out, input) = (out.get()?, lock(&session.input));
        input.check_any_attached()?;
        let is_hand = matches!(user_among(&session.instance, user, &User::ALL)?, User::Hand(_));
        out.interaction_profile = match input.profile() {
            Some(profile) if is_hand => session.instance.paths.intern(&[Profile::PREFIX, profile.name].concat()),
            _ => xr::Path::NULL,
        };
        Ok(())
    })
}

pub extern "system" fn enumerate_sources(
    session: xr::Session,
    info: In<xr::BoundSourcesForActionEnumerateInfo>,
    capacity: u32,
    count: Out<u32>,
    sources: OutArray<xr::Path>,
) -> xr::Result {
    with_session("xrEnumerateBoundSourcesForAction", session, |session| {
        let action = handle::get::<Action>(info.get()?.action)?;
        let input = lock(&session.input);
        input.check_attached(&action)?;
        let paths = input.bindings_of(action.handle).map(|binding| session.instance.paths.intern(&binding.path()));
        let mut paths: Vec<_> = paths.collect();
        paths.sort();
        paths.dedup();
        sources.fill(capacity, &count, &paths)
    })
}

/// "touch_controller" becomes "Touch Controller".
fn title(name: &str) -> String {
    let words = name.split(['_', '/']).filter_map(|word| word.split_at_checked(1));
    words.map(|(first, rest)| first.to_uppercase() + rest).collect::<Vec<_>>().join(" ")
}

pub extern "system" fn get_source_name(
    session: xr::Session,
    info: In<xr::InputSourceLocalizedNameGetInfo>,
    capacity: u32,
    count: Out<u32>,
    buffer: OutArray<c_char>,
) -> xr::Result {
    with_session("xrGetInputSourceLocalizedName", session, |session| {
        let (info, input) = (info.get()?, lock(&session.input));
        input.check_any_attached()?;
        if info.which_components.is_empty() {
            fail!(ERROR_VALIDATION_FAILURE, "whichComponents is 0");
        }
        let path = session.instance.paths.text(info.source_path)?;
        let ["", "user", "hand", side, "input" | "output", identifier, ..] = path.split('/').collect::<Vec<_>>()[..]
        else {
            fail!(ERROR_PATH_UNSUPPORTED, "{path} is not a source of a controller");
        };
        let parts = [
            (NameFlags::USER_PATH, title(side) + " Hand"),
            (NameFlags::INTERACTION_PROFILE, title(input.profile().map_or("controller", |profile| profile.name))),
            (NameFlags::COMPONENT, title(identifier)),
        ];
        let parts = parts.into_iter().filter(|part| info.which_components.contains(part.0));
        buffer.fill_text(capacity, &count, &parts.map(|part| part.1).collect::<Vec<_>>().join(" "))
    })
}
