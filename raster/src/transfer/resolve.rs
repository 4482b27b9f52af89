//! Reduces the samples of each pixel to one.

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
    pub fn new(&Plane { format, samples, .. }: &Plane, mode: Mode, backend: Backend) -> Self {
        static ROUTINES: UtilityRoutines<(Format, u32, Mode)> = UtilityRoutines::new("resolve");
        let mode = if mode == Mode::AVERAGE && format.is_integer() { Mode::SAMPLE_ZERO } else { mode };
        Self(ROUTINES.get((format, samples, mode), backend, |b| emit(b, format, samples, mode)))
    }

    /// Resolves what both planes have of a rectangle in one layer.
    ///
    /// # Safety
    /// The planes have the resolver's format, `from` its samples, both are alive, and nothing else is using the
    /// rectangle.
    pub unsafe fn run(&self, from: &Plane, to: &Plane, rect: vk::Rect2D, layer: u32) {
        let common = Plane { width: from.width.min(to.width), height: from.height.min(to.height), ..*to };
        let [x, y, width, height] = common.clip(rect);
        if width == 0 || height == 0 || layer >= from.layers.min(to.layers) {
            return;
        }
        let rows =
            |plane: &Plane| Surface { corner: plane.pixel(x, y, layer, 0).expose_provenance(), pitch: plane.row_pitch };
        let rectangle = ResolveCall { from: rows(from), to: rows(to), sample_pitch: from.sample_pitch, width, height };
        // SAFETY: both stay within the rectangle, which is inside both planes.
        unsafe {
            utility::run(self.0, &rectangle);
            to.decode(rect, layer);
        }
    }
}

impl Transfer<'_> {
    /// # Safety
    /// See [`Transfer`].
    pub unsafe fn resolve(&self, from: &Image, to: &Image, resolve: &vk::ImageResolve) {
        let aspect = resolve.src_subresource.aspect_mask;
        let source =
            Region::new(from, resolve.src_subresource, resolve.src_offset, resolve.extent).subplane(from, aspect);
        let target = Region::new(to, resolve.dst_subresource, resolve.dst_offset, resolve.extent).subplane(to, aspect);
        let resolver = Resolver::new(&source, Mode::AVERAGE, self.backend);
        self.for_each_band(source.layers, source.height, source.row_pitch * source.samples, |layer, rows| {
            // SAFETY: `subplane` cuts both regions to their live images, and each task has its own rows.
            unsafe { resolver.run(&source, &target, rectangle(0, source.width, rows), layer) };
        });
    }
}

fn emit(b: &Builder, format: Format, samples: u32, mode: Mode) {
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
            for sample in (0..samples).step_by(4) {
                b.prefetch(from, b.iadd(b.iadd(ahead, b.imul(sample_pitch, sample)), b.imul(first, format.bytes())));
            }
            let load = |sample: u32| {
                let row = b.ptr_add(from, b.imul(sample_pitch, sample));
                b.load_words(Memory::ReadOnly, row, offset, format.words(), inside)
            };
            let samples: Vec<Words> = (0..samples).map(load).collect();
            format.store(b, to, offset, &reduce(b, format, mode, &samples), inside);
        });
    });
}

fn reduce(b: &Builder, format: Format, mode: Mode, samples: &[Words]) -> Words {
    let by_channel = |combine: &dyn Fn(Value, Value) -> Value| {
        let colors: Vec<_> = samples.iter().map(|words| format.unpack(b, words)).collect();
        std::array::from_fn(|channel| in_pairs(&colors, channel, combine))
    };
    let rgba = match mode {
        Mode::AVERAGE if format.is_unorm8() => return smallvec![average_bytes(b, samples)],
        Mode::AVERAGE => by_channel(&|x, y| b.fma(x, 0.5, b.fmul(y, 0.5))),
        Mode::MIN if format.is_integer() => by_channel(&|x, y| b.umin(x, y)),
        Mode::MAX if format.is_integer() => by_channel(&|x, y| b.umax(x, y)),
        Mode::MIN => by_channel(&|x, y| b.fmin(x, y)),
        Mode::MAX => by_channel(&|x, y| b.fmax(x, y)),
        _ => return samples[0].clone(),
    };
    format.pack(b, rgba)
}

/// Combines one channel of a power of two of colours, as a balanced tree.
fn in_pairs(colors: &[[Value; 4]], channel: usize, combine: &dyn Fn(Value, Value) -> Value) -> Value {
    match colors.split_at(colors.len() / 2) {
        ([], only) => only[0][channel],
        (first, second) => combine(in_pairs(first, channel, combine), in_pairs(second, channel, combine)),
    }
}

fn average_bytes(b: &Builder, samples: &[Words]) -> Value {
    let count = samples.len() as u32;
    let mean = |half: &dyn Fn(Value) -> Value| {
        let sum = samples.iter().fold(b.word(count / 2 * 0x0001_0001), |sum, words| b.add16(sum, half(words[0])));
        b.ushr16(sum, count.ilog2())
    };
    b.or(mean(&|word| b.and(word, 0x00ff_00ff)), b.shl16(mean(&|word| b.ushr16(word, 8)), 8))
}
