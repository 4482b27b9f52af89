//! The second phase: from the binned triangles of one tile to the blocks that they cover.

use super::coverage::{cover, cover_pair};
use super::fragments::Fragments;
use super::job::JobOutput;
use super::occlusion::MIN_OCCLUDED_PIXELS;
use super::prepared::Prepared;
use super::recorded::Recorded;
use super::rect::Rect;
use super::shading::Primitive;
use super::triangle::{Planes, Triangle};
use super::triangles::{Binned, Shape, SourcePrimitive};
use crate::failure::TryGrow;
use crate::workers::Scratch;
use crate::{Failure, Samples, cpu};

/// How many triangles ahead the vertices are fetched.
const AHEAD: usize = 3;

/// Draws what the jobs have in `rect`, which is a tile or a band of one that starts at an even row.
///
/// # Safety
/// The memory that the recorded draws name is valid, and no other thread is in `rect`.
#[inline(always)]
pub unsafe fn draw(jobs: &[JobOutput], rect: Rect, recorded: &Recorded, scratch: &mut Scratch) -> Result<(), Failure> {
    let (Scratch { fragments, bin, runner, .. }, tile) = (scratch, rect.tile());
    fragments.clear();
    for job in jobs.iter().filter(|job| job.triangles.bins.may_touch(tile)) {
        fragments.set_strokes(&job.triangles.strokes.lines);
        // Another core may have made the job. Fetching a tile's triangles all at once hides the wait for each.
        bin.clear();
        for index in job.triangles.bins.of_tile(tile) {
            cpu::prefetch(job.triangles.binned.as_ptr().wrapping_add(index));
            bin.try_push(index as u32)?;
        }
        for (place, &index) in bin.iter().enumerate() {
            let binned = &job.triangles.binned[index as usize];
            let ahead = &job.triangles.binned[bin[(place + AHEAD).min(bin.len() - 1)] as usize];
            for vertex in ahead.source.vertices {
                cpu::prefetch(job.vertices.projected.as_ptr().wrapping_add(vertex as usize));
            }
            let mut bounds = binned.bounds().intersect(rect);
            if !bounds.is_empty() {
                // SAFETY: the jobs outlive this function, and all blocks lie in `rect`.
                unsafe { fragments.make_room(binned.source.draw, recorded, runner) }?;
                let state = recorded.draw(binned.source.draw).1;
                let is_large = (bounds.right - bounds.left) * (bounds.bottom - bounds.top) >= MIN_OCCLUDED_PIXELS;
                if is_large && !fragments.needs_all_blocks {
                    // SAFETY: the bounds lie in `rect`.
                    bounds = unsafe { unoccluded(job, binned, recorded, state, bounds) };
                    if bounds.is_empty() {
                        continue;
                    }
                }
                add(fragments, job, binned, state, bounds);
            }
        }
        // SAFETY: the jobs outlive this function, and all blocks lie in `rect`.
        unsafe { fragments.end_chunk(recorded, runner) }?;
    }
    // SAFETY: the jobs outlive this function, and all blocks lie in `rect`.
    unsafe { fragments.shade_waiting(recorded, runner) }
}

/// The rows of `bounds` in which a triangle may pass the depth test.
///
/// # Safety
/// The depth attachment is alive, and no other thread is in `bounds`.
#[inline(always)]
unsafe fn unoccluded(job: &JobOutput, binned: &Binned, recorded: &Recorded, state: &Prepared, bounds: Rect) -> Rect {
    let (Some(occlusion), Some(depth)) = (state.occlusion, &recorded.targets.depth) else { return bounds };
    let source = &binned.source;
    let planes = match job.triangles.shapes(binned).first() {
        Some(shape) if shape.is_paired => return bounds,
        Some(shape) => shape.planes,
        None => planes(job, source, state),
    };
    let range = state.viewports[usize::from(source.viewport)].depth_range;
    // SAFETY: the binner keeps a triangle within the area and the layers that every attachment has.
    unsafe { occlusion.trim(bounds, &planes, range, depth, source.layer.into()) }
}

/// Those of a primitive's own triangle.
#[inline(always)]
fn planes(job: &JobOutput, source: &SourcePrimitive, state: &Prepared) -> Planes {
    let projected = |corner: usize| job.vertices.projected[source.vertices[corner] as usize];
    let triangle = Triangle::whole([projected(0), projected(1), projected(2)]);
    let mut planes = triangle.planes();
    planes.at_origin[0] += state.depth_bias(&triangle);
    planes
}

/// Adds what a triangle covers of `bounds`.
#[inline(always)]
fn add(fragments: &mut Fragments, job: &JobOutput, binned: &Binned, state: &Prepared, bounds: Rect) {
    let (source, shapes, (offset, blocks)) = (&binned.source, job.triangles.shapes(binned), fragments.room());
    if let [first @ Shape { is_paired: true, corners: [a, b, c], .. }, second, ..] = shapes {
        (4..6).for_each(|ahead| cpu::prefetch(shapes.as_ptr().wrapping_add(ahead)));
        let offsets = [offset, offset + size_of::<Primitive>() as u32];
        let count = cover_pair([*a, *b, *c, second.corners[2]], bounds, offsets, blocks);
        if count > 0 {
            describe(fragments.push(count), job, source, state, first.stroke).planes = first.planes;
            describe(fragments.push(0), job, source, state, second.stroke).planes = second.planes;
        }
        return;
    }
    let Some(blocks) = blocks.first_chunk_mut() else { unreachable!("there is room for two") };
    let projected = |corner: usize| job.vertices.projected[source.vertices[corner] as usize];
    let corners = match shapes.first() {
        Some(shape) => shape.corners,
        None => [projected(0).at, projected(1).at, projected(2).at],
    };
    let count = match state.samples {
        Samples::Eight => cover::<8>(corners, bounds, offset, blocks),
        Samples::Four => cover::<4>(corners, bounds, offset, blocks),
        Samples::One => cover::<1>(corners, bounds, offset, blocks),
    };
    if count == 0 {
        return;
    }
    match shapes.first() {
        Some(shape) => describe(fragments.push(count), job, source, state, shape.stroke).planes = shape.planes,
        None => describe(fragments.push(count), job, source, state, 0).planes = planes(job, source, state),
    }
}

/// Fills in all but the planes. A primitive is written in place, because copying one just made stalls the processor.
#[inline(always)]
fn describe<'a>(
    primitive: &'a mut Primitive,
    job: &JobOutput,
    source: &SourcePrimitive,
    state: &Prepared,
    stroke: u32,
) -> &'a mut Primitive {
    let [a, b, c] = source.vertices;
    let first_varying = job.vertices.varyings.as_ptr().wrapping_offset(source.varyings as isize);
    let varyings = |vertex: u32| first_varying.wrapping_add(vertex as usize * state.stride);
    let position = |vertex: u32| job.vertices.positions.as_ptr().wrapping_add(vertex as usize);
    primitive.varyings = [varyings(a), varyings(b), varyings(c)];
    primitive.varyings.into_iter().for_each(cpu::prefetch);
    (primitive.provoking, primitive.positions) = (varyings(source.provoking), [position(b), position(c)]);
    primitive.front_facing = u32::from(source.front_facing).wrapping_neg();
    (primitive.layer, primitive.viewport, primitive.stroke) = (source.layer.into(), source.viewport.into(), stroke);
    primitive
}
