//! Narrow numbers side by side in words, as memory and bit casts have them: the first takes the lowest bits.

use smallvec::SmallVec;

use crate::ir::{Builder, Value};

impl Builder {
    /// Packs `fields` of 1, 2 or 4 `bytes` each, whose other bits are zero.
    pub fn pack_fields(&self, fields: &[Value], bytes: u32) -> SmallVec<[Value; 4]> {
        let word = |fields: &[Value]| {
            (1..).zip(&fields[1..]).fold(fields[0], |word, (index, &x)| self.or(word, self.shl(x, 8 * bytes * index)))
        };
        fields.chunks((4 / bytes) as usize).map(word).collect()
    }

    /// The first `count` fields of 1, 2 or 4 `bytes` each.
    pub fn unpack_fields(&self, words: &[Value], bytes: u32, count: usize) -> SmallVec<[Value; 4]> {
        let field = |word: Value, first: u32| match 4 - first - bytes {
            0 if first == 0 => word,
            0 => self.ushr(word, 8 * first),
            _ => self.and(self.ushr(word, 8 * first), (1 << (8 * bytes)) - 1),
        };
        let fields = |&word| (0..4).step_by(bytes as usize).map(move |first| field(word, first));
        words.iter().flat_map(fields).take(count).collect()
    }
}
