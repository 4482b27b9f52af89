//! The state of a view and of a sampler that sampling code is specialised on, each packed into a word.

use ash::vk;

use crate::format::Format;

/// Zero is a null descriptor.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub(crate) struct ImageKey(u32);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub(crate) struct SamplerKey(u32);

/// What a YCbCr conversion adds to a sampler. Its swizzle is left to the views, which name the same conversion.
#[derive(Clone, Copy, Debug)]
pub struct ConversionKey(u32);

/// What the code of one image operation depends on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub(crate) struct TextureKey {
    pub image: ImageKey,
    pub sampler: SamplerKey,
}

fn flag(holds: bool, bit: u32) -> u32 {
    if holds { bit } else { 0 }
}

fn three_bits(word: u32, shift: u32) -> i32 {
    (word >> shift & 7) as i32
}

impl ImageKey {
    const COMPONENTS: u32 = 8;
    const MIPMAPPED: u32 = 1 << 20;
    const MANY_LEVELS: u32 = 1 << 21;
    const POWER_OF_TWO: u32 = 1 << 22;
    const LAYERED: u32 = 1 << 24;
    const BLOCKS: u32 = 1 << 25;
    /// The shift of the logarithm of the sample count.
    const SAMPLES: u32 = 26;

    pub fn new(format: Format) -> Self {
        Self(format.code().into())
    }

    pub fn with_components(self, vk::ComponentMapping { r, g, b, a }: vk::ComponentMapping) -> Self {
        let fields = [r, g, b, a].into_iter().zip(0..).map(|(swizzle, index)| {
            let is_identity = swizzle.as_raw() == vk::ComponentSwizzle::R.as_raw() + index;
            flag(!is_identity, swizzle.as_raw() as u32 & 7) << (Self::COMPONENTS + 3 * index as u32)
        });
        Self(fields.fold(self.0, |key, field| key | field))
    }

    pub fn without_components(self) -> Self {
        Self(self.0 & !(0xfff << Self::COMPONENTS))
    }

    pub fn with_shape(self, view_type: vk::ImageViewType, extent: [u32; 3], levels: u32, samples: u32) -> Self {
        let sides = if view_type == vk::ImageViewType::TYPE_3D { 3 } else { 2 };
        let flags = flag(levels > 1, Self::MIPMAPPED)
            | flag(levels > 8, Self::MANY_LEVELS)
            | flag(extent[..sides].iter().all(|side| side.is_power_of_two()), Self::POWER_OF_TWO)
            | (samples.max(1).ilog2() << Self::SAMPLES)
            | flag(extent[2] > 1, Self::LAYERED);
        Self(self.0 | flags)
    }

    pub fn with_blocks(self) -> Self {
        Self(self.0 | Self::BLOCKS)
    }

    /// Without what only sampling needs, so that fewer routines are made.
    pub fn unfiltered(self) -> Self {
        Self(self.0 & !Self::POWER_OF_TWO)
    }

    /// `None` for a null descriptor.
    pub fn format(self) -> Option<Format> {
        Format::from_code(self.0 as u8)
    }

    pub fn component(self, index: usize) -> vk::ComponentSwizzle {
        vk::ComponentSwizzle::from_raw(three_bits(self.0, Self::COMPONENTS + 3 * index as u32))
    }

    pub fn is_mipmapped(self) -> bool {
        self.0 & Self::MIPMAPPED != 0
    }

    /// Whether there are more than eight.
    pub fn has_many_levels(self) -> bool {
        self.0 & Self::MANY_LEVELS != 0
    }

    pub fn is_power_of_two(self) -> bool {
        self.0 & Self::POWER_OF_TWO != 0
    }

    /// Whether there is more than one layer or slice.
    pub fn is_layered(self) -> bool {
        self.0 & Self::LAYERED != 0
    }

    /// Whether the texels are the blocks of a compressed image.
    pub fn has_blocks(self) -> bool {
        self.0 & Self::BLOCKS != 0
    }

    pub fn samples(self) -> u32 {
        1 << three_bits(self.0, Self::SAMPLES)
    }
}

impl SamplerKey {
    const ADDRESS_MODES: u32 = 0;
    const COMPARE_OP: u32 = 9;
    const REDUCTION: u32 = 12;
    const MAG_LINEAR: u32 = 1 << 15;
    const MIN_LINEAR: u32 = 1 << 16;
    const MIPMAP_LINEAR: u32 = 1 << 17;
    const UNNORMALIZED: u32 = 1 << 18;
    const ANISOTROPIC: u32 = 1 << 19;
    const NON_SEAMLESS: u32 = 1 << 20;
    const YCBCR_MODEL: u32 = 21;
    const NARROW_RANGE: u32 = 1 << 24;
    const MIDPOINT_CHROMA: [u32; 2] = [1 << 25, 1 << 26];

    pub fn new(info: &vk::SamplerCreateInfo, reduction: vk::SamplerReductionMode) -> Self {
        let field = |value: i32, shift: u32| (value as u32 & 7) << shift;
        Self(
            field(info.address_mode_u.as_raw(), Self::ADDRESS_MODES)
                | field(info.address_mode_v.as_raw(), Self::ADDRESS_MODES + 3)
                | field(info.address_mode_w.as_raw(), Self::ADDRESS_MODES + 6)
                | flag(info.compare_enable != 0, field(info.compare_op.as_raw(), Self::COMPARE_OP))
                | field(reduction.as_raw(), Self::REDUCTION)
                | flag(info.mag_filter == vk::Filter::LINEAR, Self::MAG_LINEAR)
                | flag(info.min_filter == vk::Filter::LINEAR, Self::MIN_LINEAR)
                | flag(info.mipmap_mode == vk::SamplerMipmapMode::LINEAR, Self::MIPMAP_LINEAR)
                | flag(info.unnormalized_coordinates != 0, Self::UNNORMALIZED)
                | flag(info.anisotropy_enable != 0 && info.max_anisotropy > 1.0, Self::ANISOTROPIC)
                | flag(info.flags.contains(vk::SamplerCreateFlags::NON_SEAMLESS_CUBE_MAP_EXT), Self::NON_SEAMLESS),
        )
    }

    pub fn with_conversion(self, conversion: ConversionKey) -> Self {
        Self(self.0 | conversion.0)
    }

    pub fn ycbcr_model(self) -> vk::SamplerYcbcrModelConversion {
        vk::SamplerYcbcrModelConversion::from_raw(three_bits(self.0, Self::YCBCR_MODEL))
    }

    pub fn has_narrow_range(self) -> bool {
        self.0 & Self::NARROW_RANGE != 0
    }

    pub fn has_midpoint_chroma(self, axis: usize) -> bool {
        self.0 & Self::MIDPOINT_CHROMA[axis] != 0
    }

    pub fn address_mode(self, axis: usize) -> vk::SamplerAddressMode {
        vk::SamplerAddressMode::from_raw(three_bits(self.0, Self::ADDRESS_MODES + 3 * axis as u32))
    }

    pub fn compare_op(self) -> vk::CompareOp {
        vk::CompareOp::from_raw(three_bits(self.0, Self::COMPARE_OP))
    }

    pub fn reduction(self) -> vk::SamplerReductionMode {
        vk::SamplerReductionMode::from_raw(three_bits(self.0, Self::REDUCTION))
    }

    pub fn magnifies_linearly(self) -> bool {
        self.0 & Self::MAG_LINEAR != 0
    }

    pub fn minifies_linearly(self) -> bool {
        self.0 & Self::MIN_LINEAR != 0
    }

    pub fn blends_levels(self) -> bool {
        self.0 & Self::MIPMAP_LINEAR != 0
    }

    pub fn is_unnormalized(self) -> bool {
        self.0 & Self::UNNORMALIZED != 0
    }

    pub fn is_anisotropic(self) -> bool {
        self.0 & Self::ANISOTROPIC != 0
    }

    pub fn is_seamless(self) -> bool {
        self.0 & Self::NON_SEAMLESS == 0
    }
}

impl ConversionKey {
    pub fn new(info: &vk::SamplerYcbcrConversionCreateInfo) -> Self {
        let [across, down] = SamplerKey::MIDPOINT_CHROMA;
        Self(
            (info.ycbcr_model.as_raw() as u32 & 7) << SamplerKey::YCBCR_MODEL
                | flag(info.ycbcr_range == vk::SamplerYcbcrRange::ITU_NARROW, SamplerKey::NARROW_RANGE)
                | flag(info.x_chroma_offset == vk::ChromaLocation::MIDPOINT, across)
                | flag(info.y_chroma_offset == vk::ChromaLocation::MIDPOINT, down),
        )
    }
}
