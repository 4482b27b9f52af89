//! Where each output of the vertex shader lies among a vertex's words.

use std::ops::Range;

use vblank_shader::spirv::{BuiltIn, Reflection, Slot};

/// The user's outputs come first, and only those that the fragment shader reads.
#[derive(Clone, Default)]
pub struct Varyings {
    pub clip_distances: Range<usize>,
    pub cull_distances: Range<usize>,
    pub point_size: Option<usize>,
    pub layer: Option<usize>,
    /// An even number, because pairs are stored faster than single words.
    pub words: usize,
}

impl Varyings {
    /// The user's outputs in the order of their words, and the rest.
    pub fn link(vertex: &Reflection, fragment: Option<&Reflection>) -> (Vec<Slot>, Self) {
        let inputs = fragment.iter().flat_map(|fragment| &fragment.inputs);
        let slots: Vec<Slot> = inputs.map(|input| input.slot).filter(|slot| vertex.outputs.contains(slot)).collect();
        let mut words = slots.len();
        let mut take = |count: u32| {
            words += count as usize;
            words - count as usize..words
        };
        let clip_distances = take(vertex.clip_distances);
        let cull_distances = take(fragment.map_or(0, |fragment| fragment.cull_distances.min(vertex.cull_distances)));
        let [point_size, layer] = [BuiltIn::PointSize, BuiltIn::Layer]
            .map(|output| vertex.built_in_outputs.contains(&output).then(|| take(1).start));
        (slots, Self { clip_distances, cull_distances, point_size, layer, words: words.next_multiple_of(2) })
    }
}
