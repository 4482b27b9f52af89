//! The instructions that move words about without looking into them.

use ::spirv::Op;

use super::{Operation, Words, one};
use crate::spirv::error::{Result, invalid, require};

impl Operation<'_, '_> {
    pub(super) fn composite(self) -> Result<Words> {
        use Op::*;
        let (b, inst) = (self.b, self.inst);
        Ok(match inst.op {
            Undef => Words::from_elem(b.word(0), self.ty.len()?),
            CopyObject | CopyLogical | Bitcast | ExpectKHR => self.operand(0)?.words[..].into(),
            ConvertPtrToU | ConvertUToPtr => self.operand(0)?.padded::<2>(b).into_iter().take(self.ty.len()?).collect(),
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
                let (first, second) = (self.operand(0)?.words, self.operand(1)?.words);
                let component = |&index: &u32| match index {
                    u32::MAX => Some(b.word(0)),
                    _ => first.iter().chain(&*second).nth(index as usize).copied(),
                };
                inst.rest(2).iter().map(component).collect::<Option<_>>().ok_or_else(|| invalid("no such component"))?
            }
            VectorExtractDynamic => {
                let ([vector], index) = (self.vectors()?, self.scalar(1)?);
                one((1..).zip(&vector[1..]).fold(vector[0], |found, (at, &x)| b.select(b.ieq(index, at), x, found)))
            }
            VectorInsertDynamic => {
                let ([vector], new, index) = (self.vectors()?, self.scalar(1)?, self.scalar(2)?);
                (0..).zip(&*vector).map(|(at, &old)| b.select(b.ieq(index, at), new, old)).collect()
            }
            Transpose => {
                let matrix = self.operand(0)?;
                let (columns, rows) = matrix.ty.dimensions()?;
                (0..columns * rows).map(|index| matrix.words[index % columns * rows + index / columns]).collect()
            }
            Select => self.select()?,
            Any => one(self.vectors::<1>()?[0].iter().fold(b.boolean(false), |any, &x| b.or(any, x))),
            All => one(self.vectors::<1>()?[0].iter().fold(b.boolean(true), |all, &x| b.and(all, x))),
            PtrEqual | PtrNotEqual => {
                let same = self.binary(&|x, y| b.ieq(x, y))?.into_iter().fold(b.boolean(true), |all, x| b.and(all, x));
                one(if inst.op == PtrEqual { same } else { b.not(same) })
            }
            _ => return Err(inst.unsupported()),
        })
    }

    fn select(self) -> Result<Words> {
        let (condition, yes, no) = (self.operand(0)?.words, self.operand(1)?.words, self.operand(2)?.words);
        require(yes.len() == no.len() && [1, yes.len()].contains(&condition.len()), "the operands differ in size")?;
        Ok((0..yes.len()).map(|i| self.b.select(condition[i % condition.len()], yes[i], no[i])).collect())
    }
}
