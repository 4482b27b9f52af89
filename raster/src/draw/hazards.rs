//! What the tasks of a batch must wait for.
//!
//! The result is always that of doing the commands one by one, even if the application has left out a barrier. It rests
//! on one rule: unfinished work writes nothing but its attachments. A batch that writes anything else runs alone, as
//! dispatches and transfers do. So buffers can be read at any time, and only images need care.

use std::ops::Range;

use crate::image::Plane;
use crate::pool::GroupId;

/// The most attachments that are told apart. With more, passes wait for each other.
const MAX_ATTACHMENTS: usize = 32;

/// What shaders and transform feedback do to memory, beside reading buffers.
#[derive(Clone, Copy, Default)]
pub struct Access {
    pub writes_memory: bool,
    pub geometry_reads_images: bool,
    pub fragments_read_images: bool,
}

impl Access {
    pub fn union(self, other: Self) -> Self {
        Self {
            writes_memory: self.writes_memory | other.writes_memory,
            geometry_reads_images: self.geometry_reads_images | other.geometry_reads_images,
            fragments_read_images: self.fragments_read_images | other.fragments_read_images,
        }
    }
}

/// What the tiles of some passes do to images.
#[derive(Default)]
struct Footprint {
    /// The addresses of the attachments.
    attachments: Vec<Range<usize>>,
    /// Which images is not known.
    reads_images: bool,
}

impl Footprint {
    fn add(&mut self, attachments: impl Iterator<Item = Range<usize>>, reads_images: bool) {
        for bytes in attachments {
            if !self.attachments.contains(&bytes) {
                self.attachments.push(bytes);
            }
        }
        self.reads_images |= reads_images;
    }

    fn conflicts_with(&self, other: &Self) -> bool {
        let is_shared = |a: &Range<usize>| other.attachments.iter().any(|b| a.start < b.end && b.start < a.end);
        self.reads_images
            || other.reads_images
            || other.attachments.len() > MAX_ATTACHMENTS
            || self.attachments.iter().any(is_shared)
    }

    fn clear(&mut self) {
        self.attachments.clear();
        self.reads_images = false;
    }
}

/// Each `now` is the [end](crate::pool::Graph::end) of the graph, and each result a
/// [`Needs::all_before`](crate::pool::Needs::all_before).
#[derive(Default)]
pub struct Hazards {
    /// All tiles from here on wait for the groups before this one.
    fence: GroupId,
    /// Of the passes between the fence and the current one.
    earlier: Footprint,
    pass_start: GroupId,
    current: Footprint,
}

impl Hazards {
    pub fn begin_pass(&mut self, now: GroupId) {
        self.earlier.add(self.current.attachments.drain(..), std::mem::take(&mut self.current.reads_images));
        self.pass_start = now;
    }

    /// Has later tiles wait for everything so far. Addresses do not show every hazard: the memory of a buffer may be
    /// used again for an attachment, or be mapped twice.
    pub fn barrier(&mut self, now: GroupId) {
        self.begin_pass(now);
        self.raise_fence();
    }

    fn raise_fence(&mut self) {
        self.fence = self.pass_start;
        self.earlier.clear();
    }

    pub fn of_geometry(&self, access: Access, now: GroupId) -> GroupId {
        match access {
            Access { writes_memory: true, .. } => now,
            Access { geometry_reads_images: true, .. } => self.pass_start,
            _ => GroupId::default(),
        }
    }

    /// The tiles also wait for all geometry so far, and for the same tile of their own pass.
    pub fn of_tiles(&mut self, access: Access, attachments: impl Iterator<Item = Plane>) -> GroupId {
        let bytes = |plane: Plane| plane.address..plane.address + plane.layers as usize * plane.layer_pitch as usize;
        self.current.add(attachments.map(bytes), access.fragments_read_images);
        if self.current.conflicts_with(&self.earlier) {
            self.raise_fence();
        }
        self.fence
    }
}
