//! Draws.
//!
//! The draws of a pass are collected in a [`Batch`] and then done in two phases of tasks. First each job takes about a
//! thousand primitives through the pre-rasterisation [`stages`], culls and clips them, and bins what is left. Then each
//! tile goes through the jobs in order, finds what their triangles cover, and calls the fragment routine. Nothing
//! depends on which thread does what. Meanwhile the next batch is collected: [`in_flight`] has what waits for what.
//!
//! A job is sized by the most that its input can turn into, so memory stays bounded whatever the amplification. A
//! geometry shader declares that. A patch's depends on its levels, so the vertex and control stages of a tessellated
//! draw run ahead, a few blocks of patches at a time, and jobs then take ranges of the tessellated primitives.

mod assembly;
mod batch;
mod binner;
mod bins;
mod clip;
mod coverage;
mod depth_bias;
mod feedback;
mod fragments;
mod grid;
mod hazards;
mod homogeneous;
mod in_flight;
mod job;
mod occlusion;
mod outline;
mod phases;
mod prepared;
mod program;
mod recorded;
mod rect;
mod shading;
mod stage_kind;
mod stages;
mod state;
mod stroke;
mod tessellator;
mod tile;
mod topology;
mod triangle;
mod triangles;
mod vector;
mod vertices;
mod viewport;

pub(crate) use batch::Batch;
pub(crate) use feedback::Feedback;
pub(crate) use fragments::Fragments;
pub use outline::MAX_PRIMITIVE_SIZE;
pub(crate) use phases::TileCommand;
pub(crate) use prepared::Request;
pub use program::{GraphicsProgram, GraphicsShader};
pub(crate) use stages::StageScratch;
pub use state::*;
pub use tessellator::MAX_TESSELLATION_LEVEL;
pub use triangle::SUBPIXEL_BITS;
