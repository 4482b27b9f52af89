//! Graphics shaders, the programs that they are linked into, and the routines that have been made of them.

use std::sync::{Arc, Mutex};

use vblank_guest::lock;
use vblank_shader::spirv::{Error, ExecutionModel, Shader};

use super::hazards::Access;
use super::shading::{self, Interface, StageKey, Varyings};
use super::stage_kind::{Geometry, STAGES, StageKind};
use super::tessellator::Mode;
use crate::binding::{Bindings, PipelineLayout};
use crate::cache::Cache;
use crate::stage::{Selection, ShaderStage, Variant, Variants};

const STAGE_NAMES: [&str; STAGES] = ["vertex", "control", "evaluation", "geometry", "fragment"];

/// One stage's shader, which any number of programs may share. So they do its routines, where it has the same
/// [`Interface`] in them.
pub struct GraphicsShader {
    kind: StageKind,
    stage: Arc<ShaderStage>,
    linked: Mutex<Cache<Interface, Arc<LinkedStage>>>,
}

/// Shaders that run together. Clones are cheap.
#[derive(Clone)]
pub struct GraphicsProgram(Arc<Program>);

struct Program {
    /// There is a fragment stage even without a shader for it.
    stages: [Option<Arc<LinkedStage>>; STAGES],
    /// The last stage before rasterisation.
    last: StageKind,
    tessellation: Option<Mode>,
    geometry: Option<Geometry>,
    access: Access,
}

struct LinkedStage {
    source: Arc<StageSource>,
    variants: Variants<StageKey>,
}

/// What a stage's routines are made from.
struct StageSource {
    shader: Option<Arc<ShaderStage>>,
    interface: Interface,
}

impl GraphicsShader {
    /// Checks that the shader can be translated. No code is generated before a draw needs it.
    pub fn new(shader: Shader, layout: PipelineLayout) -> Result<Arc<Self>, Error> {
        let kind = match shader.model() {
            ExecutionModel::Vertex => StageKind::Vertex,
            ExecutionModel::TessellationControl => StageKind::Control,
            ExecutionModel::TessellationEvaluation => StageKind::Evaluation,
            ExecutionModel::Geometry => StageKind::Geometry,
            ExecutionModel::Fragment => StageKind::Fragment,
            other => return Err(Error::Invalid(format!("{other:?} is not a graphics stage"))),
        };
        let (interface, key) = (Interface::alone(kind, shader.reflection()), StageKey::any(kind));
        let stage = ShaderStage::new(shader, layout, |b, shader| shading::emit(b, &key, Some(shader), &interface))?;
        Ok(Arc::new(Self { kind, stage: Arc::new(stage), linked: Mutex::default() }))
    }

    /// The stage that `interface` names. If that is not this shader's own, it has no shader.
    fn link(&self, interface: Interface) -> Arc<LinkedStage> {
        lock(&self.linked).get(interface, |interface| {
            let shader = (interface.kind == self.kind).then(|| Arc::clone(&self.stage));
            let source = Arc::new(StageSource { shader, interface: interface.clone() });
            Arc::new(LinkedStage { source, variants: Variants::new(STAGE_NAMES[interface.kind as usize]) })
        })
    }
}

impl GraphicsProgram {
    /// Links shaders of different stages, given in any order. It compiles nothing, so it may be left until a draw.
    /// There is no program without a vertex shader, or with only one of the tessellation shaders.
    pub fn link<'a>(shaders: impl IntoIterator<Item = &'a Arc<GraphicsShader>>) -> Option<Self> {
        let mut by_stage: [Option<&GraphicsShader>; STAGES] = [None; _];
        shaders.into_iter().for_each(|shader| by_stage[shader.kind as usize] = Some(shader));
        let [vertex, ..] = by_stage;
        let last = by_stage[..StageKind::Fragment as usize].iter().flatten().fold(vertex?, |_, shader| shader);
        let reflections = by_stage.map(|shader| Some(shader?.stage.shader.reflection()));
        let [_, control, evaluation, geometry, _] = reflections.map(|shader| Some(&shader?.primitives));
        let tessellation = match (control, evaluation) {
            (Some(control), Some(evaluation)) => Some(Mode::new(control, evaluation)),
            (None, None) => None,
            _ => return None,
        };
        let stages = Interface::link(reflections).map(|interface| {
            interface.map(|interface| by_stage[interface.kind as usize].unwrap_or(last).link(interface))
        });
        let [earlier @ .., fragment] = reflections;
        let access = Access {
            writes_memory: reflections.iter().flatten().any(|shader| shader.writes_memory),
            geometry_reads_images: earlier.iter().flatten().any(|shader| shader.uses_images),
            fragments_read_images: fragment.is_some_and(|shader| shader.uses_images),
        };
        let geometry = geometry.map(Geometry::new);
        Some(Self(Arc::new(Program { stages, last: last.kind, tessellation, geometry, access })))
    }

    /// The program must have the stage.
    pub(super) fn interface(&self, stage: StageKind) -> &Interface {
        &self.0.stages[stage as usize].as_ref().expect("the program has this stage").source.interface
    }

    /// The layout of the vertices that reach the rasteriser.
    pub(super) fn varyings(&self) -> &Varyings {
        &self.interface(self.0.last).output
    }

    /// For a domain with its origin at the upper left.
    pub(super) fn tessellation(&self) -> Option<Mode> {
        self.0.tessellation
    }

    pub(super) fn geometry(&self) -> Option<Geometry> {
        self.0.geometry
    }

    pub(super) fn access(&self) -> Access {
        self.0.access
    }

    /// The indices in `variants` of each stage's routine for a draw. `selections` are from the previous draw, which had
    /// the same program and state unless `is_new`.
    ///
    /// # Safety
    /// The bound descriptor sets are valid.
    pub(super) unsafe fn select(
        &self,
        rasterizes: bool,
        key_of: impl Fn(&Interface) -> StageKey,
        is_new: bool,
        bindings: &Bindings,
        selections: &mut [Selection; STAGES],
        variants: &mut Vec<Arc<Variant>>,
    ) -> [usize; STAGES] {
        for (stage, selection) in self.0.stages.iter().zip(&mut *selections) {
            let Some(stage) = stage else { continue };
            let source = &stage.source;
            if source.interface.kind == StageKind::Fragment && !rasterizes {
                continue;
            }
            // SAFETY: the bound sets are alive and unchanged while the command buffer is pending.
            if unsafe { selection.update(source.shader.as_deref(), bindings) } || is_new {
                let key = key_of(&source.interface);
                let variant = stage.variants.get(&key, selection, source, |b, source, key, textures| {
                    shading::emit(b, key, source.shader.as_ref().map(|stage| stage.link(textures)), &source.interface)
                });
                selection.set(variants, variant);
            }
        }
        selections.each_ref().map(|selection| selection.index)
    }
}
