//! What the binner leaves for the tiles.

use std::num::NonZeroU32;

use super::bins::Bins;
use super::rect::Rect;
use super::stroke::Strokes;
use super::triangle::Planes;
use crate::failure::{Failure, TryGrow};

/// What is left of a job's primitives, in their order.
#[derive(Default)]
pub struct Triangles {
    pub binned: Vec<Binned>,
    pub bins: Bins,
    pub strokes: Strokes,
    shapes: Vec<Shape>,
}

/// A triangle that may cover something.
#[derive(Clone, Copy)]
pub struct Binned {
    /// Left, top, right and bottom.
    bounds: [u16; 4],
    pub source: SourcePrimitive,
    /// One more than its index in `shapes`, unless it is the whole primitive.
    shape: Option<NonZeroU32>,
}

/// The primitive behind a triangle.
#[derive(Clone, Copy)]
pub struct SourcePrimitive {
    pub draw: u32,
    /// Indices among the job's vertices. A point or line repeats its last.
    pub vertices: [u32; 3],
    /// The vertex that has the flat varyings. It need not be among the others.
    pub provoking: u32,
    /// As in [`Shaded`](super::vertices::Shaded).
    pub varyings: i32,
    pub layer: u16,
    pub viewport: u8,
    pub front_facing: bool,
}

/// A triangle that stands for a part of a primitive.
#[derive(Clone, Copy)]
pub struct Shape {
    pub corners: [[i32; 2]; 3],
    /// With the depth bias.
    pub planes: Planes,
    /// Its index in `strokes`, if it is a part of a stippled or smooth line.
    pub stroke: u32,
    /// Whether it is binned together with the next shape, which is the other half of its parallelogram.
    pub is_paired: bool,
}

impl Binned {
    #[inline(always)]
    pub fn bounds(&self) -> Rect {
        let [left, top, right, bottom] = self.bounds;
        Rect { left: left.into(), top: top.into(), right: right.into(), bottom: bottom.into() }
    }
}

impl Triangles {
    pub fn reset(&mut self, area: Rect) {
        self.binned.clear();
        self.bins.reset(area);
        self.strokes.clear();
        self.shapes.clear();
    }

    /// Adds a primitive's own triangle, or with `shape` another that stands for a part of it.
    #[inline(always)]
    pub fn push(&mut self, bounds: Rect, source: SourcePrimitive, shape: Option<Shape>) -> Result<(), Failure> {
        shape.map_or(Ok(()), |shape| self.shapes.try_push(shape))?;
        let shape = shape.and(NonZeroU32::new(self.shapes.len() as u32));
        self.bins.push(bounds)?;
        let bounds = [bounds.left as u16, bounds.top as u16, bounds.right as u16, bounds.bottom as u16];
        self.binned.try_push(Binned { bounds, source, shape })
    }

    #[inline(always)]
    pub fn push_pair(
        &mut self,
        bounds: Rect,
        source: SourcePrimitive,
        [first, second]: [Shape; 2],
    ) -> Result<(), Failure> {
        self.push(bounds, source, Some(Shape { is_paired: true, ..first }))?;
        self.shapes.try_push(second)
    }

    /// The shapes from that of `binned` on, or none if it is a whole primitive.
    #[inline(always)]
    pub fn shapes(&self, binned: &Binned) -> &[Shape] {
        binned.shape.map_or(&[], |number| &self.shapes[number.get() as usize - 1..])
    }
}
