//! Descriptor sets.

use std::alloc::{self, Layout};
use std::ptr::{self, NonNull};
use std::sync::Arc;

use super::layout::BindingLayout;
use super::{BufferDescriptor, Descriptor, ImageDescriptor, Sampler, SetLayout};

/// A descriptor of a set, or a byte of an inline uniform block.
#[derive(Clone, Copy)]
pub struct Element {
    pub binding: u32,
    pub index: u32,
}

/// Descriptors in plain memory, which routines read. They start out null. Updates past the end are ignored.
pub struct DescriptorSet {
    layout: Arc<SetLayout>,
    variable_count: u32,
    memory: NonNull<u8>,
    allocation: Layout,
}

// SAFETY: the set owns its memory, and the functions that change it are unsafe.
unsafe impl Send for DescriptorSet {}
// SAFETY: every function that writes through `&self` is unsafe, and requires exclusive use of what it writes.
unsafe impl Sync for DescriptorSet {}

impl Descriptor<'_> {
    /// Writes the descriptor as it lies in a descriptor buffer.
    ///
    /// # Safety
    /// `to` has room for the [size](super::descriptor_size) of its type.
    pub unsafe fn write_to(self, to: *mut u8) {
        // SAFETY: each part is inside that size.
        unsafe {
            let sampler_at = || to.add(size_of::<ImageDescriptor>()).cast::<Sampler>();
            match self {
                Self::Buffer(buffer) => to.cast::<BufferDescriptor>().write_unaligned(buffer),
                Self::Image(image) => to.cast::<ImageDescriptor>().write_unaligned(*image),
                Self::Sampler(sampler) => sampler_at().write_unaligned(*sampler),
                Self::Combined(image, sampler) => {
                    Self::Image(image).write_to(to);
                    Self::Sampler(sampler).write_to(to);
                }
            }
        }
    }
}

impl DescriptorSet {
    /// Routines may read a descriptor at any place in the set, even from a variable binding with no descriptors.
    const SLACK: usize = size_of::<ImageDescriptor>() + size_of::<Sampler>();

    /// `None` if memory runs out. `variable_count` matters only if a binding has one.
    pub fn new(layout: Arc<SetLayout>, variable_count: u32) -> Option<Self> {
        let set = Self::zeroed(layout, variable_count)?;
        // SAFETY: every write is to an element of the new set, or to its header. Elements are aligned to eight bytes.
        unsafe {
            for BindingLayout { declared, offset, .. } in &set.layout.bindings {
                let element = |index: usize| set.memory.add(offset + index * declared.stride());
                let count = declared.count_with(variable_count) as usize;
                if declared.has_variable_count() {
                    set.memory.cast::<u32>().write(count.saturating_sub(1) as u32);
                }
                if declared.is_buffer() {
                    (0..count).for_each(|index| element(index).cast().write(BufferDescriptor::null()));
                }
                if let Some(within) = declared.sampler_offset() {
                    for (index, &sampler) in declared.immutable_samplers.iter().take(count).enumerate() {
                        element(index).add(within).cast().write(sampler);
                    }
                }
            }
        }
        Some(set)
    }

    /// A copy to push further descriptors into, while draws still read this set. `None` if memory runs out.
    pub fn try_clone(&self) -> Option<Self> {
        let copy = Self::zeroed(Arc::clone(&self.layout), self.variable_count)?;
        // SAFETY: both allocations have this size.
        unsafe { copy.memory.copy_from_nonoverlapping(self.memory, self.allocation.size()) };
        Some(copy)
    }

    fn zeroed(layout: Arc<SetLayout>, variable_count: u32) -> Option<Self> {
        let allocation = Layout::from_size_align(layout.size(variable_count) + Self::SLACK, 16).ok()?;
        // SAFETY: the size is not zero.
        let memory = NonNull::new(unsafe { alloc::alloc_zeroed(allocation) })?;
        Some(Self { layout, variable_count, memory, allocation })
    }

    pub fn layout(&self) -> &Arc<SetLayout> {
        &self.layout
    }

    /// The exposed address for [`Bindings::sets`](super::Bindings::sets). It does not change when the set moves.
    pub fn address(&self) -> usize {
        self.memory.as_ptr().expose_provenance()
    }

    /// Writes one descriptor. An `element` past the end of `binding` runs on into the next ones.
    ///
    /// # Safety
    /// No other thread is using that descriptor.
    pub unsafe fn write(&self, binding: u32, element: u32, descriptor: Descriptor) {
        let Some((BindingLayout { declared, .. }, to)) = self.element(binding, element) else { return };
        let parts = match descriptor {
            Descriptor::Combined(image, sampler) => {
                [Some(Descriptor::Image(image)), Some(Descriptor::Sampler(sampler))]
            }
            single => [Some(single), None],
        };
        let is_stored = |part: &Descriptor| match part {
            Descriptor::Buffer(_) => declared.is_buffer(),
            Descriptor::Image(_) => declared.is_image(),
            _ => declared.sampler_offset().is_some() && declared.immutable_samplers.is_empty(),
        };
        // SAFETY: the element has room for the parts that its binding stores, and no other thread is using it.
        parts.into_iter().flatten().filter(is_stored).for_each(|part| unsafe { part.write_to(to.as_ptr()) });
    }

    /// Writes part of an inline uniform block.
    ///
    /// # Safety
    /// No other thread is using those bytes.
    pub unsafe fn write_inline(&self, binding: u32, offset: u32, bytes: &[u8]) {
        for (index, &byte) in (offset..).zip(bytes) {
            if let Some((_, to)) = self.element(binding, index) {
                // SAFETY: the byte is in the set, and the caller has it to itself.
                unsafe { to.write(byte) };
            }
        }
    }

    /// Copies `count` descriptors, or bytes of an inline uniform block.
    ///
    /// # Safety
    /// No other thread is using the descriptors that are written, or writing those that are read.
    pub unsafe fn copy(&self, to: Element, source: &DescriptorSet, from: Element, count: u32) {
        for index in 0..count {
            let Some((BindingLayout { declared, .. }, to)) = self.element(to.binding, to.index + index) else { return };
            let Some((origin, from)) = source.element(from.binding, from.index + index) else { return };
            let immutable = declared.sampler_offset().filter(|_| !declared.immutable_samplers.is_empty());
            let bytes = immutable.unwrap_or(declared.stride()).min(origin.declared.stride());
            // SAFETY: both elements have that many bytes, and no other thread writes either or reads `to`.
            unsafe { ptr::copy(from.as_ptr(), to.as_ptr(), bytes) };
        }
    }

    fn element(&self, binding: u32, element: u32) -> Option<(&BindingLayout, NonNull<u8>)> {
        let (entry, element) = self.layout.locate(binding, element)?;
        let offset = entry.offset + element as usize * entry.declared.stride();
        // SAFETY: the memory covers every element below the binding's count.
        (element < entry.declared.count_with(self.variable_count)).then(|| (entry, unsafe { self.memory.add(offset) }))
    }
}

impl Drop for DescriptorSet {
    fn drop(&mut self) {
        // SAFETY: `zeroed` allocated the memory with this layout.
        unsafe { alloc::dealloc(self.memory.as_ptr(), self.allocation) };
    }
}

#[cfg(test)]
mod tests {
    use ash::vk;

    use super::*;
    use crate::binding::LayoutBinding;

    fn sampler(bias: f32) -> Sampler {
        Sampler::new(&vk::SamplerCreateInfo::default().mip_lod_bias(bias), Default::default(), Default::default())
    }

    /// Two samplers, an empty binding, an immutable sampler, then up to four more of which two are allocated.
    fn set() -> DescriptorSet {
        let binding = |binding, count| LayoutBinding { binding, count, ..Default::default() };
        let immutable = LayoutBinding { immutable_samplers: vec![sampler(9.0)], ..binding(3, 1) };
        let variable = LayoutBinding { flags: vk::DescriptorBindingFlags::VARIABLE_DESCRIPTOR_COUNT, ..binding(7, 4) };
        DescriptorSet::new(Arc::new(SetLayout::new(vec![variable, binding(0, 2), immutable, binding(1, 0)])), 2)
            .unwrap()
    }

    fn biases(set: &DescriptorSet) -> Vec<f32> {
        // SAFETY: every element is a sampler.
        (0..)
            .map_while(|index| set.element(0, index))
            .map(|(_, at)| unsafe { at.add(size_of::<ImageDescriptor>()).cast::<Sampler>().read().lod_bias })
            .collect()
    }

    #[test]
    fn updates_run_on_into_later_bindings_but_spare_immutable_samplers() {
        let (written, copied) = (set(), set());
        // SAFETY: no other thread has the sets.
        unsafe {
            (0..9).for_each(|index| written.write(0, index, Descriptor::Sampler(&sampler(1.0 + index as f32))));
            copied.copy(Element { binding: 0, index: 1 }, &written, Element { binding: 0, index: 0 }, 9);
        }
        assert_eq!(biases(&written.try_clone().unwrap()), [1.0, 2.0, 9.0, 4.0, 5.0]);
        assert_eq!(biases(&copied), [0.0, 1.0, 9.0, 9.0, 4.0]);
    }
}
