//! Reading colours from a copy of a swapchain image.

use std::sync::LazyLock;

use crate::vulkan::format::Encoding;

/// Linear red, green, blue and alpha.
pub type Colour = [f32; 4];

/// Coordinates snap to this many steps in a texel, so that rounding cannot blur a layer that matches the display.
const SUBTEXELS: i64 = 256;

/// Fine enough that every sRGB byte survives decoding and encoding.
const ENCODE_STEPS: usize = 1 << 14;

/// The sRGB transfer function, as tables.
pub struct Srgb {
    decode: [f32; 256],
    encode: Vec<u8>,
}

pub static SRGB: LazyLock<Srgb> = LazyLock::new(|| {
    let linear = |code: f64| {
        let value = code / 255.0;
        if value <= 0.04045 { value / 12.92 } else { libm::pow((value + 0.055) / 1.055, 2.4) }
    };
    let midpoints: Vec<f64> = (0..255).map(|code| linear(f64::from(code) + 0.5) * ENCODE_STEPS as f64).collect();
    Srgb {
        decode: std::array::from_fn(|code| linear(code as f64) as f32),
        encode: (0..=ENCODE_STEPS)
            .map(|step| midpoints.partition_point(|&midpoint| midpoint <= step as f64) as u8)
            .collect(),
    }
});

impl Srgb {
    pub fn decode(&self, code: u8) -> f32 {
        self.decode[usize::from(code)]
    }

    /// Clamps to the display's range; a NaN becomes black.
    pub fn encode(&self, linear: f32) -> u8 {
        self.encode[((linear * ENCODE_STEPS as f32 + 0.5) as usize).min(ENCODE_STEPS)]
    }
}

fn half(bits: u16) -> f32 {
    // With the fields moved into place, scaling by 2^112 corrects the exponent's bias. Infinities and NaNs come out
    // large and finite, which filters better than the real thing.
    let magnitude = f32::from_bits(u32::from(bits & 0x7fff) << 13) * f32::from_bits((127 + 112) << 23);
    if bits & 0x8000 == 0 { magnitude } else { -magnitude }
}

/// Packed rows of texels.
pub struct Texture<'a> {
    pub bytes: &'a [u8],
    pub width: u32,
    pub height: u32,
    pub encoding: Encoding,
}

/// The four texels around a point, and how far it lies towards the second column and row.
pub struct Footprint {
    columns: [usize; 2],
    rows: [usize; 2],
    weights: [f32; 2],
}

impl Texture<'_> {
    /// `u` and `v` run from 0 to 1. Texels beyond the edge are never read.
    pub fn footprint(&self, u: f64, v: f64) -> Footprint {
        let along = |coordinate: f64, size: u32| {
            let last = i64::from(size) - 1;
            let fixed = (coordinate * f64::from(size) * SUBTEXELS as f64 + 0.5) as i64 - SUBTEXELS / 2;
            let fixed = fixed.clamp(0, last * SUBTEXELS);
            let first = fixed / SUBTEXELS;
            ([first as usize, last.min(first + 1) as usize], (fixed % SUBTEXELS) as f32 / SUBTEXELS as f32)
        };
        let ((columns, across), (rows, down)) = (along(u, self.width), along(v, self.height));
        Footprint { columns, rows, weights: [across, down] }
    }

    fn texel<const N: usize>(&self, column: usize, row: usize) -> [u8; N] {
        self.bytes.as_chunks().0[row * self.width as usize + column]
    }

    /// The display's own bytes, where the point is the centre of an sRGB texel.
    pub fn exact_texel(&self, at: &Footprint) -> Option<[u8; 3]> {
        let (Encoding::Bytes { red, srgb: true }, [0.0, 0.0]) = (self.encoding, at.weights) else { return None };
        let texel = self.texel::<4>(at.columns[0], at.rows[0]);
        Some([texel[red], texel[1], texel[2 - red]])
    }

    /// Formats other than sRGB hold linear values, as the specification says.
    fn colour(&self, srgb_tables: &Srgb, column: usize, row: usize) -> Colour {
        match self.encoding {
            Encoding::Bytes { red, srgb } => {
                let texel = self.texel::<4>(column, row);
                let unit = |byte| f32::from(byte) / 255.0;
                let channel = |byte| if srgb { srgb_tables.decode(byte) } else { unit(byte) };
                [channel(texel[red]), channel(texel[1]), channel(texel[2 - red]), unit(texel[3])]
            }
            Encoding::Half => {
                let bits = u64::from_le_bytes(self.texel(column, row));
                [0, 16, 32, 48].map(|shift| half((bits >> shift) as u16))
            }
            Encoding::TenBit => {
                let bits = u32::from_le_bytes(self.texel(column, row));
                let channel = |shift: u32| (bits >> shift & 1023) as f32 / 1023.0;
                [channel(0), channel(10), channel(20), (bits >> 30) as f32 / 3.0]
            }
        }
    }

    /// Filters bilinearly. `prepare` sees each texel first, so that alpha is premultiplied before it is filtered.
    pub fn sample(&self, srgb: &Srgb, at: &Footprint, prepare: impl Fn(Colour) -> Colour) -> Colour {
        let mix =
            |[a, b]: [Colour; 2], weight: f32| -> Colour { std::array::from_fn(|i| a[i] + (b[i] - a[i]) * weight) };
        let row = |row| mix(at.columns.map(|column| prepare(self.colour(srgb, column, row))), at.weights[0]);
        mix(at.rows.map(row), at.weights[1])
    }
}
