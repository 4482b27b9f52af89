//! The routines of the two tessellation stages.
//!
//! The lanes of a control routine take as many whole patches as they can hold, so a patch of up to eight vertices is at
//! each barrier all at once. Those of an evaluation routine take any eight points, of one patch or of several.

use vblank_shader::LANES;
use vblank_shader::ir::{Builder, Memory, Ptr, Value};
use vblank_shader::spirv::{Area, BuiltIn, Error, Row, Stage};

use super::input::InputPrimitive;
use super::interface::PatchLayout;
use super::output::VertexWriter;
use super::{ControlCall, DomainPoint, DrawInputs, EvaluationCall, Interface, StageCall, Varyings};
use crate::stage::BoundShader;
use crate::struct_ref::{StructRef, field};

/// One output patch of the control stage in each lane.
struct Patch<'a> {
    base: Ptr,
    /// It is in range in every lane.
    index: Value,
    layout: &'a PatchLayout,
    vertex: &'a Varyings,
    memory: Memory,
}

impl<'a> Patch<'a> {
    fn row(&self, b: &Builder, area: Area, vertex: Value) -> Row<'a> {
        let start = b.imul(self.index, 4 * self.layout.stride(self.vertex) as u32);
        if area == Area::Patch {
            return Row { base: self.base, offset: start, words: &self.layout.words, memory: self.memory };
        }
        let within = b.imul(b.umin(vertex, self.layout.vertices - 1), 4 * self.vertex.stride as u32);
        let offset = b.iadd(start, b.iadd(within, 4 * self.layout.words.len() as u32));
        Row { base: self.base, offset, words: &self.vertex.words, memory: self.memory }
    }
}

pub fn emit_control(b: &Builder, shader: BoundShader, interface: &Interface) -> Result<(), Error> {
    let (call, size) = (StructRef::new(b, b.argument()), interface.patch.vertices);
    let (draw, count) = (field!(call, StageCall, draw).follow(), field!(call, StageCall, count).word());
    let at_once = (LANES as u32 / size).max(1);
    let mut result = Ok(());
    b.count_to(count, at_once, |first| {
        let lane_patch = b.lanes(std::array::from_fn(|lane| lane as u32 / size));
        let lane_invocation = b.lanes(std::array::from_fn(|lane| lane as u32 % size));
        let invocation = b.iadd(field!(call, ControlCall, first_invocation).word(), lane_invocation);
        let patch = b.iadd(first, lane_patch);
        let index = b.umin(patch, b.isub(count, 1));
        let stage = ControlStage {
            draw,
            input: InputPrimitive { primitives: field!(call, ControlCall, input), layout: &interface.input, index },
            output: Patch {
                base: field!(call, ControlCall, patches).follow().address(),
                index,
                layout: &interface.patch,
                vertex: &interface.output,
                memory: Memory::Mutable,
            },
            invocation,
        };
        let exists = b.and(b.and(b.slt(lane_patch, at_once), b.slt(invocation, size)), b.slt(patch, count));
        result =
            b.when(exists, || shader.emit(b, &stage, field!(draw, DrawInputs, bindings).address(), None).map(drop));
    });
    result
}

struct ControlStage<'a> {
    draw: StructRef<'a>,
    input: InputPrimitive<'a>,
    output: Patch<'a>,
    invocation: Value,
}

impl Stage for ControlStage<'_> {
    fn row(&self, b: &Builder, area: Area, vertex: Value) -> Option<Row<'_>> {
        Some(if area == Area::InputVertex { self.input.row(b, vertex) } else { self.output.row(b, area, vertex) })
    }

    fn built_in(&self, b: &Builder, built_in: BuiltIn, _: u32) -> Option<Value> {
        Some(match built_in {
            BuiltIn::InvocationId => self.invocation,
            BuiltIn::PatchVertices => self.input.corner_count(),
            BuiltIn::PrimitiveId => self.input.id(b),
            BuiltIn::ViewIndex => field!(self.draw, DrawInputs, view).word(),
            _ => return None,
        })
    }
}

pub fn emit_evaluation(
    b: &Builder,
    shader: BoundShader,
    interface: &Interface,
    writer: &VertexWriter,
) -> Result<(), Error> {
    let call = writer.call;
    let (draw, count) = (field!(call, StageCall, draw).follow(), field!(call, StageCall, count).word());
    let mut result = Ok(());
    b.count_to(count, LANES as u32, |first| {
        let (index, points) = (b.iadd(first, b.lane_index()), field!(call, EvaluationCall, points).follow().address());
        let point =
            b.load_words(Memory::Constant, points, b.imul(index, size_of::<DomainPoint>() as u32), 4, b.boolean(true));
        let input = Patch {
            base: field!(call, EvaluationCall, patches).follow().address(),
            index: point[3],
            layout: &interface.patch,
            vertex: &interface.input,
            memory: Memory::Constant,
        };
        let stage = EvaluationStage { call, draw, input, coordinates: [point[0], point[1], point[2]] };
        result = b.when(b.slt(index, count), || {
            let outputs = shader.emit(b, &stage, field!(draw, DrawInputs, bindings).address(), None);
            outputs.map(|outputs| writer.store(b, &outputs, index, b.boolean(true)))
        });
    });
    result
}

struct EvaluationStage<'a> {
    call: StructRef<'a>,
    draw: StructRef<'a>,
    input: Patch<'a>,
    coordinates: [Value; 3],
}

impl Stage for EvaluationStage<'_> {
    fn row(&self, b: &Builder, area: Area, vertex: Value) -> Option<Row<'_>> {
        Some(self.input.row(b, area, vertex))
    }

    fn built_in(&self, b: &Builder, built_in: BuiltIn, component: u32) -> Option<Value> {
        let ids = field!(self.call, EvaluationCall, ids);
        Some(match built_in {
            BuiltIn::TessCoord => *self.coordinates.get(component as usize)?,
            BuiltIn::PatchVertices => b.word(self.input.layout.vertices),
            BuiltIn::PrimitiveId => b.load(Memory::Constant, ids.follow().address(), b.shl(self.input.index, 2)),
            BuiltIn::ViewIndex => field!(self.draw, DrawInputs, view).word(),
            _ => return None,
        })
    }
}
