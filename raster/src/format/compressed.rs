//! Decodes compressed blocks.

use ash::vk;

use super::{Format, Numeric, astc};

/// The most that a block decodes to: that of ASTC 12x12.
pub(crate) const MAX_DECODED_BYTES: usize = 12 * 12 * 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Codec {
    Bc1Opaque,
    Bc1,
    Bc2,
    Bc3,
    Bc4,
    Bc5,
    Bc6,
    Bc7,
    Etc2Opaque,
    Etc2PunchThrough,
    Etc2,
    EacRed,
    EacRedGreen,
    /// The LDR profile.
    Astc,
}

impl Codec {
    pub(super) fn decoded(self, numeric: Numeric) -> vk::Format {
        match (self, numeric) {
            (Codec::Bc4 | Codec::EacRed, Numeric::Snorm) => vk::Format::R16_SNORM,
            (Codec::Bc4 | Codec::EacRed, _) => vk::Format::R16_UNORM,
            (Codec::Bc5 | Codec::EacRedGreen, Numeric::Snorm) => vk::Format::R16G16_SNORM,
            (Codec::Bc5 | Codec::EacRedGreen, _) => vk::Format::R16G16_UNORM,
            (Codec::Bc6, _) => vk::Format::R16G16B16A16_SFLOAT,
            (Codec::Etc2Opaque | Codec::Etc2PunchThrough | Codec::Etc2 | Codec::Astc, Numeric::Srgb) => {
                vk::Format::B8G8R8A8_SRGB
            }
            (Codec::Etc2Opaque | Codec::Etc2PunchThrough | Codec::Etc2 | Codec::Astc, _) => vk::Format::B8G8R8A8_UNORM,
            (_, Numeric::Srgb) => vk::Format::R8G8B8A8_SRGB,
            _ => vk::Format::R8G8B8A8_UNORM,
        }
    }

    /// Whether the decoded copy has an alpha channel that the format lacks.
    pub fn is_opaque(self) -> bool {
        matches!(self, Codec::Bc1Opaque | Codec::Bc6 | Codec::Etc2Opaque)
    }
}

/// The unsigned and the signed format of each compatibility class that has both.
const SIGN_PAIRS: [[vk::Format; 2]; 5] = [
    [vk::Format::BC4_UNORM_BLOCK, vk::Format::BC4_SNORM_BLOCK],
    [vk::Format::BC5_UNORM_BLOCK, vk::Format::BC5_SNORM_BLOCK],
    [vk::Format::BC6H_UFLOAT_BLOCK, vk::Format::BC6H_SFLOAT_BLOCK],
    [vk::Format::EAC_R11_UNORM_BLOCK, vk::Format::EAC_R11_SNORM_BLOCK],
    [vk::Format::EAC_R11G11_UNORM_BLOCK, vk::Format::EAC_R11G11_SNORM_BLOCK],
];

impl Format {
    /// The other format of the same compatibility class, if the same blocks decode to other bits in it.
    pub(crate) fn with_opposite_sign(self) -> Option<Format> {
        let [unsigned, signed] = SIGN_PAIRS.into_iter().find(|pair| pair.contains(&self.vk()))?;
        Format::new(if self.is_signed() { unsigned } else { signed })
    }

    fn is_signed(self) -> bool {
        matches!(self.numeric(), Numeric::Snorm | Numeric::Sfloat)
    }

    /// Writes the block's texels, row by row and in the [decoded](Format::decoded) format.
    pub(crate) fn decode_block(self, block: &[u8], texels: &mut [u8; MAX_DECODED_BYTES]) {
        let signed = self.is_signed();
        match self.codec().expect("the format is compressed") {
            Codec::Bc1 | Codec::Bc1Opaque => bcdec_rs::bc1(block, texels, 16),
            Codec::Bc2 => bcdec_rs::bc2(block, texels, 16),
            Codec::Bc3 => bcdec_rs::bc3(block, texels, 16),
            Codec::Bc7 => bcdec_rs::bc7(block, texels, 16),
            Codec::Bc4 | Codec::Bc5 => interleave(block, texels, |half| bc4(half, signed)),
            Codec::EacRed | Codec::EacRedGreen => interleave(block, texels, |half| eac(half, signed)),
            Codec::Astc => astc::decode(block, self.block_extent(), texels),
            Codec::Bc6 => bc6(block, texels, signed),
            Codec::Etc2Opaque => etc2(texture2ddecoder::decode_etc2_rgb_block, block, texels),
            Codec::Etc2 => etc2(texture2ddecoder::decode_etc2_rgba8_block, block, texels),
            Codec::Etc2PunchThrough => {
                etc2(texture2ddecoder::decode_etc2_rgba1_block, block, texels);
                // Transparent texels are black, but the decoder leaves their colour.
                texels.chunks_exact_mut(4).filter(|texel| texel[3] == 0).for_each(|texel| texel.fill(0));
            }
        }
    }
}

fn etc2(decode: fn(&[u8], &mut [u32]), block: &[u8], texels: &mut [u8]) {
    let mut words = [0; 16];
    decode(block, &mut words);
    texels.chunks_exact_mut(4).zip(words).for_each(|(texel, word)| texel.copy_from_slice(&word.to_le_bytes()));
}

/// Each eight bytes of `block` hold one channel.
fn interleave(block: &[u8], texels: &mut [u8], decode: impl Fn(&[u8]) -> [u16; 16]) {
    let channels = block.len() / 8;
    for (channel, half) in block.chunks_exact(8).enumerate() {
        for (texel, value) in texels.chunks_exact_mut(2 * channels).zip(decode(half)) {
            texel[2 * channel..][..2].copy_from_slice(&value.to_le_bytes());
        }
    }
}

fn bc4(block: &[u8], signed: bool) -> [u16; 16] {
    let mut values = [0.0; 16];
    bcdec_rs::bc4_float(block, &mut values, 4, signed);
    let largest = if signed { 32767.0 } else { 65535.0 };
    values.map(|value| (value.max(-1.0) * largest + 0.5f32.copysign(value)) as i32 as u16)
}

fn bc6(block: &[u8], texels: &mut [u8], signed: bool) {
    let mut halves = [0; 48];
    bcdec_rs::bc6h_half(block, &mut halves, 12, signed);
    for (texel, rgb) in texels.chunks_exact_mut(8).zip(halves.chunks_exact(3)) {
        texel
            .chunks_exact_mut(2)
            .zip(rgb.iter().chain(&[0]))
            .for_each(|(bytes, half)| bytes.copy_from_slice(&half.to_le_bytes()));
    }
}

/// The crate's own EAC decoder keeps only eight of the eleven bits. ETC2's alpha has the same modifiers, so decoding
/// the indices as alpha around 128, with a multiplier of one, gives each texel's modifier.
fn eac(block: &[u8], signed: bool) -> [u16; 16] {
    let mut probe = [128, 0x10 | block[1] & 0xf, 0, 0, 0, 0, 0, 0];
    probe[2..].copy_from_slice(&block[2..]);
    let mut alphas = [0; 16];
    texture2ddecoder::decode_etc2_a8_block(&probe, &mut alphas);
    let multiplier = (i32::from(block[1] >> 4) * 8).max(1);
    alphas.map(|word| {
        let step = ((word >> 24) as i32 - 128) * multiplier;
        if signed {
            let value = (i32::from(block[0] as i8).max(-127) * 8 + step).clamp(-1023, 1023);
            (value.signum() * (value.abs() << 5 | value.abs() >> 5)) as u16
        } else {
            let value = (i32::from(block[0]) * 8 + 4 + step).clamp(0, 2047);
            (value << 5 | value >> 6) as u16
        }
    })
}
