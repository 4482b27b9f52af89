//! The instructions of GLSL.std.450 that pack a vector into a number, or unpack it.

use ::spirv::GlslStd450Op;

use super::{Operation, Words, words_of};
use crate::ir::{Class, Scalar};
use crate::spirv::error::Result;

/// The type of each field, if `op` is such an instruction. Integers stand for normalised numbers.
pub fn field_of(op: GlslStd450Op) -> Option<Scalar> {
    use GlslStd450Op::*;
    Some(match op {
        PackSnorm4x8 | UnpackSnorm4x8 => Scalar::I32.with_bits(8),
        PackUnorm4x8 | UnpackUnorm4x8 => Scalar::U32.with_bits(8),
        PackSnorm2x16 | UnpackSnorm2x16 => Scalar::I32.with_bits(16),
        PackUnorm2x16 | UnpackUnorm2x16 => Scalar::U32.with_bits(16),
        PackHalf2x16 | UnpackHalf2x16 => Scalar::F16,
        _ => return None,
    })
}

impl Operation<'_, '_> {
    pub(super) fn pack(self, field: Scalar) -> Result<Words> {
        let (b, [components]) = (self.b, self.floats()?.on_words().vectors()?);
        let (low, scale) = (if field.is_signed() { -1.0 } else { 0.0 }, field.range()[1] as f32);
        let encode = |x| match field.class {
            Class::Float => b.f_to_half(x),
            _ => b.and(b.f_to_s_round(b.fmul(b.fclamp(x, low, 1.0), scale)), field.ones() as u32),
        };
        Ok(b.pack_fields(&components.iter().map(|x| encode(x.low)).collect::<Words>(), field.bytes()))
    }

    pub(super) fn unpack(self, field: Scalar) -> Result<Words> {
        let (b, scale) = (self.b, field.range()[1] as f32);
        let fields = b.unpack_fields(&[self.scalar(0)?], field.bytes(), 4).into_iter();
        let decode = |x| match field.class {
            Class::Float => x,
            Class::Signed => b.fmax(b.fdiv(x, scale), -1.0),
            _ => b.fdiv(x, scale),
        };
        let floats = fields.map(|bits| decode(b.convert(bits.into(), field, Scalar::F32).low).into());
        Ok(words_of(b, floats, Scalar::F32, self.ty))
    }
}
