//! Where an image's texels lie, and views of them.
//!
//! Every image is linear. It has up to three parts: colour, depth or compressed blocks; then stencil, or the decoded
//! copy that shaders read in place of the blocks; then a second decoded copy if views may differ in signedness. The
//! parts of a multi-planar image are its planes. A part is its levels in order, a level its layers (or the slices of a
//! 3D image), and a layer its samples. Rows are padded to four pixels and heights to two, because the rasteriser reads
//! and writes whole blocks of that size.

mod decoded;
mod plane;
mod view;

use ash::vk;

pub(crate) use decoded::Decoded;
pub(crate) use plane::Pattern;
pub use plane::{MultisampledCopy, POISON, Plane};
pub use view::View;

use crate::format::{Format, PLANES, plane_index};

/// Routines address texels by signed 32-bit offsets.
pub const MAX_IMAGE_BYTES: u64 = 1 << 31;
/// Enough for a side of 16,384 texels.
pub(crate) const MAX_LEVELS: u32 = 15;
/// Levels start at multiples of this, which is a cache line.
const IMAGE_ALIGNMENT: u64 = 64;

/// The shape of an image.
#[derive(Clone, Copy, Debug)]
pub struct ImageInfo {
    pub format: Format,
    pub image_type: vk::ImageType,
    pub extent: vk::Extent3D,
    pub levels: u32,
    pub layers: u32,
    /// One, four or eight.
    pub samples: u32,
    pub flags: vk::ImageCreateFlags,
}

/// An image's layout, and its address once it has memory. That memory is followed by 64 readable bytes.
#[derive(Clone, Copy, Debug)]
pub struct Image {
    pub info: ImageInfo,
    /// The exposed address of the first byte, or zero.
    pub address: usize,
    /// Those of the second and third planes of a disjoint image.
    pub disjoint: [usize; 2],
}

#[derive(Clone, Copy)]
struct Part {
    format: Format,
    /// One along each axis on which it has half the image's size.
    shift: [u32; 2],
}

impl From<Format> for Part {
    fn from(format: Format) -> Self {
        Self { format, shift: [0; 2] }
    }
}

impl ImageInfo {
    /// The bytes of memory that the image needs, even if that is past [`MAX_IMAGE_BYTES`].
    pub fn size(&self) -> u64 {
        self.parts().fold(0, |size, part| size.saturating_add(self.levels_size(part, self.levels)))
    }

    /// Whether its planes are bound one by one.
    pub fn is_disjoint(&self) -> bool {
        self.flags.contains(vk::ImageCreateFlags::DISJOINT) && self.format.plane_count() > 1
    }

    /// The bytes of memory that one plane of a disjoint image needs.
    pub fn plane_size(&self, aspect: vk::ImageAspectFlags) -> u64 {
        self.parts().nth(plane_index(aspect)).map_or(0, |part| self.levels_size(part, self.levels))
    }

    /// In the order of memory.
    fn parts(&self) -> impl Iterator<Item = Part> + use<> {
        let format = self.format;
        let first = format.plane(vk::ImageAspectFlags::DEPTH);
        let stencil = self.has_separate_stencil().then(|| format.plane(vk::ImageAspectFlags::STENCIL));
        let shift = format.ycbcr_layout().map_or([0; 2], |layout| layout.chroma_shift);
        let chroma =
            PLANES[1..format.plane_count()].iter().map(move |&plane| Part { format: format.plane(plane), shift });
        let full_size = [Some(first), stencil].into_iter().flatten().chain(self.decodings().map(Format::decoded));
        full_size.map(Part::from).chain(chroma)
    }

    fn has_separate_stencil(&self) -> bool {
        self.format.aspects().contains(vk::ImageAspectFlags::DEPTH | vk::ImageAspectFlags::STENCIL)
    }

    /// The compressed formats that the image keeps a decoded copy for.
    fn decodings(&self) -> impl Iterator<Item = Format> + use<> {
        let is_mutable = self.flags.contains(vk::ImageCreateFlags::MUTABLE_FORMAT);
        let own = Some(self.format).filter(|format| format.is_compressed());
        own.into_iter().chain(self.format.with_opposite_sign().filter(|_| is_mutable))
    }

    /// A level's width and height in the elements of a part, and its layers or slices.
    fn level_extent(&self, Part { format, shift }: Part, level: u32) -> [u32; 3] {
        let shrink = |size: u32| size.checked_shr(level).unwrap_or(0).max(1);
        let elements = |size, axis: usize| shrink(size).div_ceil(format.block_extent()[axis] << shift[axis]);
        let layers = if self.image_type == vk::ImageType::TYPE_3D { shrink(self.extent.depth) } else { self.layers };
        [elements(self.extent.width, 0), elements(self.extent.height, 1), layers]
    }

    /// The size of a part's first `levels` levels.
    fn levels_size(&self, part: Part, levels: u32) -> u64 {
        let size = |level| {
            let [width, height, layers] = self.level_extent(part, level).map(u64::from);
            let factors = [height.next_multiple_of(2), layers, self.samples.into(), part.format.bytes().into()];
            let bytes = factors.into_iter().fold(width.next_multiple_of(4), u64::saturating_mul);
            bytes.checked_next_multiple_of(IMAGE_ALIGNMENT).unwrap_or(u64::MAX)
        };
        (0..levels).map(size).fold(0, u64::saturating_add)
    }
}

impl Image {
    /// An image with no memory yet, or `None` if it is past [`MAX_IMAGE_BYTES`] or has too many levels.
    pub fn new(info: ImageInfo) -> Option<Self> {
        (info.levels <= MAX_LEVELS && info.size() <= MAX_IMAGE_BYTES).then_some(Self {
            info,
            address: 0,
            disjoint: [0; 2],
        })
    }

    pub fn size(&self) -> u64 {
        self.info.size()
    }

    /// Every layer, or slice, of one level of one aspect. The pixels of a compressed image's plane are its blocks.
    pub fn plane(&self, aspect: vk::ImageAspectFlags, level: u32) -> Plane {
        let is_second = aspect == vk::ImageAspectFlags::STENCIL && self.info.has_separate_stencil();
        let index = if is_second { 1 } else { plane_index(aspect) };
        let copies = (1..).zip(self.info.decodings()).map(|(index, _)| self.part(index, level));
        Plane { decoded: Decoded::new(self.info.format, copies), ..self.part(index, level) }
    }

    /// The plane that shaders read through a view in `format`.
    pub(crate) fn shader_plane(&self, format: Format, aspect: vk::ImageAspectFlags, level: u32) -> Plane {
        let plane = match format.is_compressed() && self.info.format.is_compressed() {
            true => self.part(1 + self.info.decodings().position(|copy| copy == format).unwrap_or(0), level),
            false => self.plane(aspect, level),
        };
        Plane { format: format.plane(aspect).decoded(), ..plane }
    }

    pub fn subresource_layout(&self, subresource: vk::ImageSubresource) -> vk::SubresourceLayout {
        let plane = self.plane(subresource.aspect_mask, subresource.mip_level);
        let pitch = u64::from(plane.layer_pitch);
        let slices = if self.info.image_type == vk::ImageType::TYPE_3D { plane.layers } else { 1 };
        vk::SubresourceLayout {
            offset: (plane.address - self.own_memory(plane_index(subresource.aspect_mask)).unwrap_or(self.address))
                as u64
                + pitch * u64::from(subresource.array_layer),
            size: pitch * u64::from(slices),
            row_pitch: plane.row_pitch.into(),
            array_pitch: pitch,
            depth_pitch: pitch,
        }
    }

    /// The size of a subresource with no padding.
    pub fn packed_size(&self, subresource: vk::ImageSubresource) -> u64 {
        let plane = self.plane(subresource.aspect_mask, subresource.mip_level);
        let slices = if self.info.image_type == vk::ImageType::TYPE_3D { plane.layers } else { 1 };
        [plane.width, plane.height, slices, plane.samples, plane.format.bytes()].map(u64::from).iter().product()
    }

    /// `range` with its `REMAINING` counts worked out. For a 3D image, `layers` counts slices.
    pub(crate) fn resolve_range(&self, mut range: vk::ImageSubresourceRange) -> vk::ImageSubresourceRange {
        let [.., layers] = self.info.level_extent(self.info.format.into(), range.base_mip_level);
        range.level_count = range.level_count.min(self.info.levels.saturating_sub(range.base_mip_level));
        range.layer_count = range.layer_count.min(layers.saturating_sub(range.base_array_layer));
        range
    }

    /// The address of a plane, other than the first, that is bound by itself.
    fn own_memory(&self, index: usize) -> Option<usize> {
        index.checked_sub(1).filter(|_| self.info.is_disjoint()).map(|index| self.disjoint[index])
    }

    fn part(&self, index: usize, level: u32) -> Plane {
        let info = &self.info;
        let part @ Part { format, .. } = info.parts().nth(index).expect("the image has this part");
        let before: u64 = info.parts().take(index).map(|part| info.levels_size(part, info.levels)).sum();
        let [width, height, layers] = info.level_extent(part, level);
        let row_pitch = width.next_multiple_of(4) * format.bytes();
        let sample_pitch = row_pitch * height.next_multiple_of(2);
        Plane {
            address: self.own_memory(index).unwrap_or(self.address + before as usize)
                + info.levels_size(part, level) as usize,
            format,
            width,
            height,
            layers,
            samples: info.samples,
            row_pitch,
            sample_pitch,
            layer_pitch: sample_pitch * info.samples,
            decoded: None,
        }
    }
}
