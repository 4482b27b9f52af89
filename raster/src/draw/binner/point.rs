//! Points.

use super::{Binner, Binning};
use crate::Samples;
use crate::draw::outline::{self, Quad};
use crate::draw::triangle::{Corner, Triangle};
use crate::draw::triangles::SourcePrimitive;

impl Binner<'_> {
    pub(super) fn point(&mut self, index: u32) -> Binning {
        let vertex = self.vertices.get(index);
        if vertex.outside != 0 {
            self.clipped_away += 1;
            return Ok(());
        }
        let source = self.source([index; 3], true)?;
        let quad = outline::point(vertex.projected.weighted([0.0; 2]), self.point_size(index));
        self.square(source, outline::with_point_coordinates(quad))
    }

    /// Draws a polygon's vertex as a point, if clipping has left it among the `corners`.
    pub(super) fn corner(&mut self, source: SourcePrimitive, index: u32, corners: &[Corner]) -> Binning {
        let vertex = self.vertices.get(index);
        let corner = corners.iter().find(|corner| vertex.outside == 0 && corner.at == vertex.projected.at);
        corner.map_or(Ok(()), |&corner| self.square(source, outline::point(corner, self.point_size(index))))
    }

    fn point_size(&self, index: u32) -> f32 {
        self.layout.point_size.map_or(1.0, |word| f32::from_bits(self.varying(index, word)))
    }

    /// Where only the centres of pixels count, a square's bounds are its coverage, and one triangle around it will do.
    fn square(&mut self, source: SourcePrimitive, quad @ [a, b, _, d]: Quad) -> Binning {
        if self.state.samples != Samples::One {
            return self.quad(source, quad);
        }
        let around = Triangle([a, outline::extrapolate(a, b), outline::extrapolate(a, d)]);
        self.shape(source, &around, [a.at, b.at, d.at], None)
    }
}
