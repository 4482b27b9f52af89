//! A session's input: attaching action sets, and sampling the controllers into action states.

use std::collections::HashMap;

use openxr_sys as xr;
use vblank_guest::lock;

use super::action::{Action, ActionSet, subaction_among};
use super::binding::Binding;
use super::profile::{PROFILES, Profile, User};
use crate::error::{Result, fail};
use crate::event::Event;
use crate::ffi::{self, In};
use crate::handle;
use crate::instance::Instance;
use crate::script::Hand;
use crate::session::with_session;

/// An active action's state at the last sync.
#[derive(Clone, Copy)]
pub struct SyncedState {
    pub value: [f32; 2],
    pub changed: bool,
    pub last_change: xr::Time,
    /// The hand that the value came from.
    pub hand: Hand,
}

#[derive(Default)]
pub struct Input {
    /// Each attached set, with the subaction paths of its actions. Empty until they are attached.
    sets: HashMap<xr::ActionSet, Vec<User>>,
    /// The profile that the controllers imitate, and its bindings for the attached sets.
    profile: Option<&'static Profile>,
    bindings: Vec<Binding>,
    /// Whether the controllers have appeared, which they do at the first sync with focus.
    connected: bool,
    /// By action and hand, where `None` is both together. Inactive actions are left out.
    states: HashMap<(xr::Action, Option<Hand>), SyncedState>,
}

impl Input {
    pub fn check_any_attached(&self) -> Result<()> {
        if self.sets.is_empty() {
            fail!(ERROR_ACTIONSET_NOT_ATTACHED, "xrAttachSessionActionSets has not been called");
        }
        Ok(())
    }

    fn subactions_of(&self, set: &ActionSet) -> Result<&[User]> {
        match self.sets.get(&set.handle) {
            Some(subactions) => Ok(subactions),
            None => fail!(ERROR_ACTIONSET_NOT_ATTACHED, "the action set is not attached to this session"),
        }
    }

    pub fn check_attached(&self, action: &Action) -> Result<()> {
        self.subactions_of(&action.set).map(drop)
    }

    pub fn profile(&self) -> Option<&'static Profile> {
        self.profile.filter(|_| self.connected)
    }

    pub fn bindings_of(&self, action: xr::Action) -> impl Iterator<Item = &Binding> {
        self.bindings.iter().filter(move |binding| self.connected && binding.action == action)
    }

    /// `None` if the action is inactive.
    pub fn state(&self, action: xr::Action, subaction: Option<User>) -> Option<SyncedState> {
        let hand = match subaction {
            None => None,
            Some(User::Hand(hand)) => Some(hand),
            Some(User::Head | User::Gamepad) => return None,
        };
        self.states.get(&(action, hand)).copied()
    }

    /// Takes the script's controller if the application has bindings for it, or else the best that it has.
    fn choose_profile(&mut self, instance: &Instance) {
        let suggestions = lock(&instance.suggestions);
        let wanted = instance.script.headset.controller;
        for profile in wanted.into_iter().chain(PROFILES) {
            let suggested = suggestions.get(profile.name).into_iter().flatten();
            self.bindings = suggested.filter(|binding| self.sets.contains_key(&binding.set)).cloned().collect();
            if !self.bindings.is_empty() {
                self.profile = Some(profile);
                break;
            }
        }
        if let Some(wanted) = wanted.filter(|wanted| self.profile.is_none_or(|chosen| chosen.name != wanted.name)) {
            vblank_guest::warn!("the script asks for {}, which the application has no bindings for", wanted.name);
        }
    }

    fn sample(&mut self, instance: &Instance, active: &[(xr::ActionSet, Option<User>)]) {
        let moment = instance.clock.now();
        let is_active = |binding: &&Binding| {
            active.contains(&(binding.set, None)) || active.contains(&(binding.set, Some(User::Hand(binding.hand))))
        };
        let live: Vec<_> = self.bindings.iter().filter(is_active).collect();
        // A source belongs to the sets of highest priority that bind any of its components.
        let mut owners = HashMap::new();
        for binding in &live {
            let highest = owners.entry((binding.hand, binding.identifier)).or_insert(0);
            *highest = binding.priority.max(*highest);
        }
        let length = |[x, y]: [f32; 2]| x * x + y * y;
        let previous = std::mem::take(&mut self.states);
        for binding in
            live.into_iter().filter(|binding| owners[&(binding.hand, binding.identifier)] == binding.priority)
        {
            let value = binding.read(&instance.script, moment);
            for key in [(binding.action, Some(binding.hand)), (binding.action, None)] {
                // The largest value wins, which for buttons is their logical or.
                if self.states.get(&key).is_none_or(|other| length(value) > length(other.value)) {
                    let before = previous.get(&key);
                    let changed = before.is_some_and(|before| before.value != value);
                    let last_change = before.filter(|_| !changed).map_or(moment.time(), |before| before.last_change);
                    self.states.insert(key, SyncedState { value, changed, last_change, hand: binding.hand });
                }
            }
        }
    }
}

pub extern "system" fn attach(session: xr::Session, info: In<xr::SessionActionSetsAttachInfo>) -> xr::Result {
    with_session("xrAttachSessionActionSets", session, |session| {
        let info = info.get()?;
        // SAFETY: by VUID-XrSessionActionSetsAttachInfo-actionSets-parameter.
        let sets = unsafe { ffi::array(info.action_sets, info.count_action_sets) }?;
        let sets = sets.iter().map(|&set| handle::get::<ActionSet>(set)).collect::<Result<Vec<_>>>()?;
        if sets.is_empty() {
            fail!(ERROR_VALIDATION_FAILURE, "countActionSets is 0");
        }
        let mut input = lock(&session.input);
        if !input.sets.is_empty() {
            fail!(ERROR_ACTIONSETS_ALREADY_ATTACHED, "a session's action sets can be attached only once");
        }
        for set in sets {
            set.freeze();
            let actions = handle::children::<Action>(set.handle);
            let declared = |user: &User| actions.iter().any(|action| action.subactions.contains(user));
            input.sets.insert(set.handle, User::ALL.into_iter().filter(declared).collect());
        }
        input.choose_profile(&session.instance);
        Ok(())
    })
}

pub extern "system" fn sync(session: xr::Session, info: In<xr::ActionsSyncInfo>) -> xr::Result {
    with_session("xrSyncActions", session, |session| {
        session.pass_headless_time(false);
        let (info, instance, focused) = (info.get()?, &session.instance, session.is_focused());
        let mut input = lock(&session.input);
        let mut active = Vec::new();
        // SAFETY: by VUID-XrActionsSyncInfo-activeActionSets-parameter.
        for entry in unsafe { ffi::array(info.active_action_sets, info.count_active_action_sets) }? {
            let set = handle::get::<ActionSet>(entry.action_set)?;
            active.push((set.handle, subaction_among(instance, entry.subaction_path, input.subactions_of(&set)?)?));
        }
        if !focused {
            input.states.clear();
            return Ok(xr::Result::SESSION_NOT_FOCUSED);
        }
        if input.profile.is_some() && !std::mem::replace(&mut input.connected, true) {
            instance.events.push(Event::ProfileChanged(session.handle));
        }
        input.sample(instance, &active);
        Ok(xr::Result::SUCCESS)
    })
}
