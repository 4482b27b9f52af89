//! Shaded vertices and the primitives made of them: what each stage hands to the next.

use super::clip::{Point, Vertex};
use super::shading::{Tag, Varyings, VertexArrays};
use super::triangle::Projected;
use crate::failure::{Failure, TryGrow};

/// How many words a routine may read past the last that it needs.
pub const LOAD_SLACK: usize = 4;

/// What routines write. Only the last stage has more than varyings. The vectors keep their length when cleared.
#[derive(Default)]
pub struct Vertices {
    pub projected: Vec<Projected>,
    pub positions: Vec<[f32; 4]>,
    pub outside: Vec<u32>,
    pub varyings: Vec<u32>,
    /// The vertices in use, and their words of varyings.
    len: usize,
    words: usize,
}

/// Where the vertices of one call of a routine are.
#[derive(Clone, Copy)]
pub struct Shaded {
    pub first: u32,
    /// Where the varyings of the vertex at index zero would start, were all vertices of this size.
    pub varyings: i32,
}

/// Primitives with the same number of corners.
#[derive(Default)]
pub struct Primitives {
    /// Indices of vertices.
    pub corners: Vec<u32>,
    /// One for each primitive, or none if no later stage needs them.
    pub tags: Vec<Tag>,
}

impl Primitives {
    pub fn clear(&mut self) {
        self.corners.clear();
        self.tags.clear();
    }
}

impl Shaded {
    /// Where a vertex's varyings start, given how many words each has.
    #[inline(always)]
    pub fn row(self, vertex: u32, stride: usize) -> usize {
        (vertex as usize * stride).wrapping_add_signed(self.varyings as isize)
    }
}

impl Vertices {
    pub fn clear(&mut self) {
        (self.len, self.words) = (0, 0);
    }

    /// Room for a routine to write `count` more vertices. It lasts until the next call of a method.
    pub fn reserve(&mut self, count: usize, layout: &Varyings) -> Result<VertexArrays, Failure> {
        fn reserve<T: Clone + Default>(items: &mut Vec<T>, first: usize, count: usize) -> Result<*mut T, Failure> {
            items.try_grow_to(first + count)?;
            Ok(items[first..].as_mut_ptr())
        }
        Ok(VertexArrays {
            projected: reserve(&mut self.projected, self.len, count)?,
            positions: reserve(&mut self.positions, self.len, count)?,
            outside: reserve(&mut self.outside, self.len, count)?,
            varyings: reserve(&mut self.varyings, self.words, count * layout.stride + LOAD_SLACK)?,
        })
    }

    /// Keeps the first `count` of the reserved vertices.
    pub fn commit(&mut self, count: usize, layout: &Varyings) -> Shaded {
        let shaded = Shaded { first: self.len as u32, varyings: self.words as i32 - (self.len * layout.stride) as i32 };
        (self.len, self.words) = (self.len + count, self.words + count * layout.stride);
        shaded
    }

    pub fn get(&self, index: u32) -> Vertex {
        let index = index as usize;
        Vertex { position: self.positions[index], projected: self.projected[index], outside: self.outside[index] }
    }

    /// Adds a vertex that has only varyings: those of one of the latest vertices, with one word changed.
    pub fn copy_with(&mut self, vertex: u32, word: usize, value: u32, layout: &Varyings) -> Result<u32, Failure> {
        self.reserve(1, layout)?;
        let copy = self.commit(1, layout);
        let [from, to] = [vertex, copy.first].map(|vertex| copy.row(vertex, layout.stride));
        self.varyings.copy_within(from..from + layout.stride, to);
        self.varyings[to + word] = value;
        Ok(copy.first)
    }

    /// Adds the vertex at a point of a primitive of the latest vertices, by "Clipping Shader Outputs". It has only a
    /// position and varyings, and its flat varyings mean nothing.
    pub fn interpolate(&mut self, primitive: [u32; 3], point: &Point, layout: &Varyings) -> Result<u32, Failure> {
        self.reserve(1, layout)?;
        let new = self.commit(1, layout);
        self.positions[new.first as usize] = point.position.map(|value| value as f32);
        let w = |corner: usize| f64::from(self.positions[primitive[corner] as usize][3]);
        let on_screen = [0, 1].map(|index| point.weights[index] * w(1 + index) / point.position[3]);
        let row = |vertex| new.row(vertex, layout.stride);
        for word in 0..layout.stride {
            let [a, b, c] = primitive.map(|vertex| f64::from(f32::from_bits(self.varyings[row(vertex) + word])));
            let [second, third] = if layout.is_no_perspective(word) { on_screen } else { point.weights };
            self.varyings[row(new.first) + word] = ((a + second * (b - a) + third * (c - a)) as f32).to_bits();
        }
        Ok(new.first)
    }
}
