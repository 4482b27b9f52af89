//! How shaders reach what is bound.
//!
//! Image operations are specialised on the state of their descriptors. A survey of a pipeline's shaders lists the
//! [`Textures`] that they name at constant indices. Each draw reads their [`TextureKeys`], which pick the routine.

use std::cell::RefCell;
use std::mem::offset_of;
use std::ptr;

use ash::vk::{self, DescriptorType as Type};
use smallvec::SmallVec;
use vblank_shader::Backend;
use vblank_shader::ir::{Builder, Memory, Ptr, Value};
use vblank_shader::spirv::{Buffer, Descriptor, Error, ImageOp, ImageRequest, Resources};

use super::layout::Placed;
use super::{Bindings, BufferDescriptor, MAX_DYNAMIC_BUFFERS, MAX_PUSH_CONSTANT_BYTES, PipelineLayout, TextureKey};
use crate::texture::{self, Access, Descriptors};

/// One key for each of a pipeline's [`Textures`].
pub type TextureKeys = SmallVec<[TextureKey; 4]>;

/// The images, each with its sampler if it has one, that a pipeline's shaders name at constant indices.
#[derive(Clone, Debug, Default)]
pub struct Textures(Vec<Texture>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Texture {
    image: Position,
    sampler: Option<Position>,
}

/// The place of a descriptor that every set of its layout has.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
struct Position {
    set: u32,
    offset: u32,
}

impl Textures {
    /// # Safety
    /// The sets that the pipeline uses are alive and compatible with its layout, or are not bound at all.
    #[inline]
    pub unsafe fn keys(&self, bindings: &Bindings) -> TextureKeys {
        let address = |Position { set, offset }| {
            Some(bindings.sets[set as usize]).filter(|&start| start != 0).map(|start| start + offset as usize)
        };
        let key = |texture: &Texture| match address(texture.image) {
            // SAFETY: by the caller's word.
            Some(image) => unsafe { TextureKey::read(image, texture.sampler.and_then(address)) },
            None => TextureKey::default(),
        };
        self.0.iter().map(key).collect()
    }
}

impl TextureKey {
    /// # Safety
    /// The addresses are the exposed ones of an image descriptor and a sampler.
    #[inline]
    pub(crate) unsafe fn read(image: usize, sampler: Option<usize>) -> Self {
        // SAFETY: by the caller's word.
        unsafe {
            let image = (*ptr::with_exposed_provenance::<super::ImageDescriptor>(image)).key;
            match sampler {
                Some(sampler) => {
                    Self { image, sampler: (*ptr::with_exposed_provenance::<super::Sampler>(sampler)).key }
                }
                None => Self { image: image.unfiltered(), ..Self::default() },
            }
        }
    }
}

/// The descriptors of a pipeline layout, for code that finds a [`Bindings`] at a pointer.
pub struct ShaderResources<'a> {
    layout: &'a PipelineLayout,
    bindings: Ptr,
    mode: Mode<'a>,
    fragment: Option<[Value; 3]>,
}

enum Mode<'a> {
    Survey(RefCell<Textures>),
    Specialized { textures: &'a Textures, keys: &'a [TextureKey], backend: Backend },
}

impl<'a> ShaderResources<'a> {
    /// For a dry run, which checks the shaders against the layout and lists their textures. Its code must not run.
    pub fn survey(layout: &'a PipelineLayout, bindings: Ptr) -> Self {
        Self { layout, bindings, mode: Mode::Survey(RefCell::default()), fragment: None }
    }

    /// For code that runs only with bindings that have these `keys`, and that do not change while it does.
    pub fn new(
        layout: &'a PipelineLayout,
        bindings: Ptr,
        textures: &'a Textures,
        keys: &'a [TextureKey],
        backend: Backend,
    ) -> Self {
        Self { layout, bindings, mode: Mode::Specialized { textures, keys, backend }, fragment: None }
    }

    /// Gives input attachments the fragment's x, y and layer or view, as integers.
    pub fn at_fragment(self, position: [Value; 3]) -> Self {
        Self { fragment: Some(position), ..self }
    }

    pub fn into_textures(self) -> Textures {
        match self.mode {
            Mode::Survey(textures) => textures.into_inner(),
            Mode::Specialized { textures, .. } => textures.clone(),
        }
    }

    /// The binding of `descriptor`, which must pass `is_right`.
    fn find(&self, descriptor: Descriptor, what: &str, is_right: impl Fn(&Placed) -> bool) -> Result<&Placed, Error> {
        let Descriptor { set, binding, .. } = descriptor;
        let placed = self.layout.binding(set, binding).filter(|&placed| is_right(placed));
        placed.ok_or_else(|| Error::Invalid(format!("the layout has no {what} at set {set}, binding {binding}")))
    }

    fn set(&self, b: &Builder, set: u32) -> Ptr {
        b.load_ptr(
            Memory::Constant,
            self.bindings,
            (offset_of!(Bindings, sets) + set as usize * size_of::<usize>()) as u32,
        )
    }

    /// The descriptor's index, clamped so that it is safe to read even where control would not reach it.
    fn element(&self, b: &Builder, descriptor: Descriptor, placed: &Placed) -> Value {
        match placed.declared.count - 1 {
            // The set's slack stands in for a first element that was not allocated.
            _ if b.constant(descriptor.index) == Some(0) => descriptor.index,
            _ if placed.declared.has_variable_count() => {
                b.umin(descriptor.index, b.load(Memory::Constant, self.set(b, descriptor.set), 0))
            }
            0 => b.word(0),
            last => b.umin(descriptor.index, last),
        }
    }

    /// The address of the part of a descriptor that is `within` bytes into it, and its position if that is constant.
    fn locate(&self, b: &Builder, descriptor: Descriptor, placed: &Placed, within: usize) -> (Ptr, Option<Position>) {
        let element = self.element(b, descriptor, placed);
        let offset = b.iadd(b.imul(element, placed.declared.stride() as u32), (placed.offset + within) as u32);
        let position = b.constant(offset).map(|offset| Position { set: descriptor.set, offset });
        (b.ptr_add(self.set(b, descriptor.set), offset), position)
    }

    fn add_dynamic_offset(&self, b: &Builder, base: Ptr, descriptor: Descriptor, placed: &Placed) -> Ptr {
        let first = self.layout.first_dynamic(descriptor.set) + placed.first_dynamic;
        let index = b.umin(b.iadd(self.element(b, descriptor, placed), first), MAX_DYNAMIC_BUFFERS as u32 - 1);
        let at = b.iadd(b.shl(index, 2), offset_of!(Bindings, dynamic_offsets) as u32);
        // The offset is unsigned and even, and a pointer takes signed steps.
        let half = b.ushr(b.load(Memory::Constant, self.bindings, at), 1);
        b.ptr_add(b.ptr_add(base, half), half)
    }
}

impl Resources for ShaderResources<'_> {
    fn is_robust(&self) -> bool {
        self.layout.robustness.buffers
    }

    fn push_constants(&self, b: &Builder) -> Buffer {
        let base = b.ptr_add(self.bindings, offset_of!(Bindings, push_constants) as u32);
        Buffer { base, size: b.word(MAX_PUSH_CONSTANT_BYTES as u32), memory: Memory::Constant, checked: true }
    }

    fn buffer(&self, b: &Builder, descriptor: Descriptor) -> Result<Buffer, Error> {
        let is_inline = |placed: &Placed| placed.declared.descriptor_type == Type::INLINE_UNIFORM_BLOCK;
        let placed = self.find(descriptor, "buffer", |placed| placed.declared.is_buffer() || is_inline(placed))?;
        let (declared, set) = (&placed.declared, self.set(b, descriptor.set));
        if is_inline(placed) {
            let size = match declared.has_variable_count() {
                true => b.iadd(b.load(Memory::Constant, set, 0), 1),
                false => b.word(declared.count),
            };
            return Ok(Buffer {
                base: b.ptr_add(set, placed.offset as u32),
                size,
                memory: Memory::Constant,
                checked: true,
            });
        }

        let (at, position) = self.locate(b, descriptor, placed, 0);
        let mut base = b.load_ptr(Memory::Constant, at, offset_of!(BufferDescriptor, address) as u32);
        let size = b.load(Memory::Constant, at, offset_of!(BufferDescriptor, size) as u32);
        if declared.is_dynamic() {
            base = self.add_dynamic_offset(b, base, descriptor, placed);
        }
        // A descriptor that the shader might not reach may point at memory that has been freed.
        let optional =
            vk::DescriptorBindingFlags::PARTIALLY_BOUND | vk::DescriptorBindingFlags::VARIABLE_DESCRIPTOR_COUNT;
        let is_alive = position.is_some() && !declared.flags.intersects(optional);
        let (memory, checked) = match declared.descriptor_type {
            Type::STORAGE_BUFFER | Type::STORAGE_BUFFER_DYNAMIC => (Memory::Mutable, self.layout.robustness.buffers),
            _ if is_alive => (Memory::Constant, true),
            _ => (Memory::ReadOnly, self.layout.robustness.buffers),
        };
        Ok(Buffer { base, size, memory, checked })
    }

    fn image(&self, b: &Builder, request: &ImageRequest) -> Result<[Value; 4], Error> {
        let placed = self.find(request.image, "image", |placed| placed.declared.is_image())?;
        let (image, position) = self.locate(b, request.image, placed, 0);
        let mut descriptors = Descriptors { image, sampler: image };
        let mut texture = position.map(|image| Texture { image, sampler: None });
        if let Some(descriptor) = request.sampler {
            let placed = self.find(descriptor, "sampler", |placed| placed.declared.sampler_offset().is_some())?;
            let (sampler, position) = self.locate(b, descriptor, placed, placed.declared.sampler_offset().unwrap_or(0));
            descriptors.sampler = sampler;
            texture = texture.filter(|_| position.is_some()).map(|texture| Texture { sampler: position, ..texture });
        }

        let ImageRequest { op, ty, mut coordinates, offset, .. } = *request;
        if let (ImageOp::ReadAttachment { .. }, Some(position)) = (op, self.fragment) {
            coordinates[..3].copy_from_slice(&position);
        }
        let access = Access { op, ty, coordinates, offset };
        Ok(match self.mode {
            Mode::Survey(ref textures) => {
                let Textures(textures) = &mut *textures.borrow_mut();
                textures.extend(texture.filter(|texture| !textures.contains(texture)));
                // Results that are not constants keep the survey from folding away code that the real run will have.
                [b.load(Memory::Mutable, image, b.lane_index()); 4]
            }
            Mode::Specialized { textures, keys, backend } => {
                match textures.0.iter().position(|&listed| Some(listed) == texture) {
                    Some(index) => texture::emit(b, &access, descriptors, keys[index]),
                    None => texture::emit_indirect(b, &access, descriptors, backend),
                }
            }
        })
    }
}
