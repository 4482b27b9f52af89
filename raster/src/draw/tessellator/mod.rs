//! The "Tessellator": from a patch's levels to points of its domain, and primitives of those.

mod levels;
mod pattern;
#[cfg(test)]
mod tests;

use std::hash::BuildHasher;

use ash::vk;
pub use levels::{Levels, MAX_TESSELLATION_LEVEL};
pub use pattern::Pattern;
use rustc_hash::FxBuildHasher;
use vblank_shader::spirv::{Domain, PrimitiveModes, Spacing};

/// How many patterns a thread keeps. The largest takes 150 kB.
const CACHE_SIZE: usize = 32;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Mode {
    domain: Domain,
    spacing: Spacing,
    point_mode: bool,
    /// The sign of the area of the triangles in u and v, by "Tessellator Vertex Winding Order".
    positive_area: bool,
}

impl Mode {
    /// For a domain with its origin at the upper left.
    pub fn new(control: &PrimitiveModes, evaluation: &PrimitiveModes) -> Self {
        Self {
            domain: evaluation.domain.or(control.domain).unwrap_or(Domain::Triangles),
            spacing: evaluation.spacing.or(control.spacing).unwrap_or(Spacing::Equal),
            point_mode: evaluation.point_mode || control.point_mode,
            positive_area: evaluation.clockwise.or(control.clockwise).unwrap_or(false),
        }
    }

    pub fn with_origin(self, origin: vk::TessellationDomainOrigin) -> Self {
        Self { positive_area: self.positive_area != (origin == vk::TessellationDomainOrigin::LOWER_LEFT), ..self }
    }

    /// Of the primitives that it makes.
    pub fn corners(self) -> usize {
        match self.domain {
            _ if self.point_mode => 1,
            Domain::Isolines => 2,
            _ => 3,
        }
    }
}

/// Keeps recent patterns, because the patches of a draw mostly have few different levels.
#[derive(Default)]
pub struct Tessellator {
    cache: [(Option<Levels>, Pattern); CACHE_SIZE],
}

impl Tessellator {
    pub fn pattern(&mut self, levels: &Levels) -> &Pattern {
        let (cached, pattern) = &mut self.cache[FxBuildHasher.hash_one(levels) as usize % CACHE_SIZE];
        if cached.replace(*levels).as_ref() != Some(levels) {
            pattern.generate(levels);
        }
        pattern
    }
}
