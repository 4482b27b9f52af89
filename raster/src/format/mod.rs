//! Formats: where their channels lie, what they can be used for, and their conversions in IR.

mod astc;
mod compressed;
mod convert;
mod features;
mod table;
#[cfg(test)]
mod tests;
mod ycbcr;

use std::fmt;

use ash::vk;
use vblank_shader::ir::Builder;

pub(crate) use compressed::{Codec, MAX_DECODED_BYTES};
use table::{Info, TABLE};
pub(crate) use ycbcr::{Component, YcbcrLayout};
pub use ycbcr::{PLANES, plane_index};

/// A format that the device knows.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Format(u8);

/// How a channel's bits stand for a number.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) enum Numeric {
    Unorm,
    Snorm,
    Uscaled,
    Sscaled,
    Uint,
    Sint,
    /// Never alpha, which is `Unorm`.
    Srgb,
    /// Of 16 or 32 bits.
    Sfloat,
    /// Of 10 or 11 bits.
    Ufloat,
    /// A mantissa, whose exponent is the top five bits of the texel.
    SharedExponent,
}

/// One channel of a texel. It never straddles two words.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub(crate) struct Channel {
    /// The position of its lowest bit in the texel.
    pub offset: u8,
    pub bits: u8,
    pub numeric: Numeric,
}

/// The words of one texel as they lie in memory. Bits past its size are zero.
pub(crate) type Texel = [u32; 4];

impl Channel {
    /// The word of the texel that holds the channel.
    pub fn word(self) -> usize {
        usize::from(self.offset / 32)
    }

    /// The position of its lowest bit in that word.
    pub fn shift(self) -> u32 {
        u32::from(self.offset % 32)
    }

    /// As many ones as it has bits.
    pub fn ones(self) -> u32 {
        u32::MAX >> (32 - self.bits)
    }
}

impl Format {
    /// `None` for `UNDEFINED` and what the device does not know.
    pub fn new(format: vk::Format) -> Option<Self> {
        table::index(format).map(Self)
    }

    fn known(format: vk::Format) -> Self {
        Self::new(format).expect("the format is in the table")
    }

    /// A number that is never zero, for keys in memory.
    pub(crate) fn code(self) -> u8 {
        self.0
    }

    pub(crate) fn from_code(code: u8) -> Option<Self> {
        TABLE.get(usize::from(code)).filter(|info| info.bytes != 0).map(|_| Self(code))
    }

    /// Every format that the device knows.
    pub fn all() -> impl Iterator<Item = Self> {
        (0..=u8::MAX).filter_map(Self::from_code)
    }

    fn info(self) -> &'static Info {
        &TABLE[usize::from(self.0)]
    }

    pub fn vk(self) -> vk::Format {
        self.info().format
    }

    /// The size of a texel, or of a compressed block.
    pub fn bytes(self) -> u32 {
        self.info().bytes.into()
    }

    /// The words that a texel takes, the last perhaps in part.
    pub(crate) fn words(self) -> u32 {
        self.bytes().div_ceil(4)
    }

    /// Red, green, blue and alpha. Depth or stencil is red. A combined, compressed or YCbCr format has none.
    pub(crate) fn channels(self) -> [Option<Channel>; 4] {
        self.info().channels
    }

    /// That of the first channel, which for a combined format is depth.
    pub(crate) fn numeric(self) -> Numeric {
        self.info().numeric
    }

    /// Whether shaders see integers and not floats.
    pub fn is_integer(self) -> bool {
        matches!(self.numeric(), Numeric::Uint | Numeric::Sint)
    }

    /// Whether every channel is a linear, normalised, unsigned byte, so that 16-bit fixed point can work on it.
    pub(crate) fn is_unorm8(self) -> bool {
        self.numeric() == Numeric::Unorm && self.has_byte_channels()
    }

    /// Whether every channel is one byte.
    pub(crate) fn has_byte_channels(self) -> bool {
        self.channels()[0].is_some() && self.channels().iter().flatten().all(|channel| channel.bits == 8)
    }

    pub(crate) fn has_64_bit_channels(self) -> bool {
        (vk::Format::R64_UINT..=vk::Format::R64G64B64A64_SFLOAT).contains(&self.vk())
    }

    /// The format of each location that a vertex attribute fills. They lie 16 bytes apart. Only 64-bit channels take
    /// more than one (Vulkan, "Attribute Location and Component Assignment").
    pub fn attribute_parts(self) -> impl Iterator<Item = Self> {
        (0..self.bytes()).step_by(16).map(move |start| match self.bytes() - start {
            _ if !self.has_64_bit_channels() => self,
            8 => Self::known(vk::Format::R32G32_UINT),
            _ => Self::known(vk::Format::R32G32B32A32_UINT),
        })
    }

    pub fn is_compressed(self) -> bool {
        self.codec().is_some()
    }

    pub(crate) fn codec(self) -> Option<Codec> {
        self.info().codec
    }

    /// The width and height of what [`Format::bytes`] measures, in texels.
    pub(crate) fn block_extent(self) -> [u32; 2] {
        self.info().block.map(u32::from)
    }

    pub fn aspects(self) -> vk::ImageAspectFlags {
        self.info().aspects
    }

    /// The format of the plane that holds `aspect`. Only combined depth and stencil formats and multi-planar ones
    /// differ from their planes.
    pub fn plane(self, aspect: vk::ImageAspectFlags) -> Self {
        if let Some(layout) = self.ycbcr_layout().filter(|layout| layout.plane_count() > 1) {
            return layout.components()[plane_index(aspect)].format;
        }
        match self.vk() {
            _ if aspect == vk::ImageAspectFlags::STENCIL => Self::known(vk::Format::S8_UINT),
            vk::Format::D16_UNORM_S8_UINT => Self::known(vk::Format::D16_UNORM),
            vk::Format::D24_UNORM_S8_UINT => Self::known(vk::Format::X8_D24_UNORM_PACK32),
            vk::Format::D32_SFLOAT_S8_UINT => Self::known(vk::Format::D32_SFLOAT),
            _ => self,
        }
    }

    /// The format in which shaders find the texels: for a compressed one, that of its decoded copy.
    pub(crate) fn decoded(self) -> Self {
        self.codec().map_or(self, |codec| Self::known(codec.decoded(self.numeric())))
    }

    /// The bits of a texel that belong to these channels.
    pub(crate) fn write_mask(self, components: vk::ColorComponentFlags) -> Texel {
        let mut mask = [0; 4];
        for (index, channel) in self.channels().into_iter().enumerate() {
            if let Some(channel) = channel.filter(|_| components.as_raw() >> index & 1 != 0) {
                mask[channel.word()] |= channel.ones() << channel.shift();
            }
        }
        mask
    }

    /// A clear value for a plane of this format. It has the bits that a shader's output would have, because the
    /// builder folds the same code. It takes a microsecond or two, so do it once and not for each tile.
    pub(crate) fn pack_clear(self, value: vk::ClearValue) -> Texel {
        // SAFETY: every member of the union is plain words. Only those of the plane's own aspect are read.
        let rgba = unsafe {
            match self.aspects() {
                vk::ImageAspectFlags::DEPTH => [value.depth_stencil.depth.to_bits(), 0, 0, 0],
                vk::ImageAspectFlags::STENCIL => [value.depth_stencil.stencil & 0xff, 0, 0, 0],
                _ => value.color.uint32,
            }
        };
        let b = Builder::new();
        let words = self.pack(&b, rgba.map(|word| b.word(word)));
        std::array::from_fn(|i| words.get(i).map_or(0, |&word| b.constant(word).expect("constants fold")))
    }
}

impl fmt::Debug for Format {
    fn fmt(&self, f: &mut fmt::Formatter) -> fmt::Result {
        self.vk().fmt(f)
    }
}
