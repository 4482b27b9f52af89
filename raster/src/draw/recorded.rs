//! The targets, states and draws of a batch, which both phases read.

use std::sync::Arc;

use vblank_shader::{Backend, Routine};

use super::prepared::Prepared;
use super::program::{GraphicsProgram, STAGES};
use super::rect::Rect;
use super::shading::{DrawInputs, Surface, Surfaces};
use super::state::{Draw, DrawState, Targets};
use crate::binding::Bindings;
use crate::counters::ActiveQueries;
use crate::failure::{Failure, TryGrow};
use crate::image::Plane;
use crate::stage::{Selection, Variant};

/// One draw with all that is bound.
pub struct Request<'a> {
    pub program: &'a GraphicsProgram,
    pub state: &'a DrawState,
    pub queries: &'a ActiveQueries,
    /// Whether transform feedback is active.
    pub captures: bool,
    pub bindings: &'a Bindings,
    pub draw: Draw,
}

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
    draws: Vec<RecordedDraw>,
    states: Vec<Prepared>,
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
            draws: Vec::new(),
            states: Vec::new(),
            variants: Vec::new(),
            is_stale: true,
            selections: Default::default(),
        }
    }

    /// No draws must be recorded.
    pub fn set_targets(&mut self, targets: &Targets) {
        let Targets { area, layers, view_mask, colors, depth, stencil } = *targets;
        let planes = || colors.into_iter().chain([depth, stencil]).flatten();
        let whole = |plane: Plane| Rect { left: 0, top: 0, right: plane.width as i32, bottom: plane.height as i32 };
        let layers = if view_mask == 0 { layers } else { u32::BITS - view_mask.leading_zeros() };
        (self.targets, self.is_stale) = (*targets, true);
        self.area = planes().map(whole).fold(area.into(), Rect::intersect);
        self.layers = planes().map(|plane| plane.layers).fold(layers, u32::min);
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
        self.is_stale = true;
    }

    /// Records one view of a draw, and gives its index.
    ///
    /// # Safety
    /// The bound descriptor sets are valid.
    pub unsafe fn add(&mut self, request: &Request, view: u32) -> Result<u32, Failure> {
        let &Request { program, bindings, draw, .. } = request;
        if self.is_stale {
            self.states.try_push(Prepared::new(request, &self.targets, self.area))?;
        }
        let (state, is_new) = (self.states.len() - 1, std::mem::take(&mut self.is_stale));
        // SAFETY: the bound sets are alive and unchanged while the command buffer is pending.
        let routines =
            unsafe { program.select(&self.states[state], is_new, bindings, &mut self.selections, &mut self.variants) };
        let Draw { first, vertex_offset, first_instance, draw_index, .. } = draw;
        let base_vertex = vertex_offset.map_or(first, i32::cast_unsigned);
        let inputs = DrawInputs { bindings: *bindings, base_vertex, first_instance, draw_index, view };
        self.draws.try_push(RecordedDraw { inputs, vertex_offset, state, routines })?;
        Ok(self.draws.len() as u32 - 1)
    }

    pub fn draw_count(&self) -> usize {
        self.draws.len()
    }

    /// The draw at an index, and its state.
    #[inline(always)]
    pub fn draw(&self, index: u32) -> (&RecordedDraw, &Prepared) {
        let draw = &self.draws[index as usize];
        (draw, &self.states[draw.state])
    }

    pub fn routine(&self, variant: usize) -> Result<&Routine, Failure> {
        self.variants[variant].routine(self.backend)
    }

    /// The variants that no one has yet set out to compile. The caller now should.
    pub fn claim_variants(&self) -> Vec<usize> {
        (0..self.variants.len()).filter(|&variant| self.variants[variant].claim()).collect()
    }
}
