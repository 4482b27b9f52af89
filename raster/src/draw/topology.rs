//! "Primitive Topologies": which vertices each primitive has.

use std::ops::Range;

use ash::vk;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Topology {
    /// Of primitives with this many vertices each.
    List(u32),
    /// Of lines, with this many vertices each.
    LineStrip(u32),
    TriangleStrip,
    TriangleFan,
    TriangleStripWithAdjacency,
}

impl Topology {
    pub fn new(topology: vk::PrimitiveTopology, patch_control_points: u32) -> Self {
        use vk::PrimitiveTopology as Vk;
        match topology {
            Vk::POINT_LIST => Self::List(1),
            Vk::LINE_LIST => Self::List(2),
            Vk::LINE_STRIP => Self::LineStrip(2),
            Vk::TRIANGLE_LIST => Self::List(3),
            Vk::TRIANGLE_STRIP => Self::TriangleStrip,
            Vk::TRIANGLE_FAN => Self::TriangleFan,
            Vk::LINE_LIST_WITH_ADJACENCY => Self::List(4),
            Vk::LINE_STRIP_WITH_ADJACENCY => Self::LineStrip(4),
            Vk::TRIANGLE_LIST_WITH_ADJACENCY => Self::List(6),
            Vk::TRIANGLE_STRIP_WITH_ADJACENCY => Self::TriangleStripWithAdjacency,
            Vk::PATCH_LIST => Self::List(patch_control_points.max(1)),
            other => panic!("{other:?} is not a primitive topology"),
        }
    }

    /// The vertices of a primitive, the adjacent ones included.
    pub fn corners(self) -> usize {
        match self {
            Self::List(corners) | Self::LineStrip(corners) => corners as usize,
            Self::TriangleStrip | Self::TriangleFan => 3,
            Self::TriangleStripWithAdjacency => 6,
        }
    }

    pub fn primitives(self, vertices: u32) -> u32 {
        match self {
            Self::List(corners) => vertices / corners,
            Self::TriangleStripWithAdjacency => vertices.saturating_sub(4) / 2,
            _ => vertices.saturating_sub(self.corners() as u32 - 1),
        }
    }

    /// Whether a primitive is a line that goes on from the one before it.
    pub fn continues(self, primitive: u32) -> bool {
        matches!(self, Self::LineStrip(_)) && primitive > 0
    }

    /// The positions of the corners of some `primitives` of a run, if they follow one another.
    pub fn range(self, run: Run, primitives: Range<u32>) -> Option<Range<u32>> {
        let Self::List(corners) = self else { return None };
        Some(run.start.checked_add(primitives.start * corners)?..run.start.checked_add(primitives.end * corners)?)
    }

    /// Appends the positions of the corners of some `primitives` of a run. The provoking vertex is each primitive's
    /// first corner, or with `provoking_last` its last, adjacent ones aside.
    pub fn positions(self, run: Run, primitives: Range<u32>, provoking_last: bool, out: &mut Vec<u32>) {
        let at = |position: u32| run.start.wrapping_add(position);
        let triangle = |i: u32| match (self, provoking_last) {
            (Self::TriangleStrip, false) => [i, i + 1 + i % 2, i + 2 - i % 2],
            (Self::TriangleStrip, true) => [i + i % 2, i + 1 - i % 2, i + 2],
            (_, false) => [i + 1, i + 2, 0],
            (_, true) => [0, i + 1, i + 2],
        };
        // "Triangle Strips With Adjacency".
        let with_adjacency = |i: u32| {
            let first = 2 * i;
            let before = if i == 0 { 1 } else { first - 2 };
            let after = if i + 1 == run.primitives { first + 5 } else { first + 6 };
            match (i % 2, provoking_last) {
                (0, _) => [first, before, first + 2, after, first + 4, first + 3],
                (_, false) => [first, first + 3, first + 4, after, first + 2, before],
                (_, true) => [first + 2, before, first, first + 3, first + 4, after],
            }
        };
        match self {
            Self::List(corners) => out.extend((primitives.start * corners..primitives.end * corners).map(at)),
            Self::LineStrip(corners) => primitives.for_each(|i| out.extend((i..i + corners).map(at))),
            Self::TriangleStripWithAdjacency => out.extend(primitives.flat_map(|i| with_adjacency(i).map(at))),
            _ => out.extend(primitives.flat_map(|i| triangle(i).map(at))),
        }
    }
}

/// A draw, or its part between two restart indices.
#[derive(Clone, Copy)]
pub struct Run {
    /// The first vertex, or the position of the first index.
    pub start: u32,
    pub primitives: u32,
    /// The primitives of the draw's earlier runs.
    pub first_id: u32,
}

/// Which of a primitive's `corners` are its own, as opposed to adjacent.
pub fn own_corners(corners: usize) -> &'static [usize] {
    match corners {
        1 => &[0],
        2 => &[0, 1],
        4 => &[1, 2],
        6 => &[0, 2, 4],
        _ => &[0, 1, 2],
    }
}
