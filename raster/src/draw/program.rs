//! The shaders of a graphics pipeline, and the routines that have been made of them.

use std::sync::Arc;

use vblank_shader::spirv::{Error, Shader, Slot};

use super::prepared::Prepared;
use super::shading::{FragmentKey, Varyings, VertexKey, emit_fragment, emit_vertex};
use super::state::Multisample;
use crate::binding::{Bindings, PipelineLayout};
use crate::stage::{Selection, ShaderStage, Variant, Variants};

pub struct GraphicsProgram {
    shaders: Arc<Shaders>,
    vertex: Variants<VertexKey>,
    fragment: Variants<FragmentKey>,
}

struct Shaders {
    vertex: ShaderStage,
    fragment: Option<ShaderStage>,
    /// The user's outputs that pass from one to the other.
    slots: Vec<Slot>,
    varyings: Varyings,
}

impl GraphicsProgram {
    /// Checks that the shaders can be translated. No code is generated before a draw needs it.
    pub fn new(vertex: Shader, fragment: Option<Shader>, layout: PipelineLayout) -> Result<Arc<Self>, Error> {
        let (slots, varyings) = Varyings::link(vertex.reflection(), fragment.as_ref().map(Shader::reflection));
        let vertex = ShaderStage::new(vertex, layout.clone(), |b, linked| {
            emit_vertex(b, &VertexKey::default(), linked, &slots, &varyings)
        })?;
        let key = FragmentKey {
            multisample: Multisample { sample_mask: 1, ..Multisample::default() },
            ..FragmentKey::default()
        };
        let stage = |shader| {
            ShaderStage::new(shader, layout, |b, linked| emit_fragment(b, &key, Some(linked), &slots, &varyings))
        };
        let fragment = fragment.map(stage).transpose()?;
        let shaders = Arc::new(Shaders { vertex, fragment, slots, varyings });
        Ok(Arc::new(Self { shaders, vertex: Variants::default(), fragment: Variants::default() }))
    }

    pub(super) fn varyings(&self) -> &Varyings {
        &self.shaders.varyings
    }

    /// The indices in `variants` of the vertex and fragment routines for a draw. `chosen` is from the previous draw,
    /// which had the same program and state unless `is_new`.
    ///
    /// # Safety
    /// The bound descriptor sets are valid.
    pub(super) unsafe fn choose(
        &self,
        state: &Prepared,
        is_new: bool,
        bindings: &Bindings,
        [vertex, fragment]: &mut [Selection; 2],
        variants: &mut Vec<Arc<Variant>>,
    ) -> [usize; 2] {
        // SAFETY: the bound sets are alive and unchanged while the command buffer is pending.
        if unsafe { vertex.update(Some(&self.shaders.vertex), bindings) } || is_new {
            vertex.set(
                variants,
                self.vertex.get(&state.vertex_key, vertex, &self.shaders, |b, shaders, key, bound| {
                    emit_vertex(b, key, shaders.vertex.link(bound), &shaders.slots, &shaders.varyings)
                }),
            );
        }
        // SAFETY: the bound sets are alive and unchanged while the command buffer is pending.
        if unsafe { fragment.update(self.shaders.fragment.as_ref(), bindings) } || is_new {
            fragment.set(
                variants,
                self.fragment.get(&state.fragment_key, fragment, &self.shaders, |b, shaders, key, bound| {
                    let linked = shaders.fragment.as_ref().map(|stage| stage.link(bound));
                    emit_fragment(b, key, linked, &shaders.slots, &shaders.varyings)
                }),
            );
        }
        [vertex.index, fragment.index]
    }
}
