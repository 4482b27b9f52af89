//! Operations on one texel at integer coordinates. Outside the view, reads give zero bits and writes do nothing.

use smallvec::SmallVec;
use vblank_shader::ir::{AtomicOp, Memory, Value};
use vblank_shader::spirv::Dim;

use super::{Access, Texture};

impl Texture<'_> {
    /// The texel's offset, and whether the view has it.
    fn locate(&self, access: &Access, lod: Value, sample: Value) -> (Value, Value) {
        let (b, axes) = (self.b, self.axes());
        let mut position = [b.word(0); 3];
        for (axis, place) in position.iter_mut().enumerate().take(axes) {
            *place = access.offset.map_or(access.coordinates[axis], |by| b.iadd(access.coordinates[axis], by[axis]));
        }
        if self.ty.dim == Dim::DimSubpassData {
            // An attachment with one layer serves every layer and view of the pass.
            position[2] = b.umin(access.coordinates[2], b.isub(self.extent(2), 1));
        } else if axes < 3 && (self.ty.arrayed || self.is_cube()) {
            position[2] = access.coordinates[axes];
        }
        let level = self.level(lod);
        let limits = position.into_iter().zip(level.size).chain([(lod, self.levels())]);
        // Only a texel buffer can be empty, so zero is always within the other limits.
        let checks = limits.enumerate().filter(|&(axis, (value, _))| axis == 0 || b.constant(value) != Some(0));
        let inside = checks
            .fold(b.ult(sample, self.image.samples()), |all, (_, (value, limit))| b.and(all, b.ult(value, limit)));
        let start = b.iadd(self.layer_start(&level, position[2]), b.imul(sample, level.sample_pitch));
        (self.texel_offset(&level, start, position[0], position[1]), inside)
    }

    pub(super) fn fetch(&self, access: &Access, lod: Value, sample: Value) -> [Value; 4] {
        let b = self.b;
        let (offset, inside) = self.locate(access, lod, sample);
        // Lanes outside read the first texel, because a gather with no mask is the faster kind.
        let words = self.load(b.and(offset, inside), self.stored.words());
        self.unpack(&words.iter().map(|&word| b.and(word, inside)).collect::<SmallVec<[Value; 4]>>())
    }

    pub(super) fn load(&self, offset: Value, words: u32) -> SmallVec<[Value; 4]> {
        self.b.load_words(Memory::Texels, self.base(), offset, words, self.b.boolean(true))
    }

    pub(super) fn read(&self, access: &Access, sample: Value) -> [Value; 4] {
        let (offset, inside) = self.locate(access, self.b.word(0), sample);
        self.unpack(&self.b.load_words(Memory::Mutable, self.base(), offset, self.stored.words(), inside))
    }

    pub(super) fn write(&self, access: &Access, sample: Value, rgba: [Value; 4], condition: Value) {
        let b = self.b;
        let (offset, inside) = self.locate(access, b.word(0), sample);
        self.stored.store(b, self.base(), offset, &self.stored.pack(b, rgba), b.and(condition, inside));
    }

    pub(super) fn atomic(&self, access: &Access, op: AtomicOp, sample: Value, value: Value, condition: Value) -> Value {
        let (offset, inside) = self.locate(access, self.b.word(0), sample);
        self.b.atomic(op, self.base(), offset, value, self.b.and(condition, inside))
    }
}
