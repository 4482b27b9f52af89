//! A shader with its descriptors, and the routines that are specialised from it as draws and dispatches need them.

use std::cell::RefCell;
use std::hash::Hash;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, OnceLock};

use rustc_hash::FxHashMap;
use vblank_guest::lock;
use vblank_shader::ir::{Builder, Ptr, Value};
use vblank_shader::spirv::{Error, Outputs, Shader, Stage};
use vblank_shader::{Backend, Routine};

use crate::binding::{Bindings, Images, PipelineLayout, ShaderResources, TextureKeys, Textures};
use crate::failure::Failure;

pub struct ShaderStage {
    pub shader: Shader,
    layout: PipelineLayout,
    textures: Textures,
}

/// The images and samplers that a variant is made for.
#[derive(Clone, Copy)]
pub struct Bound<'a> {
    keys: &'a TextureKeys,
    backend: Backend,
}

/// A shader that is ready to be written into a routine.
#[derive(Clone, Copy)]
pub struct Linked<'a> {
    pub shader: &'a Shader,
    layout: &'a PipelineLayout,
    images: Images<'a>,
}

impl ShaderStage {
    /// `emit` writes a routine for any state. That shows whether the shader can be translated at all.
    pub fn new(
        shader: Shader,
        layout: PipelineLayout,
        emit: impl FnOnce(&Builder, Linked) -> Result<(), Error>,
    ) -> Result<Self, Error> {
        let textures = RefCell::default();
        emit(&Builder::new(), Linked { shader: &shader, layout: &layout, images: Images::Survey(&textures) })?;
        Ok(Self { shader, layout, textures: textures.into_inner() })
    }

    pub fn link<'a>(&'a self, Bound { keys, backend }: Bound<'a>) -> Linked<'a> {
        let images = Images::Known { textures: &self.textures, keys, backend };
        Linked { shader: &self.shader, layout: &self.layout, images }
    }
}

impl Linked<'_> {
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
    emit: Box<Emit>,
    claimed: AtomicBool,
    routine: OnceLock<Result<Routine, Failure>>,
}

impl Variant {
    /// True for the first caller only, who should see to it that the routine is compiled soon.
    pub fn claim(&self) -> bool {
        !self.claimed.load(Ordering::Relaxed) && !self.claimed.swap(true, Ordering::Relaxed)
    }

    /// # Panics
    /// If the shader passed its dry run and yet cannot be translated.
    pub fn routine(&self, backend: Backend) -> Result<&Routine, Failure> {
        let routine = self.routine.get_or_init(|| {
            let b = Builder::new();
            match (self.emit)(&b, backend) {
                Ok(()) => Ok(Routine::compile(b.finish(), backend)),
                Err(Error::OutOfMemory) => Err(Failure::OutOfMemory),
                Err(error) => panic!("{error}"),
            }
        });
        routine.as_ref().map_err(|&failure| failure)
    }
}

/// The routines of one stage, by fixed-function state and by the images and samplers bound.
pub struct Variants<K>(Mutex<FxHashMap<(K, TextureKeys), Arc<Variant>>>);

impl<K> Default for Variants<K> {
    fn default() -> Self {
        Self(Mutex::default())
    }
}

impl<K: Clone + Eq + Hash + Send + Sync + 'static> Variants<K> {
    pub fn get<S: Send + Sync + 'static>(
        &self,
        key: &K,
        chosen: &Chosen,
        shaders: &Arc<S>,
        emit: fn(&Builder, &S, &K, Bound) -> Result<(), Error>,
    ) -> Arc<Variant> {
        let mut variants = lock(&self.0);
        let variant = variants.entry((key.clone(), chosen.keys.clone())).or_insert_with_key(|key| {
            let ((key, keys), shaders) = (key.clone(), Arc::clone(shaders));
            let emit = Box::new(move |b: &Builder, backend| emit(b, &shaders, &key, Bound { keys: &keys, backend }));
            Arc::new(Variant { emit, claimed: AtomicBool::new(false), routine: OnceLock::new() })
        });
        Arc::clone(variant)
    }
}

/// What one stage used last, so that the next draw can tell cheaply whether the same routine will do.
#[derive(Default)]
pub struct Chosen {
    keys: TextureKeys,
    /// In the caller's list of variants.
    pub place: usize,
}

impl Chosen {
    /// Looks at the bound images and samplers, and says whether they need another routine.
    ///
    /// # Safety
    /// The bound descriptor sets are valid.
    pub unsafe fn update(&mut self, stage: Option<&ShaderStage>, bindings: &Bindings) -> bool {
        // SAFETY: the caller vouches for the bound sets.
        let keys = stage.map(|stage| unsafe { stage.textures.keys(bindings) }).unwrap_or_default();
        std::mem::replace(&mut self.keys, keys) != self.keys
    }

    pub fn set(&mut self, variants: &mut Vec<Arc<Variant>>, variant: Arc<Variant>) {
        self.place = variants.len();
        variants.push(variant);
    }
}
