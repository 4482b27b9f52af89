//! What the simulated user does: poses, buttons and session events as functions of time.

mod file;
#[cfg(test)]
mod tests;
mod track;

use glam::DVec3;
use openxr_sys as xr;

use crate::input::profile::Profile;
use crate::pose::{Pose, Rotation};
use track::Track;

/// Where the head starts in the stage, and the origin of the local space.
pub const STANDING: DVec3 = DVec3::new(0.0, 1.6, 0.0);
/// Where the right hand starts; the left is its mirror image. Both are in view.
const RIGHT_HAND: DVec3 = DVec3::new(0.2, 1.35, -0.5);

/// Nanoseconds since the first frame's display time.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment(pub i64);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Hand {
    Left,
    Right,
}

#[derive(Clone, Copy)]
pub enum Device {
    Head,
    Hand(Hand),
}

/// An input of a controller.
#[derive(Clone, Copy)]
pub enum Control {
    Trigger,
    Squeeze,
    Menu,
    Primary,
    Secondary,
    StickClick,
    StickX,
    StickY,
}

const CONTROLS: usize = Control::StickY as usize + 1;

vblank_harness::choices! {
    /// Something that moves the session between states.
    pub enum ScriptEvent {
        FocusLost = "focus-lost",
        FocusGained = "focus-gained",
        Hidden = "hidden",
        Shown = "shown",
        HeadsetOff = "headset-off",
        HeadsetOn = "headset-on",
        Exit = "exit",
    }
}

#[derive(Clone, Copy)]
pub struct Headset {
    /// Of one eye, in pixels.
    pub width: u32,
    pub height: u32,
    /// Degrees from left to right. Pixels are square.
    fov: f64,
    /// Metres between the eyes.
    ipd: f64,
    /// The profile that the controllers should imitate.
    pub controller: Option<&'static Profile>,
}

impl Headset {
    pub fn fov(&self) -> xr::Fovf {
        let across = self.fov.to_radians() / 2.0;
        let up = libm::atan(libm::tan(across) * f64::from(self.height) / f64::from(self.width));
        let (across, up) = (across as f32, up as f32);
        xr::Fovf { angle_left: -across, angle_right: across, angle_up: up, angle_down: -up }
    }

    /// The left eye and the right.
    pub fn eyes(&self, head: Pose) -> [Pose; 2] {
        [-0.5, 0.5].map(|side| head * Pose::at(DVec3::new(side * self.ipd, 0.0, 0.0)))
    }
}

#[derive(Clone, Copy)]
pub struct Placement {
    pub pose: Pose,
    pub tracked: bool,
}

/// The life of one device.
struct Tracks {
    position: [Track; 3],
    /// Yaw, pitch and roll. Angles are interpolated as written, so a turn can be of any size.
    angles: [Track; 3],
    tracked: Track,
    controls: [Track; CONTROLS],
}

impl Tracks {
    fn resting_at(DVec3 { x, y, z }: DVec3) -> Self {
        Self {
            position: [x, y, z].map(Track::starting_at),
            angles: [0.0; 3].map(Track::starting_at),
            tracked: Track::starting_at(1.0),
            controls: [0.0; CONTROLS].map(Track::starting_at),
        }
    }
}

pub struct Script {
    pub headset: Headset,
    /// In order of time.
    pub events: Vec<(Moment, ScriptEvent)>,
    head: Tracks,
    hands: [Tracks; 2],
}

/// A user who stands still.
impl Default for Script {
    fn default() -> Self {
        Self {
            headset: Headset { width: 512, height: 512, fov: 90.0, ipd: 0.064, controller: None },
            events: Vec::new(),
            head: Tracks::resting_at(STANDING),
            hands: [DVec3 { x: -RIGHT_HAND.x, ..RIGHT_HAND }, RIGHT_HAND].map(Tracks::resting_at),
        }
    }
}

impl Script {
    /// Where a device is in the stage.
    pub fn place(&self, device: Device, moment: Moment) -> Placement {
        let tracks = match device {
            Device::Head => &self.head,
            Device::Hand(hand) => &self.hands[hand as usize],
        };
        let [x, y, z] = tracks.position.each_ref().map(|track| track.interpolated(moment));
        let [yaw, pitch, roll] = tracks.angles.each_ref().map(|track| track.interpolated(moment));
        let pose = Pose { rotation: Rotation::from_degrees(yaw, pitch, roll), position: DVec3::new(x, y, z) };
        Placement { pose, tracked: tracks.tracked.held(moment) != 0.0 }
    }

    pub fn control(&self, hand: Hand, control: Control, moment: Moment) -> f32 {
        self.hands[hand as usize].controls[control as usize].held(moment) as f32
    }
}
