//! The SPIR-V front end.
//!
//! The work is done in three steps, each as early as it can be:
//!
//! 1. [`Module::parse`] splits the code into instructions and turns each function's branches into blocks and loops.
//! 2. [`Shader::new`] picks an entry point, works out types and constants, and finds what the entry point uses.
//! 3. [`Shader::emit`] writes IR, with every call inlined, for one [`Stage`] and one set of [`Resources`].
//!
//! This is not a validator: it refuses what it cannot translate, and translates other invalid code to something
//! harmless. Whatever the input, it does not panic, and its time, memory and stack are bounded by `limits`.

mod decorations;
mod emit;
mod error;
mod feedback;
mod flow;
mod globals;
mod headroom;
mod instruction;
mod interface;
mod layout;
pub(crate) mod limits;
mod modes;
mod module;
mod operation;
mod primitives;
mod reflection;
mod resources;
mod shader;
mod stage;
mod types;
mod usage;

pub use ::spirv::{BuiltIn, Dim, ExecutionModel, ImageFormat};
pub use error::Error;
pub use feedback::{FEEDBACK_BUFFERS, FeedbackBuffer, VERTEX_STREAMS};
pub use module::Module;
pub use primitives::{Domain, PrimitiveModes, Spacing};
pub use reflection::{Input, Reflection};
pub use resources::{Buffer, Descriptor, ImageOp, ImageRequest, ImageType, Lod, Resources, TexelType};
pub use shader::Shader;
pub use stage::{Area, Interpolation, Outputs, Row, Sampling, Slot, Stage, Word};

/// The name of a result in a module.
type Id = u32;
