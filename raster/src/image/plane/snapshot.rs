//! Part of an image as 8-bit pixels that people can look at, and that differ whenever its texels do.

use std::slice;

use super::Plane;
use crate::format::{Channel, Numeric};

/// A box of texels, seen as a picture with its layers or slices one below the other.
///
/// A format with a byte for each channel gives those bytes. Any other gives a preview, and below it a panel for every
/// three bytes of the texel, which holds them as red, green and blue.
pub struct Snapshot(Plane);

impl Plane {
    pub fn snapshot(self) -> Snapshot {
        Snapshot(self)
    }
}

impl Snapshot {
    fn is_exact(&self) -> bool {
        self.0.format.has_byte_channels()
    }

    fn byte_panels(&self) -> usize {
        if self.is_exact() { 0 } else { self.0.format.bytes().div_ceil(3) as usize }
    }

    pub fn size(&self) -> [u32; 2] {
        [self.0.width, self.0.height * self.0.layers * (1 + self.byte_panels() as u32)]
    }

    /// Whether [`Self::write`] gives alpha too.
    pub fn has_alpha(&self) -> bool {
        self.is_exact() && self.0.format.channels()[3].is_some()
    }

    /// Fills pixels of [`Self::size`]. `alpha` may be empty.
    ///
    /// # Safety
    /// The image's memory is alive, and nothing is writing to the box.
    pub unsafe fn write(&self, pixels: &mut [[u8; 3]], alpha: &mut [u8]) {
        let Self(plane) = self;
        let (channels, size) = (plane.format.channels(), plane.format.bytes() as usize);
        let panel = pixels.len() / (1 + self.byte_panels());
        let rows = (0..plane.layers).flat_map(|layer| (0..plane.height).map(move |y| plane.pixel(0, y, layer, 0)));
        // SAFETY: each row of a live plane has this many bytes.
        let rows = rows.map(|row| unsafe { slice::from_raw_parts(row, plane.width as usize * size) });
        for (index, texel) in rows.flat_map(|row| row.chunks_exact(size)).enumerate() {
            let [red, green, blue, opacity] = channels.map(|channel| channel.map(|channel| preview(channel, texel)));
            pixels[index] =
                if green.is_none() { [red.or(opacity); 3] } else { [red, green, blue] }.map(Option::unwrap_or_default);
            if let Some(alpha) = alpha.get_mut(index) {
                *alpha = opacity.unwrap_or(u8::MAX);
            }
            for (below, bytes) in (1..=self.byte_panels()).zip(texel.chunks(3)) {
                pixels[below * panel + index][..bytes.len()].copy_from_slice(bytes);
            }
        }
    }
}

/// A channel's value from 0 to 1, or an integer's from 0 to 255. A channel of one byte stays as it is.
fn preview(channel: Channel, texel: &[u8]) -> u8 {
    let first = usize::from(channel.offset / 8);
    if channel.bits == 8 && channel.offset.is_multiple_of(8) {
        return texel[first];
    }
    let bytes = std::array::from_fn(|index| texel.get(first + index).copied().unwrap_or(0));
    let (word, ones) = (u64::from_le_bytes(bytes), u64::MAX >> (64 - channel.bits));
    let bits = word >> (channel.offset % 8) & ones;
    let is_negative = bits > ones / 2;
    let value = match channel.numeric {
        Numeric::Snorm | Numeric::Sint | Numeric::Sscaled | Numeric::Sfloat if is_negative => 0.0,
        Numeric::Unorm | Numeric::Srgb => bits as f32 / ones as f32,
        Numeric::Snorm => bits as f32 / (ones / 2) as f32,
        Numeric::Uint | Numeric::Sint | Numeric::Uscaled | Numeric::Sscaled => bits as f32 / 255.0,
        Numeric::Sfloat if channel.bits == 64 => f64::from_bits(bits) as f32,
        Numeric::Sfloat if channel.bits == 32 => f32::from_bits(bits as u32),
        Numeric::Sfloat => small_float(bits as u32, 10),
        Numeric::Ufloat => small_float(bits as u32, u32::from(channel.bits) - 5),
        // "Shared Exponent to RGB Conversion": the exponent has a bias of 15, and the mantissa 9 bits.
        Numeric::SharedExponent => bits as f32 * f32::from_bits((u32::from(texel[3] >> 3) + 127 - 24) << 23),
    };
    (value * 255.0 + 0.5) as u8
}

/// A float with five bits of exponent. With its fields moved into place, a factor of 2^112 corrects the bias.
fn small_float(bits: u32, mantissa_bits: u32) -> f32 {
    f32::from_bits(bits << (23 - mantissa_bits)) * f32::from_bits((127 + 112) << 23)
}
