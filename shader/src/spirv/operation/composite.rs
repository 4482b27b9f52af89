//! The instructions that move words about without looking into them (SPIR-V, "Composite Instructions").

use ::spirv::Op;

use super::{Data, Operation, Words, one};
use crate::spirv::error::{Result, invalid, require};

impl<'t> Operation<'_, 't> {
    pub(super) fn composite(self) -> Result<Words> {
        use Op::*;
        let (b, inst) = (self.b, self.inst);
        Ok(match inst.op {
            Undef => Words::from_elem(b.word(0), self.ty.len()?),
            CopyObject | CopyLogical | ExpectKHR => self.operand(0)?.words[..].into(),
            CompositeConstructReplicateEXT => {
                self.operand(0)?.words.iter().copied().cycle().take(self.ty.len()?).collect()
            }
            CompositeConstruct => inst.operands.iter().try_fold(Words::new(), |mut words, &id| {
                words.extend_from_slice(&(self.lookup)(id)?.words);
                require(words.len() <= self.ty.len()?, "there are too many parts").map(|()| words)
            })?,
            CompositeExtract => {
                let whole = self.operand(0)?;
                let (part, first) = whole.ty.part(inst.rest(1))?;
                whole.words[first..][..part.words as usize].into()
            }
            CompositeInsert => {
                let (new, whole) = (self.operand(0)?, self.operand(1)?);
                let (part, first) = whole.ty.part(inst.rest(2))?;
                require(part.words == new.ty.words, "the part has the wrong size")?;
                let mut words = Words::from(&whole.words[..]);
                words[first..][..new.words.len()].copy_from_slice(&new.words);
                words
            }
            VectorShuffle => {
                let (first, second, undefined) = (self.operand(0)?, self.operand(1)?, [b.word(0); 2]);
                let component = |&index: &u32| match index {
                    u32::MAX => Some(&undefined[..self.ty.scalar().words()]),
                    _ => first.components().chain(second.components()).nth(index as usize),
                };
                let components: Option<Vec<_>> = inst.rest(2).iter().map(component).collect();
                components.ok_or_else(|| invalid("no such component"))?.into_iter().flatten().copied().collect()
            }
            VectorExtractDynamic => {
                let (vector, index) = (self.vector(0)?, self.scalar(1)?);
                let word = |word| {
                    let mut words = (0..).zip(vector.components().map(|component| component[word]));
                    let first = words.next().map_or(index, |(_, first)| first);
                    words.fold(first, |found, (at, x)| b.select(b.ieq(index, at), x, found))
                };
                (0..vector.ty.scalar().words()).map(word).collect()
            }
            VectorInsertDynamic => {
                let (vector, new, index) = (self.vector(0)?, self.operand(1)?, self.scalar(2)?);
                let mut words = Words::new();
                for (at, old) in (0..).zip(vector.components()) {
                    words.extend(old.iter().zip(&*new.words).map(|(&old, &new)| b.select(b.ieq(index, at), new, old)));
                }
                words
            }
            Transpose => {
                let matrix = self.operand(0)?;
                let ((columns, rows), components) = (matrix.ty.dimensions()?, Vec::from_iter(matrix.components()));
                (0..columns * rows).flat_map(|at| components[at % columns * rows + at / columns]).copied().collect()
            }
            Select => self.select()?,
            Any => one(self.vector(0)?.words.iter().fold(b.boolean(false), |any, &x| b.or(any, x))),
            All => one(self.vector(0)?.words.iter().fold(b.boolean(true), |all, &x| b.and(all, x))),
            PtrEqual | PtrNotEqual => {
                let (x, y) = (self.operand(0)?.words, self.operand(1)?.words);
                let same = x.iter().zip(&*y).fold(b.boolean(true), |all, (&x, &y)| b.and(all, b.ieq(x, y)));
                one(if inst.op == PtrEqual { same } else { b.not(same) })
            }
            _ => return Err(inst.unsupported()),
        })
    }

    /// An operand that is a scalar or a vector.
    pub(super) fn vector(self, index: usize) -> Result<Data<'t>> {
        let data = self.operand(index)?;
        require((1..=4).contains(&data.ty.components()), "an operand is not a scalar or a vector").map(|()| data)
    }

    fn select(self) -> Result<Words> {
        let (condition, yes, no) = (self.operand(0)?.words, self.operand(1)?.words, self.operand(2)?.words);
        require(yes.len() == no.len() && !condition.is_empty(), "the operands differ in size")?;
        Ok((0..yes.len()).map(|i| self.b.select(condition[i * condition.len() / yes.len()], yes[i], no[i])).collect())
    }
}
