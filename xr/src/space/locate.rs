//! Locating spaces and views in one another.

use openxr_sys::{self as xr, SpaceLocationFlags as Located, SpaceVelocityFlags as Moving};

use super::{Anchor, Space};
use crate::error::{entry_point, fail};
use crate::ffi::{self, In, InOut, Out, OutArray};
use crate::pose::{Pose, to_xr};
use crate::script::{Moment, Placement};
use crate::session::with_session;
use crate::{clock, handle, system};

/// Velocities are measured over this many nanoseconds after the time asked for.
const INTERVAL: i64 = 100_000;

fn relate(space: &Space, base: &Space, moment: Moment) -> Option<Placement> {
    // Spaces on one device keep their relation whether or not it is tracked.
    if space.anchor == base.anchor {
        return Some(Placement { pose: base.offset.inverse() * space.offset, tracked: true });
    }
    let (space, base) = (space.place(moment)?, base.place(moment)?);
    Some(Placement { pose: base.pose.inverse() * space.pose, tracked: space.tracked && base.tracked })
}

fn location(placement: Option<Placement>) -> xr::SpaceLocationData {
    let valid = Located::ORIENTATION_VALID | Located::POSITION_VALID;
    let location_flags = match placement {
        Some(Placement { tracked: true, .. }) => valid | Located::ORIENTATION_TRACKED | Located::POSITION_TRACKED,
        Some(_) => valid,
        None => Located::EMPTY,
    };
    xr::SpaceLocationData { location_flags, pose: placement.map_or(Pose::IDENTITY, |placement| placement.pose).into() }
}

fn velocity(space: &Space, base: &Space, moment: Moment) -> xr::SpaceVelocityData {
    let pose_at = |moment| relate(space, base, moment).map(|placement| placement.pose);
    let ends = pose_at(moment).zip(pose_at(Moment(moment.0.saturating_add(INTERVAL))));
    let (from, to) = ends.unwrap_or((Pose::IDENTITY, Pose::IDENTITY));
    let per_second = 1e9 / INTERVAL as f64;
    xr::SpaceVelocityData {
        velocity_flags: if ends.is_some() { Moving::LINEAR_VALID | Moving::ANGULAR_VALID } else { Moving::EMPTY },
        linear_velocity: to_xr((to.position - from.position) * per_second),
        angular_velocity: to_xr((to.rotation * from.rotation.inverse()).small_angle() * per_second),
    }
}

pub extern "system" fn one(
    space: xr::Space,
    base: xr::Space,
    time: xr::Time,
    mut out: InOut<xr::SpaceLocation>,
) -> xr::Result {
    entry_point("xrLocateSpace", || {
        let space = handle::get::<Space>(space)?;
        space.session.run(|session| {
            let (base, located) = (Space::of(session, base)?, out.get()?);
            let moment = clock::moment(time)?;
            xr::SpaceLocationData { location_flags: located.location_flags, pose: located.pose } =
                location(relate(&space, &base, moment));
            if let Some(out) = out.chained::<xr::SpaceVelocity>() {
                let velocity = velocity(&space, &base, moment);
                out.velocity_flags = velocity.velocity_flags;
                out.linear_velocity = velocity.linear_velocity;
                out.angular_velocity = velocity.angular_velocity;
            }
            Ok(())
        })
    })
}

pub extern "system" fn many(
    session: xr::Session,
    info: In<xr::SpacesLocateInfo>,
    mut out: InOut<xr::SpaceLocations>,
) -> xr::Result {
    with_session("xrLocateSpaces", session, |session| {
        let (info, locations) = (info.get()?, *out.get()?);
        let velocities = out.chained::<xr::SpaceVelocities>().copied();
        let count = info.space_count;
        if count == 0 || locations.location_count != count || velocities.is_some_and(|out| out.velocity_count != count)
        {
            fail!(ERROR_VALIDATION_FAILURE, "spaceCount, locationCount and velocityCount must be equal and above 0");
        }
        let (base, moment) = (Space::of(session, info.base_space)?, clock::moment(info.time)?);
        // SAFETY: each array has `count` items, by the valid usage of its structure.
        let (spaces, locations, mut velocities) = unsafe {
            let velocities = velocities.map(|out| ffi::array_mut(out.velocities, count)).transpose()?;
            (ffi::array(info.spaces, count)?, ffi::array_mut(locations.locations, count)?, velocities)
        };
        for (index, &space) in spaces.iter().enumerate() {
            let space = Space::of(session, space)?;
            locations[index] = location(relate(&space, &base, moment));
            if let Some(velocities) = &mut velocities {
                velocities[index] = velocity(&space, &base, moment);
            }
        }
        Ok(())
    })
}

pub extern "system" fn views(
    session: xr::Session,
    info: In<xr::ViewLocateInfo>,
    mut state: InOut<xr::ViewState>,
    capacity: u32,
    count: Out<u32>,
    views: OutArray<xr::View>,
) -> xr::Result {
    with_session("xrLocateViews", session, |session| {
        let (info, state) = (info.get()?, state.get()?);
        let base = Space::of(session, info.space)?;
        system::check_view_configuration(info.view_configuration_type)?;
        let head = Space { handle: info.space, session: session.clone(), anchor: Anchor::Head, offset: Pose::IDENTITY };
        let head = relate(&head, &base, clock::moment(info.display_time)?);
        // The two sets of flags have the same bits.
        state.view_state_flags = xr::ViewStateFlags::from_raw(location(head).location_flags.into_raw());
        let headset = session.instance.script.headset;
        let eyes = headset.eyes(head.map_or(Pose::IDENTITY, |head| head.pose));
        views.fill_each(capacity, &count, &eyes, |view, &eye| (view.pose, view.fov) = (eye.into(), headset.fov()))
    })
}
