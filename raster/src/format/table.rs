//! The layout of every known format. Vulkan numbers its formats in runs that share a layout.

use ash::vk::{self, Format as F, ImageAspectFlags as Aspect};

use super::Numeric::{self, *};
use super::ycbcr::Arrangement::{self, *};
use super::{Channel, Codec, YcbcrLayout};

#[derive(Clone, Copy)]
pub(super) struct Info {
    pub format: vk::Format,
    /// Zero in the gaps of the table.
    pub bytes: u8,
    pub numeric: Numeric,
    pub channels: [Option<Channel>; 4],
    pub aspects: Aspect,
    pub codec: Option<Codec>,
    /// The width and height, in texels, of what `bytes` measures.
    pub block: [u8; 2],
    pub ycbcr: Option<YcbcrLayout>,
}

/// The first and last of each range of numbers that the table holds, one range after another.
const RANGES: [(F, F); 5] = [
    (F::UNDEFINED, F::ASTC_12X12_SRGB_BLOCK),
    (F::G8B8G8R8_422_UNORM, F::G16_B16_R16_3PLANE_444_UNORM),
    (F::G8_B8R8_2PLANE_444_UNORM, F::G16_B16R16_2PLANE_444_UNORM),
    (F::A4R4G4B4_UNORM_PACK16, F::A4B4G4R4_UNORM_PACK16),
    (F::A1B5G5R5_UNORM_PACK16_KHR, F::A8_UNORM_KHR),
];
const COUNT: usize = position(F::from_raw(-1));
const _: () = assert!(COUNT <= 256, "a format's code is a byte");

/// The length of the table for a format that is in no range.
const fn position(format: vk::Format) -> usize {
    let (raw, mut start, mut range) = (format.as_raw(), 0, 0);
    while range < RANGES.len() {
        let (first, last) = (RANGES[range].0.as_raw(), RANGES[range].1.as_raw());
        if first <= raw && raw <= last {
            return start + (raw - first) as usize;
        }
        start += (last - first) as usize + 1;
        range += 1;
    }
    start
}

pub(super) fn index(format: vk::Format) -> Option<u8> {
    let index = position(format);
    TABLE.get(index).filter(|info| info.bytes != 0).map(|_| index as u8)
}

/// Each channel's offset and size in bits, from red on.
type Fields = &'static [(u8, u8)];

const NUMERICS_8: &[Numeric] = &[Unorm, Snorm, Uscaled, Sscaled, Uint, Sint, Srgb];
const NUMERICS_10: &[Numeric] = &[Unorm, Snorm, Uscaled, Sscaled, Uint, Sint];
const NUMERICS_16: &[Numeric] = &[Unorm, Snorm, Uscaled, Sscaled, Uint, Sint, Sfloat];
const NUMERICS_32: &[Numeric] = &[Uint, Sint, Sfloat];

/// The first format of a run, its size in bytes, its channels, and what differs along the run.
///
/// Nothing converts a 64-bit channel. Shaders get its two words as if each were a channel.
const COLOR: &[(F, u8, Fields, &[Numeric])] = &[
    (F::R4G4_UNORM_PACK8, 1, &[(4, 4), (0, 4)], &[Unorm]),
    (F::R4G4B4A4_UNORM_PACK16, 2, &[(12, 4), (8, 4), (4, 4), (0, 4)], &[Unorm]),
    (F::B4G4R4A4_UNORM_PACK16, 2, &[(4, 4), (8, 4), (12, 4), (0, 4)], &[Unorm]),
    (F::A4R4G4B4_UNORM_PACK16, 2, &[(8, 4), (4, 4), (0, 4), (12, 4)], &[Unorm]),
    (F::A4B4G4R4_UNORM_PACK16, 2, &[(0, 4), (4, 4), (8, 4), (12, 4)], &[Unorm]),
    (F::R5G6B5_UNORM_PACK16, 2, &[(11, 5), (5, 6), (0, 5)], &[Unorm]),
    (F::B5G6R5_UNORM_PACK16, 2, &[(0, 5), (5, 6), (11, 5)], &[Unorm]),
    (F::R5G5B5A1_UNORM_PACK16, 2, &[(11, 5), (6, 5), (1, 5), (0, 1)], &[Unorm]),
    (F::B5G5R5A1_UNORM_PACK16, 2, &[(1, 5), (6, 5), (11, 5), (0, 1)], &[Unorm]),
    (F::A1R5G5B5_UNORM_PACK16, 2, &[(10, 5), (5, 5), (0, 5), (15, 1)], &[Unorm]),
    (F::A1B5G5R5_UNORM_PACK16_KHR, 2, &[(0, 5), (5, 5), (10, 5), (15, 1)], &[Unorm]),
    (F::R8_UNORM, 1, &[(0, 8)], NUMERICS_8),
    (F::R8G8_UNORM, 2, &[(0, 8), (8, 8)], NUMERICS_8),
    (F::R8G8B8_UNORM, 3, &[(0, 8), (8, 8), (16, 8)], NUMERICS_8),
    (F::B8G8R8_UNORM, 3, &[(16, 8), (8, 8), (0, 8)], NUMERICS_8),
    (F::R8G8B8A8_UNORM, 4, &[(0, 8), (8, 8), (16, 8), (24, 8)], NUMERICS_8),
    (F::B8G8R8A8_UNORM, 4, &[(16, 8), (8, 8), (0, 8), (24, 8)], NUMERICS_8),
    (F::A8B8G8R8_UNORM_PACK32, 4, &[(0, 8), (8, 8), (16, 8), (24, 8)], NUMERICS_8),
    (F::A2R10G10B10_UNORM_PACK32, 4, &[(20, 10), (10, 10), (0, 10), (30, 2)], NUMERICS_10),
    (F::A2B10G10R10_UNORM_PACK32, 4, &[(0, 10), (10, 10), (20, 10), (30, 2)], NUMERICS_10),
    (F::R16_UNORM, 2, &[(0, 16)], NUMERICS_16),
    (F::R16G16_UNORM, 4, &[(0, 16), (16, 16)], NUMERICS_16),
    (F::R16G16B16_UNORM, 6, &[(0, 16), (16, 16), (32, 16)], NUMERICS_16),
    (F::R16G16B16A16_UNORM, 8, &[(0, 16), (16, 16), (32, 16), (48, 16)], NUMERICS_16),
    (F::R10X6_UNORM_PACK16, 2, &[(6, 10)], &[Unorm]),
    (F::R10X6G10X6_UNORM_2PACK16, 4, &[(6, 10), (22, 10)], &[Unorm]),
    (F::R10X6G10X6B10X6A10X6_UNORM_4PACK16, 8, &[(6, 10), (22, 10), (38, 10), (54, 10)], &[Unorm]),
    (F::R12X4_UNORM_PACK16, 2, &[(4, 12)], &[Unorm]),
    (F::R12X4G12X4_UNORM_2PACK16, 4, &[(4, 12), (20, 12)], &[Unorm]),
    (F::R12X4G12X4B12X4A12X4_UNORM_4PACK16, 8, &[(4, 12), (20, 12), (36, 12), (52, 12)], &[Unorm]),
    (F::R32_UINT, 4, &[(0, 32)], NUMERICS_32),
    (F::R32G32_UINT, 8, &[(0, 32), (32, 32)], NUMERICS_32),
    (F::R32G32B32_UINT, 12, &[(0, 32), (32, 32), (64, 32)], NUMERICS_32),
    (F::R32G32B32A32_UINT, 16, &[(0, 32), (32, 32), (64, 32), (96, 32)], NUMERICS_32),
    (F::R64_UINT, 8, &[(0, 32), (32, 32)], NUMERICS_32),
    (F::R64G64_UINT, 16, &[], NUMERICS_32),
    (F::R64G64B64_UINT, 24, &[], NUMERICS_32),
    (F::R64G64B64A64_UINT, 32, &[], NUMERICS_32),
    (F::B10G11R11_UFLOAT_PACK32, 4, &[(0, 11), (11, 11), (22, 10)], &[Ufloat]),
    (F::E5B9G9R9_UFLOAT_PACK32, 4, &[(0, 9), (9, 9), (18, 9)], &[SharedExponent]),
];

const DEPTH_AND_STENCIL: Aspect = Aspect::from_raw(Aspect::DEPTH.as_raw() | Aspect::STENCIL.as_raw());

const DEPTH_STENCIL: &[(F, u8, Fields, Numeric, Aspect)] = &[
    (F::D16_UNORM, 2, &[(0, 16)], Unorm, Aspect::DEPTH),
    (F::X8_D24_UNORM_PACK32, 4, &[(0, 24)], Unorm, Aspect::DEPTH),
    (F::D32_SFLOAT, 4, &[(0, 32)], Sfloat, Aspect::DEPTH),
    (F::S8_UINT, 1, &[(0, 8)], Uint, Aspect::STENCIL),
    (F::D16_UNORM_S8_UINT, 3, &[], Unorm, DEPTH_AND_STENCIL),
    (F::D24_UNORM_S8_UINT, 4, &[], Unorm, DEPTH_AND_STENCIL),
    (F::D32_SFLOAT_S8_UINT, 5, &[], Sfloat, DEPTH_AND_STENCIL),
];

/// Each is a run of two.
const COMPRESSED: &[(F, u8, Codec, [Numeric; 2])] = &[
    (F::BC1_RGB_UNORM_BLOCK, 8, Codec::Bc1Opaque, [Unorm, Srgb]),
    (F::BC1_RGBA_UNORM_BLOCK, 8, Codec::Bc1, [Unorm, Srgb]),
    (F::BC2_UNORM_BLOCK, 16, Codec::Bc2, [Unorm, Srgb]),
    (F::BC3_UNORM_BLOCK, 16, Codec::Bc3, [Unorm, Srgb]),
    (F::BC4_UNORM_BLOCK, 8, Codec::Bc4, [Unorm, Snorm]),
    (F::BC5_UNORM_BLOCK, 16, Codec::Bc5, [Unorm, Snorm]),
    (F::BC6H_UFLOAT_BLOCK, 16, Codec::Bc6, [Ufloat, Sfloat]),
    (F::BC7_UNORM_BLOCK, 16, Codec::Bc7, [Unorm, Srgb]),
    (F::ETC2_R8G8B8_UNORM_BLOCK, 8, Codec::Etc2Opaque, [Unorm, Srgb]),
    (F::ETC2_R8G8B8A1_UNORM_BLOCK, 8, Codec::Etc2PunchThrough, [Unorm, Srgb]),
    (F::ETC2_R8G8B8A8_UNORM_BLOCK, 16, Codec::Etc2, [Unorm, Srgb]),
    (F::EAC_R11_UNORM_BLOCK, 8, Codec::EacRed, [Unorm, Snorm]),
    (F::EAC_R11G11_UNORM_BLOCK, 16, Codec::EacRedGreen, [Unorm, Snorm]),
];

/// Each is a run of two, `UNORM` and `SRGB`.
const ASTC_BLOCKS: [[u8; 2]; 14] = [
    [4, 4],
    [5, 4],
    [5, 5],
    [6, 5],
    [6, 6],
    [8, 5],
    [8, 6],
    [8, 8],
    [10, 5],
    [10, 6],
    [10, 8],
    [10, 10],
    [12, 10],
    [12, 12],
];

/// For each depth of 8, 10, 12 and 16 bits: the first of its run, and [`YcbcrLayout::groups`].
const YCBCR: [(F, [F; 3]); 4] = [
    (F::G8B8G8R8_422_UNORM, [F::R8_UNORM, F::R8G8_UNORM, F::R8G8B8A8_UNORM]),
    (
        F::G10X6B10X6G10X6R10X6_422_UNORM_4PACK16,
        [F::R10X6_UNORM_PACK16, F::R10X6G10X6_UNORM_2PACK16, F::R10X6G10X6B10X6A10X6_UNORM_4PACK16],
    ),
    (
        F::G12X4B12X4G12X4R12X4_422_UNORM_4PACK16,
        [F::R12X4_UNORM_PACK16, F::R12X4G12X4_UNORM_2PACK16, F::R12X4G12X4B12X4A12X4_UNORM_4PACK16],
    ),
    (F::G16B16G16R16_422_UNORM, [F::R16_UNORM, F::R16G16_UNORM, F::R16G16B16A16_UNORM]),
];

/// What differs along such a run. The last came later, and has a run of its own over the depths.
const YCBCR_RUN: [(Arrangement, [u32; 2]); 8] = [
    (LumaFirst, [1, 0]),
    (ChromaFirst, [1, 0]),
    (ThreePlanes, [1, 1]),
    (TwoPlanes, [1, 1]),
    (ThreePlanes, [1, 0]),
    (TwoPlanes, [1, 0]),
    (ThreePlanes, [0, 0]),
    (TwoPlanes, [0, 0]),
];

const fn describe_ycbcr(depth: usize, kind: usize) -> Info {
    let ((first, groups), (arrangement, chroma_shift)) = (YCBCR[depth], YCBCR_RUN[kind]);
    let (first, step) = if kind == YCBCR_RUN.len() - 1 { (F::G8_B8R8_2PLANE_444_UNORM, depth) } else { (first, kind) };
    let (samples, block) = if matches!(arrangement, LumaFirst | ChromaFirst) { (4, [2, 1]) } else { (3, [1, 1]) };
    let bytes = if depth == 0 { samples } else { 2 * samples };
    Info {
        block,
        ycbcr: Some(YcbcrLayout { arrangement, chroma_shift, groups }),
        ..describe(first, step, bytes, &[], Unorm)
    }
}

const fn describe(first: F, step: usize, bytes: u8, fields: Fields, numeric: Numeric) -> Info {
    let mut channels = [None; 4];
    let mut index = 0;
    while index < fields.len() {
        let (offset, bits) = fields[index];
        let numeric = if index == 3 && matches!(numeric, Srgb) { Unorm } else { numeric };
        channels[index] = Some(Channel { offset, bits, numeric });
        index += 1;
    }
    let format = F::from_raw(first.as_raw() + step as i32);
    Info { format, bytes, numeric, channels, aspects: Aspect::COLOR, codec: None, block: [1, 1], ycbcr: None }
}

pub(super) static TABLE: [Info; COUNT] = {
    let mut table = [describe(F::UNDEFINED, 0, 0, &[], Unorm); COUNT];
    let mut run = 0;
    while run < COLOR.len() {
        let (first, bytes, fields, numerics) = COLOR[run];
        let mut step = 0;
        while step < numerics.len() {
            table[position(first) + step] = describe(first, step, bytes, fields, numerics[step]);
            step += 1;
        }
        run += 1;
    }
    let red = table[position(F::R8_UNORM)];
    table[position(F::A8_UNORM_KHR)] =
        Info { format: F::A8_UNORM_KHR, channels: [None, None, None, red.channels[0]], ..red };
    let mut index = 0;
    while index < DEPTH_STENCIL.len() {
        let (format, bytes, fields, numeric, aspects) = DEPTH_STENCIL[index];
        table[position(format)] = Info { aspects, ..describe(format, 0, bytes, fields, numeric) };
        index += 1;
    }
    let mut index = 0;
    while index < 2 * COMPRESSED.len() {
        let ((first, bytes, codec, numerics), step) = (COMPRESSED[index / 2], index % 2);
        table[position(first) + step] =
            Info { codec: Some(codec), block: [4, 4], ..describe(first, step, bytes, &[], numerics[step]) };
        index += 1;
    }
    let mut step = 0;
    while step < 2 * ASTC_BLOCKS.len() {
        let astc = describe(F::ASTC_4X4_UNORM_BLOCK, step, 16, &[], [Unorm, Srgb][step % 2]);
        table[position(astc.format)] = Info { codec: Some(Codec::Astc), block: ASTC_BLOCKS[step / 2], ..astc };
        step += 1;
    }
    let mut index = 0;
    while index < YCBCR.len() * YCBCR_RUN.len() {
        let info = describe_ycbcr(index / YCBCR_RUN.len(), index % YCBCR_RUN.len());
        table[position(info.format)] = info;
        index += 1;
    }
    table
};
