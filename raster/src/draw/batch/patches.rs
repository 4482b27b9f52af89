//! Tessellated draws. What a patch turns into is known only after the control stage, so that runs before jobs are cut.

use std::sync::{Arc, OnceLock};

use super::{Batch, JOBS_PER_THREAD, MAX_DRAWS, MAX_PATCH_BYTES};
use crate::draw::assembly::{Span, Spans};
use crate::draw::job::{Input, primitive_cost};
use crate::draw::prepared::Request;
use crate::draw::stage_kind::StageKind;
use crate::draw::stages::{self, Context, PatchBlock};
use crate::failure::{Failure, TryGrow};
use crate::workers::Workers;

/// The control points in a block of patches, before or after the control stage.
const BLOCK_VERTICES: u32 = 1024;
/// What a block counts for, in control points, however small it is.
const MIN_BLOCK_COST: u32 = 32;

impl Batch {
    /// Cuts the patches of the last draw into blocks.
    ///
    /// # Safety
    /// See [`Batch`].
    pub(super) unsafe fn add_patches(
        &mut self,
        workers: &Workers,
        request: &Request,
        mut spans: Spans,
    ) -> Result<(), Failure> {
        let outputs = request.program.interface(StageKind::Control).patch.vertices;
        let patch_size = outputs.max(request.state.topology().corners() as u32);
        while !spans.is_empty() {
            let block = spans.take_all((BLOCK_VERTICES / patch_size).max(1));
            self.unshaded_cost += MIN_BLOCK_COST.max(patch_size * block.iter().map(Span::count).sum::<u32>()) as usize;
            self.unshaded.try_push((self.recorded.draw_count() - 1, block))?;
            if self.unshaded_cost >= JOBS_PER_THREAD * workers.graph.threads() * BLOCK_VERTICES as usize {
                // SAFETY: what the draws name outlives the pending command buffer.
                unsafe { self.shade_patches(workers) }?;
            }
        }
        Ok(())
    }

    /// Takes the waiting blocks through the vertex and control stages, and spreads what they are tessellated into over
    /// jobs. The last recorded draw stays the last.
    ///
    /// # Safety
    /// See [`Batch`].
    #[inline]
    pub(super) unsafe fn shade_patches(&mut self, workers: &Workers) -> Result<(), Failure> {
        if self.unshaded.is_empty() {
            return Ok(());
        }
        let unshaded = std::mem::take(&mut self.unshaded);
        self.unshaded_cost = 0;
        self.in_flight.wait_for_geometry(workers, self.recorded.access)?;
        let (recorded, blocks) = (&self.recorded, Vec::from_iter(unshaded.iter().map(|_| OnceLock::new())));
        workers.run("patches", unshaded.len(), |scratch, index| {
            let (draw, spans) = &unshaded[index];
            // SAFETY: what the draw names stays valid until this function returns, and the context is gone by then.
            let mut context = unsafe { Context::new(recorded, *draw, &mut scratch.runner) };
            let block = stages::run_control(&mut context, &mut scratch.stages, spans)?;
            blocks[index].get_or_init(|| block);
            Ok(())
        })?;
        // Starting a batch drops draws from the front only.
        let count = self.recorded.draw_count();
        for ((draw, _), block) in unshaded.iter().zip(blocks.into_iter().filter_map(OnceLock::into_inner)) {
            // SAFETY: what the draws name outlives the pending command buffer.
            unsafe { self.add_block(workers, self.recorded.draw_count() - (count - draw), Arc::new(block)) }?;
        }
        Ok(())
    }

    /// # Safety
    /// See [`Batch`].
    unsafe fn add_block(&mut self, workers: &Workers, mut draw: u32, block: Arc<PatchBlock>) -> Result<(), Failure> {
        // Discarded patches fill no job, so they have limits of their own.
        if self.patch_bytes > MAX_PATCH_BYTES || draw > MAX_DRAWS {
            // SAFETY: what was added earlier outlives the pending command buffer.
            unsafe { self.start_before(workers, std::mem::take(&mut draw)) }?;
        }
        let (mut first, cost) = (0, primitive_cost(self.recorded.draw(draw).1.program.geometry()));
        while first < block.primitives() {
            // SAFETY: what was added earlier outlives the pending command buffer.
            draw = unsafe { self.make_room(workers, draw, cost) }?;
            let count = (self.room / cost).min(block.primitives() - first);
            self.add_segment(draw, count * cost, Input::Patches(Arc::clone(&block), first..first + count))?;
            first += count;
        }
        self.patch_bytes += if first > 0 { block.bytes() } else { 0 };
        Ok(())
    }
}
