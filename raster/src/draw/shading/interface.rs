//! "Interface Matching": what passes from each stage of a program to the next.

use vblank_shader::spirv::{BuiltIn, Reflection, Word};

use super::Varyings;
use crate::draw::stage_kind::{STAGES, StageKind};

/// All that a stage's routines need to know of the stages around it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Interface {
    pub kind: StageKind,
    pub input: Varyings,
    pub output: Varyings,
    /// Of the two tessellation stages.
    pub patch: PatchLayout,
    pub fragment: FragmentTraits,
}

/// A shader this short costs less to run than to keep waiting.
const MAX_TRIVIAL_INSTRUCTIONS: usize = 24;

/// What a fragment shader allows the tiles to do.
#[derive(Clone, Copy, Default, PartialEq, Eq, Hash)]
pub struct FragmentTraits {
    /// A bit for each location that it writes, if that is all that it does, it cannot tell what else is covered, and it
    /// is worth leaving out.
    pub opaque_outputs: u32,
    /// Whether it does something that counts even for a fragment whose own depth would fail the test.
    pub runs_before_tests: bool,
    /// Whether it might take a derivative in divergent control flow.
    pub may_read_inactive_lanes: bool,
}

impl FragmentTraits {
    fn new(shader: &Reflection) -> Self {
        let has_effects = shader.discards || shader.writes_memory || !shader.built_in_outputs.is_empty();
        let is_trivial = shader.instructions <= MAX_TRIVIAL_INSTRUCTIONS && !shader.branches && !shader.uses_images;
        let is_opaque = !(is_trivial || has_effects || shader.reads_attachments || shader.sees_coverage);
        let outputs = shader.outputs.iter().fold(0, |outputs, slot| outputs | 1 << slot.location);
        Self {
            opaque_outputs: if is_opaque { outputs } else { 0 },
            runs_before_tests: !shader.early_fragment_tests && (shader.writes_memory || shader.depth_replacing),
            may_read_inactive_lanes: shader.needs_helpers && shader.branches,
        }
    }
}

/// What a control shader writes for a patch: these words, and then the vertices.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct PatchLayout {
    /// The four outer and two inner levels come first.
    pub words: Vec<Word>,
    /// There is at least one.
    pub vertices: u32,
}

impl PatchLayout {
    fn new(control: &Reflection, evaluation: &Reflection) -> Self {
        let levels = [(BuiltIn::TessLevelOuter, 4), (BuiltIn::TessLevelInner, 2)];
        let levels = levels.into_iter().flat_map(|(levels, count)| (0..count).map(move |at| Word::BuiltIn(levels, at)));
        let others = control.patch_outputs.iter().copied().filter(|word| matches!(word, Word::User(_)));
        let vertices = control.primitives.output_vertices.or(evaluation.primitives.output_vertices);
        Self { words: levels.chain(others).collect(), vertices: vertices.unwrap_or(1).max(1) }
    }

    /// The words from one patch to the next.
    pub fn stride(&self, vertex: &Varyings) -> usize {
        self.words.len() + self.vertices as usize * vertex.stride
    }
}

impl Interface {
    /// For each stage that a program of these shaders runs.
    pub fn link(shaders: [Option<&Reflection>; STAGES]) -> [Option<Self>; STAGES] {
        use StageKind::*;
        let [_, control, evaluation, _, fragment] = shaders;
        let patch = control.zip(evaluation).map(|(control, evaluation)| PatchLayout::new(control, evaluation));
        let mut previous = Varyings::default();
        [Vertex, Control, Evaluation, Geometry, Fragment].map(|kind| {
            let mut later = shaders[..Fragment as usize].iter().skip(kind as usize + 1).flatten();
            let output = match (kind, shaders[kind as usize], later.next()) {
                (Fragment, ..) => Varyings::default(),
                (_, None, _) => return None,
                // It may read its own outputs back.
                (Control, Some(shader), _) => Varyings::new(shader.vertex_outputs.clone()),
                (_, Some(shader), None) => Varyings::for_rasterizer(shader, fragment),
                (_, Some(shader), Some(next)) => {
                    let is_read = |word: &Word| next.vertex_inputs.binary_search(word).is_ok();
                    Varyings::new(shader.vertex_outputs.iter().copied().filter(is_read).collect())
                }
            };
            let patch = patch.clone().filter(|_| matches!(kind, Control | Evaluation)).unwrap_or_default();
            let fragment = fragment.filter(|_| kind == Fragment).map(FragmentTraits::new).unwrap_or_default();
            Some(Self { kind, input: std::mem::replace(&mut previous, output.clone()), output, patch, fragment })
        })
    }

    /// One for a shader's dry run, in which its inputs are not constants.
    pub fn alone(kind: StageKind, shader: &Reflection) -> Self {
        let inputs =
            shader.inputs.iter().map(|input| Word::User(input.slot)).chain(shader.vertex_inputs.iter().copied());
        let (input, output) = (Varyings::new(inputs.collect()), Varyings::new(shader.vertex_outputs.clone()));
        Self { kind, input, output, patch: PatchLayout::new(shader, shader), fragment: FragmentTraits::default() }
    }
}
