//! Wayland, against a compositor that the tests control and against real ones.

mod basics;
mod client;
mod compositor;
mod desktops;
mod protocols;
mod scene;

pub(super) use compositor::Compositor;
use vblank_conformance::{eventually, isolated};

use super::*;
