//! The targets, states and draws of a batch, which both phases read.

use std::sync::Arc;

use vblank_shader::{Backend, Routine};

use super::hazards::Access;
use super::prepared::{Prepared, Request};
use super::rect::Rect;
use super::shading::{DrawInputs, Surface, Surfaces};
use super::stage_kind::{STAGES, StageKind};
use super::state::{Draw, Targets};
use crate::failure::{Failure, TryGrow};
use crate::image::Plane;
use crate::stage::{Selection, Variant};

#[derive(Clone)]
pub struct RecordedDraw {
    pub inputs: DrawInputs,
    pub vertex_offset: Option<i32>,
    /// Indices in the recorded states and variants.
    state: usize,
    pub routines: [usize; STAGES],
}

pub struct Recorded {
    pub backend: Backend,
    pub targets: Targets,
    /// What every attachment has of the targets' area and layers.
    pub area: Rect,
    pub layers: u32,
    pub surfaces: Surfaces,
    /// Of all the draws together.
    pub access: Access,
    draws: Vec<RecordedDraw>,
    /// Each with the index of the first variant that its draws use.
    states: Vec<(Prepared, usize)>,
    variants: Vec<Arc<Variant>>,
    /// Whether the next draw cannot use the last of `states`.
    is_stale: bool,
    /// The routines of the last draw.
    selections: [Selection; STAGES],
}

impl Recorded {
    pub fn new(backend: Backend) -> Self {
        Self {
            backend,
            targets: Targets::default(),
            area: Rect::default(),
            layers: 0,
            surfaces: Surfaces::default(),
            access: Access::default(),
            draws: Vec::new(),
            states: Vec::new(),
            variants: Vec::new(),
            is_stale: true,
            selections: Default::default(),
        }
    }

    /// The draws that are recorded must be for these targets.
    pub fn set_targets(&mut self, targets: &Targets) {
        let Targets { area, layers, view_mask, colors, depth, stencil } = *targets;
        let whole = |plane: Plane| Rect { left: 0, top: 0, right: plane.width as i32, bottom: plane.height as i32 };
        let layers = if view_mask == 0 { layers } else { u32::BITS - view_mask.leading_zeros() };
        (self.targets, self.is_stale) = (*targets, true);
        self.area = targets.planes().map(whole).fold(area.into(), Rect::intersect);
        self.layers = targets.planes().map(|plane| plane.layers).fold(layers, u32::min);
        self.surfaces =
            Surfaces { colors: colors.map(Surface::new), depth: Surface::new(depth), stencil: Surface::new(stencil) };
    }

    pub fn state_changed(&mut self) {
        self.is_stale = true;
    }

    /// Forgets the draws, and keeps the targets.
    pub fn clear(&mut self) {
        self.draws.clear();
        self.states.clear();
        self.variants.clear();
        (self.access, self.is_stale) = (Access::default(), true);
    }

    /// The same targets, and the draws from `first` on.
    pub fn tail(&self, first: u32) -> Self {
        let draws = &self.draws[first as usize..];
        let first_state = draws.first().map_or(self.states.len(), |draw| draw.state);
        let states = &self.states[first_state..];
        let first_variant = states.first().map_or(self.variants.len(), |&(_, variant)| variant);
        let renumber = |draw: &RecordedDraw| RecordedDraw {
            state: draw.state - first_state,
            // The index of a stage that the draw does not have means nothing.
            routines: draw.routines.map(|index| index.wrapping_sub(first_variant)),
            ..draw.clone()
        };
        let mut tail = Self {
            access: states.iter().map(|(state, _)| state.access()).fold(Access::default(), Access::union),
            draws: draws.iter().map(renumber).collect(),
            states: states.iter().map(|(state, variant)| (state.clone(), variant - first_variant)).collect(),
            variants: self.variants[first_variant..].to_vec(),
            ..Self::new(self.backend)
        };
        tail.set_targets(&self.targets);
        tail
    }

    /// Moves the draws into the memory of `spare`, which has none.
    pub fn reuse(&mut self, mut spare: Self) {
        spare.draws.append(&mut self.draws);
        spare.states.append(&mut self.states);
        spare.variants.append(&mut self.variants);
        (self.draws, self.states, self.variants) = (spare.draws, spare.states, spare.variants);
    }

    /// Records one view of a draw, as the last.
    ///
    /// # Safety
    /// The bound descriptor sets are valid.
    pub unsafe fn add(&mut self, request: &Request, view: u32) -> Result<(), Failure> {
        let &Request { program, bindings, draw, .. } = request;
        if self.is_stale {
            let state = Prepared::new(request, &self.targets, self.area);
            self.access = self.access.union(state.access());
            self.states.try_push((state, self.variants.len()))?;
        }
        let (state, is_new) = (self.states.len() - 1, std::mem::take(&mut self.is_stale));
        let (prepared, _) = &self.states[state];
        let (rasterizes, key_of) = (!prepared.rasterization.discard, |interface: &_| prepared.stage_key(interface));
        // SAFETY: the bound sets are alive and unchanged while the command buffer is pending.
        let routines =
            unsafe { program.select(rasterizes, key_of, is_new, bindings, &mut self.selections, &mut self.variants) };
        let Draw { first, vertex_offset, first_instance, draw_index, .. } = draw;
        let base_vertex = vertex_offset.map_or(first, i32::cast_unsigned);
        let inputs = DrawInputs { bindings: *bindings, base_vertex, first_instance, draw_index, view };
        self.draws.try_push(RecordedDraw { inputs, vertex_offset, state, routines })
    }

    pub fn draw_count(&self) -> u32 {
        self.draws.len() as u32
    }

    /// Whether a draw's results may depend on which blocks are shaded together, or in which order.
    pub fn needs_whole_tiles(&self) -> bool {
        let may_read_inactive_lanes =
            |state: &Prepared| state.program.interface(StageKind::Fragment).fragment.may_read_inactive_lanes;
        self.access.writes_memory || self.states.iter().any(|(state, _)| may_read_inactive_lanes(state))
    }

    pub fn rasterizes(&self) -> bool {
        self.states.iter().any(|(state, _)| !state.rasterization.discard)
    }

    /// The draw at an index, and its state.
    #[inline(always)]
    pub fn draw(&self, index: u32) -> (&RecordedDraw, &Prepared) {
        let draw = &self.draws[index as usize];
        (draw, &self.states[draw.state].0)
    }

    pub fn routine(&self, variant: usize) -> Result<&Routine, Failure> {
        self.variants[variant].routine(self.backend)
    }

    /// The variants that no one has yet set out to compile. The caller now should.
    pub fn claim_variants(&self) -> Vec<usize> {
        (0..self.variants.len()).filter(|&variant| self.variants[variant].claim()).collect()
    }
}
