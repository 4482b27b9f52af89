//! Interpolation across a clipped triangle, set up in homogeneous coordinates.
//!
//! Such a triangle may be far larger than what shows of it. Single-precision weights of its own vertices are then too
//! coarse, and snapping the corners that clipping makes would shift its varyings. So one vertex is replaced by the
//! nearest visible point, and the planes are worked out in double precision from the unclipped positions. Errors are
//! then in proportion to the distance from that point.

use super::triangle::{PIXEL, Planes};
use super::viewport::Viewport;

/// The planes of a triangle in clip coordinates, about its first vertex, which must lie within the guard band. There
/// are none if it is seen edge-on.
///
/// They give the weights of "Basic Polygon Rasterization", also where a vertex has no positive w.
pub fn planes(positions: [[f64; 4]; 3], viewport: &Viewport) -> Option<Planes> {
    let (scale, offset) = (viewport.scale.map(f64::from), viewport.offset.map(f64::from));
    let window = |position: [f64; 4], axis: usize| position[axis] * scale[axis] + position[3] * offset[axis];
    // On the grid of subpixels, so that the distance of a sample from it is exact.
    let snap = |value: f64| (value * f64::from(PIXEL)).round_ties_even() / f64::from(PIXEL);
    let origin = [0, 1].map(|axis| snap(window(positions[0], axis) / positions[0][3]));
    let [a, b, c] = positions.map(|at| [window(at, 0) - at[3] * origin[0], window(at, 1) - at[3] * origin[1], at[3]]);
    // Each row, over the determinant, is one vertex's weight over w as a function of x, y and 1.
    let rows = [cross(b, c), cross(c, a), cross(a, b)];
    let determinant: f64 = (0..3).map(|term| rows[0][term] * a[term]).sum();
    let [along_x, along_y, at_origin] = [0, 1, 2].map(|term| {
        let weights = rows.map(|row| row[term] / determinant);
        let depth = (0..3).map(|vertex| weights[vertex] * window(positions[vertex], 2)).sum();
        [depth, weights.iter().sum(), weights[1], weights[2]].map(|value: f64| value as f32)
    });
    let is_finite = [along_x, along_y, at_origin].as_flattened().iter().all(|value| value.is_finite());
    is_finite.then_some(Planes { at_origin, slopes: [along_x, along_y], origin: origin.map(|value| value as f32) })
}

fn cross(a: [f64; 3], b: [f64; 3]) -> [f64; 3] {
    [a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]]
}
