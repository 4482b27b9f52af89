//! Copies between buffers and images, which keep the decoded copies of compressed images current.

use std::ptr;

use ash::vk;

use super::{Transfer, aspects, rectangle};
use crate::image::{Image, Plane};

/// Decoding a block takes about as long as copying this many bytes.
const DECODE_COST: u32 = 512;

/// A box within one level of an image, in the pixels of its planes.
#[derive(Clone, Copy)]
pub(super) struct Region {
    pub level: u32,
    pub start: [u32; 3],
    pub size: [u32; 3],
}

impl Region {
    pub fn new(image: &Image, layers: vk::ImageSubresourceLayers, offset: vk::Offset3D, extent: vk::Extent3D) -> Self {
        let [across, down] = image.info.format.block_extent();
        let (first, count) = match image.info.image_type {
            vk::ImageType::TYPE_3D => (offset.z as u32, extent.depth),
            _ => (layers.base_array_layer, layers.layer_count.min(image.info.layers - layers.base_array_layer)),
        };
        let start = [offset.x as u32 / across, offset.y as u32 / down, first];
        Self {
            level: layers.mip_level,
            start,
            size: [extent.width.div_ceil(across), extent.height.div_ceil(down), count],
        }
    }

    /// The region as a plane of its own, cut to what the level has. Its rows are not padded, and it
    /// knows of no decoded copies.
    pub fn subplane(&self, image: &Image, aspect: vk::ImageAspectFlags) -> Plane {
        let plane = image.plane(aspect, self.level);
        let cut = |axis: usize, limit: u32| self.size[axis].min(limit.saturating_sub(self.start[axis]));
        let [x, y, layer] = self.start;
        let address = plane.pixel(x, y, layer, 0).expose_provenance();
        Plane {
            address,
            width: cut(0, plane.width),
            height: cut(1, plane.height),
            layers: cut(2, plane.layers),
            decoded: None,
            ..plane
        }
    }
}

impl Image {
    /// A box of one aspect as a plane of its own, cut to what the level has.
    pub fn subplane(&self, layers: vk::ImageSubresourceLayers, offset: vk::Offset3D, extent: vk::Extent3D) -> Plane {
        Region::new(self, layers, offset, extent).subplane(self, layers.aspect_mask)
    }
}

/// Rows of pixels at some pitches. Those of a buffer may be too large for a [`Plane`].
#[derive(Clone, Copy)]
struct Rows {
    address: usize,
    /// Between rows, samples and layers.
    pitches: [usize; 3],
}

impl Rows {
    fn of_plane(plane: &Plane) -> Self {
        let pitches = [plane.row_pitch, plane.sample_pitch, plane.layer_pitch].map(|pitch| pitch as usize);
        Self { address: plane.address, pitches }
    }

    /// The addressing of "Copying Data Between Buffers and Images".
    fn of_buffer(address: usize, image: &Image, copy: &vk::BufferImageCopy) -> Self {
        let format = image.info.format.plane(copy.image_subresource.aspect_mask);
        let blocks = |given: u32, tight: u32, axis: usize| {
            if given == 0 { tight } else { given }.div_ceil(format.block_extent()[axis]) as usize
        };
        let row = blocks(copy.buffer_row_length, copy.image_extent.width, 0) * format.bytes() as usize;
        let layer = row * blocks(copy.buffer_image_height, copy.image_extent.height, 1);
        Self { address: address + copy.buffer_offset as usize, pitches: [row, 0, layer] }
    }

    fn row(&self, steps: [u32; 3]) -> *mut u8 {
        super::at(self.address + (0..3).map(|axis| steps[axis] as usize * self.pitches[axis]).sum::<usize>())
    }
}

impl Transfer<'_> {
    /// `buffer` is the address of the buffer's start.
    ///
    /// # Safety
    /// See [`Transfer`].
    pub unsafe fn buffer_to_image(&self, buffer: usize, image: &Image, copy: &vk::BufferImageCopy) {
        let region = Region::new(image, copy.image_subresource, copy.image_offset, copy.image_extent);
        let subplane = region.subplane(image, copy.image_subresource.aspect_mask);
        // SAFETY: `subplane` cuts the region to the image; the buffer has it by
        // VUID-vkCmdCopyBufferToImage-pRegions-00171.
        unsafe {
            self.copy_rows(Rows::of_buffer(buffer, image, copy), Rows::of_plane(&subplane), &subplane);
            self.decode(image, region);
        }
    }

    /// `buffer` is the address of the buffer's start.
    ///
    /// # Safety
    /// See [`Transfer`].
    pub unsafe fn image_to_buffer(&self, image: &Image, buffer: usize, copy: &vk::BufferImageCopy) {
        let region = Region::new(image, copy.image_subresource, copy.image_offset, copy.image_extent);
        let subplane = region.subplane(image, copy.image_subresource.aspect_mask);
        // SAFETY: `subplane` cuts the region to the image; the buffer has it by
        // VUID-vkCmdCopyImageToBuffer-pRegions-00183.
        unsafe { self.copy_rows(Rows::of_plane(&subplane), Rows::of_buffer(buffer, image, copy), &subplane) };
    }

    /// # Safety
    /// See [`Transfer`].
    pub unsafe fn copy_image(&self, from: &Image, to: &Image, copy: &vk::ImageCopy) {
        let source = Region::new(from, copy.src_subresource, copy.src_offset, copy.extent);
        let target =
            Region { size: source.size, ..Region::new(to, copy.dst_subresource, copy.dst_offset, copy.extent) };
        for (read, written) in aspects(copy.src_subresource.aspect_mask).zip(aspects(copy.dst_subresource.aspect_mask))
        {
            // SAFETY: `subplane` cuts the region to both images, which are alive and not in other use.
            unsafe { self.copy_plane(&source.subplane(from, read), &target.subplane(to, written)) };
        }
        // SAFETY: this is the region just written.
        unsafe { self.decode(to, target) };
    }

    /// Copies as much as both planes have.
    ///
    /// # Safety
    /// See [`Transfer`].
    pub(super) unsafe fn copy_plane(&self, from: &Plane, to: &Plane) {
        let (width, height, layers) =
            (from.width.min(to.width), from.height.min(to.height), from.layers.min(to.layers));
        // SAFETY: the shape is no larger than either plane.
        unsafe { self.copy_rows(Rows::of_plane(from), Rows::of_plane(to), &Plane { width, height, layers, ..*to }) };
    }

    /// # Safety
    /// Both sides have the rows of `shape`, and nothing else is using them.
    unsafe fn copy_rows(&self, from: Rows, to: Rows, shape: &Plane) {
        let bytes = (shape.width * shape.format.bytes()) as usize;
        let is_tight = from.pitches[0] == bytes && to.pitches[0] == bytes;
        self.for_each_band(shape.layers, shape.height, bytes as u32, |layer, rows| {
            let together = if is_tight { rows.len().max(1) } else { 1 };
            for sample in 0..shape.samples {
                for y in rows.clone().step_by(together) {
                    // SAFETY: both sides have the rows of `shape`, and each band has its own.
                    unsafe { ptr::copy(from.row([y, sample, layer]), to.row([y, sample, layer]), bytes * together) };
                }
            }
        });
    }

    /// # Safety
    /// See [`Transfer`].
    unsafe fn decode(&self, image: &Image, Region { level, start: [x, y, first_layer], size }: Region) {
        if !image.info.format.is_compressed() {
            return;
        }
        let (blocks, [width, height, layers]) = (image.plane(vk::ImageAspectFlags::COLOR, level), size);
        let layers = layers.min(blocks.layers.saturating_sub(first_layer));
        self.for_each_band(layers, height, DECODE_COST * width, |layer, rows| {
            // SAFETY: the layer count is cut to the level, and each band has its own rows.
            unsafe { blocks.decode(rectangle(x, width, y + rows.start..y + rows.end), first_layer + layer) };
        });
    }
}
