//! Coverage against exact arithmetic.

use super::*;
use crate::testing::noise;

/// How many of the triangles cover each sample of `rect`, which is in the first tile.
fn counts<const SAMPLES: usize>(triangles: &[[[i32; 2]; 3]], rect: Rect) -> Vec<u32> {
    let mut counts = vec![0; (TILE_WIDTH * TILE_HEIGHT) as usize * SAMPLES];
    let mut blocks = [Block::default(); BLOCKS_IN_TILE];
    for &corners in triangles.iter().filter(|&&corners| doubled_area(corners) != 0) {
        let bounds = crate::draw::triangle::bounds(corners, Samples::new(SAMPLES as u32), rect);
        let found = if bounds.is_empty() { 0 } else { cover::<SAMPLES>(corners, bounds, 0, &mut blocks) };
        for (block, bit) in blocks[..found].iter().flat_map(|block| (0..8 * SAMPLES).map(move |bit| (block, bit))) {
            let pixel =
                ((block.at >> 16) as i32 + LANE_Y[bit % 8]) * TILE_WIDTH + i32::from(block.at as u16) + LANE_X[bit % 8];
            counts[pixel as usize * SAMPLES + bit / 8] += (block.mask >> bit & 1) as u32;
        }
    }
    counts
}

fn fan_covers_each_sample_once<const SAMPLES: usize>() {
    let rect = Rect { left: 3, top: 1, right: 126, bottom: 31 };
    let [low, high] = [-8192 * PIXEL, 16384 * PIXEL];
    for centre in [[128, 128], [40 * PIXEL + 96, 9 * PIXEL + 32], [7001, 3003], [low + 1, high - 1]] {
        let rim = [[low, low], [centre[0], low], [high, low], [high, centre[1]], [high, high], [9, high], [low, high]];
        let fan: Vec<_> = (0..rim.len()).map(|i| [centre, rim[(i + i % 2) % 7], rim[(i + 1 - i % 2) % 7]]).collect();
        for (index, count) in counts::<SAMPLES>(&fan, rect).into_iter().enumerate() {
            let (x, y) = ((index / SAMPLES) as i32 % TILE_WIDTH, (index / SAMPLES) as i32 / TILE_WIDTH);
            let inside = (rect.left..rect.right).contains(&x) && (rect.top..rect.bottom).contains(&y);
            assert_eq!(count, u32::from(inside), "pixel {x},{y} of a fan around {centre:?}");
        }
    }
}

fn random_triangles_cover_what_exact_arithmetic_does<const SAMPLES: usize>() {
    let (mut next, rect) = (noise(5), Rect::of_tile([0, 0]));
    // On the grid of the samples, many of them lie on an edge.
    for (reach, grid) in [(2, 32), (6, 1), (12, 16), (40, 16), (70, 1), (8000, 1)].repeat(25) {
        let mut coordinate =
            |centre: i32| (centre - reach) * PIXEL + (next() % (2 * reach * PIXEL) as u32) as i32 / grid * grid;
        let corners = [(); 3].map(|()| [coordinate(50), coordinate(12)]);
        let [a, b, c] = corners;
        let (b, c) = if doubled_area(corners) > 0 { (b, c) } else { (c, b) };
        for (index, count) in counts::<SAMPLES>(&[corners], rect).into_iter().enumerate() {
            let ([x, y], pixel) = (Samples::new(SAMPLES as u32).positions()[index % SAMPLES], (index / SAMPLES) as i32);
            let sample = [pixel % TILE_WIDTH * PIXEL + x, pixel / TILE_WIDTH * PIXEL + y];
            let is_inside = |&[from, to]: &[[i32; 2]; 2]| {
                let is_top_or_left = (from[1] - to[1], to[0] - from[0]) > (0, 0);
                doubled_area([from, to, sample]) + i64::from(is_top_or_left) > 0
            };
            assert_eq!(count, u32::from([[a, b], [b, c], [c, a]].iter().all(is_inside)), "{sample:?} in {corners:?}");
        }
    }
}

#[test]
fn a_pair_covers_what_its_two_triangles_do() {
    let (mut next, rect) = (noise(6), Rect { left: 1, top: 1, right: 127, bottom: 32 });
    for (reach, grid) in [(3, 128), (20, 128), (20, 1), (300, 1)].repeat(50) {
        let mut step = || ((next() % (2 * reach * PIXEL) as u32) as i32 - reach * PIXEL) / grid * grid;
        let a = [60 * PIXEL + step(), 16 * PIXEL + step()];
        let [b, d] = [(); 2].map(|()| [a[0] + step(), a[1] + step()]);
        let c = [0, 1].map(|axis| b[axis] + d[axis] - a[axis]);
        let (mut both, mut alone) = ([Block::default(); _], [Block::default(); _]);
        let found = cover_pair([a, b, c, d], rect, [0, 1], &mut both);
        for (primitive, corners) in (0..).zip([[a, b, c], [a, c, d]]) {
            let sorted = |blocks: &[Block]| -> std::collections::BTreeSet<_> {
                blocks.iter().filter(|block| block.primitive == primitive).map(|block| (block.at, block.mask)).collect()
            };
            let count = cover::<1>(corners, rect, primitive, &mut alone);
            assert_eq!(sorted(&both[..found]), sorted(&alone[..count]), "{corners:?}");
        }
    }
}

#[test]
fn coverage_is_exact() {
    random_triangles_cover_what_exact_arithmetic_does::<1>();
    random_triangles_cover_what_exact_arithmetic_does::<4>();
    random_triangles_cover_what_exact_arithmetic_does::<8>();
}

#[test]
fn shared_edges_leave_no_gap_and_no_overlap_across_the_guard_band() {
    fan_covers_each_sample_once::<1>();
    fan_covers_each_sample_once::<4>();
    fan_covers_each_sample_once::<8>();
}
