//! Where each output of the vertex shader lies among a vertex's words.

use std::ops::Range;

use vblank_shader::spirv::{BuiltIn, Interpolation, Reflection, Slot};

/// The user's outputs come first, and only those that the fragment shader reads.
#[derive(Clone, Default)]
pub struct Varyings {
    pub clip_distances: Range<usize>,
    pub cull_distances: Range<usize>,
    pub point_size: Option<usize>,
    pub layer: Option<usize>,
    /// An even number, because pairs are stored faster than single words.
    pub words: usize,
    /// A bit for each of the user's words that is decorated `NoPerspective`.
    no_perspective: u128,
}

impl Varyings {
    /// The user's outputs in the order of their words, and the rest.
    pub fn link(vertex: &Reflection, fragment: Option<&Reflection>) -> (Vec<Slot>, Self) {
        let inputs = fragment.iter().flat_map(|fragment| &fragment.inputs);
        let inputs = inputs.filter(|input| vertex.outputs.contains(&input.slot));
        let slots: Vec<Slot> = inputs.clone().map(|input| input.slot).collect();
        let linear = inputs.enumerate().filter(|(_, input)| input.interpolation == Interpolation::NoPerspective);
        let no_perspective = linear.fold(0, |bits, (word, _)| bits | 1u128.unbounded_shl(word as u32));
        let mut words = slots.len();
        let mut take = |count: u32| {
            words += count as usize;
            words - count as usize..words
        };
        let clip_distances = take(vertex.clip_distances);
        let cull_distances = take(fragment.map_or(0, |fragment| fragment.cull_distances.min(vertex.cull_distances)));
        let [point_size, layer] = [BuiltIn::PointSize, BuiltIn::Layer]
            .map(|output| vertex.built_in_outputs.contains(&output).then(|| take(1).start));
        (
            slots,
            Self {
                clip_distances,
                cull_distances,
                point_size,
                layer,
                words: words.next_multiple_of(2),
                no_perspective,
            },
        )
    }

    pub fn is_no_perspective(&self, word: usize) -> bool {
        self.no_perspective.unbounded_shr(word as u32) & 1 != 0
    }
}
