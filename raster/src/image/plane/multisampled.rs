//! A multisampled stand-in for a single-sampled attachment, as in "Multisampled Render to Single Sampled".

use ash::vk;

use super::Plane;
use crate::Failure;
use crate::failure::TryGrow;

#[derive(Clone, Copy, Default)]
#[repr(C, align(64))]
struct CacheLine([u64; 8]);

pub struct MultisampledCopy {
    /// It is valid while this lives.
    pub plane: Plane,
    _memory: Vec<CacheLine>,
}

impl MultisampledCopy {
    /// The first `layers` layers of `source`, with each pixel of `area` in all of its samples.
    ///
    /// # Safety
    /// The memory of `source` is alive, and nothing is writing it.
    pub unsafe fn new(source: Plane, samples: u32, area: vk::Rect2D, layers: u32) -> Result<Self, Failure> {
        let (layers, sample_pitch) = (layers.min(source.layers), source.row_pitch * source.height.next_multiple_of(2));
        let layer_pitch = sample_pitch.checked_mul(samples).ok_or(Failure::OutOfMemory)?;
        let size = i32::try_from(u64::from(layer_pitch) * u64::from(layers)).map_err(|_| Failure::OutOfMemory)?;
        let mut memory = Vec::<CacheLine>::new();
        // Loads may read past the end.
        memory.try_grow_to((size as usize).div_ceil(size_of::<CacheLine>()) + 1)?;
        let address = memory.as_mut_ptr().expose_provenance();
        let plane = Plane { address, layers, samples, sample_pitch, layer_pitch, decoded: None, ..source };
        let [x, y, width, height] = source.clip(area);
        for (layer, row) in (0..layers).flat_map(|layer| (y..y + height).map(move |row| (layer, row))) {
            let (from, bytes) = (source.pixel(x, row, layer, 0), (width * source.format.bytes()) as usize);
            // SAFETY: `clip` keeps the row inside both planes, which have the same size and are alive.
            (0..samples)
                .for_each(|sample| unsafe { plane.pixel(x, row, layer, sample).copy_from_nonoverlapping(from, bytes) });
        }
        Ok(Self { plane, _memory: memory })
    }
}
