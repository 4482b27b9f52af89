//! Textures in many formats, and samplers of many kinds.

use std::f32::consts::TAU;

use ash::vk::{self, Format};
use vblank_conformance::Gpu;
use vblank_conformance::client::Image;

pub const FORMATS: [Format; 10] = [
    Format::R8G8B8A8_UNORM,
    Format::R8G8B8A8_SRGB,
    Format::B8G8R8A8_UNORM,
    Format::R8G8_UNORM,
    Format::R8_UNORM,
    Format::R5G6B5_UNORM_PACK16,
    Format::A2B10G10R10_UNORM_PACK32,
    Format::R16G16B16A16_SFLOAT,
    Format::BC1_RGB_UNORM_BLOCK,
    Format::BC3_UNORM_BLOCK,
];

/// A mipmapped texture of smooth, repeating waves. `size` is a power of two.
pub fn map(gpu: &Gpu, format: Format, size: u32, seed: u32) -> Image {
    let extent = vk::Extent2D { width: size, height: size };
    let image = gpu.image(format, extent, vk::ImageUsageFlags::SAMPLED, |info| info.mip_levels(size.ilog2() + 1));
    let block = if matches!(format, Format::BC1_RGB_UNORM_BLOCK | Format::BC3_UNORM_BLOCK) { 4 } else { 1 };
    gpu.run(|commands| {
        for level in 0..=size.ilog2() {
            let side = (size >> level).div_ceil(block);
            // The waves fade in the small levels, as filtering would make them.
            let height = 0.25 * (side as f32 / 16.0).min(1.0).powi(2);
            let wave =
                |place: u32| 0.55 + height * (((place as f32 + 0.5) / side as f32) * 2.0 * TAU + seed as f32).sin();
            let waves: Vec<_> = (0..2 * side).map(wave).collect();
            let mut bytes = Vec::new();
            for (x, y) in (0..side as usize).flat_map(|y| (0..side as usize).map(move |x| (x, y))) {
                encode(format, [waves[x], waves[y], waves[x + y]], &mut bytes);
            }
            commands.upload(&gpu.buffer(&bytes), &image, level);
        }
    });
    image
}

/// Appends an opaque texel, or a block around that colour. Channels are from 0.125 to 1.
fn encode(format: Format, color: [f32; 3], bytes: &mut Vec<u8>) {
    let scaled = |limits: [f32; 3]| [0, 1, 2].map(|channel| (color[channel] * limits[channel]) as u32);
    let [red, green, blue] = scaled([255.0; 3]).map(|channel| channel as u8);
    let packed = || {
        scaled([31.0, 63.0, 31.0])
            .into_iter()
            .zip([11, 5, 0])
            .map(|(value, shift)| (value << shift) as u16)
            .sum::<u16>()
    };
    match format {
        Format::B8G8R8A8_UNORM => bytes.extend([blue, green, red, 255]),
        Format::R8G8_UNORM => bytes.extend([red, green]),
        Format::R8_UNORM => bytes.push(red),
        Format::R5G6B5_UNORM_PACK16 => bytes.extend(packed().to_le_bytes()),
        Format::A2B10G10R10_UNORM_PACK32 => {
            let [red, green, blue] = scaled([1023.0; 3]);
            bytes.extend((3 << 30 | blue << 20 | green << 10 | red).to_le_bytes());
        }
        Format::R16G16B16A16_SFLOAT => {
            // A normal number keeps its upper bits, with the exponent's bias changed from 127 to 15.
            let half = |value: f32| ((value.to_bits() >> 13) - (112 << 10)) as u16;
            bytes.extend(color.into_iter().chain([1.0]).flat_map(|value| half(value).to_le_bytes()));
        }
        Format::BC1_RGB_UNORM_BLOCK | Format::BC3_UNORM_BLOCK => {
            bytes.extend(
                (format == Format::BC3_UNORM_BLOCK).then_some([255, 255, 0, 0, 0, 0, 0, 0]).into_iter().flatten(),
            );
            // Two end points a step apart in each channel, and all four mixtures of them.
            bytes.extend([packed(), packed() - 0x0821, 0x1be4, 0x4eb1].into_iter().flat_map(u16::to_le_bytes));
        }
        _ => bytes.extend([red, green, blue, 255]),
    }
}

/// A repeating, trilinear sampler, as `adjust` changes it.
pub fn sampler(gpu: &Gpu, adjust: impl FnOnce(vk::SamplerCreateInfo) -> vk::SamplerCreateInfo) -> vk::Sampler {
    let info = vk::SamplerCreateInfo::default()
        .mag_filter(vk::Filter::LINEAR)
        .min_filter(vk::Filter::LINEAR)
        .mipmap_mode(vk::SamplerMipmapMode::LINEAR)
        .max_lod(vk::LOD_CLAMP_NONE);
    // SAFETY: the device has every Vulkan 1.0 feature that the scenes' samplers use.
    gpu.own(unsafe { gpu.device.create_sampler(&adjust(info), None) }, ash::Device::destroy_sampler)
}

pub fn addressed(info: vk::SamplerCreateInfo, mode: vk::SamplerAddressMode) -> vk::SamplerCreateInfo {
    info.address_mode_u(mode).address_mode_v(mode)
}
