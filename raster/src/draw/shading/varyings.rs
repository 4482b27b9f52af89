//! Where each output of a stage lies among a vertex's words.

use std::ops::Range;

use vblank_shader::ir::Value;
use vblank_shader::spirv::{BuiltIn, Interpolation, Outputs, Reflection, Slot};

use crate::draw::program::{STAGES, StageKind};

/// One word of an input or output.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Word {
    User(Slot),
    /// With its component or array element.
    BuiltIn(BuiltIn, u32),
}

impl Word {
    pub fn of(self, outputs: &Outputs) -> Option<Value> {
        match self {
            Self::User(slot) => outputs.get(slot, 0),
            Self::BuiltIn(built_in, component) => outputs.built_in(built_in, component),
        }
    }
}

/// The words of a vertex. They are only those that something after the stage reads.
#[derive(Clone, Default, PartialEq, Eq, Hash)]
pub struct Varyings {
    pub words: Vec<Word>,
    /// The words from one vertex to the next. It is even, because pairs are stored faster than single words.
    pub stride: usize,
    /// Whether the vertices go to the rasteriser. Only then do the members below say anything.
    pub is_last: bool,
    pub clip_distances: Range<usize>,
    pub cull_distances: Range<usize>,
    pub point_size: Option<usize>,
    pub layer: Option<usize>,
    /// The value there is always below the number of viewports.
    pub viewport: Option<usize>,
    pub primitive_id: Option<usize>,
    /// A bit for each of the user's words that is decorated `NoPerspective`.
    no_perspective: u128,
}

/// All that a stage's routines need to know of the stages around it.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Interface {
    pub kind: StageKind,
    pub input: Varyings,
    pub output: Varyings,
}

impl Varyings {
    /// The user's outputs come first.
    fn for_rasterizer(last: &Reflection, fragment: Option<&Reflection>) -> Self {
        let mut layout = Self { is_last: true, ..Self::default() };
        let inputs = fragment.iter().flat_map(|fragment| &fragment.inputs);
        for input in inputs.filter(|input| last.outputs.contains(&input.slot)) {
            let is_linear = input.interpolation == Interpolation::NoPerspective;
            layout.no_perspective |= u128::from(is_linear).unbounded_shl(layout.words.len() as u32);
            layout.words.push(Word::User(input.slot));
        }
        let culls = fragment.map_or(0, |fragment| fragment.cull_distances.min(last.cull_distances));
        layout.clip_distances = layout.append(BuiltIn::ClipDistance, last.clip_distances);
        layout.cull_distances = layout.append(BuiltIn::CullDistance, culls);
        [layout.point_size, layout.layer, layout.viewport] =
            [BuiltIn::PointSize, BuiltIn::Layer, BuiltIn::ViewportIndex]
                .map(|output| last.built_in_outputs.contains(&output).then(|| layout.append(output, 1).start));
        let reads_id = fragment.is_some_and(|fragment| fragment.built_in_inputs.contains(&BuiltIn::PrimitiveId));
        layout.primitive_id = reads_id.then(|| layout.append(BuiltIn::PrimitiveId, 1).start);
        layout.stride = layout.words.len().next_multiple_of(2);
        layout
    }

    fn append(&mut self, built_in: BuiltIn, count: u32) -> Range<usize> {
        let start = self.words.len();
        self.words.extend((0..count).map(|component| Word::BuiltIn(built_in, component)));
        start..self.words.len()
    }

    pub fn find(&self, word: Word) -> Option<usize> {
        self.words.iter().position(|&other| other == word)
    }

    pub fn is_no_perspective(&self, word: usize) -> bool {
        self.no_perspective.unbounded_shr(word as u32) & 1 != 0
    }
}

impl Interface {
    /// For each stage that the program runs.
    pub fn link([vertex, fragment]: [Option<&Reflection>; STAGES]) -> [Option<Self>; STAGES] {
        let varyings = vertex.map(|vertex| Varyings::for_rasterizer(vertex, fragment)).unwrap_or_default();
        [
            Some(Self { kind: StageKind::Vertex, input: Varyings::default(), output: varyings.clone() }),
            Some(Self { kind: StageKind::Fragment, input: varyings, output: Varyings::default() }),
        ]
    }

    /// One for a shader's dry run, in which every input is there.
    pub fn alone(kind: StageKind, shader: &Reflection) -> Self {
        let words = shader.inputs.iter().map(|input| Word::User(input.slot)).collect();
        Self { kind, input: Varyings { words, ..Varyings::default() }, output: Varyings::default() }
    }
}
