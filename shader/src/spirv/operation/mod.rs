//! The instructions that make a value from values alone. Functions and specialisation constants share them.
//!
//! Widths are handled in one place, [`Typed`]: it converts the operands to a working type of 32 or 64 bits, and the
//! results to the type that the instruction names.

mod arithmetic;
mod composite;
mod convert;
mod data;
mod glsl;
mod integer;
mod packing;
mod subgroup;
mod typed;

use ::spirv::Op;

pub use data::{Data, Words, words_of};

use super::Id;
use super::error::Result;
use super::instruction::Instruction;
use super::modes::FloatRules;
use super::types::Type;
use crate::ir::{Builder, Class, Rounding, Scalar, Value};
use data::{Numbers, one};
use typed::Typed;

#[derive(Clone, Copy)]
pub struct Operation<'a, 't> {
    pub b: &'a Builder,
    /// Without the result type and id.
    pub inst: Instruction<'a>,
    pub ty: &'a Type,
    pub lookup: &'a dyn Fn(Id) -> Result<Data<'t>>,
    pub rules: FloatRules,
    /// Of a conversion to a narrower float, unless it is to nearest even.
    pub rounding: Option<Rounding>,
}

impl<'a, 't> Operation<'a, 't> {
    /// The words of the result. The caller checks that they fit its type.
    pub fn evaluate(self) -> Result<Words> {
        use Op::*;
        self.ty.len()?;
        match self.inst.op {
            ExtInst => self.skip(2).glsl(self.inst.choice(1, ::spirv::GlslStd450Op::from_u32)?),
            op if (VectorExtractDynamic..=Transpose).contains(&op) => self.composite(),
            CopyLogical | CompositeConstructReplicateEXT | Select | Any | All => self.composite(),
            PtrEqual | PtrNotEqual | Undef | ExpectKHR => self.composite(),
            op if (ConvertFToU..=Bitcast).contains(&op) => self.conversion(),
            op if (GroupNonUniformElect..=GroupNonUniformQuadSwap).contains(&op) => self.skip(1).subgroup(),
            GroupNonUniformRotateKHR => self.skip(1).subgroup(),
            // These have no scope.
            GroupNonUniformQuadAllKHR | GroupNonUniformQuadAnyKHR | SubgroupBallotKHR => self.subgroup(),
            SubgroupAllKHR | SubgroupAnyKHR | SubgroupAllEqualKHR => self.subgroup(),
            SubgroupFirstInvocationKHR | SubgroupReadInvocationKHR => self.subgroup(),
            op if (DPdx..=FwidthCoarse).contains(&op) => self.floats()?.derivative(),
            op if let Some(class) = integer::class_of(op) => self.typed(class)?.integer(),
            op if arithmetic::is_on_floats(op) => self.floats()?.float(),
            _ => Err(self.inst.unsupported()),
        }
    }

    fn skip(self, operands: usize) -> Self {
        Self { inst: self.inst.skip(operands), ..self }
    }

    fn operand(self, index: usize) -> Result<Data<'t>> {
        (self.lookup)(self.inst.word(index)?)
    }

    fn scalar(self, index: usize) -> Result<Value> {
        self.operand(index)?.scalar(self.b)
    }

    /// Works on numbers of `class` that are as wide as the first operand's and the result's.
    fn typed(self, class: Class) -> Result<Typed<'a, 't>> {
        let operand = Scalar { class, ..self.operand(0)?.ty.scalar() };
        let m = self.b.arithmetic(operand.with_bits(operand.bits.max(self.ty.scalar().bits)));
        Ok(Typed { op: self, m, operand })
    }

    fn floats(self) -> Result<Typed<'a, 't>> {
        self.typed(Class::Float)
    }
}
