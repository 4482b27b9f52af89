//! Loads the texels around a sample point in one level.

use smallvec::{SmallVec, smallvec};
use vblank_shader::ir::{Value, Var};

use super::Texture;
use super::cube::cross_seam;
use super::level::Level;
use super::point::SamplePoint;
use super::wrap::{Axis, Filter};

type Words = SmallVec<[Value; 4]>;

/// A texel as it lies in memory, or the border in its place.
pub(super) struct Tap {
    pub words: Words,
    pub is_border: Value,
}

/// Where a sample falls in one level.
pub(super) struct Footprint<'a> {
    texture: &'a Texture<'a>,
    point: &'a SamplePoint,
    level: Level,
    pub axes: SmallVec<[Axis<'a>; 3]>,
}

impl<'a> Footprint<'a> {
    pub fn new(texture: &'a Texture<'a>, point: &'a SamplePoint, level: Value, filter: Filter) -> Self {
        let level = texture.level(level);
        let axis = |axis: usize| {
            let offset = point.offset.map(|offset| offset[axis]);
            texture.axis(axis, point.coordinates[axis], level.size[axis], offset, filter)
        };
        Self { texture, point, level, axes: (0..texture.axes()).map(axis).collect() }
    }

    /// Calls `load`, and asks for the texels that the pixels four rows further down will read. The rasteriser walks
    /// along rows, and a texture that is turned or shrunk follows no pattern that the processor would find by itself.
    pub fn with_prefetch<T>(&self, load: impl FnOnce() -> T) -> T {
        if !self.point.prefetches {
            return load();
        }
        let (b, here) = (self.texture.b, self.offset([0; 3]));
        let down = b.isub(b.quad_swizzle(here, [2; 4]), b.quad_swizzle(here, [0; 4]));
        let second_row = b.and(self.level.row_pitch, b.lanes([0, 0, 0, 0, !0, !0, !0, !0]));
        let ahead = b.iadd(b.iadd(here, second_row), b.shl(down, 2));
        // In this order, the loads do not queue behind the request, and the request does not wait for its addresses.
        let loaded = load();
        b.prefetch(self.texture.base(), ahead);
        loaded
    }

    /// The first texel alone.
    pub fn nearest(&self) -> Tap {
        self.tap([0; 3], self.load(self.offset([0; 3])))
    }

    /// Two texels of each of two rows, or of the one row of a 1D image, in the first or second slice.
    ///
    /// Neighbours in a row come from one load. Only if a lane has them apart, at an edge, do the others follow.
    pub fn rows(&self, slice: u32) -> SmallVec<[[Tap; 2]; 2]> {
        let b = self.texture.b;
        let rows = 0..self.axes.len().min(2) as u32;
        let has_seams = self.texture.is_cube() && self.texture.sampler.is_seamless();
        let to_vars = |words: Words| words.into_iter().map(|word| b.var(word)).collect::<SmallVec<[Var; 4]>>();
        let texels: Vec<_> = rows.clone().map(|row| self.pair(row, slice).map(to_vars)).collect();
        let set = |column: u32, row: u32, offset| {
            let vars = &texels[row as usize][column as usize];
            vars.iter().zip(self.load(offset)).for_each(|(&var, word)| b.set(var, word));
        };
        if has_seams {
            b.block(|done| {
                b.skip_if_none(b.or(self.axes[0].is_discontiguous(), self.axes[1].is_discontiguous()), done);
                (0..4).for_each(|index| set(index % 2, index / 2, self.offset_across_seams(index % 2, index / 2)));
            });
        } else if self.loads_pairs() {
            b.block(|done| {
                b.skip_if_none(self.axes[0].is_discontiguous(), done);
                rows.clone().for_each(|row| set(1, row, self.offset([1, row, slice])));
            });
        }
        let tap = |column: u32, row: u32| {
            self.tap(
                [column, row, slice],
                texels[row as usize][column as usize].iter().map(|&var| b.get(var)).collect(),
            )
        };
        rows.map(|row| [tap(0, row), tap(1, row)]).collect()
    }

    fn loads_pairs(&self) -> bool {
        self.texture.stored.bytes() <= 8
    }

    fn pair(&self, row: u32, slice: u32) -> [Words; 2] {
        if !self.loads_pairs() {
            return [0, 1].map(|column| self.load(self.offset([column, row, slice])));
        }
        let bytes = self.texture.stored.bytes();
        let words = self.texture.load(self.offset([0, row, slice]), bytes.div_ceil(2));
        match words.split_at(words.len() / 2) {
            ([], &[both]) => [smallvec![both], smallvec![self.texture.b.ushr(both, 8 * bytes)]],
            (first, second) => [first.into(), second.into()],
        }
    }

    fn load(&self, offset: Value) -> Words {
        self.texture.load(offset, self.texture.stored.words())
    }

    /// The offset of the texel that is zero or one `steps` past the first along each axis.
    fn offset(&self, steps: [u32; 3]) -> Value {
        let index = |axis: usize| self.axes.get(axis).map(|along| along.index(steps[axis]));
        let start = self.texture.layer_start(&self.level, index(2).unwrap_or(self.point.layer));
        let [x, y] = [0, 1].map(|axis| index(axis).unwrap_or(self.texture.b.word(0)));
        self.texture.texel_offset(&self.level, start, x, y)
    }

    fn offset_across_seams(&self, column: u32, row: u32) -> Value {
        let b = self.texture.b;
        let face = self.point.face.expect("only cubes have seams").index(b);
        let position = [b.iadd(self.axes[0].first, column), b.iadd(self.axes[1].first, row)];
        let [x, y, other] = cross_seam(b, position, face, self.level.size[0]);
        let start = self.texture.layer_start(&self.level, b.iadd(b.isub(self.point.layer, face), other));
        self.texture.texel_offset(&self.level, start, x, y)
    }

    fn tap(&self, steps: [u32; 3], words: Words) -> Tap {
        let b = self.texture.b;
        let borders = self.axes.iter().zip(steps).map(|(axis, step)| axis.is_border(step));
        Tap { words, is_border: borders.fold(b.boolean(false), |any, is_border| b.or(any, is_border)) }
    }
}
