//! Where the parts of a value lie in memory that the shader lays out (Vulkan, "Offset and Stride Assignment").

use super::types::{Kind, Member, Type};

/// How matrices lie in a buffer. The member that holds them decides, not their type.
#[derive(Clone, Copy, Default)]
pub struct Layout {
    pub matrix_stride: u32,
    pub row_major: bool,
}

/// Consecutive bytes that one load or store moves.
#[derive(Clone, Copy)]
pub struct Run {
    pub offset: u32,
    /// One or two, or one to four words.
    pub bytes: u32,
    /// The bytes that each word of the value takes: 1, 2 or 4.
    pub field_bytes: u32,
}

impl Run {
    /// The fewest runs that cover `fields` consecutive fields and nothing else.
    pub fn covering(offset: u32, fields: u32, field_bytes: u32) -> impl Iterator<Item = Self> {
        let (total, mut done) = (fields * field_bytes, 0);
        std::iter::from_fn(move || {
            let bytes = match total - done {
                0 => return None,
                left @ ..4 => left.min(2),
                left => (left & !3).min(16),
            };
            done += bytes;
            Some(Self { offset: offset.wrapping_add(done - bytes), bytes, field_bytes })
        })
    }

    /// The words of the value that it holds.
    pub fn fields(self) -> usize {
        (self.bytes / self.field_bytes) as usize
    }
}

impl Type {
    /// The bytes from one element to the next.
    pub fn stride(&self, layout: Layout) -> u32 {
        match (&self.kind, layout.row_major) {
            (Kind::Array { stride, .. }, _) => *stride,
            (Kind::Matrix { .. }, false) | (Kind::Vector { .. }, true) => layout.matrix_stride,
            _ => self.scalar().bytes(),
        }
    }

    /// The bytes from the start of a value to its end.
    pub fn extent(&self, layout: Layout) -> u32 {
        match self.elements() {
            Some((element, len)) => len
                .unwrap_or(0)
                .checked_sub(1)
                .map_or(0, |last| last.saturating_mul(self.stride(layout)).saturating_add(element.extent(layout))),
            None if matches!(self.kind, Kind::Struct(_)) => self.struct_bytes,
            None => self.words * self.field_bytes(),
        }
    }

    /// Lists where the words of a value at `offset` are. No run is longer than a vector.
    pub fn runs(&self, offset: u32, layout: Layout, runs: &mut Vec<Run>) {
        match (&self.kind, self.elements()) {
            (Kind::Struct(members), _) => {
                for member in members {
                    member.ty.runs(offset.wrapping_add(member.offset), member.layout, runs);
                }
            }
            (kind, Some((element, len))) if layout.row_major || !matches!(kind, Kind::Vector { .. }) => {
                for index in 0..len.unwrap_or(0) {
                    element.runs(offset.wrapping_add(index.wrapping_mul(self.stride(layout))), layout, runs);
                }
            }
            _ => runs.extend(Run::covering(offset, self.words, self.field_bytes())),
        }
    }

    /// The bytes that each word of a scalar, vector or pointer takes in memory.
    pub fn field_bytes(&self) -> u32 {
        self.scalar().bytes().min(4)
    }
}

/// Where the last of `members` ends.
pub fn end_of(members: &[Member]) -> u32 {
    members.iter().map(|member| member.offset.saturating_add(member.ty.extent(member.layout))).max().unwrap_or(0)
}
