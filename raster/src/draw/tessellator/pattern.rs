//! "Triangle Tessellation", "Quad Tessellation" and "Isoline Tessellation".
//!
//! Triangles are first made with a positive area in u and v, going round each ring in that direction.

use vblank_shader::spirv::Domain;

use super::levels::{Levels, ONE, Subdivision};

/// The points and primitives of a patch.
#[derive(Default)]
pub struct Pattern {
    /// Each is a `TessCoord`.
    pub points: Vec<[f32; 3]>,
    pub corners: Vec<u32>,
}

/// The points along one side of a ring.
#[derive(Clone, Copy, Default)]
struct Side {
    first: u32,
    /// From the index of one point to that of the next, but for the last.
    step: i32,
    last: u32,
    segments: u32,
}

impl Side {
    fn point(self, index: u32) -> u32 {
        if index == self.segments { self.last } else { self.first.wrapping_add_signed(self.step * index as i32) }
    }
}

impl Pattern {
    pub(super) fn generate(&mut self, &Levels { mode, outer, inner }: &Levels) {
        self.points.clear();
        self.corners.clear();
        match mode.domain {
            Domain::Triangles => self.triangle([outer[2], outer[0], outer[1]], inner[0]),
            Domain::Quads => self.quad([outer[1], outer[2], outer[3], outer[0]], inner),
            Domain::Isolines => self.isolines(outer[0], outer[1]),
        }
        if mode.point_mode {
            self.corners.clear();
            self.corners.extend(0..self.points.len() as u32);
        } else if mode.domain != Domain::Isolines && !mode.positive_area {
            self.corners.as_chunks_mut::<3>().0.iter_mut().for_each(|triangle| triangle.swap(1, 2));
        }
    }

    fn push(&mut self, point: [u32; 3]) {
        self.points.push(point.map(|position| position as f32 / ONE as f32));
    }

    /// Adds a closed ring. `point` gives the point at a position along a side, for each of `positions` but the last.
    fn ring<const SIDES: usize>(
        &mut self,
        positions: [&[u32]; SIDES],
        point: impl Fn(usize, u32) -> [u32; 3],
    ) -> [Side; SIDES] {
        let start = self.points.len() as u32;
        let mut sides: [Side; SIDES] = std::array::from_fn(|side| {
            let (first, segments) = (self.points.len() as u32, positions[side].len() - 1);
            positions[side][..segments].iter().for_each(|&position| self.push(point(side, position)));
            Side { first, step: 1, last: self.points.len() as u32, segments: segments as u32 }
        });
        sides[SIDES - 1].last = start;
        sides
    }

    fn boundary<const SIDES: usize>(
        &mut self,
        edges: [Subdivision; SIDES],
        point: impl Fn(usize, u32) -> [u32; 3],
    ) -> [Side; SIDES] {
        let positions = edges.map(Subdivision::positions);
        self.ring(std::array::from_fn(|side| &positions[side][..=edges[side].segments as usize]), point)
    }

    /// Fills the trapezium between two parallel sides, taking their segments in the order of their midpoints. The
    /// inner side is taken to be short of one segment at each end.
    fn stitch(&mut self, outer: Side, inner: Side) {
        let (mut i, mut j) = (0, 0);
        while i < outer.segments || j < inner.segments {
            let outer_is_next = (2 * i + 1) * (inner.segments + 2) < (2 * j + 3) * outer.segments;
            if j == inner.segments || (i < outer.segments && outer_is_next) {
                self.corners.extend([outer.point(i), outer.point(i + 1), inner.point(j)]);
                i += 1;
            } else {
                self.corners.extend([outer.point(i), inner.point(j + 1), inner.point(j)]);
                j += 1;
            }
        }
    }

    /// `outer` has the edges w = 0, u = 0 and v = 0.
    fn triangle(&mut self, outer: [Subdivision; 3], inner: Subdivision) {
        // Moving in from a side at a right angle takes as much from one of its ends as from the other.
        let point = |side: usize, position: u32, inset: u32| {
            let mut point = [ONE - position - inset, position - inset, 2 * inset];
            point.rotate_right(side);
            point
        };
        let mut around = self.boundary(outer, |side, position| point(side, position, 0));
        let (positions, count) = (inner.positions(), inner.segments as usize);
        for depth in 1..=count / 2 {
            let (along, inset) = (&positions[depth..=count - depth], (positions[depth] + 1) / 3);
            let ring = self.ring([along; 3], |side, position| point(side, position, inset));
            if let &[middle] = along {
                self.push(point(0, middle, inset));
            }
            around.into_iter().zip(ring).for_each(|(outer, inner)| self.stitch(outer, inner));
            around = ring;
        }
        if count % 2 == 1 {
            self.corners.extend(around.map(|side| side.first));
        }
    }

    /// `outer` has the edges v = 0, u = 1, v = 1 and u = 0.
    fn quad(&mut self, outer: [Subdivision; 4], inner: [Subdivision; 2]) {
        let boundary =
            self.boundary(outer, |side, at| [[at, 0, 0], [ONE, at, 0], [ONE - at, ONE, 0], [0, ONE - at, 0]][side]);
        let [columns, rows] = inner.map(|edge| edge.segments - 1);
        if columns == 0 {
            return self.corners.extend([0, 1, 2, 0, 2, 3]);
        }
        let (start, [us, vs]) = (self.points.len() as u32, inner.map(Subdivision::positions));
        for &v in &vs[1..=rows as usize] {
            us[1..=columns as usize].iter().for_each(|&u| self.push([u, v, 0]));
        }
        let at = |column: u32, row: u32| start + row * columns + column;
        let corners = [at(0, 0), at(columns - 1, 0), at(columns - 1, rows - 1), at(0, rows - 1)];
        let steps = [1, columns as i32, -1, -(columns as i32)];
        for (side, outer) in boundary.into_iter().enumerate() {
            let segments = [columns, rows][side % 2] - 1;
            self.stitch(
                outer,
                Side { first: corners[side], step: steps[side], last: corners[(side + 1) % 4], segments },
            );
        }
        // Diagonals point at the middle, so that the mesh is a set of concentric rings, as it is on GPUs.
        for row in 0..rows - 1 {
            for column in 0..columns - 1 {
                let [a, b, c, d] = [at(column, row), at(column + 1, row), at(column + 1, row + 1), at(column, row + 1)];
                let rises = (2 * column + 2 < columns) == (2 * row + 2 <= rows);
                self.corners.extend(if rises { [a, b, c, a, c, d] } else { [a, b, d, b, c, d] });
            }
        }
    }

    fn isolines(&mut self, lines: Subdivision, pieces: Subdivision) {
        let us = pieces.positions();
        for &v in &lines.positions()[..lines.segments as usize] {
            let first = self.points.len() as u32;
            us[..=pieces.segments as usize].iter().for_each(|&u| self.push([u, v, 0]));
            self.corners.extend((first..first + pieces.segments).flat_map(|point| [point, point + 1]));
        }
    }
}
