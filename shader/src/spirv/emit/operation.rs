//! Emits an [`Operation`] as its decorations ask, and fuses products into sums.

use ::spirv::{Decoration, FPRoundingMode, GlslStd450Op, Op};

use super::{Emitter, Object};
use crate::ir::Rounding;
use crate::spirv::Id;
use crate::spirv::error::Result;
use crate::spirv::instruction::Instruction;
use crate::spirv::modes::FloatRules;
use crate::spirv::operation::{Data, Operation, Words};
use crate::spirv::types::Type;

impl<'a> Emitter<'a> {
    pub(super) fn operation(&self, ty: &'a Type, id: Id, inst: Instruction<'a>) -> Result<Object<'a>> {
        use GlslStd450Op::*;
        let (rules, rounding) =
            (self.float_rules(ty, id), (inst.op == Op::FConvert).then(|| self.rounding(id)).flatten());
        let operation = Operation { b: self.b, inst, ty, lookup: &|id| self.data(id), rules, rounding };
        let words = match inst.op {
            Op::FMul | Op::VectorTimesScalar if rules.fused => {
                let product = self.fit(ty, &operation.evaluate()?)?;
                return Ok(Object::Product(product, [self.data(inst.word(0)?)?, self.data(inst.word(1)?)?]));
            }
            Op::FAdd | Op::FSub
                if rules.fused
                    && let Some((side, factors)) = self.product_among(inst.words()?) =>
            {
                operation.contracted(side, factors)?
            }
            Op::ExtInst => match inst.choice(1, GlslStd450Op::from_u32)? {
                op @ (InterpolateAtCentroid | InterpolateAtSample | InterpolateAtOffset) => {
                    self.interpolate(op, inst.skip(2))?
                }
                Modf | Frexp => self.store_second_result(operation)?,
                _ => operation.evaluate()?,
            },
            _ => operation.evaluate()?,
        };
        self.fit(ty, &words).map(Object::Data)
    }

    fn float_rules(&self, ty: &Type, id: Id) -> FloatRules {
        let (decorations, scalar) = (&self.entry.module.decorations, ty.scalar());
        if !scalar.is_float() {
            return FloatRules::default();
        }
        let rules = self.entry.modes.float_rules(scalar, decorations.get(id, Decoration::FPFastMathMode));
        FloatRules { fused: rules.fused && !decorations.has(id, Decoration::NoContraction), ..rules }
    }

    fn rounding(&self, id: Id) -> Option<Rounding> {
        match FPRoundingMode::from_u32(self.entry.module.decorations.get(id, Decoration::FPRoundingMode)?)? {
            FPRoundingMode::RTE => None,
            FPRoundingMode::RTZ => Some(Rounding::TowardsZero),
            FPRoundingMode::RTP => Some(Rounding::Up),
            FPRoundingMode::RTN => Some(Rounding::Down),
        }
    }

    /// The operand of a sum or difference that is a product, and its factors. Only the expression decides, and not
    /// what else uses the product, so that equal expressions in two shaders give equal results.
    fn product_among(&self, operands: [Id; 2]) -> Option<(usize, &[Data<'a>; 2])> {
        [1, 0].into_iter().find_map(|side| match self.call.objects.get(&operands[side]) {
            Some(Object::Product(_, factors)) => Some((side, factors)),
            _ => None,
        })
    }

    /// `Modf` and `Frexp` store the second member of what `ModfStruct` and `FrexpStruct` give.
    fn store_second_result(&self, operation: Operation) -> Result<Words> {
        let (globals, pointer) = (&self.entry.globals, self.pointer(operation.inst.word(3)?)?);
        let pair = Type::pair(globals.ty(operation.ty.id)?, globals.ty(pointer.ty.id)?)?;
        let mut words = Operation { ty: &pair, ..operation }.evaluate()?;
        let second: Words = words.drain(words.len().min(operation.ty.words as usize)..).collect();
        self.store(&pointer, &second).map(|()| words)
    }
}
