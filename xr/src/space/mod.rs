//! Spaces. Everything is placed in the stage, whose origin is on the floor under the head's starting point.

pub mod locate;

use std::sync::Arc;

use openxr_sys::{self as xr, ReferenceSpaceType as Reference};
use vblank_guest::lock;

use crate::error::{Result, entry_point, fail};
use crate::extension::Extension;
use crate::ffi::{In, Out, OutArray};
use crate::handle::{self, Object};
use crate::input::action::Action;
use crate::input::profile::User;
use crate::instance::Instance;
use crate::pose::Pose;
use crate::script::{Device, Moment, Placement, STANDING};
use crate::session::{Session, with_session};

/// The side of the square play area, in metres.
const STAGE_SIDE: f32 = 4.0;

#[derive(Clone, Copy, PartialEq)]
enum Anchor {
    Fixed(Pose),
    Head,
    Action(xr::Action, Option<User>),
}

pub struct Space {
    handle: xr::Space,
    session: Arc<Session>,
    anchor: Anchor,
    offset: Pose,
}

impl Object for Space {
    type Handle = xr::Space;
    const NAME: &str = "XrSpace";
}

impl Space {
    /// Looks up a space that must belong to `session`.
    pub fn of(session: &Session, space: xr::Space) -> Result<Arc<Self>> {
        let space = handle::get::<Self>(space)?;
        session.check_owns(&space.session, Self::NAME)?;
        Ok(space)
    }

    /// Where the space is in the stage; `None` while its action is inactive or its controller is not tracked.
    pub fn place(&self, moment: Moment) -> Option<Placement> {
        let script = &self.session.instance.script;
        let anchor = match self.anchor {
            Anchor::Fixed(pose) => Placement { pose, tracked: true },
            Anchor::Head => script.place(Device::Head, moment),
            Anchor::Action(action, subaction) => {
                let hand = lock(&self.session.input).state(action, subaction)?.hand;
                Some(script.place(Device::Hand(hand), moment)).filter(|placement| placement.tracked)?
            }
        };
        Some(Placement { pose: anchor.pose * self.offset, ..anchor })
    }

    fn create(session: &Arc<Session>, anchor: Anchor, offset: xr::Posef) -> Result<xr::Space> {
        let offset = Pose::checked(offset)?;
        Ok(handle::create(session.handle, |handle| Self { handle, session: session.clone(), anchor, offset })?.handle)
    }
}

fn references(instance: &Instance) -> &'static [Reference] {
    const ALL: &[Reference] = &[Reference::VIEW, Reference::LOCAL, Reference::STAGE, Reference::LOCAL_FLOOR];
    if instance.is_1_1() || instance.has(Extension::LocalFloor) { ALL } else { &ALL[..3] }
}

fn anchor_of(instance: &Instance, reference: Reference) -> Result<Anchor> {
    if !references(instance).contains(&reference) {
        fail!(ERROR_REFERENCE_SPACE_UNSUPPORTED, "{reference:?} is not among {:?}", references(instance));
    }
    Ok(match reference {
        Reference::VIEW => Anchor::Head,
        Reference::LOCAL => Anchor::Fixed(Pose::at(STANDING)),
        _ => Anchor::Fixed(Pose::IDENTITY),
    })
}

pub extern "system" fn enumerate_references(
    session: xr::Session,
    capacity: u32,
    count: Out<u32>,
    spaces: OutArray<Reference>,
) -> xr::Result {
    with_session("xrEnumerateReferenceSpaces", session, |session| {
        spaces.fill(capacity, &count, references(&session.instance))
    })
}

pub extern "system" fn create_reference(
    session: xr::Session,
    info: In<xr::ReferenceSpaceCreateInfo>,
    space: Out<xr::Space>,
) -> xr::Result {
    with_session("xrCreateReferenceSpace", session, |session| {
        let info = info.get()?;
        let anchor = anchor_of(&session.instance, info.reference_space_type)?;
        space.put(|| Space::create(session, anchor, info.pose_in_reference_space))
    })
}

pub extern "system" fn get_bounds(
    session: xr::Session,
    reference: Reference,
    bounds: Out<xr::Extent2Df>,
) -> xr::Result {
    with_session("xrGetReferenceSpaceBoundsRect", session, |session| {
        anchor_of(&session.instance, reference)?;
        let (side, result) = match reference {
            Reference::STAGE => (STAGE_SIDE, xr::Result::SUCCESS),
            _ => (0.0, xr::Result::SPACE_BOUNDS_UNAVAILABLE),
        };
        bounds.set(xr::Extent2Df { width: side, height: side }).map(|()| result)
    })
}

pub extern "system" fn create_for_action(
    session: xr::Session,
    info: In<xr::ActionSpaceCreateInfo>,
    space: Out<xr::Space>,
) -> xr::Result {
    with_session("xrCreateActionSpace", session, |session| {
        let info = info.get()?;
        let action = handle::get::<Action>(info.action)?;
        action.check_kind(xr::ActionType::POSE_INPUT)?;
        let anchor = Anchor::Action(action.handle, action.subaction(info.subaction_path)?);
        space.put(|| Space::create(session, anchor, info.pose_in_action_space))
    })
}

pub extern "system" fn destroy(space: xr::Space) -> xr::Result {
    entry_point("xrDestroySpace", || handle::destroy::<Space>(space))
}
