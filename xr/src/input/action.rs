//! Action sets and actions.

use std::ffi::c_char;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use openxr_sys as xr;

use super::profile::User;
use crate::error::{Result, entry_point, fail};
use crate::ffi::{self, In, Out};
use crate::handle::{self, Object};
use crate::instance::{Instance, with_instance};
use crate::path;

pub struct ActionSet {
    pub handle: xr::ActionSet,
    pub instance: Arc<Instance>,
    pub priority: u32,
    names: Names,
    /// Set for good once a session has attached it.
    frozen: AtomicBool,
}

impl Object for ActionSet {
    type Handle = xr::ActionSet;
    const NAME: &str = "XrActionSet";
}

impl ActionSet {
    pub fn freeze(&self) {
        self.frozen.store(true, Ordering::Relaxed);
    }

    pub fn check_not_frozen(&self) -> Result<()> {
        if self.frozen.load(Ordering::Relaxed) {
            fail!(ERROR_ACTIONSETS_ALREADY_ATTACHED, "action set {} is attached to a session", self.names.plain);
        }
        Ok(())
    }
}

pub struct Action {
    pub handle: xr::Action,
    pub set: Arc<ActionSet>,
    pub kind: xr::ActionType,
    pub subactions: Vec<User>,
    names: Names,
}

impl Object for Action {
    type Handle = xr::Action;
    const NAME: &str = "XrAction";
}

impl Action {
    pub fn name(&self) -> &str {
        &self.names.plain
    }

    pub fn check_kind(&self, kind: xr::ActionType) -> Result<()> {
        if self.kind != kind {
            fail!(ERROR_ACTION_TYPE_MISMATCH, "action {} is {:?}, not {kind:?}", self.name(), self.kind);
        }
        Ok(())
    }

    /// The device that a subaction path picks; `None` stands for all.
    pub fn subaction(&self, path: xr::Path) -> Result<Option<User>> {
        subaction_among(&self.set.instance, path, &self.subactions)
    }
}

/// Resolves a path that must be one of `allowed`.
pub fn user_among(instance: &Instance, path: xr::Path, allowed: &[User]) -> Result<User> {
    let text = instance.paths.text(path)?;
    match allowed.iter().find(|user| user.path() == &*text) {
        Some(&user) => Ok(user),
        None => {
            let allowed: Vec<_> = allowed.iter().map(|user| user.path()).collect();
            fail!(ERROR_PATH_UNSUPPORTED, "{text} is not among the paths allowed here: [{}]", allowed.join(", "))
        }
    }
}

/// As [`user_among`], but `XR_NULL_PATH` is allowed too.
pub fn subaction_among(instance: &Instance, path: xr::Path, allowed: &[User]) -> Result<Option<User>> {
    (path != xr::Path::NULL).then(|| user_among(instance, path, allowed)).transpose()
}

struct Names {
    plain: String,
    localized: String,
}

impl Names {
    fn new<'a>(plain: &[c_char], localized: &[c_char], siblings: impl Iterator<Item = &'a Self>) -> Result<Self> {
        let (plain, localized) = (ffi::read_name(plain)?, ffi::read_name(localized)?);
        if plain.is_empty() {
            fail!(ERROR_NAME_INVALID, "the name is empty");
        }
        if localized.is_empty() {
            fail!(ERROR_LOCALIZED_NAME_INVALID, "the localized name of {plain} is empty");
        }
        if !path::is_well_formed_level(&plain) {
            fail!(ERROR_PATH_FORMAT_INVALID, "{plain:?} may hold only lower-case letters, digits, '-', '_' and '.'");
        }
        for sibling in siblings {
            if sibling.plain == plain {
                fail!(ERROR_NAME_DUPLICATED, "the name {plain} is taken");
            }
            if sibling.localized == localized {
                fail!(ERROR_LOCALIZED_NAME_DUPLICATED, "the localized name {localized:?} is taken");
            }
        }
        Ok(Self { plain, localized })
    }
}

pub extern "system" fn create_set(
    instance: xr::Instance,
    info: In<xr::ActionSetCreateInfo>,
    set: Out<xr::ActionSet>,
) -> xr::Result {
    with_instance("xrCreateActionSet", instance, |instance| {
        let info = info.get()?;
        let siblings = handle::children::<ActionSet>(instance.handle);
        let names =
            Names::new(&info.action_set_name, &info.localized_action_set_name, siblings.iter().map(|set| &set.names))?;
        let (priority, frozen) = (info.priority, AtomicBool::new(false));
        let make = |handle| ActionSet { handle, instance: instance.clone(), priority, names, frozen };
        set.put(|| Ok(handle::create(instance.handle, make)?.handle))
    })
}

pub extern "system" fn destroy_set(set: xr::ActionSet) -> xr::Result {
    entry_point("xrDestroyActionSet", || handle::destroy::<ActionSet>(set))
}

pub extern "system" fn create(
    set: xr::ActionSet,
    info: In<xr::ActionCreateInfo>,
    action: Out<xr::Action>,
) -> xr::Result {
    use xr::ActionType as Kind;
    entry_point("xrCreateAction", || {
        let set = handle::get::<ActionSet>(set)?;
        set.instance.check_alive()?;
        let info = info.get()?;
        set.check_not_frozen()?;
        let kind = info.action_type;
        if !matches!(
            kind,
            Kind::BOOLEAN_INPUT | Kind::FLOAT_INPUT | Kind::VECTOR2F_INPUT | Kind::POSE_INPUT | Kind::VIBRATION_OUTPUT
        ) {
            fail!(ERROR_VALIDATION_FAILURE, "{kind:?} is not an action type");
        }
        let siblings = handle::children::<Action>(set.handle);
        let names =
            Names::new(&info.action_name, &info.localized_action_name, siblings.iter().map(|action| &action.names))?;
        let mut subactions = Vec::new();
        // SAFETY: by VUID-XrActionCreateInfo-subactionPaths-parameter.
        for &path in unsafe { ffi::array(info.subaction_paths, info.count_subaction_paths) }? {
            let user = user_among(&set.instance, path, &User::ALL)?;
            if subactions.contains(&user) {
                fail!(ERROR_PATH_UNSUPPORTED, "{} is listed twice", user.path());
            }
            subactions.push(user);
        }
        let make = |handle| Action { handle, set: set.clone(), kind, subactions, names };
        action.put(|| Ok(handle::create(set.handle, make)?.handle))
    })
}

pub extern "system" fn destroy(action: xr::Action) -> xr::Result {
    entry_point("xrDestroyAction", || handle::destroy::<Action>(action))
}
