//! Finds the samples that a triangle covers, exactly and by the top-left rule, in blocks of four pixels by two.

mod small;
#[cfg(test)]
mod tests;

use std::hint::select_unpredictable as pick;

use vblank_shader::LANES;

use crate::Samples;
use crate::draw::rect::{Rect, TILE_HEIGHT, TILE_WIDTH};
use crate::draw::triangle::{PIXEL, SAMPLE_GRID_BITS, SUBPIXEL_BITS, doubled_area};
use crate::draw::vector::Vector;

/// Each lane's position in a block.
pub const LANE_X: [i32; LANES] = [0, 1, 0, 1, 2, 3, 2, 3];
pub const LANE_Y: [i32; LANES] = [0, 0, 1, 1, 0, 0, 1, 1];

pub const BLOCKS_IN_TILE: usize = (TILE_WIDTH * TILE_HEIGHT) as usize / LANES;

/// The lanes in the first so many columns of two blocks side by side.
const COLUMNS: [u32; 9] = [0, 0x05, 0x0f, 0x5f, 0xff, 0x05ff, 0x0fff, 0x5fff, 0xffff];
const ALL_LANES: u32 = 0xff;
const UPPER_ROW: u32 = 0x33;
const EVERY_SAMPLE: u64 = 0x0101_0101_0101_0101;

#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Block {
    /// A byte for each sample, with a bit for each lane.
    pub mask: u64,
    /// The top left pixel, with x in the low half and y in the high half.
    pub at: u32,
    /// Which primitive this is a part of.
    pub primitive: u32,
}

/// A function of the position that is negative outside one side of the triangle.
#[derive(Clone, Copy)]
struct Edge<const SAMPLES: usize> {
    /// At the centre of the first pixel.
    start: i32,
    /// From one pixel to the next, along x and y.
    step: [i32; 2],
    /// What to add to `start` for the pixels of a quad, or with multisampling for the first four samples of a pixel.
    lanes: Vector,
    /// What to add to those for the last four of eight samples.
    to_upper: Vector,
}

impl<const SAMPLES: usize> Edge<SAMPLES> {
    #[inline(always)]
    fn new(from: [i32; 2], to: [i32; 2], origin: [i32; 2]) -> Self {
        let step = [from[1] - to[1], to[0] - from[0]];
        let owns_ties = (step[0] > 0) | (step[0] == 0) & (step[1] > 0);
        let term = |axis: usize| i64::from(step[axis]) * i64::from(origin[axis] * PIXEL + PIXEL / 2 - from[axis]);
        let exact = term(0) + term(1) - i64::from(!owns_ties);
        // Pixels are whole steps apart, so rounding down keeps every sign. So does the clamp: within the guard band,
        // the function changes by less than that across a tile.
        let start = (exact >> SUBPIXEL_BITS).clamp(-1 << 30, 1 << 30) as i32;
        let (lanes, to_upper) = if SAMPLES == 1 {
            let along = |axis: usize, lanes| Vector::splat(step[axis]).and(Vector::new(lanes));
            (along(0, [0, -1, 0, -1]).add(along(1, [0, 0, -1, -1])), Vector::splat(0))
        } else {
            // Samples lie on a coarser grid than subpixels, on which their products with the steps fit 32 bits.
            let grid_bits = SUBPIXEL_BITS - SAMPLE_GRID_BITS;
            let rest = (exact as i32 & (PIXEL - 1)) >> grid_bits;
            let positions = Samples::new(SAMPLES as u32).positions();
            let distance = |sample: usize, axis: usize| (positions[sample][axis] - PIXEL / 2) >> grid_bits;
            let sum = |sample| rest + step[0] * distance(sample, 0) + step[1] * distance(sample, 1);
            let to_upper = |sample| (sum(sample + SAMPLES - 4) >> SAMPLE_GRID_BITS) - (sum(sample) >> SAMPLE_GRID_BITS);
            (
                Vector::new(std::array::from_fn(sum)).shift_right(SAMPLE_GRID_BITS),
                Vector::new(std::array::from_fn(to_upper)),
            )
        };
        Self { start, step, lanes, to_upper }
    }

    /// The lowest and highest value at the samples of `size` pixels.
    #[inline(always)]
    fn range(&self, size: [i32; 2]) -> (i32, i32) {
        let [x, y] = [self.step[0] * (size[0] - 1), self.step[1] * (size[1] - 1)];
        let (lower, upper) = (self.lanes, self.lanes.add(self.to_upper));
        let [lows, highs] =
            if SAMPLES == 1 { [[0; 4]; 2] } else { [lower.min(upper).lanes(), lower.max(upper).lanes()] };
        let (low, high) = (lows.into_iter().fold(i32::MAX, i32::min), highs.into_iter().fold(i32::MIN, i32::max));
        (self.start + low + x.min(0) + y.min(0), self.start + high + x.max(0) + y.max(0))
    }

    /// What the function gains over so many pixels.
    #[inline(always)]
    fn gain(&self, x: i32, y: i32) -> Vector {
        Vector::splat(self.step[0] * x + self.step[1] * y)
    }
}

/// Some edges, and the values of their lanes at the first pixel of a block.
struct EdgeValues<'a, const SAMPLES: usize, const EDGES: usize> {
    edges: &'a [Edge<SAMPLES>; EDGES],
    values: [Vector; EDGES],
}

impl<'a, const SAMPLES: usize, const EDGES: usize> EdgeValues<'a, SAMPLES, EDGES> {
    /// At the block so many pixels from the edges' first.
    #[inline(always)]
    fn new(edges: &'a [Edge<SAMPLES>; EDGES], x: i32, y: i32) -> Self {
        let mut values = [Vector::splat(0); EDGES];
        for (value, edge) in values.iter_mut().zip(edges) {
            *value = edge.gain(x, y).add(Vector::splat(edge.start).add(edge.lanes));
        }
        Self { edges, values }
    }

    /// The mask of the block's samples that are outside any edge.
    #[inline(always)]
    fn outside(&self) -> u64 {
        let upper =
            Self { values: std::array::from_fn(|edge| self.values[edge].add(self.edges[edge].to_upper)), ..*self };
        u64::from(self.outside_of_four()) | if SAMPLES == 8 { u64::from(upper.outside_of_four()) << 32 } else { 0 }
    }

    /// The same for up to four samples.
    #[inline(always)]
    fn outside_of_four(&self) -> u32 {
        self.outside_in_quad(0) | self.outside_in_quad(2) << 4
    }

    #[inline(always)]
    fn outside_in_quad(&self, x: i32) -> u32 {
        if SAMPLES == 1 {
            return self.signs(x, 0).sign_bits();
        }
        Vector::signs_by_lane([self.signs(x, 0), self.signs(x + 1, 0), self.signs(x, 1), self.signs(x + 1, 1)])
    }

    /// Negative in the lanes that are outside, so many pixels further on.
    #[inline(always)]
    fn signs(&self, x: i32, y: i32) -> Vector {
        let value = |edge: usize| self.values[edge].add(self.edges[edge].gain(x, y));
        let mut signs = value(0);
        for edge in 1..EDGES {
            signs = signs.or(value(edge));
        }
        signs
    }
}

/// Writes the blocks of `rect` that the triangle touches, and counts them. `rect` lies within one tile.
#[inline(always)]
pub fn cover<const SAMPLES: usize>(
    corners: [[i32; 2]; 3],
    rect: Rect,
    primitive: u32,
    blocks: &mut [Block; BLOCKS_IN_TILE],
) -> usize {
    match small::cover::<SAMPLES>(corners, rect, primitive, blocks) {
        Some(count) => count,
        None => cover_large::<SAMPLES>(corners, rect, primitive, blocks),
    }
}

#[inline(always)]
fn cover_large<const SAMPLES: usize>(
    corners: [[i32; 2]; 3],
    rect: Rect,
    primitive: u32,
    blocks: &mut [Block; BLOCKS_IN_TILE],
) -> usize {
    let [a, b, c] = corners;
    let (b, c) = pick(doubled_area(corners) > 0, (b, c), (c, b));
    let origin = [rect.left & !3, rect.top & !1];
    let edges = [Edge::<SAMPLES>::new(a, b, origin), Edge::new(b, c, origin), Edge::new(c, a, origin)];
    cover_convex(&edges, rect, primitive, blocks)
}

/// The same for the two triangles of a parallelogram, on either side of the diagonal from its first corner, at the
/// centres of pixels. One scan serves both.
#[inline(always)]
pub fn cover_pair(
    [a, b, c, d]: [[i32; 2]; 4],
    rect: Rect,
    [first, second]: [u32; 2],
    blocks: &mut [Block; 2 * BLOCKS_IN_TILE],
) -> usize {
    let Some(half) = blocks.first_chunk_mut() else { unreachable!("there are twice as many") };
    if let Some(count) = small::cover::<1>([a, b, c], rect, first, half) {
        let Some(rest) = blocks[count..].first_chunk_mut() else { unreachable!("half are free") };
        if let Some(more) = small::cover::<1>([a, c, d], rect, second, rest) {
            return count + more;
        }
    }
    let (b, d, first, second) = pick(doubled_area([a, b, c]) > 0, (b, d, first, second), (d, b, second, first));
    let origin = [rect.left & !3, rect.top & !1];
    let edges =
        [Edge::<1>::new(a, b, origin), Edge::new(b, c, origin), Edge::new(c, d, origin), Edge::new(d, a, origin)];
    let Some(half) = blocks.first_chunk_mut() else { unreachable!("there are twice as many") };
    let (found, diagonal) = (cover_convex(&edges, rect, first, half), [Edge::<1>::new(c, a, origin)]);
    let mut count = found;
    for index in 0..found {
        let Block { mask, at, .. } = blocks[index];
        let beyond =
            EdgeValues::new(&diagonal, i32::from(at as u16) - origin[0], (at >> 16) as i32 - origin[1]).outside();
        let [near, far] = [mask & !(beyond * EVERY_SAMPLE), mask & (beyond * EVERY_SAMPLE)];
        blocks[index] = Block { mask: pick(near != 0, near, far), at, primitive: pick(near != 0, first, second) };
        blocks[count] = Block { mask: far, at, primitive: second };
        count += usize::from((near != 0) & (far != 0));
    }
    count
}

/// The edges start at the first block of `rect`.
#[inline(always)]
fn cover_convex<const SAMPLES: usize, const EDGES: usize>(
    edges: &[Edge<SAMPLES>; EDGES],
    rect: Rect,
    primitive: u32,
    blocks: &mut [Block; BLOCKS_IN_TILE],
) -> usize {
    let size = [rect.right - (rect.left & !3), rect.bottom - (rect.top & !1)];
    let mut ranges = [(0, 0); EDGES];
    for (range, edge) in ranges.iter_mut().zip(edges) {
        *range = edge.range(size);
    }
    if ranges.iter().any(|&(_, high)| high < 0) {
        0
    } else if ranges.iter().all(|&(low, _)| low >= 0) {
        fill::<SAMPLES>(rect, primitive, blocks)
    } else {
        scan_spans(edges, rect, primitive, blocks)
    }
}

/// Covers all of `rect`.
#[inline(always)]
fn fill<const SAMPLES: usize>(rect: Rect, primitive: u32, blocks: &mut [Block; BLOCKS_IN_TILE]) -> usize {
    let (sides, (tested_samples, copies)) = (SideLanes::new(rect), sample_factors::<SAMPLES>());
    let (first_x, first_y) = (rect.left & !3, rect.top & !1);
    let (across, down) = ((rect.right + 3 - first_x) as usize / 4, (rect.bottom + 1 - first_y) as usize / 2);
    let in_every_sample = |lanes: u32| u64::from(lanes) * tested_samples * copies;
    for (index, row) in blocks[..across * down].chunks_exact_mut(across).enumerate() {
        let lanes = pick(index == 0, sides.top, ALL_LANES) & pick(index + 1 == down, sides.bottom, ALL_LANES);
        let (first, mask) = (first_x + ((first_y + 2 * index as i32) << 16), in_every_sample(lanes));
        for (block, column) in row.iter_mut().zip(0..) {
            *block = Block { at: (first + 4 * column) as u32, mask, primitive };
        }
        row[0].mask &= in_every_sample(sides.left);
        row[across - 1].mask &= in_every_sample(sides.right);
    }
    across * down
}

/// Visits only the blocks of each row that no single edge excludes. Most of the box of a thin triangle is empty.
#[inline(always)]
fn scan_spans<const SAMPLES: usize, const EDGES: usize>(
    edges: &[Edge<SAMPLES>; EDGES],
    rect: Rect,
    primitive: u32,
    blocks: &mut [Block; BLOCKS_IN_TILE],
) -> usize {
    /// In blocks. It is far more than rounding can move a crossing that lies within the tile.
    const MARGIN: f32 = 1.0 / 1024.0;
    let (sides, (tested_samples, copies)) = (SideLanes::new(rect), sample_factors::<SAMPLES>());
    let (first_x, first_y) = (rect.left & !3, rect.top & !1);
    let (last_column, last_row) = ((rect.right - 1 - first_x) / 4, (rect.bottom - 1 - first_y) / 2);
    // An edge excludes the blocks on one side of the column at which its highest value in a block crosses zero.
    let (mut highest, mut columns_per_unit) = ([0; EDGES], [0.0; EDGES]);
    for (index, edge) in edges.iter().enumerate() {
        (highest[index], columns_per_unit[index]) = (edge.range([4, 2]).1, -0.25 / edge.step[0] as f32);
    }
    let mut count = 0;
    for row in 0..=last_row {
        let (mut from, mut to) = (0.0, last_column as f32);
        for (index, edge) in edges.iter().enumerate() {
            let crossing = (highest[index] + 2 * row * edge.step[1]) as f32 * columns_per_unit[index];
            from = pick((edge.step[0] > 0) & (crossing > from), crossing, from);
            to = pick((edge.step[0] < 0) & (crossing < to), crossing, to);
        }
        let (from, to) = ((from.min((last_column + 1) as f32) + (1.0 - MARGIN)) as i32, (to + (1.0 + MARGIN)) as i32);
        let in_rows = pick(row == 0, sides.top, ALL_LANES) & pick(row == last_row, sides.bottom, ALL_LANES);
        let mut block = EdgeValues::new(edges, 4 * from, 2 * row);
        for column in from..to {
            let in_columns =
                pick(column == 0, sides.left, ALL_LANES) & pick(column == last_column, sides.right, ALL_LANES);
            let mask = !block.outside() & (u64::from(in_rows & in_columns) * tested_samples);
            let at = (first_x + 4 * column + ((first_y + 2 * row) << 16)) as u32;
            blocks[count % BLOCKS_IN_TILE] = Block { at, mask: mask * copies, primitive };
            count += usize::from(mask != 0);
            block.values = std::array::from_fn(|edge| block.values[edge].add(edges[edge].gain(4, 0)));
        }
    }
    count
}

/// The lanes within a rectangle, for the blocks along each of its sides.
struct SideLanes {
    left: u32,
    right: u32,
    top: u32,
    bottom: u32,
}

impl SideLanes {
    #[inline(always)]
    fn new(rect: Rect) -> Self {
        Self {
            left: !COLUMNS[(rect.left & 3) as usize] & ALL_LANES,
            right: COLUMNS[((rect.right - 1) & 3) as usize + 1],
            top: pick(rect.top & 1 == 1, !UPPER_ROW, ALL_LANES),
            bottom: pick(rect.bottom & 1 == 1, UPPER_ROW, ALL_LANES),
        }
    }
}

/// What spreads a mask of lanes over the samples that are tested, and what then spreads those over the mask of a
/// block: with one sample, its coverage is copied to all the bytes.
const fn sample_factors<const SAMPLES: usize>() -> (u64, u64) {
    if SAMPLES == 1 { (1, EVERY_SAMPLE) } else { (EVERY_SAMPLE >> (64 - 8 * SAMPLES), 1) }
}
