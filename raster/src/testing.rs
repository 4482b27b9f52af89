//! What the unit tests share.

use std::sync::Arc;
use std::time::Duration;

use ash::vk;
use vblank_shader::ir::{Builder, Memory, Value};
use vblank_shader::{Backend, Frame, LANES, Routine};

use crate::format::Format;
use crate::image::{Image, ImageInfo};
use crate::pool::Pool;

pub fn backends() -> impl Iterator<Item = Backend> {
    Backend::fastest().into_iter().chain([Backend::Portable])
}

pub fn pool(threads: usize) -> Arc<Pool> {
    Arc::new(Pool::new(threads, |body| Some(std::thread::spawn(body))))
}

/// Runs `body` on each input, eight at a time.
pub fn map_lanes<const IN: usize, const OUT: usize>(
    backend: Backend,
    inputs: &[[u32; IN]],
    body: impl FnOnce(&Builder, [Value; IN]) -> [Value; OUT],
) -> Vec<[u32; OUT]> {
    let b = Builder::new();
    let at = |slot: usize| b.iadd(b.shl(b.lane_index(), 2), (4 * LANES * slot) as u32);
    let results = body(&b, std::array::from_fn(|slot| b.load(Memory::Mutable, b.argument(), at(slot))));
    (IN..).zip(results).for_each(|(slot, result)| b.store_words(b.argument(), at(slot), &[result], b.boolean(true)));
    let routine = Routine::compile(b.finish(), backend);
    let run = |group: &[[u32; IN]]| {
        let mut io = vec![[0; LANES]; IN + OUT];
        (0..IN).for_each(|slot| io[slot] = std::array::from_fn(|lane| group[lane % group.len()][slot]));
        // SAFETY: the routine touches these slots, and what `body` names, which the test keeps alive.
        unsafe { routine.run(&mut Frame::new(Duration::MAX), io.as_mut_ptr().cast()) };
        (0..group.len()).map(move |lane| std::array::from_fn(|slot| io[IN + slot][lane]))
    };
    inputs.chunks(LANES).flat_map(run).collect()
}

/// A seeded stream of words.
pub fn noise(seed: u32) -> impl FnMut() -> u32 {
    let mut state = u64::from(seed);
    move || {
        state = state.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (state >> 32) as u32
    }
}

/// A single-sampled 2D image with one level and one layer.
pub fn flat(format: vk::Format, width: u32, height: u32) -> ImageInfo {
    let (image_type, flags) = (vk::ImageType::TYPE_2D, vk::ImageCreateFlags::empty());
    let (format, extent) = (Format::new(format).unwrap(), vk::Extent3D { width, height, depth: 1 });
    ImageInfo { format, image_type, extent, levels: 1, layers: 1, samples: 1, flags }
}

/// An image with memory of its own.
pub struct TestImage {
    pub image: Image,
    _memory: Vec<u8>,
}

impl TestImage {
    pub fn new(info: ImageInfo, byte: impl FnMut() -> u8) -> Self {
        let mut memory: Vec<u8> = std::iter::repeat_with(byte).take(info.size() as usize + 64).collect();
        Self {
            image: Image { info, address: memory.as_mut_ptr().expose_provenance(), disjoint: [0; 2] },
            _memory: memory,
        }
    }

    /// The first four bytes of a colour texel, at its x, y, layer and sample.
    pub fn get(&self, level: u32, position: [u32; 4]) -> [u8; 4] {
        // SAFETY: the texel is in the memory.
        unsafe { self.texel(level, position).read() }
    }

    pub fn set(&self, level: u32, position: [u32; 4], bytes: [u8; 4]) {
        // SAFETY: the texel is in the memory.
        unsafe { self.texel(level, position).write(bytes) }
    }

    fn texel(&self, level: u32, [x, y, layer, sample]: [u32; 4]) -> *mut [u8; 4] {
        let plane = self.image.plane(vk::ImageAspectFlags::COLOR, level);
        assert!(x < plane.width && y < plane.height && layer < plane.layers && sample < plane.samples);
        plane.pixel(x, y, layer, sample).cast()
    }
}
