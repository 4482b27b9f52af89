//! Triangles in window coordinates, to which lines and points are reduced too.
//!
//! No varying is set up. A triangle carries the barycentric weights of the primitive that it came from, and
//! the fragment routine applies them to that primitive's vertices.

use super::rect::Rect;
use super::vector::{Floats, Vector};
use crate::Samples;

pub const SUBPIXEL_BITS: u32 = 8;
/// Subpixels in a pixel.
pub const PIXEL: i32 = 1 << SUBPIXEL_BITS;

/// Every sample lies on a whole sixteenth of a pixel.
pub const SAMPLE_GRID_BITS: u32 = 4;

/// A vertex after the viewport transform, as the vertex routine writes it.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Projected {
    /// In subpixels.
    pub at: [i32; 2],
    pub z: f32,
    pub inverse_w: f32,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Corner {
    /// In subpixels.
    pub at: [i32; 2],
    /// What varies linearly across the window: depth, 1/w, and the weights of the second and third vertex over w.
    pub values: [f32; 4],
}

#[derive(Clone, Copy, Debug)]
pub struct Triangle(pub [Corner; 3]);

/// The values of a [`Corner`] everywhere.
#[derive(Clone, Copy, Default)]
#[repr(C)]
pub struct Planes {
    pub at_origin: [f32; 4],
    /// The change for each pixel in x and in y.
    pub slopes: [[f32; 4]; 2],
    /// In pixels.
    pub origin: [f32; 2],
}

impl Projected {
    #[inline(always)]
    pub fn weighted(self, [second, third]: [f32; 2]) -> Corner {
        let Self { at, z, inverse_w } = self;
        Corner { at, values: (Floats([z, inverse_w, inverse_w, inverse_w]) * Floats([1.0, 1.0, second, third])).0 }
    }
}

/// The weights at a primitive's own vertices.
pub const OWN_WEIGHTS: [[f32; 2]; 3] = [[0.0, 0.0], [1.0, 0.0], [0.0, 1.0]];

/// Twice the area, positive if the corners go clockwise on the screen. Outside the guard band it means nothing.
#[inline(always)]
pub fn doubled_area([a, b, c]: [[i32; 2]; 3]) -> i64 {
    let from_a = |corner: [i32; 2], axis: usize| i64::from(corner[axis].wrapping_sub(a[axis]));
    (from_a(b, 0) * from_a(c, 1)).wrapping_sub(from_a(c, 0) * from_a(b, 1))
}

/// The pixels of `scissor` that have a sample within the bounding box.
#[inline(always)]
pub fn bounds(corners: [[i32; 2]; 3], samples: Samples, scissor: Rect) -> Rect {
    let rounding = |first: i32, last: i32| Vector::new([last, last, first, first].map(|sample| PIXEL - 1 - sample));
    let vector = |corner: usize| Vector::new([corners[corner][0], corners[corner][1], 0, 0]);
    let (a, b, c) = (vector(0), vector(1), vector(2));
    let subpixels = a.min(b).min(c).first_halves(a.max(b).max(c));
    let outermost = match samples {
        Samples::One => rounding(128, 128),
        Samples::Four => rounding(32, 224),
        Samples::Eight => rounding(16, 240),
    };
    let pixels = subpixels.add(outermost).shift_right(SUBPIXEL_BITS);
    let [low, high] = [[scissor.left, scissor.top], [scissor.right, scissor.bottom]];
    let [left, top, right, bottom] = pixels
        .max(Vector::new([low[0], low[1], low[0], low[1]]))
        .min(Vector::new([high[0], high[1], high[0], high[1]]))
        .lanes();
    Rect { left, top, right, bottom }
}

impl Triangle {
    #[inline(always)]
    pub fn whole([a, b, c]: [Projected; 3]) -> Self {
        Self([a.weighted(OWN_WEIGHTS[0]), b.weighted(OWN_WEIGHTS[1]), c.weighted(OWN_WEIGHTS[2])])
    }

    #[inline(always)]
    pub fn positions(&self) -> [[i32; 2]; 3] {
        [self.0[0].at, self.0[1].at, self.0[2].at]
    }

    #[inline(always)]
    pub fn doubled_area(&self) -> i64 {
        doubled_area(self.positions())
    }

    /// Whether it is less than about a pixel thick.
    pub fn is_sliver(&self) -> bool {
        let [a, b, c] = self.positions();
        let extent = |axis: usize| a[axis].max(b[axis]).max(c[axis]) - a[axis].min(b[axis]).min(c[axis]);
        self.doubled_area().abs() < i64::from(extent(0).max(extent(1))) * i64::from(PIXEL)
    }

    /// The triangle must have an area.
    #[inline(always)]
    pub fn planes(&self) -> Planes {
        let [a, b, c] = self.0;
        let scale = PIXEL as f32 / self.doubled_area() as f32;
        let (to_b, to_c) = (Floats(b.values) - Floats(a.values), Floats(c.values) - Floats(a.values));
        let sides =
            Vector::new([c.at[1], a.at[1], a.at[0], b.at[0]]).sub(Vector::new([a.at[1], b.at[1], c.at[0], a.at[0]]));
        let [i, j, k, l] = sides.lanes();
        let Floats(along) = Floats([i as f32, j as f32, k as f32, l as f32]) * Floats([scale; 4]);
        let slope = |axis: usize| (to_b * Floats([along[2 * axis]; 4]) + to_c * Floats([along[2 * axis + 1]; 4])).0;
        Planes {
            at_origin: a.values,
            slopes: [slope(0), slope(1)],
            origin: [a.at[0] as f32 / PIXEL as f32, a.at[1] as f32 / PIXEL as f32],
        }
    }
}
