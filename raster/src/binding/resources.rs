//! How shaders reach what is bound.

use std::cell::RefCell;
use std::mem::offset_of;

use ash::vk::{self, DescriptorType as Type};
use vblank_shader::Backend;
use vblank_shader::ir::{Builder, Memory, Ptr, Value};
use vblank_shader::spirv::{Buffer, Descriptor, Error, ImageOp, ImageRequest, Resources};

use super::layout::BindingLayout;
use super::textures::{DescriptorLocation, Texture, Textures};
use super::{Bindings, BufferDescriptor, MAX_PUSH_CONSTANT_BYTES, PipelineLayout, TextureKey};
use crate::struct_ref::{StructRef, field};
use crate::texture::{self, Access, Descriptors};

/// The descriptors of a pipeline layout, for code that finds a [`Bindings`] at a pointer.
pub(crate) struct ShaderResources<'a> {
    pub layout: &'a PipelineLayout,
    pub bindings: Ptr,
    pub images: Images<'a>,
    /// Where input attachments are read: the fragment's x, y and layer or view, as integers.
    pub fragment: Option<[Value; 3]>,
}

/// What code knows of the images and samplers that will be bound.
#[derive(Clone, Copy)]
pub(crate) enum Images<'a> {
    /// A dry run, which checks the shader against the layout and lists its textures. Its code must not run.
    DryRun(&'a RefCell<Textures>),
    /// The code runs only with bindings that have these keys, and that do not change while it does.
    Known { textures: &'a Textures, keys: &'a [TextureKey], backend: Backend },
}

impl ShaderResources<'_> {
    /// The binding of `descriptor`, which must pass `is_right`.
    fn find(
        &self,
        descriptor: Descriptor,
        what: &str,
        is_right: impl Fn(&BindingLayout) -> bool,
    ) -> Result<&BindingLayout, Error> {
        let Descriptor { set, binding, .. } = descriptor;
        let entry = self.layout.binding(set, binding).filter(|&entry| is_right(entry));
        entry.ok_or_else(|| Error::Invalid(format!("the layout has no {what} at set {set}, binding {binding}")))
    }

    fn set(&self, b: &Builder, set: u32) -> Ptr {
        field!(StructRef::new(b, self.bindings), Bindings, sets).nth::<usize>(set as usize).follow().address()
    }

    /// The descriptor's index, clamped so that it is safe to read even where control would not reach it.
    fn element(&self, b: &Builder, descriptor: Descriptor, entry: &BindingLayout) -> Value {
        match entry.declared.count - 1 {
            // The set's slack stands in for a first element that was not allocated.
            _ if b.constant(descriptor.index) == Some(0) => descriptor.index,
            _ if entry.declared.has_variable_count() && !entry.declared.is_in_buffer => {
                b.umin(descriptor.index, b.load(Memory::Constant, self.set(b, descriptor.set), 0))
            }
            0 => b.word(0),
            last => b.umin(descriptor.index, last),
        }
    }

    /// The address of the part of a descriptor that is `within` bytes into it, and its location if that is constant.
    fn locate(
        &self,
        b: &Builder,
        descriptor: Descriptor,
        entry: &BindingLayout,
        within: usize,
    ) -> (Ptr, Option<DescriptorLocation>) {
        let element = self.element(b, descriptor, entry);
        let offset = b.iadd(b.imul(element, entry.declared.stride() as u32), (entry.offset + within) as u32);
        let location = b
            .constant(offset)
            .filter(|_| !entry.declared.is_open_ended())
            .map(|offset| DescriptorLocation { set: descriptor.set, offset });
        (b.ptr_add(self.set(b, descriptor.set), offset), location)
    }

    fn add_dynamic_offset(&self, b: &Builder, base: Ptr, descriptor: Descriptor, entry: &BindingLayout) -> Ptr {
        let offsets = field!(StructRef::new(b, self.bindings), Bindings, dynamic_offsets);
        let offsets = offsets.nth::<usize>(descriptor.set as usize).follow().address();
        let at = b.shl(b.iadd(self.element(b, descriptor, entry), entry.first_dynamic), 2);
        // The offset is unsigned and even, and a pointer takes signed steps.
        let half = b.ushr(b.load(Memory::Constant, offsets, at), 1);
        b.ptr_add(b.ptr_add(base, half), half)
    }
}

impl Resources for ShaderResources<'_> {
    fn push_constants(&self, b: &Builder) -> Buffer {
        let base = b.ptr_add(self.bindings, offset_of!(Bindings, push_constants) as u32);
        Buffer { base, size: b.word(MAX_PUSH_CONSTANT_BYTES as u32), memory: Memory::Constant, checked: true }
    }

    fn buffer(&self, b: &Builder, descriptor: Descriptor) -> Result<Buffer, Error> {
        let is_inline = |entry: &BindingLayout| entry.declared.descriptor_type == Type::INLINE_UNIFORM_BLOCK;
        let entry = self.find(descriptor, "buffer", |entry| entry.declared.is_buffer() || is_inline(entry))?;
        let (declared, set) = (&entry.declared, self.set(b, descriptor.set));
        // What may lie outside memory is read only where control reaches it.
        let own_memory = if declared.is_open_ended() { Memory::ReadOnly } else { Memory::Constant };
        if is_inline(entry) {
            let size = match declared.has_variable_count() && !declared.is_in_buffer {
                true => b.iadd(b.load(Memory::Constant, set, 0), 1),
                false => b.word(declared.count),
            };
            return Ok(Buffer { base: b.ptr_add(set, entry.offset as u32), size, memory: own_memory, checked: true });
        }

        let (at, location) = self.locate(b, descriptor, entry, 0);
        let mut base = b.load_ptr(own_memory, at, offset_of!(BufferDescriptor, address) as u32);
        let size = b.load(own_memory, at, offset_of!(BufferDescriptor, size) as u32);
        if declared.is_dynamic() {
            base = self.add_dynamic_offset(b, base, descriptor, entry);
        }
        // A descriptor that the shader might not reach may point at memory that has been freed.
        let optional =
            vk::DescriptorBindingFlags::PARTIALLY_BOUND | vk::DescriptorBindingFlags::VARIABLE_DESCRIPTOR_COUNT;
        let is_valid = location.is_some() && !declared.flags.intersects(optional) && !declared.is_in_buffer;
        let (memory, checked) = match declared.descriptor_type {
            Type::STORAGE_BUFFER | Type::STORAGE_BUFFER_DYNAMIC | Type::MUTABLE_EXT => {
                (Memory::Mutable, self.layout.robustness.buffers)
            }
            _ if is_valid => (Memory::Constant, true),
            _ => (Memory::ReadOnly, self.layout.robustness.buffers),
        };
        Ok(Buffer { base, size, memory, checked })
    }

    fn image(&self, b: &Builder, request: &ImageRequest) -> Result<[Value; 4], Error> {
        let entry = self.find(request.image, "image", |entry| entry.declared.is_image())?;
        let (image, location) = self.locate(b, request.image, entry, 0);
        let mut descriptors = Descriptors { image, sampler: image };
        let mut texture = location.map(|image| Texture { image, sampler: None });
        if let Some(descriptor) = request.sampler {
            let entry = self.find(descriptor, "sampler", |entry| entry.declared.sampler_offset().is_some())?;
            let (sampler, location) = self.locate(b, descriptor, entry, entry.declared.sampler_offset().unwrap_or(0));
            descriptors.sampler = sampler;
            texture = texture.filter(|_| location.is_some()).map(|texture| Texture { sampler: location, ..texture });
        }

        let ImageRequest { op, ty, mut coordinates, offset, .. } = *request;
        if let (ImageOp::ReadAttachment { .. }, Some(location)) = (op, self.fragment) {
            coordinates[..3].copy_from_slice(&location);
        }
        let access = Access { op, ty, coordinates, offset };
        Ok(match self.images {
            Images::DryRun(textures) => {
                texture.into_iter().for_each(|texture| textures.borrow_mut().add(texture));
                // Results that are not constants keep the dry run from folding away code that the real run will have.
                [b.load(Memory::Mutable, image, b.lane_index()); 4]
            }
            Images::Known { textures, keys, backend } => match texture.and_then(|texture| textures.index_of(texture)) {
                Some(index) => texture::emit(b, &access, descriptors, keys[index]),
                None => texture::emit_indirect(b, &access, descriptors, backend),
            },
        })
    }
}
