//! "Primitive Clipping", in homogeneous coordinates.
//!
//! Triangles are cut only at the near and far planes and at a guard band far outside any framebuffer, within which
//! fixed-point coverage is exact. The scissor does the rest.

use smallvec::SmallVec;

use super::triangle::{Corner, OWN_WEIGHTS, PIXEL, Projected, Triangle};
use super::viewport::Viewport;

/// The window coordinates that need no clipping.
pub const GUARD_BAND: [f32; 2] = [-8192.0, 16384.0];

/// Where a vertex is, as the vertex routine reports it.
pub mod outside {
    /// A bit for each side of the viewport.
    pub const SIDES: u32 = 0x0f;
    pub const NEAR: u32 = 1 << 4;
    pub const FAR: u32 = 1 << 5;
    /// Outside the guard band or behind the eye: the projected position means nothing.
    pub const GUARD: u32 = 1 << 6;
    /// Where triangles are cut.
    pub const CUTS: u32 = NEAR | FAR | GUARD;
    /// The first of a bit for each negative clip distance, then each negative cull distance.
    pub const DISTANCE: u32 = 1 << 8;
}

/// A shaded vertex.
#[derive(Clone, Copy)]
pub struct Vertex {
    pub position: [f32; 4],
    pub projected: Projected,
    pub outside: u32,
}

impl Vertex {
    /// Whether a primitive needs no cutting for this vertex's sake, even if it is a line.
    #[inline(always)]
    pub fn is_inside(&self) -> bool {
        self.outside == 0 && self.position[2].is_finite()
    }
}

/// A point of a primitive, in clip coordinates.
#[derive(Clone, Copy)]
pub struct Point {
    pub position: [f64; 4],
    /// Of the primitive's second and third vertex.
    pub weights: [f64; 2],
    /// Kept for a vertex that is not cut, so that it stays where its other primitives have it.
    projected: Option<Projected>,
}

impl Point {
    /// Whether clipping made this point.
    pub fn is_cut(&self) -> bool {
        self.projected.is_none()
    }
}

/// Positions are inside if their product with this is not negative.
type Plane = [f64; 4];

pub type Polygon = SmallVec<[Corner; 10]>;

#[derive(Clone, Copy)]
pub struct Clipper<'a> {
    pub viewport: &'a Viewport,
    /// Whether the near plane is at `z = -w`.
    pub symmetric_depth: bool,
}

impl Clipper<'_> {
    /// What is left of a triangle; nothing if a coordinate is not finite.
    pub fn triangle(&self, vertices: [Vertex; 3]) -> Polygon {
        let is_whole = |vertex: &Vertex| vertex.outside & outside::CUTS == 0 && vertex.position[2].is_finite();
        if vertices.iter().all(is_whole) {
            return Polygon::from_slice(&Triangle::whole(vertices.map(|vertex| vertex.projected)).0);
        }
        let polygon = self.polygon(vertices, false);
        polygon.iter().map(|point| self.corner(point)).collect::<Option<_>>().unwrap_or_default()
    }

    /// The point of a triangle that is in the view volume and nearest to the eye.
    pub fn nearest_visible(&self, vertices: [Vertex; 3]) -> Option<Point> {
        let w = |point: &Point| point.position[3];
        self.polygon(vertices, true).into_iter().filter(|point| w(point) > 0.0).min_by(|a, b| w(a).total_cmp(&w(b)))
    }

    /// Lines are cut at the sides of the view volume too. The scissor would leave more of a wide one.
    pub fn line(&self, vertices: [Vertex; 2]) -> Option<[Point; 2]> {
        let mut points = points(&vertices);
        let mut ends = [points.next()?, points.next()?];
        for plane in self.planes(&vertices, true) {
            if let Some(outside) = ends.iter().position(|end| distance(&plane, end) < 0.0) {
                ends[outside] = crossing(&plane, &ends[0], &ends[1])?;
            }
        }
        Some(ends)
    }

    fn polygon(&self, vertices: [Vertex; 3], at_viewport: bool) -> SmallVec<[Point; 10]> {
        let mut polygon: SmallVec<[Point; 10]> = points(&vertices).collect();
        for plane in self.planes(&vertices, at_viewport) {
            let mut kept = SmallVec::new();
            for (index, point) in polygon.iter().enumerate() {
                kept.extend((distance(&plane, point) >= 0.0).then_some(*point));
                kept.extend(crossing(&plane, point, &polygon[(index + 1) % polygon.len()]));
            }
            polygon = kept;
        }
        polygon
    }

    fn planes(&self, vertices: &[Vertex], at_viewport: bool) -> impl Iterator<Item = Plane> + use<> {
        let any = vertices.iter().fold(0, |any, vertex| any | vertex.outside);
        let [(x, x0), (y, y0)] =
            [0, 1].map(|i| (f64::from(self.viewport.scale[i]), f64::from(self.viewport.offset[i])));
        let [low, high] = GUARD_BAND.map(f64::from);
        let sides = if at_viewport { outside::SIDES | outside::GUARD } else { 0 };
        // A cut at the near plane can land outside the guard band only if a vertex is outside it too.
        let planes = [
            (outside::NEAR, [0.0, 0.0, 1.0, f64::from(self.symmetric_depth)]),
            (outside::FAR, [0.0, 0.0, -1.0, 1.0]),
            (sides, [1.0, 0.0, 0.0, 1.0]),
            (sides, [-1.0, 0.0, 0.0, 1.0]),
            (sides, [0.0, 1.0, 0.0, 1.0]),
            (sides, [0.0, -1.0, 0.0, 1.0]),
            (outside::GUARD, [x, 0.0, 0.0, x0 - low]),
            (outside::GUARD, [-x, 0.0, 0.0, high - x0]),
            (outside::GUARD, [0.0, y, 0.0, y0 - low]),
            (outside::GUARD, [0.0, -y, 0.0, high - y0]),
        ];
        planes.into_iter().filter(move |(flags, _)| any & flags != 0).map(|(_, plane)| plane)
    }

    /// A point in window coordinates, unless it is behind the eye or not finite.
    pub fn corner(&self, &Point { position: [x, y, z, w], weights, projected }: &Point) -> Option<Corner> {
        let window = |axis: usize, value: f64| {
            value / w * f64::from(self.viewport.scale[axis]) + f64::from(self.viewport.offset[axis])
        };
        let snap = |axis, value| {
            ((window(axis, value) as f32).clamp(GUARD_BAND[0], GUARD_BAND[1]) * PIXEL as f32).round_ties_even()
        };
        let cut = || Projected {
            at: [snap(0, x) as i32, snap(1, y) as i32],
            z: window(2, z) as f32,
            inverse_w: w.recip() as f32,
        };
        let valid = w > 0.0 && (x + y + z + w).is_finite();
        valid.then(|| projected.unwrap_or_else(cut).weighted(weights.map(|weight| weight as f32)))
    }
}

fn points(vertices: &[Vertex]) -> impl Iterator<Item = Point> {
    vertices.iter().zip(OWN_WEIGHTS).map(|(&Vertex { position, projected, outside }, weights)| Point {
        position: position.map(f64::from),
        weights: weights.map(f64::from),
        projected: (outside & outside::GUARD == 0).then_some(projected),
    })
}

fn distance(plane: &Plane, point: &Point) -> f64 {
    plane.iter().zip(point.position).map(|(factor, value)| factor * value).sum()
}

/// Goes from the end inside to the end outside, so that both triangles at an edge cut it at the same point.
fn crossing(plane: &Plane, a: &Point, b: &Point) -> Option<Point> {
    let (inside, outside) = if distance(plane, a) >= 0.0 { (a, b) } else { (b, a) };
    let (near, far) = (distance(plane, inside), distance(plane, outside));
    (near >= 0.0 && far < 0.0).then(|| {
        let share = near / (near - far);
        let between = |inside: f64, outside: f64| inside + share * (outside - inside);
        Point {
            position: std::array::from_fn(|i| between(inside.position[i], outside.position[i])),
            weights: std::array::from_fn(|i| between(inside.weights[i], outside.weights[i])),
            projected: None,
        }
    })
}
