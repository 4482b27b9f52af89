//! Rigid transforms. They use `f64` and a software `libm`, so that every machine rounds to the same `f32`.

use std::ops::{Add, Mul, Sub};

use openxr_sys as xr;

use crate::error::{Result, fail};

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Vector {
    pub x: f64,
    pub y: f64,
    pub z: f64,
}

impl Vector {
    pub const fn new(x: f64, y: f64, z: f64) -> Self {
        Self { x, y, z }
    }

    fn cross(self, other: Self) -> Self {
        Self::new(
            self.y * other.z - self.z * other.y,
            self.z * other.x - self.x * other.z,
            self.x * other.y - self.y * other.x,
        )
    }

    fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y + self.z * other.z
    }
}

impl Add for Vector {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y, self.z + other.z)
    }
}

impl Sub for Vector {
    type Output = Self;
    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y, self.z - other.z)
    }
}

impl Mul<f64> for Vector {
    type Output = Self;
    fn mul(self, factor: f64) -> Self {
        Self::new(self.x * factor, self.y * factor, self.z * factor)
    }
}

impl From<Vector> for xr::Vector3f {
    fn from(vector: Vector) -> Self {
        Self { x: vector.x as f32, y: vector.y as f32, z: vector.z as f32 }
    }
}

/// A unit quaternion.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Rotation {
    axis: Vector,
    w: f64,
}

impl Rotation {
    pub const IDENTITY: Self = Self { axis: Vector::new(0.0, 0.0, 0.0), w: 1.0 };

    /// Turns left by `yaw`, then looks up by `pitch`, then leans left by `roll`.
    pub fn from_degrees(yaw: f64, pitch: f64, roll: f64) -> Self {
        let about = |x, y, z, degrees: f64| {
            let (sine, w) = libm::sincos(degrees.to_radians() / 2.0);
            Self { axis: Vector::new(x, y, z) * sine, w }
        };
        about(0.0, 1.0, 0.0, yaw) * about(1.0, 0.0, 0.0, pitch) * about(0.0, 0.0, 1.0, roll)
    }

    pub fn inverse(self) -> Self {
        Self { axis: self.axis * -1.0, w: self.w }
    }

    pub fn apply(self, vector: Vector) -> Vector {
        let twice = self.axis.cross(vector) * 2.0;
        vector + twice * self.w + self.axis.cross(twice)
    }

    /// The axis, scaled by the angle in radians, of a rotation that is close to none.
    pub fn small_angle(self) -> Vector {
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
    pub position: Vector,
}

impl Pose {
    pub const IDENTITY: Self = Self::at(Vector::new(0.0, 0.0, 0.0));

    pub const fn at(position: Vector) -> Self {
        Self { rotation: Rotation::IDENTITY, position }
    }

    /// Takes the application's pose, whose quaternion must be within 1% of unit length.
    pub fn checked(pose: xr::Posef) -> Result<Self> {
        let xr::Posef { orientation: q, position: p } = pose;
        let (axis, w) = (Vector::new(q.x.into(), q.y.into(), q.z.into()), f64::from(q.w));
        let length = (axis.dot(axis) + w * w).sqrt();
        if !(0.99..=1.01).contains(&length) || ![p.x, p.y, p.z].iter().all(|value| value.is_finite()) {
            fail!(ERROR_POSE_INVALID, "a pose needs a unit quaternion and a finite position, not {pose:?}");
        }
        let rotation = Rotation { axis: axis * (1.0 / length), w: w / length };
        Ok(Self { rotation, position: Vector::new(p.x.into(), p.y.into(), p.z.into()) })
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
        let xr::Vector3f { x, y, z } = pose.rotation.axis.into();
        Self { orientation: xr::Quaternionf { x, y, z, w: pose.rotation.w as f32 }, position: pose.position.into() }
    }
}
