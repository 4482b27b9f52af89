//! Where each output of a stage lies among a vertex's words.

use std::ops::Range;

use vblank_shader::spirv::{BuiltIn, FEEDBACK_BUFFERS, FeedbackBuffer, Interpolation, Reflection, Word};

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
    /// An index that is out of range wraps round.
    pub viewport: Option<usize>,
    pub primitive_id: Option<usize>,
    pub captures: Option<Box<[Capture; FEEDBACK_BUFFERS]>>,
    /// A bit for each of the user's words that is decorated `NoPerspective`.
    no_perspective: u128,
}

/// What one transform feedback buffer gets of each vertex.
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Capture {
    /// In bytes, or zero if it gets nothing.
    pub stride: u32,
    pub stream: u32,
    /// The index of each word among the vertex's, and its offset in bytes. It lies within the stride.
    pub words: Vec<(usize, u32)>,
}

impl Varyings {
    /// For a later shader.
    pub fn new(words: Vec<Word>) -> Self {
        Self { stride: words.len().next_multiple_of(2), words, ..Self::default() }
    }

    /// The user's outputs come first.
    pub fn for_rasterizer(last: &Reflection, fragment: Option<&Reflection>) -> Self {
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
        layout.captures =
            last.feedback.as_ref().map(|buffers| Box::new(buffers.each_ref().map(|buffer| layout.capture(buffer))));
        layout.stride = layout.words.len().next_multiple_of(2);
        layout
    }

    /// Adds the words that only transform feedback reads.
    fn capture(&mut self, &FeedbackBuffer { stride, stream, ref words }: &FeedbackBuffer) -> Capture {
        let mut index = |word| {
            self.find(word).unwrap_or_else(|| {
                self.words.push(word);
                self.words.len() - 1
            })
        };
        let within = words.iter().filter(|(_, offset)| offset.saturating_add(4) <= stride);
        Capture { stride, stream, words: within.map(|&(word, offset)| (index(word), offset)).collect() }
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
