//! The end of the chain: "Fixed-Function Vertex Post-Processing".

use super::{Context, Sink};
use crate::draw::binner::Binner;
use crate::draw::job::JobOutput;
use crate::draw::vertices::{Primitives, Shaded, Vertices};
use crate::{Counter, Failure, cpu};

impl Sink for JobOutput {
    fn vertices(&mut self) -> &mut Vertices {
        &mut self.vertices
    }

    fn accept(&mut self, context: &mut Context, shaded: Shaded, primitives: &Primitives) -> Result<(), Failure> {
        self.accept_stream(context, 0, shaded, primitives)
    }
}

impl JobOutput {
    pub(super) fn accept_stream(
        &mut self,
        context: &mut Context,
        stream: u32,
        shaded: Shaded,
        primitives: &Primitives,
    ) -> Result<(), Failure> {
        let state = context.state;
        let count = (primitives.corners.len() / state.corners) as u64;
        state.queries.add_to_stream(stream, Counter::PrimitivesGenerated, count);
        if state.captures {
            self.captured.push(context.draw_index, stream, shaded, &primitives.corners)?;
        }
        if state.rasterization.discard || stream != state.rasterization.stream {
            return Ok(());
        }
        let mut binner = Binner::new(context.recorded, context.draw_index, self, shaded);
        cpu::with_target_features(
            context.recorded.backend,
            #[inline(always)]
            || binner.primitives(primitives),
        )?;
        state.queries.add(Counter::ClippingInvocations, count);
        state.queries.add(Counter::ClippingPrimitives, count - binner.clipped_away);
        Ok(())
    }
}
