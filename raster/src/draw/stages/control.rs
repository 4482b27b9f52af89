//! The tessellation control stage.

use smallvec::SmallVec;
use vblank_shader::LANES;

use super::{Buffer, Context};
use crate::draw::shading::ControlCall;
use crate::draw::stage_kind::StageKind;
use crate::draw::tessellator::{Levels, Mode};
use crate::draw::vertices::LOAD_SLACK;
use crate::failure::TryGrow;
use crate::{Counter, Failure};

/// Consecutive patches of a draw, as the control shader has written them.
pub struct PatchBlock {
    /// `stride` for each patch, of which the first are its levels.
    pub(super) words: Vec<u32>,
    stride: usize,
    /// The `PrimitiveId` of each patch.
    pub(super) ids: Vec<u32>,
    /// For each patch, how many primitives it and those before it are tessellated into.
    pub(super) ends: Vec<u32>,
    mode: Mode,
}

impl PatchBlock {
    pub fn primitives(&self) -> u32 {
        self.ends.last().copied().unwrap_or(0)
    }

    pub fn bytes(&self) -> usize {
        size_of_val(&self.words[..])
    }

    pub(super) fn levels(&self, patch: usize) -> Option<Levels> {
        Levels::new(self.mode, std::array::from_fn(|level| f32::from_bits(self.words[patch * self.stride + level])))
    }
}

pub fn shade(context: &mut Context, input: &mut Buffer) -> Result<PatchBlock, Failure> {
    let interface = context.state.program.interface(StageKind::Control);
    let (count, stride) = (input.primitives(), interface.patch.stride(&interface.output));
    let mode = context.state.tessellation.expect("a draw with a control stage is tessellated");
    let ids = input.primitives.tags.iter().map(|tag| tag.id).collect();
    let mut block = PatchBlock { words: Vec::new(), stride, ids, ends: Vec::with_capacity(count), mode };
    block.words.try_grow_to(count * stride + LOAD_SLACK)?;

    let stage = context.call(StageKind::Control, count, &mut input.vertices, 0)?;
    let (input, patches) = (input.input(), block.words.as_mut_ptr());
    let call = |first_invocation| ControlCall { stage, input, patches, first_invocation };
    let calls: SmallVec<[_; 4]> = (0..interface.patch.vertices).step_by(LANES).map(call).collect();
    let routine = context.routine(StageKind::Control)?;
    // SAFETY: the input and the block both have `count` patches, and the draw's resources outlive the context.
    unsafe { context.runner.run_together(routine, &calls) }?;
    context.state.queries.add(Counter::ControlPatches, count as u64);

    for patch in 0..count {
        block.ends.push(block.primitives() + block.levels(patch).map_or(0, |levels| levels.primitives()));
    }
    Ok(block)
}
