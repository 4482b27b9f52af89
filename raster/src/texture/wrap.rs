//! From a coordinate to texel indices along one axis: "Unnormalized Texel Coordinate Operations".

use ash::vk::SamplerAddressMode as Mode;
use vblank_shader::ir::{Builder, Value};

use super::{FILTER_PRECISION_BITS, FIXED_ONE, Texture};

/// Whether a sample blends neighbouring texels.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Filter {
    Nearest,
    Linear,
    /// Linear in the lanes where this holds.
    Mixed(Value),
}

/// Where a sample falls along one axis of a level.
#[derive(Clone, Copy)]
pub(super) struct Axis<'a> {
    b: &'a Builder,
    mode: Mode,
    size: Value,
    is_power_of_two: bool,
    /// Whether `first` is known to be at most one step outside the level.
    is_almost_inside: bool,
    /// The first texel, before wrapping.
    pub first: Value,
    /// Its low byte is the weight of the second texel.
    pub weight: Value,
}

impl<'a> Texture<'a> {
    pub(super) fn address_mode(&self, axis: usize) -> Mode {
        if self.is_cube() && self.sampler.is_seamless() { Mode::CLAMP_TO_EDGE } else { self.sampler.address_mode(axis) }
    }

    pub(super) fn axis(
        &self,
        axis: usize,
        coordinate: Value,
        size: Value,
        offset: Option<Value>,
        filter: Filter,
    ) -> Axis<'a> {
        let (b, mode, is_power_of_two) = (self.b, self.address_mode(axis), self.image.is_power_of_two());
        let (scale, limit) =
            if self.sampler.is_unnormalized() { (b.float(1.0), 65536.0) } else { (b.s_to_f(size), 256.0) };
        let coordinate = match mode {
            Mode::REPEAT if !is_power_of_two => b.fsub(coordinate, b.floor(coordinate)),
            Mode::REPEAT | Mode::MIRRORED_REPEAT => coordinate,
            // Too large a position would turn negative as an integer.
            _ => b.fmin(coordinate, limit),
        };
        let nearest = b.f_to_s(b.floor(b.fmul(coordinate, scale)));
        let position = b.f_to_s_round(b.fma(coordinate, b.fmul(scale, FIXED_ONE), -FIXED_ONE / 2.0));
        let before = b.sshr(position, FILTER_PRECISION_BITS);
        let (first, weight) = match filter {
            Filter::Nearest => (nearest, b.word(0)),
            Filter::Linear => (before, position),
            Filter::Mixed(linear) => (b.select(linear, before, nearest), b.and(position, linear)),
        };
        let offset = offset.filter(|&offset| b.constant(offset) != Some(0));
        let first = offset.map_or(first, |offset| b.iadd(first, offset));
        Axis {
            b,
            mode,
            size,
            is_power_of_two,
            is_almost_inside: mode == Mode::REPEAT && offset.is_none(),
            first,
            weight,
        }
    }
}

impl Axis<'_> {
    /// "Wrapping Operation": the first texel or the second, always within the level.
    pub fn index(&self, step: u32) -> Value {
        let (b, last) = (self.b, self.last());
        let index = b.iadd(self.first, step);
        match self.mode {
            Mode::REPEAT if step == 1 && !self.is_power_of_two => {
                b.and_not(b.iadd(self.index(0), 1), self.is_discontiguous())
            }
            // Both -1 and the size, which is a fraction that rounded up to one, belong to the last texel.
            Mode::REPEAT if self.is_almost_inside && !self.is_power_of_two => b.umin(index, last),
            Mode::REPEAT => self.modulo(index, self.size),
            Mode::MIRRORED_REPEAT => {
                let period = b.iadd(self.size, self.size);
                let phase = self.modulo(index, period);
                b.umin(phase, b.isub(b.isub(period, 1), phase))
            }
            Mode::MIRROR_CLAMP_TO_EDGE => b.umin(b.xor(index, b.sshr(index, 31)), last),
            _ => b.sclamp(index, 0, last),
        }
    }

    /// Whether the second texel is not the one that follows the first in memory.
    pub fn is_discontiguous(&self) -> Value {
        let b = self.b;
        match self.mode {
            Mode::REPEAT => b.ieq(self.index(0), self.last()),
            Mode::MIRRORED_REPEAT => b.ine(self.index(1), b.iadd(self.index(0), 1)),
            _ => b.ieq(b.umax(self.first, self.last()), self.first),
        }
    }

    /// Whether the first texel or the second is the border.
    pub fn is_border(&self, step: u32) -> Value {
        let b = self.b;
        if self.mode == Mode::CLAMP_TO_BORDER { b.ule(self.size, b.iadd(self.first, step)) } else { b.boolean(false) }
    }

    fn last(&self) -> Value {
        self.b.isub(self.size, 1)
    }

    fn modulo(&self, index: Value, period: Value) -> Value {
        let b = self.b;
        let last = b.isub(period, 1);
        if self.is_power_of_two {
            return b.and(index, last);
        }
        let turns = b.f_to_s(b.floor(b.fdiv(b.fadd(b.s_to_f(index), 0.5), b.s_to_f(period))));
        b.umin(b.isub(index, b.imul(turns, period)), last)
    }
}
