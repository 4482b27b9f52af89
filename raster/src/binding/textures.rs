//! The images and samplers that a shader's code is specialised on.
//!
//! A dry run of the shader lists the [`Textures`] that it names at constant indices. Each draw reads their
//! [`TextureKeys`], which pick the routine.

use std::ptr;

use smallvec::SmallVec;

use super::{Bindings, ImageDescriptor, Sampler, TextureKey};

/// One key for each of a shader's [`Textures`].
pub(crate) type TextureKeys = SmallVec<[TextureKey; 4]>;

/// The images, each with its sampler if it has one, that a shader names at constant indices.
#[derive(Debug, Default)]
pub(crate) struct Textures(Vec<Texture>);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Texture {
    pub image: DescriptorLocation,
    pub sampler: Option<DescriptorLocation>,
}

/// A descriptor that every set of its layout has, by set and byte offset.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct DescriptorLocation {
    pub set: u32,
    pub offset: u32,
}

impl Textures {
    pub(super) fn add(&mut self, texture: Texture) {
        if self.index_of(texture).is_none() {
            self.0.push(texture);
        }
    }

    /// The index of its key.
    pub(super) fn index_of(&self, texture: Texture) -> Option<usize> {
        self.0.iter().position(|&listed| listed == texture)
    }

    /// # Safety
    /// The sets that the pipeline uses are alive and compatible with its layout, or are not bound at all.
    #[inline]
    pub unsafe fn keys(&self, bindings: &Bindings) -> TextureKeys {
        let address = |DescriptorLocation { set, offset }| {
            Some(bindings.sets[set as usize]).filter(|&start| start != 0).map(|start| start + offset as usize)
        };
        let key = |texture: &Texture| match address(texture.image) {
            // SAFETY: the addresses lie in live sets, whose layouts have these descriptors at these offsets.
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
    pub unsafe fn read(image: usize, sampler: Option<usize>) -> Self {
        // SAFETY: `image` holds an `ImageDescriptor` and `sampler` a `Sampler`, both aligned by the set's layout.
        unsafe {
            let image = (*ptr::with_exposed_provenance::<ImageDescriptor>(image)).key;
            match sampler {
                Some(sampler) => Self { image, sampler: (*ptr::with_exposed_provenance::<Sampler>(sampler)).key },
                None => Self { image: image.unfiltered(), ..Self::default() },
            }
        }
    }
}
