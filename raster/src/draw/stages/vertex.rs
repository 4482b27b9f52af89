//! The vertex stage.

use super::{Context, Sink};
use crate::draw::assembly::{Assembler, Span};
use crate::draw::shading::VertexCall;
use crate::draw::stage_kind::StageKind;
use crate::{Counter, Failure};

pub fn shade(context: &mut Context, assembler: &mut Assembler, span: &Span, to: &mut dyn Sink) -> Result<(), Failure> {
    // SAFETY: the draw's index buffer outlives the context.
    let count = unsafe { assembler.assemble(span, context.state, context.draw.vertex_offset) };
    let layout = &context.state.program.interface(StageKind::Vertex).output;
    for instance in span.instances.clone() {
        // The routine writes whole sets of lanes. The next call overwrites the surplus.
        let stage = context.call(StageKind::Vertex, count, to.vertices(), assembler.vertices.len())?;
        let call = VertexCall { stage, vertices: assembler.vertices.as_ptr(), instance };
        // SAFETY: the list of vertices and the outputs both have whole sets of lanes.
        unsafe { context.run(StageKind::Vertex, &call) }?;
        context.state.queries.add(Counter::VertexInvocations, count as u64);
        let shaded = to.vertices().commit(count, layout);
        to.accept(context, shaded, &assembler.primitives)?;
    }
    Ok(())
}
