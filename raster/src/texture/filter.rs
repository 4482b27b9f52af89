//! "Texel Linear Filtering", in floats or, where the channels are bytes, in 16-bit fixed point with two channels to a
//! word.

use std::mem::offset_of;

use ash::vk;
use smallvec::{SmallVec, smallvec};
use vblank_shader::ir::{Builder, Value};

use super::footprint::Tap;
use super::{FIXED_ONE, Texture};
use crate::binding::Sampler;
use crate::format::Numeric;

/// A colour on its way through the filter: four floats, or words of two fixed-point channels.
pub(super) type Color = SmallVec<[Value; 4]>;

/// One in fixed point.
const COLOR_ONE: f32 = 255.0 * 256.0;
/// Selects a zero in [`Builder::bytes`].
const ZERO: u8 = 4;

/// The last byte on the linear toe of the sRGB curve.
const SRGB_TOE: u32 = 10;
const SRGB_TOE_SLOPE: u32 = 5053;
/// The curve rises above the toe's line by a cubic in the byte, times how far the byte is past the toe. These are the
/// magnitudes of the cubic's coefficients, lowest power first; the outer two are negative.
const SRGB_RISE: [u32; 4] = [1688, 38126, 33317, 7066];
/// The slope that leaves a byte linear.
const UNIT_SLOPE: u32 = 65281;

pub(super) struct TexelFilter<'a> {
    texture: &'a Texture<'a>,
    dref: Option<Value>,
    is_fixed: bool,
}

impl<'a> TexelFilter<'a> {
    /// Fixed point pays for its conversions only if the sample `blends` texels or levels.
    pub fn new(texture: &'a Texture<'a>, dref: Option<Value>, blends: bool) -> Self {
        let Texture { b, stored, sampler, .. } = *texture;
        let has_border =
            (0..texture.axes()).any(|axis| texture.address_mode(axis) == vk::SamplerAddressMode::CLAMP_TO_BORDER);
        let is_fixed = blends
            && stored.has_byte_channels()
            && matches!(stored.numeric(), Numeric::Unorm | Numeric::Srgb)
            && sampler.reduction() == vk::SamplerReductionMode::WEIGHTED_AVERAGE
            && !has_border
            && dref.is_none();
        let dref = dref.map(|dref| if stored.numeric() == Numeric::Unorm { b.fclamp(dref, 0.0, 1.0) } else { dref });
        Self { texture, dref, is_fixed }
    }

    /// The colour of one texel.
    pub fn single(&self, tap: &Tap) -> Color {
        let Texture { b, stored, .. } = *self.texture;
        if !self.is_fixed {
            return self.floats(tap);
        }
        let widen = |&[low, high]: &[u8; 2]| match stored.numeric() {
            Numeric::Srgb => self.linearize(tap.words[0], [low, high]),
            _ => b.bytes(tap.words[0], [ZERO, low, ZERO, high]),
        };
        self.pairs().iter().map(widen).collect()
    }

    /// The colour between two texels. Here and in [`TexelFilter::mix`] the low byte of `weight` is that of the second.
    pub fn between(&self, [first, second]: &[Tap; 2], weight: Value) -> Color {
        let Texture { b, stored, .. } = *self.texture;
        if !self.is_fixed || stored.numeric() == Numeric::Srgb {
            return self.mix(&self.single(first), &self.single(second), weight);
        }
        let weight = b.bytes(weight, [0, ZERO, 0, ZERO]);
        let weigh = |tap: &Tap, pair: [u8; 2], weight| {
            let halves = match pair {
                [0, 2] => b.and(tap.words[0], 0x00ff_00ff),
                [1, 3] => b.ushr16(tap.words[0], 8),
                [low, high] => b.bytes(tap.words[0], [low, ZERO, high, ZERO]),
            };
            b.mul16(halves, weight)
        };
        let rest = b.sub16(0x0100_0100, weight);
        self.pairs().iter().map(|&pair| b.add16(weigh(first, pair, rest), weigh(second, pair, weight))).collect()
    }

    pub fn mix(&self, first: &Color, second: &Color, weight: Value) -> Color {
        let b = self.texture.b;
        let fixed = b.bytes(weight, [ZERO, 0, ZERO, 0]);
        let float = b.fmul(b.s_to_f(b.and(weight, 0xff)), 1.0 / FIXED_ONE);
        let if_weighted = |x, either| b.select(b.ieq(b.and(weight, 0xff), 0), x, either);
        let mix = |(&x, &y): (&Value, &Value)| match self.texture.sampler.reduction() {
            _ if x == y => x,
            // Equal colours come out unchanged, because both products lose the same bits.
            _ if self.is_fixed => b.add16(b.sub16(x, b.umul_high16(x, fixed)), b.umul_high16(y, fixed)),
            vk::SamplerReductionMode::MIN => if_weighted(x, b.fmin(x, y)),
            vk::SamplerReductionMode::MAX => if_weighted(x, b.fmax(x, y)),
            _ => b.fma(y, float, b.fmul(x, b.fsub(1.0, float))),
        };
        first.iter().zip(second).map(mix).collect()
    }

    /// What the shader sees, before the view's swizzle.
    pub fn finish(&self, color: &Color) -> [Value; 4] {
        let Texture { b, stored, .. } = *self.texture;
        let rgba = std::array::from_fn(|index| match stored.channels()[index] {
            None => self.missing(index),
            Some(_) if !self.is_fixed => color[index],
            Some(channel) => {
                let half = self.pairs().as_flattened().iter().position(|&byte| byte == channel.offset / 8).unwrap_or(0);
                let word = color[half / 2];
                b.fmul(b.s_to_f(if half % 2 == 0 { b.and(word, 0xffff) } else { b.ushr(word, 16) }), 1.0 / COLOR_ONE)
            }
        });
        self.texture.hide_decoded_alpha(rgba)
    }

    fn missing(&self, index: usize) -> Value {
        if index == 3 { self.texture.stored.one(self.texture.b) } else { self.texture.b.word(0) }
    }

    /// The bytes of a texel that share each fixed-point word.
    fn pairs(&self) -> &'static [[u8; 2]] {
        if self.texture.stored.bytes() <= 2 { &[[0, 1]] } else { &[[0, 2], [1, 3]] }
    }

    /// Two sRGB bytes of `texel` in fixed point. Alpha, which is the last byte, stays on a toe of slope one.
    fn linearize(&self, texel: Value, [low, high]: [u8; 2]) -> Value {
        let b = self.texture.b;
        let spread = |word| b.bytes(word, [low, low, high, high]);
        let past_toe = spread(b.sub_sat8(texel, SRGB_TOE * 0x0001_0101 + 0xff00_0000));
        let bytes = spread(texel);
        let times_bytes = |factor| b.umul_high16(bytes, factor);
        let [constant, linear, square, cube] = SRGB_RISE.map(|coefficient| b.word(coefficient * 0x0001_0001));
        let rise = b.sub16(times_bytes(b.add16(times_bytes(b.sub16(square, times_bytes(cube))), linear)), constant);
        let slopes = if high == 3 { UNIT_SLOPE } else { SRGB_TOE_SLOPE } << 16 | SRGB_TOE_SLOPE;
        b.add16(times_bytes(b.word(slopes)), b.umul_high16(rise, past_toe))
    }

    /// A texel or the border colour, or the result of comparing with it.
    fn floats(&self, tap: &Tap) -> Color {
        let Texture { b, sampler, .. } = *self.texture;
        let mut color: Color = smallvec![];
        for (index, value) in self.texture.unpack(&tap.words).into_iter().enumerate() {
            color.push(b.select(tap.is_border, self.border(index), value));
        }
        if let Some(dref) = self.dref {
            color[0] = b.and(compare(b, sampler.compare_op(), dref, color[0]), b.float(1.0));
        }
        color
    }

    /// "Border Replacement": one channel of the border colour, within the range of the format.
    fn border(&self, index: usize) -> Value {
        let Texture { b, stored, .. } = *self.texture;
        let Some(channel) = stored.channels()[index].filter(|_| self.texture.has_channel(index)) else {
            return self.missing(index);
        };
        let value = self.texture.sampler_field(offset_of!(Sampler, border) + 4 * index);
        match channel.numeric {
            Numeric::Unorm | Numeric::Srgb => b.fclamp(value, 0.0, 1.0),
            Numeric::Snorm => b.fclamp(value, -1.0, 1.0),
            Numeric::Uint => b.umin(value, channel.ones()),
            Numeric::Sint => b.sclamp(value, !(channel.ones() / 2), channel.ones() / 2),
            Numeric::Ufloat | Numeric::SharedExponent => b.fmax(value, 0.0),
            _ => value,
        }
    }
}

/// "Depth Compare Operation".
fn compare(b: &Builder, op: vk::CompareOp, reference: Value, depth: Value) -> Value {
    match op {
        vk::CompareOp::LESS => b.flt(reference, depth),
        vk::CompareOp::EQUAL => b.feq(reference, depth),
        vk::CompareOp::LESS_OR_EQUAL => b.fle(reference, depth),
        vk::CompareOp::GREATER => b.flt(depth, reference),
        vk::CompareOp::NOT_EQUAL => b.not(b.feq(reference, depth)),
        vk::CompareOp::GREATER_OR_EQUAL => b.fle(depth, reference),
        op => b.boolean(op == vk::CompareOp::ALWAYS),
    }
}
