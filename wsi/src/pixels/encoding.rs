//! Pixel formats, and conversion between them. It uses only integers, so the pixels are the same on every machine and
//! under any floating-point mode of the caller's.

use crate::Format;

/// Full intensity, in the fixed point that holds every 16-bit float exactly.
const ONE: u64 = 1 << 24;

/// A pixel as a little-endian integer whose channels are unsigned and normalised.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Encoding {
    pub bytes: usize,
    /// Red, green, blue and alpha. Zero for a channel that is absent or ignored.
    pub masks: [u32; 4],
}

impl Encoding {
    pub const BGRA8: Self = Self { bytes: 4, masks: [0xff_0000, 0xff00, 0xff, 0xff00_0000] };
    pub const RGBA8: Self = Self { bytes: 4, masks: [0xff, 0xff00, 0xff_0000, 0xff00_0000] };
    pub const RGB8: Self = Self { bytes: 3, masks: [0xff, 0xff00, 0xff_0000, 0] };
    pub const RGB565: Self = Self { bytes: 2, masks: [0xf800, 0x7e0, 0x1f, 0] };
    pub const A2BGR10: Self = Self { bytes: 4, masks: [0x3ff, 0xf_fc00, 0x3ff0_0000, 0xc000_0000] };

    /// `None` for floating point. sRGB formats hold what the window wants, so they need no conversion of their own.
    pub fn of(format: Format) -> Option<Self> {
        match format {
            Format::Bgra8Unorm | Format::Bgra8Srgb => Some(Self::BGRA8),
            Format::Rgba8Unorm | Format::Rgba8Srgb => Some(Self::RGBA8),
            Format::Rgb565 => Some(Self::RGB565),
            Format::A2Bgr10 => Some(Self::A2BGR10),
            Format::Rgba16Float => None,
        }
    }

    pub fn has_alpha(self) -> bool {
        self.masks[3] != 0
    }

    pub const fn without_alpha(mut self) -> Self {
        self.masks[3] = 0;
        self
    }

    /// Writes pixels to `bytes`, which has room for them.
    pub fn pack(self, pixels: &[u32], bytes: &mut [u8]) {
        fn pack<const N: usize>(pixels: &[u32], bytes: &mut [u8]) {
            for (to, pixel) in bytes.as_chunks_mut::<N>().0.iter_mut().zip(pixels) {
                to.copy_from_slice(&pixel.to_le_bytes()[..N]);
            }
        }
        match self.bytes {
            2 => pack::<2>(pixels, bytes),
            3 => pack::<3>(pixels, bytes),
            _ => pack::<4>(pixels, bytes),
        }
    }
}

/// A swapchain's `compositeAlpha`. Window systems take only the first two.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Alpha {
    Opaque,
    PreMultiplied,
    PostMultiplied,
}

/// The format, colour space and alpha mode of a swapchain image.
#[derive(Clone, Copy, Debug)]
pub struct SourceFormat {
    pub format: Format,
    /// Whether floating-point colours are linear light, which the window wants with the sRGB curve applied.
    pub is_linear: bool,
    pub alpha: Alpha,
}

impl SourceFormat {
    pub fn bytes(self) -> usize {
        Encoding::of(self.format).map_or(8, |encoding| encoding.bytes)
    }

    /// Whether a window with this encoding can read the image as it is.
    pub fn suits(self, window: Encoding) -> bool {
        Encoding::of(self.format).is_some_and(|own| match self.alpha {
            Alpha::Opaque => window == own.without_alpha(),
            Alpha::PreMultiplied => window == own.without_alpha() || window == own,
            Alpha::PostMultiplied => window == own && !own.has_alpha(),
        })
    }
}

/// For each value of a source channel, its bits in the converted pixel.
struct Channel {
    shift: u32,
    table: Box<[u32]>,
}

impl Channel {
    /// `values` run from 0 to `top`.
    fn new(shift: u32, values: impl Iterator<Item = u64>, top: u64, mask: u32) -> Self {
        let place = mask.trailing_zeros() % 32;
        let encode = |value: u64| (((value * u64::from(mask >> place) + top / 2) / top) as u32) << place;
        Self { shift, table: values.map(encode).collect() }
    }

    fn convert(&self, pixel: u64) -> u32 {
        self.table[(pixel >> self.shift) as usize & (self.table.len() - 1)]
    }
}

pub struct Converter {
    source_bytes: usize,
    /// `None` if the bits stay as they are.
    channels: Option<[Channel; 4]>,
    /// For post-multiplied alpha, its value in 16 bits and the masks of the colours that it scales.
    multiplier: Option<(Channel, [u32; 3])>,
}

impl Converter {
    pub fn new(source: SourceFormat, to: Encoding) -> Self {
        let channel = |index: usize, mask: u32| {
            let is_alpha = index == 3;
            match Encoding::of(source.format).map(|from| from.masks[index]) {
                from if is_alpha && (source.alpha == Alpha::Opaque || from == Some(0)) => {
                    Channel::new(0, 1..=1, 1, mask)
                }
                Some(from) => {
                    let top = u64::from(from >> from.trailing_zeros());
                    Channel::new(from.trailing_zeros(), 0..=top, top, mask)
                }
                None => {
                    let curve = |value| if source.is_linear && !is_alpha { srgb_curve(value) } else { value };
                    Channel::new(16 * index as u32, (0..=u16::MAX).map(half_value).map(curve), ONE, mask)
                }
            }
        };
        let [red, green, blue, _] = to.masks;
        Self {
            source_bytes: source.bytes(),
            channels: (!source.suits(to)).then(|| [0, 1, 2, 3].map(|index| channel(index, to.masks[index]))),
            multiplier: (source.alpha == Alpha::PostMultiplied).then(|| (channel(3, 0xffff), [red, green, blue])),
        }
    }

    pub fn convert(&self, bytes: &[u8], pixels: &mut [u32]) {
        match self.source_bytes {
            2 => self.convert_sized::<2>(bytes, pixels),
            4 => self.convert_sized::<4>(bytes, pixels),
            _ => self.convert_sized::<8>(bytes, pixels),
        }
    }

    fn convert_sized<const N: usize>(&self, bytes: &[u8], pixels: &mut [u32]) {
        let sources = bytes.as_chunks::<N>().0.iter().map(|bytes| {
            let mut wide = [0; 8];
            wide[..N].copy_from_slice(bytes);
            u64::from_le_bytes(wide)
        });
        let pairs = pixels.iter_mut().zip(sources.clone());
        match &self.channels {
            None => pairs.for_each(|(to, from)| *to = from as u32),
            Some([red, green, blue, alpha]) => pairs.for_each(|(to, from)| {
                *to = red.convert(from) | green.convert(from) | blue.convert(from) | alpha.convert(from);
            }),
        }
        // Window systems blend encoded values, so those are what is multiplied.
        let Some((alpha, masks)) = &self.multiplier else { return };
        for (pixel, from) in pixels.iter_mut().zip(sources) {
            let alpha = alpha.convert(from);
            for mask in masks {
                let place = mask.trailing_zeros() % 32;
                *pixel = *pixel & !mask | ((((*pixel & mask) >> place) * alpha + 0x7fff) / 0xffff) << place;
            }
        }
    }
}

/// The value of a 16-bit float as far as a window can show it: negative numbers and NaN are 0, large ones 1.
fn half_value(bits: u16) -> u64 {
    let (exponent, fraction) = (bits >> 10, u64::from(bits & 0x3ff));
    match exponent {
        0 => fraction,
        1..15 => (fraction | 0x400) << (exponent - 1),
        _ if bits <= 0x7c00 => ONE,
        _ => 0,
    }
}

fn srgb_curve(linear: u64) -> u64 {
    if linear == ONE || linear <= ONE * 31_308 / 10_000_000 {
        return (linear * 1292 / 100).min(ONE);
    }
    // The exponent 1/2.4 is 5/12: find, bit by bit, the number whose twelfth power is the fifth of `linear`.
    let power = |base: u64, exponent| {
        (0..exponent).fold(1 << 100, |product: u128, _| product * u128::from(base) / u128::from(ONE))
    };
    let goal = power(linear, 5);
    let with_bit = |root: u64, bit: u32| if power(root | 1 << bit, 12) <= goal { root | 1 << bit } else { root };
    ((0..ONE.ilog2()).rev().fold(0, with_bit) * 1055 - ONE * 55) / 1000
}

#[cfg(test)]
mod tests {
    use super::*;

    fn convert(format: Format, is_linear: bool, bytes: &[u8], to: Encoding) -> u32 {
        let mut pixel = [0];
        Converter::new(SourceFormat { format, is_linear, alpha: Alpha::Opaque }, to).convert(bytes, &mut pixel);
        pixel[0]
    }

    #[test]
    fn channels_are_scaled_and_opaque_alpha_is_filled_in() {
        assert_eq!(convert(Format::Rgba8Srgb, false, &[1, 2, 3, 4], Encoding::BGRA8), 0xff01_0203);
        assert_eq!(convert(Format::Rgb565, false, &0xfc00_u16.to_le_bytes(), Encoding::BGRA8), 0xffff_8200);
        assert_eq!(convert(Format::Bgra8Unorm, false, &[255, 0, 128, 0], Encoding::A2BGR10), 0xfff0_0202);
    }

    #[test]
    fn floats_are_clamped_and_linear_light_gets_the_srgb_curve() {
        let bytes = |halves: [u16; 4]| halves.map(u16::to_le_bytes).concat();
        let half_negative_huge = bytes([0x3800, 0xbc00, 0x7c00, 0]);
        assert_eq!(convert(Format::Rgba16Float, false, &half_negative_huge, Encoding::RGB8), 0xff_0080);
        assert_eq!(convert(Format::Rgba16Float, true, &half_negative_huge, Encoding::RGB8), 0xff_00bc);
        assert_eq!(convert(Format::Rgba16Float, true, &bytes([0x7e00, 0x1c00, 0x3c00, 0]), Encoding::RGB8), 0xff_0d00);
    }
}
