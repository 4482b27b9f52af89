//! Swapchain formats.

use ash::vk;

/// How the compositor reads a colour texel.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Encoding {
    /// Four bytes, with red at the given offset and blue opposite.
    Bytes {
        red: usize,
        srgb: bool,
    },
    Half,
    TenBit,
}

impl Encoding {
    pub fn texel_size(self) -> usize {
        if self == Self::Half { 8 } else { 4 }
    }
}

#[derive(Clone, Copy)]
pub struct Format {
    pub vulkan: vk::Format,
    pub aspects: vk::ImageAspectFlags,
    /// `None` for depth formats.
    pub encoding: Option<Encoding>,
}

const fn colour(vulkan: vk::Format, encoding: Encoding) -> Format {
    Format { vulkan, aspects: vk::ImageAspectFlags::COLOR, encoding: Some(encoding) }
}

const fn depth(vulkan: vk::Format, aspects: vk::ImageAspectFlags) -> Format {
    Format { vulkan, aspects, encoding: None }
}

const DEPTH: vk::ImageAspectFlags = vk::ImageAspectFlags::DEPTH;
const DEPTH_STENCIL: vk::ImageAspectFlags =
    vk::ImageAspectFlags::from_raw(DEPTH.as_raw() | vk::ImageAspectFlags::STENCIL.as_raw());

/// In order of preference.
pub const FORMATS: &[Format] = &[
    colour(vk::Format::R8G8B8A8_SRGB, Encoding::Bytes { red: 0, srgb: true }),
    colour(vk::Format::B8G8R8A8_SRGB, Encoding::Bytes { red: 2, srgb: true }),
    colour(vk::Format::R8G8B8A8_UNORM, Encoding::Bytes { red: 0, srgb: false }),
    colour(vk::Format::B8G8R8A8_UNORM, Encoding::Bytes { red: 2, srgb: false }),
    colour(vk::Format::R16G16B16A16_SFLOAT, Encoding::Half),
    colour(vk::Format::A2B10G10R10_UNORM_PACK32, Encoding::TenBit),
    depth(vk::Format::D32_SFLOAT, DEPTH),
    depth(vk::Format::D16_UNORM, DEPTH),
    depth(vk::Format::D24_UNORM_S8_UINT, DEPTH_STENCIL),
    depth(vk::Format::D32_SFLOAT_S8_UINT, DEPTH_STENCIL),
];

impl Format {
    pub fn is_colour(self) -> bool {
        self.encoding.is_some()
    }

    /// The layout that images are in whenever the application has them.
    pub fn attachment_layout(self) -> vk::ImageLayout {
        if self.is_colour() {
            vk::ImageLayout::COLOR_ATTACHMENT_OPTIMAL
        } else {
            vk::ImageLayout::DEPTH_STENCIL_ATTACHMENT_OPTIMAL
        }
    }

    /// What every image needs, whatever the application asks for: its layout, the first clear and the compositor's copy.
    pub fn own_usage(self) -> vk::ImageUsageFlags {
        use vk::ImageUsageFlags as Usage;
        let rest = if self.is_colour() {
            Usage::COLOR_ATTACHMENT | Usage::TRANSFER_SRC
        } else {
            Usage::DEPTH_STENCIL_ATTACHMENT
        };
        rest | Usage::TRANSFER_DST
    }
}
