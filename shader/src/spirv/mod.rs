//! The SPIR-V front end.

mod error;
mod reflection;
mod resources;
mod stage;

use std::sync::Arc;

pub use ::spirv::{BuiltIn, Dim, ExecutionModel, ImageFormat};
pub use error::Error;
pub use reflection::{Input, Reflection};
pub use resources::{Buffer, Descriptor, ImageOp, ImageRequest, ImageType, Lod, Resources, TexelType};
pub use stage::{Interpolation, Outputs, Sampling, Slot, Stage};

use crate::ir::Builder;
use error::Result;

/// A parsed module.
pub struct Module {}

impl Module {
    pub fn parse(_words: &[u32]) -> Result<Self> {
        Err(Error::Unsupported("SPIR-V".into()))
    }
}

/// One entry point of a module, with its specialisation constants set. Clones are cheap.
#[derive(Clone)]
pub struct Shader {
    reflection: Reflection,
}

impl Shader {
    /// `specialization` pairs constant ids with their words. A boolean is true unless its word is zero.
    pub fn new(
        _module: Arc<Module>,
        _stage: ExecutionModel,
        _entry: &str,
        _specialization: &[(u32, u32)],
    ) -> Result<Self> {
        Err(Error::Unsupported("SPIR-V".into()))
    }

    pub fn reflection(&self) -> &Reflection {
        &self.reflection
    }

    /// Inlines the entry point at the builder's position. After an error the builder is of no further use.
    pub fn emit(&self, _b: &Builder, _stage: &dyn Stage, _resources: &dyn Resources) -> Result<Outputs> {
        Err(Error::Unsupported("SPIR-V".into()))
    }
}
