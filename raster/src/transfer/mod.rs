//! Copies, fills, clears, blits and resolves outside a render pass.

mod blit;
mod copy;
mod resolve;
#[cfg(test)]
mod tests;

use std::ops::Range;
use std::ptr;

use ash::vk;
use vblank_shader::Backend;

pub(crate) use resolve::Resolver;

use crate::format::PLANES;
use crate::image::{Image, Pattern, Plane};
use crate::pool::Graph;

/// About how many bytes one task should move. With fewer, waking a worker costs more than it saves.
const TASK_BYTES: usize = 256 << 10;

/// Runs transfer commands to their end, on the pool when they are large.
///
/// For all of them the memory must be alive and not in other use, and regions must lie within their resources, as
/// Vulkan's valid usage rules say. Addresses are exposed ones.
pub struct Transfer<'a> {
    graph: &'a Graph,
    backend: Backend,
}

impl<'a> Transfer<'a> {
    /// The graph has no unfinished tasks, and has not failed.
    pub fn new(graph: &'a Graph, backend: Backend) -> Self {
        Self { graph, backend }
    }

    /// # Safety
    /// See [`Transfer`].
    pub unsafe fn copy_bytes(&self, from: usize, to: usize, size: usize) {
        // SAFETY: both buffers have `size` bytes (VUID-vkCmdCopyBuffer-size-00115, -00116), and each task its own part.
        self.for_each_chunk(size, 1, |range| unsafe {
            ptr::copy(at(from + range.start), at(to + range.start), range.len())
        });
    }

    /// Repeats `word` over the whole words in `size` bytes.
    ///
    /// # Safety
    /// See [`Transfer`].
    pub unsafe fn fill_bytes(&self, to: usize, size: usize, word: u32) {
        let pattern = Pattern::new([word; 4], 4);
        // SAFETY: the buffer has `size` bytes (VUID-vkCmdFillBuffer-size-00027), and each task its own part.
        self.for_each_chunk(size / 4, 4, |words| unsafe { pattern.write(at(to + 4 * words.start), 4 * words.len()) });
    }

    /// # Safety
    /// See [`Transfer`].
    pub unsafe fn clear(&self, image: &Image, range: vk::ImageSubresourceRange, value: vk::ClearValue) {
        let range = image.resolve_range(range);
        for aspect in aspects(range.aspect_mask) {
            let texel = image.info.format.plane(aspect).pack_clear(value);
            for level in range.base_mip_level..range.base_mip_level + range.level_count {
                let plane = layers(image, aspect, level, &range);
                self.for_each_band(plane.layers, plane.height, plane.row_pitch, |layer, rows| {
                    // SAFETY: `resolve_range` cut the levels and layers to the image, and each task has its own rows.
                    unsafe { plane.fill(rectangle(0, plane.width, rows), layer, texel) };
                });
            }
        }
    }

    /// Calls `work` with ranges that together make up `count` items of `item_bytes` each.
    fn for_each_chunk(&self, count: usize, item_bytes: usize, work: impl Fn(Range<usize>) + Sync) {
        let step = (TASK_BYTES / item_bytes.max(1)).max(1);
        let task = |_, task: usize| {
            work(task * step..count.min((task + 1) * step));
            Ok(())
        };
        self.graph.run("transfer", count.div_ceil(step), &task).expect("no task of a transfer fails");
    }

    /// Calls `work` with a layer and some rows of it, until all rows of all layers are done.
    fn for_each_band(&self, layers: u32, height: u32, row_bytes: u32, work: impl Fn(u32, Range<u32>) + Sync) {
        let height = height as usize;
        self.for_each_chunk(layers as usize * height, row_bytes as usize, |rows| {
            for layer in rows.start / height..rows.end.div_ceil(height) {
                let within = |row: usize| row.saturating_sub(layer * height).min(height) as u32;
                work(layer as u32, within(rows.start)..within(rows.end));
            }
        });
    }
}

fn at(address: usize) -> *mut u8 {
    ptr::with_exposed_provenance_mut(address)
}

fn aspects(mask: vk::ImageAspectFlags) -> impl Iterator<Item = vk::ImageAspectFlags> {
    use vk::ImageAspectFlags as Aspect;
    [Aspect::COLOR, Aspect::DEPTH, Aspect::STENCIL]
        .into_iter()
        .chain(PLANES)
        .filter(move |&aspect| mask.contains(aspect))
}

/// The layers that a resolved `range` names in one level, or all the slices of a 3D image.
fn layers(image: &Image, aspect: vk::ImageAspectFlags, level: u32, range: &vk::ImageSubresourceRange) -> Plane {
    match image.plane(aspect, level) {
        plane if image.info.image_type == vk::ImageType::TYPE_3D => plane,
        plane => plane.slice(range.base_array_layer, range.layer_count),
    }
}

fn rectangle(x: u32, width: u32, rows: Range<u32>) -> vk::Rect2D {
    let offset = vk::Offset2D { x: x as i32, y: rows.start as i32 };
    vk::Rect2D { offset, extent: vk::Extent2D { width, height: rows.len() as u32 } }
}
