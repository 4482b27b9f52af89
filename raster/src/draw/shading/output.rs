//! How a routine stores a vertex. The last stage adds the viewport transform and the flags for clipping.

use std::mem::offset_of;

use vblank_shader::ir::{Builder, Memory, Value};
use vblank_shader::spirv::{BuiltIn, Outputs};

use super::{StageCall, Varyings, VertexArrays};
use crate::draw::clip::{GUARD_BAND, outside};
use crate::draw::state::MAX_VIEWPORTS;
use crate::draw::triangle::PIXEL;
use crate::draw::viewport::Viewport;
use crate::struct_ref::{StructRef, field};

/// The state that the last stage's routine is specialised on.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct ClipKey {
    pub depth_clip: bool,
    pub symmetric_depth: bool,
}

pub struct VertexWriter<'a> {
    /// A [`StageCall`].
    pub call: StructRef<'a>,
    pub layout: &'a Varyings,
    pub key: ClipKey,
}

impl VertexWriter<'_> {
    /// Stores a shader's outputs as the vertex at `index`, in the lanes where `condition` holds.
    pub fn store(&self, b: &Builder, outputs: &Outputs, index: Value, condition: Value) {
        let arrays = field!(self.call, StageCall, output);
        let store = |array: usize, words: &[Value]| {
            let (base, offset) = (arrays.at(array).follow().address(), b.imul(index, 4 * words.len() as u32));
            for (number, chunk) in words.chunks(4).enumerate() {
                b.store_words(base, b.iadd(offset, 16 * number as u32), chunk, condition);
            }
        };
        let mut words: Vec<Value> =
            self.layout.words.iter().map(|&word| outputs.word(word).unwrap_or(b.word(0))).collect();
        words.resize(self.layout.stride, b.word(0));
        if self.layout.is_last {
            let viewport = self.layout.viewport.map_or(b.word(0), |word| {
                b.imul(b.urem(words[word], MAX_VIEWPORTS as u32), size_of::<Viewport>() as u32)
            });
            let viewports = field!(self.call, StageCall, viewports).follow().address();
            let [scale, offset] = [offset_of!(Viewport, scale), offset_of!(Viewport, offset)].map(|member| {
                [0, 4, 8].map(|axis| b.load(Memory::Constant, viewports, b.iadd(viewport, member as u32 + axis)))
            });
            let position = [0, 1, 2, 3].map(|axis| outputs.built_in(BuiltIn::Position, axis).unwrap_or(b.word(0)));
            let (projected, in_guard_band) = project(b, position, scale, offset);
            store(offset_of!(VertexArrays, positions), &position);
            store(offset_of!(VertexArrays, projected), &projected);
            store(offset_of!(VertexArrays, outside), &[flags(b, self.key, position, in_guard_band, outputs)]);
        }
        store(offset_of!(VertexArrays, varyings), &words);
    }
}

/// The words of a [`Projected`](crate::draw::triangle::Projected), and whether they mean anything.
fn project(b: &Builder, position: [Value; 4], scale: [Value; 3], offset: [Value; 3]) -> ([Value; 4], Value) {
    let inverse_w = b.fdiv(1.0, position[3]);
    let [x, y, z] = [0, 1, 2].map(|axis| b.fma(b.fmul(position[axis], inverse_w), scale[axis], offset[axis]));
    let within = |value| b.and(b.fle(GUARD_BAND[0], value), b.fle(value, GUARD_BAND[1]));
    let snap = |value| b.f_to_s_round(b.fmul(value, PIXEL as f32));
    ([snap(x), snap(y), z, inverse_w], b.and(b.flt(0.0, inverse_w), b.and(within(x), within(y))))
}

fn flags(b: &Builder, key: ClipKey, [x, y, z, w]: [Value; 4], in_guard_band: Value, outputs: &Outputs) -> Value {
    let mut flags = b.and_not(outside::GUARD, in_guard_band);
    let mut flag = |bit: u32, below: Value, limit: Value| flags = b.or(flags, b.and(b.flt(below, limit), bit));
    for (side, coordinate) in [x, y].into_iter().enumerate() {
        flag(1 << (2 * side), coordinate, b.fneg(w));
        flag(2 << (2 * side), w, coordinate);
    }
    if key.depth_clip {
        flag(outside::NEAR, z, if key.symmetric_depth { b.fneg(w) } else { b.float(0.0) });
        flag(outside::FAR, w, z);
    }
    let clips = (0..8).map_while(|index| outputs.built_in(BuiltIn::ClipDistance, index));
    let culls = (0..8).map_while(|index| outputs.built_in(BuiltIn::CullDistance, index));
    clips
        .chain(culls)
        .enumerate()
        .for_each(|(index, distance)| flag(outside::DISTANCE << index, distance, b.float(0.0)));
    flags
}
