//! The vertex routine: attribute fetch, the shader, the viewport transform and the flags for clipping.

use std::mem::offset_of;

use smallvec::SmallVec;
use vblank_shader::LANES;
use vblank_shader::ir::{Builder, Memory, Value};
use vblank_shader::spirv::{BuiltIn, Error, Interpolation, Outputs, Sampling, Slot, Stage};

use super::{AttributeSource, Constants, DrawInputs, Varyings, VertexCall};
use crate::draw::clip::{GUARD_BAND, outside};
use crate::draw::triangle::PIXEL;
use crate::format::Format;
use crate::stage::BoundShader;
use crate::struct_ref::{StructRef, field};

/// The state that a vertex routine is specialised on.
#[derive(Clone, Debug, Default, PartialEq, Eq, Hash)]
pub struct VertexKey {
    pub attributes: SmallVec<[AttributeKey; 8]>,
    pub depth_clip: bool,
    pub symmetric_depth: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AttributeKey {
    pub location: u32,
    pub format: Format,
    pub per_instance: bool,
}

pub fn emit_vertex(
    b: &Builder,
    key: &VertexKey,
    linked: BoundShader,
    slots: &[Slot],
    varyings: &Varyings,
) -> Result<(), Error> {
    let call = StructRef::new(b, b.argument());
    let (draw, constants) = (field!(call, VertexCall, draw).follow(), field!(call, VertexCall, constants).follow());
    let count = field!(call, VertexCall, count).word();
    let mut result = Ok(());
    b.count_to(count, LANES as u32, |first| {
        let index = b.iadd(first, b.lane_index());
        let vertex = b.load(Memory::Constant, field!(call, VertexCall, vertices).follow().address(), b.shl(index, 2));
        let instance = field!(call, VertexCall, instance).word();
        let stage = VertexStage { key, draw, constants, vertex, instance, is_padding: b.sle(count, index) };
        result = linked.emit(b, &stage, field!(draw, DrawInputs, bindings).address(), None).map(|outputs| {
            let store = |array: usize, words: &[Value]| {
                let (base, offset) = (call.at(array).follow().address(), b.imul(index, 4 * words.len() as u32));
                for (index, chunk) in words.chunks(4).enumerate() {
                    b.store_words(base, b.iadd(offset, 16 * index as u32), chunk, b.boolean(true));
                }
            };
            let position = [0, 1, 2, 3].map(|axis| outputs.built_in(BuiltIn::Position, axis).unwrap_or(b.word(0)));
            let (projected, in_guard_band) = project(b, position, constants);
            let distances = linked.shader.reflection().cull_distances;
            store(offset_of!(VertexCall, positions), &position);
            store(offset_of!(VertexCall, projected), &projected);
            store(offset_of!(VertexCall, outside), &[flags(b, key, position, in_guard_band, &outputs, distances)]);
            store(offset_of!(VertexCall, varyings), &varying_words(b, &outputs, slots, varyings));
        });
    });
    result
}

/// The words of a [`Projected`](crate::draw::triangle::Projected), and whether they mean anything.
fn project(b: &Builder, position: [Value; 4], constants: StructRef) -> ([Value; 4], Value) {
    let scale: [Value; 3] = field!(constants, Constants, viewport.scale).words();
    let offset: [Value; 3] = field!(constants, Constants, viewport.offset).words();
    let inverse_w = b.fdiv(1.0, position[3]);
    let [x, y, z] = [0, 1, 2].map(|axis| b.fma(b.fmul(position[axis], inverse_w), scale[axis], offset[axis]));
    let within = |value| b.and(b.fle(GUARD_BAND[0], value), b.fle(value, GUARD_BAND[1]));
    let snap = |value| b.f_to_s_round(b.fmul(value, PIXEL as f32));
    ([snap(x), snap(y), z, inverse_w], b.and(b.flt(0.0, inverse_w), b.and(within(x), within(y))))
}

fn flags(
    b: &Builder,
    key: &VertexKey,
    [x, y, z, w]: [Value; 4],
    in_guard_band: Value,
    outputs: &Outputs,
    culls: u32,
) -> Value {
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
    let culls = (0..culls).filter_map(|index| outputs.built_in(BuiltIn::CullDistance, index));
    clips
        .chain(culls)
        .enumerate()
        .for_each(|(index, distance)| flag(outside::DISTANCE << index, distance, b.float(0.0)));
    flags
}

fn varying_words(b: &Builder, outputs: &Outputs, slots: &[Slot], varyings: &Varyings) -> Vec<Value> {
    let mut words: Vec<Option<Value>> = slots.iter().map(|&slot| outputs.get(slot, 0)).collect();
    words.resize(varyings.words, None);
    let single = |word: Option<usize>| word.map_or(0..0, |word| word..word + 1);
    for (built_in, range) in [
        (BuiltIn::ClipDistance, varyings.clip_distances.clone()),
        (BuiltIn::CullDistance, varyings.cull_distances.clone()),
        (BuiltIn::PointSize, single(varyings.point_size)),
        (BuiltIn::Layer, single(varyings.layer)),
    ] {
        (0..).zip(range).for_each(|(index, word)| words[word] = outputs.built_in(built_in, index));
    }
    words.into_iter().map(|word| word.unwrap_or(b.word(0))).collect()
}

struct VertexStage<'a> {
    key: &'a VertexKey,
    draw: StructRef<'a>,
    constants: StructRef<'a>,
    vertex: Value,
    /// Counted from the draw's first.
    instance: Value,
    /// True in the lanes that only repeat the last vertex.
    is_padding: Value,
}

impl Stage for VertexStage<'_> {
    fn input(&self, b: &Builder, slot: Slot, _: Interpolation, _: Sampling) -> Value {
        let Some(index) = self.key.attributes.iter().position(|attribute| attribute.location == slot.location) else {
            return b.word(0);
        };
        let AttributeKey { format, per_instance, .. } = self.key.attributes[index];
        let source = field!(self.constants, Constants, attributes).nth::<AttributeSource>(index);
        let element = match per_instance {
            true => b.iadd(
                b.udiv(self.instance, field!(source, AttributeSource, divisor).word()),
                field!(self.draw, DrawInputs, first_instance).word(),
            ),
            false => self.vertex,
        };
        let words = b.load_words(
            Memory::Constant,
            field!(source, AttributeSource, address).follow().address(),
            b.imul(element, field!(source, AttributeSource, stride).word()),
            format.words(),
            b.ult(element, field!(source, AttributeSource, count).word()),
        );
        format.unpack(b, &words)[slot.component as usize]
    }

    fn built_in(&self, b: &Builder, built_in: BuiltIn, _: u32) -> Option<Value> {
        let first_instance = field!(self.draw, DrawInputs, first_instance).word();
        Some(match built_in {
            BuiltIn::VertexIndex => self.vertex,
            BuiltIn::InstanceIndex => b.iadd(first_instance, self.instance),
            BuiltIn::BaseInstance => first_instance,
            BuiltIn::BaseVertex => field!(self.draw, DrawInputs, base_vertex).word(),
            BuiltIn::DrawIndex => field!(self.draw, DrawInputs, draw_index).word(),
            BuiltIn::ViewIndex => field!(self.draw, DrawInputs, view).word(),
            _ => return None,
        })
    }

    fn is_helper(&self, _: &Builder) -> Value {
        self.is_padding
    }
}
