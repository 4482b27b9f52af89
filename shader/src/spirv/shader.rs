//! An entry point with everything that does not depend on the pipeline's state worked out.

use std::sync::Arc;

use ::spirv::{Decoration, Dim, ExecutionMode, Op, StorageClass};
use rustc_hash::{FxHashMap, FxHashSet};

use super::error::{Result, invalid, require, unsupported};
use super::globals::Globals;
use super::instruction::Instruction;
use super::interface::{self, Port};
use super::layout::Layout;
use super::modes::Modes;
use super::types::Kind;
use super::usage::{Members, Usage};
use super::{
    Area, BuiltIn, ExecutionModel, Id, Input, Module, Outputs, Reflection, Resources, Stage, emit, feedback, limits,
};
use crate::LANES;
use crate::ir::Builder;

/// One entry point of a module, with its specialisation constants set. Clones are cheap.
#[derive(Clone)]
pub struct Shader(Arc<Entry>);

pub(super) struct Entry {
    pub module: Arc<Module>,
    pub model: ExecutionModel,
    pub function: Id,
    pub globals: Globals,
    pub usage: Usage,
    /// The words of each input and output variable that is used; those of one vertex, if it is an array over them.
    pub ports: FxHashMap<Id, Vec<Port>>,
    /// Where those of them lie that invocations share.
    pub areas: FxHashMap<Id, Area>,
    /// The first word of each workgroup variable that is used.
    pub workgroup: FxHashMap<Id, u32>,
    /// The workgroup variables are blocks, which the shader lays out and which all start at the same byte.
    pub has_workgroup_blocks: bool,
    pub modes: Modes,
    pub reflection: Reflection,
    pub view_index_is_device_index: bool,
}

impl Shader {
    /// `specialization` pairs constant ids with their bits. A boolean is true unless those are zero.
    ///
    /// # Errors
    /// If the module has no such entry point, or its declarations are invalid, unsupported or too large.
    pub fn new(module: Arc<Module>, model: ExecutionModel, name: &str, specialization: &[(u32, u64)]) -> Result<Self> {
        use ExecutionModel::*;
        if !matches!(model, Vertex | TessellationControl | TessellationEvaluation | Geometry | Fragment | GLCompute) {
            return Err(unsupported(format_args!("the {model:?} stage")));
        }
        let (function, interface) = find_entry_point(&module, model, name)?;
        let globals = Globals::new(&module, specialization.iter().copied().collect())?;
        let usage = Usage::new(&module, &globals, function, interface)?;
        let is_image = |id| matches!(globals.variables[id].ty.innermost().kind, Kind::Image(_));
        let is_attachment = |id| match globals.variables[id].ty.innermost().kind {
            Kind::Image(image) => image.dim == Dim::DimSubpassData,
            _ => false,
        };
        let reflection = Reflection {
            workgroup_size: [1; 3],
            discards: usage.discards,
            writes_memory: usage.writes_memory,
            uses_images: usage.variables.keys().any(is_image),
            reads_attachments: usage.variables.keys().any(is_attachment),
            needs_helpers: usage.uses_quad,
            sees_coverage: usage.sees_coverage,
            branches: usage.branches,
            instructions: usage.instructions,
            ..Reflection::default()
        };
        let (ports, areas, workgroup, has_workgroup_blocks, modes) = Default::default();
        let mut entry = Entry {
            module: module.clone(),
            model,
            function,
            globals,
            usage,
            ports,
            areas,
            workgroup,
            has_workgroup_blocks,
            modes,
            reflection,
            view_index_is_device_index: false,
        };
        for inst in module.modes.iter().map(|&index| module.instruction(index)) {
            if inst.op != Op::EntryPoint && inst.word(0)? == function {
                entry.set_mode(inst).map_err(|error| inst.locate(error))?;
            }
        }
        entry.size_workgroup()?;
        entry.place_variables()?;
        entry.reflect_ports()?;
        if entry.reflection.feedback.is_some() {
            entry.reflection.feedback = Some(feedback::buffers(&entry, interface)?);
        }
        if model == ExecutionModel::Fragment {
            // Vulkan, "Sample Shading": an input turns it on by being in the interface, whether it is read or not.
            let per_sample = [BuiltIn::SampleId, BuiltIn::SamplePosition];
            entry.reflection.per_sample = entry.has_input(interface, Decoration::Sample, &per_sample);
            let coverage = [BuiltIn::SampleMask, BuiltIn::HelperInvocation];
            entry.reflection.sees_coverage |= entry.has_input(interface, Decoration::Centroid, &coverage);
        }
        Ok(Self(Arc::new(entry)))
    }

    /// Has `ViewIndex` read as `DeviceIndex`, as `VK_PIPELINE_CREATE_VIEW_INDEX_FROM_DEVICE_INDEX_BIT` asks.
    ///
    /// # Panics
    /// If the shader has been cloned.
    pub fn view_index_from_device_index(mut self, is_asked: bool) -> Self {
        Arc::get_mut(&mut self.0).expect("a new shader").view_index_is_device_index = is_asked;
        self
    }

    pub fn model(&self) -> ExecutionModel {
        self.0.model
    }

    pub fn reflection(&self) -> &Reflection {
        &self.0.reflection
    }

    /// The words of workgroup memory that have an initialiser, which can only be zeros.
    pub fn zeroed_workgroup_words(&self) -> impl Iterator<Item = std::ops::Range<u32>> {
        let entry = &self.0;
        let used = entry.usage.variables.keys().map(|id| (entry.workgroup.get(id), &entry.globals.variables[id]));
        used.filter(|(_, variable)| variable.class == StorageClass::Workgroup && variable.initializer.is_some()).map(
            // Blocks have no place of their own, since they all overlap.
            |(first, variable)| {
                first.map_or(0..entry.reflection.workgroup_bytes / 4, |&first| first..first + variable.ty.words)
            },
        )
    }

    /// Inlines the entry point at the builder's position.
    ///
    /// # Errors
    /// If the code is invalid, unsupported or too large, or `resources` lacks what it uses. The caller can still end
    /// its own blocks, but the function must not be compiled.
    pub fn emit(&self, b: &Builder, stage: &dyn Stage, resources: &dyn Resources) -> Result<Outputs> {
        b.attempt(|| emit::entry_point(&self.0, b, stage, resources))
    }
}

/// The function of an entry point, and the variables of its interface.
fn find_entry_point<'a>(module: &'a Module, model: ExecutionModel, name: &str) -> Result<(Id, &'a [Id])> {
    for inst in module.modes.iter().map(|&index| module.instruction(index)).filter(|inst| inst.op == Op::EntryPoint) {
        let (found, interface) = inst.string(2)?;
        if inst.word(0)? == model as u32 && found == name.as_bytes() {
            return Ok((inst.word(1)?, interface));
        }
    }
    Err(invalid(format_args!("there is no {model:?} entry point named {name:?}")))
}

impl Entry {
    fn set_mode(&mut self, inst: Instruction) -> Result<()> {
        use ExecutionMode::*;
        match inst.choice(1, ExecutionMode::from_u32)? {
            LocalSize => self.reflection.workgroup_size = inst.skip(2).words()?,
            LocalSizeId => {
                let [x, y, z] = inst.skip(2).words()?.map(|id| self.globals.word(id));
                self.reflection.workgroup_size = [x?, y?, z?];
            }
            EarlyFragmentTests => self.reflection.early_fragment_tests = true,
            RequireFullQuadsKHR => self.reflection.needs_helpers = true,
            DerivativeGroupQuadsKHR => self.modes.quads_are_square = true,
            FPFastMathDefault => {
                let [ty, mask] = inst.skip(2).words()?;
                let default = (self.globals.ty(ty)?.scalar(), self.globals.word(mask)?);
                self.modes.fast_math.retain(|&mut (ty, _)| ty != default.0);
                self.modes.fast_math.push(default);
            }
            // These ask for what always holds, or only make promises.
            OriginUpperLeft | DenormPreserve | SignedZeroInfNanPreserve | RoundingModeRTE => {}
            SubgroupUniformControlFlowKHR | MaximallyReconvergesKHR | QuadDerivativesKHR | DerivativeGroupLinearKHR => {
            }
            DepthReplacing | DepthGreater | DepthLess | DepthUnchanged | StencilRefReplacingEXT => {}
            Xfb => self.reflection.feedback = Some(Default::default()),
            mode if self.reflection.primitives.set(self.model, mode, inst.skip(2))? => {}
            mode => return Err(unsupported(format_args!("the execution mode {mode:?}"))),
        }
        Ok(())
    }

    fn size_workgroup(&mut self) -> Result<()> {
        if let Some(id) = self.globals.workgroup_size.filter(|_| self.model == ExecutionModel::GLCompute) {
            let size = self.globals.constant(id)?.words[..].try_into();
            self.reflection.workgroup_size =
                size.map_err(|_| invalid("WorkgroupSize does not have three components"))?;
        }
        limits::WORKGROUP_INVOCATIONS.check(self.invocations())?;
        require(self.invocations() > 0, "the workgroup is empty")?;
        // A control shader may leave the size of its patches to the evaluation shader.
        let together = match self.model {
            ExecutionModel::TessellationControl => self.reflection.primitives.output_vertices.unwrap_or(u32::MAX),
            _ => self.invocations(),
        };
        self.reflection.has_barriers = self.usage.waits_for_workgroup && together > LANES as u32;
        Ok(())
    }

    /// The invocations in a workgroup.
    pub fn invocations(&self) -> u32 {
        self.reflection.workgroup_size.into_iter().fold(1, u32::saturating_mul)
    }

    fn place_variables(&mut self) -> Result<()> {
        let (mut workgroup_words, mut port_words) = (0u32, 0);
        for (&id, used) in &self.usage.variables {
            let variable = &self.globals.variables[&id];
            match variable.class {
                StorageClass::Input | StorageClass::Output => {
                    let interpolated = variable.class == StorageClass::Input && self.model == ExecutionModel::Fragment;
                    let area = interface::area(&self.module.decorations, self.model, id, variable);
                    let (ty, used) = match (area, &variable.ty.kind) {
                        (None | Some(Area::Patch), _) => (&variable.ty, used),
                        (Some(_), Kind::Array { element, .. }) => (element, &Members::ALL),
                        (Some(_), _) => return Err(invalid("an input or output for each vertex is not an array")),
                    };
                    let ports = interface::ports(&self.module.decorations, id, ty, used, interpolated)?;
                    self.areas.extend(area.map(|area| (id, area)));
                    port_words += ty.parts;
                    limits::VARIABLE_WORDS.check(port_words)?;
                    self.ports.insert(id, ports);
                }
                StorageClass::Workgroup
                    if self.module.decorations.has(variable.ty.innermost().id, Decoration::Block) =>
                {
                    self.has_workgroup_blocks = true;
                    workgroup_words = workgroup_words.max(variable.ty.extent(Layout::default()).div_ceil(4));
                }
                StorageClass::Workgroup => {
                    self.workgroup.insert(id, workgroup_words);
                    workgroup_words = workgroup_words.saturating_add(variable.ty.words);
                }
                _ => {}
            }
        }
        self.reflection.workgroup_bytes = workgroup_words.saturating_mul(4);
        limits::WORKGROUP_BYTES.check(self.reflection.workgroup_bytes)
    }

    fn reflect_ports(&mut self) -> Result<()> {
        let reflection = &mut self.reflection;
        for (id, ports) in self.usage.variables.keys().filter_map(|id| Some((id, self.ports.get(id)?))) {
            let is_input = self.globals.variables[id].class == StorageClass::Input;
            let (area, words) = (self.areas.get(id), ports.iter().filter_map(|port| port.word()));
            match (area, is_input) {
                (Some(Area::InputVertex), _) => reflection.vertex_inputs.extend(words),
                (Some(Area::Patch), false) => reflection.patch_outputs.extend(words),
                (_, false) => reflection.vertex_outputs.extend(words),
                (_, true) => {}
            }
            for &port in ports.iter().filter(|_| area.is_none()) {
                match port {
                    Port::User { slot, interpolation, .. } if is_input => {
                        reflection.inputs.push(Input { slot, interpolation })
                    }
                    Port::User { slot, .. } => reflection.outputs.push(slot),
                    Port::BuiltIn(built_in, component) => reflection.add_built_in(built_in, component, is_input),
                    Port::Unused => {}
                }
            }
        }
        reflection.inputs.sort_by_key(|input| input.slot);
        reflection.inputs.dedup_by_key(|input| input.slot);
        reflection.outputs.sort_unstable();
        reflection.outputs.dedup();
        for words in [&mut reflection.vertex_inputs, &mut reflection.vertex_outputs, &mut reflection.patch_outputs] {
            words.sort_unstable();
            words.dedup();
        }
        reflection.depth_replacing = reflection.built_in_outputs.contains(&BuiltIn::FragDepth);
        limits::DISTANCES.check(reflection.clip_distances.max(reflection.cull_distances))
    }

    /// Whether an input of the interface has the decoration or is one of the built-ins.
    fn has_input(&self, interface: &[Id], decoration: Decoration, built_ins: &[BuiltIn]) -> bool {
        let decorations = &self.module.decorations;
        let mut seen = FxHashSet::default();
        let variables = interface.iter().filter_map(|id| self.globals.variables.get_key_value(id));
        variables.filter(|(_, variable)| variable.class == StorageClass::Input).any(|(&id, variable)| {
            let built_in = decorations.get(id, Decoration::BuiltIn).and_then(BuiltIn::from_u32);
            let block = variable.ty.innermost();
            decorations.has(id, decoration)
                || built_in.is_some_and(|built_in| built_ins.contains(&built_in))
                || matches!(&block.kind, Kind::Struct(members) if seen.insert(block.id)
                    && (0..members.len() as u32).any(|index| decorations.has((block.id, index), decoration)))
        })
    }
}

impl Reflection {
    fn add_built_in(&mut self, built_in: BuiltIn, component: u32, is_input: bool) {
        let list = if is_input { &mut self.built_in_inputs } else { &mut self.built_in_outputs };
        if !list.contains(&built_in) {
            list.push(built_in);
        }
        match built_in {
            BuiltIn::ClipDistance => self.clip_distances = self.clip_distances.max(component + 1),
            BuiltIn::CullDistance => self.cull_distances = self.cull_distances.max(component + 1),
            _ => {}
        }
    }
}
