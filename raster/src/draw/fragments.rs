//! The blocks of one tile on their way through the fragment routines.
//!
//! Most are shaded a chunk at a time. Those of [opaque](Opaque) draws are only tested, and then wait. When something
//! else comes, the last fragment to have passed at each sample is shaded, and the others never are.

use std::ops::Range;

use vblank_shader::Routine;

use super::coverage::{BLOCKS_IN_TILE, Block};
use super::recorded::Recorded;
use super::rect::{TILE_HEIGHT, TILE_WIDTH};
use super::shading::{FragmentCall, FragmentCounts, Primitive};
use super::stage_kind::StageKind;
use super::stroke::Stroke;
use crate::workers::Runner;
use crate::{Counter, Counting, Failure};

/// A chunk ends with so many triangles, or with a tile's worth of blocks. They are then still in the level-one cache.
const CHUNK_PRIMITIVES: usize = 48;
/// What a chunk can have at most: its last pair of triangles may fill the tile twice.
const CHUNK_BLOCKS: usize = 3 * BLOCKS_IN_TILE;
const MAX_WAITING_PRIMITIVES: usize = 512;
const MAX_WAITING_BLOCKS: usize = 6 * BLOCKS_IN_TILE;

/// The `unsafe` methods trust that the memory that the recorded draws name is valid, that the jobs of the primitives
/// are alive, and that no other thread is in the pixels of the blocks.
pub struct Fragments {
    primitives: Vec<Primitive>,
    primitive_count: usize,
    /// Those that wait, then the chunk, then room for the rest of it.
    blocks: Vec<Block>,
    block_count: usize,
    /// The first primitive and block of the chunk.
    chunk: [usize; 2],
    /// That of the chunk.
    draw: Option<u32>,
    /// Whether leaving out blocks of the draw could change its results, as others are then shaded together.
    pub needs_all_blocks: bool,
    strokes: *const Stroke,
    /// The attachments and the view that the blocks wait for, if the draw's do.
    target: Option<[u32; 2]>,
    /// Each draw that has blocks waiting, with the first of them.
    waiting: Vec<(u32, usize)>,
    passed: Vec<u64>,
}

// SAFETY: the pointers are followed only by the thread that put them there, within one task.
unsafe impl Send for Fragments {}

impl Fragments {
    pub fn new() -> Self {
        Self {
            primitives: vec![Primitive::default(); MAX_WAITING_PRIMITIVES + 2 * CHUNK_PRIMITIVES],
            primitive_count: 0,
            blocks: vec![Block::default(); MAX_WAITING_BLOCKS + CHUNK_BLOCKS + 1],
            block_count: 0,
            chunk: [0; 2],
            draw: None,
            needs_all_blocks: false,
            strokes: std::ptr::null(),
            target: None,
            waiting: Vec::with_capacity(MAX_WAITING_PRIMITIVES + 1),
            passed: vec![0; CHUNK_BLOCKS + 4],
        }
    }

    /// Forgets what a task that failed has left.
    pub fn clear(&mut self) {
        self.drop_blocks();
        (self.draw, self.target) = (None, None);
    }

    /// Makes room for up to two triangles of a draw.
    ///
    /// # Safety
    /// See [`Fragments`].
    #[inline(always)]
    pub unsafe fn make_room(&mut self, draw: u32, recorded: &Recorded, runner: &mut Runner) -> Result<(), Failure> {
        let is_full = self.primitive_count - self.chunk[0] >= CHUNK_PRIMITIVES
            || self.block_count - self.chunk[1] >= BLOCKS_IN_TILE;
        // SAFETY: the draws, the jobs and the pixels are as the type's contract says.
        if is_full || self.draw != Some(draw) { unsafe { self.begin_chunk(draw, recorded, runner) } } else { Ok(()) }
    }

    /// The offset of the next primitive, and where its blocks go.
    #[inline(always)]
    pub fn room(&mut self) -> (u32, &mut [Block; 2 * BLOCKS_IN_TILE]) {
        let Some(blocks) = self.blocks[self.block_count..].first_chunk_mut() else { unreachable!("room was made") };
        ((self.primitive_count * size_of::<Primitive>()) as u32, blocks)
    }

    /// Adds a triangle for the caller to fill in, and keeps the next `count` blocks.
    #[inline(always)]
    pub fn push(&mut self, count: usize) -> &mut Primitive {
        (self.primitive_count, self.block_count) = (self.primitive_count + 1, self.block_count + count);
        &mut self.primitives[self.primitive_count - 1]
    }

    /// The next primitives come from a job with these strokes. The chunk must be empty.
    pub fn set_strokes(&mut self, strokes: &[Stroke]) {
        self.strokes = strokes.as_ptr();
    }

    /// # Safety
    /// See [`Fragments`].
    #[inline(never)]
    unsafe fn begin_chunk(&mut self, index: u32, recorded: &Recorded, runner: &mut Runner) -> Result<(), Failure> {
        // SAFETY: the draws, the jobs and the pixels are as the type's contract says.
        unsafe { self.end_chunk(recorded, runner) }?;
        let (draw, state) = recorded.draw(index);
        self.needs_all_blocks = shader_routine(recorded, index)?.reads_inactive_lanes();
        let target = state
            .opaque
            .as_ref()
            .filter(|_| !self.needs_all_blocks)
            .map(|opaque| [opaque.attachments, draw.inputs.view]);
        if target != self.target {
            // SAFETY: the draws, the jobs and the pixels are as the type's contract says.
            unsafe { self.shade_waiting(recorded, runner) }?;
        }
        (self.draw, self.target) = (Some(index), target);
        Ok(())
    }

    /// # Safety
    /// See [`Fragments`].
    #[inline(never)]
    pub unsafe fn end_chunk(&mut self, recorded: &Recorded, runner: &mut Runner) -> Result<(), Failure> {
        let chunk = self.chunk[1]..self.block_count;
        let Some(draw) = self.draw.filter(|_| !chunk.is_empty()) else { return Ok(()) };
        if let Some(tests) = recorded.draw(draw).1.opaque.as_ref().and_then(|opaque| opaque.tests(recorded.backend)) {
            // SAFETY: the routine was made for the draw's tests, and `passed` has room for any chunk.
            unsafe { self.run(tests, draw, chunk.clone(), recorded, runner) }?;
            let (blocks, keeps_all, mut count) = (&mut self.blocks[chunk.clone()], self.needs_all_blocks, 0);
            for (index, &mask) in self.passed[..blocks.len()].iter().enumerate() {
                blocks[count] = Block { mask, ..blocks[index] };
                count += usize::from((mask != 0) | keeps_all);
            }
            self.block_count = chunk.start + count;
        }
        if self.target.is_none() {
            // SAFETY: the routine is the draw's own.
            unsafe { self.run(shader_routine(recorded, draw)?, draw, chunk, recorded, runner) }?;
            self.drop_blocks();
            return Ok(());
        }

        if self.block_count == chunk.start {
            self.primitive_count = self.chunk[0];
        } else if self.waiting.last().is_none_or(|&(last, _)| last != draw) {
            self.waiting.push((draw, chunk.start));
        }
        if self.block_count > MAX_WAITING_BLOCKS {
            self.drop_hidden();
            if self.block_count > MAX_WAITING_BLOCKS / 2 {
                // SAFETY: the draws, the jobs and the pixels are as the type's contract says.
                unsafe { self.shade_waiting(recorded, runner) }?;
            }
        }
        if self.primitive_count >= MAX_WAITING_PRIMITIVES {
            // SAFETY: the draws, the jobs and the pixels are as the type's contract says.
            unsafe { self.shade_waiting(recorded, runner) }?;
        }
        self.chunk = [self.primitive_count, self.block_count];
        Ok(())
    }

    /// The chunk must have ended.
    ///
    /// # Safety
    /// See [`Fragments`].
    pub unsafe fn shade_waiting(&mut self, recorded: &Recorded, runner: &mut Runner) -> Result<(), Failure> {
        if self.primitive_count > 1 {
            self.drop_hidden();
        }
        for index in 0..self.waiting.len() {
            let ((draw, start), next) = (self.waiting[index], self.waiting.get(index + 1));
            let blocks = start..next.map_or(self.block_count, |&(_, start)| start);
            if !blocks.is_empty() {
                // SAFETY: the routine is the draw's own.
                unsafe { self.run(shader_routine(recorded, draw)?, draw, blocks, recorded, runner) }?;
            }
        }
        self.drop_blocks();
        Ok(())
    }

    fn drop_blocks(&mut self) {
        self.waiting.clear();
        (self.primitive_count, self.block_count, self.chunk) = (0, 0, [0; 2]);
    }

    /// Leaves each sample only to the last block that has it.
    fn drop_hidden(&mut self) {
        const ACROSS: u32 = TILE_WIDTH as u32 / 4;
        let (blocks, mut taken) = (&mut self.blocks[..self.block_count], [0; BLOCKS_IN_TILE]);
        // The blocks that stay gather at the end.
        let (mut end, mut first) = (blocks.len(), blocks.len());
        for (_, start) in self.waiting.iter_mut().rev() {
            for index in (*start..end).rev() {
                let block @ Block { mask, at, .. } = blocks[index];
                let taken = &mut taken[((at >> 16) % TILE_HEIGHT as u32 / 2 * ACROSS + at / 4 % ACROSS) as usize];
                let visible = mask & !std::mem::replace(taken, *taken | mask);
                blocks[first - 1] = Block { mask: visible, ..block };
                first -= usize::from(visible != 0);
            }
            end = std::mem::replace(start, first);
        }
        blocks.copy_within(first.., 0);
        self.waiting.iter_mut().for_each(|(_, start)| *start -= first);
        self.block_count -= first;
    }

    /// # Safety
    /// See [`Fragments`]. `routine` was made for the draw's state and targets, and there is a block.
    #[inline(always)]
    unsafe fn run(
        &mut self,
        routine: &Routine,
        draw: u32,
        blocks: Range<usize>,
        recorded: &Recorded,
        runner: &mut Runner,
    ) -> Result<(), Failure> {
        let ((draw, state), mut counts) = (recorded.draw(draw), FragmentCounts::default());
        let idle = Block { mask: 0, ..self.blocks[blocks.end - 1] };
        let next = std::mem::replace(&mut self.blocks[blocks.end], idle);
        let call = FragmentCall {
            draw: &draw.inputs,
            constants: &state.constants,
            surfaces: &recorded.surfaces,
            primitives: self.primitives.as_ptr(),
            blocks: self.blocks[blocks.start..].as_ptr(),
            block_bytes: (blocks.len() * size_of::<Block>()) as u32,
            viewports: state.viewports.as_ptr(),
            strokes: self.strokes,
            counts: &raw mut counts,
            passed: self.passed.as_mut_ptr(),
        };
        // SAFETY: the routine was made for this state and these targets, and the blocks are this thread's.
        let result = unsafe { runner.run(routine, &call) };
        self.blocks[blocks.end] = next;
        if state.fragment_key.counting != Counting::default() {
            for (counter, lanes) in
                [(Counter::SamplesPassed, counts.samples_passed), (Counter::FragmentInvocations, counts.invocations)]
            {
                state.queries.add(counter, lanes.as_flattened().iter().sum::<u32>().into());
            }
        }
        result
    }
}

fn shader_routine(recorded: &Recorded, draw: u32) -> Result<&Routine, Failure> {
    recorded.routine(recorded.draw(draw).0.routines[StageKind::Fragment as usize])
}
