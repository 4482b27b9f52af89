//! The formats that keep luma and chroma apart: "Compatible Formats of Planes of Multi-Planar Formats".

use ash::vk::{self, ImageAspectFlags as Aspect};

use super::Format;

/// The aspect of each plane.
pub const PLANES: [Aspect; 3] = [Aspect::PLANE_0, Aspect::PLANE_1, Aspect::PLANE_2];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Arrangement {
    /// One plane of blocks of two texels: Y, Cb, Y, Cr.
    LumaFirst,
    /// Likewise, but Cb, Y, Cr, Y.
    ChromaFirst,
    /// Y, and then pairs of Cb and Cr.
    TwoPlanes,
    ThreePlanes,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct YcbcrLayout {
    pub arrangement: Arrangement,
    /// Along each axis, one if there are half as many chroma samples as texels, and otherwise zero.
    pub chroma_shift: [u32; 2],
    /// The formats of one, two and four samples of this depth.
    pub groups: [vk::Format; 3],
}

/// Where one of Y, Cb and Cr is, for reading it as a channel of an ordinary image.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) struct Component {
    pub plane: usize,
    pub format: Format,
    pub channel: usize,
}

impl YcbcrLayout {
    pub fn plane_count(self) -> usize {
        match self.arrangement {
            Arrangement::LumaFirst | Arrangement::ChromaFirst => 1,
            Arrangement::TwoPlanes => 2,
            Arrangement::ThreePlanes => 3,
        }
    }

    /// Y, Cb and Cr.
    pub fn components(self) -> [Component; 3] {
        let (one, two, four) = (0, 1, 2);
        let places = match self.arrangement {
            Arrangement::LumaFirst => [(0, two, 0), (0, four, 1), (0, four, 3)],
            Arrangement::ChromaFirst => [(0, two, 1), (0, four, 0), (0, four, 2)],
            Arrangement::TwoPlanes => [(0, one, 0), (1, two, 0), (1, two, 1)],
            Arrangement::ThreePlanes => [(0, one, 0), (1, one, 0), (2, one, 0)],
        };
        places.map(|(plane, group, channel)| Component { plane, format: Format::known(self.groups[group]), channel })
    }
}

/// Which plane an aspect names. Any other aspect is in the first.
pub fn plane_index(aspect: Aspect) -> usize {
    PLANES.iter().position(|&plane| plane == aspect).unwrap_or(0)
}

impl Format {
    pub(crate) fn ycbcr_layout(self) -> Option<YcbcrLayout> {
        self.info().ycbcr
    }

    /// More than one only for a multi-planar format.
    pub fn plane_count(self) -> usize {
        self.ycbcr_layout().map_or(1, YcbcrLayout::plane_count)
    }

    /// Whether it is among the "Formats Requiring Sampler Y′CBCR Conversion".
    pub fn needs_conversion(self) -> bool {
        self.ycbcr_layout().is_some() || (self.is_padded() && self.channels()[3].is_some())
    }

    /// Whether each channel is the top bits of a 16-bit word.
    pub(super) fn is_padded(self) -> bool {
        self.channels()[0].is_some_and(|red| red.offset != 0 && red.offset + red.bits == 16 && red.bits > 8)
    }
}
