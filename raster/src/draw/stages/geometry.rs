//! The geometry stage.

use vblank_shader::LANES;
use vblank_shader::spirv::VERTEX_STREAMS;

use super::{Buffer, Context};
use crate::draw::job::JobOutput;
use crate::draw::shading::{GeometryCall, STARTS_STRIP, Tag};
use crate::draw::stage_kind::{Geometry, StageKind};
use crate::draw::vertices::Primitives;
use crate::failure::TryGrow;
use crate::{Counter, Failure};

#[derive(Default)]
pub struct Scratch {
    counts: Vec<u32>,
    marks: Vec<u32>,
    streams: [Primitives; VERTEX_STREAMS],
}

/// The strip that a stream is in.
#[derive(Clone, Copy, Default)]
struct Strip {
    len: usize,
    latest: [u32; 2],
}

impl Strip {
    /// Takes a vertex, and adds the primitive that it completes, as "Primitive Topologies" has it for strips.
    #[inline(always)]
    fn push(&mut self, vertex: u32, corners: usize, provoking_last: bool, needs_tags: bool, to: &mut Primitives) {
        let [a, b] = self.latest;
        (self.latest, self.len) = ([b, vertex], self.len + 1);
        if self.len < corners {
            return;
        }
        match (corners, self.len % 2, provoking_last) {
            (1, ..) => to.corners.push(vertex),
            (2, ..) => to.corners.extend([b, vertex]),
            (_, 1, _) => to.corners.extend([a, b, vertex]),
            (_, _, false) => to.corners.extend([a, vertex, b]),
            (_, _, true) => to.corners.extend([b, a, vertex]),
        }
        if needs_tags {
            to.tags.push(Tag { id: 0, continues: self.len > corners });
        }
    }
}

pub fn shade(
    context: &mut Context,
    Scratch { counts, marks, streams }: &mut Scratch,
    shader: Geometry,
    input: &Buffer,
    to: &mut JobOutput,
) -> Result<(), Failure> {
    let (state, count) = (context.state, input.primitives() * shader.invocations);
    let room = count.next_multiple_of(LANES) * shader.max_vertices;
    counts.try_grow_to(count.next_multiple_of(LANES))?;
    marks.try_grow_to(room)?;
    let stage = context.call(StageKind::Geometry, count, &mut to.vertices, room)?;
    let call = GeometryCall { stage, input: input.input(), counts: counts.as_mut_ptr(), marks: marks.as_mut_ptr() };
    // SAFETY: the input has the primitives, and the outputs have room for all that whole sets of lanes may emit.
    unsafe { context.run(StageKind::Geometry, &call) }?;
    context.state.queries.add(Counter::GeometryInvocations, count as u64);
    let shaded = to.vertices.commit(room, state.program.varyings());

    streams.iter_mut().for_each(Primitives::clear);
    let (provoking_last, needs_tags) = (state.rasterization.provoking_vertex_last, state.fragment_key.lines.stippled);
    for (invocation, &emitted) in counts[..count].iter().enumerate() {
        let first = (invocation - invocation % LANES) * shader.max_vertices + invocation % LANES;
        let mut strips = [Strip::default(); VERTEX_STREAMS];
        for vertex in (first..).step_by(LANES).take(emitted as usize) {
            let stream = marks[vertex] as usize % VERTEX_STREAMS;
            if marks[vertex] & STARTS_STRIP != 0 {
                strips[stream].len = 0;
            }
            strips[stream].push(vertex as u32, shader.corners, provoking_last, needs_tags, &mut streams[stream]);
        }
    }
    for (stream, primitives) in (0..).zip(&*streams).filter(|(_, primitives)| !primitives.corners.is_empty()) {
        context.state.queries.add(Counter::GeometryPrimitives, (primitives.corners.len() / shader.corners) as u64);
        to.accept_stream(context, stream, shaded, primitives)?;
    }
    Ok(())
}
