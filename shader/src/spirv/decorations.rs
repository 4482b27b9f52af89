//! The decorations that change what a shader does.

use ::spirv::{Decoration, Op};
use rustc_hash::FxHashMap;

use super::Id;
use super::error::{Result, unsupported};
use super::instruction::Instruction;

const KEPT: [Decoration; 27] = {
    use Decoration::*;
    [
        SpecId,
        RowMajor,
        ArrayStride,
        MatrixStride,
        BuiltIn,
        NoPerspective,
        Flat,
        Centroid,
        Sample,
        Aliased,
        Volatile,
        Coherent,
        NonWritable,
        Location,
        Component,
        Index,
        Binding,
        DescriptorSet,
        Offset,
        NoContraction,
        FPFastMathMode,
        FPRoundingMode,
        Block,
        Patch,
        Stream,
        XfbBuffer,
        XfbStride,
    ]
};

/// An id, or a member of the structure with that id.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Decorated(Id, Option<u32>);

impl From<Id> for Decorated {
    fn from(id: Id) -> Self {
        Self(id, None)
    }
}

impl From<(Id, u32)> for Decorated {
    fn from((id, member): (Id, u32)) -> Self {
        Self(id, Some(member))
    }
}

#[derive(Default)]
pub struct Decorations(FxHashMap<(Decorated, Decoration), u32>);

impl Decorations {
    pub fn get(&self, target: impl Into<Decorated>, decoration: Decoration) -> Option<u32> {
        self.0.get(&(target.into(), decoration)).copied()
    }

    pub fn has(&self, target: impl Into<Decorated>, decoration: Decoration) -> bool {
        self.get(target, decoration).is_some()
    }

    /// Whether the memory may change through another invocation or another variable.
    pub fn is_shared(&self, target: impl Into<Decorated> + Copy) -> bool {
        [Decoration::Volatile, Decoration::Coherent, Decoration::Aliased].into_iter().any(|it| self.has(target, it))
    }

    pub fn record(&mut self, inst: Instruction) -> Result<()> {
        let id = inst.word(0)?;
        match inst.op {
            Op::Decorate => self.add(id.into(), inst.skip(1))?,
            Op::MemberDecorate => self.add((id, inst.word(1)?).into(), inst.skip(2))?,
            Op::GroupDecorate => inst.rest(1).iter().for_each(|&target| self.copy(id, target.into())),
            _ => inst.rest(1).chunks_exact(2).for_each(|pair| self.copy(id, (pair[0], pair[1]).into())),
        }
        Ok(())
    }

    fn add(&mut self, target: Decorated, inst: Instruction) -> Result<()> {
        match Decoration::from_u32(inst.word(0)?) {
            Some(Decoration::PerVertexKHR) => return Err(unsupported("per-vertex inputs")),
            Some(decoration) if KEPT.contains(&decoration) => {
                self.0.insert((target, decoration), inst.operands.get(1).copied().unwrap_or(0));
            }
            _ => {}
        }
        Ok(())
    }

    fn copy(&mut self, group: Id, target: Decorated) {
        for decoration in KEPT {
            if let Some(value) = self.get(group, decoration) {
                self.0.insert((target, decoration), value);
            }
        }
    }
}
