//! Every test that goes through the real loader: one binary, so that it links once, with a module for each area.

mod attachments;
mod command;
mod compute;
mod cts_runner;
mod demo;
mod descriptors;
mod engines;
mod guest;
mod images;
mod indirect;
mod invalid_usage;
mod machine;
mod objects;
mod piglit;
mod pipeline_parts;
mod presentation;
mod push_descriptors;
mod queues;
mod rendering;
mod sharing;
mod synchronization;
mod textures;
mod vulkan_tools;
mod windows;
mod xr;

#[test]
#[ignore = "the entry point of the child processes that other tests start"]
fn isolated_body() {
    vblank_conformance::run_isolated_body();
}
