//! The tessellator and the tessellation evaluation stage.

use std::ops::Range;

use vblank_shader::LANES;

use super::{Context, PatchBlock, Sink};
use crate::draw::shading::{DomainPoint, EvaluationCall, Tag};
use crate::draw::stage_kind::StageKind;
use crate::draw::tessellator::Tessellator;
use crate::draw::vertices::Primitives;
use crate::{Counter, Failure};

#[derive(Default)]
pub struct Scratch {
    tessellator: Tessellator,
    points: Vec<DomainPoint>,
    primitives: Primitives,
    /// For a patch that is taken in part: where each point of its pattern is in `points`, if it is there.
    taken: Vec<Option<u32>>,
}

impl Scratch {
    /// Lists a range of the block's primitives, and the points that they use.
    fn tessellate(&mut self, block: &PatchBlock, range: Range<u32>, corner_count: usize, needs_tags: bool) {
        let Self { tessellator, points, primitives: Primitives { corners, tags }, taken } = self;
        let first = block.ends.partition_point(|&end| end <= range.start);
        for patch in first..block.ends.len() {
            let start = patch.checked_sub(1).map_or(0, |before| block.ends[before]);
            if start >= range.end {
                break;
            }
            let Some(levels) = block.levels(patch) else { continue };
            let pattern = tessellator.pattern(&levels);
            let part =
                (range.start.saturating_sub(start) as usize)..(range.end.min(block.ends[patch]) - start) as usize;
            let wanted = &pattern.corners[part.start * corner_count..part.end * corner_count];
            let point = |&coordinates| DomainPoint { coordinates, patch: patch as u32 };
            if wanted.len() == pattern.corners.len() {
                corners.extend(wanted.iter().map(|corner| points.len() as u32 + corner));
                points.extend(pattern.points.iter().map(point));
            } else {
                taken.clear();
                taken.resize(pattern.points.len(), None);
                corners.extend(wanted.iter().map(|&corner| {
                    *taken[corner as usize].get_or_insert_with(|| {
                        points.push(point(&pattern.points[corner as usize]));
                        points.len() as u32 - 1
                    })
                }));
            }
            if needs_tags {
                tags.extend(part.map(|_| Tag { id: block.ids[patch], continues: false }));
            }
        }
    }
}

/// `range` is not empty.
pub fn shade(
    context: &mut Context,
    scratch: &mut Scratch,
    block: &PatchBlock,
    range: Range<u32>,
    to: &mut dyn Sink,
) -> Result<(), Failure> {
    let state = context.state;
    let corner_count = state.tessellation.expect("a draw with patches is tessellated").corners();
    scratch.points.clear();
    scratch.primitives.clear();
    scratch.tessellate(block, range, corner_count, state.assigned_id.is_some() || state.program.geometry().is_some());
    let count = scratch.points.len();
    scratch.points.resize(count.next_multiple_of(LANES), scratch.points[count - 1]);

    let call = EvaluationCall {
        stage: context.call(StageKind::Evaluation, count, to.vertices(), scratch.points.len())?,
        points: scratch.points.as_ptr(),
        patches: block.words.as_ptr(),
        ids: block.ids.as_ptr(),
    };
    // SAFETY: the points and the outputs both have whole sets of lanes, and each point names a patch of the block.
    unsafe { context.run(StageKind::Evaluation, &call) }?;
    context.state.queries.add(Counter::EvaluationInvocations, count as u64);
    let shaded = to.vertices().commit(count, &state.program.interface(StageKind::Evaluation).output);
    to.accept(context, shaded, &scratch.primitives)
}
