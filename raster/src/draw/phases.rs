//! What the tasks of a batch do.

use std::cell::LazyCell;
use std::ops::Range;
use std::sync::{Mutex, OnceLock};

use vblank_guest::lock;

use super::feedback::Feedback;
use super::job::{Job, JobOutput};
use super::recorded::Recorded;
use super::rect::Rect;
use super::tile;
use crate::format::Texel;
use crate::image::Plane;
use crate::transfer::Resolver;
use crate::workers::Scratch;
use crate::{Failure, cpu};

/// What each tile does, in order.
pub enum TileCommand {
    /// Consecutive jobs, by their indices.
    Jobs(Range<usize>),
    Clear {
        plane: Plane,
        rect: Rect,
        layers: Range<u32>,
        texel: Texel,
    },
    Resolve {
        from: Plane,
        to: Plane,
        layers: Range<u32>,
        resolver: Resolver,
    },
}

/// What runs on from each job to the next, across batches.
#[derive(Default)]
pub struct Sequence {
    pub feedback: Option<Feedback>,
    stipple_counter: f64,
}

/// A batch that is complete. Its `unsafe` methods trust that the memory that it names is valid.
pub struct Phases {
    pub recorded: Recorded,
    pub commands: Vec<TileCommand>,
    pub jobs: Vec<Mutex<Job>>,
    /// Those of the jobs, once they are final.
    pub outputs: OnceLock<Vec<JobOutput>>,
}

impl Phases {
    /// Draws that discard their primitives leave the tiles nothing to do.
    pub fn has_tile_work(&self) -> bool {
        self.commands.iter().any(|command| !matches!(command, TileCommand::Jobs(_)) || self.recorded.rasterizes())
    }

    /// Every image that a tile may use as an attachment.
    pub fn attachments(&self) -> impl Iterator<Item = Plane> {
        let of_command = |command: &TileCommand| match *command {
            TileCommand::Jobs(_) => [None; 2],
            TileCommand::Clear { plane, .. } => [Some(plane), None],
            TileCommand::Resolve { from, to, .. } => [Some(from), Some(to)],
        };
        self.recorded.targets.planes().chain(self.commands.iter().flat_map(of_command).flatten())
    }

    /// # Safety
    /// See [`Phases`].
    pub unsafe fn geometry(&self, job: usize, scratch: &mut Scratch) -> Result<(), Failure> {
        // SAFETY: buffers, images and sets outlive the pending command buffer, whose replay ends with a flush.
        unsafe { lock(&self.jobs[job]).run(&self.recorded, scratch) }
    }

    /// Goes through the jobs in order, after their geometry and after this step of the batch before.
    pub fn sequence(&self, sequence: &mut Sequence) {
        let finish = |job: &Mutex<Job>| {
            let mut output = std::mem::take(&mut lock(job).output);
            sequence.feedback.iter_mut().for_each(|feedback| feedback.place(&mut output.captured, &self.recorded));
            sequence.stipple_counter = output.triangles.strokes.follow(sequence.stipple_counter);
            output
        };
        self.outputs.get_or_init(|| self.jobs.iter().map(finish).collect());
    }

    /// There are none without jobs, and otherwise only after [`Phases::sequence`].
    fn outputs(&self) -> &[JobOutput] {
        self.outputs.get().map_or(&[], Vec::as_slice)
    }

    /// Writes what a job has captured.
    ///
    /// # Safety
    /// The transform feedback buffers are alive.
    pub unsafe fn feedback(&self, job: usize, feedback: &Feedback) {
        let output = &self.outputs()[job];
        // SAFETY: the buffers are alive, and `sequence` has given each job's primitives places of their own.
        unsafe { feedback.write(&output.captured, &output.vertices, &self.recorded) }
    }

    /// Takes a cell of a [`Grid`](super::grid::Grid) through the commands. With jobs, it lies within one tile.
    ///
    /// # Safety
    /// See [`Phases`]. No other thread is in these pixels.
    pub unsafe fn tile(&self, cell: Rect, scratch: &mut Scratch) -> Result<(), Failure> {
        let (recorded, here) = (&self.recorded, cell.intersect(self.recorded.area));
        let is_only_cleared = LazyCell::new(|| {
            !self.commands.iter().any(|command| match command {
                TileCommand::Jobs(jobs) => self.outputs()[jobs.clone()]
                    .iter()
                    .any(|job| job.triangles.bins.of_tile(cell.tile()).next().is_some()),
                TileCommand::Clear { .. } => false,
                TileCommand::Resolve { .. } => true,
            })
        });
        for command in &self.commands {
            // SAFETY: the attachments and resources are alive, and each task keeps to its own pixels.
            unsafe {
                match command {
                    TileCommand::Jobs(jobs) => cpu::with_target_features(
                        recorded.backend,
                        #[inline(always)]
                        || tile::draw(&self.outputs()[jobs.clone()], cell, recorded, scratch),
                    )?,
                    TileCommand::Clear { plane, rect, layers, texel } => {
                        let rect = rect.intersect(here).into();
                        for layer in layers.clone() {
                            if !(*is_only_cleared && plane.fill_past_caches(rect, layer, *texel)) {
                                plane.fill(rect, layer, *texel);
                            }
                        }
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
    }
}
