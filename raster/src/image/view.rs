//! Image views.

use ash::vk;

use super::{Image, Plane};
use crate::format::{Format, PLANES};

/// Some levels and layers of an image that has its memory, seen in a format.
#[derive(Clone, Copy, Debug)]
pub struct View {
    pub image: Image,
    pub view_type: vk::ImageViewType,
    pub format: Format,
    pub components: vk::ComponentMapping,
    /// Its counts may be `REMAINING`.
    pub range: vk::ImageSubresourceRange,
}

impl View {
    /// All of `image`, in its own format.
    pub(crate) fn whole(image: Image, view_type: vk::ImageViewType) -> Self {
        let format = image.info.format;
        let range = vk::ImageSubresourceRange::default()
            .aspect_mask(format.aspects())
            .level_count(vk::REMAINING_MIP_LEVELS)
            .layer_count(vk::REMAINING_ARRAY_LAYERS);
        Self { image, view_type, format, components: vk::ComponentMapping::default(), range }
    }

    /// One aspect of the view's first level, if the format has it. Like an attachment, this ignores the view's own
    /// aspect mask.
    pub fn plane(&self, aspect: vk::ImageAspectFlags) -> Option<Plane> {
        self.format.aspects().contains(aspect).then(|| self.level(aspect, 0))
    }

    /// The view's layers of the level that is `level` past its first.
    pub(crate) fn level(&self, aspect: vk::ImageAspectFlags, level: u32) -> Plane {
        let range = self.image.resolve_range(self.range);
        // The colour of a view of one plane is that plane.
        let aspect = if PLANES.contains(&range.aspect_mask) { range.aspect_mask } else { aspect };
        let plane = self.image.shader_plane(self.format, aspect, range.base_mip_level + level);
        if self.view_type == vk::ImageViewType::TYPE_3D {
            return plane;
        }
        plane.slice(range.base_array_layer, range.layer_count)
    }
}
