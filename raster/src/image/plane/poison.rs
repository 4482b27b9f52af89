//! Loud garbage in place of contents that Vulkan leaves undefined.

use std::ops::Range;

use ash::vk;

use super::Plane;
use crate::format::{Format, PLANES, Texel};
use crate::image::Image;

/// The word that fills memory. It is magenta as RGBA8 or BGRA8, and a huge number as a float. A NaN would often turn
/// into the zero that it replaces.
pub const POISON: u32 = 0x77f0_10f0;

/// Images get stripes of this many rows, so that no picture can equal them by its colour.
const STRIPE_ROWS: u32 = 8;

fn stripes(format: Format) -> [Texel; 2] {
    [([1.0, 0.0, 1.0, 1.0], 0.25, POISON), ([0.0, 1.0, 0.0, 0.5], 0.75, !POISON)].map(|(float32, depth, word)| {
        if format.channels() == [None; 4] {
            [word; 4]
        } else if format.aspects() != vk::ImageAspectFlags::COLOR {
            format.pack_clear(vk::ClearValue {
                depth_stencil: vk::ClearDepthStencilValue { depth, stencil: word & 0xff },
            })
        } else {
            let color = if format.is_integer() {
                vk::ClearColorValue { uint32: [word; 4] }
            } else {
                vk::ClearColorValue { float32 }
            };
            format.pack_clear(vk::ClearValue { color })
        }
    })
}

impl Plane {
    /// Poisons a rectangle of some layers. What lies outside the plane is left out.
    ///
    /// # Safety
    /// The plane's memory is alive, and nothing else is using the rectangle.
    pub unsafe fn poison(&self, rect: vk::Rect2D, layers: Range<u32>) {
        let (texels, [x, y, width, height]) = (stripes(self.format), self.clip(rect));
        for layer in layers.start..layers.end.min(self.layers) {
            for row in y..y + height {
                let line = vk::Rect2D {
                    offset: vk::Offset2D { x: x as i32, y: row as i32 },
                    extent: vk::Extent2D { width, height: 1 },
                };
                // SAFETY: the line is part of the rectangle, which is alive and not in other use.
                unsafe { self.fill(line, layer, texels[(row / STRIPE_ROWS % 2) as usize]) };
            }
        }
    }
}

impl Image {
    /// Poisons whole subresources.
    ///
    /// # Safety
    /// The image's memory is alive, and nothing else is using the subresources.
    pub unsafe fn poison(&self, range: vk::ImageSubresourceRange) {
        let range = self.resolve_range(range);
        let is_3d = self.info.image_type == vk::ImageType::TYPE_3D;
        let layers =
            if is_3d { 0..u32::MAX } else { range.base_array_layer..range.base_array_layer + range.layer_count };
        let planes = &PLANES[..self.info.format.plane_count()];
        let is_all_planes = planes.len() > 1 && range.aspect_mask == vk::ImageAspectFlags::COLOR;
        let is_named =
            |aspect: &_| if is_all_planes { planes.contains(aspect) } else { range.aspect_mask.contains(*aspect) };
        for aspect in (0..u32::BITS).map(|bit| vk::ImageAspectFlags::from_raw(1 << bit)).filter(is_named) {
            for level in range.base_mip_level..range.base_mip_level + range.level_count {
                let plane = self.plane(aspect, level);
                // SAFETY: `resolve_range` cut the levels to the image, which is alive and not in other use.
                unsafe { plane.poison(plane.area(), layers.clone()) };
            }
        }
    }
}
