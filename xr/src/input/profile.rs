//! The interaction profiles of OpenXR 1.0 and 1.1: which paths each allows.

use crate::script::Hand;

/// A top-level user path.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum User {
    Hand(Hand),
    Head,
    Gamepad,
}

impl User {
    pub const ALL: [Self; 4] = [Self::Hand(Hand::Left), Self::Hand(Hand::Right), Self::Head, Self::Gamepad];

    pub fn path(self) -> &'static str {
        match self {
            Self::Hand(Hand::Left) => "/user/hand/left",
            Self::Hand(Hand::Right) => "/user/hand/right",
            Self::Head => "/user/head",
            Self::Gamepad => "/user/gamepad",
        }
    }
}

/// Where a group of sources is found.
#[derive(Clone, Copy)]
enum Availability {
    Hands,
    /// Both hands, from OpenXR 1.1.
    HandsIn1_1,
    Only(User),
}

/// Sources in the form `identifier:component,component`, with spaces between them. Outputs have no components.
type Group = (Availability, &'static str);

pub struct Profile {
    /// What follows `/interaction_profiles/`.
    pub name: &'static str,
    needs_1_1: bool,
    groups: &'static [Group],
}

const LEFT: Availability = Availability::Only(User::Hand(Hand::Left));
const RIGHT: Availability = Availability::Only(User::Hand(Hand::Right));

const POSES: Group = (Availability::Hands, "grip:pose aim:pose");
const PALM: Group = (Availability::HandsIn1_1, "grip_surface:pose");
const HAPTIC: Group = (Availability::Hands, "haptic");
const STICK: Group = (Availability::Hands, "thumbstick:x,y,click");
const TOUCH_STICK: Group = (Availability::Hands, "thumbstick:x,y,click,touch");
const PAD: Group = (Availability::Hands, "trackpad:x,y,click,touch");
const MENU: Group = (Availability::Hands, "menu:click");
const LEFT_MENU: Group = (LEFT, "menu:click");
const RIGHT_SYSTEM: Group = (RIGHT, "system:click");
const XY: Group = (LEFT, "x:click y:click");
const AB: Group = (RIGHT, "a:click b:click");
const TOUCH_XY: Group = (LEFT, "x:click,touch y:click,touch");
const TOUCH_AB: Group = (RIGHT, "a:click,touch b:click,touch");
const PROXIMITY: Group = (Availability::HandsIn1_1, "trigger:proximity thumb_resting_surfaces:proximity");
const THUMBREST: Group = (Availability::Hands, "thumbrest:touch");
const PICO: Group = (Availability::Hands, "system:click squeeze:click,value trigger:click,touch,value");
const MOTION: &[Group] = &[POSES, PALM, HAPTIC, MENU, STICK, PAD, (Availability::Hands, "squeeze:click trigger:value")];

/// The groups of a controller in the Touch family.
macro_rules! touch {
    ($($more:expr),*) => {
        &[
            POSES, PALM, HAPTIC, TOUCH_XY, TOUCH_AB, LEFT_MENU, RIGHT_SYSTEM, TOUCH_STICK, PROXIMITY,
            (Availability::Hands, "squeeze:value trigger:value,touch"), $($more),*
        ]
    };
}

const fn v1_0(name: &'static str, groups: &'static [Group]) -> Profile {
    Profile { name, needs_1_1: false, groups }
}

const fn v1_1(name: &'static str, groups: &'static [Group]) -> Profile {
    Profile { name, needs_1_1: true, groups }
}

/// The controllers imitate the first of these that the application has bindings for, so those with most controls lead.
#[rustfmt::skip]
pub static PROFILES: &[Profile] = &[
    v1_0("oculus/touch_controller", touch![THUMBREST]),
    v1_1("meta/touch_controller_quest_2", touch![THUMBREST]),
    v1_1("meta/touch_controller_rift_cv1", touch![THUMBREST]),
    v1_1("meta/touch_controller_quest_1_rift_s", touch![]),
    v1_1("meta/touch_plus_controller", touch![THUMBREST, (Availability::Hands, "trigger:force trigger_curl:value trigger_slide:value")]),
    v1_1("meta/touch_pro_controller", touch![
        (Availability::Hands, "thumbrest:touch,force stylus:force trigger_curl:value trigger_slide:value haptic_trigger haptic_thumb")
    ]),
    v1_0("valve/index_controller", &[
        POSES, PALM, HAPTIC, TOUCH_STICK,
        (Availability::Hands, "system:click,touch a:click,touch b:click,touch squeeze:value,force trigger:click,value,touch"),
        (Availability::Hands, "trackpad:x,y,force,touch"),
    ]),
    v1_1("bytedance/pico4_controller", &[POSES, PALM, HAPTIC, TOUCH_XY, TOUCH_AB, LEFT_MENU, TOUCH_STICK, PICO]),
    v1_1("bytedance/pico_neo3_controller", &[POSES, PALM, HAPTIC, TOUCH_XY, TOUCH_AB, MENU, TOUCH_STICK, PICO]),
    v1_1("hp/mixed_reality_controller", &[POSES, PALM, HAPTIC, XY, AB, MENU, STICK, (Availability::Hands, "squeeze:value trigger:value")]),
    v1_1("htc/vive_focus3_controller", &[
        POSES, PALM, HAPTIC, XY, AB, LEFT_MENU, RIGHT_SYSTEM, TOUCH_STICK, THUMBREST,
        (Availability::Hands, "squeeze:click,touch,value trigger:click,touch,value"),
    ]),
    v1_1("htc/vive_cosmos_controller", &[
        POSES, PALM, HAPTIC, XY, AB, LEFT_MENU, RIGHT_SYSTEM, TOUCH_STICK,
        (Availability::Hands, "shoulder:click squeeze:click trigger:click,value"),
    ]),
    v1_0("microsoft/motion_controller", MOTION),
    v1_1("samsung/odyssey_controller", MOTION),
    v1_0("htc/vive_controller", &[POSES, PALM, HAPTIC, MENU, PAD, (Availability::Hands, "system:click squeeze:click trigger:click,value")]),
    v1_1("ml/ml2_controller", &[
        POSES, PALM, HAPTIC, MENU, PAD, (Availability::Hands, "home:click shoulder:click trigger:click,value trackpad:force"),
    ]),
    v1_1("bytedance/pico_g3_controller", &[POSES, PALM, MENU, STICK, (Availability::Hands, "trigger:click,value")]),
    v1_0("khr/simple_controller", &[POSES, PALM, HAPTIC, MENU, (Availability::Hands, "select:click")]),
    v1_0("oculus/go_controller", &[POSES, PALM, PAD, (Availability::Hands, "system:click trigger:click back:click")]),
    v1_0("google/daydream_controller", &[POSES, PALM, PAD, (Availability::Hands, "select:click")]),
    v1_0("htc/vive_pro", &[(Availability::Only(User::Head), "system:click volume_up:click volume_down:click mute_mic:click")]),
    v1_0("microsoft/xbox_controller", &[(
        Availability::Only(User::Gamepad),
        "menu:click view:click a:click b:click x:click y:click dpad_down:click dpad_right:click dpad_up:click \
         dpad_left:click shoulder_left:click shoulder_right:click trigger_left:value trigger_right:value \
         thumbstick_left:x,y,click thumbstick_right:x,y,click haptic_left haptic_right haptic_left_trigger \
         haptic_right_trigger",
    )]),
];

/// A button, stick, pose or motor of one device.
pub struct Source {
    pub identifier: &'static str,
    /// Empty for an output.
    pub components: Vec<&'static str>,
}

impl Profile {
    pub const PREFIX: &str = "/interaction_profiles/";

    pub fn find(name: &str, is_1_1: bool) -> Option<&'static Self> {
        PROFILES.iter().find(|profile| profile.name == name && (is_1_1 || !profile.needs_1_1))
    }

    /// Whether the simulated controllers can imitate it.
    pub fn is_for_hands(&self) -> bool {
        self.groups.iter().any(|group| matches!(group.0, Availability::Hands))
    }

    pub fn source(&self, user: User, identifier: &str, is_1_1: bool) -> Option<Source> {
        let groups = self.groups.iter().filter(|group| match group.0 {
            Availability::Hands => matches!(user, User::Hand(_)),
            Availability::HandsIn1_1 => matches!(user, User::Hand(_)) && is_1_1,
            Availability::Only(only) => user == only,
        });
        let entries =
            groups.flat_map(|group| group.1.split(' ')).map(|entry| entry.split_once(':').unwrap_or((entry, "")));
        let entries: Vec<_> = entries.filter(|entry| entry.0 == identifier).collect();
        let components = entries.iter().flat_map(|entry| entry.1.split_terminator(',')).collect();
        Some(Source { identifier: entries.first()?.0, components })
    }
}
