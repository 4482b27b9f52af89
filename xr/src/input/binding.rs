//! Suggested bindings, and how a bound source reads the script's controls.

use std::collections::HashMap;

use openxr_sys::{self as xr, ActionType as Kind};
use vblank_guest::lock;

use super::action::Action;
use super::profile::{Profile, Source, User};
use crate::error::{Result, fail};
use crate::ffi::{self, In};
use crate::handle;
use crate::instance::{Instance, with_instance};
use crate::script::{Control, Hand, Moment, Script};

/// The bindings for each profile, by its name.
pub type Suggestions = HashMap<&'static str, Vec<Binding>>;

/// An analogue control counts as pressed above this.
const PRESSED: f32 = 0.5;

/// One action's tie to one source. It holds no object, since the instance owns it and actions own the instance.
#[derive(Clone)]
pub struct Binding {
    pub action: xr::Action,
    pub set: xr::ActionSet,
    pub priority: u32,
    pub kind: Kind,
    pub hand: Hand,
    pub identifier: &'static str,
    /// Empty for a whole stick and for an output.
    component: &'static str,
}

impl Binding {
    pub fn path(&self) -> String {
        let direction = if self.kind == Kind::VIBRATION_OUTPUT { "output" } else { "input" };
        let path = format!("{}/{direction}/{}/{}", User::Hand(self.hand).path(), self.identifier, self.component);
        path.trim_end_matches('/').to_owned()
    }

    /// The source's value in the action's type. Only a vector uses the second number.
    pub fn read(&self, script: &Script, moment: Moment) -> [f32; 2] {
        let control = |control| script.control(self.hand, control, moment);
        let is_stick = matches!(self.identifier, "thumbstick" | "trackpad");
        let stick = if is_stick { [control(Control::StickX), control(Control::StickY)] } else { [0.0; 2] };
        let pressure = match self.identifier {
            "trigger" | "trigger_curl" | "select" => control(Control::Trigger),
            "squeeze" => control(Control::Squeeze),
            "menu" => control(Control::Menu),
            "a" | "x" => control(Control::Primary),
            "b" | "y" => control(Control::Secondary),
            _ if is_stick => control(Control::StickClick),
            _ => 0.0,
        };
        let value = match self.component {
            "" => return stick,
            "x" => stick[0],
            "y" => stick[1],
            "click" => f32::from(pressure > PRESSED),
            "touch" | "proximity" => f32::from(pressure > 0.0 || stick != [0.0; 2]),
            _ => pressure,
        };
        [if self.kind == Kind::BOOLEAN_INPUT { f32::from(value > PRESSED) } else { value }, 0.0]
    }
}

/// Splits a binding path into its device, its source and the component, if it names one.
fn parse(profile: &Profile, path: &str, is_1_1: bool) -> Option<(User, Source, Option<&'static str>)> {
    let (user, rest) =
        User::ALL.into_iter().find_map(|user| Some((user, path.strip_prefix(user.path())?.strip_prefix('/')?)))?;
    let mut levels = rest.splitn(3, '/');
    let direction = levels.next()?;
    let source = profile.source(user, levels.next()?, is_1_1)?;
    let component = match levels.next() {
        Some(wanted) => Some(*source.components.iter().find(|&&component| component == wanted)?),
        None => None,
    };
    (direction == if source.components.is_empty() { "output" } else { "input" }).then_some((user, source, component))
}

/// The component that feeds an action of `kind`, by the specification's conversion rules, if any does.
fn convert(kind: Kind, source: &Source, component: Option<&'static str>) -> Option<&'static str> {
    let first_of = |choices: &[&'static str]| choices.iter().copied().find(|choice| source.components.contains(choice));
    match (kind, component) {
        (Kind::BOOLEAN_INPUT | Kind::FLOAT_INPUT, Some(component)) => (component != "pose").then_some(component),
        (Kind::BOOLEAN_INPUT, None) => first_of(&["click", "value"]),
        (Kind::FLOAT_INPUT, None) => first_of(&["value", "click"]),
        (Kind::VECTOR2F_INPUT, None) => first_of(&["x"]).map(|_| ""),
        (Kind::POSE_INPUT, _) => first_of(&["pose"]),
        (Kind::VIBRATION_OUTPUT, _) => source.components.is_empty().then_some(""),
        _ => None,
    }
}

/// Checks a suggestion. A valid one gives no binding if its device is not simulated or cannot feed the action.
fn bind(instance: &Instance, profile: &Profile, suggestion: &xr::ActionSuggestedBinding) -> Result<Option<Binding>> {
    let action = handle::get::<Action>(suggestion.action)?;
    action.set.check_not_frozen()?;
    let path = instance.paths.text(suggestion.binding)?;
    let Some((user, source, component)) = parse(profile, &path, instance.is_1_1()) else {
        fail!(ERROR_PATH_UNSUPPORTED, "{} has no {path}", profile.name);
    };
    let (User::Hand(hand), Some(component)) = (user, convert(action.kind, &source, component)) else { return Ok(None) };
    let wanted = action.subactions.is_empty() || action.subactions.contains(&user);
    Ok(wanted.then_some(Binding {
        action: action.handle,
        set: action.set.handle,
        priority: action.set.priority,
        kind: action.kind,
        hand,
        identifier: source.identifier,
        component,
    }))
}

pub extern "system" fn suggest(instance: xr::Instance, info: In<xr::InteractionProfileSuggestedBinding>) -> xr::Result {
    with_instance("xrSuggestInteractionProfileBindings", instance, |instance| {
        let info = info.get()?;
        // SAFETY: by VUID-XrInteractionProfileSuggestedBinding-suggestedBindings-parameter.
        let suggestions = unsafe { ffi::array(info.suggested_bindings, info.count_suggested_bindings) }?;
        if suggestions.is_empty() {
            fail!(ERROR_VALIDATION_FAILURE, "countSuggestedBindings is 0");
        }
        let path = instance.paths.text(info.interaction_profile)?;
        let Some(profile) = path.strip_prefix(Profile::PREFIX).and_then(|name| Profile::find(name, instance.is_1_1()))
        else {
            fail!(ERROR_PATH_UNSUPPORTED, "{path} is not an interaction profile of this OpenXR version");
        };
        let bindings = suggestions.iter().filter_map(|suggestion| bind(instance, profile, suggestion).transpose());
        let bindings = bindings.collect::<Result<_>>()?;
        lock(&instance.suggestions).insert(profile.name, bindings);
        Ok(())
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::super::profile::PROFILES;
    use super::*;

    const PATH: &str = "/user/(hand/left|hand/right|hand/leftx|head|gamepad)/(input|output|)/\
        (trigger|thumbstick|grip|a|system|haptic|trigger:value|)(/(value|click|x|pose|x,y|)){0,2}";

    proptest! {
        #![proptest_config(crate::seeded())]

        #[test]
        fn a_binding_path_is_accepted_only_if_it_is_exactly_a_source(path in PATH, is_1_1: bool) {
            for (user, source, component) in PROFILES.iter().filter_map(|profile| parse(profile, &path, is_1_1)) {
                let direction = if source.identifier == "haptic" { "output" } else { "input" };
                let levels = [user.path(), direction, source.identifier].into_iter().chain(component);
                prop_assert_eq!(&levels.collect::<Vec<_>>().join("/"), &path);
                prop_assert!(!path.ends_with('/') && !path.contains([':', ',']));
            }
        }
    }
}
