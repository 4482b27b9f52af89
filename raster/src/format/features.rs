//! What each format can be used for.

use ash::vk::{self, FormatFeatureFlags2 as Feature};

use super::{Format, Numeric};
use crate::Samples;

fn when(condition: bool, features: Feature) -> Feature {
    if condition { features } else { Feature::empty() }
}

impl Format {
    /// The features of images. The low 31 bits are the `FormatFeatureFlags` of Vulkan 1.0.
    pub fn image_features(self, tiling: vk::ImageTiling) -> Feature {
        let is_color = self.aspects() == vk::ImageAspectFlags::COLOR;
        let has_depth = self.aspects().contains(vk::ImageAspectFlags::DEPTH);
        let transfer = Feature::TRANSFER_SRC | Feature::TRANSFER_DST | Feature::HOST_IMAGE_TRANSFER_EXT;
        let conversion = Feature::MIDPOINT_CHROMA_SAMPLES
            | Feature::COSITED_CHROMA_SAMPLES
            | Feature::SAMPLED_IMAGE_YCBCR_CONVERSION_LINEAR_FILTER;
        if self.needs_conversion() {
            let sampled = Feature::SAMPLED_IMAGE | Feature::SAMPLED_IMAGE_FILTER_LINEAR;
            return transfer | sampled | conversion | when(self.plane_count() > 1, Feature::DISJOINT);
        }
        let filter = Feature::SAMPLED_IMAGE_FILTER_LINEAR | Feature::SAMPLED_IMAGE_FILTER_MINMAX;
        let read = transfer | Feature::SAMPLED_IMAGE | Feature::BLIT_SRC | when(!self.is_integer(), filter);
        if !is_color || self.is_compressed() {
            let attachment = when(!is_color, Feature::DEPTH_STENCIL_ATTACHMENT | Feature::BLIT_DST);
            let comparison = when(has_depth, Feature::SAMPLED_IMAGE_DEPTH_COMPARISON);
            return when(tiling == vk::ImageTiling::OPTIMAL, read | attachment | comparison);
        }
        if self.has_64_bit_channels() {
            let storage = self.storage_features(Feature::STORAGE_IMAGE, Feature::STORAGE_IMAGE_ATOMIC);
            return when(self.has_atomics(), transfer | storage);
        }
        if self.is_vertex_only() {
            return Feature::empty();
        }
        let render = Feature::COLOR_ATTACHMENT | Feature::BLIT_DST;
        let blend = when(!self.is_integer(), Feature::COLOR_ATTACHMENT_BLEND);
        let is_convertible = self.numeric() == Numeric::Unorm && (self.has_byte_channels() || self.is_padded());
        read | when(self.is_writable(), render | blend)
            | when(is_convertible, conversion)
            | self.storage_features(Feature::STORAGE_IMAGE, Feature::STORAGE_IMAGE_ATOMIC)
    }

    /// The features of texel buffers and vertex attributes.
    pub fn buffer_features(self) -> Feature {
        let is_for_images = self.is_compressed() || self.needs_conversion() || self.is_padded();
        if self.aspects() != vk::ImageAspectFlags::COLOR || is_for_images {
            return Feature::empty();
        }
        let is_attribute = !matches!(self.numeric(), Numeric::SharedExponent | Numeric::Srgb)
            && self.channels()[0].is_some_and(|red| red.bits >= 8);
        let storage = self.storage_features(Feature::STORAGE_TEXEL_BUFFER, Feature::STORAGE_TEXEL_BUFFER_ATOMIC);
        if self.has_64_bit_channels() {
            return Feature::VERTEX_BUFFER | when(self.has_atomics(), storage);
        }
        when(is_attribute, Feature::VERTEX_BUFFER)
            | when(!self.is_vertex_only(), Feature::UNIFORM_TEXEL_BUFFER | storage)
    }

    /// The sample counts of optimally tiled 2D images that are not cube compatible.
    pub fn sample_counts(self) -> vk::SampleCountFlags {
        let attachment = Feature::COLOR_ATTACHMENT | Feature::DEPTH_STENCIL_ATTACHMENT;
        if self.image_features(vk::ImageTiling::OPTIMAL).intersects(attachment) {
            Samples::SUPPORTED
        } else {
            vk::SampleCountFlags::TYPE_1
        }
    }

    fn storage_features(self, plain: Feature, atomic: Feature) -> Feature {
        let formatless = Feature::STORAGE_READ_WITHOUT_FORMAT | Feature::STORAGE_WRITE_WITHOUT_FORMAT;
        let is_storage = self.is_writable() && self.numeric() != Numeric::Srgb && !self.is_small_packed();
        when(is_storage, plain | formatless) | when(self.has_atomics(), atomic)
    }

    fn has_atomics(self) -> bool {
        use vk::Format as F;
        matches!(self.vk(), F::R32_UINT | F::R32_SINT | F::R32_SFLOAT | F::R64_UINT | F::R64_SINT)
    }

    /// The specification gives a scaled image float clear values, and the conformance tests integer ones.
    fn is_vertex_only(self) -> bool {
        matches!(self.numeric(), Numeric::Uscaled | Numeric::Sscaled) || matches!(self.bytes(), 3 | 6)
    }

    /// The rasteriser's blocks need pixels whose size is a power of two.
    fn is_writable(self) -> bool {
        let is_signed_10_bit = matches!(self.numeric(), Numeric::Snorm | Numeric::Sint)
            && self.channels()[0].is_some_and(|red| red.bits == 10);
        self.bytes().is_power_of_two() && self.numeric() != Numeric::SharedExponent && !is_signed_10_bit
    }

    fn is_small_packed(self) -> bool {
        self.channels()[0].is_some_and(|red| red.bits < 8)
    }
}
