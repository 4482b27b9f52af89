//! Runs the phases of a batch on the workers.

use std::ops::Range;
use std::sync::{Mutex, OnceLock};

use vblank_guest::lock;

use super::assembly::Span;
use super::feedback::Feedback;
use super::job::Job;
use super::recorded::Recorded;
use super::rect::Rect;
use super::stages::{self, Context, PatchBlock};
use super::tile;
use crate::format::Texel;
use crate::image::Plane;
use crate::transfer::Resolver;
use crate::workers::Workers;
use crate::{Failure, cpu};

/// What each tile does, in order.
pub enum TileCommand {
    Job(usize),
    Clear { plane: Plane, rect: Rect, layers: Range<u32>, texel: Texel },
    Resolve { from: Plane, to: Plane, layers: Range<u32>, resolver: Resolver },
}

/// Routines that are new compile first, side by side.
///
/// # Safety
/// The memory that the recorded draws name is valid.
pub unsafe fn geometry(workers: &Workers, recorded: &Recorded, jobs: &mut [Job]) -> Result<(), Failure> {
    let new = recorded.claim_variants();
    let jobs: Vec<Mutex<&mut Job>> = jobs.iter_mut().map(Mutex::new).collect();
    workers.run(new.len() + jobs.len(), |scratch, task| match task.checked_sub(new.len()) {
        // SAFETY: buffers, images and sets outlive the pending command buffer, whose replay ends with a flush.
        Some(job) => unsafe { lock(&jobs[job]).run(recorded, scratch) },
        None => recorded.routine(new[task]).map(drop),
    })
}

/// Writes what the jobs have captured.
///
/// # Safety
/// The transform feedback buffers are alive, and the jobs have been through [`geometry`].
pub unsafe fn feedback(workers: &Workers, recorded: &Recorded, jobs: &mut [Job], feedback: &mut Feedback) {
    jobs.iter_mut().for_each(|job| feedback.place(&mut job.output.captured, recorded));
    let outputs: Vec<_> = jobs.iter().map(|job| &job.output).filter(|output| !output.captured.is_empty()).collect();
    // SAFETY: the buffers are alive, and each job's primitives have just been given places of their own.
    workers
        .pool
        .run(outputs.len(), |job| unsafe { feedback.write(&outputs[job].captured, &outputs[job].vertices, recorded) });
}

/// Takes each list of spans of a tessellated draw through the vertex and control stages.
///
/// # Safety
/// The memory that the recorded draw names is valid.
pub unsafe fn patches(
    workers: &Workers,
    recorded: &Recorded,
    draw: u32,
    inputs: &[Vec<Span>],
) -> Result<Vec<PatchBlock>, Failure> {
    let blocks: Vec<OnceLock<PatchBlock>> = inputs.iter().map(|_| OnceLock::new()).collect();
    workers.run(inputs.len(), |scratch, index| {
        // SAFETY: what the draw names stays valid until this function returns, and the context is gone by then.
        let mut context = unsafe { Context::new(recorded, draw, &mut scratch.runner) };
        let block = stages::run_control(&mut context, &mut scratch.stages, &inputs[index])?;
        blocks[index].get_or_init(|| block);
        Ok(())
    })?;
    Ok(blocks.into_iter().filter_map(OnceLock::into_inner).collect())
}

/// # Safety
/// The memory that the recorded draws and the commands name is valid, and the jobs have been through [`geometry`].
pub unsafe fn tiles(
    workers: &Workers,
    recorded: &Recorded,
    jobs: &[Job],
    commands: &[TileCommand],
) -> Result<(), Failure> {
    // Draws that discard their primitives leave the tiles nothing to do.
    let is_idle = |command: &TileCommand| matches!(*command, TileCommand::Job(job) if jobs[job].output.triangles.binned.is_empty());
    if commands.iter().all(is_idle) {
        return Ok(());
    }
    let [columns, rows] = recorded.area.tiles();
    // With nothing to draw, whole rows of tiles are filled faster.
    let across = if jobs.is_empty() { 1 } else { columns.len() };
    workers.run(across * rows.len(), |scratch, task| {
        let tile = [columns.start + task % across, rows.start + task / across];
        let mut here = Rect::of_tile(tile);
        if jobs.is_empty() {
            here.right = recorded.area.right;
        }
        let here = here.intersect(recorded.area);
        for command in commands {
            // SAFETY: the attachments and resources are alive, and each task keeps to its own pixels.
            unsafe {
                match command {
                    TileCommand::Job(job) => cpu::with_target_features(
                        recorded.backend,
                        #[inline(always)]
                        || tile::draw(&jobs[*job].output, Rect::of_tile(tile), recorded, scratch),
                    )?,
                    TileCommand::Clear { plane, rect, layers, texel } => {
                        layers.clone().for_each(|layer| plane.fill(rect.intersect(here).into(), layer, *texel))
                    }
                    TileCommand::Resolve { from, to, layers, resolver } => {
                        layers.clone().for_each(|layer| resolver.run(from, to, here.into(), layer))
                    }
                }
            }
        }
        // Fragments may have been written as the blocks of a compressed image.
        for plane in recorded.targets.colors.iter().flatten().filter(|plane| plane.decoded.is_some()) {
            // SAFETY: this task has these pixels to itself, and every attachment has the recorded layers.
            (0..recorded.layers).for_each(|layer| unsafe { plane.decode(here.into(), layer) });
        }
        Ok(())
    })
}
