//! "Blending", "Logical Operations" and the write to one colour attachment.

use ash::vk::{self, BlendFactor, BlendOp, ColorComponentFlags};
use smallvec::smallvec;
use vblank_shader::ir::{Builder, PixelBlock, Value};

use super::advanced_blend;
use crate::draw::state::{Blend, BlendEquation};
use crate::format::{Format, Numeric};

const ALPHA: usize = 3;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct ColorKey {
    pub format: Format,
    write_mask: ColorComponentFlags,
    combine: Combine,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
enum Combine {
    Replace,
    Blend { color: BlendEquation, alpha: BlendEquation },
    Logic(vk::LogicOp),
}

pub struct Sources {
    /// What the shader wrote to the attachment's location, at index 0 and 1.
    pub outputs: [[Option<Value>; 4]; 2],
    pub constant: [Value; 4],
    pub alpha_to_one: bool,
}

/// The colours that a blend factor can name.
struct Operands<'a> {
    b: &'a Builder,
    source: [Value; 4],
    second: [Value; 4],
    constant: [Value; 4],
    destination: [Value; 4],
}

impl ColorKey {
    /// There is none for an attachment that is never written.
    pub fn new(
        format: Format,
        Blend { enable, color, alpha, write_mask }: Blend,
        logic_op: Option<vk::LogicOp>,
    ) -> Option<Self> {
        let combine = match (logic_op, format.numeric()) {
            (Some(op), Numeric::Uint | Numeric::Sint | Numeric::Unorm | Numeric::Snorm) => Combine::Logic(op),
            (None, _) if enable && !format.is_integer() => Combine::Blend { color, alpha },
            _ => Combine::Replace,
        };
        (!write_mask.is_empty()).then_some(Self { format, write_mask, combine })
    }

    /// Whether a fragment leaves nothing of the old pixel.
    pub(super) fn replaces_pixel(&self) -> bool {
        let bits = |components| self.format.write_mask(components);
        self.combine == Combine::Replace && bits(self.write_mask) == bits(ColorComponentFlags::RGBA)
    }

    pub(super) fn write(&self, b: &Builder, sources: &Sources, block: PixelBlock, covered: Value) {
        let [source, second] = sources.outputs.map(|output| {
            let mut color = output.map(|channel| channel.unwrap_or(b.word(0)));
            if output[ALPHA].is_none() || (sources.alpha_to_one && !self.format.is_integer()) {
                color[ALPHA] = self.format.one(b);
            }
            color
        });
        // What does not need the old pixels comes first, where subgroups still do it side by side.
        let packed = self.format.pack(b, source);
        let [source, second, constant] =
            [source, second, sources.constant].map(|color| color.map(|c| self.clamp(b, c)));
        let old = b.load_pixels(block);
        let mut new = match self.combine {
            Combine::Blend { color, alpha } => {
                let operands = Operands { b, source, second, constant, destination: self.format.unpack(b, &old) };
                let equations = [color, color, color, alpha];
                if self.format.is_unorm8() && color.op == BlendOp::ADD && alpha.op == BlendOp::ADD {
                    smallvec![self.add_bytes(&operands, equations, old[0])]
                } else if advanced_blend::is_advanced(color.op) {
                    self.format.pack(b, advanced_blend::blend(b, color.op, source, operands.destination))
                } else {
                    self.format.pack(b, std::array::from_fn(|channel| operands.blend(equations[channel], channel)))
                }
            }
            Combine::Replace | Combine::Logic(_) => packed,
        };
        let all_bits = self.format.write_mask(ColorComponentFlags::RGBA);
        for (((new, old), mask), all) in
            new.iter_mut().zip(old).zip(self.format.write_mask(self.write_mask)).zip(all_bits)
        {
            if let Combine::Logic(op) = self.combine {
                *new = logic(b, op, *new, old);
            }
            if mask != all {
                *new = b.or(b.and(*new, mask), b.and_not(old, mask));
            }
            *new = b.select(covered, *new, old);
        }
        b.store_pixels(block, &new);
    }

    /// The usual case, with fewer instructions: in units of one byte step, and with no sum below zero.
    fn add_bytes(&self, operands: &Operands, equations: [BlendEquation; 4], old: Value) -> Value {
        let b = operands.b;
        let channels = self.format.channels().into_iter().enumerate();
        channels.filter_map(|(index, channel)| Some((index, channel?.offset))).fold(
            b.word(0),
            |word, (index, offset)| {
                let factor = |factor| operands.factor(factor, index);
                let source = b.fmul(operands.source[index], b.fmul(factor(equations[index].source), 255.0));
                let sum =
                    b.fma(b.s_to_f(b.bytes(old, [offset / 8, 4, 4, 4])), factor(equations[index].destination), source);
                b.or(word, b.shl(b.f_to_s_round(b.fmin(sum, 255.0)), u32::from(offset)))
            },
        )
    }

    fn clamp(&self, b: &Builder, value: Value) -> Value {
        match self.format.numeric() {
            Numeric::Unorm | Numeric::Srgb => b.fclamp(value, 0.0, 1.0),
            Numeric::Snorm => b.fclamp(value, -1.0, 1.0),
            _ => value,
        }
    }
}

impl Operands<'_> {
    /// "Blend Operations".
    fn blend(&self, equation: BlendEquation, channel: usize) -> Value {
        let (b, source, destination) = (self.b, self.source[channel], self.destination[channel]);
        // A factor of zero drops its term even if that is infinite, as applications expect.
        let term = |value, factor| {
            if factor == BlendFactor::ZERO {
                (b.float(0.0), b.float(1.0))
            } else {
                (value, self.factor(factor, channel))
            }
        };
        let ((s, s_factor), (d, d_factor)) = (term(source, equation.source), term(destination, equation.destination));
        match equation.op {
            BlendOp::MIN => b.fmin(source, destination),
            BlendOp::MAX => b.fmax(source, destination),
            BlendOp::SUBTRACT => b.fnma(d, d_factor, b.fmul(s, s_factor)),
            BlendOp::REVERSE_SUBTRACT => b.fnma(s, s_factor, b.fmul(d, d_factor)),
            _ => b.fma(d, d_factor, b.fmul(s, s_factor)),
        }
    }

    /// "Blend Factors".
    fn factor(&self, factor: BlendFactor, channel: usize) -> Value {
        let b = self.b;
        let rest = |value| b.fsub(1.0, value);
        match factor {
            BlendFactor::ZERO => b.float(0.0),
            BlendFactor::SRC_COLOR => self.source[channel],
            BlendFactor::ONE_MINUS_SRC_COLOR => rest(self.source[channel]),
            BlendFactor::DST_COLOR => self.destination[channel],
            BlendFactor::ONE_MINUS_DST_COLOR => rest(self.destination[channel]),
            BlendFactor::SRC_ALPHA => self.source[ALPHA],
            BlendFactor::ONE_MINUS_SRC_ALPHA => rest(self.source[ALPHA]),
            BlendFactor::DST_ALPHA => self.destination[ALPHA],
            BlendFactor::ONE_MINUS_DST_ALPHA => rest(self.destination[ALPHA]),
            BlendFactor::CONSTANT_COLOR => self.constant[channel],
            BlendFactor::ONE_MINUS_CONSTANT_COLOR => rest(self.constant[channel]),
            BlendFactor::CONSTANT_ALPHA => self.constant[ALPHA],
            BlendFactor::ONE_MINUS_CONSTANT_ALPHA => rest(self.constant[ALPHA]),
            BlendFactor::SRC1_COLOR => self.second[channel],
            BlendFactor::ONE_MINUS_SRC1_COLOR => rest(self.second[channel]),
            BlendFactor::SRC1_ALPHA => self.second[ALPHA],
            BlendFactor::ONE_MINUS_SRC1_ALPHA => rest(self.second[ALPHA]),
            BlendFactor::SRC_ALPHA_SATURATE if channel != ALPHA => {
                b.fmin(self.source[ALPHA], rest(self.destination[ALPHA]))
            }
            _ => b.float(1.0),
        }
    }
}

/// An operation's number is its truth table, from both bits set in its lowest bit to neither in its highest.
fn logic(b: &Builder, op: vk::LogicOp, source: Value, destination: Value) -> Value {
    let cases = [
        (source, destination),
        (source, b.not(destination)),
        (b.not(source), destination),
        (b.not(source), b.not(destination)),
    ];
    let chosen = cases.into_iter().enumerate().filter(|(bit, _)| op.as_raw() >> bit & 1 != 0);
    chosen.fold(b.word(0), |result, (_, (s, d))| b.or(result, b.and(s, d)))
}
