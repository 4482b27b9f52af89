//! From an operation's coordinates to a layer or face, and a place in it.

use vblank_shader::ir::Value;
use vblank_shader::spirv::{ImageOp, Lod};

use super::cube::Face;
use super::{Access, Texture};

/// Where a sample falls, in any level.
#[derive(Clone, Copy)]
pub(super) struct SamplePoint {
    /// Within the layer or face.
    pub coordinates: [Value; 3],
    pub offset: Option<[Value; 3]>,
    /// One that the view has. A cube's face is part of it.
    pub layer: Value,
    pub face: Option<Face>,
    /// Whether to ask for the texels that the pixels further on will read.
    pub prefetches: bool,
}

impl Texture<'_> {
    pub(super) fn point(&self, &Access { op, coordinates, offset, .. }: &Access) -> SamplePoint {
        let b = self.b;
        // The lanes of an implicit level are neighbouring pixels. A loop within that over pixels is mostly a blur of an
        // earlier pass, whose taps fetch each other's texels.
        let is_blur = b.loop_depth() > 1 && !self.image.is_mipmapped();
        let prefetches = matches!(op, ImageOp::Sample { lod: Lod::Implicit { .. }, .. }) && self.axes() > 1 && !is_blur;
        let element = |coordinate| match self.ty.arrayed && self.image.is_layered() {
            true => b.f_to_s_round(b.fclamp(coordinate, 0.0, b.s_to_f(b.isub(self.elements(), 1)))),
            false => b.word(0),
        };
        let [x, y, z, w] = coordinates;
        if !self.is_cube() {
            return SamplePoint {
                coordinates: [x, y, z],
                offset,
                layer: element(coordinates[self.axes()]),
                face: None,
                prefetches,
            };
        }
        let face = Face::new(b, [x, y, z]);
        let [s, t] = face.coordinates(b);
        let layer = b.iadd(b.imul(element(w), 6), face.index(b));
        SamplePoint { coordinates: [s, t, b.word(0)], offset: None, layer, face: Some(face), prefetches }
    }
}
