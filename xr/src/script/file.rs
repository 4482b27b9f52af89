//! The script's TOML format. Files of every version must go on loading, and meaning what they meant.

use std::fmt;
use std::path::Path;

use serde::Deserialize;
use serde::de::{self, Deserializer};
use toml::Spanned;
use vblank_harness::{Error, choice, text};

use super::{Control, Headset, Moment, Script, ScriptEvent, Tracks};
use crate::input::profile::{PROFILES, Profile};
use crate::system::MAX_IMAGE_SIDE;

const VERSION: u32 = 1;

/// The latest that a step can be. It keeps all arithmetic on times far from overflow.
const LAST_SECOND: i32 = 10_000_000;

/// A number from `LOW` to `HIGH`, with or without a decimal point.
#[derive(Clone, Copy)]
struct Number<const LOW: i32, const HIGH: i32>(f64);

impl<const LOW: i32, const HIGH: i32> de::Visitor<'_> for Number<LOW, HIGH> {
    type Value = Self;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(formatter, "a number from {LOW} to {HIGH}")
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Self, E> {
        let in_range = (f64::from(LOW)..=f64::from(HIGH)).contains(&value);
        if in_range { Ok(Self(value)) } else { Err(E::custom(format!("{value} is not a number from {LOW} to {HIGH}"))) }
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Self, E> {
        self.visit_f64(value as f64)
    }

    /// A button is a control that goes from 0 to 1.
    fn visit_bool<E: de::Error>(self, value: bool) -> Result<Self, E> {
        if (LOW, HIGH) == (0, 1) {
            Ok(Self(value.into()))
        } else {
            Err(E::invalid_type(de::Unexpected::Bool(value), &self))
        }
    }
}

impl<'de, const LOW: i32, const HIGH: i32> Deserialize<'de> for Number<LOW, HIGH> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Self(0.0))
    }
}

/// A whole number from 1 to `HIGH`.
#[derive(Clone, Copy)]
struct Count<const HIGH: i32>(u32);

impl<'de, const HIGH: i32> Deserialize<'de> for Count<HIGH> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let Number::<1, HIGH>(value) = Number::deserialize(deserializer)?;
        if value.fract() == 0.0 {
            Ok(Self(value as u32))
        } else {
            Err(de::Error::custom(format!("{value} is not a whole number")))
        }
    }
}

/// Exactly `N` values. A plain array would drop any beyond those without a word.
struct Exactly<T, const N: usize>([T; N]);

impl<'de, T: Deserialize<'de>, const N: usize> Deserialize<'de> for Exactly<T, N> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let wrong = |values: Vec<T>| de::Error::custom(format!("{N} numbers belong here, not {}", values.len()));
        Vec::deserialize(deserializer)?.try_into().map(Self).map_err(wrong)
    }
}

struct Controller(&'static Profile);

impl<'de> Deserialize<'de> for Controller {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let name = String::deserialize(deserializer)?;
        let choices =
            PROFILES.iter().filter(|profile| profile.is_for_hands()).map(|profile| (profile.name, Self(profile)));
        choice::pick(name.trim().trim_start_matches(Profile::PREFIX), choices).map_err(de::Error::custom)
    }
}

type Metres = Number<-1_000_000, 1_000_000>;
type Degrees = Number<-1_000_000, 1_000_000>;
type Pressure = Number<0, 1>;
type Side = Count<{ MAX_IMAGE_SIDE as i32 }>;

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    /// Checked by `parse_toml`.
    #[serde(rename = "version")]
    _version: Option<u32>,
    #[serde(default)]
    headset: HeadsetTable,
    #[serde(default)]
    step: Vec<Spanned<Step>>,
}

#[derive(Default, Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table such as [headset]")]
struct HeadsetTable {
    width: Option<Side>,
    height: Option<Side>,
    fov: Option<Number<1, 170>>,
    ipd: Option<Number<0, 1>>,
    controller: Option<Controller>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields, expecting = "a table under [[step]]")]
struct Step {
    time: Option<Number<0, LAST_SECOND>>,
    frame: Option<Count<{ i32::MAX }>>,
    head: Option<Spanned<Keys>>,
    left: Option<Keys>,
    right: Option<Keys>,
    event: Option<ScriptEvent>,
}

/// What one step says about one device.
#[derive(Deserialize)]
#[serde(deny_unknown_fields, rename_all = "kebab-case", expecting = "a table of a pose or of controls")]
struct Keys {
    position: Option<Exactly<Metres, 3>>,
    yaw: Option<Degrees>,
    pitch: Option<Degrees>,
    roll: Option<Degrees>,
    tracked: Option<bool>,
    #[serde(alias = "select")]
    trigger: Option<Pressure>,
    squeeze: Option<Pressure>,
    menu: Option<Pressure>,
    primary: Option<Pressure>,
    secondary: Option<Pressure>,
    stick: Option<Exactly<Number<-1, 1>, 2>>,
    stick_click: Option<Pressure>,
}

impl Keys {
    fn controls(&self) -> impl Iterator<Item = (Control, f64)> {
        let buttons = [
            (Control::Trigger, self.trigger),
            (Control::Squeeze, self.squeeze),
            (Control::Menu, self.menu),
            (Control::Primary, self.primary),
            (Control::Secondary, self.secondary),
            (Control::StickClick, self.stick_click),
        ];
        let stick = self.stick.iter().flat_map(|Exactly([x, y])| [(Control::StickX, x.0), (Control::StickY, y.0)]);
        buttons.into_iter().filter_map(|(control, value)| Some((control, value?.0))).chain(stick)
    }

    fn add_to(&self, tracks: &mut Tracks, moment: Moment) {
        for axis in 0..3 {
            tracks.position[axis].push(moment, self.position.as_ref().map(|position| position.0[axis].0));
            tracks.angles[axis].push(moment, [self.yaw, self.pitch, self.roll][axis].map(|angle| angle.0));
        }
        tracks.tracked.push(moment, self.tracked.map(f64::from));
        for (control, value) in self.controls() {
            tracks.controls[control as usize].push(moment, Some(value));
        }
    }
}

impl Step {
    fn moment(&self, period: i64) -> Result<Moment, &'static str> {
        let frames = match (self.time, self.frame) {
            (Some(time), None) => time.0 * 1e9 / period as f64,
            (None, Some(frame)) => f64::from(frame.0 - 1),
            _ => return Err("a step needs either `time` or `frame`, and not both"),
        };
        if frames * period as f64 > f64::from(LAST_SECOND + 1) * 1e9 {
            return Err("this step is more than 10,000,000 seconds from the start");
        }
        // A period is rounded to nanoseconds, which must not make 0.5 s at 90 Hz miss its frame.
        let is_on_a_frame = (frames - frames.round()).abs() < 0.01;
        Ok(Moment(if is_on_a_frame { frames.round() as i64 * period } else { (frames * period as f64) as i64 }))
    }
}

impl HeadsetTable {
    fn over(self, default: Headset) -> Headset {
        Headset {
            width: self.width.map_or(default.width, |width| width.0),
            height: self.height.map_or(default.height, |height| height.0),
            fov: self.fov.map_or(default.fov, |fov| fov.0),
            ipd: self.ipd.map_or(default.ipd, |ipd| ipd.0),
            controller: self.controller.map(|controller| controller.0),
        }
    }
}

impl Script {
    /// Errors name the file and the line. `period` is a frame's length in nanoseconds.
    pub fn load(path: &Path, period: i64) -> Result<Self, Error> {
        Self::parse(&text::read(path)?, period).map_err(|error| error.within(path.display()))
    }

    pub(super) fn parse(source: &str, period: i64) -> Result<Self, Error> {
        let file: File = text::parse_toml(source, VERSION)?;
        let error_at = |offset, problem| Error(format!("line {}: {problem}", text::line_of(source, offset)));
        let mut steps = Vec::new();
        for step in file.step {
            let (start, step) = (step.span().start, step.into_inner());
            if let Some(head) = step.head.as_ref().filter(|head| head.get_ref().controls().next().is_some()) {
                return Err(error_at(head.span().start, "the head has no buttons; they belong to `left` and `right`"));
            }
            steps.push((step.moment(period).map_err(|problem| error_at(start, problem))?, step));
        }
        steps.sort_by_key(|(moment, _)| *moment);

        let mut script = Self::default();
        script.headset = file.headset.over(script.headset);
        for (moment, step) in steps {
            let [left, right] = &mut script.hands;
            for (keys, tracks) in
                [(step.head.map(Spanned::into_inner), &mut script.head), (step.left, left), (step.right, right)]
            {
                if let Some(keys) = keys {
                    keys.add_to(tracks, moment);
                }
            }
            script.events.extend(step.event.map(|event| (moment, event)));
        }
        Ok(script)
    }
}
