//! Rigid transforms. They use `f64` and a software `libm`, so that every machine rounds to the same `f32`.

use std::ops::Mul;

use glam::DVec3;
use openxr_sys as xr;

use crate::error::{Result, fail};

pub fn to_xr(vector: DVec3) -> xr::Vector3f {
    xr::Vector3f { x: vector.x as f32, y: vector.y as f32, z: vector.z as f32 }
}

/// A unit quaternion. `glam::DQuat` adds its terms in another order, and its last bit would move the edges of layers
/// in stored captures.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rotation {
    axis: DVec3,
    w: f64,
}

impl Rotation {
    pub const IDENTITY: Self = Self { axis: DVec3::new(0.0, 0.0, 0.0), w: 1.0 };

    /// Turns left by `yaw`, then looks up by `pitch`, then leans left by `roll`.
    pub fn from_degrees(yaw: f64, pitch: f64, roll: f64) -> Self {
        let about = |x, y, z, degrees: f64| {
            let (sine, w) = libm::sincos(degrees.to_radians() / 2.0);
            Self { axis: DVec3::new(x, y, z) * sine, w }
        };
        about(0.0, 1.0, 0.0, yaw) * about(1.0, 0.0, 0.0, pitch) * about(0.0, 0.0, 1.0, roll)
    }

    pub fn inverse(self) -> Self {
        Self { axis: self.axis * -1.0, w: self.w }
    }

    pub fn apply(self, vector: DVec3) -> DVec3 {
        let twice = self.axis.cross(vector) * 2.0;
        vector + twice * self.w + self.axis.cross(twice)
    }

    /// The axis, scaled by the angle in radians, of a rotation that is close to none.
    pub fn small_angle(self) -> DVec3 {
        self.axis * 2.0_f64.copysign(self.w)
    }
}

impl Mul for Rotation {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        Self {
            axis: other.axis * self.w + self.axis * other.w + self.axis.cross(other.axis),
            w: self.w * other.w - self.axis.dot(other.axis),
        }
    }
}

/// Where a child lies in its parent. `parent * child` places the child in the parent's parent.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pose {
    pub rotation: Rotation,
    pub position: DVec3,
}

impl Pose {
    pub const IDENTITY: Self = Self::at(DVec3::new(0.0, 0.0, 0.0));

    pub const fn at(position: DVec3) -> Self {
        Self { rotation: Rotation::IDENTITY, position }
    }

    /// Takes the application's pose, whose quaternion must be within 1% of unit length.
    pub fn checked(pose: xr::Posef) -> Result<Self> {
        let xr::Posef { orientation: q, position: p } = pose;
        let (axis, w) = (DVec3::new(q.x.into(), q.y.into(), q.z.into()), f64::from(q.w));
        let length = (axis.dot(axis) + w * w).sqrt();
        if !(0.99..=1.01).contains(&length) || ![p.x, p.y, p.z].iter().all(|value| value.is_finite()) {
            fail!(ERROR_POSE_INVALID, "a pose needs a unit quaternion and a finite position, not {pose:?}");
        }
        let rotation = Rotation { axis: axis * (1.0 / length), w: w / length };
        Ok(Self { rotation, position: DVec3::new(p.x.into(), p.y.into(), p.z.into()) })
    }

    pub fn inverse(self) -> Self {
        let rotation = self.rotation.inverse();
        Self { rotation, position: rotation.apply(self.position) * -1.0 }
    }
}

impl Mul for Pose {
    type Output = Self;
    fn mul(self, child: Self) -> Self {
        Self { rotation: self.rotation * child.rotation, position: self.position + self.rotation.apply(child.position) }
    }
}

impl From<Pose> for xr::Posef {
    fn from(pose: Pose) -> Self {
        let xr::Vector3f { x, y, z } = to_xr(pose.rotation.axis);
        Self { orientation: xr::Quaternionf { x, y, z, w: pose.rotation.w as f32 }, position: to_xr(pose.position) }
    }
}
