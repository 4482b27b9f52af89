//! Lines.

use ash::vk::LineRasterizationModeKHR as Mode;

use super::{Binner, Binning};
use crate::draw::clip::outside;
use crate::draw::outline;
use crate::draw::triangle::{Corner, OWN_WEIGHTS};
use crate::draw::triangles::SourcePrimitive;

impl Binner<'_> {
    /// The last of the `vertices` repeats the second.
    pub(super) fn line(&mut self, vertices: [u32; 3]) -> Binning {
        if !self.current.tag.continues {
            self.triangles.strokes.reset_counter();
        }
        let [a, b] = [0, 1].map(|end| self.vertex(vertices[end]));
        if a.is_inside() && b.is_inside() {
            let source = self.source(vertices, true)?;
            return self.stroke(source, [a.projected.weighted(OWN_WEIGHTS[0]), b.projected.weighted(OWN_WEIGHTS[1])]);
        }
        let (ends, clipper) = ([a, b], self.clipper());
        let is_outside = ends[0].outside & ends[1].outside & !outside::GUARD != 0;
        let Some(ends) = (if is_outside { None } else { clipper.line(ends) }) else {
            self.clipped_away += 1;
            return Ok(());
        };
        let (mut source, mut corners) = (self.source(vertices, true)?, [Corner::default(); 2]);
        for (index, mut end) in ends.into_iter().enumerate() {
            // An end that is cut gets a vertex of its own, because weights of far vertices are too coarse.
            if end.is_cut() {
                source.vertices[index] = self.vertices.interpolate(vertices, &end, self.layout)?;
            }
            end.weights = OWN_WEIGHTS[index].map(f64::from);
            let Some(corner) = clipper.corner(&end) else { return Ok(()) };
            corners[index] = corner;
        }
        source.vertices[2] = source.vertices[1];
        self.stroke(source, corners)
    }

    pub(super) fn stroke(&mut self, source: SourcePrimitive, ends: [Corner; 2]) -> Binning {
        let rasterization = &self.state.rasterization;
        let outline = match rasterization.line_mode {
            Mode::BRESENHAM => {
                outline::bresenham_line(ends, rasterization.line_width, rasterization.line_stipple_enable)
            }
            Mode::RECTANGULAR_SMOOTH => outline::smooth_line(ends, rasterization.line_width),
            _ => outline::rectangular_line(ends, rasterization.line_width),
        };
        let Some(outline::Line { quad, axis }) = outline else { return Ok(()) };
        if self.state.fragment_key.lines.needs_strokes() {
            self.current.stroke = self.triangles.strokes.push(axis, rasterization.line_stipple)?;
        }
        self.quad(source, quad)
    }
}
