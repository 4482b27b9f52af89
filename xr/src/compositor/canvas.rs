//! The side-by-side frame, and how a layer is drawn into one eye of it.
//!
//! Both kinds of layer are flat, so a pixel's ray meets them at a point given by one projective map.

use glam::DVec3;
use openxr_sys as xr;
use vblank_harness::Picture;

use super::texture::{Colour, SRGB, Texture};
use crate::pose::{Pose, Rotation};
use crate::script::Headset;

/// The edges of a view on the plane one metre ahead.
#[derive(Clone, Copy)]
struct Frustum {
    left: f64,
    top: f64,
    width: f64,
    height: f64,
}

impl From<xr::Fovf> for Frustum {
    fn from(fov: xr::Fovf) -> Self {
        let [left, right, top, bottom] =
            [fov.angle_left, fov.angle_right, fov.angle_up, fov.angle_down].map(|angle| libm::tan(angle.into()));
        Self { left, top, width: right - left, height: top - bottom }
    }
}

/// Where a layer lies in the stage.
#[derive(Clone, Copy)]
pub enum Shape {
    /// Infinitely far away, so that only the eye's rotation since rendering moves it.
    Projection(Rotation, xr::Fovf),
    Quad(Pose, xr::Extent2Df),
}

/// What an image's alpha means.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Alpha {
    Ignored,
    Premultiplied,
    Straight,
}

impl Alpha {
    fn premultiply(self, [red, green, blue, alpha]: Colour) -> Colour {
        let alpha = alpha.clamp(0.0, 1.0);
        match self {
            Self::Ignored => [red, green, blue, 1.0],
            Self::Premultiplied => [red, green, blue, alpha],
            Self::Straight => [red * alpha, green * alpha, blue * alpha, alpha],
        }
    }
}

impl Shape {
    /// Takes rays in the eye's space to `(u w, v w, w)`, with `w` positive in front. The map is linear.
    /// It is `None` when the eye is behind a quad, whose back is never drawn.
    fn map(self, eye: Pose, rays: [DVec3; 3]) -> Option<[DVec3; 3]> {
        match self {
            Self::Projection(rotation, fov) => {
                let Frustum { left, top, width, height } = fov.into();
                Some(rays.map(|ray| {
                    let ray = (rotation.inverse() * eye.rotation).apply(ray);
                    let w = -ray.z;
                    DVec3::new((ray.x - left * w) / width, (top * w - ray.y) / height, w)
                }))
            }
            Self::Quad(pose, size) => {
                let Pose { rotation, position: origin } = pose.inverse() * eye;
                (origin.z > 0.0).then(|| {
                    rays.map(|ray| {
                        let ray = rotation.apply(ray);
                        let w = -ray.z;
                        let hit = origin * w + ray * origin.z;
                        DVec3::new(w / 2.0 + hit.x / f64::from(size.width), w / 2.0 - hit.y / f64::from(size.height), w)
                    })
                })
            }
        }
    }
}

/// Opaque sRGB pixels, with the left eye on the left.
pub struct Canvas {
    pub picture: Picture,
    frustum: Frustum,
}

impl Canvas {
    /// `None` if there is no memory for it.
    pub fn black(headset: &Headset) -> Option<Self> {
        Some(Self { picture: Picture::black(headset.width * 2, headset.height)?, frustum: headset.fov().into() })
    }

    /// Draws a layer over what eye number `side`, which is at `eye`, shows so far.
    pub fn draw(&mut self, side: usize, eye: Pose, shape: Shape, texture: &Texture, alpha: Alpha) {
        let (columns, srgb) = (self.picture.width as usize / 2, &*SRGB);
        let right = DVec3::new(self.frustum.width / columns as f64, 0.0, 0.0);
        let down = DVec3::new(0.0, -self.frustum.height / f64::from(self.picture.height), 0.0);
        let first = DVec3::new(self.frustum.left, self.frustum.top, -1.0) + (right + down) * 0.5;
        let Some([first, right, down]) = shape.map(eye, [first, right, down]) else { return };
        let pixels = self.picture.rgb.as_chunks_mut::<3>().0;
        for (y, row) in pixels.chunks_exact_mut(columns).skip(side).step_by(2).enumerate() {
            let start = first + down * y as f64;
            for (x, pixel) in row.iter_mut().enumerate() {
                let point = start + right * x as f64;
                if !((0.0..point.z).contains(&point.x) && (0.0..point.z).contains(&point.y)) {
                    continue;
                }
                let at = texture.footprint(point.x / point.z, point.y / point.z);
                *pixel = texture.exact_texel(&at).filter(|_| alpha == Alpha::Ignored).unwrap_or_else(|| {
                    let colour = texture.sample(srgb, &at, |texel| alpha.premultiply(texel));
                    std::array::from_fn(|i| srgb.encode(colour[i] + srgb.decode(pixel[i]) * (1.0 - colour[3])))
                });
            }
        }
    }
}
