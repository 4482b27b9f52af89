//! Finds the samples that a triangle covers, exactly and by the top-left rule, in blocks of four pixels by two.

use vblank_shader::LANES;

use super::rect::{Rect, TILE_HEIGHT, TILE_WIDTH};
use super::triangle::{PIXEL, SUBPIXEL_BITS, doubled_area, sample_positions};
use super::vector::Vector;

/// Each lane's place in a block.
pub const LANE_X: [i32; LANES] = [0, 1, 0, 1, 2, 3, 2, 3];
pub const LANE_Y: [i32; LANES] = [0, 0, 1, 1, 0, 0, 1, 1];

pub const BLOCKS_IN_TILE: usize = (TILE_WIDTH * TILE_HEIGHT) as usize / LANES;

/// The lanes in the first so many columns of a block.
const COLUMNS: [u32; 5] = [0, 0x05, 0x0f, 0x5f, 0xff];
const UPPER_ROW: u32 = 0x33;
const EVERY_SAMPLE: u32 = 0x0101_0101;

#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Block {
    /// The top left pixel.
    pub at: [i32; 2],
    /// A byte for each sample, with a bit for each lane.
    pub mask: u32,
    /// Which primitive this is a part of.
    pub primitive: u32,
}

/// A function of the pixel that is negative outside one side of the triangle.
#[derive(Clone, Copy)]
struct Edge<const SAMPLES: usize> {
    /// For each sample of the first pixel.
    start: [i32; SAMPLES],
    step: [i32; 2],
}

impl<const SAMPLES: usize> Edge<SAMPLES> {
    #[inline(always)]
    fn new(from: [i32; 2], to: [i32; 2], origin: [i32; 2]) -> Self {
        let step = [from[1] - to[1], to[0] - from[0]];
        let owns_ties = (step[0] > 0) | (step[0] == 0) & (step[1] > 0);
        let start = std::array::from_fn(|sample| {
            let position = sample_positions(SAMPLES > 1)[sample];
            let term =
                |axis: usize| i64::from(step[axis]) * i64::from(origin[axis] * PIXEL + position[axis] - from[axis]);
            // Pixels are whole steps apart, so rounding down keeps every sign. So does the clamp: within the guard
            // band, the function changes by less than that across a tile.
            ((term(0) + term(1) - i64::from(!owns_ties)) >> SUBPIXEL_BITS).clamp(-1 << 30, 1 << 30) as i32
        });
        Self { start, step }
    }

    /// The lowest and highest value over `size` pixels.
    #[inline(always)]
    fn range(&self, size: [i32; 2]) -> (i32, i32) {
        let [x, y] = [self.step[0] * (size[0] - 1), self.step[1] * (size[1] - 1)];
        let (low, high) = self.start.iter().fold((i32::MAX, i32::MIN), |(low, high), &v| (low.min(v), high.max(v)));
        (low + x.min(0) + y.min(0), high + x.max(0) + y.max(0))
    }

    /// The values in the left quad of the first block, for each sample.
    #[inline(always)]
    fn first_quads(&self) -> [Vector; SAMPLES] {
        let along = |axis: usize, lanes| Vector::splat(self.step[axis]).and(Vector::new(lanes));
        let quad = along(0, [0, -1, 0, -1]).add(along(1, [0, 0, -1, -1]));
        std::array::from_fn(|sample| quad.add(Vector::splat(self.start[sample])))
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
    let [a, b, c] = corners;
    let (b, c) = std::hint::select_unpredictable(doubled_area(corners) > 0, (b, c), (c, b));
    let origin = [rect.left & !3, rect.top & !1];
    let edges = [Edge::<SAMPLES>::new(a, b, origin), Edge::new(b, c, origin), Edge::new(c, a, origin)];
    let size = [rect.right - origin[0], rect.bottom - origin[1]];
    if size[0] * size[1] > 128 {
        let ranges = [edges[0].range(size), edges[1].range(size), edges[2].range(size)];
        if ranges.iter().any(|&(_, high)| high < 0) {
            return 0;
        }
        if ranges.iter().all(|&(low, _)| low >= 0) {
            return walk::<SAMPLES>(rect, primitive, blocks, |_| u32::MAX);
        }
    }

    let mut values = [edges[0].first_quads(), edges[1].first_quads(), edges[2].first_quads()];
    let by = |x: i32, y: i32| -> [Vector; 3] {
        std::array::from_fn(|i| Vector::splat(edges[i].step[0] * x + edges[i].step[1] * y))
    };
    let (to_right_quad, to_next) = (by(2, 0), [by(4, 0), by(-((size[0] - 1) & !3), 2)]);
    walk::<SAMPLES>(
        rect,
        primitive,
        blocks,
        #[inline(always)]
        |ends_row| {
            let mut outside = 0;
            for sample in 0..SAMPLES {
                let [mut left, mut right] = [Vector::splat(0); 2];
                for (edge, values) in values.iter_mut().enumerate() {
                    (left, right) = (left.or(values[sample]), right.or(values[sample].add(to_right_quad[edge])));
                    values[sample] = values[sample].add(to_next[usize::from(ends_row)][edge]);
                }
                outside |= (left.sign_bits() | right.sign_bits() << 4) << (8 * sample);
            }
            !outside
        },
    )
}

/// `inside` is called for each block, row by row, and is told whether the block ends its row.
#[inline(always)]
fn walk<const SAMPLES: usize>(
    rect: Rect,
    primitive: u32,
    blocks: &mut [Block; BLOCKS_IN_TILE],
    mut inside: impl FnMut(bool) -> u32,
) -> usize {
    use std::hint::select_unpredictable as pick;
    // With one position, its coverage goes to every sample.
    let (tested, copies) = if SAMPLES == 1 { (1, EVERY_SAMPLE) } else { (EVERY_SAMPLE, 1) };
    let (left, last_x, last_y) = (rect.left & !3, (rect.right - 1) & !3, (rect.bottom - 1) & !1);
    let first_columns = !COLUMNS[(rect.left & 3) as usize] & 0xff;
    let last_columns = COLUMNS[((rect.right - 1) & 3) as usize + 1];
    let last_rows = pick(rect.bottom & 1 == 1, UPPER_ROW, 0xff);
    let (mut count, mut x, mut y) = (0, left, rect.top & !1);
    let (mut columns, mut rows) = (first_columns, pick(rect.top & 1 == 1, !UPPER_ROW, 0xff));
    // One flat loop, so that a small triangle costs one mispredicted branch and not one for each row.
    while y <= last_y {
        let ends_row = x == last_x;
        let in_rect = columns & rows & pick(ends_row, last_columns, 0xff) & pick(y == last_y, last_rows, 0xff);
        let mask = inside(ends_row) & (in_rect * tested);
        blocks[count % BLOCKS_IN_TILE] = Block { at: [x, y], mask: mask * copies, primitive };
        count += usize::from(mask != 0);
        (x, y) = (pick(ends_row, left, x + 4), y + 2 * i32::from(ends_row));
        (columns, rows) = (pick(ends_row, first_columns, 0xff), pick(ends_row, 0xff, rows));
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    /// How many of the triangles cover each sample of `rect`, which is in the first tile.
    fn counts<const SAMPLES: usize>(triangles: &[[[i32; 2]; 3]], rect: Rect) -> Vec<u32> {
        let mut counts = vec![0; (TILE_WIDTH * TILE_HEIGHT) as usize * SAMPLES];
        let mut blocks = [Block::default(); BLOCKS_IN_TILE];
        for &corners in triangles.iter().filter(|&&corners| doubled_area(corners) != 0) {
            let bounds = super::super::triangle::bounds(corners, SAMPLES > 1, rect);
            let found = if bounds.is_empty() { 0 } else { cover::<SAMPLES>(corners, bounds, 0, &mut blocks) };
            for (block, bit) in blocks[..found].iter().flat_map(|block| (0..8 * SAMPLES).map(move |bit| (block, bit))) {
                let pixel = (block.at[1] + LANE_Y[bit % 8]) * TILE_WIDTH + block.at[0] + LANE_X[bit % 8];
                counts[pixel as usize * SAMPLES + bit / 8] += block.mask >> bit & 1;
            }
        }
        counts
    }

    fn fan_covers_each_sample_once<const SAMPLES: usize>() {
        let rect = Rect { left: 3, top: 1, right: 126, bottom: 31 };
        let [low, high] = [-8192 * PIXEL, 16384 * PIXEL];
        for centre in [[128, 128], [40 * PIXEL + 96, 9 * PIXEL + 32], [7001, 3003], [low + 1, high - 1]] {
            let rim =
                [[low, low], [centre[0], low], [high, low], [high, centre[1]], [high, high], [9, high], [low, high]];
            let fan: Vec<_> =
                (0..rim.len()).map(|i| [centre, rim[(i + i % 2) % 7], rim[(i + 1 - i % 2) % 7]]).collect();
            for (index, count) in counts::<SAMPLES>(&fan, rect).into_iter().enumerate() {
                let (x, y) = ((index / SAMPLES) as i32 % TILE_WIDTH, (index / SAMPLES) as i32 / TILE_WIDTH);
                let inside = (rect.left..rect.right).contains(&x) && (rect.top..rect.bottom).contains(&y);
                assert_eq!(count, u32::from(inside), "pixel {x},{y} of a fan around {centre:?}");
            }
        }
    }

    #[test]
    fn shared_edges_leave_no_gap_and_no_overlap_across_the_guard_band() {
        fan_covers_each_sample_once::<1>();
        fan_covers_each_sample_once::<4>();
    }
}
