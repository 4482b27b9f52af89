//! "Depth Bounds Test", "Stencil Test" and "Depth Test".

use ash::vk::{self, CompareOp, StencilOp};
use vblank_shader::ir::{Builder, Value};

use super::interpolate::{Pixels, Sample};
use super::surface::block;
use super::{Constants, StencilValues, Surfaces};
use crate::draw::viewport::Viewport;
use crate::format::{Format, Numeric};
use crate::struct_ref::{StructRef, field};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct DepthKey {
    pub format: Format,
    pub compare: CompareOp,
    pub write: bool,
    pub bounds_test: bool,
}

/// One face's stencil test.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct StencilKey {
    compare: CompareOp,
    fail: StencilOp,
    depth_fail: StencilOp,
    pass: StencilOp,
}

impl StencilKey {
    pub fn new(state: &vk::StencilOpState) -> Self {
        let op = |op| if state.write_mask & 0xff == 0 { StencilOp::KEEP } else { op };
        Self {
            compare: state.compare_op,
            fail: op(state.fail_op),
            depth_fail: op(state.depth_fail_op),
            pass: op(state.pass_op),
        }
    }

    pub fn writes(&self) -> bool {
        [self.fail, self.depth_fail, self.pass] != [StencilOp::KEEP; 3]
    }
}

pub struct Tests<'a> {
    pub depth: Option<DepthKey>,
    pub stencil: Option<[StencilKey; 2]>,
    pub pixels: Pixels<'a>,
    pub constants: StructRef<'a>,
    pub surfaces: StructRef<'a>,
    pub viewport: StructRef<'a>,
}

/// What a shader puts in place of the primitive's values.
#[derive(Clone, Copy, Default)]
pub struct Exports {
    pub depth: Option<Value>,
    pub stencil_reference: Option<Value>,
}

impl Tests<'_> {
    /// Whether a fragment that fails now changes nothing, and would also fail after others of its draw are written.
    pub fn failure_is_final(&self) -> bool {
        let may_pass_later = |key: DepthKey| key.write && (key.bounds_test || key.compare == CompareOp::NOT_EQUAL);
        !self.writes_stencil() && !self.depth.is_some_and(may_pass_later)
    }

    pub fn writes(&self) -> bool {
        self.depth.is_some_and(|key| key.write) || self.writes_stencil()
    }

    fn writes_stencil(&self) -> bool {
        self.stencil.is_some_and(|faces| faces.iter().any(StencilKey::writes))
    }

    /// The lanes that pass. Without `write`, the attachments stay as they are.
    pub fn run(&self, mut sample: Sample, replaced: Exports, write: bool) -> Value {
        let b = self.pixels.b;
        let Some(key) = self.depth else {
            return self.stencil(sample, b.boolean(true), replaced, write);
        };
        let [low, high] = field!(self.viewport, Viewport, depth_range).words();
        let depth = replaced.depth.unwrap_or_else(|| self.pixels.depth(self.pixels.sample_offset(sample.index)));
        let new = key.format.pack(b, [b.fclamp(depth, low, high); 4])[0];
        let block = block(&self.pixels, field!(self.surfaces, Surfaces, depth), key.format.bytes(), sample.index);
        let stored = b.load_pixels(block)[0];
        if key.bounds_test {
            let [low, high] = field!(self.constants, Constants, depth_bounds).words();
            let depth = key.format.unpack(b, &[stored])[0];
            sample.covered = b.and(sample.covered, b.and(b.fle(low, depth), b.fle(depth, high)));
        }

        let passes = match integer_depth_bits(key.format) {
            Some(bits) => compare(b, key.compare, new, b.and(stored, (1u32 << bits) - 1), Builder::slt, Builder::ieq),
            None => compare(b, key.compare, new, stored, Builder::flt, Builder::feq),
        };
        let passes = self.stencil(sample, passes, replaced, write);
        if write && key.write {
            b.store_pixels(block, &[b.select(passes, new, stored)]);
        }
        passes
    }

    /// The lanes that pass both tests.
    fn stencil(&self, sample: Sample, depth_passes: Value, replaced: Exports, write: bool) -> Value {
        let (b, front) = (self.pixels.b, self.pixels.front_facing());
        let Some(faces) = self.stencil else { return b.and(sample.covered, depth_passes) };
        let values =
            field!(self.constants, Constants, stencil).advanced(b.and_not(size_of::<StencilValues>() as u32, front));
        let reference =
            b.and(replaced.stencil_reference.unwrap_or(field!(values, StencilValues, reference).word()), 0xff);
        let mask = field!(values, StencilValues, compare_mask).word();
        let block = block(&self.pixels, field!(self.surfaces, Surfaces, stencil), 1, sample.index);
        let stored = b.load_pixels(block)[0];

        // Where both faces are alike, the two halves of each choice become one.
        let by_face = |of: &dyn Fn(StencilKey) -> Value| b.select(front, of(faces[0]), of(faces[1]));
        let passes = by_face(&|face| {
            compare(b, face.compare, b.and(reference, mask), b.and(stored, mask), Builder::slt, Builder::ieq)
        });
        if write && self.writes_stencil() {
            let apply = |op| stencil_op(b, op, stored, reference);
            let new = by_face(&|face| {
                b.select(passes, b.select(depth_passes, apply(face.pass), apply(face.depth_fail)), apply(face.fail))
            });
            let changed = b.and(sample.covered, field!(values, StencilValues, write_mask).word());
            b.store_pixels(block, &[b.xor(stored, b.and(changed, b.xor(stored, new)))]);
        }
        b.and(sample.covered, b.and(passes, depth_passes))
    }
}

/// The size of the depth in a format that does not hold floats.
pub fn integer_depth_bits(format: Format) -> Option<u8> {
    format.channels()[0].filter(|channel| channel.numeric == Numeric::Unorm).map(|channel| channel.bits)
}

type Relation = fn(&Builder, Value, Value) -> Value;

fn compare(b: &Builder, op: CompareOp, new: Value, stored: Value, less: Relation, equal: Relation) -> Value {
    match op {
        CompareOp::NEVER => b.boolean(false),
        CompareOp::LESS => less(b, new, stored),
        CompareOp::EQUAL => equal(b, new, stored),
        CompareOp::LESS_OR_EQUAL => b.not(less(b, stored, new)),
        CompareOp::GREATER => less(b, stored, new),
        CompareOp::NOT_EQUAL => b.not(equal(b, new, stored)),
        CompareOp::GREATER_OR_EQUAL => b.not(less(b, new, stored)),
        _ => b.boolean(true),
    }
}

/// Bits above the eighth are not stored.
fn stencil_op(b: &Builder, op: StencilOp, stored: Value, reference: Value) -> Value {
    match op {
        StencilOp::ZERO => b.word(0),
        StencilOp::REPLACE => reference,
        StencilOp::INCREMENT_AND_CLAMP => b.add_sat8(stored, 1),
        StencilOp::DECREMENT_AND_CLAMP => b.sub_sat8(stored, 1),
        StencilOp::INVERT => b.not(stored),
        StencilOp::INCREMENT_AND_WRAP => b.iadd(stored, 1),
        StencilOp::DECREMENT_AND_WRAP => b.isub(stored, 1),
        _ => stored,
    }
}
