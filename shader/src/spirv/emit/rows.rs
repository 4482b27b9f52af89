//! Loads and stores of the inputs and outputs that lie in the [`Row`]s of vertices and patches.

use super::Emitter;
use super::pointer::{Pointer, Root};
use crate::ir::{Memory, Scalar, Value};
use crate::spirv::error::{Result, invalid};
use crate::spirv::interface::Port;
use crate::spirv::operation::Words;
use crate::spirv::types::{Kind, Type};
use crate::spirv::{Area, Row};

/// Stands for the offset of a word that a row does not have.
const ABSENT: u32 = u32::MAX;

/// Up to four words of a value that follow one another in a row.
struct Piece {
    /// In bytes, from the row's base.
    offset: Value,
    words: u32,
    is_present: Value,
}

impl<'a> Emitter<'a> {
    pub(super) fn load_row(&self, pointer: &Pointer<'a>) -> Result<Words> {
        let (b, mut words) = (self.b, Words::new());
        self.for_each_piece(
            pointer,
            &mut |row, Piece { offset, words: count, is_present }| match b.constant(is_present) {
                Some(0) => words.extend((0..count).map(|_| b.word(0))),
                _ => words.extend(b.load_words(row.memory, row.base, offset, count, is_present)),
            },
        )?;
        let narrow = |(word, ty): (Value, Scalar)| b.convert(word.into(), ty.working(), ty).low;
        Ok(words.into_iter().zip(word_types(pointer.ty)).map(narrow).collect())
    }

    pub(super) fn store_row(&self, pointer: &Pointer<'a>, words: &[Value]) -> Result<()> {
        let b = self.b;
        let widen = |(&word, ty): (&Value, Scalar)| b.convert(word.into(), ty, ty.working()).low;
        let mut words = words.iter().zip(word_types(pointer.ty)).map(widen);
        self.for_each_piece(pointer, &mut |row, Piece { offset, words: count, is_present }| {
            let these: Vec<Value> = words.by_ref().take(count as usize).collect();
            if row.memory == Memory::Mutable && b.constant(is_present) != Some(0) {
                b.store_words(row.base, offset, &these, is_present);
            }
        })
    }

    /// Goes through the pointee's words in order.
    fn for_each_piece(&self, pointer: &Pointer<'a>, visit: &mut dyn FnMut(&Row, Piece)) -> Result<()> {
        match pointer.root {
            Root::Row { ports, area, vertex: Some(vertex) } => self.pieces_of_row(pointer, ports, area, vertex, visit),
            _ => (0..pointer.ty.elements().and_then(|(_, len)| len).unwrap_or(0))
                .try_for_each(|vertex| self.for_each_piece(&self.index(*pointer, self.b.word(vertex))?, visit)),
        }
    }

    fn pieces_of_row(
        &self,
        pointer: &Pointer,
        ports: &[Port],
        area: Area,
        vertex: Value,
        visit: &mut dyn FnMut(&Row, Piece),
    ) -> Result<()> {
        let (b, len) = (self.b, pointer.ty.words as usize);
        let row = self.stage.row(b, area, vertex).ok_or_else(|| invalid("this stage has no such input or output"))?;
        let offset_of = |port: &Port| {
            let index = port.word().and_then(|word| row.words.iter().position(|&other| other == word));
            index.map_or(ABSENT, |index| 4 * index as u32)
        };
        if let Some(first) = b.constant(pointer.offset) {
            let offsets: Vec<u32> =
                (first as usize..).take(len).map(|port| ports.get(port).map_or(ABSENT, offset_of)).collect();
            let runs = offsets.chunk_by(|&this, &next| this.checked_add(4) == Some(next));
            for run in runs.flat_map(|run| run.chunks(4)) {
                let (offset, is_present) = (b.iadd(row.offset, run[0]), b.boolean(run[0] != ABSENT));
                visit(&row, Piece { offset, words: run.len() as u32, is_present });
            }
            return Ok(());
        }
        self.count_work(ports.len())?;
        let offsets: Vec<u32> = ports.iter().map(offset_of).chain([ABSENT]).collect();
        let table = b.table(&offsets);
        for word in 0..len as u32 {
            let offset =
                b.load(Memory::Constant, table, b.shl(b.umin(b.iadd(pointer.offset, word), ports.len() as u32), 2));
            let is_present = b.ine(offset, ABSENT);
            visit(&row, Piece { offset: b.iadd(row.offset, b.and(offset, is_present)), words: 1, is_present });
        }
        Ok(())
    }
}

/// What each word of a value holds. Half of a 64-bit number counts as a `U32`.
fn word_types(ty: &Type) -> Vec<Scalar> {
    match &ty.innermost().kind {
        Kind::Struct(members) => {
            let one: Vec<Scalar> = members.iter().flat_map(|member| word_types(&member.ty)).collect();
            one.into_iter().cycle().take(ty.words as usize).collect()
        }
        _ => vec![if ty.scalar().is_wide() { Scalar::U32 } else { ty.scalar() }; ty.words as usize],
    }
}
