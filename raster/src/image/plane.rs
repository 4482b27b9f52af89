//! One level of one aspect of an image.

mod multisampled;
mod poison;
mod snapshot;

use std::ptr;

use ash::vk;

use super::Decoded;
use crate::format::{Format, Texel};
pub use multisampled::MultisampledCopy;
pub use poison::POISON;

/// Layers of pixels in memory. Rows have room for a multiple of four pixels, and samples for an even number of rows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Plane {
    /// The exposed address of the first pixel.
    pub address: usize,
    /// Never a combined depth and stencil format.
    pub format: Format,
    pub width: u32,
    pub height: u32,
    pub layers: u32,
    pub samples: u32,
    /// Like the other pitches, in bytes.
    pub row_pitch: u32,
    pub sample_pitch: u32,
    pub layer_pitch: u32,
    /// For the blocks of a compressed image. Whoever writes those calls [`Plane::decode`].
    pub(crate) decoded: Option<Decoded>,
}

impl Plane {
    /// `count` layers from `first` on.
    pub(crate) fn slice(self, first: u32, count: u32) -> Self {
        let address = self.address + first as usize * self.layer_pitch as usize;
        Self { address, layers: count, decoded: self.decoded.map(|decoded| decoded.without_layers(first)), ..self }
    }

    pub fn area(&self) -> vk::Rect2D {
        vk::Extent2D { width: self.width, height: self.height }.into()
    }

    /// The address of a pixel.
    pub(crate) fn pixel(&self, x: u32, y: u32, layer: u32, sample: u32) -> *mut u8 {
        let steps =
            [(x, self.format.bytes()), (y, self.row_pitch), (layer, self.layer_pitch), (sample, self.sample_pitch)];
        let offset: usize = steps.iter().map(|&(count, pitch)| count as usize * pitch as usize).sum();
        ptr::with_exposed_provenance_mut(self.address + offset)
    }

    /// The corner and size of the part of `rect` that is inside the plane.
    pub(crate) fn clip(&self, vk::Rect2D { offset, extent }: vk::Rect2D) -> [u32; 4] {
        let span = |start: i32, length: u32, limit: u32| {
            let clamp = |edge: i64| edge.clamp(0, limit.into()) as u32;
            (clamp(start.into()), clamp(i64::from(start) + i64::from(length)) - clamp(start.into()))
        };
        let ((x, width), (y, height)) =
            (span(offset.x, extent.width, self.width), span(offset.y, extent.height, self.height));
        [x, y, width, height]
    }

    /// Sets every sample of a rectangle of one layer to `texel`, from [`Format::pack_clear`]. What lies outside the
    /// plane is left out.
    ///
    /// # Safety
    /// The plane's memory is alive, and nothing else is using the rectangle.
    pub(crate) unsafe fn fill(&self, rect: vk::Rect2D, layer: u32, texel: Texel) {
        let [x, y, width, height] = self.clip(rect);
        if layer >= self.layers {
            return;
        }
        let pattern = Pattern::new(texel, self.format.bytes() as usize);
        let row = width as usize * self.format.bytes() as usize;
        let (rows, bytes) = if row == self.row_pitch as usize { (1, row * height as usize) } else { (height, row) };
        for sample in 0..self.samples {
            let first = self.pixel(x, y, layer, sample);
            for index in 0..rows as usize {
                // SAFETY: `clip` keeps the row inside the plane, whose memory is alive and not in other use.
                unsafe { pattern.write(first.add(index * self.row_pitch as usize), bytes) };
            }
        }
        // SAFETY: this is the rectangle just filled, which the caller has to itself.
        unsafe { self.decode(rect, layer) };
    }

    /// As [`Plane::fill`], for pixels that nothing reads soon. Short rows are written several times faster if their
    /// cache lines are not fetched first. Says whether it has done so; a small plane is better kept in the caches.
    ///
    /// # Safety
    /// The plane's memory is alive, and nothing else is using the rectangle.
    pub(crate) unsafe fn fill_past_caches(&self, rect: vk::Rect2D, layer: u32, texel: Texel) -> bool {
        const LINE: usize = 64;
        const MIN_LAYER_BYTES: u32 = 1 << 20;
        let ([x, y, width, height], size) = (self.clip(rect), self.format.bytes() as usize);
        let (bytes, first) = (width as usize * size, self.pixel(x, y, layer, 0));
        let is_aligned =
            (first.addr() | bytes | self.row_pitch as usize).is_multiple_of(LINE) && size.is_power_of_two();
        let is_short = bytes < self.row_pitch as usize;
        if !(is_aligned
            && is_short
            && self.layer_pitch >= MIN_LAYER_BYTES
            && layer < self.layers
            && self.decoded.is_none())
        {
            return false;
        }
        let rows = (0..self.samples).flat_map(|sample| (y..y + height).map(move |y| self.pixel(x, y, layer, sample)));
        // SAFETY: `clip` keeps the rows inside the plane, whose memory is alive and not in other use.
        size <= 16 && unsafe { Pattern::new(texel, size).stream(rows, bytes) }
    }

    /// Brings the decoded copies of a rectangle of blocks up to date. For other pixels it does nothing.
    ///
    /// # Safety
    /// The plane's memory is alive and has this layer, and nothing else is using the rectangle.
    pub(crate) unsafe fn decode(&self, rect: vk::Rect2D, layer: u32) {
        let Some(decoded) = self.decoded else { return };
        let [x, y, width, height] = self.clip(rect);
        for row in y..y + height {
            for column in x..x + width {
                // SAFETY: `clip` keeps the block inside the plane, whose memory is alive and not in other use.
                unsafe { decoded.update(self.pixel(column, row, layer, 0), [column, row, layer]) };
            }
        }
    }
}

/// A texel repeated over a length that every texel size divides.
pub(crate) struct Pattern([u32; 12]);

impl Pattern {
    const BYTES: usize = size_of::<Self>();
    /// From this many bytes on, a string store makes up for its slow start.
    #[cfg(target_arch = "x86_64")]
    const STRING_STORE_BYTES: usize = 2048;

    pub fn new(texel: Texel, bytes: usize) -> Self {
        Self(match bytes {
            1 => [texel[0] * 0x0101_0101; 12],
            2 => [texel[0] * 0x0001_0001; 12],
            4 => [texel[0]; 12],
            _ => std::array::from_fn(|index| texel[index % (bytes / 4)]),
        })
    }

    /// Writes the first 16 bytes all over the rows with non-temporal stores, if the processor has them.
    ///
    /// # Safety
    /// `bytes` bytes at each of `rows` may be written, and both are multiples of 16.
    unsafe fn stream(&self, rows: impl Iterator<Item = *mut u8>, bytes: usize) -> bool {
        #[cfg(target_arch = "x86_64")]
        // SAFETY: each store is aligned and within its row, and the fence orders them before any later store.
        unsafe {
            use std::arch::x86_64::{_mm_loadu_si128, _mm_sfence, _mm_stream_si128};
            let words = _mm_loadu_si128(self.0.as_ptr().cast());
            rows.for_each(|row| (0..bytes).step_by(16).for_each(|at| _mm_stream_si128(row.add(at).cast(), words)));
            _mm_sfence();
        }
        #[cfg(not(target_arch = "x86_64"))]
        let _ = (rows, bytes);
        cfg!(target_arch = "x86_64")
    }

    /// # Safety
    /// `bytes` bytes at `to` may be written.
    #[inline]
    pub unsafe fn write(&self, to: *mut u8, bytes: usize) {
        let words = self.0;
        let from = words.as_ptr().cast::<u8>();
        let mut done = 0;
        // SAFETY: every copy ends within `bytes`, and within the pattern.
        unsafe {
            #[cfg(target_arch = "x86_64")]
            if bytes >= Self::STRING_STORE_BYTES && self.0[..4] == self.0[2..6] {
                // A string store writes whole cache lines without reading them first.
                done = bytes / Self::BYTES * Self::BYTES;
                let pair = from.cast::<u64>().read_unaligned();
                std::arch::asm!("rep stosq", in("rax") pair, inout("rdi") to => _, inout("rcx") done / 8 => _, options(nostack));
            }
            while bytes - done >= Self::BYTES {
                ptr::copy_nonoverlapping(from, to.add(done), Self::BYTES);
                done += Self::BYTES;
            }
            // Pieces of a known size are copied inline. A call for each row would cost as much as the row.
            match bytes - done {
                0 => {}
                16 => ptr::copy_nonoverlapping(from, to.add(done), 16),
                32 => ptr::copy_nonoverlapping(from, to.add(done), 32),
                rest => ptr::copy_nonoverlapping(from, to.add(done), rest),
            }
        }
    }
}
