//! SPIR-V, "Conversion Instructions".

use ::spirv::Op;

use super::{Operation, Words, words_of};
use crate::ir::{Class, Number, Scalar};
use crate::math;
use crate::spirv::error::{Result, require};

impl Operation<'_, '_> {
    pub(super) fn conversion(self) -> Result<Words> {
        use Class::*;
        let (b, x) = (self.b, self.operand(0)?);
        let (from, to) = match self.inst.op {
            Op::ConvertFToU => (Float, Unsigned),
            Op::ConvertFToS => (Float, Signed),
            Op::ConvertSToF => (Signed, Float),
            Op::ConvertUToF => (Unsigned, Float),
            Op::UConvert => (Unsigned, Unsigned),
            Op::SConvert => (Signed, Signed),
            Op::FConvert => (Float, Float),
            Op::QuantizeToF16 => return self.floats()?.on_words().unary(&|x| math::quantize_to_half(b, x.low).into()),
            Op::ConvertPtrToU => {
                require(x.words.len() == 2, "the pointer is not an address")?;
                return Ok(words_of(b, [Number::from_words(&x.words)], Scalar::U64, self.ty));
            }
            Op::ConvertUToPtr => return Ok(x.number(b, Scalar::U64)?.words(Scalar::U64).collect()),
            Op::Bitcast => {
                let packed = b.pack_fields(&x.words, x.ty.field_bytes());
                return Ok(b.unpack_fields(&packed, self.ty.field_bytes(), self.ty.len()?));
            }
            _ => return Err(self.inst.unsupported()),
        };
        let types = [(x.ty.scalar(), from), (self.ty.scalar(), to)];
        require(types.iter().all(|(ty, class)| ty.is_float() == (*class == Float)), "a type is of the wrong kind")?;
        let [from, to] = types.map(|(ty, class)| ty.with_class(class));
        let convert = |words| match self.rounding {
            Some(rounding) if self.inst.op == Op::FConvert && to.bits < from.bits => {
                b.narrow_float(Number::from_words(words), from, to, rounding)
            }
            _ => b.convert(Number::from_words(words), from, to),
        };
        Ok(x.components().flat_map(|words| convert(words).words(to)).collect())
    }
}
