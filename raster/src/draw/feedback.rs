//! "Transform Feedback".
//!
//! Jobs only note which primitives to capture. Once they are done, one pass in their order gives each its place in the
//! buffers, and then they copy side by side. So the bytes do not depend on the threads.

use std::ops::Range;
use std::ptr;

use vblank_shader::spirv::FEEDBACK_BUFFERS;

use super::prepared::Prepared;
use super::recorded::Recorded;
use super::shading::Capture;
use super::state::Bytes;
use super::vertices::{Shaded, Vertices};
use crate::Counter;
use crate::failure::{Failure, TryGrow};

/// Active transform feedback.
#[derive(Clone, Copy)]
pub struct Feedback {
    pub buffers: [Bytes; FEEDBACK_BUFFERS],
    /// Where the next vertex goes in each.
    pub offsets: [u64; FEEDBACK_BUFFERS],
}

/// The primitives that one job captures.
#[derive(Default)]
pub struct Captured {
    corners: Vec<u32>,
    groups: Vec<Group>,
}

/// Consecutive primitives of one draw and stream.
struct Group {
    draw: u32,
    stream: u32,
    shaded: Shaded,
    /// In the job's list. Placing them drops those that do not fit.
    corners: Range<usize>,
    offsets: [u64; FEEDBACK_BUFFERS],
}

impl Captured {
    pub fn clear(&mut self) {
        self.corners.clear();
        self.groups.clear();
    }

    /// `corners` count from the first of `shaded`.
    pub fn push(&mut self, draw: u32, stream: u32, shaded: Shaded, corners: &[u32]) -> Result<(), Failure> {
        let start = self.corners.len();
        self.corners.try_reserve(corners.len())?;
        self.corners.extend(corners);
        self.groups.try_push(Group { draw, stream, shaded, corners: start..self.corners.len(), offsets: [0; _] })
    }
}

impl Feedback {
    /// Gives the next job's primitives their places, as far as whole ones fit in all the buffers of their stream.
    pub fn place(&mut self, captured: &mut Captured, recorded: &Recorded) {
        for group in &mut captured.groups {
            let (_, state) = recorded.draw(group.draw);
            let size = |capture: &Capture| state.corners as u64 * u64::from(capture.stride);
            let room = |(index, capture): (usize, &Capture)| {
                self.buffers[index].size.saturating_sub(self.offsets[index]) / size(capture)
            };
            let needed = (group.corners.len() / state.corners) as u64;
            let written = targets(self.buffers, state, group.stream).map(room).fold(needed, u64::min);
            (group.offsets, group.corners.end) = (self.offsets, group.corners.start + written as usize * state.corners);
            for (index, capture) in targets(self.buffers, state, group.stream) {
                self.offsets[index] += written * size(capture);
            }
            state.queries.add_to_stream(group.stream, Counter::PrimitivesNeeded, needed);
            state.queries.add_to_stream(group.stream, Counter::PrimitivesWritten, written);
        }
    }

    /// # Safety
    /// The buffers are alive, and [`Feedback::place`] has placed the primitives.
    pub unsafe fn write(&self, captured: &Captured, vertices: &Vertices, recorded: &Recorded) {
        for group in &captured.groups {
            let (_, state) = recorded.draw(group.draw);
            for (index, capture) in targets(self.buffers, state, group.stream) {
                let mut address = self.buffers[index].address + group.offsets[index] as usize;
                for &corner in &captured.corners[group.corners.clone()] {
                    let row = &vertices.varyings[group.shaded.row(group.shaded.first + corner, state.stride)..];
                    for &(word, offset) in &capture.words {
                        let to = ptr::with_exposed_provenance_mut::<u32>(address + offset as usize);
                        // SAFETY: the word lies within the stride, and `place` gave that to this vertex alone.
                        unsafe { to.write_unaligned(row[word]) };
                    }
                    address += capture.stride as usize;
                }
            }
        }
    }
}

/// The buffers that are bound and that get a stream's vertices, with their indices.
fn targets(
    buffers: [Bytes; FEEDBACK_BUFFERS],
    state: &Prepared,
    stream: u32,
) -> impl Iterator<Item = (usize, &Capture)> {
    let captures = state.program.varyings().captures.iter().flat_map(|captures| captures.iter()).enumerate();
    captures
        .filter(move |(index, capture)| capture.stream == stream && capture.stride > 0 && buffers[*index].address != 0)
}
