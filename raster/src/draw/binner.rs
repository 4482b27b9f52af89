//! Culls and clips primitives, and reduces what is left of them to triangles.

use ash::vk;

use super::clip::{Point, outside};
use super::homogeneous;
use super::job::{Shape, SourcePrimitive, Triangles, Vertices};
use super::outline::{self, Quad};
use super::prepared::Prepared;
use super::triangle::{self, Corner, OWN_WEIGHTS, Planes, Triangle, doubled_area};
use crate::Failure;

type Binning = Result<(), Failure>;

/// Bins the primitives of one instance of a segment.
pub struct Binner<'a> {
    pub vertices: &'a mut Vertices,
    pub triangles: &'a mut Triangles,
    pub state: &'a Prepared,
    /// As in each [`SourcePrimitive`].
    pub draw: u32,
    pub varyings: i32,
    pub view: u32,
    pub layers: u32,
}

impl Binner<'_> {
    /// `corners` count from the index `first_vertex`.
    #[inline(always)]
    pub fn primitives(&mut self, corners: &[u32], first_vertex: usize) -> Binning {
        let index = |corner: u32| (first_vertex as u32 + corner) as u16;
        match self.state.topology.corners() {
            1 => corners.iter().try_for_each(|&corner| self.point(index(corner))),
            2 => corners.as_chunks().0.iter().try_for_each(|&[a, b]| self.line([index(a), index(b)])),
            _ => {
                for &[a, b, c] in corners.as_chunks().0 {
                    self.triangle([index(a), index(b), index(c)])?;
                }
                Ok(())
            }
        }
    }

    fn varying(&self, index: u16, word: usize) -> u32 {
        let index = usize::from(index) * self.state.varyings.words + word;
        self.vertices.varyings[index.wrapping_add_signed(self.varyings as isize)]
    }

    /// There is no source for a layer that does not exist.
    #[inline(always)]
    fn source(&self, vertices: [u16; 3], front_facing: bool) -> Option<SourcePrimitive> {
        let Self { draw, varyings, state, .. } = *self;
        let provoking = state.provoking(vertices);
        let layer = state.varyings.layer.map_or(self.view, |word| self.varying(provoking, word));
        let source =
            SourcePrimitive { draw, vertices, provoking, varyings, layer: layer as u16, front_facing, depth_bias: 0.0 };
        (layer < self.layers).then_some(source)
    }

    fn point(&mut self, index: u16) -> Binning {
        let vertex = self.vertices.get(index);
        let Some(source) = self.source([index; 3], true).filter(|_| vertex.outside == 0) else { return Ok(()) };
        let quad = outline::point(vertex.projected.weighted([0.0; 2]), self.point_size(index));
        self.square(source, outline::with_point_coordinates(quad))
    }

    fn point_size(&self, index: u16) -> f32 {
        self.state.varyings.point_size.map_or(1.0, |word| f32::from_bits(self.varying(index, word)))
    }

    fn line(&mut self, [a, b]: [u16; 2]) -> Binning {
        let ends = [self.vertices.get(a), self.vertices.get(b)];
        if ends[0].outside & ends[1].outside & !outside::GUARD == 0
            && let Some(source) = self.source([a, b, b], true)
            && let Some(ends) = self.state.clipper.line(ends)
        {
            self.clipped_line(source, ends)?;
        }
        Ok(())
    }

    /// An end that is cut gets a vertex of its own, because weights of far vertices are too coarse.
    fn clipped_line(&mut self, source: SourcePrimitive, ends: [Point; 2]) -> Binning {
        let (mut vertices, mut corners) = ([0; 2], [Corner::default(); 2]);
        for (index, mut end) in ends.into_iter().enumerate() {
            vertices[index] = match end.is_cut() {
                true => self.vertices.interpolate(source.vertices, &end, &self.state.varyings)?,
                false => source.vertices[index],
            };
            end.weights = OWN_WEIGHTS[index].map(f64::from);
            let Some(corner) = self.state.clipper.corner(&end) else { return Ok(()) };
            corners[index] = corner;
        }
        self.stroke(SourcePrimitive { vertices: [vertices[0], vertices[1], vertices[1]], ..source }, corners)
    }

    fn stroke(&mut self, source: SourcePrimitive, ends: [Corner; 2]) -> Binning {
        let rasterization = &self.state.rasterization;
        let outline = if rasterization.bresenham_lines { outline::bresenham_line } else { outline::rectangular_line };
        outline(ends, rasterization.line_width).map_or(Ok(()), |quad| self.quad(source, quad))
    }

    #[inline(always)]
    fn triangle(&mut self, vertices: [u16; 3]) -> Binning {
        let (Vertices { outside: flags, projected, .. }, state) = (&*self.vertices, self.state);
        let [a, b, c] = vertices.map(usize::from);
        if flags[a] & flags[b] & flags[c] & !outside::GUARD != 0 {
            return Ok(());
        }
        let crosses = (flags[a] | flags[b] | flags[c]) & (outside::NEAR | outside::FAR | outside::GUARD) != 0;
        if crosses || state.rasterization.polygon_mode != vk::PolygonMode::FILL {
            return self.polygon(vertices);
        }
        let positions = [projected[a].at, projected[b].at, projected[c].at];
        let area = doubled_area(positions);
        let Some(front_facing) = state.facing(area).filter(|_| area != 0) else { return Ok(()) };
        let bounds = triangle::bounds(positions, state.multisampled, state.scissor);
        let Some(mut source) = self.source(vertices, front_facing).filter(|_| !bounds.is_empty()) else {
            return Ok(());
        };
        if state.rasterization.depth_bias_enable {
            source.depth_bias = state.depth_bias(&Triangle::whole([projected[a], projected[b], projected[c]]));
        }
        self.triangles.push(bounds, source, None)
    }

    /// A triangle that needs clipping, or that is drawn as its edges or corners.
    #[inline(never)]
    fn polygon(&mut self, vertices: [u16; 3]) -> Binning {
        let corners = self.state.clipper.triangle(vertices.map(|index| self.vertices.get(index)));
        let fan = || (2..corners.len()).map(|i| Triangle([corners[0], corners[i - 1], corners[i]]));
        let Some(largest) = fan().max_by_key(|triangle| triangle.doubled_area().abs()) else { return Ok(()) };
        let area = largest.doubled_area();
        let Some(mut source) = self.state.facing(area).and_then(|front| self.source(vertices, front)) else {
            return Ok(());
        };
        if self.state.rasterization.depth_bias_enable && area != 0 {
            source.depth_bias = self.state.depth_bias(&largest);
        }
        match self.state.rasterization.polygon_mode {
            vk::PolygonMode::LINE => {
                (0..corners.len()).try_for_each(|i| self.stroke(source, [corners[i], corners[(i + 1) % corners.len()]]))
            }
            vk::PolygonMode::POINT => vertices.into_iter().try_for_each(|index| self.corner(source, index, &corners)),
            _ => {
                // Exact planes run wild across the samples that snapping adds to a sliver.
                let planes = if largest.is_sliver() { None } else { self.rebase(&mut source)? };
                // Snapping can turn a sliver over, and it would then overlap its neighbours.
                fan()
                    .filter(|triangle| (triangle.doubled_area() > 0) == (area > 0))
                    .try_for_each(|triangle| self.shape_within(source, triangle, triangle.positions(), planes))
            }
        }
    }

    /// Gives a clipped triangle its nearest visible point as its first vertex, and planes to match. See
    /// [`homogeneous`].
    fn rebase(&mut self, source: &mut SourcePrimitive) -> Result<Option<Planes>, Failure> {
        let (clipper, vertices) = (&self.state.clipper, source.vertices.map(|index| self.vertices.get(index)));
        let Some(nearest) = clipper.nearest_visible(vertices) else { return Ok(None) };
        // In place of the vertex with most weight, it leaves at least a third of the triangle's area.
        let [second, third] = nearest.weights;
        let replaced = if 1.0 - second - third >= second.max(third) { 0 } else { 1 + usize::from(third > second) };
        let kept = [(replaced + 1) % 3, (replaced + 2) % 3];
        let [b, c] = kept.map(|vertex| vertices[vertex].position.map(f64::from));
        let Some(planes) = homogeneous::planes([nearest.position, b, c], &clipper.viewport) else { return Ok(None) };
        let first = self.vertices.interpolate(source.vertices, &nearest, &self.state.varyings)?;
        source.vertices = [first, source.vertices[kept[0]], source.vertices[kept[1]]];
        Ok(Some(planes))
    }

    /// Draws a polygon's vertex as a point, if clipping has left it among the `corners`.
    fn corner(&mut self, source: SourcePrimitive, index: u16, corners: &[Corner]) -> Binning {
        let vertex = self.vertices.get(index);
        let corner = corners.iter().find(|corner| vertex.outside == 0 && corner.at == vertex.projected.at);
        corner.map_or(Ok(()), |&corner| self.square(source, outline::point(corner, self.point_size(index))))
    }

    /// Where only the centres of pixels count, a square's bounds are its coverage, and one triangle around it will do.
    fn square(&mut self, source: SourcePrimitive, quad @ [a, b, _, d]: Quad) -> Binning {
        if self.state.multisampled {
            return self.quad(source, quad);
        }
        self.shape_within(
            source,
            Triangle([a, outline::extrapolate(a, b), outline::extrapolate(a, d)]),
            [a.at, b.at, d.at],
            None,
        )
    }

    fn quad(&mut self, source: SourcePrimitive, [a, b, c, d]: Quad) -> Binning {
        self.shape(source, Triangle([a, b, c]))?;
        self.shape(source, Triangle([a, c, d]))
    }

    fn shape(&mut self, source: SourcePrimitive, triangle: Triangle) -> Binning {
        self.shape_within(source, triangle, triangle.positions(), None)
    }

    /// Bins what `triangle` has of the bounding box of `extent`, with its own planes unless others are given.
    #[inline(always)]
    fn shape_within(
        &mut self,
        source: SourcePrimitive,
        triangle: Triangle,
        extent: [[i32; 2]; 3],
        planes: Option<Planes>,
    ) -> Binning {
        let bounds = triangle::bounds(extent, self.state.multisampled, self.state.scissor);
        if bounds.is_empty() || triangle.doubled_area() == 0 {
            return Ok(());
        }
        let planes = planes.unwrap_or_else(|| triangle.planes());
        self.triangles.push(bounds, source, Some(Shape { corners: triangle.positions(), planes }))
    }
}
