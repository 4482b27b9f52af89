//! SPIR-V in, runnable code out.
//!
//! This crate owns the lane-parallel [`ir`], the SPIR-V front end that builds it, the passes, and the back ends
//! that run it. It knows nothing of Vulkan objects and depends on no other crate of the workspace.
//!
//! Everything up to the linear code that the back ends share is safe Rust. `unsafe` appears only where a routine
//! runs, since a routine reads and writes raw memory.

mod frame;
mod interpret;
pub mod ir;
mod linear;
mod math;
#[cfg_attr(
    not(any(all(target_arch = "x86_64", unix), all(target_arch = "aarch64", target_os = "linux"))),
    path = "native/unavailable.rs"
)]
mod native;
#[cfg(all(target_arch = "aarch64", target_os = "linux"))]
mod neon;
/// The test of the opcodes runs on every processor.
#[cfg(all(test, not(target_arch = "aarch64")))]
#[path = "neon/opcodes.rs"]
mod neon_opcodes;
mod passes;
mod routine;
mod short;
pub mod spirv;
#[cfg(test)]
mod tests;
#[cfg(all(target_arch = "x86_64", unix))]
mod x86;

pub use frame::{Frame, Status};
pub use routine::{Backend, Routine};

/// Invocations that run together, one in each SIMD lane: two 2x2 quads, and one subgroup.
pub const LANES: usize = 8;

/// The most subgroups that one run of a routine interleaves: see [`ir::Builder::interleave`].
pub const MAX_SUBGROUPS: usize = 2;

/// One word for each lane.
pub type Lanes = [u32; LANES];

/// Prints the code after a pass, in builds with the `dump` feature.
fn dump(pass: &str, code: &dyn std::fmt::Display) {
    if cfg!(feature = "dump") {
        eprintln!("--- after {pass}\n{code}");
    }
}
