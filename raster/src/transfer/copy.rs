//! Copies between buffers and images, which keep the decoded copies of compressed images current.

use std::{ptr, slice};

use ash::vk;

use super::{Transfer, aspects, layers};
use crate::image::{Image, Plane};

/// A box within one level of an image, in the pixels of its planes.
#[derive(Clone, Copy)]
pub(super) struct Region {
    pub level: u32,
    pub start: [u32; 3],
    pub size: [u32; 3],
}

impl Region {
    pub fn new(image: &Image, layers: vk::ImageSubresourceLayers, offset: vk::Offset3D, extent: vk::Extent3D) -> Self {
        let block = image.info.format.block_size();
        let (first, count) = match image.info.image_type {
            vk::ImageType::TYPE_3D => (offset.z as u32, extent.depth),
            _ => (layers.base_array_layer, layers.layer_count.min(image.info.layers - layers.base_array_layer)),
        };
        let start = [offset.x as u32 / block, offset.y as u32 / block, first];
        Self {
            level: layers.mip_level,
            start,
            size: [extent.width.div_ceil(block), extent.height.div_ceil(block), count],
        }
    }

    /// The region as a plane of its own, cut to what the level has. Its rows are not padded.
    pub fn window(&self, image: &Image, aspect: vk::ImageAspectFlags) -> Plane {
        let plane = image.plane(aspect, self.level);
        let cut = |axis: usize, limit: u32| self.size[axis].min(limit.saturating_sub(self.start[axis]));
        let [x, y, layer] = self.start;
        let address = plane.pixel(x, y, layer, 0).expose_provenance();
        Plane {
            address,
            width: cut(0, plane.width),
            height: cut(1, plane.height),
            layers: cut(2, plane.layers),
            ..plane
        }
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

    fn of_buffer(address: usize, image: &Image, copy: &vk::BufferImageCopy) -> Self {
        let format = image.info.format.plane(copy.image_subresource.aspect_mask);
        let blocks =
            |given: u32, tight: u32| if given == 0 { tight } else { given }.div_ceil(format.block_size()) as usize;
        let row = blocks(copy.buffer_row_length, copy.image_extent.width) * format.bytes() as usize;
        let layer = row * blocks(copy.buffer_image_height, copy.image_extent.height);
        Self { address: address + copy.buffer_offset as usize, pitches: [row, 0, layer] }
    }

    fn row(&self, steps: [u32; 3]) -> *mut u8 {
        super::at(self.address + (0..3).map(|axis| steps[axis] as usize * self.pitches[axis]).sum::<usize>())
    }
}

impl Transfer {
    /// `buffer` is the address of the buffer's start.
    ///
    /// # Safety
    /// See [`Transfer`].
    pub unsafe fn buffer_to_image(&self, buffer: usize, image: &Image, copy: &vk::BufferImageCopy) {
        let region = Region::new(image, copy.image_subresource, copy.image_offset, copy.image_extent);
        let window = region.window(image, copy.image_subresource.aspect_mask);
        // SAFETY: by the caller's word.
        unsafe {
            self.copy_rows(Rows::of_buffer(buffer, image, copy), Rows::of_plane(&window), &window);
            if window.format.vk() == vk::Format::X8_D24_UNORM_PACK32 {
                self.clear_unused_depth_bits(&window);
            }
            self.decode_region(image, region);
        }
    }

    /// `buffer` is the address of the buffer's start.
    ///
    /// # Safety
    /// See [`Transfer`].
    pub unsafe fn image_to_buffer(&self, image: &Image, buffer: usize, copy: &vk::BufferImageCopy) {
        let region = Region::new(image, copy.image_subresource, copy.image_offset, copy.image_extent);
        let window = region.window(image, copy.image_subresource.aspect_mask);
        // SAFETY: by the caller's word.
        unsafe { self.copy_rows(Rows::of_plane(&window), Rows::of_buffer(buffer, image, copy), &window) };
    }

    /// # Safety
    /// See [`Transfer`].
    pub unsafe fn copy_image(&self, from: &Image, to: &Image, copy: &vk::ImageCopy) {
        let source = Region::new(from, copy.src_subresource, copy.src_offset, copy.extent);
        let target =
            Region { size: source.size, ..Region::new(to, copy.dst_subresource, copy.dst_offset, copy.extent) };
        for (read, written) in aspects(copy.src_subresource.aspect_mask).zip(aspects(copy.dst_subresource.aspect_mask))
        {
            // SAFETY: by the caller's word.
            unsafe { self.copy_plane(&source.window(from, read), &target.window(to, written)) };
        }
        // SAFETY: by the caller's word.
        unsafe { self.decode_region(to, target) };
    }

    /// Brings a compressed image's decoded copy up to date, after shaders or attachments may have written its blocks
    /// through an uncompressed view. For other images it does nothing.
    ///
    /// # Safety
    /// See [`Transfer`].
    pub unsafe fn decode(&self, image: &Image, range: vk::ImageSubresourceRange) {
        let range = image.complete(range);
        for level in range.base_mip_level..range.base_mip_level + range.level_count {
            let plane = layers(image, vk::ImageAspectFlags::COLOR, level, &range);
            let first = if image.info.image_type == vk::ImageType::TYPE_3D { 0 } else { range.base_array_layer };
            let region = Region { level, start: [0, 0, first], size: [plane.width, plane.height, plane.layers] };
            // SAFETY: by the caller's word.
            unsafe { self.decode_region(image, region) };
        }
    }

    /// Copies as much as both planes have.
    pub(super) unsafe fn copy_plane(&self, from: &Plane, to: &Plane) {
        let (width, height, layers) =
            (from.width.min(to.width), from.height.min(to.height), from.layers.min(to.layers));
        // SAFETY: the caller vouches for the planes.
        unsafe { self.copy_rows(Rows::of_plane(from), Rows::of_plane(to), &Plane { width, height, layers, ..*to }) };
    }

    unsafe fn copy_rows(&self, from: Rows, to: Rows, shape: &Plane) {
        let bytes = (shape.width * shape.format.bytes()) as usize;
        let is_tight = from.pitches[0] == bytes && to.pitches[0] == bytes;
        self.bands(shape.layers, shape.height, bytes as u32, |layer, rows| {
            let together = if is_tight { rows.len().max(1) } else { 1 };
            for sample in 0..shape.samples {
                for y in rows.clone().step_by(together) {
                    // SAFETY: the caller vouches for the rows.
                    unsafe { ptr::copy(from.row([y, sample, layer]), to.row([y, sample, layer]), bytes * together) };
                }
            }
        });
    }

    /// Lets the depth test compare whole words.
    unsafe fn clear_unused_depth_bits(&self, plane: &Plane) {
        self.bands(plane.layers, plane.height, plane.row_pitch, |layer, rows| {
            for y in rows {
                // SAFETY: the caller vouches for the plane, and this task has the row to itself.
                let row = unsafe { slice::from_raw_parts_mut(plane.pixel(0, y, layer, 0), 4 * plane.width as usize) };
                row.chunks_exact_mut(4).for_each(|texel| texel[3] = 0);
            }
        });
    }

    unsafe fn decode_region(&self, image: &Image, region: Region) {
        let [left, top, first_layer] = region.start;
        for (format, decoded) in image.decoded_planes(region.level) {
            let blocks = region.window(image, vk::ImageAspectFlags::COLOR);
            let row_bytes = 4 * decoded.format.bytes() as usize;
            // Decoding a byte takes many times as long as copying it.
            self.bands(blocks.layers, blocks.height, 32 * row_bytes as u32 * blocks.width, |layer, rows| {
                let mut texels = [0; 128];
                for (row, column) in rows.flat_map(|row| (0..blocks.width).map(move |column| (row, column))) {
                    // SAFETY: the caller vouches for the image, and the block is inside the window.
                    let block =
                        unsafe { slice::from_raw_parts(blocks.pixel(column, row, layer, 0), format.bytes() as usize) };
                    format.decode_block(block, &mut texels);
                    let (x, y) = (4 * (left + column), 4 * (top + row));
                    let corner = decoded.pixel(x, y, first_layer + layer, 0);
                    for (line, texels) in
                        texels.chunks_exact(row_bytes).take((decoded.height - y).min(4) as usize).enumerate()
                    {
                        // SAFETY: the line is inside the level, whose rows are padded to whole blocks.
                        unsafe { ptr::copy(texels.as_ptr(), corner.add(line * decoded.row_pitch as usize), row_bytes) };
                    }
                }
            });
        }
    }
}
