//! A shader with its descriptors, and the routines that are specialised from it as draws and dispatches need them.

use std::cell::RefCell;
use std::hash::Hash;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use vblank_guest::lock;
use vblank_shader::ir::{Builder, Ptr, Value};
use vblank_shader::spirv::{Error, Outputs, Shader, Stage};
use vblank_shader::{Backend, Routine};

use crate::binding::{Bindings, Images, PipelineLayout, ShaderResources, TextureKeys, Textures};
use crate::cache::Cache;
use crate::compile::compile;
use crate::failure::Failure;

pub struct ShaderStage {
    pub shader: Shader,
    layout: PipelineLayout,
    textures: Textures,
}

/// The images and samplers that a variant is made for.
#[derive(Clone, Copy)]
pub struct BoundTextures<'a> {
    keys: &'a TextureKeys,
    backend: Backend,
}

/// A shader that is ready to be written into a routine.
#[derive(Clone, Copy)]
pub struct BoundShader<'a> {
    pub shader: &'a Shader,
    layout: &'a PipelineLayout,
    images: Images<'a>,
}

impl ShaderStage {
    /// `emit` writes a routine for any state. That shows whether the shader can be translated at all.
    pub fn new(
        shader: Shader,
        layout: PipelineLayout,
        emit: impl FnOnce(&Builder, BoundShader) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let textures = RefCell::default();
        emit(&Builder::new(), BoundShader { shader: &shader, layout: &layout, images: Images::DryRun(&textures) })?;
        Ok(Self { shader, layout, textures: textures.into_inner() })
    }

    pub fn link<'a>(&'a self, BoundTextures { keys, backend }: BoundTextures<'a>) -> BoundShader<'a> {
        let images = Images::Known { textures: &self.textures, keys, backend };
        BoundShader { shader: &self.shader, layout: &self.layout, images }
    }
}

impl BoundShader<'_> {
    /// `fragment` is the pixel and layer at which input attachments are read.
    pub fn emit(
        &self,
        b: &Builder,
        stage: &dyn Stage,
        bindings: Ptr,
        fragment: Option<[Value; 3]>,
    ) -> Result<Outputs, Error> {
        self.shader.emit(b, stage, &ShaderResources { layout: self.layout, bindings, images: self.images, fragment })
    }
}

type Emit = dyn Fn(&Builder, Backend) -> Result<(), Error> + Send + Sync;

/// One routine, compiled by the first thread that asks for it.
pub struct Variant {
    name: &'static str,
    emit: Box<Emit>,
    claimed: AtomicBool,
    routine: OnceLock<Result<Routine, Failure>>,
}

impl Variant {
    /// True for the first caller only, which then schedules the compilation.
    pub fn claim(&self) -> bool {
        !self.claimed.load(Ordering::Relaxed) && !self.claimed.swap(true, Ordering::Relaxed)
    }

    /// # Panics
    /// If the shader passed its dry run and yet cannot be translated.
    pub fn routine(&self, backend: Backend) -> Result<&Routine, Failure> {
        let routine = self.routine.get_or_init(|| {
            let b = Builder::new();
            match (self.emit)(&b, backend) {
                Ok(()) => Ok(compile(self.name, b, backend)),
                Err(Error::OutOfMemory) => Err(Failure::OutOfMemory),
                Err(error) => panic!("{error}"),
            }
        });
        routine.as_ref().map_err(|&failure| failure)
    }
}

/// The routines of one stage, by fixed-function state and by the images and samplers bound.
pub struct Variants<K> {
    /// What a profiler calls them.
    name: &'static str,
    by_key: Mutex<Cache<(K, TextureKeys), Arc<Variant>>>,
}

impl<K: Clone + Eq + Hash + Send + Sync + 'static> Variants<K> {
    pub fn new(name: &'static str) -> Self {
        Self { name, by_key: Mutex::default() }
    }

    pub fn get<S: Send + Sync + 'static>(
        &self,
        key: &K,
        selection: &Selection,
        shaders: &Arc<S>,
        emit: fn(&Builder, &S, &K, BoundTextures) -> Result<(), Error>,
    ) -> Arc<Variant> {
        lock(&self.by_key).get((key.clone(), selection.keys.clone()), |key| {
            let ((key, keys), shaders) = (key.clone(), Arc::clone(shaders));
            let emit =
                Box::new(move |b: &Builder, backend| emit(b, &shaders, &key, BoundTextures { keys: &keys, backend }));
            Arc::new(Variant { name: self.name, emit, claimed: AtomicBool::new(false), routine: OnceLock::new() })
        })
    }
}

/// What one stage used last, so that the next draw can tell cheaply whether the same routine will do.
#[derive(Default)]
pub struct Selection {
    keys: TextureKeys,
    /// In the caller's list of variants.
    pub index: usize,
}

impl Selection {
    /// Looks at the bound images and samplers, and says whether they need another routine.
    ///
    /// # Safety
    /// The bound descriptor sets are valid.
    pub unsafe fn update(&mut self, stage: Option<&ShaderStage>, bindings: &Bindings) -> bool {
        // SAFETY: the bound sets are alive and unchanged while the command buffer is pending.
        let keys = stage.map(|stage| unsafe { stage.textures.keys(bindings) }).unwrap_or_default();
        std::mem::replace(&mut self.keys, keys) != self.keys
    }

    pub fn set(&mut self, variants: &mut Vec<Arc<Variant>>, variant: Arc<Variant>) {
        self.index = variants.len();
        variants.push(variant);
    }
}
