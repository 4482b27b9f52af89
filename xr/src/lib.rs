//! An OpenXR 1.0 and 1.1 runtime that needs no headset and no service.
//!
//! It owns the simulated headset and controllers, sessions, swapchains and the compositor. It is an ordinary Vulkan
//! client on the application's device, so it knows nothing of the driver; of the workspace it depends on `guest` and `harness`.
//!
//! - Time is simulated: [`clock`] moves one period at each `xrWaitFrame`, and a [`script`] gives poses, buttons and
//!   session events as functions of that time. So the runs of a frame loop repeat.
//! - The device only copies images to the host. The [`compositor`] blends them on the CPU, and only for frames that
//!   are captured or mirrored.
//! - Commands check their handles, structure types and call order, and say what was wrong ([`error`]). [`entry`] lists
//!   them all; each lives with its object.

mod clock;
mod compositor;
mod entry;
mod error;
mod event;
mod extension;
mod ffi;
mod float;
mod handle;
mod input;
mod instance;
mod path;
mod pose;
mod script;
mod session;
mod space;
mod swapchain;
mod system;
mod timespec;
mod vulkan;

#[global_allocator]
static HEAP: vblank_guest::heap::Heap = vblank_guest::heap::Heap;

/// `PROPTEST_CASES` and `PROPTEST_RNG_SEED` make a longer or another run.
#[cfg(test)]
fn seeded() -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config { cases: 2000, rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Config::default() }
}
