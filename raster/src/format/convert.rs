//! Conversions between texels and the values that shaders see, in IR: "Texel Decode", "Texel Encode" and
//! "Fixed-Point Data Conversions".

use smallvec::{SmallVec, smallvec};
use vblank_shader::ir::{Builder, Ptr, Value};

use super::{Channel, Format, Numeric};

/// The sRGB curve above its linear toe, lowest power first. It is within 0.0001 of the true one, and gives 1 at 1.
const SRGB_TO_LINEAR: [f32; 6] = [0.000_928_9, 0.032_415_24, 0.522_179_66, 0.657_850_5, -0.294_573_2, 0.081_198_946];
/// The encoded byte from the square root of the linear value, within 0.04.
const ROOT_TO_SRGB: [f32; 7] = [-10.769_266, 401.696_35, -484.381_2, 994.145_5, -1_275.87, 871.808_2, -241.667_6];

const SHARED_EXPONENT_SHIFT: u32 = 27;

impl Format {
    /// Red, green, blue and alpha from the [`words`](Format::words) of a texel: integers if the format
    /// [`is_integer`](Format::is_integer), and otherwise floats. Missing channels are 0, 0, 0, 1. Bits past the size
    /// of the texel are ignored.
    pub(crate) fn unpack(self, b: &Builder, words: &[Value]) -> [Value; 4] {
        std::array::from_fn(|index| match self.channels()[index] {
            Some(channel) => channel.unpack(b, words[channel.word()]),
            None if index == 3 => self.one(b),
            None => b.word(0),
        })
    }

    /// The [`words`](Format::words) of a texel. Values are clamped to the range of their channels, and a NaN gives
    /// zero in a normalised one. Bits of no channel are zero.
    pub(crate) fn pack(self, b: &Builder, rgba: [Value; 4]) -> SmallVec<[Value; 4]> {
        if self.numeric() == Numeric::SharedExponent {
            return smallvec![pack_shared_exponent(b, rgba)];
        }
        let mut words: SmallVec<_> = smallvec![b.word(0); self.words() as usize];
        for (channel, value) in self.channels().into_iter().zip(rgba) {
            if let Some(channel) = channel {
                let word = &mut words[channel.word()];
                *word = b.or(*word, b.shl(channel.encode(b, value), channel.shift()));
            }
        }
        words
    }

    /// Stores a packed texel in the lanes where `condition` holds.
    pub(crate) fn store(self, b: &Builder, base: Ptr, offset: Value, words: &[Value], condition: Value) {
        match self.bytes() {
            bytes @ (1 | 2) => b.store_bytes(base, offset, words[0], bytes as u8, condition),
            _ => b.store_words(base, offset, words, condition),
        }
    }

    /// The number one, as a shader sees it in this format.
    pub(crate) fn one(self, b: &Builder) -> Value {
        if self.is_integer() { b.word(1) } else { b.float(1.0) }
    }
}

impl Channel {
    /// The channel's value, from the word that holds it.
    pub(super) fn unpack(self, b: &Builder, word: Value) -> Value {
        match self.numeric {
            Numeric::Uint => self.unsigned(b, word),
            Numeric::Sint => self.signed(b, word),
            Numeric::Uscaled => b.s_to_f(self.unsigned(b, word)),
            Numeric::Sscaled => b.s_to_f(self.signed(b, word)),
            Numeric::Unorm => normalize(b, self.unsigned(b, word), self.ones()),
            Numeric::Snorm => b.fmax(normalize(b, self.signed(b, word), self.ones() / 2), -1.0),
            Numeric::Srgb => srgb_to_linear(b, normalize(b, self.unsigned(b, word), 255)),
            Numeric::Sfloat if self.bits == 32 => word,
            Numeric::Sfloat => b.half_to_f(b.ushr(word, self.shift())),
            Numeric::Ufloat => b.half_to_f(b.shl(self.unsigned(b, word), self.missing_from_half())),
            Numeric::SharedExponent => {
                let scale = b.shl(b.iadd(b.ushr(word, SHARED_EXPONENT_SHIFT), 127 - 24), 23);
                b.fmul(b.s_to_f(self.unsigned(b, word)), scale)
            }
        }
    }

    /// The channel's bits for `value`, not yet shifted into place.
    ///
    /// # Panics
    /// If the channel shares an exponent with others.
    pub(super) fn encode(self, b: &Builder, value: Value) -> Value {
        let (ones, half) = (self.ones(), self.ones() / 2);
        match self.numeric {
            Numeric::Uint | Numeric::Sint | Numeric::Sfloat if self.bits == 32 => value,
            Numeric::Uint => b.umin(value, ones),
            Numeric::Sint => b.and(b.sclamp(value, !half, half), ones),
            Numeric::Uscaled => b.f_to_s_round(b.fclamp(value, 0.0, ones as f32)),
            Numeric::Sscaled => b.and(b.f_to_s_round(b.fclamp(value, -1.0 - half as f32, half as f32)), ones),
            Numeric::Unorm => b.f_to_s_round(b.fmul(b.fclamp(value, 0.0, 1.0), ones as f32)),
            // In this order of operands a NaN survives the clamp, and becomes an integer whose low bits are zero.
            Numeric::Snorm => b.and(b.f_to_s_round(b.fmul(b.fmin(1.0, b.fmax(-1.0, value)), half as f32)), ones),
            Numeric::Srgb => linear_to_srgb(b, value),
            Numeric::Sfloat => b.f_to_half(value),
            Numeric::Ufloat => self.encode_ufloat(b, value),
            Numeric::SharedExponent => panic!("a shared exponent depends on all the channels"),
        }
    }

    fn unsigned(self, b: &Builder, word: Value) -> Value {
        match (self.shift(), u32::from(self.bits)) {
            (shift, bits) if shift + bits == 32 => b.ushr(word, shift),
            (shift @ (8 | 16), 8) => b.bytes(word, [shift as u8 / 8, 4, 4, 4]),
            (shift, _) => b.and(b.ushr(word, shift), self.ones()),
        }
    }

    fn signed(self, b: &Builder, word: Value) -> Value {
        let spare = 32 - u32::from(self.bits);
        b.sshr(b.shl(word, spare - self.shift()), spare)
    }

    /// A small unsigned float is a half with no sign and a shorter mantissa.
    fn missing_from_half(self) -> u32 {
        15 - u32::from(self.bits)
    }

    fn encode_ufloat(self, b: &Builder, value: Value) -> Value {
        let missing = self.missing_from_half();
        let infinity = 0x7c00 >> missing;
        let half = b.f_to_half(b.fmax(value, 0.0));
        let finite = b.umin(b.ushr(b.iadd(half, (1 << (missing - 1)) - 1), missing), infinity - 1);
        let number = b.select(b.feq(value, f32::INFINITY), infinity, finite);
        b.select(b.funordered(value, value), self.ones(), number)
    }
}

/// `integer / largest`, which must be exactly 1 for the largest and come back as the same integer.
fn normalize(b: &Builder, integer: Value, largest: u32) -> Value {
    let (value, divisor) = (b.s_to_f(integer), largest as f32);
    if largest <= 0xffff && divisor * divisor.recip() == 1.0 {
        b.fmul(value, divisor.recip())
    } else {
        b.fdiv(value, divisor)
    }
}

fn polynomial(b: &Builder, x: Value, coefficients: &[f32]) -> Value {
    let terms = coefficients.iter().rev().map(|&coefficient| b.float(coefficient));
    terms.reduce(|sum, term| b.fma(sum, x, term)).expect("a polynomial has terms")
}

fn srgb_to_linear(b: &Builder, encoded: Value) -> Value {
    b.select(b.fle(encoded, 0.04045), b.fmul(encoded, 1.0 / 12.92), polynomial(b, encoded, &SRGB_TO_LINEAR))
}

fn linear_to_srgb(b: &Builder, value: Value) -> Value {
    let linear = b.fclamp(value, 0.0, 1.0);
    let curve = polynomial(b, b.sqrt(linear), &ROOT_TO_SRGB);
    b.f_to_s_round(b.select(b.fle(linear, 0.003_130_8), b.fmul(linear, 12.92 * 255.0), curve))
}

/// Follows "RGB to Shared Exponent Conversion" in the specification.
fn pack_shared_exponent(b: &Builder, [red, green, blue, _]: [Value; 4]) -> Value {
    let clamped = [red, green, blue].map(|value| b.fclamp(value, 0.0, 65408.0));
    let largest = b.fmax(b.fmax(clamped[0], clamped[1]), clamped[2]);
    // Rounding the largest to nine bits first carries into the exponent where its mantissa would overflow.
    let exponent = b.smax(b.isub(b.ushr(b.iadd(largest, 1 << 14), 23), 127 - 16), 0);
    let scale = b.shl(b.isub(127 + 24, exponent), 23);
    (0..3).fold(b.shl(exponent, SHARED_EXPONENT_SHIFT), |word, index| {
        b.or(word, b.shl(b.f_to_s(b.fma(clamped[index], scale, 0.5)), 9 * index as u32))
    })
}
