//! Descriptor set layouts and pipeline layouts.

use std::sync::Arc;

use ash::vk::{self, DescriptorType as Type};

use super::{BufferDescriptor, ImageDescriptor, Sampler};

/// One binding, as the application declares it.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct LayoutBinding {
    pub binding: u32,
    pub descriptor_type: Type,
    /// Descriptors, or the bytes of an inline uniform block.
    pub count: u32,
    pub flags: vk::DescriptorBindingFlags,
    /// None, or one for each descriptor.
    pub immutable_samplers: Vec<Sampler>,
    /// The types that a descriptor of the mutable type can take.
    pub mutable_types: Vec<Type>,
    /// Whether the descriptors lie in a descriptor buffer. The application writes those, and perhaps only some.
    pub is_in_buffer: bool,
}

/// A binding and its offset in a set.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct BindingLayout {
    pub declared: LayoutBinding,
    /// In bytes.
    pub offset: usize,
    /// The dynamic buffers in the bindings before it.
    pub first_dynamic: u32,
}

#[derive(Debug, Default, PartialEq)]
pub struct SetLayout {
    /// In order of binding number, so one with a variable count is last.
    pub(super) bindings: Vec<BindingLayout>,
    pub dynamic_buffers: u32,
}

/// What happens to accesses outside a buffer. Images are always robust, and descriptors may always be null.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Robustness {
    /// `robustBufferAccess` or `robustBufferAccess2`.
    pub buffers: bool,
}

/// The sets that a pipeline sees. Clones are cheap.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct PipelineLayout {
    pub sets: Vec<Arc<SetLayout>>,
    pub robustness: Robustness,
}

/// The bytes that a descriptor takes. A sampler always follows the room for an image, so that it is in one place
/// whichever type a mutable descriptor has.
pub const fn descriptor_size(kind: Type) -> usize {
    match kind {
        Type::INLINE_UNIFORM_BLOCK => 1,
        Type::SAMPLER | Type::COMBINED_IMAGE_SAMPLER => size_of::<ImageDescriptor>() + size_of::<Sampler>(),
        _ if is_buffer(kind) => size_of::<BufferDescriptor>(),
        _ => size_of::<ImageDescriptor>(),
    }
}

const _: () = assert!(descriptor_size(Type::SAMPLER) <= 256, "the most that VK_EXT_descriptor_buffer allows");

const fn is_buffer(kind: Type) -> bool {
    matches!(
        kind,
        Type::UNIFORM_BUFFER | Type::STORAGE_BUFFER | Type::UNIFORM_BUFFER_DYNAMIC | Type::STORAGE_BUFFER_DYNAMIC
    )
}

impl LayoutBinding {
    /// The types that its descriptors can have.
    fn types(&self) -> impl Iterator<Item = Type> {
        let fixed = Some(self.descriptor_type).filter(|&kind| kind != Type::MUTABLE_EXT);
        self.mutable_types.iter().copied().chain(fixed)
    }

    /// The bytes from one element to the next.
    pub(super) fn stride(&self) -> usize {
        self.types().map(descriptor_size).max().unwrap_or(0)
    }

    /// Where the sampler is within an element.
    pub(super) fn sampler_offset(&self) -> Option<usize> {
        let has_sampler = self.types().any(|kind| matches!(kind, Type::SAMPLER | Type::COMBINED_IMAGE_SAMPLER));
        has_sampler.then_some(size_of::<ImageDescriptor>())
    }

    pub(super) fn is_buffer(&self) -> bool {
        self.types().any(is_buffer)
    }

    pub(super) fn is_image(&self) -> bool {
        self.types().any(|kind| !is_buffer(kind) && !matches!(kind, Type::SAMPLER | Type::INLINE_UNIFORM_BLOCK))
    }

    /// Whether memory may end before the binding does, at a place that only the application knows.
    pub(super) fn is_open_ended(&self) -> bool {
        self.is_in_buffer && self.has_variable_count()
    }

    pub(super) fn is_dynamic(&self) -> bool {
        matches!(self.descriptor_type, Type::UNIFORM_BUFFER_DYNAMIC | Type::STORAGE_BUFFER_DYNAMIC)
    }

    pub fn has_variable_count(&self) -> bool {
        self.flags.contains(vk::DescriptorBindingFlags::VARIABLE_DESCRIPTOR_COUNT)
    }

    /// How many descriptors the binding has in a set that was allocated with `variable_count`.
    pub(crate) fn count_with(&self, variable_count: u32) -> u32 {
        if self.has_variable_count() { variable_count.min(self.count) } else { self.count }
    }
}

impl SetLayout {
    /// A set with a variable binding starts with the index of its last element. Other sets start with their first
    /// binding, which zink takes for granted in descriptor buffers.
    pub(super) const HEADER: usize = 16;
    /// Routines address descriptors by signed 32-bit offsets.
    const MAX_BYTES: usize = 1 << 30;

    pub fn new(mut declared: Vec<LayoutBinding>) -> Self {
        declared.retain(|binding| binding.count > 0);
        declared.sort_by_key(|binding| binding.binding);
        let has_header = declared.iter().any(|binding| binding.has_variable_count() && !binding.is_in_buffer);
        let mut layout = Self::default();
        for declared in declared {
            let offset = if has_header || !layout.bindings.is_empty() { layout.size(u32::MAX) } else { 0 };
            let first_dynamic = layout.dynamic_buffers;
            layout.dynamic_buffers += if declared.is_dynamic() { declared.count } else { 0 };
            layout.bindings.push(BindingLayout { declared, offset, first_dynamic });
        }
        layout
    }

    /// The answer to `vkGetDescriptorSetLayoutSupport`. Every layout of up to four million descriptors is supported.
    pub fn is_supported(&self) -> bool {
        self.size(u32::MAX) <= Self::MAX_BYTES
    }

    /// The bindings that have descriptors, in order.
    pub fn bindings(&self) -> impl Iterator<Item = &LayoutBinding> {
        self.bindings.iter().map(|entry| &entry.declared)
    }

    /// Whether updates of `binding` ignore their samplers, which may then be invalid handles.
    pub fn has_immutable_samplers(&self, binding: u32) -> bool {
        self.locate(binding, 0).is_some_and(|(entry, _)| !entry.declared.immutable_samplers.is_empty())
    }

    /// Where a binding starts, in bytes. One with no descriptors takes no room, before the next.
    pub fn offset(&self, binding: u32) -> usize {
        self.locate(binding, 0).map_or(self.size(u32::MAX), |(entry, _)| entry.offset)
    }

    /// The bytes of a set that was allocated with `variable_count`.
    pub fn size(&self, variable_count: u32) -> usize {
        self.bindings.last().map_or(Self::HEADER, |BindingLayout { declared, offset, .. }| {
            (offset + declared.count_with(variable_count) as usize * declared.stride()).next_multiple_of(16)
        })
    }

    /// The binding and element that lie `element` descriptors past the start of `binding`, by the rule of consecutive
    /// binding updates in "Descriptor Set Updates".
    pub(super) fn locate(&self, binding: u32, mut element: u32) -> Option<(&BindingLayout, u32)> {
        let first = self.bindings.partition_point(|entry| entry.declared.binding < binding);
        for entry in &self.bindings[first..] {
            match element.checked_sub(entry.declared.count) {
                Some(rest) => element = rest,
                None => return Some((entry, element)),
            }
        }
        None
    }
}

impl PipelineLayout {
    pub(super) fn binding(&self, set: u32, binding: u32) -> Option<&BindingLayout> {
        let (entry, _) = self.sets.get(set as usize)?.locate(binding, 0)?;
        (entry.declared.binding == binding).then_some(entry)
    }
}
