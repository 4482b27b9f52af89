//! Operations on one texel at integer coordinates. Outside the view, reads give zero bits and writes do nothing.

use std::ptr;

use smallvec::SmallVec;
use vblank_shader::ir::{AtomicUpdate, Memory, Number, Value};
use vblank_shader::spirv::Dim;
use vblank_shader::{LANES, Lanes};

use super::{Access, Texture, join_address};
use crate::binding::ImageDescriptor;

impl Texture<'_> {
    /// The texel's x, y and layer or slice.
    fn position(&self, access: &Access) -> [Value; 3] {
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
        position
    }

    /// The texel's offset, and whether the view has it.
    fn locate(&self, access: &Access, lod: Value, sample: Value) -> (Value, Value) {
        let (b, position, level) = (self.b, self.position(access), self.level(lod));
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

    /// # Panics
    /// If the view is compressed. The write would reach the decoded copy and leave the blocks as they are.
    pub(super) fn write(&self, access: &Access, sample: Value, rgba: [Value; 4], condition: Value) {
        assert!(!self.format.is_compressed(), "a shader writes to a view in the compressed format {:?}", self.format);
        let b = self.b;
        let (offset, inside) = self.locate(access, b.word(0), sample);
        let written = b.and(condition, inside);
        self.stored.store(b, self.base(), offset, &self.stored.pack(b, rgba), written);
        if self.image.has_blocks() {
            let ([low, high], [x, y, layer]) = (b.ptr_split(self.descriptors.image), self.position(access));
            b.call(decode_written, &[written, low, high, offset, x, y, layer], 0);
        }
    }

    pub(super) fn atomic(&self, access: &Access, update: AtomicUpdate, sample: Value, condition: Value) -> Number {
        let (offset, inside) = self.locate(access, self.b.word(0), sample);
        self.b.atomic(update, self.base(), offset, self.b.and(condition, inside))
    }
}

/// # Safety
/// `io` is what [`Texture::write`] passes, and the descriptor and its image are alive.
unsafe fn decode_written(io: &mut [Lanes]) {
    let [active, written, low, high, offsets, x, y, layers] = &*io else {
        unreachable!("the call has seven arguments")
    };
    // SAFETY: these two words are the address of a descriptor that the caller keeps alive.
    let image = unsafe { &*ptr::with_exposed_provenance::<ImageDescriptor>(join_address(low, high)) };
    let decoded = image.decoded.expect("the key says that the view is of blocks");
    for lane in (0..LANES).filter(|&lane| active[lane] & written[lane] != 0) {
        let block = ptr::with_exposed_provenance(image.address as usize + offsets[lane] as usize);
        // SAFETY: this invocation has just written the block, so the view has it.
        unsafe { decoded.update(block, [x[lane], y[lane], layers[lane]]) };
    }
}
