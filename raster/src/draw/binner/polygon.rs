//! Triangles that need clipping, or that are drawn as their edges or corners.

use ash::vk;

use super::{Binner, Binning};
use crate::Failure;
use crate::draw::homogeneous;
use crate::draw::triangle::{Planes, Triangle};
use crate::draw::triangles::SourcePrimitive;

impl Binner<'_> {
    #[inline(never)]
    pub(super) fn polygon(&mut self, vertices: [u32; 3]) -> Binning {
        let corners = self.clipper().triangle(vertices.map(|index| self.vertex(index)));
        let fan = || (2..corners.len()).map(|i| Triangle([corners[0], corners[i - 1], corners[i]]));
        let Some(largest) = fan().max_by_key(|triangle| triangle.doubled_area().abs()) else { return Ok(()) };
        let area = largest.doubled_area();
        let (front_facing, false) = self.state.facing(area) else { return Ok(()) };
        let mut source = self.source(vertices, front_facing)?;
        self.current.depth_bias = if area == 0 { 0.0 } else { self.state.depth_bias(&largest) };
        match self.state.rasterization.polygon_mode {
            vk::PolygonMode::LINE => {
                self.triangles.strokes.reset_counter();
                (0..corners.len()).try_for_each(|i| self.stroke(source, [corners[i], corners[(i + 1) % corners.len()]]))
            }
            vk::PolygonMode::POINT => vertices.into_iter().try_for_each(|index| self.corner(source, index, &corners)),
            _ => {
                // Exact planes run wild across the samples that snapping adds to a sliver.
                let planes = if largest.is_sliver() { None } else { self.rebase(&mut source)? };
                // Snapping can turn a sliver over, and it would then overlap its neighbours.
                fan()
                    .filter(|triangle| (triangle.doubled_area() > 0) == (area > 0))
                    .try_for_each(|triangle| self.shape(source, &triangle, triangle.positions(), planes))
            }
        }
    }

    /// Gives a clipped triangle its nearest visible point as its first vertex, and planes to match. See
    /// [`homogeneous`].
    fn rebase(&mut self, source: &mut SourcePrimitive) -> Result<Option<Planes>, Failure> {
        let (clipper, vertices) = (self.clipper(), source.vertices.map(|index| self.vertex(index)));
        let Some(nearest) = clipper.nearest_visible(vertices) else { return Ok(None) };
        // In place of the vertex with most weight, it leaves at least a third of the triangle's area.
        let [second, third] = nearest.weights;
        let replaced = if 1.0 - second - third >= second.max(third) { 0 } else { 1 + usize::from(third > second) };
        let kept = [(replaced + 1) % 3, (replaced + 2) % 3];
        let [b, c] = kept.map(|vertex| vertices[vertex].position.map(f64::from));
        let Some(planes) = homogeneous::planes([nearest.position, b, c], clipper.viewport) else { return Ok(None) };
        let first = self.vertices.interpolate(source.vertices, &nearest, self.layout)?;
        source.vertices = [first, source.vertices[kept[0]], source.vertices[kept[1]]];
        Ok(Some(planes))
    }
}
