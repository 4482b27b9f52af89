//! The instructions that make a value from values alone. Functions and specialisation constants share them.

mod arithmetic;
mod composite;
mod glsl;
mod integer;
mod subgroup;

use std::rc::Rc;

use ::spirv::Op;
use smallvec::SmallVec;

use super::Id;
use super::error::{Result, invalid, require};
use super::instruction::Instruction;
use super::types::Type;
use crate::ir::{Builder, Value};
use crate::math::linear::Algebra;

pub type Words = SmallVec<[Value; 4]>;

/// A value of a SPIR-V type. It has as many words as the type says.
#[derive(Clone)]
pub struct Data<'t> {
    pub ty: &'t Type,
    pub words: Rc<[Value]>,
}

impl Data<'_> {
    pub fn scalar(&self) -> Result<Value> {
        self.exactly().map(|[word]| word)
    }

    pub fn exactly<const N: usize>(&self) -> Result<[Value; N]> {
        self.words[..].try_into().map_err(|_| invalid("an operand has the wrong size"))
    }

    /// The first `N` words, with zeros for those that are missing.
    pub fn padded<const N: usize>(&self, b: &Builder) -> [Value; N] {
        std::array::from_fn(|index| self.words.get(index).copied().unwrap_or_else(|| b.word(0)))
    }
}

#[derive(Clone, Copy)]
pub struct Operation<'a, 't> {
    pub b: &'a Builder,
    /// Without the result type and id.
    pub inst: Instruction<'a>,
    pub ty: &'a Type,
    pub lookup: &'a dyn Fn(Id) -> Result<Data<'t>>,
    /// Whether roundings may be left out.
    pub fused: bool,
}

impl<'a, 't> Operation<'a, 't> {
    /// The words of the result. The caller checks that they fit its type.
    pub fn evaluate(self) -> Result<Words> {
        use Op::*;
        self.ty.len()?;
        match self.inst.op {
            ExtInst => self.skip(2).glsl(self.inst.choice(1, ::spirv::GlslStd450Op::from_u32)?),
            op if (VectorExtractDynamic..=Transpose).contains(&op) => self.composite(),
            CopyLogical | Bitcast | Select | Any | All | ConvertPtrToU | ConvertUToPtr => self.composite(),
            PtrEqual | PtrNotEqual | Undef | ExpectKHR => self.composite(),
            op if (GroupNonUniformElect..=GroupNonUniformQuadSwap).contains(&op) => self.skip(1).subgroup(),
            GroupNonUniformRotateKHR => self.skip(1).subgroup(),
            op if (DPdx..=FwidthCoarse).contains(&op) => self.derivative(),
            _ => self.arithmetic(),
        }
    }

    fn skip(self, operands: usize) -> Self {
        Self { inst: self.inst.skip(operands), ..self }
    }

    fn operand(self, index: usize) -> Result<Data<'t>> {
        (self.lookup)(self.inst.word(index)?)
    }

    fn scalar(self, index: usize) -> Result<Value> {
        self.operand(index)?.scalar()
    }

    fn algebra(self) -> Algebra<'a> {
        Algebra { b: self.b, fused: self.fused }
    }

    /// The first `N` operands, which must be scalars or vectors of one length.
    fn vectors<const N: usize>(self) -> Result<[Rc<[Value]>; N]> {
        let operands: SmallVec<[_; N]> = (0..N).map(|index| Ok(self.operand(index)?.words)).collect::<Result<_>>()?;
        let len = operands[0].len();
        require(
            (1..=4).contains(&len) && operands.iter().all(|words| words.len() == len),
            "the operands differ in size",
        )?;
        Ok(std::array::from_fn(|index| operands[index].clone()))
    }

    fn unary(self, f: &dyn Fn(Value) -> Value) -> Result<Words> {
        let [x] = self.vectors()?;
        Ok(x.iter().map(|&x| f(x)).collect())
    }

    fn binary(self, f: &dyn Fn(Value, Value) -> Value) -> Result<Words> {
        let [x, y] = self.vectors()?;
        Ok((0..x.len()).map(|i| f(x[i], y[i])).collect())
    }

    fn ternary(self, f: &dyn Fn(Value, Value, Value) -> Value) -> Result<Words> {
        let [x, y, z] = self.vectors()?;
        Ok((0..x.len()).map(|i| f(x[i], y[i], z[i])).collect())
    }

    /// Component by component, for a result that is a structure of two vectors.
    fn paired<const N: usize>(self, f: impl Fn([Value; N]) -> (Value, Value)) -> Result<Words> {
        let operands: [_; N] = self.vectors()?;
        let pairs = (0..operands[0].len()).map(|i| f(std::array::from_fn(|operand| operands[operand][i])));
        let (mut first, second): (Words, Words) = pairs.unzip();
        first.extend(second);
        Ok(first)
    }
}

fn one(word: Value) -> Words {
    std::iter::once(word).collect()
}
