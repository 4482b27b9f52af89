//! Reduces four samples to one.

use ash::vk::{self, ResolveModeFlags as Mode};
use smallvec::{SmallVec, smallvec};
use vblank_shader::ir::{Builder, Memory, Value};
use vblank_shader::{Backend, LANES, Routine};

use super::copy::Region;
use super::{Transfer, rectangle};
use crate::format::Format;
use crate::image::{Image, Plane};
use crate::struct_ref::{StructRef, field};
use crate::utility::{self, UtilityRoutines};

type Words = SmallVec<[Value; 4]>;

/// Resolves planes of one format in one way.
#[derive(Clone, Copy)]
pub(crate) struct Resolver(&'static Routine);

/// The argument of a routine.
#[repr(C)]
struct ResolveCall {
    from: Surface,
    to: Surface,
    sample_pitch: u32,
    width: u32,
    height: u32,
}

#[repr(C)]
struct Surface {
    /// The exposed address of the first pixel.
    corner: usize,
    pitch: u32,
}

impl Resolver {
    /// Integers have no average, and take their first sample.
    pub fn new(format: Format, mode: Mode, backend: Backend) -> Self {
        static ROUTINES: UtilityRoutines<(Format, Mode)> = UtilityRoutines::new();
        let mode = if mode == Mode::AVERAGE && format.is_integer() { Mode::SAMPLE_ZERO } else { mode };
        Self(ROUTINES.get((format, mode), backend, |b| emit(b, format, mode)))
    }

    /// Resolves what both planes have of a rectangle in one layer.
    ///
    /// # Safety
    /// The planes have the resolver's format and are alive, and nothing else is using the rectangle.
    pub unsafe fn run(&self, from: &Plane, to: &Plane, rect: vk::Rect2D, layer: u32) {
        let common = Plane { width: from.width.min(to.width), height: from.height.min(to.height), ..*to };
        let [x, y, width, height] = common.clip(rect);
        if width == 0 || height == 0 || layer >= from.layers.min(to.layers) {
            return;
        }
        let rows =
            |plane: &Plane| Surface { corner: plane.pixel(x, y, layer, 0).expose_provenance(), pitch: plane.row_pitch };
        let sample_pitch = if from.samples > 1 { from.sample_pitch } else { 0 };
        let rectangle = ResolveCall { from: rows(from), to: rows(to), sample_pitch, width, height };
        // SAFETY: both stay within the rectangle, which is inside both planes.
        unsafe {
            utility::run(self.0, &rectangle);
            to.decode(rect, layer);
        }
    }
}

impl Transfer {
    /// # Safety
    /// See [`Transfer`].
    pub unsafe fn resolve(&self, from: &Image, to: &Image, resolve: &vk::ImageResolve) {
        let aspect = resolve.src_subresource.aspect_mask;
        let source =
            Region::new(from, resolve.src_subresource, resolve.src_offset, resolve.extent).subplane(from, aspect);
        let target = Region::new(to, resolve.dst_subresource, resolve.dst_offset, resolve.extent).subplane(to, aspect);
        let resolver = Resolver::new(source.format, Mode::AVERAGE, self.backend);
        self.for_each_band(source.layers, source.height, source.row_pitch * source.samples, |layer, rows| {
            // SAFETY: `subplane` cuts both regions to their live images, and each task has its own rows.
            unsafe { resolver.run(&source, &target, rectangle(0, source.width, rows), layer) };
        });
    }
}

fn emit(b: &Builder, format: Format, mode: Mode) {
    let rectangle = StructRef::new(b, b.argument());
    let (width, sample_pitch) =
        (field!(rectangle, ResolveCall, width).word(), field!(rectangle, ResolveCall, sample_pitch).word());
    // The rows of a tile are too short for the processor to fetch ahead by itself. Each corner lane takes a sample.
    let two_rows = b.shl(field!(rectangle, ResolveCall, from.pitch).word(), 1);
    let ahead = b.iadd(b.imul(b.lanes([0, 0, 1, 1, 2, 2, 3, 3]), sample_pitch), two_rows);
    b.count_to(field!(rectangle, ResolveCall, height).word(), 1, |y| {
        let [from, to] = [field!(rectangle, ResolveCall, from), field!(rectangle, ResolveCall, to)].map(|rows| {
            b.ptr_add(field!(rows, Surface, corner).follow().address(), b.imul(y, field!(rows, Surface, pitch).word()))
        });
        b.count_to(width, LANES as u32, |first| {
            let x = b.iadd(first, b.lane_index());
            let (offset, inside) = (b.imul(x, format.bytes()), b.slt(x, width));
            b.prefetch(from, b.iadd(ahead, b.imul(first, format.bytes())));
            let samples = [0, 1, 2, 3].map(|sample: u32| {
                let row = b.ptr_add(from, b.imul(sample_pitch, sample));
                b.load_words(Memory::ReadOnly, row, offset, format.words(), inside)
            });
            format.store(b, to, offset, &reduce(b, format, mode, samples), inside);
        });
    });
}

fn reduce(b: &Builder, format: Format, mode: Mode, samples: [Words; 4]) -> Words {
    let by_channel = |combine: &dyn Fn(Value, Value) -> Value| {
        let [p, q, r, s] = [0, 1, 2, 3].map(|sample| format.unpack(b, &samples[sample]));
        std::array::from_fn(|index| combine(combine(p[index], q[index]), combine(r[index], s[index])))
    };
    let rgba = match mode {
        Mode::AVERAGE if format.is_unorm8() => return smallvec![average_bytes(b, samples.map(|words| words[0]))],
        Mode::AVERAGE => by_channel(&|x, y| b.fma(x, 0.5, b.fmul(y, 0.5))),
        Mode::MIN if format.is_integer() => by_channel(&|x, y| b.umin(x, y)),
        Mode::MAX if format.is_integer() => by_channel(&|x, y| b.umax(x, y)),
        Mode::MIN => by_channel(&|x, y| b.fmin(x, y)),
        Mode::MAX => by_channel(&|x, y| b.fmax(x, y)),
        _ => return samples[0].clone(),
    };
    format.pack(b, rgba)
}

fn average_bytes(b: &Builder, samples: [Value; 4]) -> Value {
    let mean = |halves: [Value; 4]| b.ushr16(halves.into_iter().fold(b.word(0x0002_0002), |sum, x| b.add16(sum, x)), 2);
    let even = mean(samples.map(|word| b.and(word, 0x00ff_00ff)));
    b.or(even, b.shl16(mean(samples.map(|word| b.ushr16(word, 8))), 8))
}
