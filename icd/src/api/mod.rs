//! The tables of commands, extensions and features, and the entry points that read them: the loader's look-ups, and the
//! creation of instances and devices. Each object offers its commands as constants, which are listed here.

mod core_commands;
mod core_features;
mod creation;
mod extensions;
mod features;
mod images;
mod index;
pub mod loader;
mod optional;
mod pipelines;
mod presentation;
mod promoted;
mod resources;
mod shaders;
mod table;
