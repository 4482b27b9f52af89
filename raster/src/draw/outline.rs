//! The quadrilaterals that lines and points cover.

use super::triangle::{Corner, PIXEL, SUBPIXEL_BITS};

/// The widest line and the largest point.
pub const MAX_PRIMITIVE_SIZE: f32 = 256.0;

/// Corners in order around the outline.
pub type Quad = [Corner; 4];

fn moved(corner: Corner, by: [i32; 2]) -> Corner {
    Corner { at: [corner.at[0] + by[0], corner.at[1] + by[1]], ..corner }
}

fn swept([a, b]: [Corner; 2], by: [i32; 2]) -> Quad {
    let back = by.map(|distance| -distance);
    [moved(a, by), moved(b, by), moved(b, back), moved(a, back)]
}

/// Rounds ties to even, for what fits the result. On a baseline x86-64, `round_ties_even` calls the C library.
fn nearest(value: f64) -> i32 {
    // In a sum with this, the lowest bit of the mantissa is worth one.
    const SHIFT: f64 = (3u64 << 51) as f64;
    (value + SHIFT).to_bits() as i32
}

fn half_size(size: f32, least: f32) -> f32 {
    size.max(least).min(MAX_PRIMITIVE_SIZE) * (PIXEL / 2) as f32
}

/// Which side of a point each of its corners is on, along x and y.
const SQUARE: [[i32; 2]; 4] = [[0, 0], [1, 0], [1, 1], [0, 1]];

/// "Basic Point Rasterization".
pub fn point(centre: Corner, size: f32) -> Quad {
    let half = nearest(half_size(size, 1.0).into());
    SQUARE.map(|sides| moved(centre, sides.map(|side| (2 * side - 1) * half)))
}

/// Makes the weights a point's own coordinates. They are free for that where its three vertices are one and the same.
pub fn with_point_coordinates(mut point: Quad) -> Quad {
    for (Corner { values: [_, inverse_w, second, third], .. }, [x, y]) in point.iter_mut().zip(SQUARE) {
        (*second, *third) = (x as f32 * *inverse_w, y as f32 * *inverse_w);
    }
    point
}

/// The corner twice as far from `from` as `to` is.
pub fn extrapolate(from: Corner, to: Corner) -> Corner {
    let values = std::array::from_fn(|i| to.values[i] + (to.values[i] - from.values[i]));
    Corner { values, ..moved(to, [to.at[0] - from.at[0], to.at[1] - from.at[1]]) }
}

/// What a line may cover.
pub struct Line {
    pub quad: Quad,
    /// The two points between which its length is measured.
    pub axis: [[i32; 2]; 2],
}

/// "Basic Line Segment Rasterization".
pub fn rectangular_line(ends @ [a, b]: [Corner; 2], width: f32) -> Option<Line> {
    let [x, y] = along_line(ends, half_size(width, 0.0))?;
    Some(Line { quad: swept(ends, [-y, x]), axis: [a.at, b.at] })
}

/// "Smooth Lines". The rectangle grows by half a pixel on each side, to hold the centres of the pixels that it touches.
pub fn smooth_line(ends @ [a, b]: [Corner; 2], width: f32) -> Option<Line> {
    let margin = (PIXEL / 2) as f32;
    let ([x, y], longer) = (along_line(ends, half_size(width, 0.0) + margin)?, along_line(ends, margin)?);
    let ends = [moved(a, longer.map(|distance| -distance)), moved(b, longer)];
    Some(Line { quad: swept(ends, [-y, x]), axis: [a.at, b.at] })
}

/// A vector of this length in the direction of a line, if that has one.
fn along_line([a, b]: [Corner; 2], length: f32) -> Option<[i32; 2]> {
    let [x, y] = [0, 1].map(|axis| f64::from(b.at[axis] - a.at[axis]));
    let scale = f64::from(length) / (x * x + y * y).sqrt();
    (a.at != b.at).then(|| [x, y].map(|part| nearest(part * scale)))
}

/// "Bresenham Line Segment Rasterization". By the diamond-exit rule a line has one run of pixels in each column (or
/// row, if it is steep) between two that its ends decide. That is a parallelogram whose ends lie between the columns.
///
/// The rule is for the line at the edge of a wide one. Applied to the middle, it may move an end by a fragment, which
/// is allowed but would shift a whole stipple.
pub fn bresenham_line([a, b]: [Corner; 2], width: f32, is_stippled: bool) -> Option<Line> {
    let half_width = half_size(width.round_ties_even(), 1.0) as i32;
    let to_edge = if is_stippled { half_width - PIXEL / 2 } else { 0 };
    let delta = [0, 1].map(|axis| b.at[axis] - a.at[axis]);
    let major = usize::from(delta[1].abs() > delta[0].abs());
    let forwards = delta[major] > 0;
    // The border before the first diamond that the line has not yet left when it is at `end`.
    let border = |end: Corner| {
        let [along, across] = [end.at[major], end.at[1 - major] - to_edge].map(|at| (at & (PIXEL - 1)) - PIXEL / 2);
        // The rule nudges the ends left, and by far less upwards, which decides ties.
        let nudged_in = [along, across][major] > 0;
        let reach = along.abs() + across.abs();
        let in_diamond = reach < PIXEL / 2 || (reach == PIXEL / 2 && nudged_in);
        let has_left = !in_diamond && (along > 0) == forwards;
        ((end.at[major] >> SUBPIXEL_BITS) + i32::from(has_left == forwards)) * PIXEL
    };
    let borders = [border(a), border(b)];
    if delta[major] == 0 || borders[0] == borders[1] || (borders[1] > borders[0]) != forwards {
        return None;
    }
    let ends = borders.map(|border| {
        let share = f64::from(border - a.at[major]) / f64::from(delta[major]);
        let at = [0, 1].map(|axis| a.at[axis] + nearest(share * f64::from(delta[axis])));
        Corner { at, values: std::array::from_fn(|i| a.values[i] + share as f32 * (b.values[i] - a.values[i])) }
    });
    let mut across = [half_width; 2];
    across[major] = 0;
    // The stipple counts fragments, of which there is one for each step along the major axis.
    let axis = borders.map(|border| std::array::from_fn(|axis| if axis == major { border } else { 0 }));
    Some(Line { quad: swept(ends, across), axis })
}
