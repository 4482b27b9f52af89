//! The vertex routine: attribute fetch and the shader.

use vblank_shader::LANES;
use vblank_shader::ir::{Builder, Memory, Value};
use vblank_shader::spirv::{BuiltIn, Error, Interpolation, Sampling, Slot, Stage};

use super::output::VertexWriter;
use super::{AttributeSource, Constants, DrawInputs, StageCall, VertexCall};
use crate::format::Format;
use crate::stage::BoundShader;
use crate::struct_ref::{StructRef, field};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct AttributeKey {
    pub location: u32,
    pub format: Format,
    pub per_instance: bool,
}

pub fn emit(b: &Builder, attributes: &[AttributeKey], shader: BoundShader, writer: &VertexWriter) -> Result<(), Error> {
    let call = writer.call;
    let (draw, constants) = (field!(call, StageCall, draw).follow(), field!(call, StageCall, constants).follow());
    let count = field!(call, StageCall, count).word();
    let mut result = Ok(());
    b.count_to(count, LANES as u32, |first| {
        let index = b.iadd(first, b.lane_index());
        let vertex = b.load(Memory::Constant, field!(call, VertexCall, vertices).follow().address(), b.shl(index, 2));
        let instance = field!(call, VertexCall, instance).word();
        let stage = VertexStage { attributes, draw, constants, vertex, instance, is_padding: b.sle(count, index) };
        let outputs = shader.emit(b, &stage, field!(draw, DrawInputs, bindings).address(), None);
        result = outputs.map(|outputs| writer.store(b, &outputs, index, b.boolean(true)));
    });
    result
}

struct VertexStage<'a> {
    attributes: &'a [AttributeKey],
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
        let Some(index) = self.attributes.iter().position(|attribute| attribute.location == slot.location) else {
            return b.word(0);
        };
        let AttributeKey { format, per_instance, .. } = self.attributes[index];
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
