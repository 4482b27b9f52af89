//! The second phase: from the binned triangles of one tile to calls of the fragment routine.

use super::coverage::{BLOCKS_IN_TILE, Block, cover, cover_pair};
use super::job::JobOutput;
use super::prepared::Prepared;
use super::program::StageKind;
use super::recorded::Recorded;
use super::rect::Rect;
use super::shading::{FragmentCall, FragmentCounts, Primitive};
use super::triangle::{Planes, Triangle};
use super::triangles::{Binned, Shape, SourcePrimitive};
use crate::workers::Scratch;
use crate::{Counter, Counting, Failure, Samples, cpu};

/// The most triangles in one call. Like their blocks, they are still in the level-one cache when it reads them.
const MAX_PRIMITIVES: usize = 48;

/// The triangles of one draw that wait for the fragment routine.
pub struct TileScratch {
    draw: u32,
    primitives: Vec<Primitive>,
    /// While fewer than a third are in use, any pair of triangles fits.
    blocks: Box<[Block; 3 * BLOCKS_IN_TILE]>,
    block_count: usize,
}

// SAFETY: the pointers in `primitives` are followed only by the thread that put them there, within one task.
unsafe impl Send for TileScratch {}

impl TileScratch {
    pub fn new() -> Self {
        Self { draw: 0, primitives: Vec::new(), blocks: Box::new([Block::default(); _]), block_count: 0 }
    }

    #[inline(always)]
    fn add(&mut self, job: &JobOutput, binned: &Binned, recorded: &Recorded, tile: Rect) {
        let (source, shapes, bounds) = (&binned.source, job.triangles.shapes(binned), binned.bounds());
        let (_, state) = recorded.draw(source.draw);
        let [a, b, c] = source.vertices.map(|vertex| vertex as usize);
        let (shape, primitive) = (shapes.first(), size_of_val(&self.primitives[..]) as u32);
        if let [first @ Shape { is_paired: true, corners: [a, b, c], .. }, second, ..] = shapes {
            (4..6).for_each(|ahead| cpu::prefetch(shapes.as_ptr().wrapping_add(ahead)));
            let Some(blocks) = self.blocks[self.block_count..].first_chunk_mut() else {
                unreachable!("two thirds are free")
            };
            let primitives = [primitive, primitive + size_of::<Primitive>() as u32];
            let count = cover_pair([*a, *b, *c, second.corners[2]], bounds.intersect(tile), primitives, blocks);
            if count > 0 {
                self.push(job, source, state, first.planes, first.stroke, count);
                self.push(job, source, state, second.planes, second.stroke, 0);
            }
            return;
        }
        let projected = &job.vertices.projected;
        let corners = shape.map_or_else(|| [projected[a].at, projected[b].at, projected[c].at], |shape| shape.corners);
        let Some(blocks) = self.blocks[self.block_count..].first_chunk_mut() else {
            unreachable!("two thirds are free")
        };
        let count = match state.samples {
            Samples::Eight => cover::<8>(corners, bounds.intersect(tile), primitive, blocks),
            Samples::Four => cover::<4>(corners, bounds.intersect(tile), primitive, blocks),
            Samples::One => cover::<1>(corners, bounds.intersect(tile), primitive, blocks),
        };
        if count == 0 {
            return;
        }
        let planes = match shape {
            Some(shape) => shape.planes,
            None => {
                let triangle = Triangle::whole([projected[a], projected[b], projected[c]]);
                let mut planes = triangle.planes();
                planes.at_origin[0] += state.depth_bias(&triangle);
                planes
            }
        };
        self.push(job, source, state, planes, shape.map_or(0, |shape| shape.stroke), count);
    }

    /// Adds a triangle, and keeps the next `count` blocks.
    #[inline(always)]
    fn push(
        &mut self,
        job: &JobOutput,
        source: &SourcePrimitive,
        state: &Prepared,
        planes: Planes,
        stroke: u32,
        count: usize,
    ) {
        let [a, b, c] = source.vertices.map(|vertex| vertex as usize);
        let first_varying = job.vertices.varyings.as_ptr().wrapping_offset(source.varyings as isize);
        let varyings = |index: usize| first_varying.wrapping_add(index * state.stride);
        [a, b, c].into_iter().for_each(|index| cpu::prefetch(varyings(index)));
        self.primitives.push(Primitive {
            planes,
            varyings: [varyings(a), varyings(b), varyings(c)],
            provoking: varyings(source.provoking as usize),
            positions: [b, c].map(|index| job.vertices.positions.as_ptr().wrapping_add(index)),
            front_facing: u32::from(source.front_facing).wrapping_neg(),
            layer: source.layer.into(),
            viewport: source.viewport.into(),
            stroke,
        });
        (self.draw, self.block_count) = (source.draw, self.block_count + count);
    }
}

/// Draws what a job has in `rect`, which is a tile or a band of one that starts at an even row.
///
/// # Safety
/// The memory that the recorded draws name is valid, and no other thread is in `rect`.
#[inline(always)]
pub unsafe fn draw(job: &JobOutput, rect: Rect, recorded: &Recorded, scratch: &mut Scratch) -> Result<(), Failure> {
    let [column, row, ..] = rect.first_and_last_tile();
    for index in job.triangles.bins.of_tile([column as usize, row as usize]) {
        let (binned, waiting) = (&job.triangles.binned[index], &scratch.tile);
        cpu::prefetch(std::ptr::from_ref(binned).wrapping_add(8));
        if binned.bounds().intersect(rect).is_empty() {
            continue;
        }
        let is_full = waiting.block_count >= BLOCKS_IN_TILE || waiting.primitives.len() >= MAX_PRIMITIVES;
        if is_full || binned.source.draw != waiting.draw {
            // SAFETY: the blocks lie in this tile, which the caller has to itself.
            unsafe { shade(job, recorded, scratch) }?;
        }
        scratch.tile.add(job, binned, recorded, rect);
    }
    // SAFETY: the remaining blocks lie in this tile, which no other thread is in.
    unsafe { shade(job, recorded, scratch) }
}

/// # Safety
/// The memory that the recorded draws name is valid, and no other thread is in the blocks' tile.
#[inline(never)]
unsafe fn shade(job: &JobOutput, recorded: &Recorded, scratch: &mut Scratch) -> Result<(), Failure> {
    if scratch.tile.primitives.is_empty() {
        return Ok(());
    }
    let (draw, state) = recorded.draw(scratch.tile.draw);
    let mut counts = FragmentCounts::default();
    let TileScratch { blocks, block_count, .. } = &mut scratch.tile;
    blocks[*block_count] = Block { mask: 0, ..blocks[*block_count - 1] };
    let call = FragmentCall {
        draw: &draw.inputs,
        constants: &state.constants,
        surfaces: &recorded.surfaces,
        primitives: scratch.tile.primitives.as_ptr(),
        blocks: scratch.tile.blocks.as_ptr(),
        block_bytes: (scratch.tile.block_count * size_of::<Block>()) as u32,
        viewports: state.viewports.as_ptr(),
        strokes: job.triangles.strokes.lines.as_ptr(),
        counts: &raw mut counts,
    };
    let routine = recorded.routine(draw.routines[StageKind::Fragment as usize]);
    // SAFETY: the routine was made for this state and these targets, and the blocks lie in the caller's tile.
    let result = routine.and_then(|routine| unsafe { scratch.runner.run(routine, &call) });
    if state.fragment_key.counting != Counting::default() {
        for (counter, lanes) in
            [(Counter::SamplesPassed, counts.samples_passed), (Counter::FragmentInvocations, counts.invocations)]
        {
            state.queries.add(counter, lanes.as_flattened().iter().sum::<u32>().into());
        }
    }
    scratch.tile.primitives.clear();
    scratch.tile.block_count = 0;
    result
}
