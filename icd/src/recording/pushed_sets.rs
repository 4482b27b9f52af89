//! The memory of push descriptors and embedded samplers.

use std::sync::Arc;

use ash::vk;
use vblank_raster::binding::{DescriptorSet, SetLayout};

/// The sets that a command buffer has pushed, oldest first. Each push makes a new one, since draws read the old ones.
#[derive(Default)]
pub struct PushedSets {
    by_bind_point: [Vec<DescriptorSet>; 2],
    embedded: Vec<DescriptorSet>,
}

impl PushedSets {
    pub fn clear(&mut self) {
        self.by_bind_point.iter_mut().chain([&mut self.embedded]).for_each(Vec::clear);
    }

    /// A set with only the layout's immutable samplers.
    pub fn embed(&mut self, layout: &Arc<SetLayout>) -> Option<&DescriptorSet> {
        add(&mut self.embedded, DescriptorSet::new(Arc::clone(layout), 0)?)
    }

    /// A set with the descriptors that were pushed before, if they had the same layout.
    pub fn next(&mut self, bind_point: vk::PipelineBindPoint, layout: &Arc<SetLayout>) -> Option<&DescriptorSet> {
        let sets = &mut self.by_bind_point[usize::from(bind_point == vk::PipelineBindPoint::COMPUTE)];
        let set = match sets.last().filter(|last| is_same(last.layout(), layout)) {
            Some(last) => last.try_clone()?,
            None => DescriptorSet::new(Arc::clone(layout), 0)?,
        };
        add(sets, set)
    }
}

/// Layouts that are defined alike are compatible, even if they are different objects.
fn is_same(one: &Arc<SetLayout>, other: &Arc<SetLayout>) -> bool {
    Arc::ptr_eq(one, other) || one == other
}

fn add(sets: &mut Vec<DescriptorSet>, set: DescriptorSet) -> Option<&DescriptorSet> {
    sets.try_reserve(1).ok()?;
    sets.push(set);
    sets.last()
}
