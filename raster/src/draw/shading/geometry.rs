//! The geometry routine. Its lanes take any eight invocations, in the order of their primitives.

use vblank_shader::LANES;
use vblank_shader::ir::{Builder, Value, Var};
use vblank_shader::spirv::{Area, BuiltIn, Error, Outputs, Row, Stage};

use super::input::InputPrimitive;
use super::output::VertexWriter;
use super::{DrawInputs, GeometryCall, STARTS_STRIP, StageCall, Varyings};
use crate::draw::stage_kind::Geometry;
use crate::stage::BoundShader;
use crate::struct_ref::{StructRef, field};

pub fn emit(b: &Builder, shader: BoundShader, input: &Varyings, writer: &VertexWriter) -> Result<(), Error> {
    let (call, declared) = (writer.call, Geometry::new(&shader.shader.reflection().primitives));
    let (invocations, max_vertices) = (declared.invocations as u32, declared.max_vertices as u32);
    let (draw, count) = (field!(call, StageCall, draw).follow(), field!(call, StageCall, count).word());
    let mut result = Ok(());
    b.count_to(count, LANES as u32, |first| {
        let index = b.iadd(first, b.lane_index());
        let primitive = b.udiv(b.umin(index, b.isub(count, 1)), invocations);
        b.when(b.slt(index, count), || {
            let stage = GeometryStage {
                draw,
                input: InputPrimitive {
                    primitives: field!(call, GeometryCall, input),
                    layout: input,
                    index: primitive,
                },
                invocation: b.urem(index, invocations),
                writer,
                first_vertex: b.iadd(b.imul(first, max_vertices), b.lane_index()),
                max_vertices,
                emitted: b.var(0),
                ended: b.var(0),
            };
            result = shader.emit(b, &stage, field!(draw, DrawInputs, bindings).address(), None).map(drop);
            let counts = field!(call, GeometryCall, counts).follow().address();
            b.store_words(counts, b.shl(index, 2), &[b.umin(b.get(stage.emitted), max_vertices)], b.boolean(true));
        });
    });
    result
}

struct GeometryStage<'a> {
    draw: StructRef<'a>,
    input: InputPrimitive<'a>,
    invocation: Value,
    writer: &'a VertexWriter<'a>,
    first_vertex: Value,
    max_vertices: u32,
    emitted: Var,
    /// A bit for each stream whose strip has been ended since its last vertex.
    ended: Var,
}

impl Stage for GeometryStage<'_> {
    fn row(&self, b: &Builder, area: Area, vertex: Value) -> Option<Row<'_>> {
        (area == Area::InputVertex).then(|| self.input.row(b, vertex))
    }

    fn built_in(&self, b: &Builder, built_in: BuiltIn, _: u32) -> Option<Value> {
        Some(match built_in {
            BuiltIn::InvocationId => self.invocation,
            BuiltIn::PrimitiveId => self.input.id(b),
            BuiltIn::ViewIndex => field!(self.draw, DrawInputs, view).word(),
            _ => return None,
        })
    }

    /// Vertices beyond the declared number are dropped.
    fn emit_vertex(&self, b: &Builder, stream: u32, outputs: &Outputs) {
        let (emitted, ended) = (b.get(self.emitted), b.get(self.ended));
        let (index, fits) =
            (b.iadd(self.first_vertex, b.imul(emitted, LANES as u32)), b.ult(emitted, self.max_vertices));
        self.writer.store(b, outputs, index, fits);
        let mark = b.or(b.imul(b.and(b.ushr(ended, stream), 1), STARTS_STRIP), stream);
        b.store_words(field!(self.writer.call, GeometryCall, marks).follow().address(), b.shl(index, 2), &[mark], fits);
        b.set(self.emitted, b.iadd(emitted, 1));
        b.set(self.ended, b.and_not(ended, 1u32 << stream));
    }

    fn end_primitive(&self, b: &Builder, stream: u32) {
        b.set(self.ended, b.or(b.get(self.ended), 1u32 << stream));
    }
}
