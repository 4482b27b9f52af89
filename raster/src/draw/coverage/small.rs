//! Coverage of a small triangle. Its edge functions fit 32 bits, so all three are set up at once, one in each lane.

use std::hint::select_unpredictable as pick;

use super::{ALL_LANES, BLOCKS_IN_TILE, Block, COLUMNS, UPPER_ROW, sample_factors};
use crate::Samples;
use crate::draw::rect::Rect;
use crate::draw::triangle::{PIXEL, SUBPIXEL_BITS, doubled_area};
use crate::draw::vector::Vector;

/// The most pixels to test. In a larger box it pays to find the span of each row.
const MAX_PIXELS: i32 = 384;
/// Corners are nearer than so many subpixels to the first pixel, so that their differences fit 16 bits.
const REACH: i32 = 1 << 14;

const BOTH_BLOCKS: u32 = 0x0101;

/// As [`cover`](super::cover), unless the triangle or `rect` is too large.
#[inline(always)]
pub fn cover<const SAMPLES: usize>(
    corners @ [a, b, c]: [[i32; 2]; 3],
    rect: Rect,
    primitive: u32,
    blocks: &mut [Block; BLOCKS_IN_TILE],
) -> Option<usize> {
    let origin = [rect.left & !3, rect.top & !1];
    let [x, y] = [0, 1].map(
        #[inline(always)]
        |axis| Vector::splat(origin[axis] * PIXEL + PIXEL / 2).sub(Vector::new([a[axis], b[axis], c[axis], a[axis]])),
    );
    let offset = x.add(Vector::splat(REACH)).or(y.add(Vector::splat(REACH)));
    if (rect.right - origin[0]) * (rect.bottom - origin[1]) > MAX_PIXELS
        || offset.or(Vector::splat(2 * REACH - 1).sub(offset)).sign_bits() != 0
    {
        return None;
    }

    let flip = Vector::splat(-i32::from(doubled_area(corners) <= 0));
    let step = [next(y).sub(y).xor(flip).sub(flip), x.sub(next(x)).xor(flip).sub(flip)];
    // Minus one, unless the edge is a top or left one.
    let bias = step[0].shift_left(16).add(step[1]).sub(Vector::splat(1)).shift_right(31);
    let exact = step[0].mul_short(x).add(step[1].mul_short(y)).add(bias);
    let mut starts = [exact; SAMPLES];
    for (start, position) in starts.iter_mut().zip(Samples::new(SAMPLES as u32).positions()) {
        for axis in (0..2).filter(|_| SAMPLES > 1) {
            *start = start.add(step[axis].mul_short(Vector::splat(position[axis] - PIXEL / 2)));
        }
        // Pixels are whole steps apart, so rounding down keeps every sign.
        *start = start.shift_right(SUBPIXEL_BITS);
    }
    let quads = [quad_offsets(step, 0), quad_offsets(step, 1), quad_offsets(step, 2)];

    let (mut count, copies) = (0, sample_factors::<SAMPLES>().1);
    let (mut y, mut down) = (origin[1], Vector::splat(0));
    while y < rect.bottom {
        let rows = pick(y < rect.top, !UPPER_ROW, ALL_LANES) & pick(y + 1 < rect.bottom, ALL_LANES, UPPER_ROW);
        let (mut x, mut moved, mut columns) = (origin[0], down, !COLUMNS[(rect.left & 3) as usize]);
        loop {
            let in_rect = ((rows & ALL_LANES) * BOTH_BLOCKS) & columns & COLUMNS[((rect.right - x) as usize).min(8)];
            let mut masks = [0; 2];
            for (sample, start) in starts.iter().enumerate() {
                let inside = u64::from(in_rect & !outside(start.add(moved), &quads));
                masks = [masks[0] | (inside & 0xff) << (8 * sample), masks[1] | (inside >> 8) << (8 * sample)];
            }
            // An empty block is written too, and the next one overwrites it.
            for (mask, x) in [(masks[0], x), (masks[1], x + 4)] {
                blocks[count % BLOCKS_IN_TILE] = Block { at: (x + (y << 16)) as u32, mask: mask * copies, primitive };
                count += usize::from(mask != 0);
            }
            (x, moved, columns) = (x + 8, moved.add(step[0].shift_left(3)), u32::MAX);
            if x >= rect.right {
                break;
            }
        }
        (y, down) = (y + 2, down.add(step[1].shift_left(1)));
    }
    Some(count)
}

/// The lanes for the other end of each edge.
#[inline(always)]
fn next(corners: Vector) -> Vector {
    let [a, b, c, _] = corners.lanes();
    Vector::new([b, c, a, b])
}

/// What an edge's function gains from the first pixel to those of four quads in a row.
#[inline(always)]
fn quad_offsets(step: [Vector; 2], edge: usize) -> [Vector; 4] {
    let (across, down) = (step[0].spread(edge), step[1].spread(edge));
    let first = across.and(Vector::new([0, -1, 0, -1])).add(down.and(Vector::new([0, 0, -1, -1])));
    let (two, four) = (across.shift_left(1), across.shift_left(2));
    [first, first.add(two), first.add(four), first.add(two).add(four)]
}

/// The lanes of two blocks that are outside any edge, given the edges' values at the first.
#[inline(always)]
fn outside(values: Vector, quads: &[[Vector; 4]; 3]) -> u32 {
    let mut signs = [Vector::splat(0); 4];
    for (edge, offsets) in quads.iter().enumerate() {
        for (signs, offset) in signs.iter_mut().zip(offsets) {
            *signs = signs.or(values.spread(edge).add(*offset));
        }
    }
    Vector::all_sign_bits(signs)
}
