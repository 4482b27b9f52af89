//! "Tessellator Patch Discard" and "Tessellator Spacing".

use vblank_shader::spirv::{Domain, Spacing};

use super::Mode;

pub const MAX_TESSELLATION_LEVEL: u32 = 64;

/// The length of an edge, in the fixed point of positions. They and their distances from one are all exact as floats,
/// which "Tessellation Invariance" needs.
pub const ONE: u32 = 1 << 23;

/// The specification's epsilon, by which an inner level of one is raised.
const EPSILON: f32 = 1.0 / 4096.0;

/// How an edge is divided.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Subdivision {
    pub segments: u32,
    /// The bits of the clamped level. With equal spacing it is rounded too.
    level: u32,
}

/// All that decides how a patch is tessellated. Levels that its domain does not use have no segments.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Levels {
    pub(super) mode: Mode,
    pub(super) outer: [Subdivision; 4],
    pub(super) inner: [Subdivision; 2],
}

impl Subdivision {
    fn new(level: f32, spacing: Spacing) -> Self {
        // In this order, a NaN gives the lowest level.
        let clamped = |low: u32, high: u32| level.max(low as f32).min(high as f32);
        let level = match spacing {
            Spacing::Equal => clamped(1, MAX_TESSELLATION_LEVEL),
            Spacing::FractionalEven => clamped(2, MAX_TESSELLATION_LEVEL),
            Spacing::FractionalOdd => clamped(1, MAX_TESSELLATION_LEVEL - 1),
        };
        let above = level as u32 + u32::from((level as u32 as f32) < level);
        let (segments, level) = match spacing {
            Spacing::Equal => (above, above as f32),
            Spacing::FractionalEven => (above.next_multiple_of(2), level),
            Spacing::FractionalOdd => (above | 1, level),
        };
        Self { segments, level: level.to_bits() }
    }

    /// Where the edge's vertices lie, up to and including the last.
    ///
    /// As on GPUs, the length of a whole segment goes linearly from that of the level two below to that of the rounded
    /// level. The two shorter ones lie next to the middle point or segment, so vertices move continuously.
    pub fn positions(self) -> [u32; MAX_TESSELLATION_LEVEL as usize + 1] {
        let (count, rounded) = (self.segments as usize, f64::from(self.segments));
        let (shortest, longest) = (f64::from(ONE) / rounded, f64::from(ONE) / (rounded - 2.0).max(1.0));
        let whole = shortest + (longest - shortest) * (rounded - f64::from(f32::from_bits(self.level))) / 2.0;
        let mut positions = [0; _];
        for index in 0..=count / 2 {
            let position = match count - 2 * index {
                0 => f64::from(ONE / 2),
                1 => (f64::from(ONE) - whole) / 2.0,
                _ => index as f64 * whole,
            };
            positions[index] = (position + 0.5) as u32;
            positions[count - index] = ONE - positions[index];
        }
        positions
    }
}

impl Levels {
    /// From the four outer and two inner levels. There are none if the patch is discarded.
    pub fn new(mode: Mode, given: [f32; 6]) -> Option<Self> {
        let (outer_count, inner_count) = match mode.domain {
            Domain::Triangles => (3, 1),
            Domain::Quads => (4, 2),
            Domain::Isolines => (2, 0),
        };
        if !given[..outer_count].iter().all(|&level| level > 0.0) {
            return None;
        }
        let divide =
            |is_used: bool, level| if is_used { Subdivision::new(level, mode.spacing) } else { Subdivision::default() };
        let mut outer: [_; 4] = std::array::from_fn(|index| divide(index < outer_count, given[index]));
        let mut inner: [_; 2] = std::array::from_fn(|index| divide(index < inner_count, given[4 + index]));
        if mode.domain == Domain::Isolines {
            outer[0] = Subdivision::new(given[0], Spacing::Equal);
        }
        if outer.iter().chain(&inner).any(|edge| edge.segments > 1) {
            // "Tessellation Invariance": inner levels of one give no interior triangle with outer levels of one, so they
            // must give none with others. The epsilon is then too small to show, and the inner ring lies on the corners.
            let is_on_corners = mode.spacing == Spacing::FractionalOdd && inner.iter().all(|edge| edge.segments <= 1);
            for edge in inner.iter_mut().filter(|edge| edge.segments == 1) {
                let raised = Subdivision::new(1.0 + EPSILON, mode.spacing);
                *edge = if is_on_corners { Subdivision { level: edge.level, ..raised } } else { raised };
            }
        }
        Some(Self { mode, outer, inner })
    }

    /// How many primitives the patch's pattern has.
    pub fn primitives(&self) -> u32 {
        let ([lines, pieces, ..], [across, down]) =
            (self.outer.map(|edge| edge.segments), self.inner.map(|edge| edge.segments));
        let on_boundary: u32 = self.outer.iter().map(|edge| edge.segments).sum();
        let inside = match self.mode.domain {
            Domain::Isolines => return lines * (pieces + u32::from(self.mode.point_mode)),
            Domain::Quads => (across - 1) * (down - 1),
            Domain::Triangles => (1..=across / 2).map(|ring| (3 * (across - 2 * ring)).max(1)).sum(),
        };
        // Any triangulation of a polygon has this many triangles, by Euler's formula.
        if self.mode.point_mode { on_boundary + inside } else { on_boundary + 2 * inside - 2 }
    }
}
