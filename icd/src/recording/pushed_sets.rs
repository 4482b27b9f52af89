//! The memory of push descriptors.

use std::sync::Arc;

use ash::vk;
use vblank_raster::binding::{DescriptorSet, SetLayout};

/// The sets that a command buffer has pushed, oldest first. Each push makes a new one, since draws read the old ones.
#[derive(Default)]
pub struct PushedSets([Vec<DescriptorSet>; 2]);

impl PushedSets {
    pub fn clear(&mut self) {
        self.0.iter_mut().for_each(Vec::clear);
    }

    /// A set with the descriptors that were pushed before, if they had the same layout.
    pub fn next(&mut self, bind_point: vk::PipelineBindPoint, layout: &Arc<SetLayout>) -> Option<&DescriptorSet> {
        let sets = &mut self.0[usize::from(bind_point == vk::PipelineBindPoint::COMPUTE)];
        let set = match sets.last().filter(|last| is_same(last.layout(), layout)) {
            Some(last) => last.try_clone()?,
            None => DescriptorSet::new(Arc::clone(layout), 0)?,
        };
        sets.try_reserve(1).ok()?;
        sets.push(set);
        sets.last()
    }
}

/// Layouts that are defined alike are compatible, even if they are different objects.
fn is_same(one: &Arc<SetLayout>, other: &Arc<SetLayout>) -> bool {
    Arc::ptr_eq(one, other) || one.bindings().eq(other.bindings())
}
